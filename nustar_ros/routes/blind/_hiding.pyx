# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Finds where people may hide, by casting rays over a map of distances. All lengths are in pixels, unless marked.

Where one ray is much longer than the next, a shadow begins. A person is slid along its edge to the first place where
they fit and are out of sight. It counts if they can walk out from there.
"""

from libc.math cimport M_PI, cos, sin, sqrt

import numpy as np

from nustar_ros.maps._pixels cimport Distances, distance_at, smooth_distance

from nustar_ros.routes.blind.person import HIDDEN

cdef enum:
    RAYS = 128
    HALVINGS = 3  # Of the angle between two rays, to find a shadow's edge
    MOST_PLACES = 12  # For one eye
    LONGEST_WALK = 60  # Strides

cdef double STRIDE = 0.05  # m
cdef double SWERVE = 0.25  # rad, by which a walker tries other directions
cdef int SWERVES = 5
cdef double BETWEEN_RAYS = 2 * M_PI / RAYS


cdef struct Person:  # See `person.py`.
    double radius, speed, unnoticed, least_cover, harmless


cdef Person person = vars(HIDDEN)
cdef double complex WAYS[RAYS]
cdef double complex TURNS[HALVINGS]
WAYS = np.exp(1j * BETWEEN_RAYS * np.arange(RAYS)).tolist()
TURNS = np.exp(1j * BETWEEN_RAYS / 2 ** np.arange(1, HALVINGS + 1)).tolist()


cdef struct Sight:
    Distances room
    double complex eye
    double reach
    double ranges[RAYS]


cdef struct Edge:
    double complex way  # Along it, of length 1
    double complex aside  # Into the shadow
    double near, far  # The ranges of the corner, and of what is seen past it


def hiding_places(const float[:, ::1] distances, double resolution, const double[:, ::1] eyes, double reach):
    """Rows of an eye's index, a place within `reach` [m] where someone's centre may be, and the corner that hides it."""
    cdef Sight sight
    cdef Edge edge
    cdef double complex place, corner
    cdef Py_ssize_t index, found = 0, first
    cdef int ray, side
    sight.room, sight.reach = Distances(&distances[0, 0], distances.shape[0], distances.shape[1], resolution), reach / resolution
    result = np.empty((eyes.shape[0] * MOST_PLACES, 5))
    cdef double[:, ::1] out = result
    with nogil:
        for index in range(eyes.shape[0]):
            sight.eye, first = eyes[index, 0] + 1j * eyes[index, 1], found
            for ray in range(RAYS):
                sight.ranges[ray] = cast(&sight, WAYS[ray])
            for ray in range(RAYS):
                for side in range(-1, 2, 2):
                    if sight.ranges[ray] - sight.ranges[(ray + side + RAYS) % RAYS] < person.radius / resolution:
                        continue
                    edge = edge_beside(&sight, ray, side)
                    if not (hides(&sight, &edge, ray, side, &place) and walks_out(&sight, place, edge.near)):
                        continue
                    corner = sight.eye + edge.near * edge.way
                    found = keep(out, first, found, index, sight.eye, place, corner)
    return result[:found].copy()


def safe_levels(const double complex[::1] places, const double[:, :, ::1] stops, double radius):
    """How many of the `stops` are harmless in a row, to someone at each place [m] ahead of the robot and to its left.

    A stop is rows of a time [s], a distance [m] and a speed [m/s]. `radius` [m] is the robot's.
    """
    result = np.zeros(places.shape[0], np.intp)
    cdef Py_ssize_t[::1] out = result
    cdef Py_ssize_t index
    with nogil:
        for index in range(places.shape[0]):
            while out[index] < stops.shape[0] and is_harmless(stops, out[index], places[index], radius):
                out[index] += 1
    return result


cdef inline bint is_harmless(const double[:, :, ::1] stops, Py_ssize_t level, double complex place, double radius) noexcept nogil:
    cdef Py_ssize_t row
    for row in range(stops.shape[1]):
        if person.speed * stops[level, row, 0] > way_to_front(
            place.real - stops[level, row, 1], place.imag, radius + person.radius, min(person.harmless / stops[level, row, 2], 1)
        ):
            return False
    return True


cdef inline double length(double complex z) noexcept nogil:
    return sqrt(z.real * z.real + z.imag * z.imag)


cdef inline double cast(Sight* sight, double complex way) noexcept nogil:
    """The range of the first wall in a direction, or the reach."""
    cdef double gone = 0, free, pixels = 1 / sight.room.resolution
    while gone < sight.reach:
        free = distance_at(&sight.room, sight.eye.real + gone * way.real, sight.eye.imag + gone * way.imag)
        if free == 0:
            return gone
        gone += max(free * pixels - 1, 0.5)
    return sight.reach


cdef inline double spare(Sight* sight, double complex place) noexcept nogil:
    """The room [m] round a person there."""
    return smooth_distance(&sight.room, place.real, place.imag) - sight.room.resolution / 2 - person.radius


cdef inline Edge edge_beside(Sight* sight, int ray, int side) noexcept nogil:
    """Of the shadow that begins between a ray and the next to that side."""
    cdef Edge edge = Edge(WAYS[ray], 0, sight.ranges[(ray + side + RAYS) % RAYS], sight.ranges[ray])
    cdef double complex way
    cdef double middle
    cdef int halving
    for halving in range(HALVINGS):
        way = edge.way * (TURNS[halving].real + 1j * side * TURNS[halving].imag)
        middle = cast(sight, way)
        if middle - edge.near > edge.far - middle:
            edge.way, edge.far = way, middle
        else:
            edge.near = middle
    edge.aside = edge.way * 1j * side
    return edge


cdef inline bint hides(Sight* sight, const Edge* edge, int ray, int side, double complex* place) noexcept nogil:
    """Whether a person fits in the shadow. Their disc reaches over its edge, so they are on this side of any wall."""
    cdef double resolution = sight.room.resolution, along = edge.near, room
    while along < edge.far:
        place[0] = sight.eye + along * edge.way + (person.radius - person.unnoticed) / resolution * edge.aside
        room = spare(sight, place[0])
        if room >= 0 and is_covered(sight, edge, ray, side, along):
            return True
        along += max(-room, STRIDE / 2) / resolution
    return False


cdef inline bint is_covered(Sight* sight, const Edge* edge, int ray, int side, double along) noexcept nogil:
    """Whether the rays end before someone at that range, and on something that is wide enough to count as cover."""
    cdef double cover = person.least_cover / sight.room.resolution
    cdef double width = 2 * (person.radius - person.unnoticed) / sight.room.resolution / along
    cdef double complex corner = sight.eye + edge.near * edge.way, last = corner, end
    cdef int other, index
    for other in range(1, <int> min(max(width, cover / edge.near) / BETWEEN_RAYS + 1.5, RAYS / 4.0)):
        index = (ray + side * other + RAYS) % RAYS
        end = sight.eye + sight.ranges[index] * WAYS[index]
        if sight.ranges[index] > along:
            # From a doorway the rays graze the wall, and end on it ever further off.
            if other < width / BETWEEN_RAYS + 0.5 or spare(sight, (last + end) / 2) > STRIDE - person.radius:
                return False
            if length(end - corner) >= cover:
                return True
        last = end
    return True


cdef inline bint walks_out(Sight* sight, double complex place, double corner) noexcept nogil:
    """Whether someone gets from there towards the eye, past the range of the corner. A slit lets only the view through."""
    cdef double resolution = sight.room.resolution, away, turn
    cdef double complex step
    cdef int swerve
    for _ in range(LONGEST_WALK):
        away = length(sight.eye - place)
        if away < max(corner - person.radius / resolution, person.radius / resolution):
            # They may have slid along the back of a wall.
            return cast(sight, (place - sight.eye) / max(away, 1e-9)) >= away
        for swerve in range(1, 2 * SWERVES + 2):
            turn = SWERVE * (swerve // 2) * (1 if swerve % 2 else -1)
            step = (sight.eye - place) * (STRIDE / resolution / away) * (cos(turn) + 1j * sin(turn))
            if spare(sight, place + step) >= 0:
                place = place + step
                break
        else:
            return False
    return False


cdef inline Py_ssize_t keep(
    double[:, ::1] out, Py_ssize_t first, Py_ssize_t end, Py_ssize_t index,
    double complex eye, double complex place, double complex corner,
) noexcept nogil:
    """Add a row to an eye's, or put it in place of the furthest if they are too many. Returns where they now end."""
    cdef Py_ssize_t row = end, other
    cdef double furthest = length(place - eye), away
    if end - first == MOST_PLACES:
        for other in range(first, end):
            away = length(out[other, 1] + 1j * out[other, 2] - eye)
            if away > furthest:
                row, furthest = other, away
        if row == end:
            return end
    out[row, 0], out[row, 1], out[row, 2], out[row, 3], out[row, 4] = index, place.real, place.imag, corner.real, corner.imag
    return max(end, row + 1)
