"""Finds and follows what moves in the views of one sensor."""

import cmath
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.sensing.hearing import Hearing
from nustar_ros.sensing.model import MOVERS, SENSORS
from nustar_ros.sensing.moving.changes import Changes, Sighting, changes, registered
from nustar_ros.sensing.moving.misses import Misses
from nustar_ros.sensing.moving.parts import Parts
from nustar_ros.sensing.moving.proof import proves_to_move, share_seen
from nustar_ros.sensing.moving.track import Track
from nustar_ros.sensing.views import as_complex

_MOST_TRACKS = 60


class Mover(NamedTuple):
    """Something that moves: its echoes as x + iy [m] on the map, its velocity [m/s], and the mean of `Misses` [m]."""

    points: NDArray[np.complex128]
    velocity: complex
    miss: float = 0.0


class Finder:
    """Something moves if it is where the sensor has just seen empty space, or has left a place empty.

    Walls and posts never are, however their outlines change as the robot passes. The work is done in a frame
    that follows the `guide`, which is the odometry's pose if there is one, so the localiser's jumps do not enter.

    Attributes:
        gone_far: The tracks that have done so with the latest view.
    """

    def __init__(self, guide: Pose, by_odometry: bool) -> None:
        self.by_odometry, self._guide, self._pose = by_odometry, guide, guide
        self._tracks: list[Track] = []
        self.gone_far: list[Track] = []
        self._bystanders: list[NDArray[np.complex128]] = []
        # The first of the recent sightings is the one to compare with. Those before it are the older ones.
        self._recent: deque[Sighting] = deque()
        self._older: deque[Sighting] = deque()
        self._misses = Misses()

    @property
    def moving(self) -> list[Track]:
        """The tracks that have proved to move."""
        return [track for track in self._tracks if track.moving]

    def add(
        self, new: Sighting, hearing: Hearing
    ) -> tuple[NDArray[np.int64], NDArray[np.bool_], NDArray[np.bool_]]:
        """Take a sighting, whose pose is still its guide.

        Returns, for each echo, the number of its track or 0; whether that moves; and whether it may prove to.
        """
        new, changed = self._compared(new._replace(pose=self._pose_for(new.guide)), hearing)
        self._pose, self._guide, view = new.pose, new.guide, new.view
        echoes = new.placed(as_complex(view.echoes))
        numbers, moving = np.zeros(len(echoes), np.int64), np.zeros(len(echoes), bool)
        # Nothing can be told yet of what has only just come within reach.
        doubtful = np.abs(echoes - complex(*self._recent[0].pose[:2])) > view.reach - 2 * MOVERS.together
        near_start = [track for track in self._tracks if not track.has_gone_far]
        if self._tracks or changed:
            self._follow(new, changed)
            self._misses.add(self._tracks, new.time)
        self.gone_far = [track for track in near_start if track.has_gone_far]
        for track in sorted(self._tracks, key=lambda track: track.moving):
            if track.seen == new.time and (track.moving or new.time - track.born < MOVERS.look_back):
                covered = track.covers(echoes)
                numbers[covered], moving[covered], doubtful[covered] = track.number, track.moving, True
                if track.moving and len(solid := covered[~view.lone[covered]]):
                    track.points = echoes[solid]
        return numbers, moving, doubtful

    def movers(self, pose: Pose, guide: Pose, now: float) -> list[Mover]:
        """What moves, where it should be `now`, for a robot that is at `pose` on the map.

        Where people walk, what stands, has a person's size and is on no map may set off too. It has no velocity.
        """
        if not (tracks := self.moving):
            return []
        x, y, yaw = compose(pose, relative(self._pose_for(guide), (0.0, 0.0, 0.0)))
        turn, shift, miss = cmath.rect(1, yaw), complex(x, y), self._misses.mean
        ages = [min(now - each.seen, 2 * SENSORS.fleeting) for each in tracks]
        return [
            Mover(each.points * turn + (each.velocity * age * turn + shift), each.velocity * turn, miss)
            for each, age in zip(tracks, ages, strict=True)
        ] + [Mover(points * turn + shift, 0j) for points in self._bystanders]

    def left_by(self, track: Track, pose: Pose, points: NDArray[np.complex128]) -> NDArray[np.bool_]:
        """Which points on the map a track may have left before it was noticed. The latest view was from `pose`."""
        x, y, yaw = compose(self._pose, relative(pose, (0.0, 0.0, 0.0)))
        return track.came_over(points * cmath.rect(1, yaw) + complex(x, y))

    def _pose_for(self, guide: Pose) -> Pose:
        return compose(self._pose, relative(self._guide, guide))

    def _compared(self, new: Sighting, hearing: Hearing) -> tuple[Sighting, Changes]:
        """The sighting with its pose mended, and what has changed."""
        recent, older, changed, smear = self._recent, self._older, Changes(), new.doubt
        due = not recent or new.time - recent[-1].time >= MOVERS.period
        while len(recent) > 1 and new.time - recent[0].time > MOVERS.look_back:
            older.append(recent.popleft())
        while older and new.time - older[0].time > MOVERS.history:
            older.popleft()
        # Mending the pose takes time, and is needless while nothing seems to have changed.
        if self._tracks or (recent and due and changes(new, recent[0], (), hearing)):
            new = registered(new, recent[0], self._still(new), self.by_odometry)
            if due:
                changed = changes(new, recent[0], older, hearing)
        if due:
            recent.append(new._replace(doubt=smear))
        return new, changed

    def _still(self, sighting: Sighting) -> NDArray[np.bool_]:
        """Which points of the outline are on nothing that is known to move."""
        outline, still = sighting.placed(sighting.view.outline), np.ones(len(sighting.foreign), dtype=bool)
        for box in (track.expected(sighting.time) for track in self.moving):
            still &= np.abs(outline - box.centre) > box.size / 2 + MOVERS.together
        return still

    def _follow(self, sighting: Sighting, changed: Changes) -> None:
        now, parts = sighting.time, Parts(sighting)
        stirred, oldest = parts.stirred(changed), list(self._older)[:3]
        owners = parts.owners(self._tracks, now, lambda points: share_seen(points, oldest) > 0.8)
        for track, numbers in owners.items():
            track.update(parts.box(numbers), parts.points(numbers), now)
            if worths := [stirred.pop(number) for number in numbers if number in stirred]:
                track.stirred, track.evidence = now, track.evidence + max(worths)
            if not track.moving and now - track.stirred <= MOVERS.period:
                track.moving = proves_to_move(track, sighting, [*self._older, self._recent[0]])
        for number, worth in stirred.items():
            if worth > SENSORS.silence / 4 and len(self._tracks) < _MOST_TRACKS:
                self._tracks.append(Track(parts.box([number]), parts.points([number]), now, worth))
        self._tracks = [
            track
            for track in self._tracks
            if now - track.seen <= SENSORS.fleeting * track.moving
            and track.seen - track.stirred <= MOVERS.stopped
        ]
        walking = {number for track, numbers in owners.items() if track.moving for number in numbers}
        people = ((parts.sizes > MOVERS.slimmest) & (parts.sizes <= MOVERS.stride)).nonzero()[0].tolist()
        self._bystanders = (
            [parts.points([each]) for each in people if each not in walking] if self.moving else []
        )
