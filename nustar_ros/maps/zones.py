"""Costs, speed zones and one-way zones, on the cells of a lattice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from nustar_ros.maps.clearance import at_pixels
from nustar_ros.maps.costs import CostLayer, SpeedMask, mask_on, summed
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.lattice import Lattice

# A step goes the wrong way if the cosine of its angle to the zone's direction is under this. Crossing is allowed.
WRONG_WAY = -0.25


@dataclass(frozen=True, eq=False)
class Zones:
    """Each array is shaped (rows, columns).

    Attributes:
        costs: The sum of the layers of cost, that of the speed zones among them.
        shares: Of the top speed, that are allowed.
        one_way: 1 to 100 is the direction to drive in, as a percentage of a whole turn from the map's x axis.
    """

    lattice: Lattice
    costs: NDArray[np.float32]
    shares: NDArray[np.float64]
    one_way: NDArray[np.uint8]

    @classmethod
    def on(cls, lattice: Lattice, speed: Grid | None, one_way: Grid | None) -> "Zones":
        """From two masks. A speed zone costs the time that is lost in it."""
        shape = lattice.rows, lattice.columns
        shares = SpeedMask(speed).shares(lattice) if speed else np.ones(shape)
        directions = mask_on(lattice, one_way) if one_way else np.zeros(shape, np.uint8)
        return cls(lattice, (1 / shares - 1).astype(np.float32), shares, directions)

    def with_layers(self, layers: Sequence[CostLayer]) -> "Zones | None":
        """With further layers of cost. None if neither they nor the masks mark any cell."""
        zones = replace(self, costs=self.costs + summed(layers, self.lattice)) if layers else self
        return zones if zones.costs.any() or zones.one_way.any() else None

    def shares_at(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """The share of the top speed that is allowed at each point (n, 2) [m]."""
        shares = at_pixels(self.shares, self.lattice.to_cells(points))
        return np.where(shares > 0, shares, 1.0)

    def cost(self, points: NDArray[np.float64]) -> float:
        """What the layers charge for a line (n, 2) [m], as a distance at top speed [m]."""
        return float(
            np.abs(np.diff(points @ (1, 1j))) @ at_pixels(self.costs, self.lattice.to_cells(points[1:]))
        )

    def toll(self, points: NDArray[np.float64]) -> float:
        """That cost [m] less the speed zones', whose time the route's own speeds account for."""
        slowed = np.abs(np.diff(points @ (1, 1j))) @ (1 / self.shares_at(points[1:]) - 1)
        return max(self.cost(points) - float(slowed), 0.0)

    def wrong_way(self, points: NDArray[np.float64]) -> float:
        """How far [m] a line (n, 2) [m] goes against one-way zones."""
        return wrong_way(points, at_pixels(self.one_way, self.lattice.to_cells(points)))


def wrong_way(points: NDArray[np.float64], values: NDArray[np.float64]) -> float:
    """How far [m] a line (n, 2) [m] goes against a one-way mask that has these `values` at its points."""
    steps = np.diff(points @ (1, 1j))
    along = (steps * directions_of(values[1:]).conj()).real
    return float(-along[along < WRONG_WAY * np.abs(steps)].sum())


def directions_of(values: NDArray[np.generic]) -> NDArray[np.complex128]:
    """As x + iy of length 1, or 0 outside the zones, for values of a one-way mask."""
    percentages = np.asarray(values, np.float64)
    return np.asarray(np.exp(2j * np.pi * percentages / 100) * (percentages > 0))
