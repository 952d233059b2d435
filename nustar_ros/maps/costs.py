"""Layers of cost. The planner adds them up, and goes round a costly place if that is quicker than what it costs."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from nustar_ros.maps.clearance import at_pixels
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.lattice import Lattice

# The places in a cell where a mask of speeds is read, of which the slowest counts.
_PROBES = ((0.5, 0.5), (0.1, 0.1), (0.1, 0.9), (0.9, 0.1), (0.9, 0.9))


class CostLayer(Protocol):
    """A layer never changes. What was worked out from it is kept until the planner is given an unequal one."""

    def costs(self, lattice: Lattice) -> NDArray[np.floating]:
        """(rows, columns): what a metre in each cell costs beyond its own time, in metres at top speed; 0 or more."""


@dataclass(frozen=True)
class SpeedMask:
    """Values from 1 to 100 are a percentage of the top speed. The cost is the time that is lost."""

    mask: Grid

    def shares(self, lattice: Lattice) -> NDArray[np.float64]:
        """(rows, columns): the share of the top speed that is allowed."""
        values = np.array([mask_on(lattice, self.mask, probe) for probe in _PROBES])
        return np.asarray(np.where(values > 0, values, 100).min(axis=0) / 100)

    def costs(self, lattice: Lattice) -> NDArray[np.float64]:
        return 1 / self.shares(lattice) - 1


def mask_on(lattice: Lattice, mask: Grid, probe: tuple[float, float] = (0.5, 0.5)) -> NDArray[np.uint8]:
    """(rows, columns): a mask of any size and resolution at one place in each cell, from 0 to 100."""
    corners = np.stack(np.meshgrid(np.arange(lattice.columns), np.arange(lattice.rows)), axis=-1)
    return (
        at_pixels(mask.data, mask.to_pixels(lattice.to_world(corners + probe))).clip(0, 100).astype(np.uint8)
    )
