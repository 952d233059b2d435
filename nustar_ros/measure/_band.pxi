# Which states are solved, and how they join a layer. "Positive" means above the kernel's floor.


cdef inline double first_hazard(Kernel kernel, int32_t state) noexcept nogil:
    return kernel.guess[state] if kernel.guess else kernel.collision(state, kernel.table_of(state))


cdef inline void admit(Kernel kernel, int32_t state) noexcept nogil:
    kernel.states[state].hazard, kernel.states[state].shift = first_hazard(kernel, state), 0
    kernel.watch[state] = STALE
    kernel.append(state)


def admit_all(Kernel kernel):
    """Take every free state into the band."""
    cdef int32_t state
    with nogil:
        for state in range(kernel.size):
            if kernel.is_free[state] and kernel.states[state].rank == OUTSIDE:
                admit(kernel, state)


def resume(Kernel kernel, const int32_t[::1] band, const double[::1] measure, double scale):
    """Take in the band of a like problem, in its order and with its measures. The positive ones are scaled."""
    cdef int32_t k, state
    with nogil:
        for k in range(kernel.count):
            kernel.states[kernel.order[k]].rank = OUTSIDE
        kernel.count = 0
        for k in range(band.shape[0]):
            state = band[k]
            prefetch(kernel.states + band[min(k + LOOK_AHEAD, band.shape[0] - 1)])
            if kernel.is_free[state] and kernel.states[state].rank == OUTSIDE:
                kernel.states[state].measure = measure[k] * (scale if measure[k] > 0 else 1)
                kernel.watch[state] = STALE
                kernel.append(state)
                if measure[k] <= 0:
                    note_basin(kernel, state, kernel.count)
        admit_beside_goals(kernel)


cdef inline bint is_large(Kernel kernel, int32_t count) noexcept nogil:
    """Whether it is quicker to go through all the states, in the order of memory, than through so many."""
    return count > kernel.size // 8 and not kernel.sparse


def widen(Kernel kernel, int32_t margin, bint trim=False):
    """Take in every state that is within `margin` moves of a positive one. Returns how many were new.

    With `trim`, the states that are further from one leave the band.
    """
    cdef int32_t k, state, other, end, done = 0, before = kernel.count
    cdef int32_t* queue = kernel.spare
    cdef State* there
    cdef Table* table
    cdef uint32_t bits
    with nogil:
        end = list_positive(kernel, queue)
        while margin > 0 and done < end:
            margin -= 1
            for k in range(done, end):
                state = queue[k]
                table, bits = kernel.table_of(state), kernel.states[state].open & MOVES
                while bits:
                    other = state + table.offset[lowest_bit(bits)]
                    there = kernel.states + other
                    bits &= bits - 1
                    if there.measure > kernel.least or there.open & SEEN:
                        continue
                    if there.rank == OUTSIDE:
                        admit(kernel, other)
                        there.measure = min(kernel.states[state].measure, kernel.floor * kernel.goal_weight)
                        kernel.watch_sources(other)
                        note_basin(kernel, other, kernel.count)
                    there.open |= SEEN
                    queue[end] = other
                    end += 1
                done += 1
        before = kernel.count - before
        if trim:
            drop_unseen(kernel)
        for k in range(end):
            kernel.states[queue[k]].open &= ~SEEN
    return before


cdef void drop_unseen(Kernel kernel) noexcept nogil:
    cdef int32_t k, count = kernel.count
    cdef State* here
    kernel.count = 0
    for k in range(count):
        here = kernel.states + kernel.order[k]
        if here.measure > kernel.least or here.open & (SEEN | BESIDE_GOAL):
            kernel.append(kernel.order[k])
        else:
            leave_band(kernel, here)
            kernel.watch_sources(kernel.order[k])


cdef inline void leave_band(Kernel kernel, State* here) noexcept nogil:
    here.measure, here.shift, here.rank = kernel.collided, 0, OUTSIDE
    here.open = here.open & ~LEVEL | FIRST_LEVEL << LEVEL_SHIFT


cdef int32_t list_positive(Kernel kernel, int32_t* found) noexcept nogil:
    """List the band's positive states, or at least those with a move to one that is not. Returns how many."""
    cdef int32_t k, state, source, heading, count = 0
    if not is_large(kernel, kernel.count):
        for k in range(kernel.count):
            found[count] = kernel.order[k]
            count += in_order(kernel, k).measure > kernel.least
        return count
    for state in range(kernel.size):
        if not kernel.is_free[state] or kernel.states[state].measure > kernel.least:
            continue
        heading = kernel.heading_of(state)
        for k in range(kernel.first_arrival[heading], kernel.first_arrival[heading + 1]):
            source = kernel.source_of(state, kernel.arrivals + k)
            if source < 0 or kernel.states[source].open & SEEN or kernel.states[source].rank < 0:
                continue
            if kernel.states[source].measure > kernel.least:
                kernel.states[source].open |= SEEN
                found[count] = source
                count += 1
    return count


def set_goals(Kernel kernel, const int32_t[::1] goals, double goal_weight):
    """Begin with these goals, which are in the first layer."""
    cdef int32_t k
    kernel.weigh(goal_weight)
    for k in range(goals.shape[0]):
        kernel.states[goals[k]] = State(goal_weight, 1, 0, JOINED, kernel.states[goals[k]].open, 1)
    for k in range(goals.shape[0]):
        admit_sources(kernel, goals[k])


def reweigh_goals(Kernel kernel, double goal_weight):
    """Give every goal another χ_G, and the states that did not join with the old one another try."""
    cdef int32_t state, span
    kernel.weigh(goal_weight)
    for span in range(kernel.spans.shape[0]):
        for state in range(kernel.spans[span, 0], kernel.spans[span, 1]):
            if kernel.states[state].rank == JOINED:
                kernel.states[state].measure = goal_weight
    admit_beside_goals(kernel)


cdef inline void admit_sources(Kernel kernel, int32_t goal) noexcept nogil:
    cdef int32_t heading = kernel.heading_of(goal), k, source
    for k in range(kernel.first_arrival[heading], kernel.first_arrival[heading + 1]):
        source = kernel.source_of(goal, kernel.arrivals + k)
        if source >= 0 and kernel.states[source].rank != JOINED:
            kernel.states[source].open |= BESIDE_GOAL
            if kernel.states[source].rank == OUTSIDE:
                admit(kernel, source)


cdef void admit_beside_goals(Kernel kernel) noexcept nogil:
    cdef int32_t state, span
    cdef State* here
    cdef uint32_t bits
    for span in range(kernel.spans.shape[0]):
        for state in range(kernel.spans[span, 0], kernel.spans[span, 1]):
            here = kernel.states + state
            bits = here.open & MOVES if here.rank == OUTSIDE else 0
            while bits and end_of(here, kernel.table_of(state), lowest_bit(bits)).rank != JOINED:
                bits &= bits - 1
            if bits:
                here.open |= BESIDE_GOAL
                admit(kernel, state)


def join(Kernel kernel, uint32_t layer):
    """Close a layer, and begin the next band with the states that lead into it. Returns how many joined.

    A positive state joins if it has a controllable move to a goal, or to a higher state that joins.
    """
    cdef int32_t k, found = 0, before = -1, missed = 1
    cdef State* here
    with nogil:
        # The order nearly always holds each state after the one that it needs, so one round will do.
        while missed and found > before:
            before, missed = found, 0
            for k in range(kernel.count):
                here = in_order(kernel, k)
                # Beside a goal any positive measure will do, so that no layer is empty too soon.
                if here.measure <= (TINY if here.open & BESIDE_GOAL else kernel.least) or here.open & SEEN:
                    continue
                if can_climb(kernel, kernel.order[k]):
                    here.open |= SEEN
                    kernel.spare[found] = kernel.order[k]
                    found += 1
                else:
                    missed += 1
        for k in range(kernel.count):
            here = in_order(kernel, k)
            if here.open & SEEN:
                here.hazard, here.ahead = here.measure / kernel.goal_weight, layer
                here.measure, here.shift, here.rank = kernel.goal_weight, 0, JOINED
                here.open ^= SEEN
            else:
                leave_band(kernel, here)
        kernel.count = 0
        if found > kernel.size // 2:
            admit_beside_goals(kernel)
        else:
            for k in range(found):
                admit_sources(kernel, kernel.spare[k])
    return found


cdef inline State* in_order(Kernel kernel, int32_t place) noexcept nogil:
    """The state at this place of the order. A later one is fetched from memory meanwhile."""
    prefetch(kernel.states + kernel.order[min(place + LOOK_AHEAD, kernel.count - 1)])
    return kernel.states + kernel.order[place]


cdef inline bint can_climb(Kernel kernel, int32_t state) noexcept nogil:
    cdef State* here = kernel.states + state
    cdef State* there
    cdef Table* table = kernel.table_of(state)
    cdef uint32_t bits = here.ahead & table.controllable
    while bits:
        there = end_of(here, table, lowest_bit(bits))
        # The margin keeps the step strict after the division by χ_G.
        if there.measure > here.measure * (1 + 1e-15) and (there.open & SEEN or there.rank == JOINED):
            return True
        bits &= bits - 1
    return False


def finish(Kernel kernel):
    """Each state's layer and its value there, or 0 and 0. The kernel can't be used afterwards."""
    cdef int32_t state, span
    kernel.count = 0
    del kernel.owned[2:]
    cdef int32_t[::1] layer = kernel.zeros(kernel.size, np.int32)
    cdef double[::1] value = kernel.zeros(kernel.size, np.float64)
    with nogil:
        for span in range(kernel.spans.shape[0]):
            for state in range(kernel.spans[span, 0], kernel.spans[span, 1]):
                if kernel.states[state].rank == JOINED:
                    layer[state], value[state] = kernel.states[state].ahead, kernel.states[state].hazard
    return layer.base, value.base
