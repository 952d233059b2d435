"""What a straight door of any width risks, and how wide it would have to be, by the planner's own model of risk."""

import bisect
import functools
import math

import numpy as np

from nustar_ros.models.pace import budget_levels
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.risk import UNMEASURED, error_process, lever_of
from nustar_ros.routes.touch_rate import (
    UNDER_WAY,
    allowed_speeds,
    lateness_of,
    refusals,
    step_hazards,
    survival,
)

_LEAST_DEPTH = 0.2  # m. Depths are rounded up to this times a power of `_DEEPER`.
_DEEPER = 1.3
_ROUND_BODY = 0.2  # m, the length of a round robot that is as near to a wall as its widest part
_MOST_SPARE = 1000  # cm
_BESIDE = np.array([100, 0, 0, 100])  # m more room, before the door, at its two ends, and after it


class DoorRisks:
    """For a robot with the errors that are believed. `depth` is along the way [m], and `region` is of its errors.

    No door is wide enough unless it is wider than the `disc` [m] that the planner takes the robot for.

    Attributes:
        width: The robot's [m].
    """

    def __init__(self, robot: Robot, disc: float) -> None:
        self._least = math.floor(100 * disc) + 1  # cm
        self._robot, self._errors = robot, robot.errors or UNMEASURED
        body = (
            np.ptp(robot.footprint, axis=0) if robot.footprint else (_ROUND_BODY, 2 * robot.require_radius())
        )
        self._length, self.width = map(float, body)
        self._speeds = budget_levels(kinematics_of(robot).speed, self._errors.bands[0].speed)
        self._risks = functools.cache(self._by_speed)

    def risk(self, width: float, depth: float = 0.0, region: int = 0) -> float:
        """The chance of a touch or of a refusal in one pass, at the safest speed."""
        return min(self._risks(width, _rounded_up(depth), region))

    def needed(self, risk: float, depth: float = 0.0, region: int = 0, *, slowing: bool = True) -> float:
        """The least width, in whole centimetres, that is passed within this risk [m]."""
        widths = range(self._least, self._least + _MOST_SPARE)

        def serves(centimetres: int) -> bool:
            risks = self._risks(centimetres / 100, _rounded_up(depth), region)
            return (min(risks) if slowing else risks[0]) <= risk

        return (widths.start + bisect.bisect(widths, False, key=serves)) / 100

    def _by_speed(self, width: float, depth: float, region: int) -> list[float]:
        robot, length = self._robot, depth + self._length
        distance = UNDER_WAY + np.array([-1, 0, length, 1 + length])
        margins = np.tile((width - self.width) / 2 + _BESIDE, (2, 1))
        speeds = np.minimum(self._speeds[:, None], allowed_speeds(robot, self._speeds[0], margins))
        passing, at_top_speed = (
            error_process(self._errors, each, np.full(4, region), lever_of(robot), 0.0, lateness_of(robot)[0])
            for each in (speeds, np.full(4, self._speeds[0]))
        )
        hazards = step_hazards(passing, np.repeat(margins[:, None], len(speeds), axis=1), distance)
        risks = 1 - survival(hazards + refusals(robot, at_top_speed, margins, distance)[1:])
        return list(risks.clip(0, 1).tolist())


def _rounded_up(depth: float) -> float:
    return float(_LEAST_DEPTH * _DEEPER ** math.ceil(math.log(max(depth / _LEAST_DEPTH, 1), _DEEPER) - 1e-6))
