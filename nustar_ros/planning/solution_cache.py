"""Plans in a world that changes, for a planner that is asked the same thing again and again."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.planning.budget import NOTHING_SPENT, Spent
from nustar_ros.planning.cache import Cache
from nustar_ros.planning.request import Outcome, Request
from nustar_ros.planning.search import keeping, plan
from nustar_ros.planning.situation import Ground, Situation
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.route import Route

__all__ = ["Ground", "Situation", "Solution", "SolutionCache", "joined"]

# Fields are kept for reuse: one for each leg of the longest query, and this many more.
_SPARE_PLANS = 3
# But they have at most this many states in all, at about 40 bytes each.
_MOST_STATES = 10_000_000


@dataclass(frozen=True, eq=False)
class Solution:
    """A field, and the route on it if there was a start.

    Attributes:
        route: The very route whose risk was weighed.
        robot, gamma: What the planner believed.
        warning: Why the route is over the budget and what would help, if it is.
        ceiling: The highest speed [m/s] at each point of the route, as it was weighed. None without limits.
        risks: The chance of a touch by each point, at those speeds. None without limits.
    """

    field: Field
    route: Route | None
    robot: Robot
    gamma: float
    warning: str = ""
    ceiling: NDArray[np.float64] | None = None
    risks: NDArray[np.float64] | None = None

    @property
    def risk(self) -> float | None:
        """The chance of a touch on the whole route."""
        return None if self.risks is None else float(self.risks[-1])

    def path(self) -> NDArray[np.float64]:
        """The route as rows of x, y and yaw, headed along itself, and ending in the goal's pose."""
        if self.route is None:
            return np.empty((0, 3))
        path = np.column_stack([self.route.points, self.route.yaw])
        path[-1, : len(self.field.goal)] = self.field.goal
        return path


def joined(legs: Sequence[Solution]) -> NDArray[np.float64]:
    """The paths of legs that follow each other, as one."""
    paths = [leg.path() for leg in legs]
    return np.concatenate([np.empty((0, 3)), *(path[:-1] for path in paths[:-1]), *paths[-1:]])


class SolutionCache:
    """Solves only what has changed. Use it from one thread.

    Attributes:
        solved: How many times it has had to solve.
        fields_shown: Whether someone looks at the fields of `solve_through`, and not only at their routes.
    """

    def __init__(self) -> None:
        self.solved, self.fields_shown = 0, False
        self._cache: Cache | None = None
        self._last: dict[tuple[Waypoint, float, bool], Outcome] = {}
        self._routes: dict[tuple[Waypoint, float, bool], Route] = {}
        self._most_legs = 1

    def solve(
        self,
        situation: Situation,
        goal: Waypoint,
        start: Waypoint | None,
        tolerance: float = 0.0,
        cancel: Callable[[], bool] | None = None,
        route_only: bool = False,
        *,
        current: Route | None = None,
        short: float = 0.0,
        spent: Spent = NOTHING_SPENT,
    ) -> Solution:
        """The field for a goal, and the route from the start. Raises RouteError.

        Args:
            tolerance: How far [m] a goal without clearance may be moved.
            route_only: Whether the field need not serve a robot that strays far from the route.
            current: The route that is being driven, which is kept unless another is clearly better. By default it
                is the last one for this goal.
            short: How far [m] before the goal the route may end, if the robot has more room there.
            spent: The part of the budget that is not left for this route.
        """
        budget = situation.ground.options.budget
        request = Request(
            goal, start, budget, tolerance, short, current, route_only, cancel=cancel, spent=spent
        )
        return _solution(self._outcome(situation, request), with_speeds=True)

    def solve_through(
        self,
        situation: Situation,
        goals: Sequence[Waypoint],
        start: Waypoint,
        tolerance: float,
        cancel: Callable[[], bool],
    ) -> list[Solution]:
        """A leg for each goal, starting where the one before ends. Only the last keeps its heading.

        The legs have no `ceiling` and no `risks`, which a path does not need.
        """
        legs, self._most_legs = [], max(self._most_legs, len(goals))
        for goal in [*(goal[:2] for goal in goals[:-1]), goals[-1]]:
            budget, route_only = situation.ground.options.budget, not self.fields_shown
            request = Request(
                goal, start, budget, tolerance, route_only=route_only, quick=True, cancel=cancel
            )
            legs.append(_solution(self._outcome(situation, request), with_speeds=False))
            start = tuple(legs[-1].path()[-1].tolist())
        return legs

    def blocked(self, situation: Situation, points: NDArray[np.float64]) -> list[int]:
        """The indices of a path's points (n, 2) [m] where the robot does not fit.

        A path may begin too near a wall, as long as it only gains room until it is clear.
        """
        cache = self._under(situation)
        room = cache.room(cache.model, cache.terrain.extent).for_radius(situation.robot.require_radius())
        if situation.robot.footprint and cache.model.body:
            room = room.for_radius(cache.model.body.inner_radius)
        clearance = room.clearance(points)
        on_free = room.wall_distance(points) > room.resolution / 2
        gaining = on_free & (clearance >= np.maximum.accumulate(clearance) - room.resolution)
        escaping = np.logical_and.accumulate(gaining & (clearance <= 0)) & (clearance > 0).any()
        return [int(index) for index in np.flatnonzero((clearance <= 0) & ~escaping)]

    def _under(self, situation: Situation) -> Cache:
        cache = self._cache.under(situation) if self._cache else Cache(situation)
        if cache is not self._cache:
            # A field that is out of date holds a whole map's arrays. Its route is still the one to keep to.
            self._cache, self._last = cache, {}
        return cache

    def _outcome(self, situation: Situation, request: Request) -> Outcome:
        cache, key = self._under(situation), (request.goal, request.tolerance, request.route_only)
        last, route = self._last.get(key), self._routes.get(key)
        request = dataclasses.replace(
            request, current=request.current or route, known=last.known if last else ()
        )
        # In an unchanged situation, a robot that is on the last route needs no search.
        if (
            last
            and last.field
            and request.current is route
            and (kept := keeping(last.attempt, request, last.field))
        ):
            outcome = dataclasses.replace(last, candidate=kept)
        else:
            outcome = plan(request, cache)
            self.solved += all(outcome.field is not known.field for known in request.known)
        self._remember(key, outcome)
        return outcome

    def _remember(self, key: tuple[Waypoint, float, bool], outcome: Outcome) -> None:
        most = self._most_legs + _SPARE_PLANS
        self._last.pop(key, None)
        newest_first = [(key, outcome), *reversed(self._last.items())][:most]
        totals = itertools.accumulate(each.field.layer.size for _, each in newest_first if each.field)
        self._last = dict(reversed(newest_first[: max(1, sum(total <= _MOST_STATES for total in totals))]))
        self._routes.pop(key, None)
        if outcome.candidate:
            self._routes = dict([*self._routes.items(), (key, outcome.candidate.route)][-most:])


def _solution(outcome: Outcome, with_speeds: bool) -> Solution:
    assert outcome.field
    model, found = outcome.attempt.model, outcome.candidate
    solution = Solution(outcome.field, None, model.believed_robot, model.belief().gamma_at(model.cell))
    if found is None:
        return solution
    solution = dataclasses.replace(
        solution, field=found.priced_field, route=found.route, warning=found.warning
    )
    if not with_speeds or model.robot.limits is None:
        return solution
    return dataclasses.replace(solution, ceiling=found.pace.ceiling, risks=found.pace.risks)
