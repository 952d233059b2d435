"""A coarse picture of a map, by which it is known again after an edit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.maps.clearance import at_pixels
from nustar_ros.maps.grid import FREE, OCCUPIED, UNKNOWN, Grid
from nustar_ros.maps.terrain import Terrain

MOST_CELLS = 128  # along a side
_FINEST_CELL = 0.4  # m
# A wall that is mapped again may come out this far [m] from where it was.
_NUDGES = 0.1 * np.array([(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])
# Of the cells that have a wall in either map, this share must have one in both.
_LEAST_AGREEMENT = 0.7
# The floor that both know must hold this share of the walls of the smaller.
_LEAST_OVERLAP = 0.5


@dataclass(frozen=True, eq=False)
class Sketch:
    """The `grid` is occupied where the face of a wall is, and else free where the map is known."""

    grid: Grid

    @classmethod
    def of(cls, terrain: Terrain) -> "Sketch":
        top, bottom, left, right = terrain.extent
        size = np.array([bottom - top, right - left]) * terrain.grid.resolution
        cell = max(float(size.max()) / (MOST_CELLS - 2), _FINEST_CELL)
        x, y = terrain.grid.to_world(np.array([left, top]) - cell / 2 / terrain.grid.resolution).tolist()
        blank = Grid(np.zeros((size / cell).astype(int) + 2, np.int8), cell, (x, y, terrain.grid.origin[2]))
        return cls(Grid(_drawn(terrain, _faces(terrain), blank), cell, blank.origin))

    def is_same_as(self, other: "Sketch") -> bool:
        """Which is far quicker to tell than whether it shows a map."""
        own, others = (
            (each.grid.resolution, each.grid.origin, each.grid.data.tolist()) for each in (self, other)
        )
        return own == others

    def shows(self, terrain: Terrain) -> bool:
        """Whether it is of this map, which may have been edited, grown, cropped or resampled since."""
        cells, faces = self.grid, _faces(terrain)
        old, new = cells.data == OCCUPIED, _drawn(terrain, faces, cells)
        nudged = [cells.to_pixels(faces + nudge) for nudge in _NUDGES]
        kept = old & _marked(np.concatenate(nudged), old.shape)
        strange = ~np.any([at_pixels(old, each) for each in nudged], axis=0)
        added = _marked(nudged[0][strange], old.shape) & (cells.data != UNKNOWN)
        compared = int((old & (kept | (new != UNKNOWN))).sum() + added.sum())
        fewest = max(min(int(old.sum()), int((new == OCCUPIED).sum())), 1)
        return bool(kept.sum() >= _LEAST_AGREEMENT * compared and compared >= _LEAST_OVERLAP * fewest)


def _faces(terrain: Terrain) -> NDArray[np.float64]:
    """The free pixels (n, 2) [m] that lie beside a wall or the map's edge."""
    data = terrain.grid.data
    walls, free = np.pad(data >= terrain.occupied_from, 1, constant_values=True), data >= FREE
    free &= ~walls[1:-1, 1:-1]
    free &= walls[2:, 1:-1] | walls[:-2, 1:-1] | walls[1:-1, 2:] | walls[1:-1, :-2]
    return terrain.grid.to_world(np.argwhere(free)[:, ::-1] + 0.5)


def _drawn(terrain: Terrain, faces: NDArray[np.float64], cells: Grid) -> NDArray[np.int8]:
    """The map on the cells of another grid."""
    shape, grid = cells.data.shape, terrain.grid
    centres = grid.to_pixels(cells.to_world(np.indices(shape)[::-1].transpose(1, 2, 0) + 0.5))
    inside = ((centres >= 0) & (centres < grid.data.shape[::-1])).all(axis=-1)
    values = np.where(inside & (at_pixels(grid.data, centres) != UNKNOWN), FREE, UNKNOWN).astype(np.int8)
    values[_marked(cells.to_pixels(faces), shape)] = OCCUPIED
    return values


def _marked(places: NDArray[np.float64], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """The cells that hold any of the continuous (column, row) places."""
    marks, found = np.zeros(shape, bool), np.floor(places)[:, ::-1]
    marks[tuple(found[((found >= 0) & (found < shape)).all(axis=1)].astype(np.intp).T)] = True
    return marks
