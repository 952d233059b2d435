"""The planners to compare with: the shortest route, and Nav2's inflation layer under a Dijkstra search.

Both search the same cells and moves as the measure does, and their routes get the same smoothing and the same
executor. Only what a route costs differs.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from nustar_ros.maps.clearance import at_pixels
from nustar_ros.models.checks import in_range
from nustar_ros.planning.field import Field
from nustar_ros.planning.planner import Planner

# The inflation layer's cost just outside the robot's radius, and NavFn's COST_NEUTRAL and COST_FACTOR.
_HIGHEST_COST, _NEUTRAL_COST, _COST_FACTOR = 252, 50, 0.8


def shortest_field(planner: Planner, goal: Sequence[float], start: Sequence[float]) -> Field:
    """The field of shortest routes on which the robot fits."""
    field = _bare_field(planner, goal, start)
    return _searched(field, np.ones(field.layer.shape[:2]), comfort=0.0)


def inflation_field(
    planner: Planner,
    goal: Sequence[float],
    start: Sequence[float],
    inflation_radius: float = 0.7,
    cost_scaling: float = 3.0,
) -> Field:
    """The field of NavFn's costs on an inflated map. The defaults [m, 1/m] are those of nav2_bringup."""
    inflation_radius = in_range(inflation_radius, "inflation_radius", 0, 3)
    cost_scaling = in_range(cost_scaling, "cost_scaling", 0, 1000)
    field = _bare_field(planner, goal, start)
    distances = at_pixels(field.room.to_walls, field.anchor_pixels.astype(np.float64))
    costs = navfn_costs(distances, field.room.radius, inflation_radius, cost_scaling)
    return _searched(field, costs, comfort=max(inflation_radius - field.room.radius, 0.0))


def navfn_costs(
    distances: NDArray[np.float64], radius: float, inflation_radius: float, cost_scaling: float
) -> NDArray[np.float64]:
    """What NavFn pays to cross a cell at each distance [m] from a wall. Nav2 rounds down at both steps."""
    inflated = np.floor(_HIGHEST_COST * np.exp(-cost_scaling * np.maximum(distances - radius, 0)))
    return np.floor(
        _NEUTRAL_COST + _COST_FACTOR * np.where(distances <= inflation_radius + 1e-6, inflated, 0)
    )


def _bare_field(planner: Planner, goal: Sequence[float], start: Sequence[float]) -> Field:
    """A field for the whole map, with cells fine enough to reach the start."""
    plan = planner.changed(gamma=1.0).plan(goal)
    plan.route(start)
    return plan.field


def _searched(field: Field, costs: NDArray[np.float64], comfort: float) -> Field:
    """The field with the least sum of `costs`, per cell's side driven, in place of the measure."""
    goals = np.flatnonzero((field.layer == 1) & (field.value == field.value[field.layer == 1].max()))
    to_go = dijkstra(_reversed_moves(field, costs), indices=goals, min_only=True).reshape(field.layer.shape)
    reached = np.isfinite(to_go)
    value = np.where(reached, 1 - to_go / (to_go[reached].max() + 1), 0)
    layer, risk = reached.astype(np.int32), np.zeros_like(field.risk)
    return dataclasses.replace(field, layer=layer, value=value, risk=risk, comfort=comfort, turn_penalty=0.0)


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
