"""When a sensor's readings are really taken, by the odometry's clock, and which way round it sweeps.

Drivers stamp the start of a sweep, or its end, or whenever it reached them. Some reverse the beams of a laser
that spins clockwise, and still say that the first came first.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, relative
from nustar_ros.sensing.model import SENSORS
from nustar_ros.sensing.pose.reckoning import Reckoning
from nustar_ros.sensing.views import ScanView, View

_OFFSETS = np.linspace(-0.5, 0.25, 26)  # s from the stamp to the middle of the sweep.
_DIRECTIONS = (1, -1)
_TELLING = 0.2  # rad/s. Only a change in the rate of turn shows an offset.
_BACKWARDS = 0.15  # By so many views that fit wholly, the other direction has to beat what the driver says.
_ODDS = 8.0  # The log of the odds by which another offset has to. Wheels that slip can imitate one.


class _Kept(NamedTuple):
    stamp: float
    view: View
    turn_rate: float


class Timing:
    """Learned from the turn between two views, against the turn that the odometry shows at other times.

    Attributes:
        offset: From a reading's stamp to the middle of its sweep [s].
        direction: 1 if the beams are taken in the order that the driver says, and otherwise -1.
        doubt: How far [s] the time of a beam may be out, until the robot has turned a few times.
    """

    def __init__(self, duration: float) -> None:
        self.offset, self.direction = abs(duration) / 2, 1
        self._told, self._fits = self.offset, np.zeros(len(_DIRECTIONS))
        # For each comparison, direction and offset: the turn that was seen less the odometry's [rad].
        self._errors: deque[list[NDArray[np.float64]]] = deque(maxlen=SENSORS.record)
        self._kept: deque[_Kept] = deque(maxlen=4)
        self._tries, self._resume, self.doubt = 0, -math.inf, abs(duration) + SENSORS.jitter

    def middle(self, stamp: float, duration: float, now: float) -> float:
        """When [s] a sweep that lasted `duration` [s] was half done.

        Until more is known, the stamp is taken for its start, as far as the sweeps were over when they came.
        A sweep that is stamped on its arrival has also taken time to arrive.
        """
        age, half = now - stamp, abs(duration) / 2
        told = min(self._told, age - half - (min(SENSORS.transport, half) if age < half else 0.0))
        self.offset, self._told = told if self.offset == self._told else self.offset, told
        return min(stamp + self.offset, now)

    def motion(self, reckoning: Reckoning, middle: float, duration: float) -> Pose:
        """The robot's motion from a sweep's first beam to its last, in its frame at the `middle` [s]."""
        return _motion(reckoning, middle, self.direction * duration)

    def learn(self, view: View, stamp: float, reckoning: Reckoning) -> None:
        """Take a view. It is judged a little later, when the odometry has told what followed."""
        kept = self._kept
        if kept and 0 <= stamp - kept[-1].stamp < SENSORS.period:
            return
        kept.append(_Kept(stamp, view, reckoning.turn_rate))
        # Each view is compared with the next but one.
        if len(kept) < 4 or stamp < self._resume or not reckoning.unbroken_since < kept[0].stamp > stamp - 2:
            return
        if np.ptp([each.turn_rate for each in kept]) >= _TELLING:
            self._compare(kept[0], kept[2], reckoning)
            self.doubt /= 2
            self._tries = min(self._tries + 1, SENSORS.record)
            self._resume = stamp + SENSORS.period * (self._tries // 20) ** 2

    def _compare(self, old: _Kept, new: _Kept, reckoning: Reckoning) -> None:
        before, after = (reckoning.poses_at(each.stamp + _OFFSETS) for each in (old, new))
        shifts = ((after - before)[:, :2] @ (1, 1j)) * np.exp(-1j * before[:, 2])
        poses = np.column_stack([shifts.real, shifts.imag, after[:, 2] - before[:, 2]])
        fits, errors = [], []
        for direction in _DIRECTIONS:
            one, other = (self._swept(each, direction, reckoning) for each in (old, new))
            if not len(points := other.landmarks()):
                return
            guess = poses[one.surfaces.fits(points[::2].copy(), poses, 2.5 * SENSORS.thickness).argmax()]
            pose, _ = one.surfaces.laid_over(points, guess, SENSORS.slip)
            fits.append(one.surfaces.fits(points, np.array([pose]), 2.5 * SENSORS.thickness)[0])
            errors.append(pose[2] - poses[:, 2])
        # A view that does not fit is of a crowd.
        if max(fits) > 0.5:
            self._fits = self._fits * (1 - 1 / SENSORS.record) + fits
            self._errors.append(errors)
            self._choose()

    def _swept(self, kept: _Kept, direction: int, reckoning: Reckoning) -> View:
        view = kept.view
        if not (isinstance(view, ScanView) and view.scan.duration):
            return view
        motion = _motion(reckoning, kept.stamp + self.offset, direction * view.scan.duration)
        return ScanView(view.scan, view.robot, motion)

    def _choose(self) -> None:
        row = int(self._fits[1] > self._fits[0] + _BACKWARDS)
        errors = np.array(self._errors)[:, row]
        # The odometry may also veer, whatever the offset.
        spreads = np.abs(errors - errors.mean(axis=0)).mean(axis=0) + SENSORS.spacing / SENSORS.range
        best = min(max(int(spreads.argmin()), 1), len(_OFFSETS) - 2)
        self.direction, self.offset = _DIRECTIONS[row], self._told
        if (len(errors) - 2) * math.log(np.interp(self._told, _OFFSETS, spreads) / spreads[best]) > _ODDS:
            low, least, high = spreads[best - 1 : best + 2] ** 2
            between = np.clip((low - high) / max(2 * (low + high) - 4 * least, 1e-12), -1, 1)
            self.offset = float(_OFFSETS[best] + between * (_OFFSETS[1] - _OFFSETS[0]))


def _motion(reckoning: Reckoning, middle: float, duration: float) -> Pose:
    if not duration:
        return 0.0, 0.0, 0.0
    x, y, turn = relative(reckoning.pose_at(middle - duration / 2), reckoning.pose_at(middle + duration / 2))
    return (*relative((0.0, 0.0, turn / 2), (x, y, 0.0))[:2], turn)
