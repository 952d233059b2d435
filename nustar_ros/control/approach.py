"""Driving exactly to the end of a straight course, as into a dock. It goes by where the robot would come to rest."""

import math
from dataclasses import replace

from nustar_ros.control.command import Command
from nustar_ros.control.contact import Contact
from nustar_ros.control.local_route import LocalRoute
from nustar_ros.geometry.footprint import enclosing_radius
from nustar_ros.geometry.poses import relative, wrapped
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Response, Robot
from nustar_ros.robot.response import damping_of, plausible_dynamics, reaction_time, sideways_response
from nustar_ros.sensing.pose.tracking import Estimate

_TOUCH_SPEED = 0.03  # m/s, where the robot may meet the dock
_CREEP = 0.008  # m/s, at the very end
_THERE = 0.0015  # m
# Closing in more briskly saves a few tenths of a second, but a base that is later than its profile then hits the dock.
_CLOSING_TIME = 0.35  # s, in which it means to cover what is left,
_CLOSING_SHARE = 1.2  # with so many reaction times more.
_CALM = 0.95  # The damping that the commands give a platform that swings
_CONVERGENCE = 2.6  # The offset from the axis shrinks with this power of the distance to go,
_STRAIGHTENING = 0.04  # m, until this is left, from where the heading counts more and more.
_STEEPEST = 1.0  # rad to the axis
_TURNING_TIME = 0.1  # s, in which it means to have its heading, besides the time that it takes to answer
_MISALIGNED = 0.45  # rad off its heading, from where it only turns. It slows from half of that.
_LEAST_PACE = 0.4  # Of its speed, for a robot that only turns as it drives
_TRUST = (
    0.7  # The share of the measured speed in where it would rest. More makes a platform that balances surge.
)
_SIDEWAYS_SHARE = 0.6  # Of the speed
_LINING_UP = 2.0  # A robot that slides onto the axis stays back by so many times what it is still off it.
_LOOK = 0.05  # s, over which the change of the wanted heading is taken


class _Axis:
    """What the commands alone make of the speed or the rate of turn, but for the delay."""

    def __init__(self, response: Response, value: float) -> None:
        self.value, self._change, self._response = value, 0.0, response
        self._damping = damping_of(response)
        self._swing_time = max(response.lag_s / (2 * self._damping), 0.1) if response.overshoot else 0.0

    @property
    def swings(self) -> bool:
        return bool(self._swing_time)

    @property
    def pending(self) -> float:
        """How far [m or rad] it would still go, if it were now asked to stop by `command`."""
        lag = 2 * _CALM * self._swing_time or self._response.lag_s
        return (self._response.delay_s + lag) * self.value + self._swing_time**2 * self._change

    def command(self, wanted: float) -> float:
        """The command that leads to the `wanted` value without a swing. A wrong model can't make it surge."""
        calming = 2 * (_CALM - self._damping) * self._swing_time * self._change
        return (wanted - calming) / self._response.gain

    def note(self, command: float, dt: float) -> None:
        response, swing = self._response, self._swing_time
        shortfall = response.gain * command * (abs(command) >= response.dead_band) - self.value
        if swing:
            self._change += dt * (shortfall / swing - 2 * self._damping * self._change) / swing
            self.value += dt * self._change
        else:
            self.value += shortfall * (1 - math.exp(-dt / max(response.lag_s, 1e-6)))


class Approach:
    """Its commands are wishes, which still have to pass the rule.

    Attributes:
        slides: Whether it gets onto the axis by moving sideways, with the dock's heading, and not by steering. It
            leaves a dock straight.
    """

    def __init__(self, robot: Robot, state: Estimate, sent: Command, slides: bool = False) -> None:
        self._drive, self._wanted, self.slides = kinematics_of(robot), sent, slides
        self._lever = enclosing_radius(robot.footprint) if robot.footprint else 0.0
        believed, slower, _ = plausible_dynamics(robot)
        # One that has not been measured, and may balance, is taken to swing.
        speed = slower.speed if slower.speed.overshoot > believed.speed.overshoot else believed.speed
        self._speed, self._turn = _Axis(speed, state.speed), _Axis(believed.turn, state.turn_rate)
        self._side = _Axis(replace(sideways_response(believed), overshoot=0.0), state.sideways)

    def command(
        self, course: LocalRoute, contact: Contact, free: float, state: Estimate, sent: Command, dt: float
    ) -> Command:
        """The next command, `dt` [s] after the one that was `sent`. The way is `free` for so far [m]."""
        self._speed.note(sent.speed, dt)
        self._turn.note(sent.turn_rate, dt)
        self._side.note(sent.sideways, dt)
        direction = math.copysign(1, course.speed[0])
        end = course.x[-1], course.y[-1], course.yaw[-1] + math.pi * (direction < 0)
        x, left, yaw = relative(end, state.pose)
        heading = wrapped(yaw + math.pi * (direction < 0))
        self.slides &= (direction < 0) == contact.backwards
        slides = self.slides and -x > _STRAIGHTENING
        aside = -direction * left - self._side.pending if slides else 0.0
        turn_rate, error = self._steering(-x, 0.0 if slides else left, heading, direction * state.speed)
        alignment = min(
            max(2 - 2 * abs(error) / _MISALIGNED, _LEAST_PACE * bool(self._drive.turning_radius)), 1
        )
        surplus = _TRUST * self._drive.reaction_time * (state.speed - self._speed.value)
        to_go = min(-x - _LINING_UP * abs(aside), free) - direction * (self._speed.pending + surplus)
        sideways = self._sideways(aside, _SIDEWAYS_SHARE * abs(course.speed[0]), sent, dt)
        top = math.sqrt(max(course.speed[0] ** 2 - sideways**2, 0.0))
        speed = direction * alignment * min(self._pace(to_go, contact.doubt), top)
        turn_rate = min(max(turn_rate, -contact.turn_rate), contact.turn_rate) if free > 0 else 0.0
        self._wanted = self._limited(
            self._speed.command(speed), self._turn.command(turn_rate), sent, dt
        )._replace(sideways=sideways)
        return self._wanted

    def _sideways(self, to_go: float, most: float, sent: Command, dt: float) -> float:
        """The command that takes the robot so far [m] to its left, at no more than `most` [m/s]."""
        drive = self._drive.sliding
        speed = min(abs(to_go) / (_CLOSING_TIME + _CLOSING_SHARE * drive.reaction_time), most) * (
            abs(to_go) > _THERE
        )
        wanted = math.copysign(min(self._side.command(speed), self._drive.sideways_speed), to_go)
        last = min(sent.sideways, self._wanted.sideways, key=abs)
        return _towards(last, wanted, dt * min(drive.acceleration, drive.deceleration))

    def _pace(self, to_go: float, doubt: float) -> float:
        time = _CLOSING_TIME + _CLOSING_SHARE * self._drive.reaction_time
        if to_go < _THERE:
            # One that swings is still under way, and can be made to stop shorter.
            return max(min(to_go + _THERE, 0.0) / time, -_TOUCH_SPEED) if self._speed.swings else 0.0
        braking = math.sqrt(self._drive.deceleration * to_go)
        return min(_CREEP + to_go / time, _TOUCH_SPEED + max(to_go - doubt, 0.0) / time, braking)

    def _steering(self, ahead: float, left: float, heading: float, speed: float) -> tuple[float, float]:
        """The rate of turn [rad/s], and the error [rad] that the heading will have once the robot has answered."""
        late = reaction_time(self._drive.dynamics.turn)
        now, then = (
            self._heading_for(
                ahead - speed * time * math.cos(heading), left + speed * time * math.sin(heading)
            )
            for time in (late, late + _LOOK)
        )
        error = wrapped(now - heading - self._turn.pending)
        most = math.sqrt(self._drive.turn_acceleration * abs(error))
        return (then - now) / _LOOK + min(max(error / (_TURNING_TIME + late), -most), most), error

    def _heading_for(self, ahead: float, left: float) -> float:
        """The heading [rad] onto the axis, for a robot that has `ahead` [m] to go and is `left` [m] of it."""
        ahead = max(ahead, 0.0)
        slope = _CONVERGENCE * left * ahead / (ahead**2 + _STRAIGHTENING**2)
        # No corner may swing into the dock.
        most = min(_STEEPEST, ahead / self._lever) if self._lever else _STEEPEST
        return -min(max(math.atan(slope), -most), most)

    def _limited(self, speed: float, turn_rate: float, sent: Command, dt: float) -> Command:
        """The ramps go on from what was sent, unless that was raised over a dead band."""
        drive = self._drive
        last, last_turn = (min(pair, key=abs) for pair in zip(sent[:2], self._wanted[:2], strict=True))
        most = dt * (drive.acceleration if abs(speed) > abs(last) else drive.deceleration)
        speed = _towards(last, min(max(speed, -drive.speed), drive.speed), most)
        most = min(drive.turn_rate, abs(speed) / drive.turning_radius if drive.turning_radius else math.inf)
        turn_rate = _towards(last_turn, turn_rate, dt * drive.turn_acceleration)
        return Command(speed, min(max(turn_rate, -most), most))


def _towards(value: float, wanted: float, most: float) -> float:
    return min(max(wanted, value - most), value + most)
