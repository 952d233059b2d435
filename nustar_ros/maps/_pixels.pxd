# Lines of sight on a map of distances. Points are continuous (column, row), and outside the map is a wall.

from libc.math cimport floor, sqrt


cdef struct Distances:
    const float* values    # From each pixel's centre to the nearest wall pixel's [m].
    Py_ssize_t rows, columns
    double resolution


cdef inline double distance_at(Distances* room, double x, double y) noexcept nogil:
    if not (0 <= x < room.columns and 0 <= y < room.rows):
        return 0
    return room.values[<Py_ssize_t>y * room.columns + <Py_ssize_t>x]


cdef inline bint in_sight(Distances* room, double ax, double ay, double bx, double by, double needed) noexcept nogil:
    """Whether each pixel that the segment touches, even at a corner, is more than `needed` from a wall."""
    cdef double first = distance_at(room, ax, ay), last = distance_at(room, bx, by)
    if first <= needed or last <= needed:
        return False
    # A distance falls no faster than one moves, and a pixel's centre is within 0.71 of any point of it.
    if first + last - (sqrt((bx - ax) ** 2 + (by - ay) ** 2) + 2.9) * room.resolution > 2 * needed:
        return True
    if ay > by:
        ax, ay, bx, by = bx, by, ax, ay
    cdef double touch = 1e-7, slope = (bx - ax) / (by - ay) if by > ay else 0, left = ax, right = bx
    cdef Py_ssize_t row, column
    for row in range(<Py_ssize_t>floor(ay - touch), <Py_ssize_t>floor(by + touch) + 1):
        if by > ay:
            left = ax + slope * (max(ay, row - touch) - ay)
            right = ax + slope * (min(by, row + 1 + touch) - ay)
        if left > right:
            left, right = right, left
        for column in range(<Py_ssize_t>floor(left - touch), <Py_ssize_t>floor(right + touch) + 1):
            if distance_at(room, column, row) <= needed:
                return False
    return True


cdef inline double smooth_distance(Distances* room, double x, double y) noexcept nogil:
    """The distance at an exact point, interpolated between the four pixel centres round it."""
    cdef double left = floor(x - 0.5), top = floor(y - 0.5), u = x - 0.5 - left, v = y - 0.5 - top
    cdef double near = (1 - u) * distance_at(room, left, top) + u * distance_at(room, left + 1, top)
    cdef double far = (1 - u) * distance_at(room, left, top + 1) + u * distance_at(room, left + 1, top + 1)
    return (1 - v) * near + v * far
