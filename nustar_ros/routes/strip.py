"""As much of a field as a robot needs: its cells along the route, for the target cell and for finding back."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nustar_ros.maps.lattice import NEIGHBOURS, Lattice

if TYPE_CHECKING:
    from nustar_ros.fields.field import Field

Cell = tuple[int, int]

# A cell's number counts along the lattice's rows. The rest is as in the field.
CELLS = np.dtype([("number", "<i8"), ("open_moves", "u1"), ("layer", "<i4"), ("value", "<f8")])
_REACH = 1.2  # m to each side of the route, at least
_AROUND = np.vstack([(0, 0), NEIGHBOURS])


@dataclass(frozen=True, eq=False)
class Strip:
    """`cells` is a table of `CELLS`, sorted by number. It is empty where the field's states are poses."""

    lattice: Lattice
    cells: NDArray[Any]

    @classmethod
    def along(cls, field: "Field", points: NDArray[np.float64], heading: int) -> "Strip":
        """The field's states of that `heading` near the points (n, 2) [m]."""
        lattice = field.lattice
        if field.oriented:
            return cls(lattice, np.empty(0, CELLS))
        side = math.ceil(_REACH / lattice.cell)
        tiles = np.unique(np.floor(lattice.to_cells(points) / side) @ (1, 1j))
        tiles = np.unique(tiles[:, None] + _AROUND @ (1j, 1))[:, None] * side
        down, across = np.indices((side, side)).reshape(2, -1)
        rows, columns = tiles.imag.astype(np.int64) + down, tiles.real.astype(np.int64) + across
        inside = (rows >= 0) & (rows < lattice.rows) & (columns >= 0) & (columns < lattice.columns)
        numbers = np.sort((rows * lattice.columns + columns)[inside])
        states = *np.divmod(numbers, lattice.columns), heading
        cells = np.empty(len(numbers), CELLS)
        cells["number"] = numbers
        for name in ("open_moves", "layer", "value"):
            cells[name] = getattr(field, name)[states]
        return cls(lattice, cells[cells["layer"] > 0])

    def improving(self, cell: Cell) -> list[Cell] | None:
        """The neighbours that an open move gains by, the best for its length first. None off the strip."""
        numbers, cells = (cell + _AROUND) @ (self.lattice.columns, 1), self.cells
        if not len(cells) or not self.lattice.contains(*cell):
            return None
        found = cells[np.searchsorted(self._numbers, numbers).clip(max=len(cells) - 1)]
        if found["number"][0] != numbers[0]:
            return None
        own, near = found[0], found[1:]
        gains = (own["layer"] - near["layer"]) + (near["value"] - own["value"])
        usable = (near["number"] == numbers[1:]) & (own["open_moves"] >> np.arange(8) & 1 > 0) & (gains > 0)
        order = np.argsort(-gains / np.hypot(*NEIGHBOURS.T))
        return [
            (cell[0] + down, cell[1] + right) for down, right in NEIGHBOURS[order[usable[order]]].tolist()
        ]

    def target(self, cell: Cell, towards: Sequence[float]) -> tuple[float, float]:
        """The paper's target: the centre [m] of the neighbour that improves on a cell, and is nearest `towards`."""
        near = self.improving(cell)
        if near is None:
            row, column = self.lattice.cell_of(towards)
            near = [(cell[0] + max(-1, min(1, row - cell[0])), cell[1] + max(-1, min(1, column - cell[1])))]
        centres = self.lattice.centres(*np.transpose(near or [cell]))
        x, y = centres[np.hypot(*(centres - towards[:2]).T).argmin()].tolist()
        return x, y

    def chain(self, start: Sequence[float], length: float) -> NDArray[np.float64]:
        """The centres (n, 2) [m] of the cells that the best moves lead through from a point, for about `length` [m]."""
        cells = [self.lattice.cell_of(start)]
        while len(cells) * self.lattice.cell < length and (near := self.improving(cells[-1])):
            cells.append(near[0])
        return self.lattice.centres(*np.transpose(cells))

    @functools.cached_property
    def _numbers(self) -> NDArray[np.int64]:
        """A search of the table's own column would copy that each time."""
        return self.cells["number"].copy()
