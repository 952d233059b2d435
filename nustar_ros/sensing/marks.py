"""Readings that mark places without showing their shape: a sonar's cone, a bumper's touch, a drop in the floor.

No laser can tell that such a mark is gone, since it looks over the thing or through it. Only its own kind clears it.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.footprint import outside_by
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.scan import HEIGHTS

Places = NDArray[np.complex128]  # x + iy [m] in the robot's frame
Floats = NDArray[np.float64]

MARK_SPACING = 0.025  # m
_NOWHERE: Places = np.empty(0, np.complex128)

_WIDEST_ARC = 0.5  # m. A wider one would shut doors from afar. The cone narrows to this as the robot nears.
_RANGE_ERROR = 0.08  # m
_NO_ECHO_WEIGHT = 0.25  # Against an echo from beyond: a slanted face sends sound elsewhere.
_LOOKS_DOWN = math.radians(30)  # A ranger whose whole cone dips by more watches the floor.
_LEAST_DROP = 0.08  # m

_TOUCH_WIDTH = 0.15  # m that a bumper is taken to have felt
_TOUCH_GAP = 0.03  # m from the outline to the marks, so that the robot can still turn away

_BEARINGS = 180  # round the sensor, in each of which the nearest drop is found
_EDGE_DEPTH = 0.2  # m that is marked behind an edge
_FLOOR_SLOPE = 0.01  # rad by which the floor may seem to fall, as no sensor is mounted more exactly
_DENSE = 100  # points, from which a cloud has to show a drop with two points on a bearing


@dataclass(frozen=True, eq=False)
class Cone:
    """A sensor_msgs/Range: something is `distance` [m] away, somewhere in the `field_of_view` [rad].

    Attributes:
        distance: +inf, 0 or `range_max` and more mean no echo, and -inf too near to measure. NaN says nothing.
        mount: The 4×4 matrix from the sensor's frame, whose x axis is the cone's, into the robot's.
        marks_within: A further echo [m] marks nothing.
    """

    stamp: float
    distance: float
    field_of_view: float
    range_min: float
    range_max: float
    mount: Floats = field(default_factory=lambda: np.eye(4))
    sensor: str = "range"
    heights: tuple[float, float] = HEIGHTS
    marks_within: float = math.inf

    @property
    def usable(self) -> bool:
        known = self.stamp + self.field_of_view + self.range_min + self.mount.sum()
        return math.isfinite(known) and self.range_max > 0 and not math.isnan(self.distance)

    def marks(self, robot: Robot, known: Places) -> Places:
        """None if something that is `known` explains the echo, as a door's frame does."""
        echo = self._echo
        if self._watches_floor:
            return self._arc(self._floor) if echo > self._floor + _LEAST_DROP / self._dip else _NOWHERE
        if not echo <= min(self.marks_within, self.range_max):
            return _NOWHERE
        top = self.mount[2, 3] + echo * math.sin(
            min(self.field_of_view / 2 - math.asin(self._dip), math.pi / 2)
        )
        if self._dip > 0 and top < min(self.heights[0], self.mount[2, 3] / 2):
            return _NOWHERE
        if (np.abs(self._ranges(known) - echo) < _RANGE_ERROR).any():
            return _NOWHERE
        return self._arc(echo)

    def clears(self, places: Places) -> Floats:
        """How strongly, from 0 to 1, it shows each place to be free."""
        if self._watches_floor:
            sees_floor = self._echo <= self._floor + _LEAST_DROP / self._dip
            return np.where(
                np.abs(places - self._arc(self._floor).mean()) < MARK_SPACING, float(sees_floor), 0.0
            )
        ranges = self._ranges(places)
        passed = (ranges > self.range_min) & (ranges < min(self._echo, self.range_max) - _RANGE_ERROR)
        return np.where(passed, 1.0 if math.isfinite(self._echo) else _NO_ECHO_WEIGHT, 0.0)

    @property
    def _echo(self) -> float:
        if self.distance == -math.inf:
            return self.range_min
        return math.inf if self.distance <= 0 or self.distance >= self.range_max else self.distance

    @property
    def _dip(self) -> float:
        """The sine of the angle by which it looks down."""
        return float(np.clip(-self.mount[2, 0], -1, 1))

    @property
    def _floor(self) -> float:
        return float(self.mount[2, 3] / self._dip)

    @property
    def _watches_floor(self) -> bool:
        return (
            math.asin(self._dip) - self.field_of_view / 2 > _LOOKS_DOWN and 0 < self._floor < self.range_max
        )

    def _arc(self, distance: float) -> Places:
        width = min(self.field_of_view * distance, _WIDEST_ARC)
        across = np.linspace(-width / 2, width / 2, 2 * math.ceil(width / MARK_SPACING / 2) + 1)
        return complex(*self.mount[:2, 3]) + distance * complex(*self.mount[:2, 0]) * np.exp(
            1j * across / max(distance, MARK_SPACING)
        )

    def _ranges(self, places: Places) -> Floats:
        """At which range [m] it would hear each place, or NaN outside the cone."""
        local = (places - complex(*self.mount[:2, 3])) / (complex(*self.mount[:2, 0]) or math.nan)
        aside = np.abs(local) * (np.abs(np.angle(local)) - self.field_of_view / 2)
        return np.where(aside < MARK_SPACING / 2, np.abs(local), math.nan)


@dataclass(frozen=True, eq=False)
class Touch:
    """The `places` where a bumper is pressed. They are kept until they expire, or the body has covered them."""

    stamp: float
    places: Places
    sensor: str = "bumper"

    @property
    def usable(self) -> bool:
        return math.isfinite(self.stamp)

    def marks(self, robot: Robot, known: Places) -> Places:
        """What is reported inside the outline has been touched at the outline."""
        places = self.places[np.abs(self.places) > 0]
        across = 1j * np.arange(-_TOUCH_WIDTH / 2, _TOUCH_WIDTH / 2 + MARK_SPACING / 2, MARK_SPACING)
        marks = np.ravel(places[:, None] + across * (places / np.abs(places))[:, None])
        while (near := _outside_by(robot, marks) < _TOUCH_GAP).any():
            marks[near] += MARK_SPACING / 4 * np.exp(1j * np.angle(marks[near]))
        return marks

    def clears(self, places: Places) -> Floats:
        return np.zeros(len(places))


class Drops:
    """Where the floor ends in a cloud.

    Args:
        points: (n, 3) [m] in the robot's frame, whose origin is on the floor.
        origin: The sensor's place [m] there. It is not known if it is not above the floor.
        heights: Between which [m], both negative, a point shows a drop.
        marks_within: A further point [m] shows nothing.
    """

    def __init__(
        self,
        stamp: float,
        points: Floats,
        origin: Floats,
        heights: tuple[float, float],
        sensor: str = "drops",
        marks_within: float = math.inf,
    ) -> None:
        self.stamp, self.sensor, self._origin = stamp, sensor, complex(*origin[:2])
        seen = np.isfinite(points[:, 2])
        self.usable = math.isfinite(stamp) and (not len(points) or bool(seen.any()))
        x, y, z = points.compress(seen & (points[:, 2] < HEIGHTS[0]), axis=0).T
        offsets = x + 1j * y - self._origin
        ranges, bearings = np.abs(offsets), _bearings(offsets)
        # A ray that ends below the floor has left it where it crossed its level.
        crossings = ranges * origin[2] / (origin[2] - np.minimum(z, 0)) if origin[2] > 0 else ranges
        below = (z >= heights[0]) & (z <= heights[1] - _FLOOR_SLOPE * ranges) & (crossings <= marks_within)
        if len(points) >= _DENSE:
            below &= np.bincount(bearings[below], minlength=_BEARINGS)[bearings] > 1
        self._edges = _extreme(np.fmin, bearings[below], crossings[below])
        floor = (z > heights[1] / 2) & ~(ranges >= self._edges[bearings])
        self._floor = [_extreme(pick, bearings[floor], ranges[floor]) for pick in (np.fmin, np.fmax)]
        if origin[2] <= 0:
            # The edge hides what is just below it, so the floor is only sure as far as it was seen.
            self._edges = np.minimum(self._edges, np.fmin(self._edges, self._floor[1]))

    def marks(self, robot: Robot, known: Places) -> Places:
        (found,) = np.nonzero(np.isfinite(self._edges))
        ranges = self._edges[found, None] + np.arange(0, _EDGE_DEPTH, 2 * MARK_SPACING)
        return self._origin + np.ravel(ranges * np.exp(1j * math.tau / _BEARINGS * found)[:, None])

    def clears(self, places: Places) -> Floats:
        """Where it sees floor before a place and beyond it."""
        offsets = places - self._origin
        first, last = (each[_bearings(offsets)] for each in self._floor)
        return np.where((first < np.abs(offsets)) & (np.abs(offsets) < last - _EDGE_DEPTH / 2), 1.0, 0.0)


Marking = Cone | Touch | Drops


def _outside_by(robot: Robot, places: Places) -> Floats:
    return outside_by(robot.footprint, places) if robot.footprint else np.abs(places) - robot.require_radius()


def _bearings(offsets: Places) -> NDArray[np.intp]:
    return np.rint(np.angle(offsets) * (_BEARINGS / math.tau)).astype(np.intp) % _BEARINGS


def _extreme(pick: np.ufunc, bearings: NDArray[np.intp], ranges: Floats) -> Floats:
    """The least or the greatest range [m] on each bearing, or NaN."""
    found = np.full(_BEARINGS, math.nan)
    pick.at(found, bearings, ranges)
    return found
