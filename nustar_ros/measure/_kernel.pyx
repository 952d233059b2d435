# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The passes from which marching.py builds the optimal measure. docs/method.md derives them.

With ε = θ/(1−θ), w = ν + 1 − θ and r_j = m_j + p_j, the measure of a state obeys

    ν_i = (Σ_better r_j·ν_j − (1−θ)·h_i) / (ε + h_i + Σ_better r_j)
    h_i = c_i + Σ_worse p_j · (1 − w_j / w_i)

`update_hazards` finds every h from the last measure. Given h, a state depends on better ones alone, so one
pass in the right order finds every ν: `march` finds that order with a heap, and `sweep` reuses the last one.

Only states in the *band* are solved. One that has joined a layer is a goal, and any other is a collision.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, uint8_t, uint32_t

import numpy as np

from nustar_ros.measure._heap cimport Entry, Heap, State, heap_pop, heap_raise

cdef extern from *:
    int lowest_bit "__builtin_ctz"(unsigned int) noexcept nogil
    void prefetch "__builtin_prefetch"(const void*) noexcept nogil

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
    # The length of a row in the table of moves.
    WIDTH = 32

cdef uint32_t SEEN = 0x80000000U
# A smaller measure is too near underflow to give a direction, and is left to the next layer.
cdef double TINY = 1e-100
cdef double[32] DAMPING = [0.5 * 1.1 ** (level - FIRST_LEVEL) for level in range(32)]


cdef struct Move:
    double forward[2]     # 0 and r_j, indexed by whether the neighbour is better.
    double backward[2]    # p_j and 0, likewise.
    int32_t offset
    bint controllable


# A move as the state at its end sees it.
cdef struct Arrival:
    int32_t offset
    int32_t move
    int32_t heading


# The sums over a state's open moves, to its better and to its worse neighbours.
cdef struct Flows:
    double pull     # Σ_better r_j
    double gain     # Σ_better r_j·(ν_j − ν_i)
    double back     # Σ_worse p_j
    double loss     # Σ_worse p_j·(ν_i − ν_j)
    double drift    # Σ_worse p_j·(the shift of j)


cdef inline Flows flows_at(State* here, Move* moves) noexcept nogil:
    """Also notes the better neighbours in `ahead`. Which they are can't be predicted, so there is no branch on it."""
    cdef Flows flows = Flows(0, 0, 0, 0, 0)
    cdef uint32_t bits = here.open & MOVES, ahead = 0
    cdef double measure = here.measure, step, rate, slip
    cdef int j, better
    while bits:
        j = lowest_bit(bits)
        bits &= bits - 1
        step = here[moves[j].offset].measure - measure
        better = step > 0
        ahead |= better << j
        rate, slip = moves[j].forward[better], moves[j].backward[better]
        flows.pull += rate
        flows.gain += rate * step
        flows.back += slip
        flows.loss -= slip * step
        flows.drift += slip * here[moves[j].offset].shift
    here.ahead = ahead
    return flows


cdef inline uint32_t adapted_level(State* here, double residual) noexcept nogil:
    """Raise the damping of a state that oscillates, and slowly lower that of one that does not."""
    cdef uint32_t rose = ROSE * (residual > 0)
    cdef int level = ((here.open & LEVEL) >> LEVEL_SHIFT) + (3 if rose != here.open & ROSE else -1)
    level = min(max(level, LEAST_LEVEL if here.ahead else 0), 31)
    here.open = here.open & ~(LEVEL | ROSE) | rose | level << LEVEL_SHIFT
    return level


@cython.final
cdef class Kernel:
    cdef State* states
    cdef Move* moves
    cdef Arrival* arrivals
    cdef int32_t* first_arrival
    cdef int32_t* order      # The band's states, each after its better neighbours.
    cdef int32_t* spare      # Room for the order before, a queue, or each state's chance to escape.
    cdef int32_t* basin      # The peak that a negative state drains to, or -1 for the goals.
    cdef uint8_t* watch      # For how many more passes a state is near one that has not settled.
    cdef const uint8_t* region
    cdef const float* risk
    cdef Heap heap
    cdef list owned
    cdef readonly int32_t count, unsettled
    cdef bint by_measure
    cdef int32_t size, headings
    cdef uint32_t fatal_moves
    cdef double cost, collided
    cdef readonly double goal_weight

    def __init__(self, automaton, double theta):
        cdef const uint32_t[::1] open_moves = automaton.open_moves
        cdef const float[::1] risk = automaton.risk
        cdef const uint8_t[::1] region = automaton.region
        cdef const uint32_t[:, ::1] possible = automaton.possible_moves
        cdef uint32_t bits
        cdef int32_t state
        self.size, self.headings = automaton.size, automaton.headings
        self.cost, self.collided = theta / (1 - theta), -(1 - theta)
        self.owned = [automaton]
        if region is not None:
            self.region = &region[0]
        if risk is not None:
            self.risk = &risk[0]
        self.fatal_moves = (1 << automaton.offsets.shape[1]) - 1 if risk is None else 0
        self.states = <State*>self.allocate(self.size, sizeof(State))
        self.order = <int32_t*>self.allocate(self.size, sizeof(int32_t))
        self.spare = <int32_t*>self.allocate(self.size, sizeof(int32_t))
        self.basin = <int32_t*>self.allocate(self.size, sizeof(int32_t))
        self.watch = <uint8_t*>self.allocate(self.size, sizeof(uint8_t))
        # The heap seldom holds more than the front, and pages that are never touched cost nothing.
        self.heap.entries = <Entry*>self.allocate(self.size + 2, sizeof(Entry))
        self.heap.places = <uint32_t*>self.allocate(self.size + 2, sizeof(uint32_t))
        self.read_tables(automaton)
        with nogil:
            for state in range(self.size):
                bits = open_moves[state] & possible[region[state] if self.region else 0, self.heading_of(state)]
                self.states[state] = State(self.collided, 0, 0, OUTSIDE, bits | FIRST_LEVEL << LEVEL_SHIFT, 0)

    cdef void* allocate(self, size_t count, size_t size) except NULL:
        cdef uint8_t[::1] block = np.empty(count * size + 64, dtype=np.uint8)
        self.owned.append(block)
        return <void*>((<size_t>&block[0] + 63) & ~<size_t>63)

    cdef read_tables(self, automaton):
        cdef const int32_t[:, :] offsets = automaton.offsets
        cdef const double[:, :, :] control = automaton.control, slip = automaton.slip
        cdef const uint32_t[::1] used = np.bitwise_or.reduce(automaton.possible_moves)
        cdef int32_t region, heading, source, j, found = 0
        cdef Move* move
        self.moves = <Move*>self.allocate(control.shape[0] * self.headings * WIDTH, sizeof(Move))
        self.arrivals = <Arrival*>self.allocate(self.headings * WIDTH, sizeof(Arrival))
        self.first_arrival = <int32_t*>self.allocate(self.headings + 1, sizeof(int32_t))
        for heading in range(self.headings):
            for region in range(control.shape[0]):
                for j in range(offsets.shape[1]):
                    move = self.moves + (region * self.headings + heading) * WIDTH + j
                    move.forward[0], move.forward[1] = 0, slip[region, heading, j] + control[region, heading, j]
                    move.backward[0], move.backward[1] = slip[region, heading, j], 0
                    move.offset, move.controllable = offsets[heading, j], control[region, heading, j] > 0
            self.first_arrival[heading] = found
            for source in range(self.headings):
                for j in range(offsets.shape[1]):
                    if (source + offsets[source, j] - heading) % self.headings == 0 and used[source] >> j & 1:
                        self.arrivals[found] = Arrival(offsets[source, j], j, source)
                        found += 1
        self.first_arrival[self.headings] = found

    cdef inline int32_t heading_of(self, int32_t state) noexcept nogil:
        return 0 if self.headings == 1 else <uint32_t>state % <uint32_t>self.headings

    cdef inline Move* table(self, int32_t state, int32_t heading) noexcept nogil:
        return self.moves + (heading + (self.region[state] * self.headings if self.region else 0)) * WIDTH

    cdef inline Move* moves_of(self, int32_t state) noexcept nogil:
        return self.table(state, self.heading_of(state))

    cdef inline double collision(self, int32_t state, Move* moves) noexcept nogil:
        """c_i."""
        cdef double total = self.risk[state] if self.risk else 0
        cdef uint32_t bits = self.fatal_moves & ~self.states[state].open
        while bits:
            total += moves[lowest_bit(bits)].backward[0]
            bits &= bits - 1
        return total

    cdef inline int32_t source_of(self, int32_t state, Arrival* arrival) noexcept nogil:
        """The state that has this move to `state`, or -1 if the move is closed."""
        cdef int32_t source = state - arrival.offset
        if <uint32_t>source < <uint32_t>self.size and self.states[source].open >> arrival.move & 1:
            return source
        return -1

    cdef inline void append(self, int32_t state) noexcept nogil:
        self.states[state].rank = self.count
        self.order[self.count] = state
        self.count += 1

    # ---- The band ----

    cdef inline void admit(self, int32_t state) noexcept nogil:
        self.states[state].hazard = self.collision(state, self.moves_of(state))
        self.states[state].shift = 0
        self.append(state)

    def admit_all(self, const uint8_t[::1] chosen):
        """Take these states into the band."""
        cdef int32_t state
        with nogil:
            for state in range(self.size):
                if chosen[state] and self.states[state].rank == OUTSIDE:
                    self.admit(state)

    def widen(self, int32_t margin):
        """Take in every state that is within `margin` moves of a positive one. Returns how many were new."""
        cdef int32_t k, state, other, end = 0, done = 0, before = self.count
        cdef int32_t* queue = self.spare
        cdef Move* moves
        cdef uint32_t bits
        with nogil:
            for k in range(before):
                if self.states[self.order[k]].measure > TINY:
                    queue[end] = self.order[k]
                    self.states[queue[end]].open |= SEEN
                    end += 1
            while margin > 0 and done < end:
                margin -= 1
                for k in range(done, end):
                    state = queue[k]
                    moves, bits = self.moves_of(state), self.states[state].open & MOVES
                    while bits:
                        other = state + moves[lowest_bit(bits)].offset
                        bits &= bits - 1
                        if self.states[other].open & SEEN or self.states[other].rank == JOINED:
                            continue
                        if self.states[other].rank == OUTSIDE:
                            self.admit(other)
                            self.states[other].measure = min(self.states[state].measure, 0)
                        self.states[other].open |= SEEN
                        queue[end] = other
                        end += 1
                    done += 1
            for k in range(end):
                self.states[queue[k]].open &= ~SEEN
        return self.count - before

    def set_goals(self, const int32_t[::1] goals, double goal_weight):
        """Begin with these goals, which are the top of the first layer."""
        cdef int32_t k
        self.goal_weight = goal_weight
        for k in range(goals.shape[0]):
            self.states[goals[k]] = State(goal_weight, 1, 0, JOINED, self.states[goals[k]].open, 1)
        for k in range(goals.shape[0]):
            self.admit_sources(goals[k])

    def reweigh_goals(self, double goal_weight):
        """Give every goal another χ_G, and the states that did not join with the old one another try."""
        cdef int32_t state
        self.goal_weight = goal_weight
        for state in range(self.size):
            if self.states[state].rank == JOINED:
                self.states[state].measure = goal_weight
                self.admit_sources(state)

    cdef inline void admit_sources(self, int32_t goal) noexcept nogil:
        cdef int32_t heading = self.heading_of(goal), k, source
        for k in range(self.first_arrival[heading], self.first_arrival[heading + 1]):
            source = self.source_of(goal, self.arrivals + k)
            if source >= 0 and self.states[source].rank != JOINED:
                self.states[source].open |= BESIDE_GOAL
                if self.states[source].rank == OUTSIDE:
                    self.admit(source)

    def join(self, uint32_t layer):
        """Close a layer, and begin the next band with the states that lead into it. Returns how many joined.

        A positive state joins if it has a controllable move to a goal, or to a higher state that joins.
        """
        cdef int32_t k, found = 0, before = -1, missed = 1
        cdef State* here
        with nogil:
            # The order nearly always holds each state after the one that it needs, so one round will do.
            while missed and found > before:
                before, missed = found, 0
                for k in range(self.count):
                    here = self.states + self.order[k]
                    if here.measure <= TINY or here.open & SEEN:
                        continue
                    if self.can_climb(self.order[k]):
                        here.open |= SEEN
                        self.spare[found] = self.order[k]
                        found += 1
                    else:
                        missed += 1
            for k in range(self.count):
                here = self.states + self.order[k]
                if here.open & SEEN:
                    here.hazard, here.ahead = here.measure / self.goal_weight, layer
                    here.measure, here.shift, here.rank = self.goal_weight, 0, JOINED
                    here.open ^= SEEN
                else:
                    here.measure, here.rank = self.collided, OUTSIDE
                    here.open = here.open & ~LEVEL | FIRST_LEVEL << LEVEL_SHIFT
            self.count = 0
            for k in range(found):
                self.admit_sources(self.spare[k])
        return found

    def finish(self):
        """Each state's layer and its value there, or 0 and 0. The kernel can't be used afterwards."""
        cdef int32_t state
        self.count = 0
        self.order = self.spare = self.basin = NULL
        del self.owned[2:]
        cdef int32_t[::1] layer = np.zeros(self.size, dtype=np.int32)
        cdef double[::1] value = np.zeros(self.size)
        with nogil:
            for state in range(self.size):
                if self.states[state].rank == JOINED:
                    layer[state], value[state] = self.states[state].ahead, self.states[state].hazard
        return layer.base, value.base

    cdef inline bint can_climb(self, int32_t state) noexcept nogil:
        cdef State* here = self.states + state
        cdef State* there
        cdef Move* moves = self.moves_of(state)
        cdef uint32_t bits = here.open & MOVES
        while bits:
            there = here + moves[lowest_bit(bits)].offset
            # The margin keeps the step strict after the division by χ_G.
            if there.measure > here.measure * (1 + 1e-15) and moves[lowest_bit(bits)].controllable:
                if there.rank == JOINED or there.open & SEEN:
                    return True
            bits &= bits - 1
        return False

    def band(self):
        """The states of the band."""
        return np.array(<int32_t[:self.count]>self.order) if self.count else np.empty(0, dtype=np.int32)

    def watched(self):
        """A writable view of `watch`, valid while the kernel is."""
        return np.asarray(<uint8_t[:self.size]>self.watch)

    def measures(self):
        """A writable view of every state's measure, which keeps the kernel's memory alive."""
        block = self.owned[1].base
        start = <size_t>self.states - block.ctypes.data
        return np.ndarray(self.size, np.float64, block, start, (sizeof(State),))

    # ---- Given h, find ν ----

    def march(self):
        """Solve the band in order of measure, as Dijkstra's algorithm would.

        The band grows by each state that leads to a positive one.
        """
        cdef int32_t k, state, count = self.count
        cdef bint peaks_queued = False
        self.heap.tickets = 0
        self.order, self.spare = self.spare, self.order
        with nogil:
            for k in range(count):
                self.enter(self.spare[k])
            self.count, self.by_measure = 0, True
            while True:
                if not peaks_queued and (self.heap.size == 0 or self.heap.entries[1].measure <= 0):
                    self.queue_peaks(self.spare, count)
                    peaks_queued = True
                if self.heap.size == 0:
                    break
                state = heap_pop(&self.heap)
                if self.heap.size:
                    self.prefetch_around(self.heap.entries[1].state)
                self.append(state)
                self.offer(state, self.states[state].measure > TINY)
            # Only a NaN can keep a state from the queue. It stays in the band, to be found by the residual.
            if self.count < count:
                for k in range(count):
                    if self.states[self.spare[k]].rank == WAITING:
                        self.append(self.spare[k])

    cdef inline void prefetch_around(self, int32_t state) noexcept nogil:
        cdef int32_t heading = self.heading_of(state), k
        for k in range(self.first_arrival[heading], self.first_arrival[heading + 1]):
            prefetch(self.states + state - self.arrivals[k].offset)

    cdef inline void enter(self, int32_t state) noexcept nogil:
        """Give a state the measure that it has with no better neighbour but goals."""
        cdef State* here = self.states + state
        cdef Move* move
        cdef double total = self.collided * here.hazard
        cdef uint32_t bits = here.open & MOVES if here.open & BESIDE_GOAL else 0
        here.hazard += self.cost
        here.rank, here.ahead, here.shift = WAITING, 0, 0
        while bits:
            move = self.moves_of(state) + lowest_bit(bits)
            bits &= bits - 1
            if here[move.offset].rank == JOINED:
                total += move.forward[1] * here[move.offset].measure
                here.hazard += move.forward[1]
        here.measure = total / here.hazard
        if here.open & BESIDE_GOAL:
            heap_raise(&self.heap, self.states, state)

    cdef void queue_peaks(self, int32_t* band, int32_t count) noexcept nogil:
        """Queue the waiting states that no neighbour will raise. There, to stay put is the best policy."""
        cdef int32_t k
        cdef State* here
        cdef State* there
        cdef Move* moves
        cdef uint32_t bits
        for k in range(count):
            here = self.states + band[k]
            if here.rank != WAITING or here.ahead:
                continue
            moves, bits = self.moves_of(band[k]), here.open & MOVES
            while bits:
                there = here + moves[lowest_bit(bits)].offset
                if there.measure > here.measure and there.rank == WAITING:
                    break
                bits &= bits - 1
            else:
                heap_raise(&self.heap, self.states, band[k])

    cdef inline void offer(self, int32_t state, bint explore) noexcept nogil:
        """Count a solved state among the better neighbours of the states that lead to it."""
        cdef double measure = self.states[state].measure, rate
        cdef int32_t heading = self.heading_of(state), k, source
        cdef Arrival* arrival
        cdef State* there
        for k in range(self.first_arrival[heading], self.first_arrival[heading + 1]):
            arrival = self.arrivals + k
            source = self.source_of(state, arrival)
            if source < 0:
                continue
            there = self.states + source
            if there.rank == OUTSIDE and explore:
                there.hazard = self.collision(source, self.table(source, arrival.heading))
                self.enter(source)
                if there.measure >= measure:
                    heap_raise(&self.heap, self.states, source)
            if there.rank == WAITING and there.measure < measure:
                rate = self.table(source, arrival.heading)[arrival.move].forward[1]
                there.measure = (there.measure * there.hazard + rate * measure) / (there.hazard + rate)
                there.hazard += rate
                heap_raise(&self.heap, self.states, source)

    def sweep(self):
        """Solve the band without a heap: each state waits, depth first, for the neighbours that were better."""
        cdef int32_t k, state, depth, count = self.count
        cdef int32_t* stack = <int32_t*>self.heap.entries
        cdef State* here
        cdef Move* moves
        cdef Move* move
        cdef uint32_t bits
        cdef double total, weight
        self.order, self.spare = self.spare, self.order
        with nogil:
            # Starting in the order of memory is kinder to the cache, and the next passes inherit that.
            if self.by_measure and count > self.size // 8:
                count = 0
                for state in range(self.size):
                    if self.states[state].rank >= 0:
                        self.spare[count] = state
                        count += 1
            for k in range(count):
                self.states[self.spare[k]].rank = WAITING
            self.count, self.by_measure = 0, False
            for k in range(count):
                stack[0] = self.spare[k]
                depth = self.states[stack[0]].rank == WAITING
                while depth:
                    state = stack[depth - 1]
                    here = self.states + state
                    # Neighbours noted in different passes can each think the other better. This ends the loop.
                    here.rank = 0
                    moves, bits = self.moves_of(state), here.ahead
                    total, weight = self.collided * here.hazard, self.cost + here.hazard
                    while bits:
                        move = moves + lowest_bit(bits)
                        if here[move.offset].rank == WAITING:
                            stack[depth] = state + move.offset
                            depth += 1
                            break
                        bits &= bits - 1
                        total += move.forward[1] * here[move.offset].measure
                        weight += move.forward[1]
                    else:
                        here.measure, here.shift = total / weight, 0
                        self.append(state)
                        depth -= 1

    # ---- Given ν, find h ----

    def update_hazards(self, double settled, double rounding, bint adapt, bint note, bint everywhere):
        """Find every h, and return a bound on the error of the measure as it stands.

        It goes from the worst state to the best, so that each h allows for how the worse neighbours are about
        to move. Where slips back outweigh the pull forward the change is damped, or it would oscillate; with
        `adapt`, more so at each state whose residual does change sign. A residual within `rounding` is none.

        It counts the states that could still cause an error over `settled`. With `note` it watches them and their
        neighbours, and unless it is run `everywhere` it looks at watched states alone.
        """
        cdef int32_t k, state
        cdef State* here
        cdef Move* moves
        cdef Flows flows
        cdef double above, risk, residual, damping, shift, trust, weight, error = 0
        with nogil:
            self.unsettled = 0
            if everywhere:
                for k in range(self.count):
                    self.watch[self.order[k]] = 1
            self.find_basins()
            for k in range(self.count - 1, -1, -1):
                state = self.order[k]
                if not self.watch[state]:
                    continue
                self.watch[state] -= 1
                here, moves = self.states + state, self.moves_of(state)
                flows = flows_at(here, moves)
                above = max(here.measure - self.collided, 1e-300)
                risk = self.collision(state, moves)
                residual = flows.gain - flows.loss - risk * above - self.cost * here.measure
                if not fabs(residual) - rounding <= error * (self.cost + risk):
                    error = (fabs(residual) - rounding) / (self.cost + risk) if residual == residual else INFINITY
                if fabs(residual) - rounding > settled * (self.cost + risk):
                    self.unsettled += 1
                    if note:
                        self.watch_around(state, moves)

                residual += flows.drift
                damping = DAMPING[adapted_level(here, residual) if adapt else FIRST_LEVEL]
                weight = self.cost + risk + flows.pull
                if here.measure > 0 and here.ahead:
                    here.shift = shift = residual / (weight + damping * flows.back)
                    here.hazard = max(0, risk + (flows.loss - flows.drift + damping * flows.back * shift) / above)
                else:
                    # Pockets need twice the damping, and their peaks more still.
                    if here.ahead:
                        trust = weight / (weight + 2 * damping * flows.back)
                    else:
                        trust = 0.25 / damping / (1 + 2 * flows.back)
                    here.hazard = max(0, risk + (flows.loss - flows.drift + (1 - trust) * residual) / above)
                    self.settle_pocket(state, moves, trust * residual, self.cost + here.hazard + flows.pull)
        return error

    cdef inline void watch_around(self, int32_t state, Move* moves) noexcept nogil:
        cdef uint32_t bits = self.states[state].open & MOVES
        self.watch[state] = 2
        while bits:
            self.watch[state + moves[lowest_bit(bits)].offset] = 2
            bits &= bits - 1

    cdef void find_basins(self) noexcept nogil:
        cdef int32_t k, state, best, other
        cdef Move* moves
        cdef uint32_t bits
        for k in range(self.count):
            state = best = self.order[k]
            if not self.watch[state] or self.states[state].measure > 0:
                continue
            moves, bits = self.moves_of(state), self.states[state].open & MOVES
            while bits:
                other = state + moves[lowest_bit(bits)].offset
                bits &= bits - 1
                if OUTSIDE < self.states[other].rank < k and self.states[other].measure > self.states[best].measure:
                    best = other
            self.basin[state] = state if best == state else -1 if self.states[best].measure > 0 else self.basin[best]

    cdef inline void settle_pocket(self, int32_t state, Move* moves, double residual, double weight) noexcept nogil:
        """Set the shift and h of a negative state, which may be the peak of a pocket.

        Whatever slips off a peak comes back, unless it collides or escapes to another basin. A peak that took
        no account of that escape would overshoot a hundredfold, so the chance of it is handed up the basin.
        """
        cdef State* here = self.states + state
        cdef float* escape = <float*>self.spare
        cdef uint32_t bits = here.open & MOVES if here.measure <= 0 and self.basin[state] >= 0 else 0
        cdef double rate, target, least, leaving = 0, outflow = weight
        cdef int32_t other, j
        while bits:
            j = lowest_bit(bits)
            bits &= bits - 1
            other = state + moves[j].offset
            if self.states[other].rank == OUTSIDE:
                continue
            rate = moves[j].forward[1] if here.ahead >> j & 1 else moves[j].backward[0]
            if self.states[other].measure <= 0 and self.basin[other] == self.basin[state]:
                # Only a state that this pass has been through has a shift, and a chance to escape.
                rate *= escape[other] if self.states[other].rank > here.rank and self.states[other].shift != 0 else 0
            leaving += rate
            outflow += 0 if here.ahead >> j & 1 else rate
        escape[state] = leaving / outflow
        here.shift = rate = residual / (weight if here.ahead else outflow)
        # With this h, a state with no better neighbour comes out at the target, and never above it.
        target = min(here.measure + rate, 0)
        least = -self.cost * target / max(target - self.collided, 1e-30)
        here.hazard = max(here.hazard, least) if here.ahead else least
