"""The areas of a map that a field is solved on: the whole of it, or only as much as one start needs."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import Cause, RouteError
from nustar_ros.fields.field import Field
from nustar_ros.fields.recursion import FLOOR, UNSOLVED, Layers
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
    entry = None if field.oriented else enter_lattice(field, request.start)
    row, column = entry.state[:2] if entry else field.lattice.cell_of(request.start)
    near = np.s_[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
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
