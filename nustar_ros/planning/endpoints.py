"""Whether a start or a goal can be used, where a goal is moved to, and what the user is told if not."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import Cause, RouteError
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.maps.clearance import MAX_CLEARANCE, ClearanceMap
from nustar_ros.maps.terrain import Terrain
from nustar_ros.models.states import States
from nustar_ros.planning.cache import Cache, Patch
from nustar_ros.routes.rectangular.entry import Manoeuvres
from nustar_ros.routes.rectangular.joins import joins_to
from nustar_ros.routes.round.entry import anchor_in_sight, nearest_clear, way_to

_MAX_PLACES = 500
_UNKNOWN_SPACE = "unknown space, which routes avoid unless allow_unknown (--allow-unknown) is set"


def check_on_map(terrain: Terrain, pose: Waypoint, name: str, must_be_free: bool = True) -> None:
    """Raise RouteError if the "start" or the "goal" is off the map, or on a pixel that is a wall."""
    value = terrain.value_at(pose[:2])
    if value is None:
        raise RouteError(Cause(f"{name}_outside"), f"the {name} {in_words(pose)} is outside the map")
    if must_be_free and terrain.is_wall(np.array(value, dtype=np.int8)):
        where = _UNKNOWN_SPACE if value < 0 else "an obstacle"
        raise RouteError(Cause(f"{name}_blocked"), f"the {name} {in_words(pose)} is in {where}")


def placed_goal(cache: Cache, patch: Patch, goal: Waypoint, tolerance: float) -> Waypoint:
    """The goal, or the nearest place within the tolerance [m] where the robot fits. Raises RouteError."""
    model, room = patch.model, cache.room(patch.model, patch.window)
    if place := _nearest_fit(patch, room, goal, tolerance):
        return place
    if (cache.terrain.value_at(goal[:2]) or 0) < 0:
        check_on_map(cache.terrain, goal, "goal")
    cause = "an obstacle or a keep-out zone"
    if opened := _room_with_unknown(cache, patch, goal, tolerance):
        if _nearest_fit(patch, opened, goal, tolerance):
            raise RouteError(Cause.GOAL_BLOCKED, f"the goal {in_words(goal)} is too near {_UNKNOWN_SPACE}")
        room = opened
    distance = float(room.clearance(goal[:2])) + room.needed
    need = f"the robot needs over {room.radius:g} m"
    if model.body and model.robot.footprint:
        need = "the robot's footprint does not fit"
    raise RouteError(
        Cause.GOAL_BLOCKED, f"the goal {in_words(goal)} is {distance:.2f} m from {cause}, and {need}"
    )


def states_joining(patch: Patch, goal: Waypoint, room: ClearanceMap, states: States) -> NDArray[np.intp]:
    """The states that join the exact goal. For a round robot on cells of one pixel there always are some."""
    model, side, shape = patch.model, patch.side, states.clearance.shape
    if model.body and model.oriented:
        manoeuvres = Manoeuvres(room, model.body, side, model.ample(patch.cell))
        found = np.unique(joins_to(manoeuvres, manoeuvres.local(goal), states.clearance).states, axis=0)
    else:
        point, free = room.pixels.to_cells(goal[:2]), states.clearance[..., 0] > 0
        cell = anchor_in_sight(room, states.anchors, free, side, point)
        # A body may fit where a disc as wide does not, as with its back to a wall.
        wedged = not cell and room.clearance(goal[:2]) <= 0
        if wedged and (way := way_to(room, point, states.anchors, free, side)) is not None:
            cell = int(way[-1, 1]) // side, int(way[-1, 0]) // side
        found = np.array([(*cell, heading) for heading in range(shape[2])] if cell else [], np.intp)
    return np.asarray(np.ravel_multi_index(tuple(found.reshape(-1, 3).T), shape))


def in_words(pose: Waypoint) -> str:
    return f"({pose[0]:.2f}, {pose[1]:.2f})"


def _nearest_fit(patch: Patch, room: ClearanceMap, goal: Waypoint, tolerance: float) -> Waypoint | None:
    model = patch.model

    def fits(pose: Waypoint) -> bool:
        spare = float(room.clearance(pose[:2]))
        if model.body is None:
            return spare > 0
        if not model.oriented and spare + room.radius > model.robot.require_radius():
            return True
        manoeuvres = Manoeuvres(room, model.body, patch.side, 0.0)
        return bool(manoeuvres.fitting_yaws(manoeuvres.local(pose)))

    if fits(goal):
        return goal
    point = room.pixels.to_cells(goal[:2])
    # A goal that has to be moved goes where the robot can turn, if it can.
    corners = 0.0 if model.oriented else model.robot.require_radius() - room.radius
    for spare in dict.fromkeys((corners + 0.1, corners, 0.0)):
        for place in room.pixels.to_world(nearest_clear(room, point, tolerance, spare)[:_MAX_PLACES]):
            if fits(moved := (*place.tolist(), *goal[2:])):
                return moved
    return None


def _room_with_unknown(cache: Cache, patch: Patch, goal: Waypoint, tolerance: float) -> ClearanceMap | None:
    """The room that there would be about the goal if unknown space were allowed. None if there is no such space."""
    terrain = dataclasses.replace(cache.terrain, allow_unknown=True)
    window = terrain.window_around([goal[:2]], tolerance + patch.model.radius + MAX_CLEARANCE)
    if not (terrain.grid.data[window[0] : window[1], window[2] : window[3]] < 0).any():
        return None
    return terrain.room(patch.model.radius, window, patch.side).with_obstacles(cache.situation.obstacles)
