"""Dead reckoning: the robot's recent motion, from odometry or else from what it was told to do."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, advanced, compose, relative, wrapped

_HISTORY = 3.0
_ODOMETRY_TIMEOUT = 0.4
_SPEED_WINDOW = 0.15
_TURN_LAG = 0.15
# A step of the odometry beyond these [m, rad, and per second] is its driver starting again, not motion.
_STEP_LIMIT, _SPEED_LIMIT, _TURN_RATE_LIMIT = 0.15, 5.0, 8.0
_AT_REST = 0.005
# Odometry that shows none of this much commanded motion [m + rad] may be frozen, and counts as lost.
_UNANSWERED = 0.3
# How fast [s] a correction of the modelled speed fades.
_CORRECTION_TIME = 2.0
_NO_MOTION = (0.0, 0.0, 0.0)


class Reckoning:
    """A smooth trail of poses in a frame of its own, which carries on when odometry comes, goes or restarts.

    Only differences of the odometry's pose are used, since some drivers get the twist wrong.

    Attributes:
        speed, turn_rate, sideways: Forward [m/s], anticlockwise [rad/s] and to the left [m/s].
        moving_time: How long [s] the robot has been in motion, in all.
        motion: How far it has driven [m] plus how far it has turned [rad], in all. Without odometry, how far
            it was told to.
        last_moved: When [s] it last moved, or was told to in vain.
        commanded: Whether anyone reports the commands.
        ignored: The commanded motion, from the robot's place, since the odometry last showed any.
        unbroken_since: Since when [s] the trail has been the odometry's, with no guess in it.
    """

    def __init__(self) -> None:
        self.speed = self.sideways = self.moving_time = self.motion = 0.0
        self.commanded, self.unbroken_since, self.last_moved = False, math.inf, -math.inf
        self._trail: deque[tuple[float, Pose]] = deque()
        self._odometry: tuple[float, Pose] | None = None
        self._odometry_heard, self._unanswered = -math.inf, 0.0
        self.ignored: Pose = _NO_MOTION
        self._command, self._lag = (0.0, 0.0, 0.0), 0.0
        self._model_speed = self.turn_rate = self._speed_correction = 0.0

    @property
    def ground_speed(self) -> float:
        """How fast [m/s] the robot's centre moves, in whichever direction."""
        return math.hypot(self.speed, self.sideways)

    @property
    def odometry_pose(self) -> Pose | None:
        """As the odometry last gave it, with every step that the trail has left out."""
        return self._odometry[1] if self._odometry else None

    def has_odometry(self, now: float) -> bool:
        """Whether odometry is coming in, and answers the commands."""
        return now - self._odometry_heard <= _ODOMETRY_TIMEOUT and self._unanswered <= _UNANSWERED

    def shows_no_motion(self, now: float) -> bool:
        """Whether odometry is coming in, but does not answer the commands."""
        return now - self._odometry_heard <= _ODOMETRY_TIMEOUT and self._unanswered > _UNANSWERED

    def moving_time_at(self, now: float) -> float:
        """`moving_time`, for a robot that has gone on as it was since the odometry was last heard."""
        return self.moving_time + (now - self._odometry_heard if self._seems_to_move() else 0.0)

    def trust_odometry_afresh(self) -> None:
        """Stop holding it against the odometry that it showed no motion."""
        self._unanswered = 0.0

    def add_odometry(self, stamp: float, pose: Pose, now: float) -> None:
        """Extend the trail by the step since the odometry's last pose."""
        previous, unbroken = self._odometry, self.has_odometry(now)
        if previous and 0 <= previous[0] - stamp < _HISTORY:
            return
        self.advance(min(stamp, now), now)
        self._odometry, self._odometry_heard = (stamp, pose), now
        if not unbroken:
            self.unbroken_since = now
        if previous is None or stamp < previous[0]:
            return
        step, elapsed = relative(previous[1], pose), stamp - previous[0]
        length, turn = math.hypot(step[0], step[1]), abs(step[2])
        credible = (
            length <= _STEP_LIMIT + _SPEED_LIMIT * elapsed
            and turn <= _STEP_LIMIT + _TURN_RATE_LIMIT * elapsed
        )
        if credible and length + turn > _AT_REST * elapsed:
            self._unanswered, self.ignored = 0.0, _NO_MOTION
        elif any(self._command):
            forward, swung, left = (rate * min(elapsed, _ODOMETRY_TIMEOUT) for rate in self._command)
            self._unanswered += math.hypot(forward, left) + abs(swung)
            self.ignored = advanced(self.ignored, forward, swung, left)
            self.last_moved = now
        if not (credible and unbroken):
            return
        self._extend(min(stamp, now), compose(self._trail[-1][1], step))
        self._count(length + turn, elapsed)
        share = min(1.0, elapsed / _SPEED_WINDOW)
        self.speed += share * (step[0] / elapsed - self.speed)
        self.turn_rate += share * (step[2] / elapsed - self.turn_rate)
        # An arc ends to one side of where it began, and that is no sideways motion.
        aside = (step[1] * math.cos(step[2] / 2) - step[0] * math.sin(step[2] / 2)) / elapsed
        self.sideways += share * (aside * (abs(aside) > _AT_REST) - self.sideways)
        self._model_speed, self._speed_correction = self.speed, 0.0

    def add_command(self, speed: float, turn_rate: float, lag: float, sideways: float = 0.0) -> None:
        """Note the command from now on, which the robot's speed follows with a `lag` [s]."""
        self._command, self._lag, self.commanded = (speed, turn_rate, sideways), lag, True

    def correct_speed(self, change: float) -> None:
        """Add `change` [m/s] to the modelled speed, because the fixes say so."""
        self._speed_correction += change

    def advance(self, time: float, now: float) -> None:
        """Without odometry, extend the trail to `time` by a model of the robot."""
        if not self._trail:
            self._trail.append((time, (0.0, 0.0, 0.0)))
        if self.has_odometry(now) or time <= self._trail[-1][0]:
            return
        elapsed = min(time - self._trail[-1][0], 1.0)
        (speed, turn_rate, sideways), lag = self._command, self._lag
        if self.commanded:
            self._model_speed += (speed - self._model_speed) * elapsed / (lag + elapsed)
            self.sideways += (sideways - self.sideways) * elapsed / (lag + elapsed)
            self._speed_correction *= math.exp(-elapsed / _CORRECTION_TIME)
        self.turn_rate += (turn_rate - self.turn_rate) * elapsed / (_TURN_LAG + elapsed)
        self.speed = self._model_speed + self._speed_correction
        self._extend(time, self._carried(self._trail[-1][1], elapsed))
        self._count((math.hypot(speed, sideways) + abs(turn_rate)) * elapsed, elapsed)

    def pose_at(self, stamp: float) -> Pose:
        """The trail's pose at `stamp`. It is carried a little past the end, and held before the start."""
        later_time, later = self._trail[-1]
        if stamp >= later_time:
            ahead = min(stamp - later_time, _ODOMETRY_TIMEOUT)
            return self._carried(later, ahead) if ahead else later
        for time, pose in reversed(self._trail):
            if time <= stamp:
                share = (stamp - time) / (later_time - time)
                x, y, yaw = pose
                return (
                    x + share * (later[0] - x),
                    y + share * (later[1] - y),
                    yaw + share * wrapped(later[2] - yaw),
                )
            later_time, later = time, pose
        return later

    def poses_at(self, stamps: NDArray[np.float64]) -> NDArray[np.float64]:
        """Rows of the trail's poses, with headings that do not wrap. They are held beyond its ends."""
        times, x, y, yaw = np.array([(time, *pose) for time, pose in self._trail]).T
        return np.column_stack([np.interp(stamps, times, each) for each in (x, y, np.unwrap(yaw))])

    def _carried(self, pose: Pose, time: float) -> Pose:
        return advanced(pose, self.speed * time, self.turn_rate * time, self.sideways * time)

    def _extend(self, time: float, pose: Pose) -> None:
        self._trail.append((max(time, self._trail[-1][0]), pose))
        while len(self._trail) > 2 and self._trail[1][0] < time - _HISTORY:
            self._trail.popleft()

    def _count(self, motion: float, elapsed: float) -> None:
        moved = motion > _AT_REST * elapsed
        # What `moving_time_at` has reported must not be taken back, or a stale pose would be trusted again.
        if moved or self._seems_to_move():
            self.moving_time += elapsed
        if moved:
            self.motion += motion
            self.last_moved = self._trail[-1][0]

    def _seems_to_move(self) -> bool:
        return self.ground_speed + abs(self.turn_rate) > _AT_REST
