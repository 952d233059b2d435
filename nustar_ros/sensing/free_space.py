"""What the sensors and the body's own passing show to be free, where the map does not."""

import dataclasses
import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, compose, placed, relative
from nustar_ros.maps.grid import FREE, Grid
from nustar_ros.maps.terrain import Terrain
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing._rays import RENEWED, SILENT
from nustar_ros.sensing.model import SENSORS
from nustar_ros.sensing.views import ScanView, View, as_complex, in_body
from nustar_ros.sensing.walls import faces_of

# Each with the robot's pose on the map when it was taken.
Views = Sequence[tuple[View, Pose]]

PATCH = 2.0  # m from the robot, within which a stale patch of the map is erased
_CELL = 2 * SENSORS.spacing
_LARGEST_BLIND_SPOT = 0.2  # m, that is taken to be free round a laser
_TRAIL_POSES = 60
_TRAIL_STEP = 0.06  # m + rad between them. No robot backs exactly along its trail, so that is as much wider.


class Trail:
    """Where the body has driven forwards, in the reckoning's frame. If backing counted, it could creep on."""

    def __init__(self) -> None:
        self.poses: deque[Pose] = deque(maxlen=_TRAIL_POSES)

    def extend(self, reckoned: Pose, speed: float) -> None:
        if not self.poses or (speed > 0.01 and math.dist(self.poses[-1], reckoned) > _TRAIL_STEP):
            self.poses.append(reckoned)

    def covered(self, robot: Robot, pose: Pose, reckoned: Pose, sideways: bool) -> NDArray[np.complex128]:
        """Points x + iy [m] all over it, on the map, where the robot is at `pose`.

        For a robot that is to move `sideways` it is no wider than the body, and ends where the body is.
        """
        wider, passed = (0.0, [*self.poses, reckoned]) if sideways else (_TRAIL_STEP, list(self.poses))
        ticks = np.arange(-(reach := robot.require_radius() + _TRAIL_STEP), reach, _CELL * 0.7)
        lattice = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
        narrowed = lattice - lattice.clip((0, -wider), (0, wider))
        body = as_complex(lattice[in_body(robot, narrowed)])
        poses = np.array([compose(pose, relative(reckoned, each)) for each in passed]).reshape(-1, 3)
        return np.ravel(as_complex(poses)[:, None] + np.exp(1j * poses[:, 2:]) * body)


def cover_both_sides(views: Sequence[View], robot: Robot) -> bool:
    """Whether some laser looks towards the floor beside each corner of the box round the body."""
    radius = robot.require_radius()
    x, y = np.transpose(robot.footprint or [(-radius, -radius), (radius, radius)])
    sides = y.min() - SENSORS.thickness, y.max() + SENSORS.thickness
    places = np.array([(end, side) for end in (x.min(), x.max()) for side in sides])
    looks = [view.looks_towards(places) for view in views if isinstance(view, ScanView) and view.level]
    return bool(looks and np.any(looks, axis=0).all())


def round_lasers(views: Views) -> NDArray[np.complex128]:
    """Points x + iy [m] all over what is too near to a laser to be measured, which may stick out of the body."""
    ticks = np.arange(-_LARGEST_BLIND_SPOT, _LARGEST_BLIND_SPOT, _CELL * 0.7)
    lattice = np.add.outer(ticks, 1j * ticks).ravel()
    spots = [
        complex(*compose(pose, (view.mount[0, 3], view.mount[1, 3], 0.0))[:2])
        + lattice[np.abs(lattice) < view.too_near]
        for view, pose in views
    ]
    return np.concatenate([lattice[:0], *spots])


def edge_of_known(
    terrain: Terrain | None, views: Views, trail: NDArray[np.complex128], pose: Pose, reach: float
) -> NDArray[np.float64]:
    """Points (n, 2) [m] round what the map knows, a view reaches or the trail covers, within `reach` [m]."""
    side = 2 * math.ceil(reach / _CELL) + 2
    corner = np.subtract(pose[:2], side * _CELL / 2)
    centres = corner + _CELL * (np.indices((side, side))[::-1].reshape(2, -1).T + 0.5)
    known = np.zeros(len(centres), dtype=bool)
    if terrain:
        columns, rows = (
            terrain.grid.to_pixels(centres)
            .clip(0, np.subtract(terrain.grid.data.shape[::-1], 1))
            .astype(int)
            .T
        )
        known = terrain.grid.data[rows, columns] >= 0
    known[~known] = _shown(views, centres[~known], RENEWED)
    cells = (trail - complex(*corner)) / _CELL
    cells = cells[(np.minimum(cells.real, cells.imag) >= 0) & (np.maximum(cells.real, cells.imag) < side)]
    known[cells.imag.astype(int) * side + cells.real.astype(int)] = True
    return corner + _CELL * faces_of(~known.reshape(side, side), _CELL)


def without_stale_patch(terrain: Terrain, views: Views, robot: Robot, pose: Pose) -> Terrain:
    """The map without the wall that the robot stands in, as far as the body covers it or rays pass it."""
    grid = terrain.grid
    middle, reach = grid.to_pixels(pose[:2]).astype(int), math.ceil(PATCH / grid.resolution)
    left, top = np.maximum(middle - reach, 0)
    window = np.s_[top : middle[1] + reach + 1, left : middle[0] + reach + 1]
    stale = terrain.is_wall(grid.data[window])
    centres = grid.to_world(np.argwhere(stale)[:, ::-1] + (left + 0.5, top + 0.5))
    covered = in_body(robot, placed(relative(pose, (0.0, 0.0, 0.0)), centres), -grid.resolution / 2)
    stale[stale] = covered | _shown(views, centres, SILENT)
    data = grid.data.copy()
    data[window][_joined_to(stale, middle[1] - top, middle[0] - left)] = FREE
    return dataclasses.replace(terrain, grid=Grid(data, grid.resolution, grid.origin))


def _joined_to(pixels: NDArray[np.bool_], row: int, column: int) -> NDArray[np.bool_]:
    """Those of the pixels that can be reached from one of them, side by side."""
    left, frontier = np.pad(pixels, 1), [(row + 1, column + 1)]
    while frontier:
        row, column = frontier.pop()
        if left[row, column]:
            left[row, column] = False
            frontier += [(row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)]
    return pixels & ~left[1:-1, 1:-1]


def _shown(views: Views, places: NDArray[np.float64], verdict: int) -> NDArray[np.bool_]:
    """Whether any view gives each place (n, 2) [m] that verdict, or a freer one."""
    shown = np.zeros(len(places), dtype=bool)
    for view, pose in views:
        rest = places.compress(~shown, axis=0)
        shown[~shown] = (
            view.verdicts(np.column_stack([rest, np.full(len(rest), view.height)]), pose) >= verdict
        )
    return shown
