from libc.stdint cimport int64_t, uint64_t


cdef inline int64_t floored(double value) noexcept nogil:
    """Quicker than `floor`, which is a call on plain x86-64."""
    return <int64_t> (value + 1e9) if -1e9 < value < 1e9 else 0


@cython.final
cdef class Cells:
    """A set of up to `most` cells [m] of space. A cell's key is odd, as 0 marks a free slot."""

    cdef uint64_t[::1] table
    cdef double across, up

    def __init__(self, Py_ssize_t most, double width, double height):
        self.table = np.zeros(2 << int(most).bit_length(), np.uint64)
        self.across, self.up = 1 / width, 1 / height

    cdef inline uint64_t key(self, double x, double y, double z) noexcept nogil:
        cdef uint64_t column = floored(x * self.across), row = floored(y * self.across)
        return 2 * (column + (row << 24) + (<uint64_t> floored(z * self.up) << 48)) + 1

    cdef inline uint64_t beside(self, uint64_t key, int which) noexcept nogil:
        """The nine cells round one, and at its height, are numbered from 0."""
        return key + 2 * (which % 3 - 1) + (which // 3 - 1) * (<int64_t> 1 << 25)

    cdef inline Py_ssize_t slot(self, uint64_t key) noexcept nogil:
        cdef Py_ssize_t last = self.table.shape[0] - 1, slot = (key * 0x9E3779B97F4A7C15ULL >> 40) & last
        while self.table[slot] and self.table[slot] != key:
            slot = (slot + 1) & last
        return slot

    cdef inline void add(self, uint64_t key) noexcept nogil:
        self.table[self.slot(key)] = key

    cdef inline bint has(self, uint64_t key) noexcept nogil:
        return self.table[self.slot(key)] != 0
