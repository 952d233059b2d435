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
_WIDEST_AISLE = 2.0  # m
_AXES = np.exp(1j * np.pi * np.arange(4) / 4)
_FINE_AXES = np.exp(1j * np.pi * np.arange(12) / 12)
_AT_ONCE = 2000  # places


class LayBy(NamedTuple):
    """A place x + iy [m], and the way that it leaves clear, as points a cell apart in the order they are walked."""

    place: complex
    way: NDArray[np.complex128]


def is_narrow(room: ClearanceMap, places: NDArray[np.complex128], robot: Robot) -> NDArray[np.bool_]:
    """Whether nobody could pass a robot at each place, even if it kept to one side."""
    spare = _widths(room, places, half_width(robot), _PASSING, _AXES).sum(axis=0)
    return np.asarray((spare < _PASSING).any(axis=1))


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
        nearest = reached[np.argsort(distances[reached])]
        in_the_open = nearest[floor.to_blocked[nearest] > _WIDEST_AISLE / 2]
        out = _first(floor, robot, np.append(in_the_open[:1], nearest), wide=True)
        if out is None and not is_all:
            continue
        through = way if out is None else np.append(way, floor.path(distances, out)[1:])
        whole = _as_walked(floor.room, through, reach if out is None else _WALKS_ON)
        costs = distances + _HUGGING * np.minimum(floor.to_blocked - radius, _PASSING)
        roomy = reached[floor.to_blocked[reached] > radius + _FROM_WALLS / (1 + (out is None))]
        found = _first(floor, robot, roomy[np.argsort(costs[roomy])], out is not None, whole)
        if found is not None:
            return LayBy(complex(floor.places[found]), whole)
        if is_all:
            break
    return None


def _as_walked(room: ClearanceMap, way: NDArray[np.complex128], onward: float) -> NDArray[np.complex128]:
    """People keep to the middle of an aisle wherever the robot is in it, and go straight on for `onward` [m]."""
    left, right = _widths(room, way, CELL / 2, _WIDEST_AISLE, _FINE_AXES)
    each, axis = np.arange(len(way)), (left + right).argmin(axis=1)
    left, right, across = left[each, axis], right[each, axis], _FINE_AXES[axis]
    inside = (left + right < _WIDEST_AISLE) & (np.abs(way - way[0]) > _PASSING / 2)
    heading = way[-1] - way[max(len(way) - round(_PASSING / CELL), 0)]
    if inside.any():
        last = np.flatnonzero(inside)[-1]
        way, heading = (way + inside * across * (left - right) / 2)[: last + 1], 1j * across[last]
        heading *= np.sign(((way[-1] - way[max(last - round(_PASSING / CELL), 0)]) / heading).real)
    return np.append(way, way[-1] + np.exp(1j * np.angle(heading)) * np.arange(CELL, onward, CELL))


def _widths(
    room: ClearanceMap, places: NDArray[np.complex128], half: float, most: float, axes: NDArray[np.complex128]
) -> NDArray[np.float64]:
    """The `leeway` [m] either way (2), from each place, along each axis."""
    starts, towards = np.repeat(places, len(axes)), np.tile(axes, len(places))
    return np.reshape(
        [leeway(room, starts, side * towards, half, most) for side in (1, -1)], (2, -1, len(axes))
    )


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
