"""Finds and follows what moves in the views of one sensor."""

import cmath
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.sensing._rays import HIDDEN
from nustar_ros.sensing.glass import glints
from nustar_ros.sensing.moving.changes import Sighting, changes, registered
from nustar_ros.sensing.moving.misses import Misses
from nustar_ros.sensing.moving.track import Box, Track
from nustar_ros.sensing.views import View, as_complex

# Views are compared this often [s], with one that is up to this old.
_COMPARE_PERIOD, _LOOK_BACK = 0.19, 0.65
# Echoes this near [m] to each other are of one thing. Nothing larger than this [m] is followed.
_TOGETHER, _LARGEST = 0.2, 3.0
# Parts make up one thing while it stays this small [m], as two legs do.
_STRIDE = 0.8
# Anything smaller [m] is no person.
_SLIMMEST = 0.25
# How far [m] from where it was expected a thing is looked for, and how much further for each second unseen.
_GATE, _GATE_GROWTH = 0.3, 1.5
# So many changed points show a change, for a thing that lies within this distance [m] of where they were.
_LEAST_CHANGED, _LEFT_FROM = 3, 0.9
# A thing moves if it has this speed [m/s] at this age [s]. Up to the second age, the planner is not told of it.
_LEAST_SPEED, _LEAST_AGE, _BENEFIT_OF_DOUBT = 0.15, 0.19, 0.65
# That speed grows by this much for each metre of range, as the error in measuring it does.
_NOISE = 0.03
# A track ends when it has not changed its place for this long [s], or has not been seen.
_STOPPED, _LOST = 1.0, 0.7
# The last bit [m] of a sensor's reach, where the planner is told of nothing.
_FRINGE = 0.4
_MOST_TRACKS = 60
_NO_POINTS = np.empty(0, np.complex128)


class Mover(NamedTuple):
    """Something that moves: its echoes as x + iy [m] on the map, its velocity [m/s], and the mean of `Misses` [m]."""

    points: NDArray[np.complex128]
    velocity: complex
    miss: float = 0.0


class _Part(NamedTuple):
    box: Box
    points: NDArray[np.complex128]


class Finder:
    """Something moves if it is where the sensor has just seen empty space, or has left a place empty.

    Walls and posts never are, however their outlines change as the robot passes. The work is done in a frame
    that follows the `guide`, which is the odometry's pose if there is one, so the localiser's jumps do not enter.

    Attributes:
        found: The tracks that proved to move in the latest view.
        vanished: Points [m, in the robot's frame] of what has gone out of sight, and may still be there.
    """

    def __init__(self, guide: Pose, by_odometry: bool) -> None:
        self.by_odometry, self._guide, self._pose = by_odometry, guide, guide
        self.found: list[Track] = []
        self.vanished = _NO_POINTS
        self._tracks: list[Track] = []
        self._bystanders: list[NDArray[np.complex128]] = []
        self._earlier: deque[Sighting] = deque()
        self._misses = Misses()

    def add(
        self, view: View, unmapped: NDArray[np.bool_], guide: Pose, time: float
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Take a view. Returns which of its echoes are of something that moves, and which may prove to be."""
        self._pose, self._guide = self._pose_for(guide), guide
        self.found, self.vanished = [], _NO_POINTS
        sighting, come, gone = self._compared(
            Sighting(time, view, self._pose, guide, unmapped[view.outlined])
        )
        self._pose = sighting.pose
        echoes, moving = sighting.placed(as_complex(view.echoes)), np.zeros(len(unmapped), dtype=bool)
        # Nothing can be told yet of what has only just come within reach.
        doubtful = np.abs(echoes - complex(*self._earlier[0].pose[:2])) > view.reach - _FRINGE
        if not self._tracks and max(len(come), len(gone)) < _LEAST_CHANGED:
            return moving, doubtful
        self._follow(sighting, come, gone)
        self._misses.add(self._tracks, time)
        for track in self._tracks:
            if track.seen == time and (track.moving or time - track.born < _BENEFIT_OF_DOUBT):
                covered = track.covers(echoes)
                (moving if track.moving else doubtful)[covered] = True
                if track.moving and (solid := covered & ~view.lone).any():
                    track.points = echoes[solid]
        return moving, doubtful

    def movers(self, pose: Pose, guide: Pose, now: float) -> list[Mover]:
        """What moves, where it should be `now`, for a robot that is at `pose` on the map.

        Where people walk, what stands, has a person's size and is on no map may set off too. It has no velocity.
        """
        tracks = [track for track in self._tracks if track.moving and now - track.seen < 2 * _LOST]
        if not tracks:
            return []
        x, y, yaw = compose(pose, relative(self._pose_for(guide), (0.0, 0.0, 0.0)))
        turn, shift, miss = cmath.rect(1, yaw), complex(x, y), self._misses.mean
        return [
            Mover(
                (each.points + each.velocity * (now - each.seen)) * turn + shift, each.velocity * turn, miss
            )
            for each in tracks
        ] + [Mover(points * turn + shift, 0j) for points in self._bystanders]

    def trails(self, points: NDArray[np.complex128], pose: Pose) -> NDArray[np.bool_]:
        """Which points on the map the `found` tracks left before they proved to move. The view was at `pose`."""
        x, y, yaw = compose(self._pose, relative(pose, (0.0, 0.0, 0.0)))
        points = points * cmath.rect(1, yaw) + complex(x, y)
        return np.any([track.covers(points, abs(track.velocity)) for track in self.found], axis=0)

    def _pose_for(self, guide: Pose) -> Pose:
        return compose(self._pose, relative(self._guide, guide))

    def _compared(self, new: Sighting) -> tuple[Sighting, NDArray[np.complex128], NDArray[np.complex128]]:
        """The sighting with its pose mended, and the points that have come and gone."""
        earlier, come, gone = self._earlier, _NO_POINTS, _NO_POINTS
        due = not earlier or new.time - earlier[-1].time >= _COMPARE_PERIOD
        while len(earlier) > 1 and new.time - earlier[0].time > _LOOK_BACK:
            earlier.popleft()
        if earlier and due and not self._tracks:
            come, gone = changes(new, earlier[0])
        # Mending the pose takes time, and is needless while nothing seems to have changed.
        if self._tracks or max(len(come), len(gone)) >= _LEAST_CHANGED:
            new = registered(new, earlier[0], self._still(new), self.by_odometry)
            if due:
                come, gone = changes(new, earlier[0])
        if due:
            earlier.append(new._replace(doubt=0.0))
        return new, come, gone

    def _still(self, sighting: Sighting) -> NDArray[np.bool_]:
        """Which points of the outline are on nothing that is known to move."""
        outline, still = sighting.placed(sighting.view.outline), np.ones(len(sighting.foreign), dtype=bool)
        for box in (track.expected(sighting.time) for track in self._tracks if track.moving):
            still &= np.abs(outline - box.centre) > box.size / 2 + _TOGETHER
        return still

    def _follow(self, sighting: Sighting, come: NDArray[np.complex128], gone: NDArray[np.complex128]) -> None:
        now, parts, owners = sighting.time, _parts(sighting), {}
        if parts:
            stirred = _stirred(parts, come, gone)
            owners = self._owners(parts, now)
            for track, numbers in owners.items():
                part = _whole([parts[number] for number in numbers])
                track.update(*part, now)
                if stirred.intersection(numbers):
                    track.stirred = now
            for number in sorted(stirred.difference(*owners.values()))[: _MOST_TRACKS - len(self._tracks)]:
                self._tracks.append(Track(*parts[number], now))
        for track in self._tracks:
            if not track.moving and _proves_to_move(track, sighting):
                track.moving = True
                self.found.append(track)
            elif track.moving and now - track.seen > _LOST:
                self.vanished = np.append(self.vanished, _out_of_sight(track, sighting))
        moving = {number for track, numbers in owners.items() if track.moving for number in numbers}
        self._bystanders = [
            part.points
            for number, part in enumerate(parts)
            if number not in moving and _SLIMMEST < part.box.size <= _STRIDE
        ]
        self._tracks = [
            track
            for track in self._tracks
            if now - track.seen <= _LOST * track.moving and track.seen - track.stirred <= _STOPPED
        ]

    def _owners(self, parts: list[_Part], now: float) -> dict[Track, list[int]]:
        """Each track takes the part nearest to where it was expected, and then the bits that are left beside it."""
        tracks, owners, taken = self._tracks, dict[Track, list[int]](), set()
        expected = [track.expected(now) for track in tracks]
        apart = np.abs(
            np.subtract.outer([box.centre for box in expected], [part.box.centre for part in parts])
        )
        sizes = np.array([box.size for box in expected])[:, None]
        unseen = np.array([now - track.seen for track in tracks])[:, None]
        grown = np.abs(sizes - [part.box.size for part in parts])
        near = apart < _GATE + _GATE_GROWTH * np.minimum(unseen, 0.3) + grown / 2
        pairs = np.argwhere(near)[np.argsort((apart + grown / 4)[near])].tolist()
        for index, number in pairs:
            if tracks[index] not in owners and number not in taken:
                owners[tracks[index]] = [number]
                taken.add(number)
        for index, number in pairs:
            if (own := owners.get(tracks[index])) and number not in taken:
                box = _whole([parts[each] for each in (*own, number)]).box
                if box.size <= max(_STRIDE, expected[index].size + 0.1):
                    own.append(number)
                    taken.add(number)
        return owners


def _parts(sighting: Sighting) -> list[_Part]:
    """The separate things in view that the map does not explain."""
    points, foreign = sighting.placed(sighting.view.outline), sighting.foreign
    if not foreign.any():
        return []
    # Near a wall, the map may explain one side of something that stands apart from it.
    starts = _starts(points)
    counts = np.diff(starts, append=len(points))
    points = points[foreign | np.repeat(2 * np.add.reduceat(foreign, starts, dtype=int) > counts, counts)]
    starts = _starts(points)
    lows = np.minimum.reduceat(points.real, starts) + 1j * np.minimum.reduceat(points.imag, starts)
    highs = np.maximum.reduceat(points.real, starts) + 1j * np.maximum.reduceat(points.imag, starts)
    rows = zip(lows.tolist(), highs.tolist(), starts.tolist(), [*starts[1:].tolist(), None], strict=True)
    return [_Part(Box(low, high), points[a:b]) for low, high, a, b in rows if abs(high - low) <= _LARGEST]


def _starts(points: NDArray[np.complex128]) -> NDArray[np.intp]:
    return np.append(0, np.flatnonzero(np.abs(points[1:] - points[:-1]) > _TOGETHER) + 1)


def _whole(parts: list[_Part]) -> _Part:
    box, points = parts[0]
    for part in parts[1:]:
        box, points = box.joined(part.box), np.append(points, part.points)
    return _Part(box, points)


def _stirred(parts: list[_Part], come: NDArray[np.complex128], gone: NDArray[np.complex128]) -> set[int]:
    """The numbers of the parts that hold points which have come, or are the nearest to those which have gone."""
    if not len(changed := np.append(come, gone)[:, None]):
        return set()
    lows, highs = np.array([part.box for part in parts]).T
    gaps = np.hypot(
        changed.real - changed.real.clip(lows.real, highs.real),
        changed.imag - changed.imag.clip(lows.imag, highs.imag),
    )
    near = gaps.min(axis=1) <= np.repeat([0.0, _LEFT_FROM], [len(come), len(gone)])
    return set(np.flatnonzero(np.bincount(gaps.argmin(axis=1)[near]) >= _LEAST_CHANGED).tolist())


def _proves_to_move(track: Track, sighting: Sighting) -> bool:
    """The glint on a pane of glass slides along with the robot, so only its motion to or fro counts."""
    away = abs(track.box.centre - complex(*sighting.pose[:2]))
    if track.stirred - track.born < _LEAST_AGE or abs(track.velocity) < _LEAST_SPEED + _NOISE * away:
        return False
    return track.stirred == sighting.time and all(
        abs((track.velocity / glint.facing).real) > max(_LEAST_SPEED, abs(track.velocity) / 2)
        for glint in glints(sighting.view, sighting.pose)
        if abs(glint.centre - track.box.centre) < glint.half_width + _TOGETHER
    )


def _out_of_sight(track: Track, sighting: Sighting) -> NDArray[np.complex128]:
    """Its last echoes that the sensor can't see now, in the robot's frame."""
    points, heights = track.points, np.full(len(track.points), sighting.view.height)
    verdicts = sighting.view.verdicts(np.column_stack([points.real, points.imag, heights]), sighting.pose)
    x, y, yaw = sighting.pose
    return np.asarray((points[verdicts == HIDDEN] - complex(x, y)) * cmath.rect(1, -yaw))
