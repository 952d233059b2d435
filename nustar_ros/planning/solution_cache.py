"""Plans in a world that changes, for a planner that is asked the same thing again and again."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import Terrain
from nustar_ros.models.chassis import chassis_of
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.planning.plan import Plan
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.chance import Exposure
from nustar_ros.routes.rests import stopping_short
from nustar_ros.routes.route import Route
from nustar_ros.routes.speed_for_risk import speed_ceiling
from nustar_ros.routes.tracing import kept_to, rejoined

# Fields are kept for reuse: one for each leg of the longest query, and this many more.
_SPARE_PLANS = 3
# But they are at most this many, with this many states in all, at about 40 bytes each.
_MOST_PLANS, _MOST_STATES = 32, 10_000_000


@dataclass(frozen=True)
class Ground:
    """A map, its masks, and how to plan on it."""

    grid: Grid
    keepout: Grid | None = None
    regions: Grid | None = None
    options: PlannerOptions = dataclasses.field(default_factory=PlannerOptions)
    speed_zones: Grid | None = None
    one_way: Grid | None = None


@dataclass(frozen=True, eq=False)
class Situation:
    """All that a field depends on, but for its goal. `obstacles` are points (n, 2) [m] that are on no map."""

    ground: Ground
    robot: Robot
    obstacles: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Solution:
    """A field, and the route on it if there was a start.

    Attributes:
        route: The very route whose risk was weighed.
        robot, gamma: What the planner believed.
        warning: Why the route is over the budget and what would help, if it is.
        ceiling: The highest speed [m/s] at each point of the route, as it was weighed. None without limits.
        risk: The chance of a touch on the route at those speeds, or None if that is unknown.
    """

    field: Field
    route: Route | None
    robot: Robot
    gamma: float
    warning: str = ""
    ceiling: NDArray[np.float64] | None = None
    risk: float | None = None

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


@dataclass
class _Kept:
    planner: Planner
    plan: Plan
    route: Route | None


class SolutionCache:
    """Solves only what has changed. Use it from one thread.

    Attributes:
        solved: How many fields it has made.
        fields_shown: Whether someone looks at the fields of `solve_through`, and not only at their routes.
    """

    def __init__(self) -> None:
        self.solved, self.fields_shown = 0, False
        self._built: tuple[Situation, Planner] | None = None
        self._room: tuple[Ground, float, ClearanceMap] | None = None
        self._kept: dict[tuple[Waypoint, float, bool], _Kept] = {}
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
    ) -> Solution:
        """The field for a goal, and the route from the start. Raises RouteError.

        Args:
            tolerance: How far [m] a goal without clearance may be moved.
            route_only: Whether the field need not serve a robot that strays far from the route.
            current: The route that is being driven, which is kept unless another is clearly better. By default it
                is the last one for this goal.
            short: How far [m] before the goal the route may end, if the robot has more room there.
        """
        planner, kept = self._planner(situation), self._kept.get(key := (goal, tolerance, route_only))
        before, route = current or (kept.route if kept else None), None
        if kept is None or kept.planner is not planner:
            asked = planner._for_routes() if route_only else planner
            kept = _Kept(planner, asked.plan(goal, start, tolerance=tolerance, cancel=cancel), before)
            self.solved += 1
        elif start is not None and before is not None:
            route = rejoined(kept.plan.field, before, start)
        self._keep(key, kept)
        plan = kept.plan
        if route is None:
            route = None if start is None else plan.route(start)
            if start is not None and route and before:
                route = kept_to(plan.field, route, start, before)
            kept.route = route
        field, ceiling, risk = plan.field, None, None
        if route and start is not None and plan.robot.limits:
            route = stopping_short(route, field.comfort, short)
            ceiling = speed_ceiling(field, route, plan.robot)
            if field.errors:
                exposure = Exposure(field, route, plan.robot, start, 0.0)
                risk = exposure.risk(exposure.speeds(ceiling))
        return Solution(field, route, plan.robot, planner.gamma, plan.budget.warning, ceiling, risk)

    def solve_through(
        self,
        situation: Situation,
        goals: Sequence[Waypoint],
        start: Waypoint,
        tolerance: float,
        cancel: Callable[[], bool],
    ) -> list[Solution]:
        """A leg for each goal, starting where the one before ends. Only the last keeps its heading."""
        legs, self._most_legs = [], max(self._most_legs, len(goals))
        for goal in [*(goal[:2] for goal in goals[:-1]), goals[-1]]:
            legs.append(self.solve(situation, goal, start, tolerance, cancel, not self.fields_shown))
            start = tuple(legs[-1].path()[-1].tolist())
        return legs

    def blocked(self, situation: Situation, points: NDArray[np.float64]) -> list[int]:
        """The indices of a path's points (n, 2) [m] where the robot does not fit.

        A path may begin too near a wall, as long as it only gains room until it is clear.
        """
        ground, radius = situation.ground, situation.robot.require_radius()
        if situation.robot.footprint and ground.options.model in ("auto", "rectangular"):
            radius = chassis_of(situation.robot).inner_radius
        if self._room is None or self._room[:2] != (ground, radius):
            options = ground.options
            terrain = Terrain(ground.grid, ground.keepout, None, options.allow_unknown, options.occupied_from)
            self._room = ground, radius, terrain.room(radius, terrain.extent, 1)
        room = self._room[2].with_obstacles(situation.obstacles)
        clearance = room.clearance(points)
        on_free = room.wall_distance(points) > room.resolution / 2
        gaining = on_free & (clearance >= np.maximum.accumulate(clearance) - room.resolution)
        escaping = np.logical_and.accumulate(gaining & (clearance <= 0)) & (clearance > 0).any()
        return [int(index) for index in np.flatnonzero((clearance <= 0) & ~escaping)]

    def _planner(self, situation: Situation) -> Planner:
        ground, robot = situation.ground, situation.robot
        if self._built is None or self._built[0].ground != ground:
            planner = Planner(
                ground.grid,
                robot=robot,
                keepout=ground.keepout,
                regions=ground.regions,
                speed_zones=ground.speed_zones,
                one_way=ground.one_way,
                **vars(ground.options),
            )
            self._built = Situation(ground, robot, np.empty((0, 2))), planner
        before, planner = self._built
        if before.robot != situation.robot:
            planner = planner.changed(robot=situation.robot)
        if not np.array_equal(before.obstacles, situation.obstacles):
            planner = planner.changed(obstacles=situation.obstacles)
        self._built = situation, planner
        return planner

    def _keep(self, key: tuple[Waypoint, float, bool], kept: _Kept) -> None:
        self._kept.pop(key, None)
        most = min(self._most_legs + _SPARE_PLANS, _MOST_PLANS)
        newest_first = [(key, kept), *reversed(self._kept.items())][:most]
        totals = itertools.accumulate(each.plan.field.layer.size for _, each in newest_first)
        count = max(1, sum(total <= _MOST_STATES for total in totals))
        # An old planner holds a whole map's arrays, so a field that is out of date goes with it.
        self._kept = {
            name: each for name, each in reversed(newest_first[:count]) if each.planner is kept.planner
        }
