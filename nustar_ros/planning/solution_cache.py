"""Plans in a world that changes, for a planner that is asked the same thing again and again."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Waypoint
from nustar_ros.planning.budget import NOTHING_SPENT, Spent
from nustar_ros.planning.cache import Cache
from nustar_ros.planning.detour import with_detour
from nustar_ros.planning.request import Outcome, Request
from nustar_ros.planning.search import keeping, plan
from nustar_ros.planning.situation import Ground, Situation
from nustar_ros.planning.solution import Solution, joined
from nustar_ros.routes.route import Route

__all__ = ["Ground", "Situation", "Solution", "SolutionCache", "joined"]

# Fields are kept for reuse: one for each leg of the longest query, and this many more.
_SPARE_PLANS = 3
# But they have at most this many states in all, at about 40 bytes each.
_MOST_STATES = 10_000_000


class _Kept(NamedTuple):
    """A goal's last solution. Its `outcome` is kept only while the situation is the very same."""

    situation: Situation
    solution: Solution
    outcome: Outcome | None


class SolutionCache:
    """Solves only what has changed. Use it from one thread.

    Attributes:
        solved: How many times it has had to solve.
        fields_shown: Whether someone looks at the fields of `solve_through`, and not only at their routes.
    """

    def __init__(self) -> None:
        self.solved, self.fields_shown = 0, False
        self._cache: Cache | None = None
        self._kept: dict[tuple[object, ...], _Kept] = {}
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
        return self._solve(situation, request)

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
            legs.append(self._solve(situation, request))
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
            self._cache, self._kept = (
                cache,
                {key: kept._replace(outcome=None) for key, kept in self._kept.items()},
            )
        return cache

    def _solve(self, situation: Situation, request: Request) -> Solution:
        cache = self._under(situation)
        key = request.goal, request.tolerance, request.route_only, request.quick
        last = self._kept.get(key)
        # A new trip or a query does not cling to an old route that was chosen by other tolls.
        if last and request.current is None and last.situation.ground.layers == situation.ground.layers:
            request = dataclasses.replace(request, current=last.solution.route)
        kept = (
            self._continued(last, request, cache) if last and request.current is last.solution.route else None
        )
        if kept is None:
            known = last.outcome.known if last and last.outcome else ()
            outcome = plan(dataclasses.replace(request, known=known), cache)
            kept = _Kept(situation, _solution(outcome, request, situation), outcome)
            self.solved += all(outcome.field is not each.field for each in known)
        self._keep(key, kept)
        return kept.solution

    def _continued(self, last: _Kept, request: Request, cache: Cache) -> _Kept | None:
        """The last route, if nothing has changed and the robot is on it; or with a detour, if only obstacles have."""
        now, outcome = cache.situation, last.outcome
        if outcome and outcome.field and (rest := keeping(outcome.attempt, request, outcome.field)):
            if request.quick:
                return last._replace(solution=dataclasses.replace(last.solution, route=rest.route))
            return _Kept(now, _solution(dataclasses.replace(outcome, candidate=rest), request, now), outcome)
        if outcome or not request.route_only or not last.situation.is_like(now):
            return None
        solution = with_detour(last.solution, request, cache)
        self.solved += bool(solution)
        return _Kept(now, solution, None) if solution else None

    def _keep(self, key: tuple[object, ...], kept: _Kept) -> None:
        self._kept.pop(key, None)
        newest_first = [(key, kept), *reversed(self._kept.items())][: self._most_legs + _SPARE_PLANS]
        totals = itertools.accumulate(each.solution.field.layer.size for _, each in newest_first)
        self._kept = dict(reversed(newest_first[: max(1, sum(total <= _MOST_STATES for total in totals))]))


def _solution(outcome: Outcome, request: Request, situation: Situation) -> Solution:
    assert outcome.field
    model, found = outcome.attempt.model, outcome.candidate
    believed = model.believed_robot, model.belief().gamma_at(model.cell), situation.obstacles
    if found is None:
        return Solution(outcome.field, None, *believed)
    speeds = (
        (None, None)
        if request.quick or model.robot.limits is None
        else (found.pace.ceiling, found.pace.risks)
    )
    return Solution(found.priced_field, found.route, *believed, found.warning, *speeds)
