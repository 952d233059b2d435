"""Whether the robot really stands, by its view alone. It needs no map."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, relative

# Rows that begin with a point [m] and its normal or 0, as x + iy on the robot.
Surfaces = NDArray[np.complex128]

_TELLING_MOTION = 0.25  # m + rad
_TELLING_SHIFT = 0.12  # m: a surface that the motion would have moved by this much tells whether it happened
_SAME_SURFACE = 0.05, 0.15  # m, across it and along it
_MOST = 0.7  # of the telling samples have to be where they were
_LEAST_IF_HELD = 5  # such samples bear the odometry out
_LEAST_IF_SLIPPING = 12  # such samples overrule it: more than a trolley that keeps pace would give
_SLIPPING_TIME = 1.0  # s: a sensor's stamps may be a good part of this late


class Standstill:
    """Compares the view with an earlier one. Bare walls along the way look the same either way, and say nothing.

    Attributes:
        slipping: Whether the odometry runs on, and the view stays.
        held: Whether the commands go on, and both the odometry and the view stay.
    """

    def __init__(self) -> None:
        self.slipping = self.held = False
        self._before_motion: tuple[Surfaces, Pose] | None = None
        self._before_commands: Surfaces | None = None
        self._same_since = math.inf

    def add(self, view: Surfaces, reckoned: Pose, ignored: Pose, now: float) -> None:
        """Take a view, the pose by odometry, and the commanded motion that the odometry has shown nothing of."""
        if self._before_commands is None or not any(ignored):
            self._before_commands = view
        self.held = (
            _size(ignored) >= _TELLING_MOTION
            and _stayed(self._before_commands, view, ignored) >= _LEAST_IF_HELD
        )
        before, then = self._before_motion = self._before_motion or (view, reckoned)
        if _size(step := relative(then, reckoned)) < _TELLING_MOTION:
            self._same_since = math.inf
        elif _stayed(before, view, step) >= _LEAST_IF_SLIPPING:
            self._same_since = min(self._same_since, now)
        else:
            self._before_motion, self._same_since = (view, reckoned), math.inf
        self.slipping = now - self._same_since >= _SLIPPING_TIME and _size(step) >= 2 * _TELLING_MOTION


def _size(step: Pose) -> float:
    return math.hypot(step[0], step[1]) + abs(step[2])


def _stayed(before: Surfaces, after: Surfaces, step: Pose) -> int:
    """How many samples that `step` would have moved are still there, or 0 unless most are."""
    points, normals = before[:, 0], before[:, 1].conj()
    shifts = (points - complex(*step[:2])) * cmath.rect(1, -step[2]) - points
    telling = np.abs((shifts * normals).real) > _TELLING_SHIFT
    offsets = (after[:, 0] - points[telling, None]) * normals[telling, None]
    same = (np.abs(offsets.real) < _SAME_SURFACE[0]) & (np.abs(offsets.imag) < _SAME_SURFACE[1])
    count = int(np.count_nonzero(same.any(axis=1)))
    return count if count >= _MOST * len(same) else 0
