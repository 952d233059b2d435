"""How wide the way is."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nustar_ros.maps.clearance import ClearanceMap, at_pixels
from nustar_ros.robot.profile import Robot

# Gives the room within a margin [m] of the box round some points (n, 2) [m], or None off the map.
Rooms = Callable[[NDArray[np.float64], float], ClearanceMap | None]

_STEP = 0.05  # m


def half_width(robot: Robot) -> float:
    """[m]"""
    return max(abs(y) for _, y in robot.footprint) if robot.footprint else robot.require_radius()


def to_blocked(room: ClearanceMap, places: NDArray[np.complex128]) -> NDArray[np.float64]:
    """The distance [m] from each place x + iy to the nearest wall, obstacle or keep-out zone."""
    return at_pixels(room.to_blocked, room.pixels.to_cells(np.stack([places.real, places.imag], axis=-1)))


def gaps(points: NDArray[np.complex128], others: NDArray[np.complex128]) -> NDArray[np.float64]:
    """From each point to the nearest of the others [m]."""
    return np.asarray(np.abs(points[..., None] - others).min(axis=-1, initial=np.inf))


def leeway(
    room: ClearanceMap,
    places: NDArray[np.complex128],
    towards: NDArray[np.complex128],
    half: float,
    most: float,
) -> NDArray[np.float64]:
    """How far [m], up to `most`, a body of that `half` width can be moved from each place in its direction."""
    steps = np.arange(_STEP, most + _STEP, _STEP)
    fits = to_blocked(room, places[:, None] + towards[:, None] * steps) > half
    return np.asarray(_STEP * np.logical_and.accumulate(fits, axis=1).sum(axis=1))
