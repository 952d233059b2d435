"""One laser or camera, with all that has been learned of it."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.cloud import Cloud
from nustar_ros.sensing.glass import Glass, Glint
from nustar_ros.sensing.hearing import Hearing
from nustar_ros.sensing.moving.changes import Sighting
from nustar_ros.sensing.moving.finder import Finder
from nustar_ros.sensing.moving.misses import Misses
from nustar_ros.sensing.pose.reckoning import Reckoning
from nustar_ros.sensing.scan import Scan
from nustar_ros.sensing.timing import Timing
from nustar_ros.sensing.views import CloudView, ScanView, View


class Sensor:
    """Makes views of its readings, and finds glass and motion in them.

    Attributes:
        view: The latest.
        time: When [s] that was really taken.
        reckoned: The robot's pose then, by dead reckoning.
        last_heard: When [s] it last gave a view that was not blind.
    """

    def __init__(self, first: Scan | Cloud, misses: Misses) -> None:
        self.timing = Timing(first.duration if isinstance(first, Scan) else 0.0)
        self.hearing, self.finder, self._glass = Hearing(), Finder((0.0, 0.0, 0.0), True, misses), Glass()
        self._before: View | None = None
        self.last_heard = self._sighted = -math.inf

    def look(self, reading: Scan | Cloud, robot: Robot, reckoning: Reckoning, now: float) -> None:
        """Take a reading."""
        stamp = min(reading.stamp or now, now)
        self.time = self.timing.middle(stamp, reading.duration if isinstance(reading, Scan) else 0.0, now)
        self.reckoned = reckoning.pose_at(self.time)
        if isinstance(reading, Scan):
            self.view: View = ScanView(
                reading, robot, self.timing.motion(reckoning, self.time, reading.duration)
            )
        else:
            self.view = self._before = CloudView(reading, robot, self._before)
        if reckoning.has_odometry(now):
            self.timing.learn(self.view, stamp, reckoning)

    def lose_place(self) -> None:
        """The pose on the map has jumped. Without odometry, earlier views were placed by it."""
        if not self.finder.by_odometry:
            self.finder, self._glass = Finder(self.reckoned, True, self.finder.misses), Glass()

    def sort(
        self,
        foreign: NDArray[np.bool_],
        pose: Pose,
        reckoning: Reckoning,
        now: float,
        others: Sequence[Finder],
    ) -> tuple[NDArray[np.int64], NDArray[np.bool_], list[Glint]]:
        """Look for motion and glass in the view, taken at `pose`. The map explains all but the `foreign` echoes.

        Returns each echo's track or 0; whether it moves or may prove to; and the glass, on the map.
        """
        self.last_heard = now
        view, by_odometry, hearing = self.view, reckoning.has_odometry(now), self.hearing
        guide = self.reckoned if by_odometry else pose
        if self.finder.by_odometry != by_odometry:
            self.finder, self._glass = Finder(guide, by_odometry, self.finder.misses), Glass()
        # A newly learned offset can put a view before the last.
        self._sighted = max(self.time, self._sighted + 1e-3)
        smear = self.timing.doubt * abs(reckoning.turn_rate)
        sighting = Sighting(
            self._sighted, view, guide, guide, reckoning.turn_rate, foreign[view.outlined], smear
        )
        tracks, doubtful = self.finder.add(sighting, hearing, others)
        hearing.learn(view, self.reckoned, self.finder.walked_over)
        glass = self._glass.find(
            view, view.outline[sighting.foreign], guide, self._sighted, hearing.is_reliable()
        )
        return tracks, doubtful, [each.placed(pose) for each in glass]
