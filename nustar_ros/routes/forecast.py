"""A route with its speeds, its times and its risks: how it is likely to go."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.chance import Exposure, RiskyPlace
from nustar_ros.routes.remedies import over_budget
from nustar_ros.routes.route import Route
from nustar_ros.routes.speed_for_risk import SpeedRule, speed_ceiling
from nustar_ros.routes.travel_time import times_along


@dataclass(frozen=True, eq=False)
class Forecast:
    """The arrays have an entry for each row of `path`.

    Attributes:
        route: All the way to the goal. `path` may end a little before that, where the robot has more room.
        ceiling: The highest speed [m/s] at each point. None for a robot without limits.
        speeds: The planned ones [m/s].
        risks: The chance of a touch by each point.
        budget: The chance of a touch to keep within, if any.
    """

    field: Field
    route: Route
    robot: Robot
    start: Sequence[float]
    exposure: Exposure
    ceiling: NDArray[np.float64] | None
    speeds: NDArray[np.float64]
    risks: NDArray[np.float64]
    budget: float | None = None

    @classmethod
    def of(
        cls,
        field: Field,
        route: Route,
        robot: Robot,
        start: Sequence[float] = (),
        rule: SpeedRule = speed_ceiling,
        budget: float | None = None,
    ) -> "Forecast":
        """For any route on the field, at the speeds of a `rule`."""
        exposure, ceiling = Exposure(field, route, robot, start), None
        if robot.limits:
            ceiling = rule(field, route, robot)[: len(exposure.route.points)]
        speeds = exposure.speeds(ceiling)
        return cls(field, route, robot, start, exposure, ceiling, speeds, exposure.risk_up_to(speeds), budget)

    @property
    def path(self) -> NDArray[np.float64]:
        """Rows of x, y and yaw."""
        return np.column_stack([self.exposure.route.points, self.exposure.route.yaw])

    @property
    def length(self) -> float:
        return float(self.route.distance[-1])

    @functools.cached_property
    def times(self) -> NDArray[np.float64]:
        """The time [s] by each point, from rest to rest. NaN for a robot without limits."""
        if self.ceiling is None:
            return np.full(len(self.speeds), math.nan)
        limits = kinematics_of(self.robot)
        return times_along(self.exposure.route, limits, self.ceiling, self.start, self.field.goal)

    @property
    def travel_time(self) -> float:
        return float(self.times[-1])

    @property
    def risk(self) -> float:
        return min(float(self.risks[-1]), 1.0)

    @property
    def chance(self) -> float:
        """Of arriving without a touch."""
        return 1 - self.risk

    @functools.cached_property
    def riskiest_places(self) -> list[RiskyPlace]:
        return self.exposure.places(self.speeds, 3)

    @property
    def warning(self) -> str:
        """Where it is over its budget and what would help, if it is."""
        if self.budget is None or self.risk <= self.budget:
            return ""
        return over_budget(self.risk, self.budget, self.riskiest_places, self.robot)
