"""The whole stack without ROS, for a robot or a simulator of the user's own."""

import dataclasses
import math
import os
from collections.abc import Sequence
from typing import Any

from nustar_ros.checks import in_range
from nustar_ros.control.command import ZERO, Command
from nustar_ros.errors import InputError
from nustar_ros.execution.mission import Mission
from nustar_ros.geometry.poses import Pose, checked_pose
from nustar_ros.maps.grid import Grid
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.readings import Readings
from nustar_ros.sensing.scan import Scan
from nustar_ros.stack import Stack


class Pilot:
    """Give it what the robot senses twenty times a second, and send the robot what it returns.

    Args:
        robot: A profile, its file, or the name of a shipped one.
        require_scan: Whether to hold the robot until a scan has come.
        planning: Further keywords of `Planner`.
    """

    def __init__(
        self, grid: Grid, robot: Robot | str | os.PathLike[str], *, require_scan: bool = True, **planning: Any
    ) -> None:
        self._stack = Stack.of(Planner(grid, robot=robot, **planning).situation)
        perception = self._stack.perception
        perception.settings = dataclasses.replace(perception.settings, require_scan=bool(require_scan))

    @property
    def status(self) -> str:
        """As on the topic `nustar/status`."""
        return self._stack.executor.status

    def send(self, *goals: Sequence[float], through: bool = False) -> Mission:
        """Begin a mission, in place of any that runs. With `through`, it stops only at the last goal."""
        return self._stack.executor.start([checked_pose(each, "goal") for each in goals], through=through)

    def cancel(self) -> None:
        """End the mission, if one runs."""
        self._stack.executor.cancel()

    def step(
        self,
        now: float,
        pose: Sequence[float] | None,
        *scans: Scan,
        odometry: Sequence[float] | None = None,
    ) -> Command:
        """The command for the time `now` [s]. `pose` and `odometry` are x, y and yaw, or None if none is new."""
        if not all(isinstance(each, Scan) for each in scans):
            raise InputError("each scan must be a Scan")
        now = in_range(now, "now", -math.inf, math.inf)
        fixes = [] if pose is None else [(now, _whole(pose, "pose"))]
        reckoned = None if odometry is None else _whole(odometry, "odometry")
        return self._stack.step(Readings(fixes, reckoned, None, scans), now) or ZERO


def _whole(pose: Sequence[float], name: str) -> Pose:
    if len(checked := checked_pose(pose, name)) != 3:
        raise InputError(f"the {name} needs x, y and yaw")
    return checked  # type: ignore[return-value]
