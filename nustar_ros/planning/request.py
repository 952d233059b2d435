"""What the planner is asked, what it tries, and what comes of each try."""

from collections.abc import Callable
from dataclasses import dataclass

from nustar_ros.errors import RouteError
from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.planning.budget import NOTHING_SPENT, Spent
from nustar_ros.planning.cache import Cache
from nustar_ros.planning.model import Model
from nustar_ros.planning.weighing import Candidate
from nustar_ros.routes.route import Route


@dataclass(frozen=True, eq=False)
class Request:
    """A field for the goal, and a route on it if there is a start.

    Attributes:
        budget: The chance of a touch to keep within, if any.
        spent: The part of it that is not left for this route.
        tolerance: How far [m] a goal without clearance may be moved.
        short: How far [m] before the goal the route may end, if the robot has more room there.
        current: The route that is being driven.
        route_only: Whether the field need not serve a robot that strays far from the route.
        quick: Whether it is asked for every second, and so has no time to weigh one model against another.
        known: Outcomes for this goal in this very situation, whose fields are tried before any is solved.
        many_starts: Whether more starts will follow, for which every whole field is worth keeping.
        cancel: Is asked between passes of the solver.
        progress: Is told the share of a field that has been solved.
    """

    goal: Waypoint
    start: Waypoint | None
    budget: float | None
    tolerance: float = 0.0
    short: float = 0.0
    current: Route | None = None
    route_only: bool = False
    quick: bool = False
    known: tuple["Outcome", ...] = ()
    cancel: Callable[[], bool] | None = None
    progress: Callable[[float], None] | None = None
    spent: Spent = NOTHING_SPENT
    many_starts: bool = False


# Solves some area of the map. None means that the area is not enough.
Area = Callable[["Attempt", Request, Cache], Field | None]


@dataclass(frozen=True, eq=False)
class Attempt:
    """A model, an area, cells of `side` pixels, and a `price` of time as a share of the usual.

    Attributes:
        goal, tolerance: The request's, until a route has been found. All others then lead to the end of that one.
        guide: Whether its route only shows another model where to look.
        rival: Whether its model is tried although another has a route.
    """

    model: Model
    area: Area
    side: int
    goal: Waypoint
    tolerance: float = 0.0
    price: float = 1.0
    guide: bool = False
    rival: bool = False


@dataclass(frozen=True, eq=False)
class Outcome:
    """An attempt's field, if it gave one, and either the `candidate` on it or the `failure`.

    Attributes:
        known: For the outcome that was chosen, what to give the next request for its goal.
    """

    attempt: Attempt
    field: Field | None
    candidate: Candidate | None = None
    failure: RouteError | None = None
    known: tuple["Outcome", ...] = ()


def candidates(found: list[Outcome]) -> list[tuple[Attempt, Candidate]]:
    """The routes that the robot could be given."""
    return [(each.attempt, each.candidate) for each in found if each.candidate and not each.attempt.guide]
