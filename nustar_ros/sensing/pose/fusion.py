"""Where the robot is: the localiser's fixes, smoothed along the dead reckoning, without their outliers."""

import math
from typing import NamedTuple

from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.sensing.pose.reckoning import Reckoning

# A fix's weight grows with the time [s] and the distance [m] since the one before.
_SMOOTHING_TIME, _SMOOTHING_LENGTH = 0.5, 0.25
_SPEED_GAIN = 1.0
JUMP_TURN = 0.8
# A jump that no later fix contradicts in this time [s] is real: a parked AMCL reports `initialpose` once.
_JUMP_WAIT = 0.35
# A source reports densely after this many fixes in a row, under way, within this distance [m] and turn [rad].
_DENSE_FIXES, _DENSE_STEP, _DENSE_TURN = 10, 0.08, 0.03


def smoothing_rate(speed: float, odometry: bool) -> float:
    """How fast [1/s] the estimate forgets older fixes at this speed [m/s]."""
    return (1 / _SMOOTHING_TIME + speed / _SMOOTHING_LENGTH) * (1 if odometry else 2)


class Fix(NamedTuple):
    """A pose on the map, and how the dead reckoning stood when it was taken."""

    stamp: float
    heard: float
    pose: Pose
    reckoned: Pose
    moving_time: float
    motion: float
    odometry: Pose | None

    def carried_to(self, reckoned: Pose) -> Pose:
        return compose(self.pose, relative(self.reckoned, reckoned))


class Fusion:
    """Blends each fix into the last, unless it is far off. Then the next one decides between the two."""

    def __init__(self, reckoning: Reckoning) -> None:
        self._reckoning = reckoning
        self._fix: Fix | None = None
        self._suspect: Fix | None = None
        self._blends = self._dense_fixes = 0

    @property
    def dense(self) -> bool:
        """Whether the source has shown that it reports far more often than AMCL does."""
        return self._dense_fixes >= _DENSE_FIXES

    def has_jumped(self, now: float) -> bool:
        """Whether a fix that is far off still waits for the next one."""
        return self._suspect is not None and now - self._suspect.heard < _JUMP_WAIT

    def best(self, now: float) -> Fix | None:
        return self._fix if self.has_jumped(now) else self._suspect or self._fix

    def add(self, fix: Fix, jump_distance: float) -> None:
        best, suspect = self.best(fix.heard), self._suspect if self.has_jumped(fix.heard) else None
        if best and _agree(best, fix, jump_distance):
            self._fix, self._suspect = self._blended(best, fix), None
        elif best is None or (suspect and _agree(suspect, fix, jump_distance)):
            self._fix, self._suspect = fix, None
        else:
            self._fix, self._suspect = best, fix

    def drop_jump(self) -> None:
        """The localiser has gone back to a pose that it gave before, so the fix that was far off is an outlier."""
        self._suspect = None

    def _blended(self, earlier: Fix, fix: Fix) -> Fix:
        step = relative(earlier.reckoned, fix.reckoned)
        length, elapsed = math.hypot(step[0], step[1]), max(fix.stamp - earlier.stamp, 0.0)
        if length > _DENSE_STEP:
            self._dense_fixes = 0
        elif fix.motion > earlier.motion and abs(step[2]) < _DENSE_TURN:
            self._dense_fixes += 1
        expected = compose(earlier.pose, step)
        ahead, left, turn = relative(expected, fix.pose)
        self._blends += 1
        kept = math.exp(-elapsed / _SMOOTHING_TIME - length / _SMOOTHING_LENGTH)
        weight = turn_weight = max(1 - kept, 1 / (1 + self._blends))
        if not self._reckoning.has_odometry(fix.heard):
            # A model is a poorer guide than the wheels, and with no commands it can't turn at all.
            weight = 1 - (1 - weight) ** 2
            turn_weight = weight if self._reckoning.commanded else math.sqrt(weight)
            self._reckoning.correct_speed(_SPEED_GAIN * weight * ahead / (1 + _SPEED_GAIN * elapsed))
        return fix._replace(pose=compose(expected, (weight * ahead, weight * left, turn_weight * turn)))


def _agree(earlier: Fix, fix: Fix, jump_distance: float) -> bool:
    x, y, yaw = relative(earlier.carried_to(fix.reckoned), fix.pose)
    return math.hypot(x, y) <= jump_distance and abs(yaw) <= JUMP_TURN
