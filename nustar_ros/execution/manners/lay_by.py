"""Where a robot can stand so that people get past it: out of every door and aisle, and off their way."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.execution.floor import CELL, REACHES, Floor
from nustar_ros.execution.width import Rooms, gaps, half_width, leeway
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.robot.profile import Robot

_PASSING = 0.8  # m, that someone needs to walk past the robot in comfort
_FROM_WALLS = 0.2  # m
_WALKS_ON = 3.0  # m, for which someone who has come out is taken to go straight on
_HUGGING = 2.0  # m of driving that a metre nearer to a wall is worth, within `_PASSING` of one
_AXES = np.exp(1j * np.pi * np.arange(4) / 4)
_AT_ONCE = 2000  # places


class LayBy(NamedTuple):
    """A place x + iy [m], and the way that it leaves clear, as points a cell apart in the order they are walked."""

    place: complex
    way: NDArray[np.complex128]


def is_narrow(room: ClearanceMap, places: NDArray[np.complex128], robot: Robot) -> NDArray[np.bool_]:
    """Whether nobody could pass a robot at each place, even if it kept to one side."""
    ahead, towards = np.repeat(places, len(_AXES)), np.tile(_AXES, len(places))
    spare = sum(leeway(room, ahead, side * towards, half_width(robot), _PASSING) for side in (1, -1))
    return np.asarray((np.reshape(spare, (-1, len(_AXES))) < _PASSING).any(axis=1))


def find_lay_by(rooms: Rooms, robot: Robot, way: NDArray[np.complex128]) -> LayBy | None:
    """The nearest, for a robot at the end of the `way` that someone wants to come along.

    Where there are only aisles, a side aisle has to do.
    """
    here, radius = complex(way[-1]), robot.require_radius()
    for reach in REACHES:
        floor = Floor(rooms, robot, here, reach)
        distances = floor.distances([here])
        reached = np.flatnonzero(np.isfinite(distances))
        if floor.room is None or not len(reached):
            return None
        is_all = reach == REACHES[-1] or distances[reached].max() < reach - 2 * CELL
        out = _first(floor, robot, reached[np.argsort(distances[reached])], wide=True)
        if out is None and not is_all:
            continue
        whole = _straight_on(
            way if out is None else np.append(way, floor.path(distances, out)[1:]), reach * (out is None)
        )
        costs = distances + _HUGGING * np.minimum(floor.to_blocked - radius, _PASSING)
        roomy = reached[floor.to_blocked[reached] > radius + _FROM_WALLS / (1 + (out is None))]
        found = _first(floor, robot, roomy[np.argsort(costs[roomy])], out is not None, whole)
        if found is not None:
            return LayBy(complex(floor.places[found]), whole)
        if is_all:
            break
    return None


def _straight_on(way: NDArray[np.complex128], least: float) -> NDArray[np.complex128]:
    heading = np.exp(1j * np.angle(way[-1] - way[max(len(way) - 1 - round(1 / CELL), 0)]))
    return np.append(way, way[-1] + heading * np.arange(CELL, max(_WALKS_ON, least), CELL))


def _first(
    floor: Floor, robot: Robot, order: NDArray[np.intp], wide: bool, off: NDArray[np.complex128] | None = None
) -> int | None:
    """The first of these places that is clear of the way `off`, and if `wide` is asked for, not narrow."""
    assert floor.room
    for part in np.array_split(order, len(order) // _AT_ONCE + 1):
        if off is not None:
            part = part[gaps(floor.places[part], off) > robot.require_radius() + _PASSING - CELL]
        if wide:
            part = part[~is_narrow(floor.room, floor.places[part], robot)]
        if len(part):
            return int(part[0])
    return None
