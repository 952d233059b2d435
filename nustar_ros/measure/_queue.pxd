# A radix queue of states, which gives those with the highest measure first.
#
# A measure's key is its bits, less the `coarseness` lowest, so it falls as the measure rises. A state waits in the
# bucket for the highest byte in which its key differs from the last one taken. Only the nearest bucket is ever
# sorted further, so the many states that wait far behind the front, along walls, cost next to nothing.

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t) noexcept nogil
    int leading_zeros "__builtin_clzll"(uint64_t) noexcept nogil

cdef enum:
    # Each of the first 256 buckets holds one key.
    SORTED = 256
    BUCKETS = 8 * 256


cdef struct Bucket:
    int32_t* states
    size_t size, capacity


cdef struct Queue:
    Bucket[BUCKETS] buckets
    uint64_t[32] filled    # A bit for each bucket that is not empty.
    uint64_t filled_words
    uint64_t last
    int coarseness
    bint out_of_memory


cdef inline uint64_t key_of(Queue* queue, double measure) noexcept nogil:
    cdef int64_t bits
    memcpy(&bits, &measure, 8)
    return <uint64_t>(bits if bits < 0 else INT64_MAX - bits) >> queue.coarseness


cdef inline uint32_t bucket_for(Queue* queue, double measure) noexcept nogil:
    cdef uint64_t key = max(key_of(queue, measure), queue.last)
    cdef int byte = (63 - leading_zeros(key ^ queue.last | 1)) >> 3
    return byte << 8 | key >> 8 * byte & 255


cdef inline void put(Queue* queue, uint32_t index, int32_t state) noexcept nogil:
    cdef Bucket* bucket = queue.buckets + index
    cdef void* grown
    if bucket.size == bucket.capacity:
        grown = realloc(bucket.states, (2 * bucket.size + 64) * sizeof(int32_t))
        if not grown:
            queue.out_of_memory = True
            return
        bucket.states, bucket.capacity = <int32_t*>grown, 2 * bucket.size + 64
    bucket.states[bucket.size] = state
    bucket.size += 1
    queue.filled[index >> 6] |= <uint64_t>1 << (index & 63)
    queue.filled_words |= <uint64_t>1 << (index >> 6)


cdef inline uint32_t nearest(Queue* queue) noexcept nogil:
    """The bucket with the highest measures, or BUCKETS if all are empty."""
    if not queue.filled_words:
        return BUCKETS
    cdef int word = lowest_bit(queue.filled_words)
    return word << 6 | lowest_bit(queue.filled[word])


cdef inline void clear(Queue* queue, uint32_t index) noexcept nogil:
    cdef Bucket* bucket = queue.buckets + index
    bucket.size = 0
    if bucket.capacity > 2000:
        free(bucket.states)
        bucket.states, bucket.capacity = NULL, 0
    queue.filled[index >> 6] &= ~(<uint64_t>1 << (index & 63))
    queue.filled_words &= ~(<uint64_t>(not queue.filled[index >> 6]) << (index >> 6))
