"""Where a dock is, from noisy detections and the robot's own motion between them."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, compose, relative, wrapped
from nustar_ros.robot.docks import Berth, DockType
from nustar_ros.sensing.pose.tracking import PoseTracker

_SLIP = 0.05  # Of the speed and of the rate of turn, for about a second at a time
_VEER = 0.12  # rad/m, likewise
_WITHOUT_ODOMETRY = 5  # So many times as much
_CREEP = 0.01  # m/s, that counts as motion at rest, so that old detections fade
_FIRST_NOISE = np.array([0.01, 0.01, 0.03])  # m, m, rad, until the detections have shown their own
_LEAST_NOISE = np.array([0.002, 0.002, 0.004])  # m, m, rad
_MAP_NOISE = np.array([0.03, 0.03, 0.04])  # m, m, rad, of a dock that is placed by the robot's pose alone
_NOISE_MEMORY = 15  # Detections
_OUTLIER = 5.0  # Standard deviations
_OUTLIERS_IN_A_ROW = 4  # After so many, it is the estimate that is wrong.
_FURTHEST = 0.5  # m from its entry. What is further is another dock, or a mistake.
_MOST_TURNED = 0.7  # rad, likewise
_KEPT = 30  # Detections
_BATTERY_TIMEOUT = 30.0  # s


class Detection(NamedTuple):
    """A detector's 4×4 pose, in the frame of the robot at `stamp` [s]."""

    stamp: float
    pose: NDArray[np.float64]


class DockSenses:
    """What the detector and the battery have reported.

    Attributes:
        now: The time [s] of the present step.
    """

    def __init__(self, tracker: PoseTracker) -> None:
        self.tracker, self.now = tracker, 0.0
        self.detections: deque[Detection] = deque(maxlen=_KEPT)
        self._current: tuple[float, float] | None = None

    def add_detection(self, detection: Detection) -> None:
        self.detections.append(detection)

    def add_current(self, current: float, now: float) -> None:
        """Take the battery's current [A], which is positive while it charges. NaN says nothing."""
        if not math.isnan(current):
            self._current = now, current

    def awaits_charge(self, kind: DockType) -> bool:
        return self._current is not None if kind.battery is None else kind.battery

    def is_charging(self, kind: DockType) -> bool:
        heard, current = self._current or (-math.inf, 0.0)
        recent = abs(self.now - heard) < _BATTERY_TIMEOUT
        return kind.battery is not False and recent and current > kind.charging_current


class DockFinder:
    """Follows one dock: by its entry and the robot's pose until it is detected, and by the detections from then on.

    Attributes:
        objection: Why the latest detection was not believed, if it was not.
    """

    def __init__(self, berth: Berth, senses: DockSenses) -> None:
        self._berth, self._senses, self.objection = berth, senses, ""
        self._seen = -math.inf
        self._filter: _Filter | None = None
        self._reckoned: Pose = (0.0, 0.0, 0.0)

    @property
    def has_seen(self) -> bool:
        return self._seen > -math.inf

    @property
    def unseen_for(self) -> float:
        """[s]"""
        return self._senses.now - self._seen

    def find(self, pose: Pose, dt: float) -> Pose:
        """The dock's pose on the map, as it lies from a robot that is believed to be at `pose`."""
        now, reckoning = self._senses.now, self._senses.tracker.reckoning
        reckoned = reckoning.pose_at(now)
        entry = compose(reckoned, relative(pose, self._berth.dock.pose))
        if self._filter:
            self._filter.move(self._reckoned, reckoned, dt, reckoning.has_odometry(now))
        self._filter, self._reckoned = self._filter or _Filter(entry, _MAP_NOISE), reckoned
        while self._senses.detections:
            stamp, detected = self._senses.detections.popleft()
            if self._berth.kind.detector is False or not (seen := self._believed(stamp, detected, entry)):
                continue
            if self.has_seen:
                self._filter.add(seen)
            else:
                self._filter = _Filter(seen, _LEAST_NOISE)
            self._seen = stamp
        if not self.has_seen:
            self._filter.add(entry)
        return compose(pose, relative(reckoned, self._filter.pose))

    def _believed(self, stamp: float, detected: NDArray[np.float64], entry: Pose) -> Pose | None:
        """The dock's pose in the dead reckoning's frame. A detection that is repeated is no news."""
        if stamp <= self._seen or abs(self._senses.now - stamp) > self._berth.kind.detection_timeout:
            return None
        then = self._senses.tracker.reckoning.pose_at(stamp)
        meanings = [relative(entry, compose(then, each)) for each in self._berth.kind.meanings(detected)]
        x, y, yaw = min(meanings, key=lambda each: abs(each[2]), default=(0.0, 0.0, math.pi / 2))
        if math.hypot(x, y) <= _FURTHEST and abs(yaw) <= _MOST_TURNED:
            self.objection = ""
            return compose(entry, (x, y, yaw))
        off = f"{math.hypot(x, y):.1f} m and {math.degrees(abs(yaw)):.0f}°"
        self.objection = (
            f"the dock that is detected lies {off} from its entry; check the entry and the offsets"
        )
        return None


class _Filter:
    """A Kalman filter of the dock's pose in the dead reckoning's frame, where it drifts as the wheels slip.

    It learns the noise [m, m, rad] of what it is given, which it takes to be at least `least_noise`.
    """

    def __init__(self, pose: Pose, least_noise: NDArray[np.float64]) -> None:
        self._least = least_noise**2
        self._noise = np.maximum(_FIRST_NOISE**2, self._least)
        self._last, self._outliers = pose, 0
        self._restart(pose)

    @property
    def pose(self) -> Pose:
        x, y, yaw = self._mean.tolist()
        return x, y, yaw

    def move(self, before: Pose, after: Pose, dt: float, measured: bool) -> None:
        """The robot has gone between these poses in `dt` [s]. They are `measured` if odometry gave them."""
        if dt <= 0:
            return
        x, y, turn = relative(before, after)
        speed, doubt = math.hypot(x, y) / dt + _CREEP, dt if measured else dt * _WITHOUT_ODOMETRY**2
        lever = np.array([after[1] - self._mean[1], self._mean[0] - after[0], 1.0])
        swing = ((_VEER * speed) ** 2 + (_SLIP * turn / dt) ** 2) * np.outer(lever, lever)
        self._covariance += doubt * (swing + (_SLIP * speed) ** 2 * np.diag([1.0, 1.0, 0.0]))

    def add(self, pose: Pose) -> None:
        surprise, step = _difference(pose, self.pose), _difference(pose, self._last)
        spread, self._last = self._covariance + np.diag(self._noise), pose
        shown = np.minimum(step**2 / 2, _OUTLIER**2 * self._noise)
        self._noise = np.maximum(self._noise + (shown - self._noise) / _NOISE_MEMORY, self._least)
        inverse = np.linalg.inv(spread)
        self._outliers = self._outliers + 1 if surprise @ inverse @ surprise > _OUTLIER**2 else 0
        if self._outliers >= _OUTLIERS_IN_A_ROW:
            self._outliers = 0
            self._restart(pose)
        elif not self._outliers:
            gain = self._covariance @ inverse
            self._mean += gain @ surprise
            self._covariance -= gain @ self._covariance

    def _restart(self, pose: Pose) -> None:
        self._mean, self._covariance = np.array(pose, dtype=np.float64), np.diag(self._noise)


def _difference(pose: Pose, other: Pose) -> NDArray[np.float64]:
    return np.array([pose[0] - other[0], pose[1] - other[1], wrapped(pose[2] - other[2])])
