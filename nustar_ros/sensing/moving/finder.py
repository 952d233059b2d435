"""Finds and follows what moves in the views of one sensor."""

import cmath
import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.sensing.hearing import Hearing
from nustar_ros.sensing.model import MOVERS, SENSORS
from nustar_ros.sensing.moving.changes import Changes, Sighting, changes, registered
from nustar_ros.sensing.moving.misses import Misses
from nustar_ros.sensing.moving.parts import STANDS, Parts
from nustar_ros.sensing.moving.past import Past
from nustar_ros.sensing.moving.proof import has_stood, proves_to_move
from nustar_ros.sensing.moving.track import Box, Track
from nustar_ros.sensing.views import as_complex

_MOST_TRACKS = 60


class Finder:
    """Something moves if it is where the sensor has just seen empty space, or has left a place empty.

    Walls and posts never are, however their outlines change as the robot passes. The work is done in a frame
    that follows the `guide`, which is the odometry's pose if there is one, so the localiser's jumps do not enter.

    What one sensor has proved to move, the others follow under the same number from their first sight of it.

    Attributes:
        promoted: The tracks that have proved to move, or have gone far, with the latest view.
        bystanders: While anything moves, the echoes of each thing that stands and has a person's size.
        misses: Shared by all the sensors.
    """

    def __init__(self, guide: Pose, by_odometry: bool, misses: Misses) -> None:
        self.by_odometry, self._guide, self._pose = by_odometry, guide, guide
        self._tracks: list[Track] = []
        self.promoted: list[Track] = []
        self.bystanders: list[NDArray[np.complex128]] = []
        self._past = Past()
        self.misses = misses
        self._latest: Sighting | None = None
        self._newcomers: NDArray[np.complex128] | None = None

    @property
    def moving(self) -> list[Track]:
        """The tracks that have proved to move."""
        return [track for track in self._tracks if track.moving]

    def add(
        self, given: Sighting, hearing: Hearing, others: Sequence["Finder"]
    ) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """Take a sighting, whose pose is still its guide. The `others` are those of the other sensors.

        Returns, for each echo, the number of its track or 0, and whether it moves or may prove to.
        """
        past = self._past
        past.age(given.time)
        due = not past.recent or given.time - past.recent[-1].time >= MOVERS.period
        new, changed = self._compared(given._replace(pose=self._pose_for(given.guide)), hearing, due)
        if due:
            past.add(new._replace(doubt=given.doubt), self.moving)
        self._pose, self._guide, view = new.pose, new.guide, new.view
        echoes = new.placed(as_complex(view.echoes))
        numbers = np.zeros(len(echoes), np.int64)
        # Nothing can be told yet of what has only just come within reach.
        doubtful = np.abs(echoes - complex(*past.recent[0].pose[:2])) > view.reach - 2 * MOVERS.together
        self._latest, self._newcomers = new, None
        for other in others:
            if other.by_odometry == self.by_odometry and other.moving:
                self._take_over(other, new)
        ranks = {track: track.moving + track.has_gone_far for track in self._tracks}
        if self._tracks or changed:
            self._follow(new, changed)
            self.misses.add(self._tracks, new.time)
        self.promoted = [track for track, rank in ranks.items() if track.moving + track.has_gone_far > rank]
        for track in sorted(self._tracks, key=lambda track: track.moving):
            if (
                track.moving
                or new.time - track.born < MOVERS.look_back
                or abs(track.velocity) > 2 * MOVERS.least_speed
            ):
                box = track.expected(new.time)
                near = box.holds(echoes, MOVERS.together)
                doubtful[near] = True
                if track.seen == new.time:
                    numbers[covered := near[box.holds(echoes[near], SENSORS.thickness)]] = track.number
                    if track.moving and len(solid := covered[~view.lone[covered]]):
                        track.points = echoes[solid]
        return numbers, doubtful

    def onto(self, pose: Pose, guide: Pose) -> tuple[complex, complex]:
        """The factor and the term that take its points into a frame in which the robot, at `guide`, has this `pose`."""
        x, y, yaw = compose(pose, relative(self._pose_for(guide), (0.0, 0.0, 0.0)))
        return cmath.rect(1, yaw), complex(x, y)

    def newcomers(self) -> NDArray[np.complex128]:
        """The latest view's echoes that are on no map, were not there a moment ago, and have yet to prove to move."""
        if self._newcomers is None:
            self._newcomers, new, past = np.empty(0, np.complex128), self._latest, self._past
            if new and np.count_nonzero(chosen := new.foreign) >= MOVERS.least_changed:
                echoes = new.view.echoes[new.view.outlined[chosen & self._still(new)]]
                points, earlier = new.placed(as_complex(echoes)), [*list(past.older)[-2:], past.recent[0]]
                places = np.column_stack([points.real, points.imag, echoes[:, 2]])
                points = points[~past.stood(places, earlier, MOVERS.least_shift, MOVERS.bearing_error)]
                self._newcomers = points if len(points) >= MOVERS.least_changed else points[:0]
        return self._newcomers

    def walked_over(self, points: NDArray[np.complex128]) -> NDArray[np.bool_]:
        """Whether something that moves has lately been at each of these points of the latest view."""
        return self._past.walked_over(points * cmath.rect(1, self._pose[2]) + complex(*self._pose[:2]))

    def left_by(self, track: Track, pose: Pose, points: NDArray[np.complex128]) -> NDArray[np.bool_]:
        """Which points on the map a track may have left before it was noticed. The latest view was from `pose`."""
        x, y, yaw = compose(self._pose, relative(pose, (0.0, 0.0, 0.0)))
        return track.came_over(points * cmath.rect(1, yaw) + complex(x, y))

    def _pose_for(self, guide: Pose) -> Pose:
        return compose(self._pose, relative(self._guide, guide))

    def _compared(self, new: Sighting, hearing: Hearing, due: bool) -> tuple[Sighting, Changes]:
        """The sighting with its pose mended, and what has changed, if that is `due` to be found."""
        past = self._past
        # Mending the pose takes time, and is needless while nothing seems to have changed.
        if not (self._tracks or (past.recent and due and changes(new, past.recent[0], hearing))):
            return new, Changes()
        new = registered(new, past.recent[0], self._still(new), self.by_odometry)
        changed = changes(new, past.recent[0], hearing) if due else Changes()
        if len(changed.come):
            # What has only come back is dark or thin, and had dropped out.
            places = np.column_stack([changed.come.real, changed.come.imag, changed.heights])
            changed.worth[: len(places)] *= ~past.stood(
                places, past.older, MOVERS.least_shift, MOVERS.bearing_error
            )
        return new, changed

    def _take_over(self, other: "Finder", new: Sighting) -> None:
        """Follow what another sensor follows, if it is in this view too."""
        (turn, shift), echoes = other.onto(new.pose, new.guide), new.placed(new.view.outline[new.foreign])
        for theirs in other.moving:
            if any(track.number == theirs.number for track in self._tracks):
                continue
            box = Box.round((theirs.points + theirs.velocity * (new.time - theirs.seen)) * turn + shift)
            points = echoes[box.holds(echoes, MOVERS.together)]
            if len(points) < MOVERS.least_changed or has_stood(self._past, points).mean() > STANDS:
                continue
            box = Box.round(points)
            near = (
                each
                for each in self._tracks
                if abs(each.expected(new.time).centre - box.centre) < MOVERS.together
            )
            if not (own := next(near, None)):
                self._tracks.append(own := Track(box, points, new.time))
            own.join(theirs, turn)

    def _still(self, sighting: Sighting) -> NDArray[np.bool_]:
        """Which points of the outline are on nothing that is known to move."""
        outline, still = sighting.placed(sighting.view.outline), np.ones(len(sighting.foreign), dtype=bool)
        for box in (track.expected(sighting.time) for track in self.moving):
            still &= np.abs(outline - box.centre) > box.size / 2 + MOVERS.together
        return still

    def _follow(self, sighting: Sighting, changed: Changes) -> None:
        now, parts = sighting.time, Parts(sighting)
        stirred = parts.stirred(changed)
        owners = parts.owners(self._tracks, now, functools.partial(has_stood, self._past))
        for track, numbers in owners.items():
            box, points = parts.box(numbers), parts.points(numbers)
            if box.size > max(MOVERS.stride, track.box.size + MOVERS.together):
                # It has come so near to a wall that they look like one.
                if len(points := points[~has_stood(self._past, points)]) < MOVERS.least_changed:
                    continue
                box = Box.round(points)
            track.update(box, points, now)
            if worths := [stirred.pop(number) for number in numbers if number in stirred]:
                track.stirred, track.evidence = now, track.evidence + max(worths)
            if not track.moving and now - track.stirred <= MOVERS.period:
                track.moving = proves_to_move(track, sighting, self._past)
        for number, worth in stirred.items():
            if worth > SENSORS.silence / 4 and len(self._tracks) < _MOST_TRACKS:
                self._tracks.append(Track(parts.box([number]), parts.points([number]), now, worth))
        self._tracks = [
            track
            for track in self._tracks
            if now - track.seen <= (SENSORS.fleeting if track.moving else MOVERS.period)
            and track.seen - track.stirred <= MOVERS.stopped
        ]
        walking = {number for track, numbers in owners.items() if track.moving for number in numbers}
        people = ((parts.sizes > MOVERS.slimmest) & (parts.sizes <= MOVERS.stride)).nonzero()[0].tolist()
        self.bystanders = (
            [parts.points([each]) for each in people if each not in walking] if self.moving else []
        )
