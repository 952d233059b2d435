"""The piece of the map that views are laid over."""

import cmath
import math
from typing import Any

import numpy as np

from nustar_ros.geometry.poses import Pose
from nustar_ros.maps._pixels import wall_distances
from nustar_ros.maps.terrain import Terrain
from nustar_ros.sensing.locating._matching import SOLID, UNKNOWN, Window
from nustar_ros.sensing.model import SENSORS

_FURTHEST = 1.0  # m: no larger distance to a wall is asked for
_MOST_PIXELS = 1200  # along a side. Of a finer map, pixels are merged.
_SPARE = 2.0  # m: a moving window serves until the robot has gone this far, and for poses as far from it


class MovingWindow:
    """The map within the sensors' range of a robot."""

    def __init__(self) -> None:
        self._made: tuple[Terrain, complex, Window] | None = None

    def __getstate__(self) -> tuple[Any, ...]:
        """A copy makes its own window, which takes megabytes."""
        return self._made[:2] if self._made else ()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._made = None
        if state:
            self.at(state[0], (state[1].real, state[1].imag, 0.0))

    def at(self, terrain: Terrain, pose: Pose) -> Window:
        place = complex(*pose[:2])
        if not (self._made and self._made[0] is terrain and abs(place - self._made[1]) < _SPARE):
            self._made = terrain, place, window_round(terrain, place, SENSORS.range + 2 * _SPARE)
        return self._made[2]


def window_round(terrain: Terrain, centre: complex, reach: float) -> Window:
    """The map within `reach` [m] of `centre`. Beyond its edge, all is solid and unknown."""
    grid = terrain.grid
    merged = math.ceil(2 * reach / grid.resolution / _MOST_PIXELS)
    resolution = merged * grid.resolution
    rim = math.ceil(_FURTHEST / resolution)
    middle, size = grid.to_pixels((centre.real, centre.imag)), np.array(grid.data.shape[::-1])
    span = np.array([middle - reach / grid.resolution, middle + reach / grid.resolution + 1])
    (left, top), (right, bottom) = span.clip(0, size).astype(int).tolist()
    values = grid.data[top:bottom, left:right]
    if merged > 1 and values.size:
        for axis in (0, 1):
            values = np.maximum.reduceat(values, np.arange(0, values.shape[axis], merged), axis)
    kinds = terrain.is_wall(values) * np.uint8(SOLID) | (values < 0) * np.uint8(UNKNOWN)
    kinds = np.pad(kinds, 2 * rim, constant_values=SOLID | UNKNOWN)
    solid = (kinds & SOLID).view(bool)
    faces = solid[1:-1, 1:-1] & ~(solid[:-2, 1:-1] & solid[2:, 1:-1] & solid[1:-1, :-2] & solid[1:-1, 2:])
    # The transform takes its own border for a wall, so the rim that this spoils is cut off.
    distances = wall_distances(np.pad(faces, 1).view(np.uint8), resolution, rim)[rim:-rim, rim:-rim]
    corner = complex(*grid.to_world((left - rim * merged, top - rim * merged)))
    to_pixels = cmath.rect(1 / resolution, -grid.origin[2])
    return Window(kinds[rim:-rim, rim:-rim].copy(), distances.copy(), _FURTHEST, corner, to_pixels)
