"""Layers of cost. The planner adds them up, and goes round a costly place if that is quicker than what it costs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import InputError
from nustar_ros.maps.clearance import at_pixels
from nustar_ros.maps.grid import FURTHEST, Grid
from nustar_ros.maps.lattice import Lattice

# The places in a cell where a mask of speeds is read, of which the slowest counts.
_PROBES = ((0.5, 0.5), (0.1, 0.1), (0.1, 0.9), (0.9, 0.1), (0.9, 0.9))


class CostLayer(Protocol):
    """A layer never changes. What was worked out from it is kept until the planner is given an unequal one."""

    def costs(self, lattice: Lattice) -> NDArray[np.floating]:
        """(rows, columns): what a metre in each cell costs beyond its own time, in metres at top speed; 0 or more."""


@dataclass(frozen=True)
class Tolls:
    """A layer of discs, each (x [m], y [m], radius [m], cost). Where they overlap, the dearest counts.

    At a cost of 1, a metre takes as long as two. A disc covers the cells whose centres it holds, and its own.
    """

    discs: tuple[tuple[float, float, float, float], ...] = ()

    def __post_init__(self) -> None:
        try:
            discs = np.array(self.discs, np.float64).reshape(len(self.discs), 4)
        except (TypeError, ValueError) as error:
            raise InputError("each toll must be four numbers: x, y, radius and cost") from error
        if not (np.abs(discs) <= FURTHEST).all() or (discs[:, 2:] < 0).any():
            raise InputError("a toll must be finite, and its radius and cost must not be negative")
        object.__setattr__(self, "discs", tuple(map(tuple, discs.tolist())))

    def costs(self, lattice: Lattice) -> NDArray[np.float32]:
        costs, discs = np.zeros((lattice.rows, lattice.columns), np.float32), np.reshape(self.discs, (-1, 4))
        places, radii = lattice.to_cells(discs[:, :2]), discs[:, 2:3] / lattice.cell
        boxes = np.floor([places - radii, places + radii + 1]).clip(0, costs.shape[::-1]).astype(np.intp)
        for index in np.flatnonzero((boxes[0] < boxes[1]).all(axis=1)):
            (x, y), radius, ((left, top), (right, bottom)) = places[index], radii[index, 0], boxes[:, index]
            across, up = np.arange(left, right) + 0.5 - x, np.arange(top, bottom)[:, None] + 0.5 - y
            covered = (np.hypot(across, up) <= radius) | (np.maximum(abs(across), abs(up)) <= 0.5)
            window = costs[top:bottom, left:right]
            np.maximum(window, np.float32(discs[index, 3]), out=window, where=covered)
        return costs


def summed(layers: Iterable[CostLayer], lattice: Lattice) -> NDArray[np.float32]:
    """(rows, columns): what the layers charge together. Raises InputError for one that breaks the protocol."""
    total = np.zeros((lattice.rows, lattice.columns), np.float32)
    for layer in layers:
        costs, name = np.asarray(layer.costs(lattice)), type(layer).__name__
        if costs.shape != total.shape:
            raise InputError(f"the costs of the layer {name} are shaped {costs.shape}, not {total.shape}")
        if costs.dtype.kind not in "biuf" or not ((costs >= 0) & (costs <= FURTHEST)).all():
            raise InputError(f"the costs of the layer {name} must be numbers from 0 to {FURTHEST:g}")
        total += costs
    return total


@dataclass(frozen=True)
class SpeedMask:
    """Values from 1 to 100 are a percentage of the top speed."""

    mask: Grid

    def shares(self, lattice: Lattice) -> NDArray[np.float64]:
        """(rows, columns): the share of the top speed that is allowed."""
        values = np.array([mask_on(lattice, self.mask, probe) for probe in _PROBES])
        return np.asarray(np.where(values > 0, values, 100).min(axis=0) / 100)


def mask_on(lattice: Lattice, mask: Grid, probe: tuple[float, float] = (0.5, 0.5)) -> NDArray[np.uint8]:
    """(rows, columns): a mask of any size and resolution at one place in each cell, from 0 to 100."""
    corners = np.stack(np.meshgrid(np.arange(lattice.columns), np.arange(lattice.rows)), axis=-1)
    return (
        at_pixels(mask.data, mask.to_pixels(lattice.to_world(corners + probe))).clip(0, 100).astype(np.uint8)
    )
