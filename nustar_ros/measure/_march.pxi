# Given h, find ν in order of measure, as Dijkstra's algorithm would.


def march(Kernel kernel, int coarseness, bint everywhere, int32_t until=-1):
    """Solve the band, or only its watched states. The band grows by each state that leads to a positive one.

    Measures that differ only in their `coarseness` lowest bits are taken in any order, which is quicker but
    not exact. It stops early once it has solved the state `until`, and the kernel is then only good for reading.
    """
    cdef int32_t k, kept, count, watched
    cdef uint32_t index
    cdef bint peaks_queued = False
    kernel.queue.last, kernel.queue.coarseness = 0, coarseness
    with nogil:
        if everywhere:
            kernel.order, kernel.spare = kernel.spare, kernel.order
            count = watched = kernel.count
            kernel.count = 0
        else:
            watched = list_watched(kernel)
            count = set_aside(kernel, watched)
        kept, kernel.by_measure = kernel.count, everywhere or kernel.by_measure
        for k in range(count):
            prefetch(kernel.states + kernel.spare[min(k + LOOK_AHEAD, count - 1)])
            if k >= watched:
                hold(kernel, kernel.spare[k])
            elif enter(kernel, kernel.spare[k]):
                enqueue(kernel, kernel.spare[k])
        while True:
            index = nearest(&kernel.queue)
            if not peaks_queued and index >= bucket_for(&kernel.queue, -0.0):
                queue_peaks(kernel, kernel.spare, count)
                peaks_queued = True
            elif index == BUCKETS or (until >= 0 and 0 <= kernel.states[until].rank < WAITING):
                break
            else:
                take(kernel, index)
        # Only a NaN can keep a state from the queue. It stays in the band, to be found by the residual.
        for k in range(count if kernel.count - kept < count else 0):
            if kernel.states[kernel.spare[k]].rank == WAITING:
                kernel.append(kernel.spare[k])
                kernel.watch[kernel.spare[k]] = STALE
        for k in range(kept, kernel.count if kept else 0):
            kernel.watch_sources(kernel.order[k])
    if kernel.queue.out_of_memory:
        raise MemoryError


cdef int32_t list_watched(Kernel kernel) noexcept nogil:
    """List the watched states in `spare`, and count them."""
    cdef int32_t k, state, found = 0
    for k in range(kernel.count):
        state = kernel.order[k]
        if kernel.watch[state] & (STALE | DUE):
            kernel.states[state].rank, kernel.spare[found] = WAITING, state
            found += 1
    return found


cdef int32_t set_aside(Kernel kernel, int32_t watched) noexcept nogil:
    """Add the states that the listed ones lead to, take them all out of the order, and count them."""
    cdef int32_t k, state, other, found = watched, count = kernel.count
    cdef uint32_t bits
    for k in range(watched):
        state = kernel.spare[k]
        bits = kernel.states[state].open & MOVES
        while bits:
            other = state + kernel.table_of(state).offset[lowest_bit(bits)]
            bits &= bits - 1
            if 0 <= kernel.states[other].rank < WAITING:
                kernel.states[other].rank, kernel.spare[found] = WAITING, other
                found += 1
    kernel.count = 0
    for k in range(count):
        if kernel.states[kernel.order[k]].rank != WAITING:
            kernel.append(kernel.order[k])
    return found


cdef inline void hold(Kernel kernel, int32_t state) noexcept nogil:
    """Queue a state only so that it is offered in its turn. With so large a denominator its measure stays."""
    kernel.states[state].hazard, kernel.states[state].ahead, kernel.states[state].shift = 2.0**100, 0, 0
    enqueue(kernel, state)


cdef inline bint enter(Kernel kernel, int32_t state) noexcept nogil:
    """Give a state the measure that it has from goals alone. True if it leads to any."""
    cdef State* here = kernel.states + state
    cdef State* there
    cdef Table* table
    cdef double total = kernel.collided * here.hazard
    cdef uint32_t bits = here.open & MOVES if here.open & BESIDE_GOAL else 0
    cdef bint led = False
    here.hazard += kernel.cost
    here.rank, here.ahead, here.shift = WAITING, 0, 0
    while bits:
        table = kernel.table_of(state)
        there = end_of(here, table, lowest_bit(bits))
        if there.rank == JOINED:
            total += table.rate[lowest_bit(bits)] * there.measure
            here.hazard += table.rate[lowest_bit(bits)]
            led = True
        bits &= bits - 1
    here.measure = total / here.hazard
    return led


cdef inline void enqueue(Kernel kernel, int32_t state) noexcept nogil:
    cdef State* here = kernel.states + state
    cdef uint32_t index = bucket_for(&kernel.queue, here.measure)
    if here.ahead & ~SEEN != index + 1:
        put(&kernel.queue, index, state)
    here.ahead = index + 1


cdef void queue_peaks(Kernel kernel, int32_t* band, int32_t count) noexcept nogil:
    """Queue the waiting states that no neighbour will raise. There, to stay put is the best policy."""
    cdef int32_t k
    cdef State* here
    cdef State* there
    cdef uint32_t bits
    for k in range(count):
        here = kernel.states + band[k]
        if here.rank != WAITING or here.ahead:
            continue
        bits = here.open & MOVES
        while bits:
            there = end_of(here, kernel.table_of(band[k]), lowest_bit(bits))
            if there.measure > here.measure and there.rank == WAITING:
                break
            bits &= bits - 1
        else:
            enqueue(kernel, band[k])


cdef inline void take(Kernel kernel, uint32_t index) noexcept nogil:
    """Solve the states of the nearest bucket if they have one key, and else deal them into finer buckets."""
    cdef int32_t* entries = kernel.queue.buckets[index].states
    cdef int32_t* waiting = kernel.stack
    cdef int32_t k, count = 0, raised = 0
    cdef uint64_t least = UINT64_MAX
    # A state that rises is queued again, and its old entry is dropped here.
    for k in range(<int32_t>kernel.queue.buckets[index].size):
        waiting[count] = entries[k]
        count += kernel.states[entries[k]].rank == WAITING
    clear(&kernel.queue, index)
    for k in range(count if index >= SORTED else min(count, 1)):
        least = min(least, key_of(&kernel.queue, kernel.states[waiting[k]].measure))
    if count:
        kernel.queue.last = max(kernel.queue.last, least)
    if index >= SORTED and count > 1:
        for k in range(count):
            enqueue(kernel, waiting[k])
        return
    for k in range(count):
        if k + 3 < count:
            kernel.prefetch_sources(waiting[k + 3])
        kernel.append(waiting[k])
        raised = offer(kernel, waiting[k], raised)
    for k in range(raised):
        if kernel.states[kernel.raised[k]].rank == WAITING:
            if kernel.states[kernel.raised[k]].ahead == SEEN:
                kernel.prefetch_sources(kernel.raised[k])
            enqueue(kernel, kernel.raised[k])


cdef inline int32_t offer(Kernel kernel, int32_t state, int32_t raised) noexcept nogil:
    """Count a solved state among the better neighbours of those that lead to it, and add them to `raised`."""
    cdef State* here = kernel.states + state
    cdef double measure = here.measure, rate
    cdef int32_t heading = kernel.heading_of(state), source
    cdef Arrival* first = kernel.arrivals + kernel.first_arrival[heading]
    cdef Arrival* arrival = kernel.arrivals + kernel.first_arrival[heading + 1]
    cdef State* there
    cdef uint64_t worse = 0
    kernel.watch[state] = STALE
    if measure <= 0:
        note_basin(kernel, state, here.rank)
    # Which of them are worse can't be predicted, so they are picked out without a branch.
    while arrival > first:
        arrival -= 1
        there = here - arrival.offset
        worse = 2 * worse + (there.open >> arrival.move & (there.measure < measure))
    while worse:
        arrival = first + lowest_bit(worse)
        worse &= worse - 1
        source = state - arrival.offset
        there = kernel.states + source
        rate = kernel.table_at(source, arrival.heading).rate[arrival.move]
        if there.rank != WAITING:
            if there.rank != OUTSIDE or measure <= kernel.least:
                continue
            there.hazard = first_hazard(kernel, source)
            enter(kernel, source)
            rate *= there.measure < measure
        there.measure = (there.measure * there.hazard + rate * measure) / (there.hazard + rate)
        there.hazard += rate
        kernel.raised[raised] = source
        raised += not there.ahead & SEEN
        there.ahead |= SEEN
    return raised
