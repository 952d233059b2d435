# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The inner loops of a manoeuvre: many curves from one pose, and the cheapest moves between two sets of poses."""

from libc.math cimport INFINITY, exp, fabs, sqrt
from libc.stdint cimport int32_t, uint32_t

import numpy as np

from nustar_ros.maps._pixels cimport Distances, distance_at, outline_distance

cdef enum:
    # Not yet queued, and taken from the queue.
    NEW = -1
    DONE = -2


def curve_dangers(const float[:, ::1] distance, double resolution, const double[::1] outline, double spacing,
                  double arm, double radius, double fading, double x, double y, const double[:, ::1] cubics):
    """∫ exp(−clearance / fading) ds along each cubic from (x, y), or infinity if the body can't drive it.

    A row holds the x and y of the terms in t, t² and t³, and then 1 or −1 for forwards or backwards. `fading`
    is in metres, and all else in pixels. A body that starts with no clearance must never have less.
    """
    cdef Distances room = Distances(&distance[0, 0], distance.shape[0], distance.shape[1], resolution)
    cdef double[::1] result = np.full(cubics.shape[0], INFINITY)
    cdef const double* c
    cdef double t, px, py, dx, dy, speed, bend, gap, least, step, total
    cdef Py_ssize_t k
    with nogil:
        for k in range(cubics.shape[0]):
            c, t, total, least = &cubics[k, 0], 0, 0, 0
            while True:
                px, py = x + t * (c[0] + t * (c[2] + t * c[4])), y + t * (c[1] + t * (c[3] + t * c[5]))
                dx, dy = c[0] + t * (2 * c[2] + t * 3 * c[4]), c[1] + t * (2 * c[3] + t * 3 * c[5])
                speed = sqrt(dx * dx + dy * dy)
                bend = fabs(dx * (2 * c[3] + 6 * t * c[5]) - dy * (2 * c[2] + 6 * t * c[4])) / (speed * speed * speed)
                gap = distance_at(&room, px, py) - (arm + 2) * resolution
                if gap < 5 * fading + resolution:
                    gap = -resolution + outline_distance(
                        &room, &outline[0], outline.shape[0], spacing, px, py, c[6] * dx / speed, c[6] * dy / speed
                    )
                if t == 0:
                    least = max(gap - 1e-4, -resolution / 2)
                if gap > 0:
                    least = 0
                if gap <= least or not bend * radius <= 0.99 or (t == 1 and gap <= 0):
                    break
                if t == 1:
                    result[k] = total
                    break
                # No point of the outline moves further in a step than it has room, if it has any to speak of.
                step = min(max(gap / resolution, spacing) / (speed * (1 + arm * (bend + 0.2 / radius))), 0.125, 1 - t)
                total += exp(-max(gap + resolution / 2, 0) / fading) * speed * step
                t = 1 if step == 1 - t else t + step
    return result.base


cdef struct Heap:
    int32_t* nodes
    int32_t* place    # Of each node in `nodes`, or NEW, or DONE.
    double* keys      # In the order of `nodes`.
    int32_t size


cdef inline void settle(Heap* heap, int32_t at, int32_t node, double key) noexcept nogil:
    heap.nodes[at], heap.keys[at], heap.place[node] = node, key, at


cdef inline void lower(Heap* heap, int32_t node, double key) noexcept nogil:
    cdef int32_t at = heap.place[node]
    if at < 0:
        at, heap.size = heap.size, heap.size + 1
    while at and heap.keys[(at - 1) >> 1] > key:
        settle(heap, at, heap.nodes[(at - 1) >> 1], heap.keys[(at - 1) >> 1])
        at = (at - 1) >> 1
    settle(heap, at, node, key)


cdef inline int32_t pop(Heap* heap) noexcept nogil:
    cdef int32_t first = heap.nodes[0], at = 0, child = 1
    heap.size -= 1
    while child < heap.size:
        child += child + 1 < heap.size and heap.keys[child + 1] < heap.keys[child]
        if heap.keys[child] >= heap.keys[heap.size]:
            break
        settle(heap, at, heap.nodes[child], heap.keys[child])
        at, child = child, 2 * child + 1
    settle(heap, at, heap.nodes[heap.size], heap.keys[heap.size])
    heap.place[first] = DONE
    return first


def cheapest_moves(const int32_t[:, ::1] slots, const Py_ssize_t[:, ::1] cells, const uint32_t[:, ::1] open_moves,
                   const float[:, ::1] danger, const int32_t[:, :, ::1] steps, const double[:, ::1] times,
                   const double[:, ::1] lengths, const int32_t[::1] gears, double stop, double[::1] spent,
                   const double[::1] left, const double[::1] least_left):
    """A* over nodes numbered by cell, heading and gear. Returns the nodes of the way, and the move from each.

    `slots` numbers the `cells` on the lattice, and is -1 elsewhere. A move costs its time, its length times the
    mean danger at its ends, and a `stop` if it changes gear. `spent` is the cost of beginning at each node, and
    is overwritten. `left` is that of ending there, and `least_left` a bound on the cost from each cell to an end.
    """
    cdef uint32_t gear_count = max(gears) + 1, gear
    cdef Py_ssize_t headings = open_moves.shape[1], count = spent.shape[0], state, heading, slot, move, end
    cdef int32_t[::1] nodes = np.empty(count, np.int32), place = np.full(count, NEW, np.int32)
    cdef int32_t[::1] before = np.full(count, -1, np.int32), moves = np.empty(count, np.int32)
    cdef double[::1] keys = np.empty(count)
    cdef Heap heap = Heap(&nodes[0], &place[0], &keys[0], 0)
    cdef int32_t node, other, last = -1
    cdef size_t row, column
    cdef double best = INFINITY, cost, least
    with nogil:
        for node in range(count):
            if spent[node] < INFINITY:
                lower(&heap, node, spent[node] + least_left[node // gear_count // headings])
        while heap.size and heap.keys[0] < best:
            node = pop(&heap)
            if spent[node] + left[node] < best:
                best, last = spent[node] + left[node], node
            state = node // gear_count
            # Where another gear was a whole stop cheaper, this one has nothing to add.
            least = spent[node]
            for gear in range(gear_count):
                least = min(least, spent[gear_count * state + gear])
            if least + stop < spent[node]:
                continue
            slot, heading = <uint32_t>state // <uint32_t>headings, <uint32_t>state % <uint32_t>headings
            for move in range(times.shape[1]):
                row, column = cells[slot, 0] + steps[heading, move, 0], cells[slot, 1] + steps[heading, move, 1]
                if not open_moves[slot, heading] >> move & 1 or row >= slots.shape[0] or column >= slots.shape[1]:
                    continue
                end = slots[row, column]
                if end < 0:
                    continue
                other = (end * headings + steps[heading, move, 2]) * gear_count + gears[move]
                cost = spent[node] + times[heading, move] + stop * (gears[move] != node - gear_count * state)
                cost += lengths[heading, move] * (danger[slot, heading] + danger[end, steps[heading, move, 2]]) / 2
                if cost < spent[other] and place[other] != DONE:
                    spent[other], before[other], moves[other] = cost, node, move
                    lower(&heap, other, cost + least_left[end])
    way = []
    while last >= 0:
        way.append(last)
        last = before[last]
    way.reverse()
    return way, [moves[node] for node in way[1:]]
