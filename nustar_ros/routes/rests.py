"""Where the robot turns on the spot or comes to rest, and may touch with any side of its body."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import wrapped
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.margins import body_gaps
from nustar_ros.routes.route import SAME_PLACE, Route

MOST_SHORT = 0.1  # m before its goal, that a route may end

_TURN_STEP = 0.1  # rad


class Rests(NamedTuple):
    """For each, the index of its point in the route, and the least gap [m] that the body has there."""

    indices: NDArray[np.intp]
    gaps: NDArray[np.float64]


def stopping_short(route: Route, ample: float, most: float = MOST_SHORT) -> Route:
    """The route, ended up to `most` [m] early if the robot then has more room, up to an `ample` [m] clearance."""
    first = max(int(np.searchsorted(route.distance, route.distance[-1] - most - 1e-9)), 1)
    spare = np.minimum(route.clearance[first:], ample)[::-1]
    if route.oriented or not (short := int(spare.argmax())):
        return route
    arrays = {name: value[:-short] for name, value in vars(route).items() if isinstance(value, np.ndarray)}
    return dataclasses.replace(route, **arrays)  # type: ignore[arg-type]


def rests_along(field: Field, route: Route, robot: Robot, start_yaw: float | None) -> Rests:
    """The goal, each change of direction and each turn on the spot. The start counts only if a corner swings."""
    last, still = len(route.points) - 1, np.diff(route.distance) < SAME_PLACE
    stops = np.append(np.flatnonzero(still | (np.diff(route.gears) != 0)), last)
    indices, yaw = [stops], [route.yaw[stops]]
    goal_yaw = field.goal[2] if len(field.goal) > 2 else None
    for index, other in ((0, start_yaw), (last, goal_yaw)) if robot.footprint and not route.oriented else ():
        turn = 0.0 if other is None else wrapped(other - route.yaw[index])
        yaw.append(route.yaw[index] + np.arange(0, turn, np.copysign(_TURN_STEP, turn)))
        indices.append(np.full(len(yaw[-1]), index))
    at = np.concatenate(indices)
    gaps = body_gaps(field.room, robot, route.points[at], np.concatenate(yaw))
    # The poses of one turn are one rest.
    places, place = np.unique(
        np.searchsorted(route.distance, route.distance[at] - SAME_PLACE), return_inverse=True
    )
    least = np.full(len(places), np.inf)
    np.minimum.at(least, place, gaps)
    counted = (route.distance[places] > SAME_PLACE) | bool(
        robot.footprint and route.distance[-1] > SAME_PLACE
    )
    return Rests(places[counted], least[counted])


def turned_at_rest(route: Route, start: Sequence[float], goal: Sequence[float]) -> float:
    """How far [rad] the robot turns on the spot: to the route from the start, on the way, and to the goal's heading."""
    turns = np.abs(wrapped(np.diff([*start[2:], *route.yaw, *goal[2:]])))
    still = [True] * len(start[2:]) + (np.diff(route.distance) < SAME_PLACE).tolist() + [True] * len(goal[2:])
    return float(turns[still].sum())
