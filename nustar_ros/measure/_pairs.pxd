# Arithmetic on two doubles at once. Every x86-64 and 64-bit ARM processor has it, and rounds it as it does one.
# Cython takes a Pair for a number, and passes + − * & | on to the C compiler.

from libc.stdint cimport int64_t

cdef extern from *:
    """
    typedef double Pair __attribute__((vector_size(16)));
    typedef int64_t PairMask __attribute__((vector_size(16)));
    #define pair(first, second) ((Pair){first, second})
    #define pair_mask(first, second) ((PairMask){first, second})
    static const PairMask pair_masks[4] = {{0, 0}, {-1, 0}, {0, -1}, {-1, -1}};
    #define pair_of_bits(bits) (pair_masks[(bits) & 3])
    #define pair_exceeds(a, b) ((PairMask)((a) > (b)))
    #define pair_where(mask, values) ((Pair)((mask) & (PairMask)(values)))
    #define pair_sum(values) ((values)[0] + (values)[1])
    """
    ctypedef double Pair
    # All of a half's bits are set where something is true of it.
    ctypedef int64_t PairMask
    Pair pair(double first, double second) noexcept nogil
    PairMask pair_mask(int64_t first, int64_t second) noexcept nogil
    PairMask pair_of_bits(int64_t bits) noexcept nogil
    PairMask exceeds "pair_exceeds"(Pair a, Pair b) noexcept nogil
    Pair where "pair_where"(PairMask mask, Pair values) noexcept nogil
    double total_of "pair_sum"(Pair values) noexcept nogil
    int64_t bits_of "pair_sum"(PairMask mask) noexcept nogil
