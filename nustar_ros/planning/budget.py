"""The one budget of risk that a trip has, however often it is planned."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Waypoint
from nustar_ros.planning.situation import Situation
from nustar_ros.robot.provenance import has_measured_errors
from nustar_ros.routes.route import Route

# With no `max_risk`, a route is refused above this chance of a touch, if the robot's errors were measured.
MOST_RISK = 0.1


class Spent(NamedTuple):
    """What is not left for a route: the `risk` of the rest of its trip. `distance` [m] of that has been driven."""

    risk: float = 0.0
    distance: float = 0.0


NOTHING_SPENT = Spent()


@dataclass(frozen=True, eq=False)
class Account:
    """Where a trip's budget has gone.

    Attributes:
        before: What was spent before the `route` that is being driven, which has these `risks` by each point.
        later: The risk that is set aside for each leg after the first. None until that has been worked out.
    """

    before: Spent = NOTHING_SPENT
    route: Route | None = None
    risks: NDArray[np.float64] | None = None
    later: tuple[float, ...] | None = None

    def driven_to(self, start: Waypoint) -> Spent:
        """What has been spent by a robot that has got this far."""
        if self.route is None or self.risks is None:
            return self.before
        route, away = self.route, start[:2] - self.route.points
        index = int(np.hypot(*away.T).argmin())
        direction = route.directions()[index]
        ahead = away[index] @ (direction.real, direction.imag)
        distance = max(float(route.distance[index] + ahead), 0.0)
        # The risk of setting off counts only once the robot has.
        risk = float(np.interp(distance, route.distance, self.risks)) if index else 0.0
        return Spent(self.before.risk + risk, self.before.distance + distance)

    def set_aside(self, legs: int) -> float:
        """The risk of so many last legs."""
        return sum(self.later[-legs:]) if self.later and legs else 0.0


def limit_of(situation: Situation) -> float | None:
    """The chance of a touch above which a trip is refused. Guessed errors refuse nothing, unless the user says so."""
    options = situation.ground.options
    return options.max_risk or (
        MOST_RISK if options.budget and has_measured_errors(situation.robot) else None
    )
