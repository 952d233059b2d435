# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The work that is done for every sample of a view: laying it over the map, at one pose or at very many."""

cimport cython
from libc.math cimport INFINITY, NAN, cos, exp, fabs, isnan, sin, sqrt
from libc.stdint cimport uint8_t

import numpy as np

# What a pixel is. One that is solid and not unknown is a wall that somebody has seen or drawn.
cpdef enum:
    FREE = 0, SOLID = 1, UNKNOWN = 2

# What the map makes of an echo. It is on a wall; on a wall behind another; on free floor; behind a wall, and on none;
# or where the map knows nothing.
cpdef enum:
    ON_WALL, ON_HIDDEN_WALL, UNMAPPED, BEHIND_WALL, UNCHARTED

cdef double STRAIGHT = 0.025  # m: the echoes of a flat surface scatter by less than this
cdef double WALL_REACH = 0.45  # m: how far from a sample its wall is looked for
cdef double THICKEST = 0.15  # m: SLAM smears a wall no wider, so the rest of a thicker one is really there
cdef double NEAR = 0.1  # m: an echo this near to a wall is on it
cdef double NEAR_GROWTH = 0.015  # m more for each metre of range
cdef double FADE = 0.15  # m: in the search, an echo counts as a whole miss this far beyond its tolerance
cdef int DEEPEST = 8  # times that a box may be halved


cdef inline double length(double complex z) noexcept nogil:
    return sqrt(z.real * z.real + z.imag * z.imag)


cdef inline double complex heading(double yaw) noexcept nogil:
    return cos(yaw) + 1j * sin(yaw)


def sampled(const double complex[:] outline, double complex sensor, double spacing):
    """A row for every `spacing` [m] of surface: its middle, its normal away from the sensor or 0, and the sensor."""
    result = np.empty((outline.shape[0], 3), np.complex128)
    cdef double complex[:, ::1] out = result
    cdef Py_ssize_t count = outline.shape[0], found = 0, first = 0, end, low, high, index
    cdef double complex middle, offset, squares, normal
    cdef double spread
    with nogil:
        while first < count:
            end = first + 1
            while end < count and length(outline[end] - outline[first]) < spacing:
                end += 1
            middle = 0
            for index in range(first, end):
                middle += outline[index] / (end - first)
            # The direction is taken from twice as long a stretch, since noise turns a short one.
            low, high = first, end
            while low > 0 and length(outline[low - 1] - middle) < spacing:
                low -= 1
            while high < count and length(outline[high] - middle) < spacing:
                high += 1
            squares = spread = 0
            for index in range(low, high):
                offset = outline[index] - middle
                squares += offset * offset / (high - low)
                spread += length(offset) ** 2 / (high - low)
            normal = 0
            if length(outline[high - 1] - outline[low]) > 0.8 * spacing and spread - length(squares) < 2 * STRAIGHT**2:
                # The square root of `squares` lies along the surface.
                normal = 1j * (squares + length(squares)) if squares.real > 0 else squares - length(squares)
                normal = normal / length(normal)
                if ((middle - sensor) * normal.conjugate()).real < 0:
                    normal = -normal
            out[found, 0], out[found, 1], out[found, 2] = middle, normal, sensor
            found, first = found + 1, end
    return result[:found]


cdef struct Box:
    # Poses within `half` [m] either way of a place, and within `swing` [rad] of a yaw. The best has these misses.
    double complex place
    double yaw, half, swing, misses


@cython.final
cdef class Window:
    """A piece of the map. Places are x + iy [m] in the map's frame, and samples are in the robot's.

    Args:
        kinds: What each pixel is. All beyond them is solid and unknown.
        distances: From each pixel to the nearest face of what is solid [m], up to `furthest`.
        corner: Where the first pixel begins.
        to_pixels: The factor that turns a step on the map into column + i row.
    """

    cdef const uint8_t[:, ::1] kinds
    cdef const float[:, ::1] distances
    cdef double complex corner, to_pixels
    cdef double furthest, resolution

    def __init__(self, kinds, distances, double furthest, double complex corner, double complex to_pixels):
        self.kinds, self.distances, self.furthest = kinds, distances, furthest
        self.corner, self.to_pixels, self.resolution = corner, to_pixels, 1 / length(to_pixels)

    cdef inline int kind(self, double complex pixel) noexcept nogil:
        if 0 <= pixel.real < self.kinds.shape[1] and 0 <= pixel.imag < self.kinds.shape[0]:
            return self.kinds[<Py_ssize_t>pixel.imag, <Py_ssize_t>pixel.real]
        return SOLID | UNKNOWN

    cdef inline double distance(self, double complex pixel) noexcept nogil:
        if 0 <= pixel.real < self.kinds.shape[1] and 0 <= pixel.imag < self.kinds.shape[0]:
            return self.distances[<Py_ssize_t>pixel.imag, <Py_ssize_t>pixel.real]
        return self.furthest

    def clear_of_walls(self, const double complex[::1] places, const double[::1] margins, double complex slide):
        """Whether each place is further than its margin [m] from all that is solid, however it slides either way."""
        result = np.ones(places.shape[0], np.uint8)
        cdef uint8_t[::1] out = result
        cdef Py_ssize_t index
        cdef int part, parts = 2 if slide != 0 else 0
        cdef double complex pixel
        with nogil:
            for index in range(places.shape[0]):
                for part in range(-parts, parts + 1):
                    pixel = (places[index] + slide * (0.5 * part) - self.corner) * self.to_pixels
                    if self.kind(pixel) & SOLID or self.distance(pixel) <= margins[index] + 0.71 * self.resolution:
                        out[index] = False
        return result.view(bool)

    def verdicts(self, const double complex[:, ::1] samples, double complex place, double yaw):
        """What the map makes of each sample, for a robot at that place and yaw."""
        result = np.empty(samples.shape[0], np.uint8)
        cdef uint8_t[::1] out = result
        cdef double complex turn = heading(yaw) * self.to_pixels, robot = (place - self.corner) * self.to_pixels
        cdef Py_ssize_t index
        with nogil:
            for index in range(samples.shape[0]):
                out[index] = self.verdict(robot + samples[index, 2] * turn, robot + samples[index, 0] * turn)
        return result

    cdef int verdict(self, double complex sensor, double complex echo) noexcept nogil:
        """A ray has gone through a wall if it got clear of it again. One that grazes a wall has not."""
        cdef double span = length(echo - sensor) * self.resolution, gone = 0, room
        cdef double margin = NEAR + NEAR_GROWTH * span + self.resolution / 2
        cdef double complex pixel, step = (echo - sensor) / max(span, 1e-9)
        cdef bint entered = False, passed = False
        while gone < span and not passed:
            pixel = sensor + gone * step
            room = self.distance(pixel)
            entered |= self.kind(pixel) == SOLID
            passed = entered and room > margin
            gone += max(room - 1.5 * self.resolution, self.resolution / 2)
        if self.distance(echo) <= margin:
            return ON_HIDDEN_WALL if passed else ON_WALL
        return BEHIND_WALL if entered else UNCHARTED if self.kind(echo) & UNKNOWN else UNMAPPED

    def pull(self, const double complex[:, ::1] samples, double complex place, double yaw, double depth, double scale):
        """The least-squares problem of laying the flat samples on their walls. Gaps far over `scale` [m] count little.

        An echo belongs `depth` of the way from its wall's face to the middle. Returns the weighted sums of products
        of five terms: a gap's slopes by x, y, yaw and depth, and the gap. With them, how many samples lie on walls.
        """
        result = np.zeros((5, 5))
        cdef double[:, ::1] sums = result
        cdef double complex turn = heading(yaw), robot = (place - self.corner) * self.to_pixels, normal, pixel, along
        cdef double[5] terms
        cdef double gap, half, weight, fitting = 0
        cdef Py_ssize_t index, row, column
        with nogil:
            for index in range(samples.shape[0]):
                normal = samples[index, 1] * turn
                pixel, along = robot + samples[index, 0] * turn * self.to_pixels, normal * self.to_pixels
                gap = self.gap(pixel, along) if normal != 0 else NAN
                if isnan(gap):
                    continue
                half = self.thickness(pixel + gap * along, along) / 2
                gap += depth * half
                terms[0], terms[1], terms[3], terms[4] = normal.real, normal.imag, -half, gap
                terms[2] = (samples[index, 0].conjugate() * samples[index, 1]).imag
                weight = 1 / (1 + (gap / scale) ** 2) ** 2
                fitting += exp(-((gap / scale) ** 2) / 2)
                for row in range(5):
                    for column in range(5):
                        sums[row, column] += weight * terms[row] * terms[column]
        return result, fitting

    cdef double gap(self, double complex pixel, double complex along) noexcept nogil:
        """How far [m] on the nearest face lies that looks back at the sample, or NaN. A wall's far face is not one."""
        cdef double step = self.resolution / 4, gone = step
        cdef bint ahead = self.kind(pixel) & SOLID, behind = ahead, solid
        while gone < WALL_REACH + self.resolution:
            solid = self.kind(pixel + gone * along) & SOLID
            if solid and not ahead:
                return gone - step / 2
            ahead, solid = solid, self.kind(pixel - gone * along) & SOLID
            if behind and not solid:
                return step / 2 - gone
            behind, gone = solid, gone + step
        return NAN

    cdef double thickness(self, double complex face, double complex along) noexcept nogil:
        cdef double step = self.resolution / 4, gone = 0
        while gone < max(THICKEST, self.resolution) and self.kind(face + (gone + step / 2) * along) == SOLID:
            gone += step
        return gone

    def search(
        self,
        const double complex[::1] points,
        const double complex[::1] places,
        const double[::1] yaws,
        double half,
        double swing,
        double most,
        double slack,
    ):
        """Rows of x, y, yaw and misses: the best pose on free floor in each box round one of the places and yaws.

        A box is left out if over `most` of the points miss the walls, or `slack` more than in a box before it.
        """
        cdef double[::1] ranges = np.abs(points)
        cdef double complex[:, ::1] turned = np.outer(np.exp(1j * np.asarray(yaws)) * self.to_pixels, points)
        cdef double complex[:, ::1] spare = np.empty((DEEPEST, points.shape[0]), np.complex128)
        cdef Py_ssize_t index, turn
        cdef double complex pixel
        cdef Box best, box
        found = []
        with nogil:
            for index in range(places.shape[0]):
                pixel = (places[index] - self.corner) * self.to_pixels
                if self.kind(pixel) != FREE and self.distance(pixel) > half:
                    continue
                for turn in range(yaws.shape[0]):
                    best.misses, best.half, box = most, INFINITY, Box(places[index], yaws[turn], half, swing, 0)
                    self.descend(box, &turned[turn, 0], &ranges[0], ranges.shape[0], &spare[0, 0], &best)
                    if best.half < INFINITY:
                        most = min(most, best.misses + slack)
                        with gil:
                            found.append((best.place.real, best.place.imag, best.yaw, best.misses))
        return np.array(found).reshape(-1, 4)

    cdef void descend(
        self, Box box, double complex* points, double* ranges, Py_ssize_t count, double complex* spare, Box* best
    ) noexcept nogil:
        """Branch and bound. No pose of a box brings a point nearer to a wall than the box is wide at that range."""
        cdef double complex robot = (box.place - self.corner) * self.to_pixels, turn
        cdef double tolerance = 1.4 * box.half + self.resolution / 2, missed = 0, most = best.misses * FADE, excess
        cdef Py_ssize_t index
        cdef int side, corner
        for index in range(count):
            excess = self.distance(robot + points[index]) - tolerance - box.swing * ranges[index]
            # It is cut to between 0 and FADE without a branch, which could not be predicted.
            missed += (fabs(excess) - fabs(excess - FADE) + FADE) / 2
            if missed >= most:
                return
        if 2 * box.half <= NEAR:
            if self.kind(robot) == FREE:
                best[0] = Box(box.place, box.yaw, box.half, box.swing, missed / FADE)
            return
        cdef Box part = Box(0, 0, box.half / 2, box.swing / 2, 0)
        for side in range(-1, 2, 2):
            part.yaw, turn = box.yaw + side * part.swing, heading(side * part.swing)
            for index in range(count):
                spare[index] = points[index] * turn
            for corner in range(4):
                part.place = box.place + part.half * ((corner % 2 * 2 - 1) + 1j * (corner // 2 * 2 - 1))
                self.descend(part, spare, ranges, count, spare + count, best)
