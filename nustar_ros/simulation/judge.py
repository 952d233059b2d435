"""The judge of collisions: the true body against the map's own pixels, each a full square."""

import copy
import math

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, relative
from nustar_ros.maps.grid import OCCUPIED_FROM, UNKNOWN, Grid
from nustar_ros.robot.profile import Robot
from nustar_ros.simulation.obstacles import Box, Disc

# How far [m] beyond the body walls are looked for. The robot has to go that far before the next look.
_LOOKOUT = 0.6
_CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


class World:
    """What the robot can touch and its sensors can see: the map's walls, its edge, and obstacles.

    Attributes:
        discs: A row of x, y, radius and height [m] for each, those that move included. So it is with `boxes`.
        roughness: How far [m] behind the faces of the map's walls their echoes come from, on average.
    """

    def __init__(self, grid: Grid, allow_unknown: bool = False, roughness: float = 0.0) -> None:
        self.grid, self.allow_unknown, self.roughness = grid, allow_unknown, roughness
        self.movers: list[Disc | Box] = []
        self.clear()

    def clear(self) -> None:
        """Take away all obstacles that stand."""
        self._standing: list[Disc | Box] = []
        self._gather()

    def add(self, obstacle: Disc | Box) -> None:
        self._standing.append(obstacle)
        self._gather()

    def remove(self, obstacle: Disc | Box) -> None:
        self._standing.remove(obstacle)
        self._gather()

    def set_movers(self, movers: list[Disc | Box]) -> None:
        self.movers = movers
        self._gather()

    def with_movers(self, movers: list[Disc | Box]) -> "World":
        """The same world, with what moves somewhere else."""
        if movers is self.movers:
            return self
        other = copy.copy(self)
        other.set_movers(movers)
        return other

    def _gather(self) -> None:
        things = self._standing + self.movers
        rows = [(each.x, each.y, each.radius, each.height) for each in things if isinstance(each, Disc)]
        self.discs: NDArray[np.float64] = np.array(rows, dtype=np.float64).reshape(-1, 4)
        self.boxes = [each for each in things if isinstance(each, Box)]

    def in_pixels(self, pose: Pose) -> Pose:
        """`pose` as a continuous column and row, and a heading relative to the grid."""
        x, y, yaw = relative(self.grid.origin, pose)
        return x / self.grid.resolution, y / self.grid.resolution, yaw

    def walls_around(self, column: float, row: float, reach: int) -> NDArray[np.bool_]:
        """The square of pixels up to `reach` from the one that holds a point. True is solid."""
        size = 2 * reach + 1
        bottom, left = math.floor(row) - reach, math.floor(column) - reach
        values = self.grid.data[max(bottom, 0) : max(bottom + size, 0), max(left, 0) : max(left + size, 0)]
        solid = (values >= OCCUPIED_FROM) | (values == UNKNOWN) & (not self.allow_unknown)
        if solid.shape == (size, size):
            return solid
        window = np.ones((size, size), dtype=bool)
        window[max(-bottom, 0) :, max(-left, 0) :][: solid.shape[0], : solid.shape[1]] = solid
        return window


class Judge:
    """Measures the gap between the robot's body and the world."""

    def __init__(self, world: World, robot: Robot) -> None:
        self._world = world
        self._outline = None if robot.footprint is None else np.array(robot.footprint)
        self._radius = robot.require_radius() if self._outline is None else np.hypot(*self._outline.T).max()
        # How far [m] a turn of one radian can move the outline towards a wall.
        self.lever = 0.0 if self._outline is None else float(self._radius)
        # The gap [m] at which a wall has reached the middle of the body.
        self.buried = (
            -self._radius if self._outline is None else min(_outside(self._outline, np.zeros((1, 2)))[0], 0)
        )

    def gap(self, pose: Pose) -> float:
        """The least distance [m] from the body to anything solid, understated if far. 0 touches."""
        return float(min(self._gap_to_walls(pose), self.gap_to_obstacles(pose)))

    def gap_to_obstacles(self, pose: Pose) -> float:
        """The same for all that is on no map."""
        return float(
            min([self._gap_to_discs(pose), *(self.gap_to_box(pose, box) for box in self._world.boxes)])
        )

    def _gap_to_discs(self, pose: Pose) -> float:
        discs = self._world.discs
        if not len(discs):
            return math.inf
        offsets = discs[:, :2] - pose[:2]
        distances = np.hypot(*offsets.T) - discs[:, 2]
        if self._outline is None or distances.min() - self._radius > _LOOKOUT:
            return distances.min() - self._radius
        near = distances <= distances.min() + 2 * self._radius
        return (_outside(self._outline, offsets[near] @ _turning(-pose[2])) - discs[near, 2]).min()

    def gap_to_box(self, pose: Pose, box: Box) -> float:
        x, y, yaw = relative(pose, (box.x, box.y, box.yaw))
        if math.hypot(x, y) - math.hypot(box.length, box.width) / 2 - self._radius > _LOOKOUT:
            return _LOOKOUT
        corners = (_CORNERS * (box.length, box.width)) @ _turning(yaw) + (x, y)
        if self._outline is None:
            return _outside(corners, np.zeros((1, 2)))[0] - self._radius
        gap = min(_outside(corners, self._outline).min(), _outside(self._outline, corners).min())
        # A thin pane can lie right across the body, with no corner of either inside the other.
        crossed = (_straddles(corners, self._outline) & _straddles(self._outline, corners).T).any()
        return min(gap, 0.0) if crossed else gap

    def _gap_to_walls(self, pose: Pose) -> float:
        resolution = self._world.grid.resolution
        column, row, yaw = self._world.in_pixels(pose)
        reach = math.ceil((self._radius + _LOOKOUT) / resolution)
        rows, columns = self._world.walls_around(column, row, reach).nonzero()
        if not len(rows):
            return _LOOKOUT
        x, y = columns + (0.5 - reach - column % 1), rows + (0.5 - reach - row % 1)
        distances = _to_squares(x, y) * resolution
        nearest = distances.min()
        if self._outline is None or nearest - self._radius > 0.1:
            return min(nearest - self._radius, _LOOKOUT)
        near = distances <= self._radius + 0.1
        gap = _between(self._outline @ _turning(yaw) / resolution, np.column_stack([x[near], y[near]]))
        return min(gap * resolution, 0.1)


def _turning(yaw: float) -> NDArray[np.float64]:
    """The matrix that turns rows of points by `yaw` [rad]."""
    return np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])


def _straddles(polygon: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether the line of each edge of `polygon` (rows) parts the ends of each edge of `other`."""
    starts = (polygon @ [1, 1j])[:, None]
    sides = ((other @ [1, 1j] - starts) * (np.roll(starts, -1, axis=0) - starts).conj()).imag
    return sides * np.roll(sides, -1, axis=1) < 0


def _to_squares(x: NDArray[np.floating], y: NDArray[np.floating]) -> NDArray[np.float64]:
    """The distances from the origin to unit squares centred at (x, y)."""
    return np.hypot(np.maximum(np.abs(x) - 0.5, 0), np.maximum(np.abs(y) - 0.5, 0))


def _between(outline: NDArray[np.float64], centres: NDArray[np.float64]) -> float:
    """The gap between a polygon and unit squares. They first meet at a corner of one or the other."""
    if not len(centres):
        return math.inf
    offsets = centres[:, None] - outline
    corners = (centres[:, None] + _CORNERS).reshape(-1, 2)
    return min(_to_squares(offsets[..., 0], offsets[..., 1]).min(), _outside(outline, corners).min())


def _outside(outline: NDArray[np.float64], points: NDArray[np.float64]) -> NDArray[np.float64]:
    """How far each point is outside the polygon; negative inside, where the edges wind round it."""
    starts = (outline @ [1, 1j])[:, None] - points @ [1, 1j]
    ends = np.roll(starts, -1, axis=0)
    edges = ends - starts
    share = np.clip(-(starts * edges.conj()).real / np.maximum(np.abs(edges) ** 2, 1e-18), 0, 1)
    distances = np.abs(starts + share * edges).min(axis=0)
    inside = np.abs(np.angle(ends * starts.conj()).sum(axis=0)) > math.pi
    return np.where(inside, -distances, distances)
