# The sums over a state's open moves, to its better and to its worse neighbours.

cdef struct Flows:
    double pull     # Σ_better r_j
    double gain     # Σ_better r_j·(ν_j − ν_i)
    double back     # Σ_worse p_j
    double loss     # Σ_worse p_j·(ν_i − ν_j)
    double drift    # Σ_worse p_j·(the shift of j)
    uint32_t ahead


cdef inline Flows flows_at(State* here, Table* table) noexcept nogil:
    # Most states have eight open moves, and for a constant the compiler makes far shorter code.
    cdef uint32_t bits = here.open & MOVES
    return summed(here, table, 0xFF, 4) if bits == 0xFF else summed(here, table, bits, WIDTH // 2)


cdef inline Flows summed(State* here, Table* table, uint32_t bits, int pairs) noexcept nogil:
    """Two moves at a time. Which are better can't be predicted, so there is no branch on it."""
    cdef Pair zero = pair(0, 0), own = pair(here.measure, here.measure), step, rate, slip
    cdef Pair pull = zero, gain = zero, back = zero, loss = zero, drift = zero
    cdef PairMask ahead = pair_mask(0, 0), places = pair_mask(1, 2), is_open, better
    cdef State* first
    cdef State* second
    cdef Py_ssize_t k, j
    for k in range(pairs):
        j = 2 * k
        if not bits >> j:
            break
        first, second = end_of(here, table, j), end_of(here, table, j + 1)
        step = pair(first.measure, second.measure) - own
        is_open = pair_of_bits(bits >> j)
        better = exceeds(step, zero) & is_open
        rate = where(better, (<Pair*>table.rate)[k])
        slip = where(~better & is_open, (<Pair*>table.slip)[k])
        ahead |= better & places
        places <<= 2
        pull += rate
        gain += rate * step
        back += slip
        loss -= slip * step
        drift += slip * pair(first.shift, second.shift)
    return Flows(total_of(pull), total_of(gain), total_of(back), total_of(loss), total_of(drift), bits_of(ahead))
