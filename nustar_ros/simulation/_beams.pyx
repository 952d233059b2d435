# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Follows rays from pixel to pixel until they meet a wall."""

from libc.math cimport INFINITY, cos, fabs, sin

import numpy as np


def to_walls(
    const signed char[:, :] values, int least_wall, bint unknown_is_wall, const double[:, ::1] rays,
    double reach, double resolution, double roughness,
):
    """The length [m] of each ray, or inf beyond `reach` [m]. Outside the map, all is wall.

    A ray is a row of a continuous column, row and bearing [rad]. SLAM draws a wall round its echoes, so the real
    surface lies behind the pixels' faces: by `roughness` [m] on average, and never beyond the wall's middle.
    """
    result = np.zeros(rays.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t ray, x, y
    cdef double column, row, dx, dy, next_x, next_y, length, face, slant, chord
    cdef bint solid
    with nogil:
        for ray in range(rays.shape[0]):
            column, row = rays[ray, 0], rays[ray, 1]
            if not (0 <= column < values.shape[1] and 0 <= row < values.shape[0]):
                continue
            x, y, length, face, slant, chord = <Py_ssize_t> column, <Py_ssize_t> row, 0, INFINITY, 0, 0
            dx, dy = 1 / cos(rays[ray, 2]), 1 / sin(rays[ray, 2])
            next_x = fabs(dx) * max(x + 1 - column if dx > 0 else column - x, 1e-12)
            next_y = fabs(dy) * max(y + 1 - row if dy > 0 else row - y, 1e-12)
            while face < INFINITY or length * resolution <= reach:
                solid = not (0 <= x < values.shape[1] and 0 <= y < values.shape[0]) or (
                    values[y, x] >= least_wall or (values[y, x] < 0 and unknown_is_wall)
                )
                if solid and face == INFINITY:
                    face = length
                    if roughness:
                        chord = 2 * min(slant, 10) * roughness / resolution
                        chord *= unevenness((column + length / dx) * resolution, (row + length / dy) * resolution)
                if face < INFINITY and not (solid and length < face + chord):
                    break
                if next_x < next_y:
                    x, length, next_x, slant = x + (1 if dx > 0 else -1), next_x, next_x + fabs(dx), fabs(dx)
                else:
                    y, length, next_y, slant = y + (1 if dy > 0 else -1), next_y, next_y + fabs(dy), fabs(dy)
            out[ray] = (face + min(length - face, chord) / 2) * resolution if face < INFINITY else INFINITY
    return result


cdef inline double unevenness(double x, double y) noexcept nogil:
    """From 0 to 2, and always the same at one place [m]. It changes over a metre or so."""
    return 1 + 0.6 * sin(1.9 * x + 1.3 * y) + 0.4 * sin(5.3 * x - 6.1 * y)
