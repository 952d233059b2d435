"""How far the robot can be off its route, to either side, before its body touches a wall."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from nustar_ros.models.footprint import Footprint, enclosing_radius
from nustar_ros.models.robot import Robot

if TYPE_CHECKING:
    from nustar_ros.planning.field import Field
    from nustar_ros.planning.route import Route

_SHIFTS = 26
# Distances run to the centres of wall pixels, but those are squares: their edge is half a pixel nearer.
_PIXEL_EDGE = 0.55


def side_margins(field: Field, route: Route, robot: Robot, reach: float) -> NDArray[np.float64]:
    """The room [m] to the left and to the right of the travel at each point, shaped (2, n), up to `reach`.

    It is negative where the body would touch even on the route itself.
    """
    room = field.room
    forward = np.exp(1j * route.yaw)
    sideways = 1j * forward * np.where(route.reverse, -1, 1) * np.array([[1], [-1]])
    places = route.points @ np.array([1, 1j])
    outline = _outline(robot.footprint, room.resolution) if robot.footprint else np.zeros(1)
    radius = room.radius if robot.radius is None else robot.radius
    extent = enclosing_radius(robot.footprint) if robot.footprint else radius

    def gaps(centres: NDArray[np.complex128], headings: NDArray[np.complex128]) -> NDArray[np.float64]:
        points = centres[:, None] + headings[:, None] * outline
        distances = room.wall_distance(np.column_stack([points.real.ravel(), points.imag.ravel()]))
        nearest = distances.reshape(points.shape).min(axis=1) - _PIXEL_EDGE * room.resolution
        return nearest if robot.footprint else nearest - radius

    margins = np.full((2, len(places)), 2 * reach)
    near = np.flatnonzero(room.wall_distance(route.points) - extent - room.resolution < 2 * reach)
    if not len(near):
        return margins
    shifts = 2 * max(reach, room.resolution) * np.linspace(0, 1, _SHIFTS) ** 1.5
    for side in range(2):
        table = np.array(
            [gaps(places[near] + shift * sideways[side, near], forward[near]) for shift in shifts]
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


def _outline(footprint: Footprint, spacing: float) -> NDArray[np.complex128]:
    corners = [complex(*corner) for corner in footprint]
    edges = zip(corners, corners[1:] + corners[:1], strict=True)
    return np.concatenate(
        [np.linspace(a, b, math.ceil(abs(b - a) / spacing), endpoint=False) for a, b in edges]
    )
