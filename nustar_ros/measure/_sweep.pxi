# Given h, find ν in the order of the last pass.


def sweep(Kernel kernel, double least, bint everywhere):
    """Solve the band with no queue: each state waits, depth first, for the neighbours that were better.

    Unless it is run `everywhere`, it solves the watched states, and follows their changes while those exceed `least`.
    """
    cdef int32_t k, state, count = kernel.count
    cdef int32_t* before = kernel.order
    kernel.order, kernel.spare = kernel.spare, kernel.order
    with nogil:
        # Starting in the order of memory is kinder to the cache, and the next passes inherit that.
        if everywhere and kernel.by_measure and is_large(kernel, count):
            count = 0
            for state in range(kernel.size):
                if kernel.states[state].rank >= 0:
                    kernel.states[state].rank, before[count] = count, state
                    count += 1
            kernel.by_measure = False
        kernel.count = 0
        for k in range(count):
            state = before[k]
            if state < 0:
                continue
            if everywhere or kernel.watch[state] & (STALE | DUE):
                kernel.prefetch_rows(before[min(k + LOOK_AHEAD, count - 1)])
                solve_after_better(kernel, state, k, least, everywhere)
            else:
                kernel.order[kernel.count] = state
                kernel.count += 1
        for k in range(count):
            if kernel.order[k] != before[k]:
                kernel.states[kernel.order[k]].rank = k


cdef inline void solve_after_better(
    Kernel kernel, int32_t state, int32_t place, double least, bint everywhere
) noexcept nogil:
    """Solve the state at this place of the old order, and first those of later places that it depends on."""
    cdef int32_t depth = 0
    cdef State* here
    cdef State* there
    cdef Table* table
    cdef uint32_t bits
    cdef double total, weight
    cdef Py_ssize_t j
    while True:
        here, table = kernel.states + state, kernel.table_of(state)
        bits, total, weight = here.ahead, kernel.collided * here.hazard, kernel.cost + here.hazard
        while bits:
            j = lowest_bit(bits)
            there = end_of(here, table, j)
            if there.rank > place:
                break
            bits &= bits - 1
            total += table.rate[j] * there.measure
            weight += table.rate[j]
        if bits:
            # It counts as solved from now on, since neighbours noted in different passes can form a loop.
            kernel.spare[there.rank], there.rank, kernel.stack[depth] = -1, place, state
            state, depth = state + table.offset[j], depth + 1
            continue
        kernel.order[kernel.count] = state
        kernel.count += 1
        here.shift, total = 0, total * (1 / weight)
        if everywhere or not fabs(total - here.measure) <= least:
            here.measure, kernel.watch[state] = total, STALE
            if not everywhere:
                kernel.watch_sources(state)
        else:
            kernel.watch[state] &= ~DUE
        if total <= 0:
            note_basin(kernel, state, place)
        if not depth:
            return
        depth -= 1
        state = kernel.stack[depth]
