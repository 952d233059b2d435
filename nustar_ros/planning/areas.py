"""The areas of a map that a field is solved on: the whole of it, or only as much as one start needs."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import Cause, RouteError
from nustar_ros.fields.field import Field
from nustar_ros.fields.recursion import FLOOR, UNSOLVED, Layers, solve_layers
from nustar_ros.maps.cells import cell_lattice
from nustar_ros.measure.marching import Solver
from nustar_ros.models.corridor import corridor_along
from nustar_ros.planning.cache import Cache, Patch
from nustar_ros.planning.endpoints import in_words, placed_goal, states_joining
from nustar_ros.planning.request import Attempt, Request
from nustar_ros.planning.solving import field_of, solve_field
from nustar_ros.routes.round.entry import anchor_in_sight, enter_lattice

# A corridor of poses is wider round its ends by this many times the robot's radius, which leaves room to turn round.
_ROOM_AT_ENDS = 2.5
# No state has better neighbours that draw it on faster than this, in probability a step.
_STRONGEST_PULL = 0.5
# A change is felt this many cells towards the goal, through the slips back.
_FELT = 3
# The probability a step with which better neighbours draw a state on over open floor.
_PULL = 0.375


def whole_map(attempt: Attempt, request: Request, cache: Cache) -> Field:
    patch = Patch(attempt.model, cache.terrain.extent, attempt.side, attempt.price)
    goal = placed_goal(cache, patch, attempt.goal, attempt.tolerance)
    if field := solve_field(cache, patch, goal, request):
        return field
    raise RouteError(Cause.NO_PATH, f"the robot has no room to drive up to the goal {in_words(goal)}")


def round_the_ends(margin: float, attempt: Attempt, request: Request, cache: Cache) -> Field | None:
    """Within `margin` [m] of the start and the goal, if no route that leaves that window could be worth more."""
    assert request.start
    window = cache.terrain.window_around([request.start[:2], attempt.goal[:2]], margin)
    patch = Patch(attempt.model, window, attempt.side, attempt.price)
    field = solve_field(cache, patch, placed_goal(cache, patch, attempt.goal, attempt.tolerance), request)
    if field is None:
        return None
    near = _about(cell := field.lattice.cell_of(request.start), cell, 1)
    if not field.oriented and (entry := enter_lattice(field, request.start)):
        near = _about(entry.state[:2], entry.state[:2], 1)
    value = field.value[near][field.layer[near] == 1].max(initial=0.0)
    return field if value > math.exp(-field.theta / _STRONGEST_PULL * 2 * margin / patch.cell) else None


def along_line(
    line: NDArray[np.float64],
    width: float,
    any_heading: bool,
    attempt: Attempt,
    request: Request,
    cache: Cache,
) -> Field | None:
    """The poses within `width` [m] of a line (n, 2) [m], and further round its ends."""
    ends = width + _ROOM_AT_ENDS * attempt.model.robot.require_radius()
    window = cache.measured_window(cache.terrain.window_around(line, 2 * ends))
    lattice = cell_lattice(cache.room(attempt.model, window).pixels, attempt.side)
    corridor = corridor_along(lattice, line, width, ends, any_heading)
    patch = Patch(attempt.model, window, attempt.side, attempt.price, corridor)
    return solve_field(cache, patch, placed_goal(cache, patch, attempt.goal, attempt.tolerance), request)


def up_to_the_start(attempt: Attempt, request: Request, cache: Cache) -> Field | None:
    """A round model's states that are better than the start's, by one march that ignores the slips back."""
    assert request.start
    patch = Patch(attempt.model, cache.terrain.extent, attempt.side, attempt.price)
    goal = placed_goal(cache, patch, attempt.goal, attempt.tolerance)
    room, states = cache.room(patch.model, patch.window), cache.states(patch)
    automaton, shape = states.automaton, states.clearance.shape
    goals = states_joining(patch, goal, room, states)
    point, free = room.pixels.to_cells(request.start[:2]), automaton.free.reshape(shape[:2])
    if not len(goals) or not (cell := anchor_in_sight(room, states.anchors, free, patch.side, point)):
        return None
    value = Solver(automaton, goals, patch.theta, 1.0).rough_measure(until := cell[0] * shape[1] + cell[1])
    if value[until] <= FLOOR:
        return None
    layers = Layers(np.where(value > 0, np.int32(1), np.int32(UNSOLVED)), np.maximum(value, 0), None, None)
    return dataclasses.replace(field_of(cache, patch, states, layers, goal), partial=True)


def round_the_changes(margin: float, attempt: Attempt, request: Request, cache: Cache) -> Field | None:
    """The field from before the obstacles changed, solved anew within `margin` [m] of the changes and the start.

    States that were better than all that changed keep their values, and are the goals. Worse ones that are not
    near are left unsolved. None if that costs a longer detour than the margin, since a better way may lie beyond.
    """
    assert request.start
    earlier = cache.solved[attempt.model, attempt.price]
    patch, old = dataclasses.replace(earlier.patch, model=attempt.model), earlier.field
    room, cell = cache.room(patch.model, patch.window), old.lattice.cell_of(request.start)
    if old.goal != attempt.goal or room.clearance(old.goal[:2]) <= 0 or not old.lattice.contains(*cell):
        return None
    states, layer, value = cache.states(patch), old.layer[..., 0], old.value[..., 0]
    automaton, at_start = states.automaton, _about(cell, cell, 1)
    to_go = _to_go(layer[at_start], value[at_start]).min()
    changed = (automaton.open_moves != old.open_moves.ravel()) | (automaton.collision != old.risk.ravel())
    rows, columns = np.divmod(np.flatnonzero(changed), layer.shape[1])
    # What is worse than the start lies behind the robot, and matters only nearby.
    ahead = _to_go(layer[rows, columns], value[rows, columns]) <= to_go
    rows, columns = np.append(rows[ahead], cell[0]), np.append(columns[ahead], cell[1])
    box = (rows.min(), columns.min()), (rows.max(), columns.max())
    felt, near = _about(*box, _FELT), _about(*box, math.ceil(margin / patch.cell))
    if math.isinf(to_go) or layer[near].size > layer.size / 4:
        return None
    top = layer[felt][layer[felt] > 0].min()
    kept = (layer > 0) & ((layer < top) | ((layer == top) & (value > value[felt][layer[felt] == top].max())))
    window = np.zeros(layer.shape, dtype=np.bool_)
    window[near] = True
    if not len(goals := np.flatnonzero(kept & window)):
        return None
    values = np.where(layer.ravel()[goals] == top, value.ravel()[goals], 1.0)
    found = solve_layers(automaton.within(window.ravel()), goals, old.theta, values=values, floor=FLOOR)
    new_layer, new_value = found.layer.reshape(layer.shape), found.value.reshape(layer.shape)
    new_layer = np.where(kept, layer, np.where(new_layer > 0, new_layer + (top - 1), np.int32(UNSOLVED)))
    new_value = np.where(kept, value, new_value)
    if (
        _to_go(new_layer[at_start], new_value[at_start]).min()
        > to_go + old.theta / _PULL * margin / patch.cell
    ):
        return None
    found = dataclasses.replace(found, layer=new_layer, value=new_value)
    field = dataclasses.replace(field_of(cache, patch, states, found, old.goal), partial=True)
    cache.solved[patch.model, patch.price] = dataclasses.replace(
        earlier, situation=cache.situation, field=field
    )
    return field


def _to_go(layer: NDArray[np.int32], value: NDArray[np.float64]) -> NDArray[np.float64]:
    """The cost from each state to the goal, on one scale for all layers. It is infinite with no route."""
    return np.where(layer > 0, (1 - layer) * math.log(FLOOR) - np.log(np.maximum(value, FLOOR)), np.inf)


def _about(low: tuple[int, int], high: tuple[int, int], margin: int) -> tuple[slice, slice]:
    return np.s_[
        max(low[0] - margin, 0) : high[0] + margin + 1, max(low[1] - margin, 0) : high[1] + margin + 1
    ]
