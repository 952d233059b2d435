"""The next few metres to drive, and where the robot is along them."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from nustar_ros.geometry.poses import Pose, compose, wrapped

AT_END = 0.03  # m. The last centimetres of a route take long, and a robot this near its end has driven it.


@dataclass(frozen=True)
class LocalRoute:
    """Points to drive through in one direction, ending at rest.

    A single point asks for a turn on the spot to its yaw, and none for a stop.

    Attributes:
        yaw: The body's heading [rad].
        speed: The highest speed [m/s], negative for driving backwards.
        slides: Whether the body keeps to `yaw` whichever way the points lead, as only a robot that moves sideways can.
    """

    x: Sequence[float]
    y: Sequence[float]
    yaw: Sequence[float]
    speed: Sequence[float]
    slides: bool = False

    def __len__(self) -> int:
        return len(self.x)

    def capped(self, most: float) -> "LocalRoute":
        """This route, at no more than `most` [m/s]."""
        return replace(self, speed=[max(min(speed, most), -most) for speed in self.speed])

    def placed(self, base: Pose) -> "LocalRoute":
        """This route, given in the frame of `base`, in the frame that `base` itself is given in."""
        x, y, yaw = zip(
            *(compose(base, pose) for pose in zip(self.x, self.y, self.yaw, strict=True)), strict=True
        )
        return replace(self, x=x, y=y, yaw=yaw)


STOP = LocalRoute((), (), (), ())


class RoutePosition:
    """The point of a course that is abreast of the robot.

    It slides from where it last was, so a course that comes back close to itself can't pull it ahead.

    Attributes:
        index: Of the last point that it has passed.
        along: Its distance [m] from the course's start.
        away: The robot's distance [m] from it.
    """

    def __init__(self, course: LocalRoute) -> None:
        self.course = course
        points = list(zip(course.x, course.y, strict=True))
        self.distances = list(itertools.accumulate(map(math.dist, points, points[1:]), initial=0.0))
        self.index = 0
        self.along = self.away = 0.0
        self.x, self.y = points[0] if points else (0.0, 0.0)

    @property
    def remaining(self) -> float:
        """The distance [m] to the course's end."""
        return self.distances[-1] - self.along

    def slide_to(self, x: float, y: float) -> None:
        """Move to the foot of the robot's position."""
        course, index, last = self.course, self.index, len(self.course) - 2
        if last >= 0:
            while index > 0 and self._share(index, x, y) < 0:
                index -= 1
            while (share := self._share(index, x, y)) >= 1 and index < last:
                index += 1
            share = max(0.0, min(1.0, share))
            self.index = index
            self.along = self.distances[index] + share * (self.distances[index + 1] - self.distances[index])
            self.x = course.x[index] + share * (course.x[index + 1] - course.x[index])
            self.y = course.y[index] + share * (course.y[index + 1] - course.y[index])
        self.away = math.hypot(x - self.x, y - self.y)

    def index_ahead(self, distance: float) -> int:
        """Of the first point more than `distance` [m] further on, or of the last one."""
        return min(bisect.bisect_right(self.distances, self.along + distance), len(self.distances) - 1)

    def pose_ahead(self, distance: float) -> Pose:
        """The course's pose `distance` [m] further on, held at its ends."""
        course, after = self.course, self.index_ahead(distance)
        before = max(after - 1, 0)
        length = self.distances[after] - self.distances[before]
        share = min(1.0, (self.along + distance - self.distances[before]) / length) if length else 1.0
        return (
            course.x[before] + share * (course.x[after] - course.x[before]),
            course.y[before] + share * (course.y[after] - course.y[before]),
            course.yaw[before] + share * wrapped(course.yaw[after] - course.yaw[before]),
        )

    def _share(self, index: int, x: float, y: float) -> float:
        xs, ys = self.course.x, self.course.y
        dx, dy = xs[index + 1] - xs[index], ys[index + 1] - ys[index]
        squared = dx * dx + dy * dy
        return ((x - xs[index]) * dx + (y - ys[index]) * dy) / squared if squared > 1e-18 else 1.0
