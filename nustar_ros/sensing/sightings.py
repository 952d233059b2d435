"""What the planner is told of the surroundings: how they differ from the map, whenever that has changed enough."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from nustar_ros.maps.extending import BLANK_RESOLUTION
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.lattice import NEIGHBOURS
from nustar_ros.maps.terrain import Terrain
from nustar_ros.routes.exchange import Sighting
from nustar_ros.sensing.pose.tracking import PoseTracker
from nustar_ros.sensing.surroundings import Surroundings

_PERIOD = 0.15  # s. Readings that come faster add nothing that a route needs.
_SAME_OBSTACLE = 0.08  # m. A point that has come or gone in such a cell beside another's is noise,
_HELD_UP = 2.0  # s, unless a robot that has a goal has stood for this long.
_BESIDE = np.append(0, NEIGHBOURS @ (1j, 1))
_NO_MAP = Grid(np.zeros((1, 1), np.int8), BLANK_RESOLUTION)


class Sightings:
    def __init__(self, surroundings: Surroundings, tracker: PoseTracker) -> None:
        self._surroundings, self._tracker, self.latest = surroundings, tracker, Sighting()
        self._map: Grid | None = None
        self._patched: Grid | None = None
        self._since = self._looked = self._changed = -math.inf

    def set_map(self, terrain: Terrain) -> None:
        self._map, self._patched = terrain.grid, None

    def forget_before(self, time: float) -> None:
        """Leave out what was last seen before this time [s]."""
        self._since, self._looked = time, -math.inf

    def at(self, now: float, slowest: float, under_way: bool) -> Sighting:
        """Nothing is left out until the `slowest` [s] sensor has had its chance to see it again."""
        surroundings, known = self._surroundings, self.latest
        recent = 0 <= now - self._looked < _PERIOD and surroundings.fits_map == known.fits_map
        if recent:
            return known
        if now < self._since:
            self._since = -math.inf
        self._looked, grid, news = (
            now,
            surroundings.terrain.grid if surroundings.terrain else _NO_MAP,
            dict[str, object](),
        )
        points = _one_per_pixel(grid, surroundings.memory.unmapped(min(self._since, now - slowest)))
        held_up = under_way and now - max(self._tracker.reckoning.last_moved, self._changed) > _HELD_UP
        if not np.array_equal(points, known.obstacles) and (held_up or _differ(points, known.obstacles)):
            news["obstacles"], self._changed = points, now
        if bool(surroundings.watch) != known.senses:
            news["senses"] = not known.senses
        limits = surroundings.robot.limits
        if limits and limits.sideways_speed and surroundings.sees_beside() != known.sees_beside:
            news["sees_beside"] = not known.sees_beside
        if surroundings.terrain and grid is not self._patched:
            self._patched, news["cleared"] = grid, _cleared(self._map or grid, grid)
        if surroundings.fits_map != known.fits_map:
            news["fits_map"] = surroundings.fits_map
        if news:
            self.latest = dataclasses.replace(known, **news)  # type: ignore[arg-type]
        return self.latest


def _one_per_pixel(grid: Grid, points: NDArray[np.float64]) -> NDArray[np.float64]:
    pixels = np.unique(np.floor(grid.to_pixels(points)) @ (1, 1j))
    return grid.to_world(np.column_stack([pixels.real, pixels.imag]) + 0.5)


def _differ(points: NDArray[np.float64], others: NDArray[np.float64]) -> bool:
    """Whether either has a point with none of the other's beside it."""
    own, theirs = (np.unique(np.floor(each / _SAME_OBSTACLE) @ (1, 1j)) for each in (points, others))
    return not all(
        np.isin(np.setdiff1d(one, other, True)[:, None] + _BESIDE, other).any(axis=1).all()
        for one, other in ((own, theirs), (theirs, own))
    )


def _cleared(mapped: Grid, patched: Grid) -> NDArray[np.float64]:
    if patched is mapped or patched.data.shape != mapped.data.shape:
        return np.empty((0, 2))
    return mapped.to_world(np.argwhere(patched.data != mapped.data)[:, ::-1] + 0.5)
