"""Whether the robot really stands, by its view alone. It needs no map."""

import math

import numpy as np

from nustar_ros.geometry.poses import Pose, relative
from nustar_ros.sensing.samples import FEW, SOME, SPACING, Samples, besides_the_flattest, moved

_TELLING_MOTION = 0.25  # m + rad
_SETTLING = 0.2  # m + rad of ignored commands, within which a view may still be from before the base stopped
_SAME_SURFACE = (
    0.05  # m. One that the motion would have moved by over twice as much tells whether it happened.
)
_MOST = 0.7  # of the telling samples have to be where they were
_SLIPPING_TIME = 1.0  # s: a sensor's stamps may be a good part of this late


class Standstill:
    """Compares the view with an earlier one. Bare walls along the way look the same either way, and say nothing.

    Attributes:
        slipping: Whether the odometry runs on, and the view stays.
        held: Whether the commands go on, and both the odometry and the view stay.
    """

    def __init__(self) -> None:
        self.slipping = self.held = False
        self._before_motion: tuple[Samples, Pose] | None = None
        self._before_commands: Samples | None = None
        self._same_since = math.inf

    def add(self, view: Samples, odometry: Pose | None, ignored: Pose, suspect: bool, now: float) -> None:
        """Take a view, and the pose by odometry if there is any.

        `ignored` is the commanded motion that the odometry has not shown. It is `suspect` if the map shows the
        pose to be well out.
        """
        if self._before_commands is None or _size(ignored) < _SETTLING:
            self._before_commands = view
        self.held = (
            _size(ignored) >= _TELLING_MOTION and len(_stayed(self._before_commands, view, ignored)) > FEW
        )
        if odometry:
            self._watch_wheels(view, odometry, suspect, now)
        else:
            self._before_motion, self.slipping = None, False

    def _watch_wheels(self, view: Samples, odometry: Pose, suspect: bool, now: float) -> None:
        """One flat thing that stays may be the floor in a leaning laser's view, so that alone proves nothing."""
        before, then = self._before_motion = self._before_motion or (view, odometry)
        count = len if suspect else besides_the_flattest
        if _size(step := relative(then, odometry)) < _TELLING_MOTION:
            self._same_since = math.inf
        elif count(_stayed(before, view, step)) >= SOME:
            self._same_since = min(self._same_since, now)
        else:
            self._before_motion, self._same_since = (view, odometry), math.inf
        self.slipping = now - self._same_since >= _SLIPPING_TIME and _size(step) >= 2 * _TELLING_MOTION


def _size(step: Pose) -> float:
    return math.hypot(step[0], step[1]) + abs(step[2])


def _stayed(before: Samples, after: Samples, step: Pose) -> Samples:
    """The samples that `step` would have moved and that are still there, or none unless most are."""
    shifts = (moved(before, step)[:, 0] - before[:, 0]) * before[:, 1].conj()
    telling = before[np.abs(shifts.real) > 2 * _SAME_SURFACE]
    offsets = (after[:, 0] - telling[:, :1]) * telling[:, 1:2].conj()
    same = ((np.abs(offsets.real) < _SAME_SURFACE) & (np.abs(offsets.imag) < SPACING)).any(axis=1)
    return telling[same & (same.sum() >= _MOST * len(telling))]
