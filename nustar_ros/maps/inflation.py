"""Costmaps with Nav2's values, for its programs that read one. Nothing here plans or drives by them."""

import math

import numpy as np
from numpy.typing import NDArray

from nustar_ros.maps._pixels import wall_distances
from nustar_ros.maps.clearance import at_pixels
from nustar_ros.maps.grid import Grid, keepout_pixels
from nustar_ros.maps.lattice import Lattice
from nustar_ros.maps.terrain import Terrain

FREE, INSCRIBED, LETHAL, NO_INFORMATION = 0, 253, 254, 255

# As in Nav2's stock file.
_FALL = 3.0  # 1/m
_SKIRT = 0.5  # m beyond the inscribed circle
_LOCAL_CELL = 0.05  # m
# The value in an OccupancyGrid for each cost.
_SHOWN = np.array([0, *(1 + 97 * np.arange(INSCRIBED - 1) // (INSCRIBED - 2)), 99, 100, -1], np.int8)

Costmap = tuple[Lattice, NDArray[np.uint8]]


def local_costmap(
    centre: tuple[float, float], reach: float, points: NDArray[np.float64], inner: float
) -> Costmap:
    """Of the obstacles (n, 2) [m] within `reach` [m], for a robot whose inscribed circle has the radius `inner` [m]."""
    left, bottom = (math.floor((value - reach) / _LOCAL_CELL) * _LOCAL_CELL for value in centre)
    side = math.ceil(2 * reach / _LOCAL_CELL) + 1
    lattice = Lattice((left, bottom), 0.0, _LOCAL_CELL, side, side)
    return lattice, _inflated(lattice, np.zeros((side, side), bool), points, inner)


def global_costmap(terrain: Terrain, points: NDArray[np.float64], inner: float) -> Costmap:
    """Likewise of a whole map with its keep-out zones. It is upright, since Nav2 ignores a costmap's yaw."""
    grid = terrain.grid
    walls, unknown = grid.data >= terrain.occupied_from, grid.data < 0
    if terrain.keepout:
        walls |= keepout_pixels(grid, terrain.keepout)
    lattice = Lattice(grid.origin[:2], 0.0, grid.resolution, *grid.data.shape)
    if grid.origin[2]:
        lattice, (walls, known) = _upright(grid, walls, ~unknown)
        unknown = ~known
    costs = _inflated(lattice, walls, points, inner)
    costs[unknown & (costs < INSCRIBED)] = NO_INFORMATION
    return lattice, costs


def as_occupancy(costs: NDArray[np.uint8]) -> NDArray[np.int8]:
    """From 0 to 100, with 99 for inscribed and -1 for unknown."""
    return np.asarray(_SHOWN[costs])


def _inflated(
    lattice: Lattice, walls: NDArray[np.bool_], points: NDArray[np.float64], inner: float
) -> NDArray[np.uint8]:
    cells = np.floor(lattice.to_cells(points))[:, ::-1]
    walls[tuple(cells[((cells >= 0) & (cells < walls.shape)).all(axis=1)].astype(np.intp).T)] = True
    # The transform takes the border for a wall, so that is moved out of reach.
    reach = math.ceil((inner + _SKIRT) / lattice.cell) + 1
    distances = wall_distances(np.pad(walls, reach).view(np.uint8), lattice.cell, reach)[
        reach:-reach, reach:-reach
    ]
    costs = ((INSCRIBED - 1) * np.exp(_FALL * np.minimum(inner - distances, 0))).astype(np.uint8)
    costs[distances > inner + _SKIRT], costs[distances <= inner], costs[walls] = FREE, INSCRIBED, LETHAL
    return np.asarray(costs)


def _upright(grid: Grid, *layers: NDArray[np.bool_]) -> tuple[Lattice, list[NDArray[np.bool_]]]:
    rows, columns = grid.data.shape
    corners = grid.to_world([(0, 0), (columns, 0), (0, rows), (columns, rows)])
    width, height = np.ceil(np.ptp(corners, axis=0) / grid.resolution).astype(int).tolist()
    lattice = Lattice(tuple(corners.min(axis=0).tolist()), 0.0, grid.resolution, height, width)
    found = [np.zeros((height, width), bool) for _ in layers]
    for row in range(height):
        pixels = grid.to_pixels(lattice.centres(row, np.arange(width)))
        for layer, upright in zip(layers, found, strict=True):
            upright[row] = at_pixels(layer, pixels)
    return lattice, found
