"""Room to plan in where the map has none: round a robot that starts just outside it, or with no map at all."""

import math

import numpy as np
from numpy.typing import ArrayLike

from nustar_ros.maps.grid import FREE, UNKNOWN, Grid

_JUST_OUTSIDE = 2.0  # m. A robot that is further from the map has a wrong pose, or the wrong map.
_ROOM = 1.0  # m beyond its body
_DETOUR = 10.0  # m that a route without a map may lead beyond the start and the goal
BLANK_RESOLUTION = 0.05  # m
_MOST_PIXELS = 4e6  # A longer way gets coarser ones.
_FURTHEST = 250.0  # m along either axis
_SNAP = 5.0  # m, so that a robot that moves on seldom needs another blank map


def extended(grid: Grid, place: ArrayLike, radius: float) -> Grid:
    """The map with unknown space round a robot that sticks out of it, as SLAM's first map can leave one."""
    pixel, size = grid.to_pixels(place), np.array(grid.data.shape[::-1])
    lacking = np.array([-pixel, pixel - size]) * grid.resolution
    if not -radius < lacking.max() <= _JUST_OUTSIDE:
        return grid
    before, after = np.ceil(np.maximum(lacking + radius + _ROOM, 0) / grid.resolution).astype(int)
    data = np.pad(grid.data, list(zip(before[::-1], after[::-1], strict=True)), constant_values=UNKNOWN)
    x, y = grid.to_world(-before).tolist()
    return Grid(data, grid.resolution, (x, y, grid.origin[2]))


def blank(places: ArrayLike, earlier: Grid | None = None) -> Grid:
    """Free space far round a start and its goals (n, 2) [m]. That is the `earlier` one while it is large enough."""
    places = np.asarray(places, dtype=np.float64)
    # A goal that is further off is left outside.
    places = places.clip(places[0] - _FURTHEST, places[0] + _FURTHEST)
    low, high = places.min(axis=0) - _DETOUR, places.max(axis=0) + _DETOUR
    if earlier:
        corners, size = earlier.to_pixels([low + _DETOUR / 2, high - _DETOUR / 2]), earlier.data.shape[::-1]
        if (corners[0] >= 0).all() and (corners[1] <= size).all():
            return earlier
    low, high = np.floor(low / _SNAP) * _SNAP, np.ceil(high / _SNAP) * _SNAP
    resolution = BLANK_RESOLUTION * math.ceil(
        math.sqrt(np.prod(high - low) / _MOST_PIXELS) / BLANK_RESOLUTION
    )
    columns, rows = np.ceil((high - low) / resolution).astype(int)
    return Grid(np.full((rows, columns), FREE, np.int8), resolution, (float(low[0]), float(low[1]), 0.0))
