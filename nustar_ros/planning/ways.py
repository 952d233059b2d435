"""A way to the goal, and the risk and the time of driving it at each price of time."""

import bisect
import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.chance import Exposure, RiskyPlace
from nustar_ros.routes.rests import turned_at_rest
from nustar_ros.routes.route import Route
from nustar_ros.routes.speed_for_risk import SpeedChoice
from nustar_ros.routes.speed_limits import step_times

# The prices that speeds are chosen by, as shares of the usual. At the last, a risk of 1% is worth as much as
# the time for about 100 m. To pay more for safety is not reasonable.
PRICES = 1.4 ** -np.arange(18)


@dataclass(frozen=True, eq=False)
class Option:
    """A way with its speeds: the chance of touching the map, and the time [s], with that of its turns on the spot.

    Attributes:
        cost: The time [s] plus the risk at the usual price.
        gap: The least room [m] that the whole body has on it.
    """

    field: Field
    route: Route
    risk: float = 0.0
    time: float = 0.0
    cost: float = 0.0
    gap: float = math.inf
    places: Callable[[], list[RiskyPlace]] = list


class Way:
    """A field's route, and what comes of driving it at shares of the usual `price` of time."""

    def __init__(self, field: Field, route: Route, robot: Robot, start: Waypoint, price: float) -> None:
        self.field, self.route, self._robot, self._price = field, route, robot, price
        mapped = dataclasses.replace(field, room=field.room.mapped) if field.room.mapped else field
        self._exposure = Exposure(mapped, route, robot, start)
        self._turning = turned_at_rest(route, start, field.goal) / robot.require_limits().turn_rate

    def is_roomy(self, aim: float) -> bool:
        """Whether it keeps the aim even at top speed throughout, which takes less work to tell."""
        return self._exposure.risk(self._exposure.top_speeds) <= aim

    @functools.cached_property
    def as_planned(self) -> Option:
        return self._option(self.field, SpeedChoice(self.field, self.route, self._robot))

    def within(self, aim: float) -> Option:
        """At the highest price that keeps the aim, or else at the lowest."""
        prices = (self._price * PRICES).tolist()
        choice = SpeedChoice(dataclasses.replace(self.field, budget_price=prices[0]), self.route, self._robot)

        @functools.cache
        def at(index: int) -> Option:
            return self._option(dataclasses.replace(self.field, budget_price=prices[index]), choice)

        return at(bisect.bisect(range(len(prices) - 1), False, key=lambda index: at(index).risk <= aim))

    def _option(self, field: Field, choice: SpeedChoice) -> Option:
        exposure = self._exposure
        speeds = exposure.speeds(choice.ceiling(field.price))
        time = float(step_times(speeds, exposure.route.distance).sum()) + self._turning
        risk = exposure.risk(speeds)
        cost = time + risk / (self._price * self._robot.require_limits().speed)
        places = functools.partial(exposure.places, speeds, 3)
        return Option(field, self.route, risk, time, cost, exposure.least_gap, places)
