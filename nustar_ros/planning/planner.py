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
from nustar_ros.maps.costs import CostLayer
from nustar_ros.maps.grid import OCCUPIED_FROM, Grid
from nustar_ros.planning.cache import Cache
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.planning.plan import Plan
from nustar_ros.planning.request import Request
from nustar_ros.planning.search import plan
from nustar_ros.planning.situation import Ground, Situation
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.routes.rests import MOST_SHORT


class Planner:
    """Plans for one robot on one map. What does not depend on the goal is worked out once and kept.

    Args:
        robot: A profile, its file, or the name of a shipped one; "rmp200" by default.
        radius, footprint, speed: Override the profile's [m, m/s].
        gamma, cell, model, theta, turn_penalty, allow_unknown, occupied_from, max_risk, laser, hidden_people: See
            `PlannerOptions`.
        keepout: A mask whose pixels of value 100 the robot stays out of.
        regions: A mask whose values 1 to 100 name the regions of the profile's errors.
        speed_zones: A mask whose values 1 to 100 are a percentage of the top speed.
        one_way: A mask whose values 1 to 100 are the direction to drive in, as a percentage of a whole turn.
        layers: Further layers of cost, such as `Tolls`.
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
        laser: bool = False,
        hidden_people: bool = True,
        layers: Sequence[CostLayer] = (),
    ) -> None:
        masks = {"keepout": keepout, "regions": regions, "speed_zones": speed_zones, "one_way": one_way}
        for name, value in {"grid": grid, **masks}.items():
            if not isinstance(value, Grid) and (value is not None or name == "grid"):
                raise InputError(f"{name} must be a Grid, as load_map returns, not a {type(value).__name__}")
        profile = robot if isinstance(robot, Robot) else load_robot("rmp200" if robot is None else robot)
        least = OCCUPIED_FROM if occupied_from is None else occupied_from
        options = PlannerOptions(
            gamma,
            cell,
            model,
            theta,
            turn_penalty,
            bool(allow_unknown),
            least,
            max_risk,
            bool(laser),
            bool(hidden_people),
        )
        ground = Ground(grid, keepout, regions, options, speed_zones, one_way, _checked_layers(layers))
        self._cache = Cache(Situation(ground, profile.overridden(radius, footprint, speed)))

    @property
    def situation(self) -> Situation:
        return self._cache.situation

    @property
    def options(self) -> PlannerOptions:
        return self._cache.model.options

    @property
    def grid(self) -> Grid:
        return self._cache.terrain.grid

    @property
    def robot(self) -> Robot:
        """The profile, with what overrides it."""
        return self._cache.model.robot

    @property
    def believed_robot(self) -> Robot:
        """The same, with the errors that `gamma` and `laser` leave it."""
        return self._cache.model.believed_robot

    @property
    def cell(self) -> float:
        """The side of a planning cell [m]. A plan uses smaller ones where these would close its only way."""
        return self._cache.model.cell

    @property
    def gamma(self) -> float:
        """γ on those cells: the one given, or the one that follows from the profile's errors."""
        return self._cache.model.belief().gamma_at(self.cell)

    @property
    def theta(self) -> float:
        return self._cache.model.theta(self.cell)

    @property
    def max_risk(self) -> float | None:
        """The budget: the chance of a touch that one route may have. None if only γ or θ was given."""
        return self.options.budget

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
        pose = None if start is None else checked_pose(start, "start")
        request = Request(
            wanted,
            pose,
            self.max_risk,
            tolerance,
            MOST_SHORT,
            route_only=bool(len(self._cache.situation.obstacles)),
            cancel=cancel,
            progress=progress,
        )
        return Plan(request, self._cache, plan(request, self._cache))

    def changed(
        self,
        *,
        obstacles: ArrayLike | None = None,
        robot: Robot | None = None,
        gamma: float | None = None,
        options: PlannerOptions | None = None,
        layers: Sequence[CostLayer] | None = None,
    ) -> "Planner":
        """A planner like this one, which shares the work that the change leaves valid.

        `obstacles` are points (n, 2) [m] that are not on the map. They and the `layers` replace any given before.
        """
        before, options = self._cache.situation, options or self.options
        options = options if gamma is None else dataclasses.replace(options, gamma=gamma)
        layers = before.ground.layers if layers is None else _checked_layers(layers)
        ground = dataclasses.replace(before.ground, options=options, layers=layers)
        points = before.obstacles if obstacles is None else _checked_points(obstacles)
        planner = copy.copy(self)
        planner._cache = self._cache.under(Situation(ground, robot or before.robot, points))
        return planner


def _checked_layers(layers: Sequence[CostLayer]) -> tuple[CostLayer, ...]:
    if not isinstance(layers, Sequence) or not all(callable(getattr(each, "costs", None)) for each in layers):
        raise InputError("layers must be a list of layers of cost, each with a method costs(lattice)")
    return tuple(layers)


def _checked_points(obstacles: ArrayLike) -> NDArray[np.float64]:
    try:
        points = np.array(obstacles, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("obstacles must be pairs of numbers, x and y") from error
    if points.size and (points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all()):
        raise InputError("obstacles must be pairs of finite numbers, x and y, shaped (n, 2)")
    return points.reshape(-1, 2)
