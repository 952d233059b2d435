# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The passes from which marching.py builds the optimal measure.

With ε = θ/(1−θ), w = ν + 1 − θ and r_j = m_j + p_j, the measure of a state obeys

    ν_i = (Σ_better r_j·ν_j − (1−θ)·h_i) / (ε + h_i + Σ_better r_j)
    h_i = c_i + Σ_worse p_j · (1 − w_j / w_i)

`update_hazards` finds every h from the last measure. Given h, a state depends on better ones alone, so one
pass in the right order finds every ν: `march` finds that order with a queue, and `sweep` reuses the last one.

Only states in the *band* are solved. One that has joined a layer is a goal, and any other is a collision.
This file holds the data, and each file that it includes at the end holds one job.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport UINT64_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free

import numpy as np

from nustar_ros.measure.scattered import untouched_zeros

from nustar_ros.measure._pairs cimport Pair, PairMask, bits_of, exceeds, pair, pair_mask, pair_of_bits, total_of, where
from nustar_ros.measure._queue cimport BUCKETS, SORTED, Queue, bucket_for, clear, key_of, lowest_bit, nearest, put

cdef extern from *:
    """
    /* Without the empty statement, GCC drops every call to a function that does nothing but prefetch. */
    #define prefetch(address) do { __builtin_prefetch(address); __asm__ __volatile__(""); } while (0)
    """
    void prefetch(const void*) noexcept nogil

cdef enum:
    # What a state's rank is when it is not a place in the order.
    JOINED = -1
    OUTSIDE = -2
    WAITING = 0x7FFFFFFF
    # The bits of a state's `open`: its moves, its level of damping, the sign of its last residual, and two flags.
    MOVES = 0x00FFFFFF
    LEVEL_SHIFT = 24
    LEVEL = 0x1F000000
    ROSE = 0x20000000
    BESIDE_GOAL = 0x40000000
    # Each level damps 1.1 times as much as the one below. Only the peak of a pocket may go below the least.
    FIRST_LEVEL = 12
    LEAST_LEVEL = 8
    # The bits of `watch`. A state's residual is not known to be small, and its h has changed.
    STALE = 1
    DUE = 2
    WIDTH = 24
    # How many places ahead in a list the states are fetched from memory.
    LOOK_AHEAD = 32

cdef uint32_t SEEN = 0x80000000U
# A smaller measure is too near underflow to give a direction, and is left to the next layer.
cdef double TINY = 1e-100
cdef double[32] DAMPING = [0.5 * 1.1 ** (level - FIRST_LEVEL) for level in range(32)]


# Passes visit states in order of measure, not of memory, so all that they need shares one cache line.
cdef struct State:
    double measure
    double hazard      # h_i. In a march, the running denominator; once joined, the value in the layer.
    float shift        # How far the coming pass is expected to move the measure.
    int32_t rank       # The place in the order, or one of the kernel's marks.
    uint32_t open      # Bit j is move j. The kernel keeps its flags in the highest byte.
    uint32_t ahead     # The moves to better neighbours. In a march, 1 + its bucket; once joined, the layer.


# The moves of one heading in one region.
cdef struct Table:
    double[WIDTH] rate          # r_j
    double[WIDTH] slip          # p_j
    Py_ssize_t[WIDTH] bytes     # From a state to the end of the move.
    int32_t[WIDTH] offset       # The same in states.
    uint32_t controllable
    uint32_t[7] unused          # It keeps the pairs of the next table aligned.


# A move as the state at its end sees it.
cdef struct Arrival:
    int32_t offset
    int32_t move
    int32_t heading


cdef inline State* end_of(State* here, Table* table, Py_ssize_t move) noexcept nogil:
    return <State*>(<char*>here + table.bytes[move])


include "_flows.pxi"


@cython.final
cdef class Kernel:
    cdef State* states
    cdef Table* tables
    cdef Arrival* arrivals
    cdef int32_t* first_arrival
    cdef int32_t* order      # The band's states, each after its better neighbours.
    cdef int32_t* spare      # Room for the order before, a list of states, or each state's chance to escape.
    cdef int32_t* stack      # Room for another list. It is short, and pages that are never touched cost nothing.
    cdef int32_t* raised     # In a march, the states that have to be queued again.
    cdef int32_t* basin      # The peak that a negative state drains to, or -1 for the goals.
    cdef uint8_t* watch
    cdef const uint8_t* is_free
    cdef const uint8_t* region
    cdef const float* risk
    cdef const float* guess  # The h that a state of the first layer starts with.
    cdef const int32_t[:, ::1] spans  # States outside them are all zeros, which is a state with no open move.
    cdef Queue queue
    cdef list owned
    cdef readonly int32_t count, unsettled
    cdef bint by_measure, sparse
    cdef int32_t size, headings, moves
    cdef uint32_t fatal_moves
    cdef size_t padding
    cdef double cost, collided
    cdef double floor, least  # What a state has to exceed to join a layer: as a share of χ_G, and as a measure.
    cdef readonly double goal_weight

    def __init__(self, automaton, double theta, double floor):
        cdef const uint32_t[::1] open_moves = automaton.open_moves
        cdef const uint8_t[::1] is_free = automaton.free.view(np.uint8), region = automaton.region
        cdef const float[::1] risk = automaton.risk
        cdef const uint32_t[:, ::1] possible = automaton.possible_moves
        # Closed states at either end spare every look at the bounds.
        cdef size_t padding = np.abs(automaton.offsets).max()
        self.padding, self.floor = padding, floor
        cdef uint32_t bits
        cdef int32_t state, span
        self.sparse = automaton.spans is not None
        self.spans = automaton.spans if self.sparse else np.array([[0, automaton.size]], dtype=np.int32)
        self.size, self.headings, self.moves = automaton.size, automaton.headings, automaton.offsets.shape[1]
        self.cost, self.collided = theta / (1 - theta), -(1 - theta)
        self.owned, self.is_free = [automaton], &is_free[0]
        if region is not None:
            self.region = &region[0]
        if risk is not None:
            self.risk = &risk[0]
        self.fatal_moves = (1 << self.moves) - 1 if risk is None else 0
        self.states = <State*>self.allocate(self.size + 2 * padding, sizeof(State)) + padding
        self.order = <int32_t*>self.allocate(self.size + 1, sizeof(int32_t))
        self.spare = <int32_t*>self.allocate(self.size + 1, sizeof(int32_t))
        self.stack = <int32_t*>self.allocate(self.size + 1, sizeof(int32_t))
        self.raised = <int32_t*>self.allocate(self.size + 1, sizeof(int32_t))
        self.basin = <int32_t*>self.allocate(self.size, sizeof(int32_t))
        self.watch = <uint8_t*>self.allocate(self.size + 2 * padding, sizeof(uint8_t)) + padding
        self.read_tables(automaton)
        with nogil:
            for span in range(self.spans.shape[0]):
                for state in range(self.spans[span, 0], self.spans[span, 1]):
                    bits = open_moves[state] & possible[region[state] if self.region else 0, self.heading_of(state)]
                    self.states[state] = State(self.collided, 0, 0, OUTSIDE, bits | FIRST_LEVEL << LEVEL_SHIFT, 0)

    def __dealloc__(self):
        for index in range(BUCKETS):
            free(self.queue.buckets[index].states)

    cdef void weigh(self, double goal_weight) noexcept:
        self.goal_weight, self.least = goal_weight, max(TINY, self.floor * goal_weight)

    cdef zeros(self, size_t count, kind):
        return (untouched_zeros if self.sparse else np.zeros)((count,), kind)

    cdef void* allocate(self, size_t count, size_t size) except NULL:
        cdef uint8_t[::1] block = self.zeros(count * size + 64, np.uint8)
        self.owned.append(block)
        return <void*>((<size_t>&block[0] + 63) & ~<size_t>63)

    cdef read_tables(self, automaton):
        cdef const int32_t[:, :] offsets = automaton.offsets
        cdef const double[:, :, :] control = automaton.control, slip = automaton.slip
        cdef const uint32_t[::1] used = np.bitwise_or.reduce(automaton.possible_moves)
        cdef int32_t region, heading, source, j, found = 0
        cdef Table* table
        self.tables = <Table*>self.allocate(control.shape[0] * self.headings, sizeof(Table))
        self.arrivals = <Arrival*>self.allocate(self.headings * WIDTH, sizeof(Arrival))
        self.first_arrival = <int32_t*>self.allocate(self.headings + 1, sizeof(int32_t))
        for heading in range(self.headings):
            for region in range(control.shape[0]):
                table = self.tables + region * self.headings + heading
                for j in range(offsets.shape[1]):
                    table.slip[j] = slip[region, heading, j]
                    table.rate[j] = slip[region, heading, j] + control[region, heading, j]
                    table.offset[j], table.bytes[j] = offsets[heading, j], offsets[heading, j] * sizeof(State)
                    table.controllable |= (control[region, heading, j] > 0) << j
            self.first_arrival[heading] = found
            for source in range(self.headings):
                for j in range(offsets.shape[1]):
                    if (source + offsets[source, j] - heading) % self.headings == 0 and used[source] >> j & 1:
                        self.arrivals[found] = Arrival(offsets[source, j], j, source)
                        found += 1
            # A march keeps a bit for each of them.
            if found - self.first_arrival[heading] > 64:
                raise ValueError("more than 64 moves end at one heading")
        self.first_arrival[self.headings] = found

    cdef inline int32_t heading_of(self, int32_t state) noexcept nogil:
        return 0 if self.headings == 1 else <uint32_t>state % <uint32_t>self.headings

    cdef inline Table* table_at(self, int32_t state, int32_t heading) noexcept nogil:
        return self.tables + (heading + (self.region[state] * self.headings if self.region else 0))

    cdef inline Table* table_of(self, int32_t state) noexcept nogil:
        return self.table_at(state, self.heading_of(state))

    cdef inline double collision(self, int32_t state, Table* table) noexcept nogil:
        """c_i."""
        cdef double total = self.risk[state] if self.risk else 0
        cdef uint32_t bits = self.fatal_moves & ~self.states[state].open
        while bits:
            total += table.slip[lowest_bit(bits)]
            bits &= bits - 1
        return total

    cdef inline int32_t source_of(self, int32_t state, Arrival* arrival) noexcept nogil:
        """The state that has this move to `state`, or -1 if the move is closed."""
        cdef int32_t source = state - arrival.offset
        return source if self.states[source].open >> arrival.move & 1 else -1

    cdef inline void append(self, int32_t state) noexcept nogil:
        self.states[state].rank = self.count
        self.order[self.count] = state
        self.count += 1

    cdef inline void watch_sources(self, int32_t state) noexcept nogil:
        """A state's measure has changed, and with it the residuals of the states that lead to it."""
        cdef int32_t heading = self.heading_of(state), k
        for k in range(self.first_arrival[heading], self.first_arrival[heading + 1]):
            self.watch[state - self.arrivals[k].offset] |= STALE

    cdef inline void prefetch_sources(self, int32_t state) noexcept nogil:
        cdef int32_t heading = self.heading_of(state), k
        for k in range(self.first_arrival[heading], self.first_arrival[heading + 1]):
            prefetch(self.states + state - self.arrivals[k].offset)

    cdef inline void prefetch_ends(self, int32_t state) noexcept nogil:
        cdef Table* table = self.tables + self.heading_of(state)
        cdef Py_ssize_t j
        prefetch(self.states + state)
        for j in range(self.moves):
            prefetch(end_of(self.states + state, table, j))

    cdef inline void prefetch_rows(self, int32_t state) noexcept nogil:
        """In the order of memory, the other neighbours have been fetched for the states before."""
        prefetch(self.states + state - self.padding)
        prefetch(self.states + state)
        prefetch(self.states + state + self.padding)

    def band(self):
        """The states of the band, in their order."""
        return np.array(<int32_t[:self.count]>self.order) if self.count else np.empty(0, dtype=np.int32)

    def stale(self):
        """The states of the band that have not settled."""
        band = self.band()
        return band[np.asarray(<uint8_t[:self.size]>self.watch)[band] & STALE > 0]

    def measures(self):
        """A view of every state's measure, which keeps the kernel's memory alive."""
        block = self.owned[1].base
        start = <size_t>self.states - block.ctypes.data
        return np.ndarray(self.size, np.float64, block, start, (sizeof(State),))

    def touch(self, const int32_t[::1] states):
        """Take note that these states' measures were changed from outside."""
        cdef int32_t k
        for k in range(states.shape[0]):
            self.watch[states[k]], self.states[states[k]].shift = STALE, 0
            self.watch_sources(states[k])


include "_band.pxi"
include "_march.pxi"
include "_sweep.pxi"
include "_hazards.pxi"
