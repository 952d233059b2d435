"""From a map and a robot to the field for a goal."""

import copy
import dataclasses
import os
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nustar_ros.checks import in_range
from nustar_ros.errors import InputError
from nustar_ros.geometry.footprint import Footprint
from nustar_ros.geometry.poses import checked_pose
from nustar_ros.maps.grid import OCCUPIED_FROM, Grid
from nustar_ros.maps.terrain import Terrain
from nustar_ros.planning.budget import Budget
from nustar_ros.planning.hierarchy import Hierarchy
from nustar_ros.planning.model_cache import ModelCache
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.planning.plan import Plan
from nustar_ros.planning.solving import GoalSolver
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.profile_files import load_robot


class Planner:
    """Plans for one robot on one map. What does not depend on the goal is worked out once and kept.

    Args:
        robot: A profile, its file, or the name of a shipped one; "rmp200" by default.
        radius, footprint, speed: Override the profile's [m, m/s].
        gamma, cell, model, theta, turn_penalty, allow_unknown, occupied_from, max_risk: See `PlannerOptions`.
        keepout: A mask whose pixels of value 100 the robot stays out of.
        regions: A mask whose values 1 to 100 name the regions of the profile's errors.
        speed_zones: A mask whose values 1 to 100 are a percentage of the top speed.
        one_way: A mask whose values 1 to 100 are the direction to drive in, as a percentage of a whole turn.
    """

    def __init__(
        self,
        grid: Grid,
        *,
        robot: Robot | str | os.PathLike[str] | None = None,
        radius: float | None = None,
        footprint: Footprint | str | None = None,
        speed: float | None = None,
        gamma: float | None = None,
        cell: float | None = None,
        model: str = "auto",
        theta: float | None = None,
        turn_penalty: float = 0.0,
        keepout: Grid | None = None,
        regions: Grid | None = None,
        allow_unknown: bool = False,
        occupied_from: int | None = None,
        max_risk: float | None = None,
        speed_zones: Grid | None = None,
        one_way: Grid | None = None,
    ) -> None:
        masks = {"keepout": keepout, "regions": regions, "speed_zones": speed_zones, "one_way": one_way}
        for name, value in {"grid": grid, **masks}.items():
            if not isinstance(value, Grid) and (value is not None or name == "grid"):
                raise InputError(f"{name} must be a Grid, as load_map returns, not a {type(value).__name__}")
        profile = robot if isinstance(robot, Robot) else load_robot("rmp200" if robot is None else robot)
        least = OCCUPIED_FROM if occupied_from is None else occupied_from
        options = PlannerOptions(
            gamma, cell, model, theta, turn_penalty, bool(allow_unknown), least, max_risk
        )
        terrain = Terrain(
            grid, allow_unknown=options.allow_unknown, occupied_from=options.occupied_from, **masks
        )
        self._cache = ModelCache(terrain, profile.overridden(radius, footprint, speed), options)
        self._cache.check()
        self._route_only = False
        if self._cache.oriented and self.robot.footprint is None:
            raise InputError("the rectangular model needs a footprint: give one, or a profile that has one")

    @property
    def grid(self) -> Grid:
        return self._cache.terrain.grid

    @property
    def robot(self) -> Robot:
        """The profile, with what overrides it."""
        return self._cache.robot

    @property
    def cell(self) -> float:
        """The side of a planning cell [m]. A plan uses smaller ones where these would close its only way."""
        return self._cache.side * self.grid.resolution

    @property
    def gamma(self) -> float:
        """γ on those cells: the one given, or the one that follows from the profile's errors."""
        return self._cache.belief.gamma_at(self.cell)

    @property
    def theta(self) -> float:
        return self._cache.theta_at(self.cell)

    @property
    def max_risk(self) -> float | None:
        """The budget: the chance of a touch that one route may have. None if only γ or θ was given."""
        return self._cache.options.budget

    def plan(
        self,
        goal: Sequence[float],
        start: Sequence[float] | None = None,
        *,
        tolerance: float = 0.0,
        cancel: Callable[[], bool] | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> Plan:
        """The plan for a goal, (x, y) or (x, y, yaw). Raises RouteError, or Canceled once `cancel` says so.

        Args:
            start: Lets the field stop short of the far side of a huge map, and raises at once if it has no route.
            tolerance: How far [m] a goal without clearance may be moved to a place that has it.
            progress: Is told the share of the work that is done.
        """
        wanted, tolerance = checked_pose(goal, "goal"), in_range(tolerance, "tolerance", 0, 100)
        request = GoalSolver(self._cache, wanted, tolerance, cancel, progress, self._route_only)
        field = (
            request.whole_field()
            if start is None
            else Hierarchy(request).field_for(checked_pose(start, "start"))
        )
        robot = dataclasses.replace(self.robot, errors=self._cache.belief.errors)
        later = GoalSolver(self._cache, field.goal, route_only=self._route_only)
        plan = Plan(field, robot, Budget(later, robot, field))
        if start is not None:
            plan.route(start)
        return plan

    def _at_usual_price(self) -> "Planner":
        """This planner with no budget, unless one was asked for, for comparing its times with other planners'."""
        planner, options = copy.copy(self), self._cache.options
        if options.max_risk is None and options.budget:
            planner._cache = self._cache.changed(options=dataclasses.replace(options, theta=self.theta))
        return planner

    def _for_routes(self) -> "Planner":
        """This planner, for someone who wants the route from a start and has no use for the field beside it."""
        planner = copy.copy(self)
        planner._route_only = True
        return planner

    def _as_round(self) -> "Planner":
        """This planner, with the circle in place of the automatic choice."""
        planner = copy.copy(self)
        if self._cache.options.model == "auto" and self._cache.body:
            planner._cache = self._cache.sibling("circular")
        return planner

    def changed(
        self, *, obstacles: ArrayLike | None = None, robot: Robot | None = None, gamma: float | None = None
    ) -> "Planner":
        """A planner like this one, which shares the work that the change leaves valid.

        `obstacles` are points (n, 2) [m] that are not on the map, and replace any given before.
        """
        changes: dict[str, object] = {}
        if obstacles is not None:
            changes["obstacles"] = _checked_points(obstacles)
        if robot is not None:
            changes["robot"] = robot
        if gamma is not None:
            changes["options"] = dataclasses.replace(self._cache.options, gamma=gamma)
        planner = copy.copy(self)
        planner._cache = self._cache.changed(**changes)
        planner._cache.check()
        return planner


def _checked_points(obstacles: ArrayLike) -> NDArray[np.float64]:
    try:
        points = np.array(obstacles, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("obstacles must be pairs of numbers, x and y") from error
    if points.size and (points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all()):
        raise InputError("obstacles must be pairs of finite numbers, x and y, shaped (n, 2)")
    return points.reshape(-1, 2)
