"""When a sensor's readings are really taken, by the odometry's clock, and which way round it sweeps.

Drivers stamp the start of a sweep, or its end, or whenever it reached them. Some reverse the beams of a laser
that spins clockwise, and still say that the first came first.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from nustar_ros.geometry.poses import Pose, relative
from nustar_ros.sensing.model import SENSORS
from nustar_ros.sensing.pose.reckoning import Reckoning
from nustar_ros.sensing.views import ScanView, View

_OFFSETS = np.linspace(-0.5, 0.25, 26)  # s from the stamp to the middle of the sweep.
_DIRECTIONS = (1, -1)
_PERIOD = 0.25  # s between the views that are kept. Each is compared with the next but one.
_TELLING = 0.2  # rad/s. Only a change in the rate of turn shows an offset.
_REACH = 0.15  # m within which an echo fits more or less.
_LEAD = 0.2  # By this much, in views that fit wholly, another timing has to beat what the driver says.
_MEMORY = 50  # Comparisons


class _Kept(NamedTuple):
    stamp: float
    view: View
    turn_rate: float


class Timing:
    """Learned from how well one view fits another, when the odometry places each at other times.

    Attributes:
        offset: From a reading's stamp to the middle of its sweep [s].
        direction: 1 if the beams are taken in the order that the driver says, and otherwise -1.
        doubt: How far [s] the time of a beam may be out, until the robot has turned a few times.
    """

    def __init__(self, duration: float, age: float) -> None:
        """The first sweep lasted `duration` [s], and was stamped `age` [s] before it came. It was over by then."""
        self.offset, self.direction = min(abs(duration) / 2, max(age, 0.0) - abs(duration) / 2), 1
        self._told, self._fits = self.offset, np.zeros((len(_DIRECTIONS), len(_OFFSETS)))
        self._kept: deque[_Kept] = deque(maxlen=4)
        self._compared, self._resume, self.doubt = 0, -math.inf, abs(duration) + SENSORS.jitter

    def motion(self, reckoning: Reckoning, middle: float, duration: float) -> Pose:
        """The robot's motion from a sweep's first beam to its last, in its frame at the `middle` [s]."""
        return _motion(reckoning, middle, self.direction * duration)

    def learn(self, view: View, stamp: float, reckoning: Reckoning) -> None:
        """Take a view. It is judged a little later, when the odometry has told what followed."""
        kept = self._kept
        if kept and 0 <= stamp - kept[-1].stamp < _PERIOD:
            return
        kept.append(_Kept(stamp, view, reckoning.turn_rate))
        if len(kept) < 4 or stamp < self._resume or not reckoning.unbroken_since < kept[0].stamp > stamp - 2:
            return
        if np.ptp([each.turn_rate for each in kept]) >= _TELLING:
            self._compare(kept[0], kept[2], reckoning)
            self.doubt /= 2
            self._resume = stamp + _PERIOD * min(self._compared, _MEMORY) / 10

    def _compare(self, old: _Kept, new: _Kept, reckoning: Reckoning) -> None:
        before, after = (reckoning.poses_at(each.stamp + _OFFSETS) for each in (old, new))
        shifts = ((after - before)[:, :2] @ (1, 1j)) * np.exp(-1j * before[:, 2])
        poses = np.column_stack([shifts.real, shifts.imag, after[:, 2] - before[:, 2]])
        fits = []
        for direction in _DIRECTIONS:
            one, other = (self._swept(each, direction, reckoning) for each in (old, new))
            if not len(points := other.landmarks()):
                return
            fits.append(one.surfaces.fits(points, poses, _REACH))
        # A view that never fits is of a crowd.
        if np.max(fits) > 0.5:
            self._fits = self._fits * (1 - 1 / _MEMORY) + fits
            self._compared += 1
            self._choose()

    def _swept(self, kept: _Kept, direction: int, reckoning: Reckoning) -> View:
        view = kept.view
        if not (isinstance(view, ScanView) and view.scan.duration):
            return view
        motion = _motion(reckoning, kept.stamp + self.offset, direction * view.scan.duration)
        return ScanView(view.scan, view.robot, motion)

    def _choose(self) -> None:
        row, column = divmod(int(self._fits.argmax()), len(_OFFSETS))
        fits, column = self._fits[row], min(max(column, 1), len(_OFFSETS) - 2)
        self.direction = _DIRECTIONS[row] if fits.max() > self._fits[0].max() + _LEAD else 1
        self.offset = self._told
        if fits.max() > np.interp(self._told, _OFFSETS, fits) + _LEAD:
            low, peak, high = fits[column - 1 : column + 2]
            between = np.clip((high - low) / max(4 * peak - 2 * low - 2 * high, 1e-9), -1, 1)
            self.offset = float(_OFFSETS[column] + between * (_OFFSETS[1] - _OFFSETS[0]))


def _motion(reckoning: Reckoning, middle: float, duration: float) -> Pose:
    if not duration:
        return 0.0, 0.0, 0.0
    x, y, turn = relative(reckoning.pose_at(middle - duration / 2), reckoning.pose_at(middle + duration / 2))
    return (*relative((0.0, 0.0, turn / 2), (x, y, 0.0))[:2], turn)
