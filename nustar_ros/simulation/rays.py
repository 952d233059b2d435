"""How far the rays of a sensor go before they meet a wall, an obstacle or the floor."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose
from nustar_ros.maps.grid import OCCUPIED_FROM
from nustar_ros.simulation._beams import to_walls
from nustar_ros.simulation.judge import World
from nustar_ros.simulation.obstacles import Box, Disc

Floats = NDArray[np.float64]

# Glass echoes a ray that is this near [rad] to square on.
_GLASS_ANGLE = math.radians(8)


class _Starts(NamedTuple):
    """Where each ray starts, as x + iy [m], and its direction [rad]."""

    places: NDArray[np.complex128]
    bearings: Floats

    def within(self, frame: Pose) -> "_Starts":
        return _Starts(
            (self.places - complex(*frame[:2])) * cmath.rect(1, -frame[2]), self.bearings - frame[2]
        )


class Rays:
    """Unit `directions` (n, 3) from a sensor at `mount`, which is 4×4. `posts` are in the robot's frame.

    All that a ray can meet is upright. So it is traced as seen from above, and its slope then tells whether
    it passes over.
    """

    def __init__(self, mount: Floats, directions: Floats, posts: Sequence[Disc] = ()) -> None:
        x, y, z = mount[:3, :3] @ directions.T
        self._place, self._height = complex(mount[0, 3], mount[1, 3]), mount[2, 3]
        self._level = np.maximum(np.hypot(x, y), 1e-9)
        self._slopes, self._bearings = z / self._level, np.arctan2(y, x)
        self._order = np.argsort(self._bearings)
        self._three_turns = (self._bearings[self._order] + math.tau * np.array([[-1], [0], [1]])).ravel()
        discs = np.array([(post.x, post.y, post.radius, post.height) for post in posts]).reshape(-1, 4)
        self._to_floor_or_post = np.minimum(
            self._down_to(0.0, self._slopes), self._to_discs(self._placed(np.zeros((1, 3))), discs)
        )

    def cast(self, poses: Floats, world: World, reach: float) -> Floats:
        """Each ray's length [m]. Beyond `reach` [m], walls may be missed.

        `poses` has a row of the robot's x, y [m] and yaw [rad] for each ray, or one for all.
        """
        starts = self._placed(poses)
        distances = [
            self._to_floor_or_post,
            self._to_walls(starts, world, reach),
            self._to_discs(starts, world.discs),
            *(self._to_box(starts, box) for box in world.boxes),
        ]
        return np.min(distances, axis=0) / self._level

    def _placed(self, poses: Floats) -> _Starts:
        places = poses[:, 0] + 1j * poses[:, 1] + self._place * np.exp(1j * poses[:, 2])
        return _Starts(np.broadcast_to(places, self._bearings.shape), poses[:, 2] + self._bearings)

    def _to_walls(self, starts: _Starts, world: World, reach: float) -> Floats:
        grid = world.grid
        pixels = starts.within(grid.origin)
        rays = np.column_stack([pixels.places.real, pixels.places.imag, pixels.bearings])
        rays[:, :2] /= grid.resolution
        walls = grid.data, OCCUPIED_FROM, not world.allow_unknown
        return to_walls(*walls, rays, reach, grid.resolution, world.roughness)

    def _to_discs(self, starts: _Starts, discs: Floats) -> Floats:
        if not len(discs):
            return np.full(len(self._order), math.inf)
        centres, radii, heights = discs[:, 0] + 1j * discs[:, 1], discs[:, 2], discs[:, 3]
        met, rays = self._near(starts, centres, radii)
        seen = (centres[met] - starts.places[rays]) * np.exp(-1j * starts.bearings[rays])
        inside = radii[met] ** 2 - seen.imag**2
        half_chord = np.sqrt(np.abs(inside)) * np.sign(inside)
        near, far = seen.real - half_chord, seen.real + half_chord
        return self._nearest(rays, self._on_side_or_top(near, far, heights[met], self._slopes[rays]))

    def _to_box(self, starts: _Starts, box: Box) -> Floats:
        places, bearings = starts.within((box.x, box.y, box.yaw))
        along, across = np.cos(bearings), np.sin(bearings)
        near_x, far_x = _slab(-places.real, box.length / 2, along)
        near_y, far_y = _slab(-places.imag, box.width / 2, across)
        near, far = np.maximum(near_x, near_y), np.minimum(far_x, far_y)
        hits = self._on_side_or_top(near, far, box.height, self._slopes)
        if box.glass:
            squareness = np.abs(np.where(near_x > near_y, along, across)) * self._level
            hits[squareness < math.cos(_GLASS_ANGLE)] = math.inf
        return hits

    def _on_side_or_top(self, near: Floats, far: Floats, height: Floats | float, slopes: Floats) -> Floats:
        """Where rays meet a thing whose outline they cross from `near` to `far`."""
        near = np.maximum(near, 0)
        hits = np.where(self._height + slopes * near <= height, near, self._down_to(height, slopes))
        return np.where(hits <= far, hits, math.inf)

    def _down_to(self, height: Floats | float, slopes: Floats) -> Floats:
        return np.where(slopes < -1e-9, (height - self._height) / np.minimum(slopes, -1e-9), math.inf)

    def _near(
        self, starts: _Starts, centres: NDArray[np.complex128], radii: Floats
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The pairs of a circle and a ray that may meet it."""
        middle, yaws = starts.places.mean(), starts.bearings - self._bearings
        sine = (radii + np.abs(starts.places - middle).max()) / np.maximum(np.abs(centres - middle), 1e-9)
        spread = np.where(sine < 1, np.arcsin(np.minimum(sine, 1)) + np.ptp(yaws) / 2, math.pi)
        bearing = (np.angle(centres - middle) - (yaws.max() + yaws.min()) / 2 + math.pi) % math.tau - math.pi
        first = np.searchsorted(self._three_turns, bearing - spread)
        counts = np.searchsorted(self._three_turns, bearing + spread, side="right") - first
        circles = np.repeat(np.arange(len(centres)), counts)
        places = np.arange(len(circles)) + (first - np.cumsum(counts) + counts)[circles]
        return circles, self._order[places % len(self._order)]

    def _nearest(self, rays: NDArray[np.intp], hits: Floats) -> Floats:
        distances = np.full(len(self._order), math.inf)
        np.minimum.at(distances, rays, hits)
        return distances


def _slab(centre: Floats | float, half_width: float, direction: Floats) -> tuple[Floats, Floats]:
    """Where rays from 0 enter and leave a band of one axis. `direction` is their part along that axis."""
    pace = 1 / np.where(direction == 0, 1e-12, direction)
    middle, half = centre * pace, half_width * np.abs(pace)
    return middle - half, middle + half
