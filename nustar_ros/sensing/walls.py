"""The map near the robot, as points along the faces of its walls and keep-out zones."""

import math

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose
from nustar_ros.maps.clearance import at_pixels
from nustar_ros.maps.grid import keepout_pixels
from nustar_ros.maps.terrain import Terrain
from nustar_ros.sensing.model import SENSORS

POINT_SPACING = SENSORS.spacing
# The points are gathered this much further out [m] than was asked, and serve until the robot has used that up.
_SPARE = 0.75


class Walls:
    """Each pixel is a full square, and the map's edge is a wall unless the terrain only carries the zones."""

    def __init__(self, terrain: Terrain, zones_only: bool = False) -> None:
        self.terrain, self._edged = terrain, not zones_only
        self._keepout = keepout_pixels(terrain.grid, terrain.keepout) if terrain.keepout else None
        if self._keepout is not None:
            # The journal then need not copy it.
            self._keepout.flags.writeable = False
        self._kept = (math.inf, math.inf), 0.0, False, np.empty((0, 2))

    def near(self, pose: Pose, reach: float) -> NDArray[np.float64]:
        """Points (n, 2) [m], at least all within `reach` [m]. A robot inside a keep-out zone may leave it."""
        centre, covered, was_in_zone, points = self._kept
        if math.dist(centre, pose[:2]) + reach > covered or was_in_zone:
            column, row = self.terrain.grid.to_pixels(pose[:2]).tolist()
            in_zone = self._keepout is not None and bool(at_pixels(self._keepout, np.array([column, row])))
            points = self._outline(math.floor(row), math.floor(column), reach + _SPARE, in_zone)
            self._kept = pose[:2], reach + _SPARE, in_zone, points
        return points

    def _outline(self, row: int, column: int, reach: float, in_zone: bool) -> NDArray[np.float64]:
        grid = self.terrain.grid
        pixels = math.ceil(reach / grid.resolution) + 1
        top, left = max(row - pixels, 0), max(column - pixels, 0)
        window = np.s_[top : max(row + pixels + 1, 0), left : max(column + pixels + 1, 0)]
        solid = self.terrain.is_wall(grid.data[window])
        if self._keepout is not None and not in_zone:
            solid |= self._keepout[window]
        return grid.to_world(faces_of(solid, grid.resolution, self._edged) + np.array([left, top]))


def faces_of(solid: NDArray[np.bool_], resolution: float, outside: bool = True) -> NDArray[np.float64]:
    """Continuous (column, row) along every face between a solid pixel and a free one. Solid is `outside` too."""
    padded, parts = np.pad(solid, 1, constant_values=outside), math.ceil(resolution / POINT_SPACING)
    shares = np.arange(parts + 1)[:, None] / parts
    across = np.argwhere(padded[1:, 1:-1] != padded[:-1, 1:-1])[:, None, ::-1] + shares * (1, 0)
    along = np.argwhere(padded[1:-1, 1:] != padded[1:-1, :-1])[:, None, ::-1] + shares * (0, 1)
    return np.concatenate([across, along]).reshape(-1, 2)
