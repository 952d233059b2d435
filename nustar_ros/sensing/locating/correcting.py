"""Corrects the localiser's pose by the view, as far as a localiser that still works may be out."""

import math

import numpy as np

from nustar_ros.geometry.poses import Pose, wrapped
from nustar_ros.sensing.locating._matching import Window
from nustar_ros.sensing.locating.alignment import (
    AGREEING,
    FROM_AFAR,
    FROM_NEAR,
    Aligned,
    Alignment,
    is_within,
)
from nustar_ros.sensing.pose.tracking import NO_CORRECTION, PoseTracker
from nustar_ros.sensing.samples import MUCH, SOME, Samples

_LARGEST = 1.0, 0.5  # m, rad: a localiser that has strayed further is lost
_LARGEST_CHANGE = 0.4, 0.25  # m, rad: so is one that is suddenly found to be further out
_NOISE = 0.01, 0.003  # m, rad: no smaller change is made
_STAMP_ERROR = 0.3  # s: a turn of this long may lie between a view and the pose for its stamp
_HOLDING = 0.4  # of the flat samples have to lie on walls for the view to hold the pose
_SETTLED = 0.75  # of them: with fewer, the view is also aligned from afar
_FADING = 10.0  # m + rad of motion, over which a small correction fades that nothing bears out
_TRUSTED_FOR = 2.0  # m + rad of motion since the last view that held the pose


class Correcting:
    """Sets the tracker's `correction` and `aligned`. A `raw` pose is the localiser's own.

    Attributes:
        loose: The direction on the map in which the view does not hold the pose, or 0.
    """

    def __init__(self, tracker: PoseTracker, alignment: Alignment) -> None:
        self._tracker, self._alignment = tracker, alignment
        self._motion, self._trusted_until, self.loose = 0.0, -math.inf, 0j

    def pose(self, raw: Pose) -> Pose:
        x, y, yaw = self._tracker.correction
        return raw[0] + x, raw[1] + y, raw[2] + yaw

    def drop(self) -> None:
        self._tracker.correction = NO_CORRECTION
        self.distrust()

    def distrust(self) -> None:
        """The pose may be off until the next view holds it."""
        self._trusted_until, self._tracker.aligned = -math.inf, False

    def add(
        self, window: Window, samples: Samples, raw: Pose, carried: Pose | None, now: float
    ) -> Pose | None:
        """Take a view, and the last view's pose `carried` on by the dead reckoning.

        Returns where the view fits, if that has come to be too far from the localiser's pose.
        """
        tracker, motion = self._tracker, self._tracker.reckoning.motion
        kept, self._motion = math.exp(-abs(motion - self._motion) / _FADING), motion
        x, y, yaw = tracker.correction
        if carried and tracker.is_astray and tracker.reckoning.has_odometry(now):
            # Where the view says nothing, the wheels are a better guide than a localiser that is known to be out.
            self._move_to(carried, raw)
        else:
            tracker.correction = kept * x, kept * y, kept * yaw
        flat = int(np.count_nonzero(samples[:, 1]))
        best = self._best(window, samples, raw, _SETTLED * flat)
        holds = best.fitting >= max(2 * SOME, _HOLDING * flat)
        if not self._is_within(best.pose, raw, _LARGEST):
            self.drop()
            return best.pose if holds else None
        if (holds or best.fitting >= MUCH) and not is_within(best.pose, self.pose(raw), _NOISE):
            self._move_to(best.pose, raw)
        if holds:
            self._trusted_until, self.loose = motion + _TRUSTED_FOR, best.loose
            self._alignment.learn(best)
        elif flat >= MUCH or not tracker.reckoning.has_odometry(now):
            self.distrust()
        tracker.aligned = motion < self._trusted_until
        return None

    def adopts(self, better: Pose, raw: Pose) -> bool:
        """Take a pose that fits better, if it is near enough. Returns whether it was."""
        near = any(self._is_within(better, pose, _LARGEST_CHANGE) for pose in (raw, self.pose(raw)))
        if taken := near and self._is_within(better, raw, _LARGEST):
            self._move_to(better, raw)
        return taken

    def _best(self, window: Window, samples: Samples, raw: Pose, enough: float) -> Aligned:
        """From the corrected pose, or else from the localiser's own, which may have mended itself."""
        start = self.pose(raw)
        best = self._alignment.aligned(window, samples, start, FROM_NEAR)
        for first in ([start] if is_within(start, raw, AGREEING) else [start, raw]) * (best.fitting < enough):
            found = self._alignment.aligned(window, samples, first, FROM_AFAR)
            if found.fitting > best.fitting + SOME and is_within(found.pose, first, _LARGEST_CHANGE):
                best = found
        return best

    def _move_to(self, pose: Pose, raw: Pose) -> None:
        self._tracker.correction = pose[0] - raw[0], pose[1] - raw[1], wrapped(pose[2] - raw[2])

    def _is_within(self, pose: Pose, other: Pose, limits: tuple[float, float]) -> bool:
        turned = _STAMP_ERROR * abs(self._tracker.reckoning.turn_rate)
        return is_within(pose, other, (limits[0], limits[1] + turned))
