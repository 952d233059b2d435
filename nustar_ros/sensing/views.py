"""What one reading shows: where there are obstacles, and which places it has seen to be empty."""

import cmath
import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.footprint import outside_by
from nustar_ros.geometry.poses import Pose
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing._outline import Outline
from nustar_ros.sensing._rays import Image, Rays, Sweep, nearest_in_columns
from nustar_ros.sensing.cloud import Cloud
from nustar_ros.sensing.model import SENSORS
from nustar_ros.sensing.scan import Scan

_SAMPLES = 60  # Points of an outline that are enough to lay it over another.
_ONE_THING = 0.99  # Directions whose mean is this long lie within some 20°.


class View:
    """A reading, in the robot's frame.

    Attributes:
        verdicts: Says HIDDEN, RENEWED, SILENT or PASSED of places, as `Rays.verdicts` describes.
        echoes: Points (n, 3) [m] on obstacles.
        lone: For each, whether no neighbouring beam bears it out.
        outline: The nearest of the others as x + iy [m], in their order round the sensor.
        outlined: The index of each of those among the echoes.
        cell: The width and the height [m] within which a new echo takes an old one's place.
        height: At which [m] it looks over the floor.
        reach: How far [m] it sees.
        too_near: The radius [m] round a laser within which it measures nothing.
    """

    cell: tuple[float, float]
    height: float
    reach: float
    too_near = 0.0

    def __init__(
        self, rays: Rays, mount: NDArray[np.float64], rows: NDArray[np.float64], outlined: NDArray[np.intp]
    ) -> None:
        self.verdicts, self.mount, self.outlined = rays.verdicts, mount, outlined
        self.echoes, self.lone = rows[:, :3].copy(), rows[:, 4] > 0
        self.outline = as_complex(self.echoes)[outlined]

    @cached_property
    def surfaces(self) -> Outline:
        """The outline, ready to have other views laid over it."""
        return Outline(self.outline)

    def landmarks(self, chosen: NDArray[np.bool_] | slice = slice(None)) -> NDArray[np.complex128]:
        """A few of the chosen points of the outline. None if they may all be of one thing, which may move."""
        points = self.outline[chosen]
        points = np.ascontiguousarray(points[:: len(points) // _SAMPLES + 1])
        return points[:0] if abs((points / np.abs(points)).sum()) >= _ONE_THING * len(points) else points


class ScanView(View):
    """A sweep, as if it had all been taken at its middle. The robot made the `motion` [m, m, rad] meanwhile.

    Attributes:
        ranges: Those of the scan, with single dropouts filled in.
        hears: Whether it has met any surface outside the body, be that the floor.
    """

    cell = (SENSORS.spacing / 2, SENSORS.spacing)

    def __init__(self, scan: Scan, robot: Robot, motion: Pose = (0.0, 0.0, 0.0)) -> None:
        self.scan, self.robot, self._motion, mount = scan, robot, motion, scan.mount.copy()
        self.height, self.reach = float(mount[2, 3]), min(scan.range_max, SENSORS.range)
        self.too_near = scan.range_min + SENSORS.thickness / 2
        self.level = math.hypot(mount[2, 0], mount[2, 1]) < SENSORS.tilt
        if self.level:
            mount[2, :2] = mount[:2, 2] = 0
        sweep = Sweep(scan, mount, motion, self.level)
        self.ranges, rows = sweep.ranges[:-1], _outside(robot, sweep.echoes())
        self.hears = not rows[:, 4].all() or np.isfinite(self.ranges[self.ranges > SENSORS.range]).sum() > 2
        if not self.level:
            floor = min(scan.heights[0], self.height / 2) + SENSORS.tilt * rows[:, 3]
            rows = rows[(rows[:, 2] >= floor) & (rows[:, 2] <= scan.heights[1])]
        super().__init__(sweep, mount, rows, (rows[:, 4] == 0).nonzero()[0])

    def __reduce__(self) -> tuple[type["ScanView"], tuple[object, ...]]:
        """A copy is made from the scan again, which is a tenth of its size."""
        return ScanView, (self.scan, self.robot, self._motion)

    def beam(self, number: float) -> tuple[complex, complex]:
        """Where a beam starts, as x + iy [m], and its direction as a complex number of length 1."""
        scan, mount, (x, y, turn) = self.scan, self.mount.tolist(), self._motion
        angle, share = scan.angle_min + scan.angle_increment * number, number / len(scan.ranges) - 0.5
        way = complex(*(row[0] * math.cos(angle) + row[1] * math.sin(angle) for row in mount[:2]))
        turned = cmath.rect(1, share * turn)
        return complex(mount[0][3], mount[1][3]) * turned + share * complex(x, y), way * turned

    def looks_towards(self, places: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Whether each place (n, 2) [m] lies within the sweep's angles."""
        scan, ways = self.scan, as_complex((places - self.mount[:2, 3]) @ self.mount[:2, :2])
        turned = (np.angle(ways) - scan.angle_min) * math.copysign(1, scan.angle_increment) % math.tau
        return turned <= len(scan.ranges) * abs(scan.angle_increment)

    def covers(self, places: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Whether the sweep looks towards each place (n, 2) [m], and can measure so near."""
        away = np.abs(as_complex((places - self.mount[:2, 3]) @ self.mount[:2, :2]))
        return self.looks_towards(places) & (away > self.scan.range_min + SENSORS.thickness)


class CloudView(View):
    """A cloud. `before` is the same sensor's last view."""

    cell = (SENSORS.spacing, 0.05)
    height, reach = 0.15, SENSORS.range

    def __init__(self, cloud: Cloud, robot: Robot, before: View | None) -> None:
        same = isinstance(before, CloudView) and np.abs(before.mount - cloud.mount).max() < SENSORS.tilt
        earlier = before.image if same and isinstance(before, CloudView) else None
        self.image: Image = Image(np.asarray(cloud.points, np.float32), cloud.mount, *cloud.heights, earlier)
        rows, self.image.echoes = _outside(robot, self.image.echoes), np.empty((0, 0))
        super().__init__(self.image, cloud.mount, rows, nearest_in_columns(rows))


def as_complex(points: NDArray[np.float64]) -> NDArray[np.complex128]:
    """x + iy of rows that begin with x and y. It shares their memory if it can."""
    if points.strides[1] != points.itemsize:
        points = np.ascontiguousarray(points)
    return points[:, :2].view(np.complex128)[:, 0]


def in_body(robot: Robot, points: NDArray[np.float64], depth: float = 0.0) -> NDArray[np.bool_]:
    """Whether each row, which begins with x and y [m] in the robot's frame, is over `depth` [m] inside it."""
    places = as_complex(points)
    inside = places.real**2 + places.imag**2 < max(robot.require_radius() - depth, 0) ** 2
    if robot.footprint and inside.any():
        inside[inside] = outside_by(robot.footprint, places[inside]) < -depth
    return inside


def _outside(robot: Robot, rows: NDArray[np.float64]) -> NDArray[np.float64]:
    own = in_body(robot, rows)
    return rows[~own] if own.any() else rows
