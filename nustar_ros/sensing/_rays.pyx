# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The work that is done for every beam, for every point of a cloud, and for every place that they are asked about."""

cimport cython
from libc.math cimport INFINITY, M_PI, ceil, cos, fabs, hypot, isfinite, sin, sqrt
from libc.stdint cimport int32_t, uint8_t, uint16_t

import numpy as np

from nustar_ros.sensing.model import MOVERS, SENSORS

include "_cells.pxi"


# What a reading says of a place: nothing; that it has a fresh surface there; that no echo came from that
# direction; or that an echo came from beyond it.
cpdef enum:
    HIDDEN, RENEWED, SILENT, PASSED

cdef double RANGE = SENSORS.range, SPACING = SENSORS.spacing, THICKNESS = SENSORS.thickness
cdef double WIDEST_GAP = SENSORS.widest_gap, TILT = SENSORS.tilt, LEAST_DEPTH = SENSORS.least_depth
cdef double TOGETHER = MOVERS.together


cdef struct Point:
    double x, y, z


cdef inline Point moved(const double* m, double x, double y, double z) noexcept nogil:
    """By the first three rows of a 4×4 matrix."""
    return Point(
        m[0] * x + m[1] * y + m[2] * z + m[3],
        m[4] * x + m[5] * y + m[6] * z + m[7],
        m[8] * x + m[9] * y + m[10] * z + m[11],
    )


cdef class Rays:
    """One reading of a sensor, whose frame the 4×4 matrix `mount` takes into the robot's."""

    cdef double mount[12]

    def __init__(self, const double[:, :] mount):
        cdef int index
        for index in range(12):
            self.mount[index] = mount[index // 4, index % 4]

    def verdicts(self, const double[:, :] places, pose, double margin=0, double growth=0):
        """What it says of rows that begin with x, y and z [m], in a frame where the robot was at `pose`.

        With a `margin` [m], all that is so near has to be empty. It has a `growth` for each metre of range: that much
        across the beams, and half as much along them.
        """
        if places.shape[1] < 3:
            raise ValueError("places need an x, a y and a z")
        result = np.empty(places.shape[0], np.uint8)
        cdef uint8_t[::1] out = result
        cdef double x = pose[0], y = pose[1], c = cos(pose[2]), s = sin(pose[2])
        cdef double* m = self.mount
        cdef double into[12]
        cdef Point origin = Point(x + c * m[3] - s * m[7], y + s * m[3] + c * m[7], m[11]), axis
        cdef Py_ssize_t index
        with nogil:
            for index in range(3):
                axis = Point(c * m[index] - s * m[4 + index], s * m[index] + c * m[4 + index], m[8 + index])
                into[4 * index], into[4 * index + 1], into[4 * index + 2] = axis.x, axis.y, axis.z
                into[4 * index + 3] = -(axis.x * origin.x + axis.y * origin.y + axis.z * origin.z)
            for index in range(places.shape[0]):
                out[index] = self.verdict(moved(into, places[index, 0], places[index, 1], places[index, 2]), margin, growth)
        return result

    cdef uint8_t verdict(self, Point p, double margin, double growth) noexcept nogil:
        return HIDDEN


cdef inline double bearing(double x, double y) noexcept nogil:
    """atan2 to 0.00002 rad, in a quarter of its time. The polynomial is a minimax fit."""
    cdef double a = min(fabs(x), fabs(y)) / (max(fabs(x), fabs(y)) + 1e-300), s = a * a
    a *= 0.9998660 + s * (-0.3302995 + s * (0.1801410 + s * (-0.0851330 + s * 0.0208351)))
    a = M_PI / 2 - a if fabs(y) > fabs(x) else a
    a = M_PI - a if x < 0 else a
    return -a if y < 0 else a


cdef inline bint joined(double first, double second, double angle) noexcept nogil:
    """Whether two beams that are this far apart [rad] end on one surface."""
    return fabs(first - second) <= min(0.05 + 3 * fabs(angle) * min(first, second), WIDEST_GAP)


@cython.final
cdef class Sweep(Rays):
    """The beams of a scan. `motion` is the robot's x, y [m] and yaw [rad] at the last less that at the first.

    Both are in the robot's frame at the middle of the sweep, and so is all that the sweep tells.

    Attributes:
        ranges: [m]. One or two beams that have dropped out between like echoes are filled in.
    """

    cdef readonly object ranges
    cdef double[::1] r
    cdef Py_ssize_t count
    cdef double start, increment, middle, step_x, step_y, range_min, range_max
    cdef bint all_round, closed, level

    def __init__(self, scan, mount, motion, bint level):
        Rays.__init__(self, mount)
        self.count, self.range_min, self.range_max = len(scan.ranges), scan.range_min, scan.range_max
        self.middle, self.all_round, self.level = (self.count - 1) / 2.0, scan.all_round, level
        cdef double* m = self.mount
        cdef double steps = max(self.count - 1, 1), turn = motion[2]
        cdef double x = motion[0] - turn * m[7], y = motion[1] + turn * m[3]
        self.step_x, self.step_y = (m[0] * x + m[4] * y) / steps, (m[1] * x + m[5] * y) / steps
        self.start, self.increment = scan.angle_min - m[10] * turn / 2, scan.angle_increment + m[10] * turn / steps
        # On the move, the last beam is no neighbour of the first.
        self.closed = self.all_round and fabs(turn) < fabs(self.increment) and fabs(x) + fabs(y) < SPACING
        self.r = self.ranges = np.concatenate([scan.ranges, scan.ranges[:1]])
        with nogil:
            self.fill_dropouts()

    cdef void fill_dropouts(self) noexcept nogil:
        cdef Py_ssize_t beam, lost, last = -4
        cdef double angle
        for beam in range(self.count + self.closed):
            if self.r[beam] < INFINITY:
                angle = fabs((beam - last) * self.increment)
                if 1 < beam - last <= 3 and joined(self.r[last], self.r[beam], angle) and hypot(angle * self.r[beam], self.r[beam] - self.r[last]) < TOGETHER:
                    for lost in range(last + 1, beam):
                        self.r[lost] = self.r[last] + (self.r[beam] - self.r[last]) * (lost - last) / (beam - last)
                last = beam

    def echoes(self):
        """Rows of x, y and z [m] in the robot's frame, the range [m], and whether the echo is a lone one.

        Surfaces are smoothed, and filled in or thinned to the spacing.
        """
        cdef Py_ssize_t count = self.count + self.closed, most = 0, found = 0, first = 0, last, beam, side, other, part, parts
        cdef double r, angle, width, skipped, share
        cdef Point p, before = Point(0, 0, 0)
        for beam in range(count):
            if self.r[beam] < 2 * RANGE:
                most += 2 + <Py_ssize_t> min((4 * self.r[beam] * fabs(self.increment) + 0.1) / SPACING, 32)
        result = np.empty((most, 5))
        cdef double[:, ::1] out = result
        with nogil:
            while first < count:
                last = first
                if not self.r[first] <= RANGE:
                    first += 1
                    continue
                while last + 1 < count and self.r[last + 1] <= RANGE and joined(self.r[last], self.r[last + 1], self.increment):
                    last += 1
                skipped = 0
                for beam in range(first, last + 1):
                    width = self.r[beam] * fabs(self.increment)
                    skipped += width
                    if first < beam < last and skipped + width < SPACING:
                        continue
                    side = min(<Py_ssize_t> (0.6 * SPACING / max(width, 1e-3)), beam - first, last - beam)
                    r = skipped = 0
                    for other in range(beam - side, beam + side + 1):
                        r += self.r[other] / (2 * side + 1)
                    angle, share = self.start + beam * self.increment, beam - self.middle
                    p = moved(self.mount, r * cos(angle) + share * self.step_x, r * sin(angle) + share * self.step_y, 0)
                    parts = 1
                    if beam > first:
                        parts = <Py_ssize_t> min(ceil(sqrt((p.x - before.x) ** 2 + (p.y - before.y) ** 2 + (p.z - before.z) ** 2) / SPACING), 32)
                    for part in range(min(parts, most - found) - 1, -1, -1):
                        share = <double> part / parts
                        out[found, 0] = p.x + (before.x - p.x) * share
                        out[found, 1] = p.y + (before.y - p.y) * share
                        out[found, 2] = p.z + (before.z - p.z) * share
                        out[found, 3], out[found, 4] = r, first == last
                        found += 1
                    before = p
                first = last + 1
        return result[:found]

    cdef inline double beam_to(self, double x, double y) noexcept nogil:
        """The number of the beam in that direction, with a fraction."""
        cdef double turns = (bearing(x, y) - self.start) * (0.5 / M_PI if self.increment > 0 else -0.5 / M_PI)
        return (turns - (floored(turns) - floored(0))) * 2 * M_PI / fabs(self.increment)

    cdef uint8_t verdict(self, Point p, double margin, double growth) noexcept nogil:
        """Both of the beams beside a place have to pass it: a chair's leg fits between two."""
        if not (fabs(p.z) <= SPACING and self.increment):
            return HIDDEN
        cdef double turned = self.beam_to(p.x, p.y), since
        if self.step_x or self.step_y:
            since = min(turned, self.count) - self.middle
            p.x, p.y = p.x - since * self.step_x, p.y - since * self.step_y
            turned = self.beam_to(p.x, p.y)
        cdef double distance = sqrt(p.x * p.x + p.y * p.y)
        if not (0 <= turned < self.count + self.closed - 1 and self.range_min + THICKNESS / 2 < distance < self.range_max - THICKNESS):
            return HIDDEN
        cdef Py_ssize_t beam = <Py_ssize_t> turned
        cdef double first = self.r[beam], second = self.r[beam + 1]
        if margin and (first - distance) * (second - distance) < 0 and joined(first, second, self.increment):
            return RENEWED
        if margin:
            return self.all_round_it(beam, distance, margin + growth * distance / 2, margin / distance + growth)
        if first > distance + THICKNESS and second > distance + THICKNESS:
            return PASSED if first + second < INFINITY else SILENT
        # A tilted plane climbs an obstacle as the robot comes nearer, and in the end passes over it.
        if self.level and joined(first, second, self.increment):
            return RENEWED * (first + (second - first) * (turned - beam) > distance - THICKNESS / 2)
        return HIDDEN

    cdef uint8_t all_round_it(self, Py_ssize_t beam, double distance, double margin, double angle) noexcept nogil:
        """Any echo within the margin is the same surface. Some drivers give NaN for no echo, so here that is silence."""
        cdef Py_ssize_t side = <Py_ssize_t> min(angle / fabs(self.increment), self.count / 8.0), step, other
        cdef uint8_t least = PASSED
        for step in range(2 * side + 2):
            other = beam + (step + 1) // 2 if step % 2 else beam - step // 2
            if not 0 <= other < self.count:
                if not self.all_round:
                    least = HIDDEN
                    continue
                other = (other + self.count) % self.count
            if fabs(self.r[other] - distance) <= margin:
                return RENEWED
            least = min(least, HIDDEN if self.r[other] < distance else PASSED if self.r[other] < INFINITY else SILENT)
        return least


# A cloud is sorted into an image of this many directions round the sensor, and from below it to above it.
# A pixel holds the range [mm] of the nearest obstacle, or says that it has only floor and ceiling, or no echo.
cdef enum:
    COLUMNS = 720, ROWS = 128, OPEN = 65534, NONE = 65535

# The sides of a pixel.
cdef enum:
    HERE = 1, LEFT = 2, RIGHT = 4, BELOW = 8, ABOVE = 16, SURROUNDED = 31


cdef inline int direction(Point p, double level) noexcept nogil:
    """The pixel of the image. These quotients grow with the angles, and are far quicker to work out."""
    cdef double side = p.y / (fabs(p.x) + fabs(p.y) + 1e-12), up = p.z / (fabs(p.z) + level)
    side = 1 + side if p.x >= 0 else 3 - side
    cdef int column = <int> (side * (COLUMNS / 4.0)), row = <int> ((1 + up) * (ROWS / 2.0))
    return min(column, COLUMNS - 1) * ROWS + min(row, ROWS - 1)


cdef struct Window:
    int least, sides


cdef inline Window around(const uint16_t* image, int pixel, int columns, int rows) noexcept nogil:
    """Of the echoes about a pixel: the least range, and the sides that they are on."""
    cdef int column = pixel // ROWS, row = pixel % ROWS, across, up, below, above, least
    cdef Window found = Window(NONE, 0)
    cdef const uint16_t* middle
    for across in range(-columns, columns + 1):
        middle, below, above = image + (column + across + COLUMNS) % COLUMNS * ROWS + row, NONE, NONE
        for up in range(1, rows + 1):
            below = min(below, middle[-up] if up <= row else NONE)
            above = min(above, middle[up] if row + up < ROWS else NONE)
        least = min(below, above, middle[0])
        found.least = min(found.least, least)
        found.sides |= (least < NONE) * (HERE | LEFT * (across > 0) | RIGHT * (across < 0))
        found.sides |= BELOW * (below < NONE) | ABOVE * (above < NONE)
    return found


cdef inline bint borne_out(const uint16_t* image, int pixel, int columns, int rows) noexcept nogil:
    """Whether two neighbours of a pixel have about its range."""
    cdef int column = pixel // ROWS, row = pixel % ROWS, across, up, alike = 0, r = image[pixel]
    for across in range(-columns, columns + 1):
        for up in range(max(row - rows, 0), min(row + rows + 1, ROWS)):
            alike += abs(image[(column + across + COLUMNS) % COLUMNS * ROWS + up] - r) < 50 + r // 32
        if alike > 2:
            return True
    return False


@cython.final
cdef class Image(Rays):
    """A cloud, by direction. `before` is the last one of the same sensor, unless that has been turned since.

    Attributes:
        echoes: Rows as those of a `Sweep`, and then the column. A wall keeps a few from its foot to its top.
    """

    cdef public object echoes
    # `shown` is the least range ever in each pixel, and `in_view` says whether any pixel near has had an echo.
    cdef uint16_t[::1] image, shown
    cdef uint8_t[::1] in_view
    cdef bint from_sensor

    def __init__(self, const float[:, :] points, mount, double low, double high, Image before):
        Rays.__init__(self, mount)
        cdef double turn[12]
        cdef int index
        for index in range(12):
            turn[index] = 0 if index % 4 == 3 else self.mount[index]
            self.mount[index] = self.mount[index] if index % 4 == 3 else index % 5 == 0
        # A cloud that was moved into the robot's frame no longer tells where its rays came from.
        self.from_sensor = self.mount[3] != 0 or self.mount[7] != 0 or self.mount[11] != 0
        self.image = np.full(COLUMNS * ROWS, NONE, np.uint16)
        self.shown = self.image.copy() if before is None else before.shown
        self.in_view = np.zeros(COLUMNS * ROWS, np.uint8) if before is None else before.in_view
        cdef int32_t[::1] nearest = np.empty(COLUMNS * ROWS, np.int32), pixels = np.empty(COLUMNS * ROWS, np.int32)
        cdef int count
        with nogil:
            count = self.sort(points, turn, low - self.mount[11], high - self.mount[11], nearest, pixels)
        self.echoes = self.thinned(points, turn, nearest, pixels[:count])

    cdef int sort(self, const float[:, :] points, const double* turn, double low, double high, int32_t[::1] nearest, int32_t[::1] pixels) noexcept nogil:
        """Fill the image. Returns how many `pixels` have an obstacle, each with its `nearest` point."""
        cdef int index, pixel, r, count = 0
        cdef double level
        cdef Point p
        for index in range(points.shape[0]):
            p = moved(turn, points[index, 0], points[index, 1], points[index, 2])
            level = sqrt(p.x * p.x + p.y * p.y)
            # Some drivers write zeros for no echo.
            if not (1e-3 < level < 1e6 and isfinite(p.z)):
                continue
            pixel = direction(p, level)
            r = <int> min(1000 * level, OPEN) if low + TILT * level <= p.z <= high else OPEN
            if r < self.image[pixel]:
                if r <= 1000 * RANGE < self.image[pixel]:
                    pixels[count] = pixel
                    count += 1
                if self.shown[pixel] == NONE:
                    self.widen_view(pixel)
                self.image[pixel], self.shown[pixel], nearest[pixel] = r, min(r, self.shown[pixel]), index
        return count

    cdef void widen_view(self, int pixel) noexcept nogil:
        cdef int across, up
        for across in range(pixel // ROWS - 4, pixel // ROWS + 5):
            for up in range(max(pixel % ROWS - 3, 0), min(pixel % ROWS + 4, ROWS)):
                self.in_view[(across + COLUMNS) % COLUMNS * ROWS + up] = True

    cdef thinned(self, const float[:, :] points, const double* turn, const int32_t[::1] nearest, const int32_t[::1] pixels):
        result = np.empty((pixels.shape[0], 6))
        cdef double[:, ::1] out = result
        cdef Cells taken = Cells(pixels.shape[0], SPACING, 0.4)
        cdef int index, pixel, found = 0
        cdef bint lone
        cdef Point p
        with nogil:
            for index in range(pixels.shape[0]):
                pixel = pixels[index]
                p = moved(turn, points[nearest[pixel], 0], points[nearest[pixel], 1], points[nearest[pixel], 2])
                p = moved(self.mount, p.x, p.y, p.z)
                if taken.has(taken.key(p.x, p.y, p.z)):
                    continue
                lone = not (borne_out(&self.image[0], pixel, 1, 1) or borne_out(&self.image[0], pixel, 4, 2))
                if not lone:
                    taken.add(taken.key(p.x, p.y, p.z))
                out[found, 0], out[found, 1], out[found, 2] = p.x, p.y, p.z
                out[found, 3], out[found, 4], out[found, 5] = self.image[pixel] / 1000.0, lone, pixel // ROWS
                found += 1
        return result[:found]

    cdef uint8_t verdict(self, Point p, double margin, double growth) noexcept nogil:
        """Echoes on all sides of a place put it in view, if the rays are known to come from the sensor.

        Other places count only where the sensor has shown that it sees.
        """
        cdef double distance = sqrt(p.x * p.x + p.y * p.y)
        if not (1e-3 < distance < 2 * RANGE and isfinite(p.z)):
            return HIDDEN
        cdef int pixel = direction(p, distance), columns = 1
        if not self.in_view[pixel]:
            return HIDDEN
        if margin:
            columns += <int> min((margin / distance + growth) * COLUMNS / (2 * M_PI), COLUMNS / 8.0)
        cdef double thickness = max(THICKNESS, margin + growth * distance / 2)
        cdef Window now = around(&self.image[0], pixel, columns, 1), ever
        if now.sides != SURROUNDED:
            now = around(&self.image[0], pixel, max(columns, 4), 3)
        if now.least <= 1000 * (distance + thickness):
            return RENEWED * (now.sides == SURROUNDED and now.least > 1000 * (distance - thickness))
        if now.sides == SURROUNDED and self.from_sensor:
            return PASSED
        # At the lower edge of the view, the rays have only gone over it.
        if now.sides & (ABOVE | BELOW) == ABOVE:
            return HIDDEN
        if self.shown[pixel] == NONE and now.sides and around(&self.shown[0], pixel, 4, 3).sides != SURROUNDED:
            return HIDDEN
        if not (distance > LEAST_DEPTH or self.shown[pixel] <= 1000 * distance + 1):
            return HIDDEN
        return PASSED if now.sides == SURROUNDED else SILENT


def nearest_in_columns(const double[:, ::1] echoes):
    """The numbers of those of an image's echoes that are the nearest in their columns, but for lone ones."""
    result = np.full(COLUMNS, -1, np.intp)
    cdef Py_ssize_t[::1] out = result
    cdef Py_ssize_t index, column
    with nogil:
        for index in range(echoes.shape[0]):
            column = <Py_ssize_t> echoes[index, 5]
            if not echoes[index, 4] and (out[column] < 0 or echoes[index, 3] < echoes[out[column], 3]):
                out[column] = index
    return result[result >= 0]
