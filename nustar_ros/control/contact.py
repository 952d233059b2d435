"""What a robot may touch as it docks: the dock's face, and nothing that stands out before that."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, placed, relative
from nustar_ros.robot.profile import Robot

Points = NDArray[np.float64]

_ROUGHNESS = 0.03  # m before the dock's face, within which an echo may still be its own
_MAP_ROUGHNESS = 0.1  # m, the same for the map, which is coarser and shows no feet
_MIDDLE = 0.1  # m to either side of the dock's axis, where its face is measured
_BESIDE = 0.05  # m, by which it may be wider than the robot
_GIVE = 0.12  # m. The rule takes the dock to be this much further off, so it still bounds how fast it is met.


class Contact(NamedTuple):
    """A dock. Its poses are the docked robot's places on the map, and point into it.

    Attributes:
        pose: As it is seen.
        entry: As the map knows it.
        tolerance: How much nearer [m] than expected its face may prove to be.
        doubt: From how far [m] before `pose` the robot may meet it, and so creeps.
        turn_rate: The most [rad/s] on the way in or out.
    """

    pose: Pose
    entry: Pose
    backwards: bool
    tolerance: float
    doubt: float
    turn_rate: float

    def sensed(self, points: Points, robot: Robot) -> Points:
        """These echoes (n, 2) [m], with the dock's moved back."""
        depth, aside = self._from_front(self.pose, points, robot)
        middle = depth[(aside < _MIDDLE) & (np.abs(depth) < self.tolerance + _ROUGHNESS)]
        face = min(max(float(np.median(middle)), -self.tolerance), 0.0) if len(middle) else 0.0
        return self._moved(points, (depth > face - _ROUGHNESS) & (aside < _half_width(robot) + _BESIDE))

    def mapped(self, points: Points, robot: Robot) -> Points:
        """The same for the map's walls. It may show the dock where that no longer is."""
        chosen = np.zeros(len(points), dtype=bool)
        for pose in (self.pose, self.entry):
            depth, aside = self._from_front(pose, points, robot)
            chosen |= (depth > -_MAP_ROUGHNESS) & (aside < _half_width(robot) + _BESIDE)
        return self._moved(points, chosen, max(relative(self.entry, self.pose)[0], 0.0) + _MAP_ROUGHNESS)

    def _from_front(self, pose: Pose, points: Points, robot: Robot) -> tuple[Points, Points]:
        """How far [m] each point is beyond the docked body's leading edge, and to either side of the axis."""
        ahead = [-x if self.backwards else x for x, _ in robot.footprint or ()]
        x, y = placed(relative(pose, (0.0, 0.0, 0.0)), points).T
        return x - max(ahead, default=robot.require_radius()), np.abs(y)

    def _moved(self, points: Points, chosen: NDArray[np.bool_], more: float = 0.0) -> Points:
        inwards = np.array([math.cos(self.pose[2]), math.sin(self.pose[2])])
        return points + chosen[:, None] * (_GIVE + more) * inwards


def _half_width(robot: Robot) -> float:
    return max((abs(y) for _, y in robot.footprint or ()), default=robot.require_radius())
