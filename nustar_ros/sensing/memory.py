"""Points on obstacles, each kept until a sensor has seen its place again."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, compose, placed, relative
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing import _points
from nustar_ros.sensing._points import (
    BELIEVED,
    COLUMNS,
    FACING,
    FLEETING,
    MOTION,
    MOVING,
    PASSES,
    SEEN,
    SENSOR,
    TRACK,
    UNMAPPED,
    Z,
)
from nustar_ros.sensing._rays import PASSED, SILENT
from nustar_ros.sensing.glass import Glint
from nustar_ros.sensing.model import SENSORS
from nustar_ros.sensing.moving.track import Track
from nustar_ros.sensing.views import View, as_complex, in_body

_RUN_OVER = 0.08  # m. What is this deep inside the body cannot be there.
_NOTHING = np.empty((0, 2))


class Echoes(NamedTuple):
    """What has been made of a view's echoes.

    Attributes:
        places: (n, 2) [m] on the map.
        unmapped: For each, whether the planner has to be told of it.
        tracks: For each, the number of the track that it is on, or 0.
        glass: The glints, on the map, that have proved to be glass.
        silence: Gives the worth of beams without an echo that pass places (n, 2) [m].
        within: How near [m] to the sensor an echo has to be, to be kept.
    """

    places: NDArray[np.float64]
    unmapped: NDArray[np.bool_]
    tracks: NDArray[np.int64]
    glass: Sequence[Glint]
    silence: Callable[[NDArray[np.float64]], NDArray[np.float64] | float]
    within: float


class Memory:
    """A fresh surface replaces the old one, so noise does not pile up, and an edge stays until beams pass it.

    Attributes:
        lifetime: How long [s] a point that is out of sight is kept.
        known_bodies: Discs round the robots of the fleet, as rows of x, y and radius [m]. The planner has a price for
            them, so it is not told of their echoes, and only the controller keeps clear of those.
    """

    def __init__(self) -> None:
        self.lifetime = 120.0
        self.known_bodies: NDArray[np.float64] = np.empty((0, 3))
        self._size: object = None
        self._sensors: dict[str, int] = {}
        self.clear()

    def __len__(self) -> int:
        return len(self._points)

    def clear(self) -> None:
        # The points are the first rows of the store.
        self._points = self._store = np.empty((0, COLUMNS))
        self._panes: dict[str, NDArray[np.float64]] = {}
        self._any_moving = False

    def near(self, pose: Pose, reach: float) -> NDArray[np.float64]:
        """The points (n, 2) [m] within `reach` [m], and where the panes that are in view may go on."""
        points = _points.within(self._points, pose[0], pose[1], reach)
        return np.concatenate([points, *self._panes.values()])

    def panes(self) -> NDArray[np.float64]:
        """Points (n, 2) [m] along the panes of glass that are in view."""
        return np.concatenate([_NOTHING, *self._panes.values()])

    def unmapped(self, since: float = -math.inf) -> NDArray[np.float64]:
        """The points (n, 2) [m] that the map does not explain, of those that were seen from `since` [s] on."""
        points = self._points
        wanted = (points[:, BELIEVED] * points[:, UNMAPPED] > points[:, MOVING]) & (points[:, SEEN] >= since)
        return np.concatenate([points[wanted, :2], *self._panes.values()])

    def retract(self, since: float) -> None:
        """What was seen from `since` [s] on was placed by a wrong pose, and may be mapped walls after all."""
        self._points[self._points[:, SEEN] >= since, UNMAPPED] = 0

    def lift(self, height: float) -> None:
        """All that was seen is this much higher [m] than was thought. Left where it is, no laser would clear it."""
        self._points[:, Z] += height

    def carry(self, old: Pose, new: Pose, motion: float, jumped: bool) -> None:
        """The robot is at `new`, where odometry expected `old`. What is near keeps its place beside the robot.

        After a jump, nothing tells where the rest belongs.
        """
        shift = compose(new, relative(old, (0.0, 0.0, 0.0)))
        _points.move(self._points, old[0], old[1], motion - SENSORS.reckoned_for, shift, jumped)
        if jumped:
            self._points = self._store = self._points[self._points[:, PASSES] > 0]
            self._panes = {}

    def add(self, sensor: str, view: View, pose: Pose, echoes: Echoes, now: float, motion: float) -> None:
        """Take a view from `pose`."""
        old, new = self._points, self._rows(sensor, echoes.places, now, motion)
        new[:, Z], new[:, UNMAPPED], new[:, TRACK] = view.echoes[:, 2], echoes.unmapped, echoes.tracks
        if len(bodies := self.known_bodies) and len(rows := echoes.unmapped.nonzero()[0]):
            distances = np.abs(as_complex(new)[rows, None] - (bodies[:, 0] + 1j * bodies[:, 1]))
            new[rows, UNMAPPED] = (distances > bodies[:, 2]).all(axis=1)
        if len(lone := view.lone.nonzero()[0]):
            new[lone, PASSES], new[lone, BELIEVED], new[lone, FLEETING] = SENSORS.thin_passes, 0, 1
            _points.bear_out(new, old, SENSORS.thickness / 2)
        self._mark_glass(sensor, new, echoes.glass)
        x, y, _ = compose(pose, (view.mount[0, 3], view.mount[1, 3], 0.0))
        if echoes.within < view.reach:
            new = new[np.abs(as_complex(new) - complex(x, y)) <= echoes.within]
        _points.drop_far_walls(old, self._sensors[sensor], x, y)
        verdicts = view.verdicts(old, pose)
        worth = (verdicts == PASSED).astype(np.float64)
        if len(silent := (verdicts == SILENT).nonzero()[0]):
            worth[silent] = echoes.silence(old[silent, :2])
        _points.weigh(old, verdicts, worth, new, view.cell, (x, y, echoes.within))
        self._append(new)

    def mark(
        self,
        kind: str,
        places: NDArray[np.float64],
        clears: Callable[[NDArray[np.float64]], NDArray[np.float64]],
        now: float,
        motion: float,
    ) -> None:
        """Keep these places (n, 2) [m]. They have no height, so only what `clears` says of their kind removes them."""
        new, points = self._rows(kind, places, now, motion), self._points
        new[:, Z], new[:, UNMAPPED], number = math.nan, 1, self._sensors[kind]
        old = points[own := (points[:, SENSOR] == number) & np.isnan(points[:, Z])]
        hidden, worth = np.zeros(len(old), np.uint8), np.zeros(len(old)) + clears(old[:, :2])
        _points.weigh(old, hidden, worth, new, (SENSORS.thickness / 2, 1), (0, 0, 0))
        points[own] = old
        self._append(new)

    def put_down_to(
        self, track: Track, chosen: Callable[[NDArray[np.complex128]], NDArray[np.bool_]]
    ) -> None:
        """The `chosen` among the points that were last seen about when a track began were its own.

        The planner need not hear of them any more. The controller keeps clear of them until the track has gone far.
        """
        points = self._points
        rows = (np.abs(points[:, SEEN] - track.born) < SENSORS.fleeting).nonzero()[0]
        rows = rows[chosen(as_complex(points)[rows])]
        points[rows, UNMAPPED] = 0
        if track.has_gone_far:
            points[rows, TRACK] = track.number

    def leave_to(self, tracks: Sequence[Track]) -> None:
        """These move, and stand in for their echoes. When a track ends, those that no beam has passed are back.

        Only what has gone far is surely no mistake. Its echoes soon expire.
        """
        if tracks or self._any_moving:
            points, self._any_moving = self._points, bool(tracks)
            rows = points[:, TRACK].nonzero()[0]
            on = points[rows, TRACK, None] == [track.number for track in tracks]
            points[rows, MOVING] = on.any(axis=1)
            points[rows[on @ np.array([track.has_gone_far for track in tracks], bool)], FLEETING] = 1

    def prune(self, pose: Pose, robot: Robot, now: float) -> None:
        """Drop what is cleared, what is too old, and what the body has covered. A new outline covers its load."""
        radius, size = robot.require_radius(), (robot.radius, robot.footprint)
        depth, self._size = _RUN_OVER if self._size in (None, size) else 0.0, size
        distances = _points.sift(self._points, pose[0], pose[1], radius, now, self.lifetime)
        points = self._points = self._points[: len(distances)]
        if len(under := (distances < radius - depth).nonzero()[0]):
            local = placed(relative(pose, (0.0, 0.0, 0.0)), points[under, :2])
            points[under[in_body(robot, local, depth)], PASSES] = 0
        if crowded := len(points) > SENSORS.most_points:
            points[distances >= np.partition(distances, SENSORS.most_points)[SENSORS.most_points], PASSES] = 0
        if crowded or len(under):
            self._points = points[: len(_points.sift(points, pose[0], pose[1], radius, now, self.lifetime))]

    def _rows(
        self, sensor: str, places: NDArray[np.float64], now: float, motion: float
    ) -> NDArray[np.float64]:
        row = np.zeros((1, COLUMNS))
        row[0, SENSOR], row[0, SEEN], row[0, MOTION] = (
            self._sensors.setdefault(sensor, len(self._sensors)),
            now,
            motion,
        )
        row[0, PASSES], row[0, BELIEVED], row[0, FACING] = SENSORS.passes, 1, math.nan
        rows = row.repeat(len(places), axis=0)
        rows[:, :2] = places
        return rows

    def _append(self, new: NDArray[np.float64]) -> None:
        old = self._points
        if len(old) + len(new) > len(self._store):
            self._store = np.concatenate([old, np.empty((len(old) // 2 + 2 * len(new), COLUMNS))])
        self._points = self._store[: len(old) + len(new)]
        self._points[len(old) :] = new

    def _mark_glass(self, sensor: str, new: NDArray[np.float64], glass: Sequence[Glint]) -> None:
        self._panes.pop(sensor, None)
        for glint in glass:
            on_it = np.abs(as_complex(new) - glint.centre) < glint.half_width + SENSORS.thickness / 2
            new[on_it, FACING] = math.atan2(glint.facing.imag, glint.facing.real)
        if glass:
            self._panes[sensor] = np.concatenate([glint.pane() for glint in glass])
