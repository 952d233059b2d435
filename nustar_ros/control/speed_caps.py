"""The speed zones and the speed limit, which bind every course, whoever made it."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.control.local_route import LocalRoute
from nustar_ros.maps.clearance import at_pixels
from nustar_ros.maps.grid import Grid
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot


@dataclass(frozen=True)
class SpeedCaps:
    """What holds for one robot now.

    Attributes:
        zones: A mask whose values from 1 to 100 are a percentage of the top speed.
        limit: For all places [m/s].
    """

    robot: Robot
    zones: Grid | None = None
    limit: float = math.inf

    def at(self, x: float, y: float) -> float:
        """The highest speed [m/s] at a place [m]."""
        return (
            min(float(self._of_zones(self.zones, np.array([x, y]))), self.limit) if self.zones else self.limit
        )

    def on(self, course: LocalRoute) -> LocalRoute:
        """The course, slowed down in time for the robot's circle to reach each zone at that zone's speed."""
        if self.limit < math.inf:
            course = course.capped(self.limit)
        if not self.zones:
            return course
        points = np.column_stack([course.x, course.y])
        caps = self._of_zones(self.zones, points)
        if np.isinf(caps).all():
            return course
        drive, along = kinematics_of(self.robot), np.append(0, np.cumsum(np.hypot(*np.diff(points.T))))
        ahead = along - along[:, None]
        braking = (
            2 * drive.usable_rate(drive.deceleration) * np.maximum(ahead - self.robot.require_radius(), 0)
        )
        most = np.sqrt(np.where(ahead >= 0, caps**2 + braking, math.inf).min(axis=1))
        return dataclasses.replace(course, speed=np.clip(course.speed, -most, most).tolist())

    def _of_zones(self, zones: Grid, points: NDArray[np.float64]) -> NDArray[np.float64]:
        percent = at_pixels(zones.data, zones.to_pixels(points))
        return np.where(percent > 0, percent / 100 * self.robot.require_limits().speed, math.inf)
