# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Lays points over the outline of another view. Each is x + iy [m], in the robot's frame at its own view."""

cimport cython
from libc.math cimport cos, fabs, sin, sqrt

import numpy as np

from nustar_ros.sensing.model import MOVERS, SENSORS

# The outline is searched in runs of this many points, and a run that is too far off is skipped whole.
cdef enum:
    RUN = 16, ROUNDS = 6

cdef double JOINED = 5 * SENSORS.spacing  # m. Neighbours that are further apart are not on one surface.
cdef double THICKNESS = SENSORS.thickness
cdef double FURTHEST = MOVERS.stride
cdef double MOST_SPREADS = 2.5


cdef struct Way:
    double x, y, squared


@cython.final
cdef class Outline:
    cdef const double[:, ::1] points
    cdef double[::1] radii
    cdef Py_ssize_t last_run

    def __init__(self, points):
        self.points = np.ascontiguousarray(points, np.complex128).view(np.float64).reshape(-1, 2)
        self.radii = np.zeros((len(points) + RUN - 1) // RUN)
        cdef Py_ssize_t each, run
        with nogil:
            for each in range(self.points.shape[0]):
                run = each // RUN
                self.radii[run] = max(self.radii[run], sqrt(self.squared_to(run * RUN, self.points[each, 0], self.points[each, 1])) + JOINED)

    cdef inline double squared_to(self, Py_ssize_t each, double x, double y) noexcept nogil:
        return (self.points[each, 0] - x) ** 2 + (self.points[each, 1] - y) ** 2

    cdef Way way_from(self, double x, double y, double reach) noexcept nogil:
        """To the nearest surface, if that is within `reach` [m]. The search begins where the last one ended."""
        cdef Py_ssize_t count = self.points.shape[0], runs = self.radii.shape[0], first = self.last_run, step, run, each, later
        cdef Way best = Way(0, 0, reach * reach)
        cdef double dx, dy, ex, ey, share
        for step in range(runs):
            run = first + step - (runs if first + step >= runs else 0)
            if self.squared_to(run * RUN, x, y) > (reach + self.radii[run]) ** 2:
                continue
            for each in range(run * RUN, min((run + 1) * RUN, count)):
                dx, dy, later = self.points[each, 0] - x, self.points[each, 1] - y, min(each + 1, count - 1)
                ex, ey = self.points[later, 0] - self.points[each, 0], self.points[later, 1] - self.points[each, 1]
                if dx * ex + dy * ey < 0 and ex * ex + ey * ey < JOINED * JOINED:
                    share = min(-(dx * ex + dy * ey) / (ex * ex + ey * ey), 1)
                    dx, dy = dx + share * ex, dy + share * ey
                if dx * dx + dy * dy < best.squared:
                    best, self.last_run = Way(dx, dy, dx * dx + dy * dy), run
            reach = sqrt(best.squared)
        return best

    def fits(self, const double complex[::1] points, const double[:, ::1] poses, double reach):
        """How well the points fit from each pose: from 1 if all are on the outline, to 0 if none is within `reach` [m]."""
        result = np.ones(poses.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t pose, index
        cdef double c, s, x, y
        with nogil:
            for pose in range(poses.shape[0]):
                c, s = cos(poses[pose, 2]), sin(poses[pose, 2])
                for index in range(points.shape[0]):
                    x = poses[pose, 0] + c * points[index].real - s * points[index].imag
                    y = poses[pose, 1] + s * points[index].real + c * points[index].imag
                    out[pose] -= sqrt(self.way_from(x, y, reach).squared) / reach / points.shape[0]
        return result

    def laid_over(self, const double complex[::1] points, guess, double spread):
        """The pose near `guess`, which errs by `spread` [m, rad], from which the points fit best; and the share that do."""
        cdef double start[3]
        cdef double change[3]
        cdef double sums[3][4]
        cdef double slopes[3]
        cdef double c, s, x, y, gap, scale, weight, largest
        cdef Py_ssize_t index, fitting = 0
        cdef int attempt, row, column
        cdef Way way
        start[0], start[1], start[2] = guess
        change[0] = change[1] = change[2] = 0
        with nogil:
            for attempt in range(ROUNDS):
                for row in range(3):
                    for column in range(3):
                        sums[row][column] = (row == column) / spread**2
                    sums[row][3] = -change[row] / spread**2
                c, s, fitting = cos(start[2] + change[2]), sin(start[2] + change[2]), 0
                for index in range(points.shape[0]):
                    x, y = c * points[index].real - s * points[index].imag, s * points[index].real + c * points[index].imag
                    way = self.way_from(x + start[0] + change[0], y + start[1] + change[1], FURTHEST)
                    gap = sqrt(way.squared) + 1e-9
                    fitting += gap < 1.3 * THICKNESS
                    slopes[0], slopes[1], slopes[2] = way.x / gap, way.y / gap, (x * way.y - y * way.x) / gap
                    scale = THICKNESS / 2 + spread * sqrt(x * x + y * y) / (1 << attempt)
                    # Neighbours err alike, so each counts as if it erred by a surface's whole thickness.
                    weight = 1 / (THICKNESS * (1 + (gap / scale) ** 2)) ** 2
                    for row in range(3):
                        for column in range(3):
                            sums[row][column] += weight * slopes[row] * slopes[column]
                        sums[row][3] += weight * slopes[row] * gap
                solve(sums)
                largest = 0
                for row in range(3):
                    change[row] = min(max(change[row] + sums[row][3], -MOST_SPREADS * spread), MOST_SPREADS * spread)
                    largest = max(largest, fabs(sums[row][3]))
                if largest < 0.002:
                    break
        return (start[0] + change[0], start[1] + change[1], start[2] + change[2]), fitting / max(points.shape[0], 1.0)


cdef void solve(double[3][4] rows) noexcept nogil:
    """Gauss-Jordan elimination of a positive definite system. The last column becomes the solution."""
    cdef int pivot, row, column
    for pivot in range(3):
        for column in range(3, pivot - 1, -1):
            rows[pivot][column] /= rows[pivot][pivot]
            for row in range(3):
                if row != pivot:
                    rows[row][column] -= rows[row][pivot] * rows[pivot][column]
