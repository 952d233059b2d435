"""How the simulated robot answers a command: late, with lag and overshoot, and on wheels that slip."""

import math
import random
from collections import deque

from nustar_ros.robot.profile import Simulation

# The RMP's driver repeats the last command for this long [s].
MOTOR_TIMEOUT = 0.5


class Drift:
    """A standard normal value that wanders: its correlation falls to 1/e over one unit of `step`."""

    def __init__(self, source: random.Random) -> None:
        self._gauss = source.gauss
        self.value = self._gauss(0, 1)

    def step(self, units: float) -> float:
        kept = math.exp(-units)
        self.value = kept * self.value + self._gauss(0, math.sqrt(1 - kept * kept))
        return self.value


class _Commands:
    """One axis's commands, as the motors get them: late, scaled, bounded, and not at all if they are small."""

    def __init__(self, delay: float, dead_band: float, gain: float, saturation: float | None) -> None:
        self._delay, self._dead_band, self._gain = delay, dead_band, gain
        self._most = saturation or math.inf
        self._pending: deque[tuple[float, float]] = deque()
        self._latest = (-math.inf, 0.0)

    def add(self, value: float, now: float) -> None:
        wanted = self._gain * value * (abs(value) >= self._dead_band)
        self._pending.append((now + self._delay, max(-self._most, min(self._most, wanted))))

    def in_force(self, now: float, dt: float) -> float:
        while self._pending and self._pending[0][0] <= now + dt / 2:
            self._latest = self._pending.popleft()
        since, value = self._latest
        return value if now - since < MOTOR_TIMEOUT else 0.0


class Drivetrain:
    """The wheels' motion, and the ground's part in it.

    A balancing platform has to lean before it can speed up or brake, and makes up for the distance that it
    lost or gained meanwhile. So it overshoots a stop and rolls back. With `lean_time` and `catch_up` at 0,
    what is left is the first-order lag of an ordinary base.

    Attributes:
        speed, turn_rate, sideways: Of the wheels [m/s, rad/s, m/s], which is what odometry sees.
    """

    def __init__(self, truth: Simulation, source: random.Random, moves_sideways: bool = False) -> None:
        self.speed = self.turn_rate = self.sideways = 0.0
        self._truth = truth
        self._acceleration = self._behind = 0.0
        self._speeds = _Commands(truth.command_delay, truth.dead_band, truth.gain, truth.saturation)
        turn_delay = _given(truth.turn_delay, truth.command_delay)
        self._turns = _Commands(turn_delay, truth.turn_dead_band, truth.turn_gain, truth.turn_saturation)
        self._sideways = _Commands(
            _given(truth.sideways_delay, truth.command_delay),
            _given(truth.sideways_dead_band, truth.dead_band),
            _given(truth.sideways_gain, truth.gain * moves_sideways),
            truth.sideways_saturation or truth.saturation,
        )
        self._slips = Drift(source), Drift(source), Drift(source)

    def command(self, speed: float, turn_rate: float, sideways: float, now: float) -> None:
        """Queue a command, which takes effect after the robot's delay."""
        if not math.isfinite(speed + turn_rate + sideways):
            speed = turn_rate = sideways = 0.0
        self._speeds.add(speed, now)
        self._turns.add(turn_rate, now)
        self._sideways.add(sideways, now)

    def halt(self) -> None:
        """Stop dead, as against a wall."""
        self.speed = self.turn_rate = self.sideways = self._acceleration = self._behind = 0.0

    def step(self, now: float, dt: float, slipperiness: float) -> tuple[float, float, float]:
        """Move on from `now` by `dt` [s]. Returns the true motion: forward [m], turn [rad] and left [m]."""
        speed, turn_rate, sideways = (
            each.in_force(now, dt) for each in (self._speeds, self._turns, self._sideways)
        )
        self._follow(speed, turn_rate, sideways, dt)
        truth, (along, side, heading), units = self._truth, self._slips, dt / self._truth.slip_time
        grip = 1 + slipperiness * truth.slip * along.step(units)
        forward, left = self.speed * dt, self.sideways * dt
        rolled = math.copysign(math.hypot(forward, left), forward)
        turn = self.turn_rate * dt * grip + slipperiness * truth.turn_slip * rolled * heading.step(units)
        skid, across = slipperiness * truth.side_slip, side.step(units)
        return forward * grip - skid * left * across, turn, left * grip + skid * forward * across

    def _follow(self, speed: float, turn_rate: float, sideways: float, dt: float) -> None:
        truth = self._truth
        shortfall = speed - self.speed
        self._behind += (shortfall - self._behind / truth.catch_up_time) * dt
        wanted = shortfall * _share(dt, truth.response_time) / dt + truth.catch_up * self._behind
        wanted = max(-truth.acceleration, min(truth.acceleration, wanted))
        self._acceleration += (wanted - self._acceleration) * _share(dt, truth.lean_time)
        self.speed += self._acceleration * dt
        self.turn_rate += _change(
            turn_rate - self.turn_rate, truth.turn_response_time, truth.turn_acceleration, dt
        )
        lag = _given(truth.sideways_response_time, truth.response_time)
        self.sideways += _change(
            sideways - self.sideways, lag, truth.sideways_acceleration or truth.acceleration, dt
        )


def _given(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value


def _change(shortfall: float, lag: float, acceleration: float, dt: float) -> float:
    """What a first-order lag with a bounded acceleration makes up in `dt`."""
    return max(-acceleration * dt, min(acceleration * dt, shortfall * _share(dt, lag)))


def _share(dt: float, time_constant: float) -> float:
    """How much of the way to its input a first-order lag goes in `dt`."""
    return 1 - math.exp(-dt / time_constant) if time_constant else 1.0
