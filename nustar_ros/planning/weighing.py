"""A route, and the speeds at which it keeps a budget of risk in the least time."""

import bisect
import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.planning.budget import Spent
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.chance import Exposure
from nustar_ros.routes.remedies import over_budget
from nustar_ros.routes.rests import stopping_short, turned_at_rest
from nustar_ros.routes.route import Route
from nustar_ros.routes.speed_for_risk import SpeedChoice
from nustar_ros.routes.speed_limits import step_times

# The prices that speeds are chosen by, as shares of the usual. At the last, a risk of 1% is worth as much as
# the time for about 100 m. To pay more for safety is not reasonable.
PRICES = 1.4 ** -np.arange(18)
# Slowing down may cost this share of the time before another way is looked for.
_LITTLE_DELAY = 0.1


@dataclass(frozen=True, eq=False)
class Pace:
    """What comes of driving a route at one price of time.

    Attributes:
        field: The route's, with that price.
        ceiling, speeds: The highest speed at each point, and the planned one [m/s].
        risks: The chance of a touch by each point.
        time: [s], with that of the turns on the spot.
    """

    field: Field
    ceiling: NDArray[np.float64]
    speeds: NDArray[np.float64]
    risks: NDArray[np.float64]
    time: float

    @property
    def risk(self) -> float:
        return float(self.risks[-1])


@dataclass(frozen=True, eq=False)
class Candidate:
    """A route on a field. It is weighed only as far as it is asked about, which takes a robot with limits.

    Attributes:
        line: The route before it was ended `short` [m] of its goal.
        robot: With the errors that are believed.
        price: The usual price of time: the risk that a metre at top speed is worth.
        budget: The chance of a touch to keep within. None if there is none, or if the robot has no limits.
    """

    field: Field
    line: Route
    start: Waypoint
    robot: Robot
    price: float
    budget: float | None
    spent: Spent
    short: float

    @functools.cached_property
    def route(self) -> Route:
        return stopping_short(self.line, self.field.ample, self.short)

    @functools.cached_property
    def exposure(self) -> Exposure:
        return Exposure(self.field, self.route, self.robot, self.start, 0.0, self.spent.distance)

    @functools.cached_property
    def is_roomy(self) -> bool:
        """Whether it keeps the budget even at top speed throughout, which takes little work to tell."""
        return self.budget is None or self._keeps(self.exposure.risk(self.exposure.top_speeds))

    @property
    def is_hampered(self) -> bool:
        """Whether it is over the budget, or has to slow down much to keep it."""
        return not self.is_roomy and (self.is_over or self.pace.time > (1 + _LITTLE_DELAY) * self._usual.time)

    @property
    def is_over(self) -> bool:
        return not self.is_roomy and not self._keeps(self.pace.risk)

    @functools.cached_property
    def pace(self) -> Pace:
        """At the highest price of time that keeps the budget, or else at the lowest."""
        if self.budget is None or (
            math.isclose(self.field.price, self.price) and self._keeps(self._usual.risk)
        ):
            return self._usual
        fields = [dataclasses.replace(self.field, budget_price=price) for price in self.price * PRICES]
        choice = SpeedChoice(fields[0], self.route, self.robot)
        pace = functools.cache(lambda index: self._pace(fields[index], choice))
        if not self._keeps(pace(len(fields) - 1).risk):
            return pace(len(fields) - 1)
        return pace(
            bisect.bisect(range(len(fields) - 1), False, key=lambda index: self._keeps(pace(index).risk))
        )

    @property
    def priced_field(self) -> Field:
        """The field, with the price of time that keeps the budget."""
        return self.field if self.is_roomy and math.isclose(self.field.price, self.price) else self.pace.field

    def cost(self, share: float = 1.0, tolled: bool = True) -> float:
        """The time [s] plus the layers' toll and the risk, with time at this share of its usual price."""
        toll = self.field.zones.toll(self.route.points) if tolled and self.field.zones else 0.0
        return (
            self.pace.time
            + (toll + self.pace.risk / (share * self.price)) / self.robot.require_limits().speed
        )

    @functools.cached_property
    def warning(self) -> str:
        """Why it is over the budget and what would help, if it is."""
        if not self.is_over:
            return ""
        places = self.exposure.places(self.pace.speeds, 3, least=self.pace.risk / 100)
        return over_budget(self.spent.risk + self.pace.risk, self.budget, places, self.robot)

    @functools.cached_property
    def _usual(self) -> Pace:
        return self._pace(self.field, SpeedChoice(self.field, self.route, self.robot))

    def _keeps(self, risk: float) -> bool:
        return self.budget is None or self.spent.risk + risk <= self.budget

    def _pace(self, field: Field, choice: SpeedChoice) -> Pace:
        ceiling = choice.ceiling(field.price)
        speeds = self.exposure.speeds(ceiling)
        turning = turned_at_rest(self.route, self.start, field.goal) / self.robot.require_limits().turn_rate
        time = float(step_times(speeds, self.route.distance).sum()) + turning
        return Pace(field, ceiling, speeds, self.exposure.risk_up_to(speeds), time)
