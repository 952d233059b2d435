"""The square cells that plans are made on, and their place in the world."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

# (row, column) steps, anticlockwise from +x. Bit j of a mask of open edges is the step j.
NEIGHBOURS = np.array([(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)])


@dataclass(frozen=True)
class Lattice:
    """Cells of side `cell` [m]. `origin` [m] is the outer corner of cell (0, 0), and columns run along `yaw`."""

    origin: tuple[float, float]
    yaw: float
    cell: float
    rows: int
    columns: int
    headings: int = 1

    def to_cells(self, xy: ArrayLike) -> NDArray[np.float64]:
        """Points (…, 2) [m] as continuous (column, row) coordinates."""
        return (np.asarray(xy, dtype=np.float64) - self.origin) @ self._axes() / self.cell

    def to_world(self, colrow: ArrayLike) -> NDArray[np.float64]:
        """Continuous (column, row) coordinates (…, 2) as points [m]."""
        return np.asarray(colrow, dtype=np.float64) * self.cell @ self._axes().T + self.origin

    def cell_of(self, xy: ArrayLike) -> tuple[int, int]:
        """The (row, column) that holds a point [m]. It may be outside the lattice."""
        x, y = float(xy[0]) - self.origin[0], float(xy[1]) - self.origin[1]  # type: ignore[index, arg-type]
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return math.floor((cos * y - sin * x) / self.cell), math.floor((cos * x + sin * y) / self.cell)

    def centres(self, rows: ArrayLike, columns: ArrayLike) -> NDArray[np.float64]:
        """The centres (…, 2) [m] of cells."""
        return self.to_world(np.stack(np.broadcast_arrays(columns, rows), axis=-1) + 0.5)

    def contains(self, row: int, column: int) -> bool:
        return 0 <= row < self.rows and 0 <= column < self.columns

    def _axes(self) -> NDArray[np.float64]:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return np.array([[cos, -sin], [sin, cos]])


def open_edges(free: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """The mask of each cell's open edges. A diagonal needs the cells beside it, and outside is blocked."""
    rows, columns = free.shape
    padded = np.pad(free, 1).view(np.uint8)

    def shifted(row: int, column: int) -> NDArray[np.uint8]:
        return padded[1 + row : 1 + row + rows, 1 + column : 1 + column + columns]

    edges = np.zeros(free.shape, dtype=np.uint8)
    for bit, (row, column) in enumerate(NEIGHBOURS):
        edges |= (shifted(row, column) & shifted(row, 0) & shifted(0, column)) * np.uint8(1 << bit)
    return np.asarray(edges * free, dtype=np.uint8)
