"""The blind corners of a route or a map: how much they slow the robot, and what it costs to pass near them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.windows import least_near
from nustar_ros.maps._pixels import wall_distances
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.maps.lattice import Lattice
from nustar_ros.routes.blind._hiding import hiding_places
from nustar_ros.routes.blind.person import HIDDEN
from nustar_ros.routes.blind.stopping import Stopping
from nustar_ros.routes.route import distances_along

Floats = NDArray[np.float64]

_STRIDE = 0.15  # m along a route, from one look to the next
_SQUARE = 1.5  # m. A map is looked at from the roomiest place in each such square,
_ROUND_THERE = 2.5  # m, and so far round it.
SAME_CORNER = 0.5  # m


class BlindCorner(NamedTuple):
    """A corner at `x`, `y` [m], for which the robot slows to `speed` [m/s] by `distance` [m] along its route."""

    x: float
    y: float
    distance: float
    speed: float


class Shadows(NamedTuple):
    """For each: the index of the eye, where [m] someone's centre may be, and the corner [m] that hides them."""

    eyes: NDArray[np.intp]
    places: Floats
    corners: Floats


def shadows_from(room: ClearanceMap, eyes: Floats, reach: float) -> Shadows:
    """Those within `reach` [m] of the eyes (n, 2) [m]. Keep-out zones neither hide people nor stop them."""
    rows = hiding_places(
        np.ascontiguousarray(room.to_walls), room.resolution, room.pixels.to_cells(eyes), reach
    )
    return Shadows(
        rows[:, 0].astype(np.intp), room.pixels.to_world(rows[:, 1:3]), room.pixels.to_world(rows[:, 3:])
    )


def blind_ceiling(room: ClearanceMap, points: Floats, stopping: Stopping) -> Floats:
    """The highest speed [m/s] at each point (n, 2) [m] of a route, from which it stops for whoever steps out."""
    looks, shadows, speeds = _looks_along(room, points, stopping)
    ceiling = np.full(len(looks), stopping.speeds[-1])
    np.minimum.at(ceiling, shadows.eyes, speeds)
    # The speed that is safe at one look is kept until the next.
    return least_near(ceiling, 0, 1)[np.searchsorted(looks, distances_along(points), "right") - 1]


def blind_corners(room: ClearanceMap, points: Floats, stopping: Stopping) -> list[BlindCorner]:
    """Those that slow a robot on a route through the points (n, 2) [m], in their order along it."""
    looks, shadows, speeds = _looks_along(room, points, stopping)
    left, found = speeds < stopping.speeds[-1], []
    while left.any():
        worst = np.flatnonzero(left)[speeds[left].argmin()]
        x, y = shadows.corners[worst].tolist()
        found.append(BlindCorner(x, y, float(looks[shadows.eyes[worst]]), float(speeds[worst])))
        left &= np.hypot(*(shadows.corners - (x, y)).T) > SAME_CORNER
    return sorted(found, key=lambda corner: corner.distance)


def corners_of(room: ClearanceMap) -> Floats:
    """Points (n, 2) [m] on all the corners of a room that can hide someone, with several on each."""
    side = min(max(round(_SQUARE / room.resolution), 1), *room.to_walls.shape)
    rows, columns = (-(-size // side) for size in room.to_walls.shape)
    eyes = []
    for top in range(0, rows * side, side):
        strip = room.to_walls[top : top + side]
        strip = np.pad(strip, ((0, side - len(strip)), (0, columns * side - strip.shape[1])))
        squares = strip.reshape(side, columns, side).swapaxes(0, 1).reshape(columns, -1)
        most = squares.max(axis=1)
        chosen = np.flatnonzero((most > HIDDEN.radius) & (most < _ROUND_THERE))
        down, right = np.divmod(squares[chosen].argmax(axis=1), side)
        eyes.append(np.column_stack([chosen * side + right, top + down]) + 0.5)
    return shadows_from(room, room.pixels.to_world(np.concatenate(eyes)), _ROUND_THERE + _SQUARE).corners


def corner_costs(corners: Floats, lattice: Lattice, stopping: Stopping) -> NDArray[np.float32]:
    """(rows, columns): about what slowing for these corners (n, 2) [m] adds to a metre in each cell [m]."""
    # The transform takes the border for a wall, so that is put out of reach.
    rim = int(stopping.berth / lattice.cell) + 2
    marks = np.zeros((lattice.rows + 2 * rim, lattice.columns + 2 * rim), np.uint8)
    columns, rows = lattice.to_cells(corners).clip(0, (lattice.columns, lattice.rows)).astype(np.intp).T
    marks[rows + rim, columns + rim] = 1
    # The models widen every cost by a cell, and the robot may pass in the far half of its own.
    away = wall_distances(marks, lattice.cell, rim)[rim:-rim, rim:-rim] + 1.5 * lattice.cell
    lacking = np.maximum(1 - away / stopping.berth, 0)
    return np.asarray(stopping.dearest * lacking**2, np.float32)


def corner_forces(
    corners: Floats, points: Floats, lefts: NDArray[np.complex128], stopping: Stopping
) -> Floats:
    """The first and second derivatives (2, n) of that cost at points (n, 2) [m], by a shift along `lefts`.

    The nearest corner on either side counts, so a line keeps to the middle of a door.
    """
    forces = np.zeros((2, 2, len(points)))
    for corner in corners:
        near = np.flatnonzero((away := np.hypot(*(points - corner).T)) < stopping.berth)
        cosine = ((points[near] - corner) @ (1, 1j) / lefts[near]).real / np.maximum(away[near], 1e-6)
        push, sides = (1 - away[near] / stopping.berth) * np.abs(cosine), (cosine > 0).astype(np.intp)
        more = push > forces[0, sides, near]
        forces[:, sides[more], near[more]] = push[more], cosine[more] ** 2 / stopping.berth
    return (
        2 * stopping.dearest / stopping.berth * np.array([forces[0, 0] - forces[0, 1], forces[1].sum(axis=0)])
    )


def _looks_along(room: ClearanceMap, points: Floats, stopping: Stopping) -> tuple[Floats, Shadows, Floats]:
    """How far along [m] the route each look is taken, the shadows in all of them, and the speed that each allows."""
    distance, line = distances_along(points), points @ (1, 1j)
    looks = np.arange(0, max(distance[-1], _STRIDE), _STRIDE)
    before, eyes, after = (np.interp(looks + shift, distance, line) for shift in (-_STRIDE, 0, _STRIDE))
    shadows = shadows_from(room, np.column_stack([eyes.real, eyes.imag]), stopping.reach)
    turns = np.exp(-1j * np.angle(after - before))
    return (
        looks,
        shadows,
        stopping.safe_speeds((shadows.places @ (1, 1j) - eyes[shadows.eyes]) * turns[shadows.eyes]),
    )
