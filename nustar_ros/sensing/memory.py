"""Points on obstacles, each kept until a sensor has seen its place again."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, compose, placed, relative
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing._points import distances, move, share_cells
from nustar_ros.sensing._rays import HIDDEN, PASSED, RENEWED
from nustar_ros.sensing.glass import Glint, glints
from nustar_ros.sensing.views import View, as_complex, in_body

# A point's columns: its place [m] on the map; the sensor, the time [s] and the reckoning's motion that it was
# seen by; how many more readings have to pass it; whether it is believed, on no map, and glass.
_COLUMNS = range(13)
_X, _Y, _Z, _SENSOR, _SEEN, _MOTION, _PASSES, _BELIEVED, _UNMAPPED, _GLASS = _COLUMNS[:10]
# For a point of a glint, its facing [rad] and the laser's place [m] at the time.
_FACING, _LASER_X, _LASER_Y = _COLUMNS[10:]

# Dark things drop out of a reading or two, and thin ones slip between the beams far more often.
_PASSES_TO_CLEAR, _PASSES_IF_THIN = 3, 8
# A lone echo is believed if its cell [m], or the next, had one within this time [s].
_AGAIN_CELL, _AGAIN_TIME = 0.03, 0.7
# This near [m] to the robot's centre, and for this much motion [m + rad], odometry places a point better than the map.
_NEAR, _RECKONED_FOR = 2.5, 5.0
# What is this near [m] to the body never expires, since no sensor may be able to see it again.
_BESIDE = 0.5
# What is this deep [m] inside the body cannot be there.
_RUN_OVER = 0.08
_RENEWED_BY = 0.1  # m, the most that an echo lies beyond the point whose place it takes
_MAX_POINTS = 20_000
_SQUARE_ON = math.cos(math.radians(3))
# Glass has slid this far [m], and this share of its range. A box would by then be seen in another direction.
_SLID, _SLID_SHARE = 0.05, 0.06
# How far [m] a pane is taken to go on beyond its glint, on both sides.
_PANE = np.linspace(-1, 1, 101)
_NOTHING = np.empty((0, 2))


class Memory:
    """A fresh surface replaces the old one, so noise does not pile up, and an edge stays until rays pass it.

    Attributes:
        lifetime: How long [s] a point that is out of sight is kept.
    """

    def __init__(self) -> None:
        self.lifetime = 120.0
        self._sensors: dict[str, int] = {}
        self.clear()

    def __len__(self) -> int:
        return len(self._points)

    def clear(self) -> None:
        self._points = np.empty((0, len(_COLUMNS)))
        self._panes: dict[str, NDArray[np.float64]] = {}

    def near(self, pose: Pose, reach: float) -> NDArray[np.float64]:
        """The points (n, 2) [m] within `reach` [m], and where the panes that are in view may go on."""
        wanted = (self._away(pose) <= reach) & (self._points[:, _BELIEVED] > 0)
        return np.concatenate([self._points[:, :2].compress(wanted, axis=0), self.panes()])

    def panes(self) -> NDArray[np.float64]:
        """Points (n, 2) [m] along the panes of glass that are in view."""
        return np.concatenate([_NOTHING, *self._panes.values()])

    def unmapped(self, since: float = -math.inf) -> NDArray[np.float64]:
        """The points (n, 2) [m] that the map does not explain, and that were last seen from `since` [s] on."""
        points = self._points
        chosen = (points[:, _BELIEVED] * points[:, _UNMAPPED] > 0) & (points[:, _SEEN] >= since)
        return points[:, :2].compress(chosen, axis=0)

    def retract(self, since: float) -> None:
        """What was seen from `since` [s] on was placed by a wrong pose, and may be mapped walls after all."""
        self._points[self._points[:, _SEEN] >= since, _UNMAPPED] = 0

    def erase(self, since: float, chosen: Callable[[NDArray[np.complex128]], NDArray[np.bool_]]) -> None:
        """Drop the `chosen` among the points that were seen from `since` [s] on."""
        points = self._points
        self._points = points.compress((points[:, _SEEN] < since) | ~chosen(as_complex(points)), axis=0)

    def suspect(self, places: NDArray[np.float64], height: float, now: float, motion: float) -> None:
        """Keep the controller clear of these places (n, 2) [m] until they are seen again. The planner ignores them."""
        new = np.zeros((len(places), len(_COLUMNS)))
        new[:, :2], new[:, _Z], new[:, _SEEN], new[:, _MOTION] = places, height, now, motion
        new[:, _PASSES], new[:, _BELIEVED], new[:, _FACING] = 1, 1, math.nan
        self._points = np.concatenate([self._points, new])

    def mark(
        self,
        kind: str,
        places: NDArray[np.float64],
        clears: Callable[[NDArray[np.float64]], NDArray[np.float64]],
        now: float,
        motion: float,
    ) -> None:
        """Keep these places (n, 2) [m]. They have no height, so only what `clears` says of their kind removes them."""
        old, new = self._points, np.zeros((len(places), len(_COLUMNS)))
        new[:, :2], new[:, _Z], new[:, _SEEN], new[:, _MOTION] = places, math.nan, now, motion
        new[:, _SENSOR] = number = self._sensors.setdefault(kind, len(self._sensors))
        new[:, _PASSES], new[:, _BELIEVED], new[:, _UNMAPPED], new[:, _FACING] = (
            _PASSES_TO_CLEAR,
            1,
            1,
            math.nan,
        )
        own = np.flatnonzero((old[:, _SENSOR] == number) & np.isnan(old[:, _Z]))
        old[own, _PASSES] -= clears(old[own, :2])
        old[own[share_cells(old[own], new, _AGAIN_CELL, math.inf)], _PASSES] = 0
        self._points = np.concatenate([old.compress(old[:, _PASSES] > 0, axis=0), new])

    def carry(self, old: Pose, new: Pose, motion: float, jumped: bool) -> None:
        """The robot is at `new`, where odometry expected `old`. What is near keeps its place beside the robot.

        After a jump, nothing tells where the rest belongs.
        """
        points = self._points
        near = (self._away(old) < _NEAR) & (points[:, _MOTION] > motion - _RECKONED_FOR)
        shift = compose(new, relative(old, (0.0, 0.0, 0.0)))
        move(points, near.view(np.uint8), *shift)
        if jumped:
            self._points, self._panes = points.compress(near, axis=0), {}

    def add(
        self,
        sensor: str,
        view: View,
        pose: Pose,
        echoes: NDArray[np.float64],
        unmapped: NDArray[np.bool_],
        moving: NDArray[np.bool_],
        now: float,
        motion: float,
        within: float = math.inf,
    ) -> None:
        """Take a view from `pose`, with its `echoes` (n, 2) [m] on the map.

        Those that are `moving` are not kept, nor those that are not `within` so far [m] of the sensor.
        """
        sensor_pose = compose(pose, (view.mount[0, 3], view.mount[1, 3], 0.0))
        old, new = self._points, np.zeros((len(echoes), len(_COLUMNS)))
        new[:, _SENSOR] = number = self._sensors.setdefault(sensor, len(self._sensors))
        new[:, :2], new[:, _Z], new[:, _SEEN], new[:, _MOTION] = echoes, view.echoes[:, 2], now, motion
        new[:, _PASSES] = np.where(view.lone, _PASSES_IF_THIN, _PASSES_TO_CLEAR)
        new[:, _BELIEVED], new[:, _UNMAPPED], new[:, _FACING] = ~view.lone, unmapped, math.nan
        if view.lone.any():
            new[view.lone, _BELIEVED] = share_cells(new[view.lone], old, _AGAIN_CELL, math.inf, around=1)
        new = new.compress(~moving & (distances(new, *sensor_pose[:2]) <= within), axis=0)

        # Further off, the map stands in for the walls that the sensor saw before.
        walls = (old[:, _SENSOR] == number) & (old[:, _UNMAPPED] == 0) & (old[:, _BELIEVED] > 0)
        old = self._points = old.compress(~walls | (self._away(pose) < _NEAR), axis=0)
        verdicts = view.verdicts(old, pose)
        verdicts[(verdicts == RENEWED) & (self._away(sensor_pose) > within - _RENEWED_BY)] = HIDDEN
        replaced = share_cells(old, new[:, :3].compress(new[:, _BELIEVED] > 0, axis=0), *view.cell)
        replaced &= ~np.isnan(old[:, _Z])
        panes = [self._pane(glint, new, verdicts) for glint in glints(view, pose)]
        self._panes[sensor] = np.concatenate([_NOTHING, *panes])
        if len(glass := np.flatnonzero(old[:, _GLASS])):
            slant = np.angle(as_complex(old[glass]) - complex(*sensor_pose[:2])) - old[glass, _FACING]
            verdicts[glass[(np.abs(np.cos(slant)) < _SQUARE_ON) | (verdicts[glass] == RENEWED)]] = HIDDEN
            replaced[glass] &= len(self._panes[sensor]) > 0
        old[:, _PASSES] -= verdicts == PASSED
        kept = (old[:, _PASSES] > 0) & (verdicts != RENEWED) & ~replaced
        self._points = np.concatenate([old.compress(kept, axis=0), new])

    def prune(self, pose: Pose, robot: Robot, now: float) -> None:
        """Drop what is too old, and what the body has covered."""
        points, gaps = self._points, self._away(pose) - robot.require_radius()
        ages = now - points[:, _SEEN]
        kept = np.where(
            points[:, _BELIEVED] > 0, (ages <= self.lifetime) | (gaps < _BESIDE), ages <= _AGAIN_TIME
        )
        if len(under := np.flatnonzero(gaps < -_RUN_OVER)):
            local = placed(relative(pose, (0.0, 0.0, 0.0)), points[under, :2])
            kept[under] &= ~in_body(robot, local, _RUN_OVER)
        if len(points) > _MAX_POINTS:
            kept &= gaps < np.partition(gaps, _MAX_POINTS)[_MAX_POINTS]
        if not kept.all():
            self._points = points.compress(kept, axis=0)

    def _away(self, pose: Pose) -> NDArray[np.float64]:
        return distances(self._points, *pose[:2])

    def _pane(
        self, glint: Glint, new: NDArray[np.float64], verdicts: NDArray[np.uint8]
    ) -> NDArray[np.float64]:
        """A glint is glass once beams pass through its earlier places on the same line. Returns the pane if so."""
        old, facing = self._points, math.atan2(glint.facing.imag, glint.facing.real)
        fresh = np.abs(as_complex(new) - glint.centre) < glint.half_width + 0.03
        new[fresh, _FACING:] = facing, glint.laser.real, glint.laser.imag
        alike = np.flatnonzero(np.cos(old[:, _FACING] - facing) > _SQUARE_ON)
        offsets = (as_complex(old[alike]) - glint.centre) / glint.facing
        in_line = np.abs(offsets.real) < 0.04 + 0.02 * np.abs(offsets.imag)
        passed = in_line & (verdicts[alike] == PASSED)
        verdicts[alike[passed]] = HIDDEN
        # A glint slides as far as the laser does. Slipping wheels shift a box's points too, but not the laser.
        slid = ((as_complex(old[alike, _LASER_X:]) - glint.laser) / glint.facing).imag * np.sign(offsets.imag)
        far = max(_SLID, _SLID_SHARE * abs(glint.centre - glint.laser))
        left_behind = (np.abs(offsets.imag) > glint.half_width + _SLID) & (slid > far)
        if np.count_nonzero(passed & left_behind) < 2:
            return _NOTHING
        old[alike[in_line], _GLASS] = new[fresh, _GLASS] = 1
        pane = glint.centre + 1j * glint.facing * _PANE
        return np.column_stack([pane.real, pane.imag])
