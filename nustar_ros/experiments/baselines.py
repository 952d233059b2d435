"""The planners to compare with: the shortest route, and Nav2's inflation layer under a Dijkstra search.

Both search the same cells and moves as the measure does, and their routes get the same smoothing and the same
executor. Only what a route costs differs, and where it is driven slowly.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from nustar_ros.checks import check_fields, ranged
from nustar_ros.fields.field import Field
from nustar_ros.maps.clearance import at_pixels
from nustar_ros.models.pace import slowest_speed
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.route import Route
from nustar_ros.routes.zoning import zone_ceiling

# The inflation layer's cost just outside the robot's radius, and NavFn's COST_NEUTRAL and COST_FACTOR.
_HIGHEST_COST, _NEUTRAL_COST, _COST_FACTOR = 252, 50, 0.8


@dataclass(frozen=True)
class Recipe:
    """Nav2's settings. The defaults are those of nav2_bringup, which has no slow-down.

    Attributes:
        inflation_radius, cost_scaling: The inflation layer's [m, 1/m].
        cost_weight: What the search pays for a unit of cost, against 50 for a free cell. NavFn's is 0.8.
        slow_distance, slow_gain: Regulated Pure Pursuit's cost_scaling_dist [m] and cost_scaling_gain.
    """

    inflation_radius: float = ranged(0, 1e3, 0.7)
    cost_scaling: float = ranged(0, 1000, 3.0)
    cost_weight: float = ranged(0, 1000, _COST_FACTOR)
    slow_distance: float = ranged(0, 1e3, 0.0)
    slow_gain: float = ranged(0, 1, 1.0)

    def __post_init__(self) -> None:
        check_fields(self)

    def __str__(self) -> str:
        search = (
            f"radius {self.inflation_radius:g} m, scaling {self.cost_scaling:g}, weight {self.cost_weight:g}"
        )
        slowing = f"slow within {self.slow_distance:g} m, gain {self.slow_gain:g}"
        return f"{search}, {slowing if self.slow_distance else 'no slow-down'}"

    def ceiling(self, field: Field, route: Route, robot: Robot) -> NDArray[np.float64]:
        """The highest speed [m/s] at each point of a route, by this slow-down and the speed zones."""
        top, within, distances = (
            kinematics_of(robot).speed,
            self.slow_distance,
            field.room.wall_distance(route.points),
        )
        shares = np.where(distances < within, self.slow_gain * distances / max(within, 1e-9), 1.0)
        return np.minimum(
            np.maximum(shares * top, slowest_speed(top)), zone_ceiling(field, route, top, robot.radius or 0.0)
        )


class Baselines:
    """The fields of the other planners for one start and goal. Raises RouteError if there is no route."""

    def __init__(self, planner: Planner, goal: Sequence[float], start: Sequence[float]) -> None:
        model = "circular" if planner.options.model == "auto" else planner.options.model
        plan = planner.changed(options=dataclasses.replace(planner.options, model=model, gamma=1.0)).plan(
            goal
        )
        plan.route(start)  # This makes the cells of the whole map's field fine enough to reach the start.
        self._bare = plan.field

    def shortest(self) -> Field:
        return _searched(self._bare, np.ones(self._bare.layer.shape[:2]), ample=0.0)

    def inflated(self, recipe: Recipe) -> Field:
        """The recipe's field, which knows no errors, and so slows the robot for no wall."""
        room = self._bare.room
        distances = at_pixels(room.to_walls, self._bare.anchor_pixels.astype(np.float64))
        costs = navfn_costs(
            distances, room.radius, recipe.inflation_radius, recipe.cost_scaling, recipe.cost_weight
        )
        ample = max(recipe.inflation_radius - room.radius, 0.0)
        return _searched(self._bare, costs, ample)


def at_usual_price(planner: Planner) -> Planner:
    """The planner with no budget, unless one was asked for, so that its times can be compared with others'."""
    options = planner.options
    usual = dataclasses.replace(options, theta=planner.theta)
    return planner if options.max_risk or not options.budget else planner.changed(options=usual)


def shortest_field(planner: Planner, goal: Sequence[float], start: Sequence[float]) -> Field:
    """The field of shortest routes on which the robot fits."""
    return Baselines(planner, goal, start).shortest()


def inflation_field(
    planner: Planner, goal: Sequence[float], start: Sequence[float], *settings: float
) -> Field:
    """The field of NavFn's costs on an inflated map. `settings` are a Recipe's."""
    return Baselines(planner, goal, start).inflated(Recipe(*settings))


def navfn_costs(
    distances: NDArray[np.float64],
    radius: float,
    inflation_radius: float,
    cost_scaling: float,
    cost_weight: float = _COST_FACTOR,
) -> NDArray[np.float64]:
    """What NavFn pays to cross a cell at each distance [m] from a wall. Nav2 rounds down at both steps."""
    inflated = np.floor(_HIGHEST_COST * np.exp(-cost_scaling * np.maximum(distances - radius, 0)))
    return np.floor(_NEUTRAL_COST + cost_weight * np.where(distances <= inflation_radius + 1e-6, inflated, 0))


def _searched(field: Field, costs: NDArray[np.float64], ample: float) -> Field:
    """The field with the least sum of `costs`, per cell's side driven, in place of the measure."""
    goals = np.flatnonzero((field.layer == 1) & (field.value == field.value[field.layer == 1].max()))
    to_go = dijkstra(_reversed_moves(field, costs), indices=goals, min_only=True).reshape(field.layer.shape)
    reached = np.isfinite(to_go)
    value = np.where(reached, 1 - to_go / (to_go[reached].max() + 1), 0)
    layer, risk = reached.astype(np.int32), np.zeros_like(field.risk)
    return dataclasses.replace(field, layer=layer, value=value, risk=risk, ample=ample, turn_penalty=0.0)


def _reversed_moves(field: Field, costs: NDArray[np.float64]) -> csr_matrix:
    headings, open_moves = field.lattice.headings, field.open_moves.ravel()
    offsets, flat = field.moves.offsets(field.lattice.columns), costs.ravel()
    edges = []
    for move in range(offsets.shape[1]):
        starts = np.flatnonzero((open_moves >> move & 1) * (field.layer.ravel() > 0))
        starts = starts[field.moves.lengths[starts % headings, move] > 0]
        ends = starts + offsets[starts % headings, move]
        mean = (flat[starts // headings] + flat[ends // headings]) / 2
        edges.append((mean * field.moves.lengths[starts % headings, move], ends, starts))
    weights, ends, starts = map(np.concatenate, zip(*edges, strict=True))
    return csr_matrix((weights, (ends, starts)), shape=(open_moves.size, open_moves.size))
