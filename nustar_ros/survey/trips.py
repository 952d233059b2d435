"""Every trip from one place to another, as `nustar plan` would give it. One field serves all those to a place."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import RouteError
from nustar_ros.maps.places import Place
from nustar_ros.planning.endpoints import check_on_map
from nustar_ros.planning.plan import Plan
from nustar_ros.planning.planner import Planner
from nustar_ros.routes.blind.corners import BlindCorner, blind_corners
from nustar_ros.routes.blind.stopping import stopping_of
from nustar_ros.routes.chance import RiskyPlace
from nustar_ros.workers import cores, in_order

_WORTH_A_POOL = 10  # Places
_PIXELS_IN_MEMORY = 30_000_000  # In all the workers together


@dataclass(frozen=True, eq=False)
class Trip:
    """Without a route, its length and its time are NaN.

    Attributes:
        status: "ok", or why there is no route.
        message: That in words, or why it is over the budget of risk. Empty if all is well.
        length, time, risk: [m], [s], and the chance of not arriving untouched.
        points: Its route (n, 2) [m].
        risky_places: Where it is most likely to touch, if it is over the budget.
        corners: Those where it has to be slow in order to stop for someone who steps out.
    """

    start: Place
    goal: Place
    status: str
    message: str
    length: float = math.nan
    time: float = math.nan
    risk: float = 1.0
    points: NDArray[np.float32] = field(default_factory=lambda: np.empty((0, 2), np.float32))
    risky_places: Sequence[RiskyPlace] = ()
    corners: Sequence[BlindCorner] = ()

    @property
    def has_route(self) -> bool:
        return self.status == "ok"


def all_trips(planner: Planner, places: Sequence[Place], progress: Callable[[float], None]) -> list[Trip]:
    """By their starts and then by their goals, in the order of the places."""
    room_for = _PIXELS_IN_MEMORY // planner.grid.data.size
    workers = min(cores(), room_for) if len(places) >= _WORTH_A_POOL else 1
    trips: dict[tuple[Place, Place], Trip] = {}
    for done, found in enumerate(
        in_order(functools.partial(_trips_to, planner, places), len(places), workers), 1
    ):
        trips |= {(trip.start, trip.goal): trip for trip in found}
        progress(done / len(places))
    return [trips[ends] for ends in itertools.permutations(places, 2)]


def _trips_to(planner: Planner, places: Sequence[Place], number: int) -> list[Trip]:
    goal, starts = places[number], [*places[:number], *places[number + 1 :]]
    try:
        plan = planner.plan(goal.pose)
    except RouteError as error:
        return [_refused(planner, start, goal, error) for start in starts]
    return [_trip(plan, start, goal) for start in starts]


def _trip(plan: Plan, start: Place, goal: Place) -> Trip:
    try:
        forecast = plan.forecast(start.pose)
    except RouteError as error:
        return Trip(start, goal, error.status, str(error))
    points, warning, stopping = forecast.route.points, forecast.warning, stopping_of(plan.robot)
    return Trip(
        start,
        goal,
        "ok",
        warning,
        forecast.length,
        forecast.travel_time,
        forecast.risk,
        points.astype(np.float32),
        forecast.riskiest_places if warning else (),
        blind_corners(forecast.field.room, points, stopping) if stopping else (),
    )


def _refused(planner: Planner, start: Place, goal: Place, error: RouteError) -> Trip:
    """A single plan looks at its start before its goal."""
    try:
        check_on_map(planner.situation.ground.terrain, start.pose, "start")
    except RouteError as earlier:
        error = earlier
    return Trip(start, goal, error.status, str(error))
