# The kernel's record of a state, and a priority queue of states that gives the highest measure first.

from libc.stdint cimport int32_t, uint32_t


# Passes visit states in order of measure, not of memory, so all that they need shares one cache line.
cdef struct State:
    double measure
    double hazard      # h_i. In a march, the running denominator; once joined, the value in the layer.
    float shift        # How far the coming pass is expected to move the measure.
    int32_t rank       # The place in the order, or one of the kernel's marks.
    uint32_t open      # Bit j is move j. The kernel keeps its flags in the highest byte.
    uint32_t ahead     # The moves to better neighbours. In a march, the place in the heap; once joined, the layer.


cdef struct Entry:
    double measure
    int32_t state


cdef struct Heap:
    Entry* entries     # From 1, so that the place 0 can mean "not queued".
    uint32_t size


cdef inline void heap_raise(Heap* heap, State* states, int32_t state) noexcept nogil:
    """Queue a state, or move it up after its measure has grown."""
    cdef Entry* entries = heap.entries
    cdef double measure = states[state].measure
    cdef uint32_t place = states[state].ahead
    if place == 0:
        heap.size += 1
        place = heap.size
    while place > 1 and entries[place >> 1].measure < measure:
        entries[place] = entries[place >> 1]
        states[entries[place].state].ahead = place
        place >>= 1
    entries[place].measure = measure
    entries[place].state = state
    states[state].ahead = place


cdef inline int32_t heap_pop(Heap* heap, State* states) noexcept nogil:
    """Take out the highest state. The gap sinks to the bottom, which needs no branch that is hard to predict."""
    cdef Entry* entries = heap.entries
    cdef int32_t top = entries[1].state
    cdef int32_t last = entries[heap.size].state
    cdef size_t place = 1, child = 2
    heap.size -= 1
    if heap.size == 0:
        return top
    while child <= heap.size:
        child += (child < heap.size) & (entries[child + 1].measure > entries[child].measure)
        entries[place] = entries[child]
        states[entries[place].state].ahead = place
        place = child
        child <<= 1
    states[last].ahead = place
    heap_raise(heap, states, last)
    return top
