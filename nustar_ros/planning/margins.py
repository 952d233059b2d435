"""How far the robot can be off its route, to either side, before its body touches a wall."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from nustar_ros.maps._pixels import outline_distances
from nustar_ros.models.body import outline
from nustar_ros.models.footprint import enclosing_radius
from nustar_ros.models.robot import Robot

if TYPE_CHECKING:
    from nustar_ros.planning.field import Field
    from nustar_ros.planning.route import Route

_SHIFTS, _ROUGH_SHIFTS = 26, 6
# Distances run to the centres of wall pixels, but those are squares: their edge is half a pixel nearer.
_PIXEL_EDGE = 0.55


def side_margins(
    field: Field, route: Route, robot: Robot, reach: float, rough: bool = False
) -> NDArray[np.float64]:
    """The room [m] to the left and to the right of the travel at each point, shaped (2, n), up to `reach`.

    It is negative where the body would touch even on the route itself. `rough` gives up a centimetre or so
    for a quarter of the work.
    """
    room = field.room
    sideways = 1j * np.exp(1j * route.yaw) * np.where(route.reverse, -1, 1) * np.array([[1], [-1]])
    places = route.points @ np.array([1, 1j])
    radius = room.radius if robot.radius is None else robot.radius
    extent = enclosing_radius(robot.footprint) if robot.footprint else radius
    points = (
        outline(robot.footprint, room.resolution) / room.resolution
        if robot.footprint
        else np.zeros(1, complex)
    )

    def gaps(centres: NDArray[np.complex128], yaw: NDArray[np.float64]) -> NDArray[np.float64]:
        pixels = room.pixels.to_cells(np.column_stack([centres.real, centres.imag])) @ np.array([1, 1j])
        nearest = outline_distances(
            room.to_walls, room.resolution, points, 1.0, pixels, yaw - room.pixels.yaw
        )
        nearest -= _PIXEL_EDGE * room.resolution
        return nearest if robot.footprint else nearest - radius

    margins = np.full((2, len(places)), 2 * reach)
    near = np.flatnonzero(room.wall_distance(route.points) - extent - room.resolution < 2 * reach)
    if not len(near):
        return margins
    shifts = 2 * max(reach, room.resolution) * np.linspace(0, 1, _ROUGH_SHIFTS if rough else _SHIFTS) ** 1.5
    for side in range(2):
        table = np.array(
            [gaps(places[near] + shift * sideways[side, near], route.yaw[near]) for shift in shifts]
        )
        margins[side, near] = _first_touch(table, shifts)
    return margins


def _first_touch(gaps: NDArray[np.float64], shifts: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each column of gaps, the least shift at which the gap is both closing and used up."""
    touching = (gaps[1:] <= 0) & (gaps[1:] < gaps[:-1])
    first, columns = touching.argmax(axis=0), np.arange(gaps.shape[1])
    before, after = gaps[first, columns], gaps[first + 1, columns]
    share = np.clip(before / np.maximum(before - after, 1e-9), 0, 1)
    found = shifts[first] + share * np.diff(shifts)[first] + np.minimum(before, 0)
    return np.where(touching.any(axis=0), found, shifts[-1])
