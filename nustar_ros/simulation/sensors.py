"""The simulated robot's sense of where it is: a localiser and wheel odometry."""

import math
import random
from collections import deque

from nustar_ros.geometry.poses import Pose, advanced, wrapped
from nustar_ros.robot.profile import Simulation
from nustar_ros.simulation.drivetrain import Drift

# Each fix is late by the profile's delay, give or take this share.
_DELAY_JITTER = 0.3


class Metronome:
    """Says when something that happens `rate` times a second is due."""

    def __init__(self, rate: float) -> None:
        self._period = 1 / rate
        self._next = -math.inf

    def due(self, now: float) -> bool:
        if now < self._next - 1e-6:
            return False
        self._next = self._next + self._period if now - self._next < self._period else now + self._period
        return True


class Localiser:
    """Fixes that are noisy (more so at speed), biased by a wandering amount, late, and sometimes lost."""

    def __init__(self, truth: Simulation, source: random.Random) -> None:
        self._truth, self._source = truth, source
        self._metronome = Metronome(truth.pose_rate)
        self._bias = Drift(source), Drift(source)
        self._distance = 0.0
        self._blind_until = -math.inf
        self._under_way: deque[tuple[float, float, Pose]] = deque()

    def read(self, now: float, pose: Pose, speed: float, distance: float) -> list[tuple[float, Pose]]:
        """The fixes that arrive by `now`, with their stamps. `distance` [m] is how far the robot has gone."""
        if self._metronome.due(now) and not self._blind(now):
            delay = self._truth.pose_delay * (1 + _DELAY_JITTER * (2 * self._source.random() - 1))
            self._under_way.append((now + delay, now, self._measured(pose, speed, distance)))
        fixes = []
        while self._under_way and self._under_way[0][0] <= now:
            fixes.append(self._under_way.popleft()[1:])
        return fixes

    def _blind(self, now: float) -> bool:
        truth = self._truth
        if self._source.random() < truth.dropouts_per_minute / 60 / truth.pose_rate:
            self._blind_until = max(self._blind_until, now + truth.dropout_time * self._source.expovariate(1))
        return now < self._blind_until

    def _measured(self, pose: Pose, speed: float, distance: float) -> Pose:
        truth, gauss = self._truth, self._source.gauss
        units, self._distance = (distance - self._distance) / truth.bias_length, distance
        growth = 1 + truth.noise_growth * abs(speed)
        return (
            gauss(pose[0] + truth.pose_bias * self._bias[0].step(units), truth.pose_noise * growth),
            gauss(pose[1] + truth.pose_bias * self._bias[1].step(units), truth.pose_noise * growth),
            wrapped(gauss(pose[2], truth.yaw_noise * growth)),
        )


class Odometer:
    """Counts the wheels' turns, so it misses every slip, and has the wheels' sizes a little wrong."""

    def __init__(self, truth: Simulation, source: random.Random) -> None:
        self.pose: Pose = (0.0, 0.0, 0.0)
        self._scale, self._turn_scale, self._veer = (
            source.gauss(mean, truth.odometry_drift) for mean in (1, 1, 0)
        )

    def roll(self, forward: float, turn: float, left: float = 0.0) -> None:
        turn = turn * self._turn_scale + (forward + left) * self._veer
        self.pose = advanced(self.pose, forward * self._scale, turn, left * self._scale)
