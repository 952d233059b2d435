from libc.math cimport fabs, sqrt


cdef inline double way_to_front(double ahead, double left, double radius, double share) noexcept nogil:
    """How far [m] a point has to go to be on a moving circle, where that closes on it at over a `share` of its speed.

    The point is given from the circle's centre, along its motion and across it.
    """
    cdef double away = sqrt(ahead * ahead + left * left)
    if ahead >= share * away:
        return away - radius
    return sqrt((ahead - share * radius) ** 2 + (fabs(left) - sqrt(1 - share * share) * radius) ** 2)
