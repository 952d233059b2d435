# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The corridor round a line: how far a body can move to each side, and the solve that moves the line in it."""

from libc.math cimport INFINITY, cos, fabs, floor, sin, sqrt

import numpy as np

from nustar_ros.maps._pixels cimport Distances, distance_at, outline_distance

# How many pixels of a disc's way are looked at in one go.
cdef double LOOK = 4


def side_room(
    const float[:, ::1] distance,
    double resolution,
    double radius,
    const double[:, :] points,
    const double[:, :] lefts,
    double reach,
):
    """How far [m] a disc at each point can move along its unit vector in `lefts`, and against it: (2, n).

    Points are continuous (column, row). Wall pixels are full squares. The result is at most `reach` [m], and is
    negative where the disc overlaps a wall on that side.
    """
    cdef Distances room = Distances(&distance[0, 0], distance.shape[0], distance.shape[1], resolution)
    result = np.full((2, points.shape[0]), reach / resolution)
    cdef double[:, ::1] found = result
    cdef double r = radius / resolution, far = reach / resolution, x, y, u, v, moved, free
    cdef Py_ssize_t k, side
    with nogil:
        for k in range(points.shape[0]):
            x, y = points[k, 0], points[k, 1]
            for side in range(2):
                u, v, moved = lefts[k, 0] * (1 - 2 * side), lefts[k, 1] * (1 - 2 * side), 0
                # The distances say how far it can surely go. Only where that is no way are the pixels looked at.
                while moved < found[side, k]:
                    free = distance_at(&room, x + moved * u, y + moved * v) / resolution - r - 1.5
                    if free < 1:
                        free = LOOK
                        found[side, k] = first_wall(&room, x, y, u, v, r, moved, found[side, k], side)
                    moved += free
    return result * resolution


cdef inline double first_wall(
    Distances* room, double x, double y, double u, double v, double r, double moved, double least, bint right
) noexcept nogil:
    """The least of `least` and how far the disc moves to each wall pixel round the next bit of its way."""
    cdef double middle = moved + LOOK / 2, wide = r + LOOK / 2 * fabs(u), high = r + LOOK / 2 * fabs(v)
    cdef double across = x + middle * u, down = y + middle * v, row, column, gap, ahead
    cdef double pixels_a_metre = 1 / room.resolution
    # One pixel beyond the map stands for all that is outside.
    row = max(floor(down - high), -1) + 0.5
    while row < min(down + high + 0.5, room.rows + 1):
        column = max(floor(across - wide), -1) + 0.5
        while column < min(across + wide + 0.5, room.columns + 1):
            gap = distance_at(room, column, row) * pixels_a_metre
            if gap == 0 and fabs((column - x) * v - (row - y) * u) < r + 0.71:
                ahead = (column - x) * u + (row - y) * v
                if (ahead > 0 or (ahead == 0 and not right)) and ahead - r - 0.71 < least:
                    least = min(least, to_square(column - x, row - y, u, v, r))
            column += max(1, <Py_ssize_t>gap)
        row += 1
    return least


cdef inline double to_square(double x, double y, double u, double v, double radius) noexcept nogil:
    """How far a disc at the origin moves along (u, v) until it meets the unit square round (x, y)."""
    cdef double first = min(to_face(x, y, u, v, radius), to_face(y, x, v, u, radius)), dx, dy, beside
    cdef int corner
    for corner in range(4):
        dx, dy = x + corner % 2 - 0.5, y + corner // 2 - 0.5
        beside = dx * v - dy * u
        if fabs(beside) < radius:
            first = min(first, dx * u + dy * v - sqrt(radius * radius - beside * beside))
    return first


cdef inline double to_face(double x, double y, double u, double v, double radius) noexcept nogil:
    """The same for the one of its two faces across the first axis that the disc comes at."""
    if u == 0:
        return INFINITY
    cdef double way = x / u - (0.5 + radius) / fabs(u)
    return way if fabs(way * v - y) <= 0.5 else INFINITY


def outline_room(const float[:, ::1] distance, double resolution, const double[::1] outline, double spacing,
                 const double[:, :] points, const double[:] yaw, const double[:, :] lefts, double reach):
    """As `side_room`, for an outline at each pose. Its points, in pixels, are `spacing` apart."""
    cdef Distances room = Distances(&distance[0, 0], distance.shape[0], distance.shape[1], resolution)
    cdef double[:, ::1] found = np.full((2, points.shape[0]), reach)
    cdef double along, across, corner, standing, before, after, moved, step, u, v
    cdef Py_ssize_t k, side
    with nogil:
        for k in range(points.shape[0]):
            along, across = cos(yaw[k]), sin(yaw[k])
            # Wall pixels are squares. Seen on a slant, a corner is nearer than half a pixel before the centre.
            corner = resolution * (fabs(along) + fabs(across)) / 2
            standing = -corner + outline_distance(
                &room, &outline[0], outline.shape[0], spacing, points[k, 0], points[k, 1], along, across
            )
            for side in range(2 if standing < reach else 0):
                u, v = lefts[k, 0] * (1 - 2 * side) / resolution, lefts[k, 1] * (1 - 2 * side) / resolution
                before, moved = standing, 0
                while moved < reach:
                    # A little more than the gap, so that it is crossed and not only neared.
                    step = min(max(before, 0.0) + resolution / 4, reach - moved)
                    after = -corner + outline_distance(
                        &room, &outline[0], outline.shape[0], spacing,
                        points[k, 0] + (moved + step) * u, points[k, 1] + (moved + step) * v, along, across,
                    )
                    if after <= 0 and after < before:
                        found[side, k] = moved + (step * before / (before - after) if before > 0 else before)
                        break
                    before, moved = after, reach if step == reach - moved else moved + step
    return found.base


cdef inline double looked_up(const double[::1] table, double lowest, double density, double score) noexcept nogil:
    """Of a table with `density` entries a unit from `lowest` on, held at its ends."""
    cdef double place = min(max((score - lowest) * density, 0.0), table.shape[0] - 1.000001)
    cdef Py_ssize_t index = <Py_ssize_t>place
    return table[index] + (place - index) * (table[index + 1] - table[index])


def cheapest_levels(const double[:, ::1] margins, const double[:, :] spreads, const double[:, :] weights,
                    const double[::1] delays, const double[::1] scores, const double[::1] hazard):
    """At each point, the row of `spreads` and `weights` (levels, n) with the least risk plus delay."""
    cdef Py_ssize_t[::1] chosen = np.zeros(margins.shape[1], dtype=np.intp)
    cdef double density = 1 / (scores[1] - scores[0]), least, cost
    cdef Py_ssize_t k, level
    for k in range(margins.shape[1]):
        least = INFINITY
        for level in range(delays.shape[0]):
            if delays[level] < least:
                cost = looked_up(hazard, scores[0], density, margins[0, k] / spreads[level, k])
                cost += looked_up(hazard, scores[0], density, margins[1, k] / spreads[level, k])
                cost = weights[level, k] * cost + delays[level]
                if cost < least:
                    least, chosen[k] = cost, level
    return chosen.base


def wall_forces(const double[:, :, ::1] margins, const double[:, ::1] spreads, const double[:, ::1] weights,
                const double[::1] shifts, const double[::1] scores, const double[::1] push, const double[::1] stiffness):
    """The first and second derivatives of the walls' risk by a shift to the left, at these shifts.

    The walls have `margins` (errors, sides, n), and `spreads` and `weights` (errors, n).
    """
    cdef double[:, ::1] found = np.zeros((2, shifts.shape[0]))
    cdef double density = 1 / (scores[1] - scores[0]), sign, score, scale
    cdef Py_ssize_t k, error, side
    with nogil:
        for error in range(margins.shape[0]):
            for k in range(shifts.shape[0]):
                scale = 1 / spreads[error, k]
                for side in range(2):
                    sign = 1 - 2 * side
                    score = (margins[error, side, k] - sign * shifts[k]) * scale
                    found[0, k] += sign * weights[error, k] * scale * looked_up(push, scores[0], density, score)
                    found[1, k] += weights[error, k] * scale * scale * looked_up(stiffness, scores[0], density, score)
    return found.base


def solve_five_diagonals(
    const double[::1] diagonal, const double[::1] first, const double[::1] second, const double[::1] right
):
    """Solve a positive definite system by LDLᵀ. `first` and `second` are what each row has right of its diagonal.

    SciPy has this, but would add 27 MB to the planner's process, which needs no other part of it for most routes.
    """
    cdef Py_ssize_t size = diagonal.shape[0], k
    # Two places of padding at each end spare the loops their special cases.
    result = np.zeros(size + 4)
    cdef double[::1] x = result, pivot = np.ones(size + 4), one = np.zeros(size + 4), two = np.zeros(size + 4)
    with nogil:
        for k in range(2, size + 2):
            pivot[k] = diagonal[k - 2] - one[k - 1] ** 2 * pivot[k - 1] - two[k - 2] ** 2 * pivot[k - 2]
            one[k] = (first[k - 2] - two[k - 1] * one[k - 1] * pivot[k - 1]) / pivot[k]
            two[k] = second[k - 2] / pivot[k]
            x[k] = right[k - 2] - one[k - 1] * x[k - 1] - two[k - 2] * x[k - 2]
        for k in range(size + 1, 1, -1):
            x[k] = x[k] / pivot[k] - one[k] * x[k + 1] - two[k] * x[k + 2]
    return result[2 : size + 2]
