"""The paper's planning: the automaton, its goal states, and their optimal measure, layer by layer."""

import numpy as np

from nustar_ros.fields.field import Field
from nustar_ros.fields.recursion import FLOOR, UNREACHABLE, UNSOLVED, Layers, solve_layers
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.models.states import States
from nustar_ros.planning.cache import Cache, Patch, Solved
from nustar_ros.planning.endpoints import states_joining
from nustar_ros.planning.request import Request
from nustar_ros.robot.profile import Limits, Robot


def solve_field(cache: Cache, patch: Patch, goal: Waypoint, request: Request) -> Field | None:
    """None if no state of the patch joins the goal. It starts from the solution before the last change, if it can."""
    states = cache.states(patch)
    goals = states_joining(patch, goal, cache.room(patch.model, patch.window), states).tolist()
    if not goals:
        return None
    earlier, band = cache.solved.get((patch.model, patch.price)), None
    if patch.corridor is None and earlier and earlier.situation is not cache.situation:
        same = (earlier.window, earlier.side, earlier.goals) == (patch.window, patch.side, goals)
        band = earlier.band if same else None
    layers = solve_layers(
        states.automaton,
        goals,
        patch.theta,
        earlier=band,
        floor=FLOOR,
        cancel=request.cancel,
        progress=request.progress,
    )
    if patch.corridor is None:
        cache.solved[patch.model, patch.price] = Solved(
            cache.situation, patch.window, patch.side, goals, layers.band
        )
    return field_of(cache, patch, states, layers, goal)


def field_of(cache: Cache, patch: Patch, states: States, layers: Layers, goal: Waypoint) -> Field:
    model, lattice, automaton = patch.model, states.lattice, states.automaton
    cropped, belief = patch.window != cache.terrain.extent, model.belief()
    if cropped and patch.corridor is None:
        layers.layer[(layers.layer == UNREACHABLE) & automaton.free] = UNSOLVED
    shape = (lattice.rows, lattice.columns, lattice.headings)
    return Field(
        lattice=lattice,
        moves=states.moves,
        goal=goal,
        room=cache.room(model, patch.window),
        anchor_pixels=states.anchors,
        open_moves=automaton.open_moves.reshape(shape),
        clearance=states.clearance,
        risk=automaton.collision.reshape(shape),
        layer=layers.layer.reshape(shape),
        value=layers.value.reshape(shape),
        theta=patch.theta,
        ample=model.ample(lattice.cell),
        turn_penalty=model.options.turn_penalty,
        partial=cropped or patch.corridor is not None,
        regions=cache.regions(patch),
        zones=cache.zones(patch),
        stopping=cache.stopping,
        body=model.body,
        end_arcs=cache.situation.under_way or _is_cart(model.robot),
        # γ says nothing of how errors change with speed.
        errors=belief.errors if model.options.gamma is None else None,
        limits=model.robot.limits or Limits(max(belief.speed, 0.01)),
    )


def _is_cart(robot: Robot) -> bool:
    """Whether it is longer than it is wide, so that a turn on the spot swings its ends well out."""
    length, width = np.ptp(robot.footprint or [(0.0, 0.0)], axis=0)
    return bool(length > width)
