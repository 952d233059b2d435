# The kernel's record of a state, and a priority queue of states that gives the highest measure first.

from libc.stdint cimport int32_t, uint32_t


# Passes visit states in order of measure, not of memory, so all that they need shares one cache line.
cdef struct State:
    double measure
    double hazard      # h_i. In a march, the running denominator; once joined, the value in the layer.
    float shift        # How far the coming pass is expected to move the measure.
    int32_t rank       # The place in the order, or one of the kernel's marks.
    uint32_t open      # Bit j is move j. The kernel keeps its flags in the highest byte.
    uint32_t ahead     # The moves to better neighbours. In a march, its ticket; once joined, the layer.


# A queued state holds a ticket, and the heap notes each ticket's place. Tickets are reused, so that table stays
# in the cache, as the states themselves would not.
cdef struct Entry:
    double measure
    int32_t state
    uint32_t ticket


cdef struct Heap:
    Entry* entries     # From 1. Those past the end keep the tickets that are free.
    uint32_t* places
    uint32_t size, tickets


cdef inline void heap_lift(Heap* heap, size_t place, Entry entry) noexcept nogil:
    cdef Entry* entries = heap.entries
    while place > 1 and entries[place >> 1].measure < entry.measure:
        entries[place] = entries[place >> 1]
        heap.places[entries[place].ticket] = place
        place >>= 1
    entries[place] = entry
    heap.places[entry.ticket] = place


cdef inline void heap_raise(Heap* heap, State* states, int32_t state) noexcept nogil:
    """Queue a state, or move it up after its measure has grown. The ticket 0 means "not queued"."""
    cdef uint32_t ticket = states[state].ahead
    if ticket == 0:
        heap.size += 1
        if heap.size > heap.tickets:
            heap.tickets = heap.entries[heap.size].ticket = heap.size
        ticket = states[state].ahead = heap.entries[heap.size].ticket
        heap.places[ticket] = heap.size
    heap_lift(heap, heap.places[ticket], Entry(states[state].measure, state, ticket))


cdef inline int32_t heap_pop(Heap* heap) noexcept nogil:
    """Take out the highest state. The gap sinks to the bottom, which needs no branch that is hard to predict."""
    cdef Entry* entries = heap.entries
    cdef Entry top = entries[1], last = entries[heap.size]
    cdef size_t place = 1, child = 2, size = heap.size - 1
    heap.size = size
    while child <= size:
        child += (child < size) & (entries[child + 1].measure > entries[child].measure)
        entries[place] = entries[child]
        heap.places[entries[place].ticket] = place
        place = child
        child <<= 1
    if size:
        heap_lift(heap, place, last)
    entries[size + 1].ticket = top.ticket
    return top.state
