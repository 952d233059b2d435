# The gap between the body and a set of points. Points are sorted into small bundles, and a bundle is opened
# only if its circle is nearer than the least gap so far.

cdef double BUNDLE = 0.15  # m
cdef enum:
    MOST_BUNDLES_ACROSS = 128


cdef struct Outline:
    int corners        # 0 for a disc.
    double* xy
    double radius      # Of the disc, or of the circle round the corners.
    double bluntness   # A corner could slip between two points of a surface, so it is a disc of this radius.


cdef inline bint is_upright(const Outline* body) noexcept nogil:
    """Whether it is a rectangle with its sides along the axes, as most footprints are."""
    cdef const double* xy = body.xy
    return body.corners == 4 and (
        (xy[1] == xy[3] and xy[2] == xy[4] and xy[5] == xy[7] and xy[6] == xy[0])
        or (xy[0] == xy[2] and xy[3] == xy[5] and xy[4] == xy[6] and xy[7] == xy[1])
    )


cdef inline double outside(const Outline* body, double x, double y) noexcept nogil:
    """How far a point in the body's frame is outside it; negative inside."""
    if body.corners == 0:
        return sqrt(x * x + y * y) - body.radius
    return outside_rectangle(body, x, y) if is_upright(body) else outside_polygon(body, x, y)


cdef inline double outside_rectangle(const Outline* body, double x, double y) noexcept nogil:
    cdef const double* xy = body.xy
    x = fabs(x - (xy[0] + xy[4]) / 2) - fabs(xy[0] - xy[4]) / 2
    y = fabs(y - (xy[1] + xy[5]) / 2) - fabs(xy[1] - xy[5]) / 2
    cdef double to_corner = sqrt(x * x + y * y) - body.bluntness
    return to_corner if x > 0 and y > 0 else min(max(x, y), to_corner)


cdef double outside_polygon(const Outline* body, double x, double y) noexcept nogil:
    cdef double to_edge = INFINITY, to_corner = INFINITY, ax, ay, ex, ey, share
    cdef double bx = body.xy[2 * body.corners - 2] - x, by = body.xy[2 * body.corners - 1] - y
    cdef bint inside = False
    cdef int corner
    for corner in range(body.corners):
        ax, ay = bx, by
        bx, by = body.xy[2 * corner] - x, body.xy[2 * corner + 1] - y
        ex, ey = bx - ax, by - ay
        share = clip(-(ax * ex + ay * ey) / (ex * ex + ey * ey + 1e-18), 0, 1)
        to_edge = min(to_edge, (ax + share * ex) ** 2 + (ay + share * ey) ** 2)
        to_corner = min(to_corner, bx * bx + by * by)
        inside ^= (ay > 0) != (by > 0) and (ax * ey - ay * ex > 0) == (ey > 0)
    return min(-sqrt(to_edge) if inside else sqrt(to_edge), sqrt(to_corner) - body.bluntness)


@cython.final
cdef class Points:
    """Points (n, 2) [m], sorted for quick questions."""

    cdef int bundles, rows
    cdef double low, side
    cdef int row_starts[MOST_BUNDLES_ACROSS + 2]  # The first bundle in each row of squares, from `low` up.
    cdef double* xy
    cdef double* circles  # x, y and radius of each bundle.
    cdef int* ends        # One past each bundle's last point.
    cdef int nearest      # The point that was nearest last time. It is likely to rule most bundles out again.

    def __cinit__(self, const double[:, :] points):
        cdef int count = points.shape[0]
        if points.shape[1] != 2:
            raise ValueError("points must be shaped (n, 2)")
        if count == 0:
            return
        self.xy = <double*> malloc(5 * count * sizeof(double))
        self.ends = <int*> calloc(2 * count + (MOST_BUNDLES_ACROSS + 1) ** 2 + 1, sizeof(int))
        if not self.xy or not self.ends:
            raise MemoryError()
        self.circles = self.xy + 2 * count
        with nogil:
            self.sort(points, self.ends + count, self.ends + 2 * count)

    def __reduce__(self):
        cdef int count = self.ends[self.bundles - 1] if self.bundles else 0
        return Points, (np.frombuffer((<char*> self.xy)[:2 * count * sizeof(double)] if count else b"").reshape(-1, 2),)

    def __dealloc__(self):
        free(self.xy)
        free(self.ends)

    cdef void sort(self, const double[:, :] points, int* cells, int* starts) noexcept nogil:
        cdef double left = INFINITY, right = -INFINITY, low = INFINITY, high = -INFINITY, side
        cdef int point, cell, place, columns, total, first = 0
        for point in range(points.shape[0]):
            cells[point] = -1
            if fabs(points[point, 0]) + fabs(points[point, 1]) < 1e12:
                cells[point] = 0
                left, right = min(left, points[point, 0]), max(right, points[point, 0])
                low, high = min(low, points[point, 1]), max(high, points[point, 1])
        if left > right:
            return
        side = max(BUNDLE, max(right - left, high - low) / MOST_BUNDLES_ACROSS)
        columns = <int> ((right - left) / side) + 1
        total = columns * (<int> ((high - low) / side) + 1)
        for point in range(points.shape[0]):
            if cells[point] == 0:
                cells[point] = <int> ((points[point, 1] - low) / side) * columns
                cells[point] += <int> ((points[point, 0] - left) / side)
                starts[cells[point] + 1] += 1
        for cell in range(total):
            starts[cell + 1] += starts[cell]
        for point in range(points.shape[0]):
            if cells[point] >= 0:
                place = starts[cells[point]]
                starts[cells[point]] += 1
                self.xy[2 * place], self.xy[2 * place + 1] = points[point, 0], points[point, 1]
        self.low, self.side, self.rows = low, side, total // columns
        for cell in range(total):
            if cell % columns == 0:
                self.row_starts[cell // columns] = self.bundles
            if starts[cell] > first:
                self.bundle(first, starts[cell])
                first = starts[cell]
        self.row_starts[self.rows] = self.bundles

    cdef void bundle(self, int first, int end) noexcept nogil:
        cdef double x = 0, y = 0, squared = 0
        cdef double* circle = self.circles + 3 * self.bundles
        cdef int point
        for point in range(first, end):
            x, y = x + self.xy[2 * point], y + self.xy[2 * point + 1]
        x, y = x / (end - first), y / (end - first)
        for point in range(first, end):
            squared = max(squared, (self.xy[2 * point] - x) ** 2 + (self.xy[2 * point + 1] - y) ** 2)
        circle[0], circle[1], circle[2] = x, y, sqrt(squared)
        self.ends[self.bundles] = end
        self.bundles += 1

    cdef inline int row_of(self, double y) noexcept nogil:
        cdef double row = (y - self.low) / self.side
        return <int> min(row, self.rows) if row > 0 else 0

    cdef double gap(self, const Outline* body, double x, double y, double yaw, double enough) noexcept nogil:
        """The least gap to the body at a pose, or `enough` if that is less."""
        if self.bundles == 0:
            return enough
        cdef double least = enough, c = 1, s = 0, dx, dy, gap, within = enough + body.radius + body.bluntness
        cdef double* circle
        cdef int bundle, point, first = self.row_of(y - within), last = self.row_of(y + within + self.side)
        if body.corners:
            c, s = cos(yaw), sin(yaw)
        dx, dy = self.xy[2 * self.nearest] - x, self.xy[2 * self.nearest + 1] - y
        least = min(least, outside(body, c * dx + s * dy, c * dy - s * dx))
        for bundle in range(self.row_starts[first], self.row_starts[last]):
            circle = self.circles + 3 * bundle
            dx, dy = circle[0] - x, circle[1] - y
            within = least + body.radius + body.bluntness + circle[2]
            if dx * dx + dy * dy > within * within or within < 0:
                continue
            if outside(body, c * dx + s * dy, c * dy - s * dx) - circle[2] >= least:
                continue
            for point in range(self.ends[bundle - 1] if bundle else 0, self.ends[bundle]):
                dx, dy = self.xy[2 * point] - x, self.xy[2 * point + 1] - y
                gap = outside(body, c * dx + s * dy, c * dy - s * dx)
                if gap < least:
                    least, self.nearest = gap, point
        return least
