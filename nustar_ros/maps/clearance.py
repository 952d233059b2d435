"""How much room a round robot has, at every pixel of a map."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nustar_ros.maps._pixels import all_in_sight, wall_distances
from nustar_ros.maps.lattice import Lattice

# Clearance beyond this [m] matters to no robot, and a limit keeps the effect of a new obstacle local.
MAX_CLEARANCE = 3.0


@dataclass(frozen=True, eq=False)
class ClearanceMap:
    """Distances [m] between pixel centres, on a part of a map outside which everything is a wall.

    Attributes:
        pixels: Where the pixels lie.
        radius: The robot's [m].
        to_walls: From each pixel to the nearest wall.
        to_blocked: The same with keep-out zones for walls too. It is `to_walls` itself if there are none.
    """

    pixels: Lattice
    radius: float
    to_walls: NDArray[np.float32]
    to_blocked: NDArray[np.float32]

    @property
    def resolution(self) -> float:
        return self.pixels.cell

    @property
    def needed(self) -> float:
        """The distance [m] that a clear pixel exceeds: the radius, and what float32 may have added to it."""
        return self.radius * (1 + 1e-6)

    @property
    def reach(self) -> int:
        """The pixels beyond which a wall makes no difference."""
        return _reach(self.pixels, self.radius)

    def for_radius(self, radius: float) -> "ClearanceMap":
        """The same room, for a robot that is no larger."""
        return dataclasses.replace(self, radius=radius)

    def clearance(self, xy: ArrayLike) -> NDArray[np.float64]:
        """The room to spare [m] at the pixel of each point (…, 2), from walls and keep-out zones."""
        return at_pixels(self.to_blocked, self.pixels.to_cells(xy)) - self.needed

    def wall_distance(self, xy: ArrayLike) -> NDArray[np.float64]:
        """The distance [m] from each exact point (…, 2) to the centre of the nearest wall pixel."""
        shifted = self.pixels.to_cells(xy) - 0.5
        low = np.floor(shifted)
        x, y = np.moveaxis(shifted - low, -1, 0)
        corners = at_pixels(self.to_walls, low[..., None, :] + [(0, 0), (1, 0), (0, 1), (1, 1)])
        shares = np.stack([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y], axis=-1)
        return np.asarray((corners * shares).sum(axis=-1))

    def is_clear(self, colrow: NDArray[np.float64]) -> bool:
        """Whether a line (n, 2), in continuous pixel coordinates, has clearance in every pixel that it touches."""
        return all_in_sight(self.to_blocked, self.resolution, self.needed, colrow)

    def connects(self, starts: ArrayLike, goal: ArrayLike) -> bool:
        """Whether clear pixels lead from any of the points (n, 2) [m] to the goal without cutting a corner."""
        from scipy import ndimage

        labels = ndimage.label(self.to_blocked > np.float32(self.needed))[0]
        wanted = at_pixels(labels, self.pixels.to_cells(goal))
        return bool(wanted and wanted in at_pixels(labels, self.pixels.to_cells(starts)))

    def pixels_of(self, points: NDArray[np.float64]) -> NDArray[np.intp]:
        """The (row, column) of each of the points (n, 2) [m] that is in the room."""
        found = np.floor(self.pixels.to_cells(points))[:, ::-1]
        return np.asarray(found[((found >= 0) & (found < self.to_walls.shape)).all(axis=1)], dtype=np.intp)

    def part(self, low: NDArray[np.intp], high: NDArray[np.intp]) -> "ClearanceMap":
        """The pixels from the (column, row) `low` to before `high`. Those that the room lacks are walls."""
        before, (columns, rows) = np.maximum(-low, 0), np.maximum(low, 0)

        def cut(distances: NDArray[np.float32]) -> NDArray[np.float32]:
            return np.pad(distances[rows : high[1], columns : high[0]], ((before[1], 0), (before[0], 0)))

        to_walls = cut(self.to_walls)
        to_blocked = to_walls if self.to_blocked is self.to_walls else cut(self.to_blocked)
        x, y = self.pixels.to_world(low).tolist()
        pixels = Lattice((x, y), self.pixels.yaw, self.resolution, *to_walls.shape)
        return ClearanceMap(pixels, self.radius, to_walls, to_blocked)

    def with_obstacles(self, points: NDArray[np.float64]) -> "ClearanceMap":
        """This room with a wall in the pixel of each point (n, 2) [m]."""
        found, reach = self.pixels_of(points), self.reach
        if not len(found):
            return self
        # The transform takes the window's border for a wall, so the window is wider than what is used of it.
        low, high = found.min(axis=0) - reach, found.max(axis=0) + reach + 1
        outer, end = np.maximum(low - reach, 0), np.minimum(high + reach, self.to_walls.shape)
        new = np.zeros(end - outer, dtype=np.uint8)
        new[tuple((found - outer).T)] = 1
        low, high = np.maximum(low, 0), np.minimum(high, end)
        nearer = wall_distances(new, self.resolution, reach)[tuple(map(slice, low - outer, high - outer))]

        def lowered(distances: NDArray[np.float32]) -> NDArray[np.float32]:
            result = distances.copy()
            window = result[tuple(map(slice, low, high))]
            np.minimum(window, nearer, out=window)
            return result

        to_walls = lowered(self.to_walls)
        to_blocked = to_walls if self.to_blocked is self.to_walls else lowered(self.to_blocked)
        return dataclasses.replace(self, to_walls=to_walls, to_blocked=to_blocked)


def measure_room(
    pixels: Lattice, radius: float, walls: NDArray[np.bool_], keepout: NDArray[np.bool_] | None = None
) -> ClearanceMap:
    """The room among these walls and keep-out zones."""
    reach = _reach(pixels, radius)
    to_walls = to_blocked = wall_distances(walls.view(np.uint8), pixels.cell, reach)
    if keepout is not None and keepout.any():
        to_blocked = wall_distances((walls | keepout).view(np.uint8), pixels.cell, reach)
    return ClearanceMap(pixels, radius, to_walls, to_blocked)


def at_pixels(values: NDArray[np.generic], colrow: NDArray[np.float64]) -> NDArray[np.float64]:
    """The value in the pixel of each continuous (column, row), or 0 outside."""
    x, y = colrow[..., 0], colrow[..., 1]
    inside = (x >= 0) & (y >= 0) & (x < values.shape[1]) & (y < values.shape[0])
    rows, columns = np.where(inside, y, 0).astype(np.intp), np.where(inside, x, 0).astype(np.intp)
    return np.where(inside, values[rows, columns], 0).astype(np.float64)


def _reach(pixels: Lattice, radius: float) -> int:
    return math.ceil(min((radius + MAX_CLEARANCE) / pixels.cell + 1, max(pixels.rows, pixels.columns) + 1))
