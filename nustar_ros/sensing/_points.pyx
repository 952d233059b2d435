# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The work that is done for every point that is remembered. Each is a row of the columns below."""

cimport cython
from libc.math cimport INFINITY, NAN, atan2, cos, fabs, isnan, sin, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

import numpy as np

from nustar_ros.sensing import _rays
from nustar_ros.sensing.model import MOVERS, SENSORS

include "_cells.pxi"


cpdef enum:
    X, Y, Z  # [m] on the map.
    SENSOR, SEEN, MOTION  # Which saw it, when [s], and the reckoning's motion by then.
    PASSES  # How many more readings have to pass it.
    BELIEVED  # Whether another echo bears it out.
    UNMAPPED  # Whether the planner has to be told.
    FACING  # Of glass: the direction [rad] in which it echoes. Otherwise NaN.
    TRACK  # The number of the track that it was on, or 0.
    MOVING  # Whether that track stands in for it at present.
    FLEETING  # Whether it soon expires.
    COLUMNS

cdef int RENEWED = _rays.RENEWED
cdef double NEAR = SENSORS.near, BESIDE = SENSORS.beside, BRIEFLY = SENSORS.fleeting
cdef double SQUARE_ON = cos(SENSORS.square_on), ASLANT = cos(SENSORS.aslant)


cdef inline double squared_distance(const double* point, double x, double y) noexcept nogil:
    return (point[<int> X] - x) ** 2 + (point[<int> Y] - y) ** 2


cdef int check(const double[:, ::1] points) except -1:
    if points.shape[1] != COLUMNS:
        raise ValueError("these are not the rows of a memory")
    return 0


def within(const double[:, ::1] points, double x, double y, double reach):
    """The places (n, 2) [m] of those that are believed, stand, and are within `reach` [m] of a place."""
    check(points)
    result = np.empty((points.shape[0], 2))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t index, found = 0
    with nogil:
        for index in range(points.shape[0]):
            if points[index, BELIEVED] > points[index, MOVING] and squared_distance(&points[index, 0], x, y) <= reach * reach:
                out[found, 0], out[found, 1] = points[index, X], points[index, Y]
                found += 1
    return result[:found]


def move(double[:, ::1] points, double x, double y, double since, shift, bint drop_others):
    """Move those near a place, and seen after the motion was `since`, into the frame in which theirs is `shift`."""
    check(points)
    cdef double along = shift[0], across = shift[1], c = cos(shift[2]), s = sin(shift[2]), old_x, old_y
    cdef Py_ssize_t index
    with nogil:
        for index in range(points.shape[0]):
            if points[index, MOTION] > since and squared_distance(&points[index, 0], x, y) < NEAR * NEAR:
                old_x, old_y = points[index, X], points[index, Y]
                points[index, X], points[index, Y] = c * old_x - s * old_y + along, s * old_x + c * old_y + across
            elif drop_others:
                points[index, PASSES] = 0


def drop_far_walls(double[:, ::1] points, double sensor, double x, double y):
    """Further off, the map stands in for the walls that this sensor saw before. With no height, no view judges them."""
    check(points)
    cdef Py_ssize_t index
    with nogil:
        for index in range(points.shape[0]):
            if points[index, SENSOR] == sensor and points[index, BELIEVED] > points[index, UNMAPPED] + points[index, TRACK]:
                if isnan(points[index, FACING]) and squared_distance(&points[index, 0], x, y) > NEAR * NEAR:
                    points[index, PASSES], points[index, Z] = 0, NAN


def bear_out(double[:, ::1] new, const double[:, ::1] old, double cell):
    """Believe a lone echo if its cell [m], or the next, has an old point. It is thin unless that is on a surface."""
    check(new)
    check(old)
    cdef Py_ssize_t index, lone = 0
    cdef int which
    cdef uint64_t key
    cdef double usual = SENSORS.passes
    for index in range(new.shape[0]):
        lone += not new[index, BELIEVED]
    if not lone:
        return
    cdef Cells wanted = Cells(9 * lone, cell, INFINITY), found = Cells(9 * lone, cell, INFINITY)
    cdef Cells solid = Cells(9 * lone, cell, INFINITY)
    with nogil:
        for index in range(new.shape[0]):
            for which in range(0 if new[index, BELIEVED] else 9):
                wanted.add(wanted.beside(wanted.key(new[index, X], new[index, Y], 0), which))
        for index in range(old.shape[0]):
            key = wanted.key(old[index, X], old[index, Y], 0)
            if wanted.has(key):
                found.add(key)
                if old[index, PASSES] == usual:
                    solid.add(key)
        for index in range(new.shape[0]):
            for which in range(0 if new[index, BELIEVED] else 9):
                key = found.beside(found.key(new[index, X], new[index, Y], 0), which)
                if found.has(key):
                    new[index, BELIEVED], new[index, FLEETING] = 1, 0
                if solid.has(key):
                    new[index, PASSES] = usual


def weigh(double[:, ::1] old, const uint8_t[::1] verdicts, const double[::1] worth, const double[:, ::1] new, cell, sensor):
    """Count a view against the old points. `sensor` is its x, y and how far it marks [m].

    `worth` is that of the beams which pass each. What is on a track never takes the place of what stood, since the track may be a mistake.
    """
    check(old)
    check(new)
    cdef Py_ssize_t index, tracked = 0
    for index in range(new.shape[0]):
        tracked += new[index, TRACK] != 0
    cdef Cells fresh = Cells(new.shape[0], *cell), glass = Cells(new.shape[0], *cell)
    cdef Cells on_tracks = Cells(9 * tracked, MOVERS.least_shift, INFINITY)
    cdef double x = sensor[0], y = sensor[1], marks = max(sensor[2] - 2 * SENSORS.thickness, 0)
    cdef int which, verdict
    cdef double squareness
    cdef double* p
    with nogil:
        for index in range(new.shape[0]):
            if new[index, BELIEVED]:
                fresh.add(fresh.key(new[index, X], new[index, Y], new[index, Z]))
            if not isnan(new[index, FACING]):
                glass.add(glass.key(new[index, X], new[index, Y], new[index, Z]))
            for which in range(9 if new[index, TRACK] else 0):
                on_tracks.add(on_tracks.beside(on_tracks.key(new[index, X], new[index, Y], 0), which))
        for index in range(min(old.shape[0], verdicts.shape[0], worth.shape[0])):
            p, verdict = &old[index, 0], verdicts[index]
            if old[index, PASSES] <= 0 or (verdict == RENEWED and squared_distance(p, x, y) > marks * marks):
                continue
            if not isnan(old[index, FACING]):
                if glass.has(glass.key(p[0], p[1], p[2])):
                    old[index, PASSES] = 0
                squareness = fabs(cos(atan2(p[1] - y, p[0] - x) - old[index, FACING]))
                if squareness < ASLANT and verdict == RENEWED:
                    old[index, PASSES] = 0  # What echoes from the side is solid, and takes its place.
                if squareness < SQUARE_ON:
                    continue
            elif verdict == RENEWED or fresh.has(fresh.key(p[0], p[1], p[2])):
                if old[index, TRACK] or not (tracked and on_tracks.has(on_tracks.key(p[0], p[1], 0))):
                    old[index, PASSES] = 0
            old[index, PASSES] -= worth[index]


def sift(double[:, ::1] points, double x, double y, double radius, double now, double lifetime):
    """Move those that are neither cleared nor expired to the front. Returns their distances [m] from the robot."""
    check(points)
    result = np.empty(points.shape[0])
    cdef double[::1] distances = result
    cdef Py_ssize_t index, kept = 0
    cdef bint beside
    with nogil:
        for index in range(points.shape[0]):
            distances[kept] = sqrt(squared_distance(&points[index, 0], x, y))
            beside = points[index, BELIEVED] and distances[kept] < radius + BESIDE
            if points[index, PASSES] > 1e-6 and (beside or now - points[index, SEEN] <= (BRIEFLY if points[index, FLEETING] else lifetime)):
                if kept < index:
                    memcpy(&points[kept, 0], &points[index, 0], COLUMNS * sizeof(double))
                kept += 1
    return result[:kept]
