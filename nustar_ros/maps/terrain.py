"""A map with its masks, as the planner reads it: what is a wall, what is kept out, and which region is where."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nustar_ros.checks import check_fields, ranged
from nustar_ros.maps.clearance import ClearanceMap, measure_room
from nustar_ros.maps.costs import mask_on
from nustar_ros.maps.grid import OCCUPIED, OCCUPIED_FROM, UNKNOWN, Grid, keepout_pixels
from nustar_ros.maps.lattice import Lattice

# The first and one past the last row, then the same of the columns.
Window = tuple[int, int, int, int]

_INSCRIBED = 99


@dataclass(frozen=True)
class Terrain:
    """Pixels of value `occupied_from` or more are walls, and so are unknown ones unless they are allowed."""

    grid: Grid
    keepout: Grid | None
    regions: Grid | None
    allow_unknown: bool
    occupied_from: int
    speed_zones: Grid | None = None
    one_way: Grid | None = None

    def value_at(self, xy: ArrayLike) -> int | None:
        """The map's value at a point [m], or None outside it."""
        column, row = self.grid.to_pixels(xy)
        height, width = self.grid.data.shape
        return (
            int(self.grid.data[int(row), int(column)]) if 0 <= row < height and 0 <= column < width else None
        )

    def is_wall(self, values: NDArray[np.int8]) -> NDArray[np.bool_]:
        # As an unsigned byte, unknown is 255.
        return (values if self.allow_unknown else values.view(np.uint8)) >= self.occupied_from

    @functools.cached_property
    def extent(self) -> Window:
        """The least window that holds every free pixel. Maps from SLAM are mostly unknown space."""
        values = self.grid.data if self.allow_unknown else self.grid.data.view(np.uint8)
        rows = np.flatnonzero(values.min(axis=1) < self.occupied_from)
        if not len(rows):
            return 0, 1, 0, 1
        columns = np.flatnonzero(values[rows[0] : rows[-1] + 1].min(axis=0) < self.occupied_from)
        return int(rows[0]), int(rows[-1]) + 1, int(columns[0]), int(columns[-1]) + 1

    def window_around(self, points: ArrayLike, margin: float) -> Window:
        """The part of the extent within `margin` [m] of the box round the points [m]."""
        pixels = self.grid.to_pixels(points)
        left, top = np.floor(pixels.min(axis=0) - margin / self.grid.resolution)
        right, bottom = np.ceil(pixels.max(axis=0) + margin / self.grid.resolution)
        rows, columns = np.clip([top, bottom], *self.extent[:2]), np.clip([left, right], *self.extent[2:])
        return int(rows[0]), int(rows[1]), int(columns[0]), int(columns[1])

    def room(self, radius: float, window: Window, side: int) -> ClearanceMap:
        """The room in a window, moved out so that cells of `side` pixels line up with the map's origin."""
        top, left = window[0] - window[0] % side, window[2] - window[2] % side
        values = self.grid.data[top : window[1], left : window[3]]
        x, y = self.grid.to_world((left, top)).tolist()
        pixels = Lattice((x, y), self.grid.origin[2], self.grid.resolution, *values.shape)
        keepout = None
        if self.keepout is not None:
            whole = keepout_pixels(self.grid, self.keepout)
            keepout = whole[top : window[1], left : window[3]]
        return measure_room(pixels, radius, self.is_wall(values), keepout)

    def regions_on(self, lattice: Lattice) -> NDArray[np.uint8] | None:
        """The region, 1 to 100, at the centre of each cell, or 0. None without a mask."""
        return None if self.regions is None else mask_on(lattice, self.regions)


@dataclass(frozen=True)
class MapRules:
    """How the planner reads a map, which the controller follows. The defaults hold until it has said.

    Attributes:
        occupied_from: The least value of a wall, or 0 for `least_wall`.
        ignore_map_yaw: Whether the yaw of a map's origin is taken as 0.
    """

    allow_unknown: bool = True
    occupied_from: int = ranged(0, 100, 0)
    ignore_map_yaw: bool = False

    def __post_init__(self) -> None:
        check_fields(self)

    def placed(self, grid: Grid) -> Grid:
        return dataclasses.replace(grid, origin=(*grid.origin[:2], 0.0)) if self.ignore_map_yaw else grid

    def terrain(self, grid: Grid, keepout: Grid | None = None) -> Terrain:
        least = self.occupied_from or least_wall(grid)
        return Terrain(self.placed(grid), keepout and self.placed(keepout), None, self.allow_unknown, least)


def least_wall(grid: Grid) -> int:
    """The least value that is a wall: 100 in a costmap, whose walls are wrapped in 99, and otherwise 50."""
    if not (grid.data == _INSCRIBED).any():
        return OCCUPIED_FROM
    lethal, beside = grid.data == OCCUPIED, np.zeros(grid.data.shape, dtype=bool)
    for marks, walls in ((beside, lethal), (beside.T, lethal.T)):
        marks[1:] |= walls[:-1]
        marks[:-1] |= walls[1:]
    rim = grid.data[beside & ~lethal & (grid.data != UNKNOWN)]
    return OCCUPIED if len(rim) and np.mean(rim == _INSCRIBED) > 0.9 else OCCUPIED_FROM
