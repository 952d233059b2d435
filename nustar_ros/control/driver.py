"""One step of driving: choose the best way along the route, work free if there is none, and keep the rule."""

import math
from typing import NamedTuple

import numpy as np

from nustar_ros.control._rollout import Points
from nustar_ros.control.approach import Approach
from nustar_ros.control.assisting import assisted
from nustar_ros.control.candidates import Rollout, best_rollout
from nustar_ros.control.command import PERIOD, ZERO, Command
from nustar_ros.control.contact import Contact
from nustar_ros.control.dead_band import DeadBand
from nustar_ros.control.escape import EscapeSearch
from nustar_ros.control.giving_way import WIDEST, GivingWay
from nustar_ros.control.local_route import AT_END, LocalRoute
from nustar_ros.control.manoeuvre import Manoeuvre
from nustar_ros.control.rule import is_safe, rollouts_for, safe_command, safe_stop
from nustar_ros.control.shadowing import Verdict, nearest_cause, way_ahead
from nustar_ros.errors import Cause, Problem
from nustar_ros.geometry.poses import Pose
from nustar_ros.models.pace import USUAL_PRICE
from nustar_ros.robot.kinematics import STANDING, is_standing, kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.response import sideways_response
from nustar_ros.sensing.hidden import NOBODY
from nustar_ros.sensing.pose.tracking import Estimate
from nustar_ros.sensing.surroundings import Surroundings

_NO_POINTS = Points(np.empty((0, 2)))
_TOO_FAR = Problem(Cause.NO_PROGRESS, "the route is too far from the robot")
_IN_THE_WAY = Problem(Cause.IN_THE_WAY, "something is in the way")
_WORKING_FREE = Problem(Cause.MANOEUVRING, "it is working its way free")
_GIVING_WAY = Problem(Cause.GIVING_WAY, "it is giving way")
_BASE_HELD = Problem(Cause.NO_PROGRESS, "the base does not move; a stop button or a joystick may hold it")
_WIDEST_DEAD_BAND = 0.2  # m/s, that is overcome unless it has been measured
_GENTLE = Command(0.15, 0.4, 0.15)
_MAX_DISTANCE = 1.0  # m from the route
_MANOEUVRE_RADII = 6  # How far a manoeuvre may lead
_STAND_OFF = 0.15  # m, that the robot stops short of what blocks it, which leaves it room to manoeuvre
_NEAR = 0.1  # m. It is where it has to stop this near to there, and sets off over this distance.
_LEAST_HORIZON = 0.8  # m
_SLOW = 0.12  # m/s, below which a robot that is blocked is waiting
_OFF_COURSE = 0.4  # rad, from which setting off is a turn on the spot


class _Ahead(NamedTuple):
    """Distances [m] along the route: of the robot, of its horizon, and of the route's end."""

    along: float
    until: float
    end: float


class Driver:
    """Makes the commands while nothing is in doubt.

    Attributes:
        hold: Why the robot is not following its route, if it is not.
        base_held: Whether the base is known to ignore its commands for now.
        contact: The dock that the route leads into or out of.
        reaction_time: How long [s] the robot in effect keeps its speed.
        price: The risk that the time for a metre at top speed is worth, as the route was planned.
        searched_at: Where it last looked for a manoeuvre. It does not look there again until this is None.
        side: 1 if it passes what comes at it by keeping to the left, and -1 for the right.
        hidden: Who may be about to step out, as `HiddenPeople` gives them.
    """

    def __init__(self, robot: Robot, surroundings: Surroundings, earlier: "Driver | None" = None) -> None:
        self.robot = robot
        self.hold: Problem | None = None
        self.contact: Contact | None = None
        self.base_held, self.hidden = False, NOBODY
        self.reaction_time = kinematics_of(robot).reaction_time
        self.price: float = earlier.price if earlier else USUAL_PRICE
        self._kinematics, self._surroundings = kinematics_of(robot), surroundings
        self._rollouts = rollouts_for(robot)
        if earlier:
            self._rollouts.take_over(earlier._rollouts)
        self._mapped = np.empty((0, 2)), _NO_POINTS
        self._steps, self.side, self._may_back = 0, -1.0, False
        self._last, self._periods = ZERO, 0.0
        self.searched_at: Pose | None = None
        self.halt(0.0)

    def halt(self, dt: float) -> Command:
        """Note that the robot is told to stop, and drop what was planned."""
        self._drop_plans()
        drive = self._kinematics
        self._bands = (
            DeadBand(drive.dynamics.speed, drive.speed, _WIDEST_DEAD_BAND),
            DeadBand(drive.dynamics.turn, drive.turn_rate),
            DeadBand(sideways_response(drive.dynamics), drive.sideways_speed, _WIDEST_DEAD_BAND),
        )
        self._rollouts.allow_ripple()
        return self._sent(ZERO, dt) if dt else ZERO

    def _drop_plans(self) -> None:
        self._offset, self.searched_at = 0.0, None
        self._stopped = self._clear = False
        self._search: EscapeSearch | None = None
        self._escape: Manoeuvre | None = None
        self._approach: Approach | None = None
        self._giving, self._rollouts.swerve_speed = GivingWay(self.reaction_time), math.nan

    def drive(
        self, route: LocalRoute, state: Estimate, reckoned: Pose | None, dt: float, now: float
    ) -> Command:
        """The next command. `reckoned` is the robot's pose by its odometry, if it has any.

        With an empty route it brakes by a ramp, as it does if the route is too far away.
        """
        self._steps += 1
        ahead, away = self._take_in(route, state, reckoned, now)
        if not route or (away > _MAX_DISTANCE + WIDEST * bool(self._giving.way) and not self._escape):
            self.hold = _TOO_FAR if route else None
            self.halt(0.0)
            return self._sent(safe_stop(self._rollouts, dt), dt)
        self._clear = False
        self._overcome_dead_bands(state, dt)
        if self.contact:
            command = self._dock(route, self.contact, state, ahead, dt)
        elif self._escape and self._escape.parts and not self._is_free(state, ahead):
            self.hold, self.searched_at, self._stopped = _WORKING_FREE, None, False
            command = self._escape.command(self._rollouts, state, reckoned, dt)
        else:
            self._escape = self._approach = None
            command = self._follow(state, reckoned, ahead, away, dt)
        return self._sent(self._gentle(command) if self.base_held else command, dt)

    def assist(
        self, wish: Command, route: LocalRoute, state: Estimate, reckoned: Pose | None, dt: float, now: float
    ) -> Command:
        """The next command towards a `wish` that leads along `route`, as far as the limits and the rule allow."""
        self._drop_plans()
        ahead, _ = self._take_in(route, state, reckoned, now)
        self._overcome_dead_bands(state, dt)
        reached, blocked, *_ = self._rollouts.follow(0.0, self._kinematics.speed, ahead.until)
        wanted = assisted(
            wish, route, self._rollouts, self.robot, reached - _STAND_OFF if blocked else math.inf, dt
        )
        command = safe_command(self._rollouts, wanted, math.nan, dt)
        self.hold = _IN_THE_WAY if command == ZERO != wish and state.ground_speed < _SLOW else None
        return self._sent(self._gentle(command) if self.base_held else command, dt)

    def cap_speed(self, most: float) -> None:
        """Keep to this [m/s] off the route too, as in a manoeuvre or while giving way."""
        self._rollouts.cap_speed(most)

    def is_endangered(self, route: LocalRoute, state: Estimate, reckoned: Pose | None, now: float) -> bool:
        """Whether the last command now breaks the rule, or the way that was clear is blocked. If so, drive at once."""
        if self._last == ZERO or self._escape:
            return False
        ahead, _ = self._take_in(route, state, reckoned, now)
        if not is_safe(
            self._rollouts, self._last, self._giving.way.offset if self._giving.way else self._offset
        ):
            return True
        return self._clear and self._rollouts.follow(self._offset, self._kinematics.speed, ahead.until)[1]

    def judge(self, state: Estimate, reckoned: Pose | None, dt: float, now: float) -> Verdict:
        """Whether the rule allows the robot's present motion, which something else has commanded."""
        state = state if self._kinematics.sideways_speed else state._replace(sideways=0.0)
        motion, reach = (
            Command(state.speed, state.turn_rate, state.sideways),
            self._horizon(state.ground_speed),
        )
        verdict = Verdict()
        if is_standing(state.ground_speed, state.turn_rate):
            self._rollouts.allow_ripple()
        else:
            ahead, _ = self._take_in(way_ahead(state, reach), state, reckoned, now)
            if not is_safe(self._rollouts, motion, 0.0):
                reached, blocked, *_ = self._rollouts.follow(0.0, _SLOW, ahead.until)
                action = "held" if blocked and reached < ahead.along + _STAND_OFF else "slowed"
                stop = self._kinematics.stopping_distance(state.ground_speed)
                verdict = Verdict(action, nearest_cause(self._surroundings, state, stop, now))
        self._sent(motion, dt)
        return verdict

    @property
    def _touch_price(self) -> float:
        """The time [s] that a touch is worth."""
        return 1 / (self.price * self._kinematics.speed)

    def _may_slide(self) -> bool:
        """Whether it is worth trying to move sideways where the route does not ask for it."""
        return bool(self._kinematics.sideways_speed) and self._surroundings.sees_beside()

    def _is_worth_a_stop(self, risk: float) -> bool:
        return risk * self._touch_price > self._kinematics.stop_time

    def _take_in(
        self, route: LocalRoute, state: Estimate, reckoned: Pose | None, now: float
    ) -> tuple[_Ahead, float]:
        """Hand the model all that is known. Returns what lies ahead, and the distance [m] from the route."""
        horizon = self._horizon(state.ground_speed)
        movers = self._surroundings.moving(state.pose, now)
        among = bool(movers or self._giving.way)
        self._may_back = among and self._kinematics.reverse and self._surroundings.sees_behind()
        self._rollouts.sidesteps = among and self._may_slide()
        sight = max(horizon, self._kinematics.speed * self._giving.duration) if among else horizon
        self._look(route, state, reckoned is not None, sight, now)
        line = route or LocalRoute([state.x], [state.y], [state.yaw], [0.0])
        along, away, length = self._rollouts.take_route(line.x, line.y, line.yaw, line.speed, line.slides)
        movers.sort(key=lambda mover: abs(mover.points[0] - complex(state.x, state.y)))
        self._giving.side = self.side * self._rollouts.meet(movers, self.hidden, self.side)
        return _Ahead(along, min(along + horizon, length - AT_END), length - AT_END), away

    def _follow(
        self, state: Estimate, reckoned: Pose | None, ahead: _Ahead, away: float, dt: float
    ) -> Command:
        rollouts, slow = self._rollouts, state.ground_speed < _SLOW
        if way := self._way_among_movers(state, ahead, away):
            self.hold, self._offset, self._search = _GIVING_WAY, 0.0, None
            stop_at = way.reached - _STAND_OFF if way.blocked else math.inf
            return safe_command(rollouts, self._wanted(way, stop_at, dt), way.offset, dt)
        way = best_rollout(rollouts, self._offset, self._kinematics.speed, ahead.until, ahead.end, self.price)
        self._clear = not way.blocked
        self._offset, stop_at = way.offset, way.reached - _STAND_OFF if way.blocked else math.inf
        held = stop_at < ahead.along + _STAND_OFF + _NEAR
        # Where a rollout is blocked varies by a few centimetres, which must not set a standing robot off again.
        stuck = stop_at < ahead.along + _NEAR or (held and self._stopped)
        self._stopped = stuck and slow
        stop_at = -math.inf if self._stopped else stop_at
        if self._search or (slow and self._is_elsewhere(state)):
            start = way if stuck else self._setting_off(state, ahead)
            if stuck or self._is_worth_a_stop(start.risk):
                self._look_for_escape(
                    state, reckoned, start, ahead if stuck else ahead._replace(until=start.reached)
                )
                stop_at = -math.inf
            else:
                self._search = None
        wanted = self._wanted(way, stop_at, dt)
        command = safe_command(rollouts, wanted, way.offset, dt)
        refused = command == ZERO and wanted != ZERO
        self.hold = _IN_THE_WAY if (held or refused) and slow and not self._escape else None
        return command

    def _dock(
        self, route: LocalRoute, contact: Contact, state: Estimate, ahead: _Ahead, dt: float
    ) -> Command:
        """It goes round nothing, and gives way only by stopping."""
        if not self._approach:
            self._drop_plans()
            self._approach = Approach(self.robot, state, self._last, self._may_slide())
        reached, blocked, *_ = self._rollouts.follow(0.0, math.inf, ahead.until + AT_END / 2)
        free = reached - ahead.along - _NEAR if blocked else math.inf
        wanted = self._approach.command(route, contact, free, state, self._last, dt)
        if self._approach.slides and (blocked or not is_safe(self._rollouts, wanted, math.nan)):
            # What is in the way may be only what no sensor has seen, so it steers from here on.
            self._approach.slides = False
        command = safe_command(self._rollouts, wanted, math.nan, dt)
        held = free < _NEAR or abs(command.speed) < abs(wanted.speed) / 2
        self.hold = _IN_THE_WAY if held and state.ground_speed < STANDING else None
        return command

    def _wanted(self, way: Rollout, stop_at: float, dt: float) -> Command:
        """The way's next command, at no more than a speed that is prudent among people."""
        command = Command(*self._rollouts.command(way.offset, way.speed, stop_at, dt))
        most = self._rollouts.prudent_speed(command.speed, command.sideways)
        if most < abs(way.speed):
            return Command(*self._rollouts.command(way.offset, math.copysign(most, way.speed), stop_at, dt))
        return command

    def _way_among_movers(self, state: Estimate, ahead: _Ahead, away: float) -> Rollout | None:
        """None where the route will do, and where something that stands has stopped the robot."""
        rollouts, way, slow = self._rollouts, None, state.ground_speed < _SLOW
        if (rollouts.movers or self._giving.way) and ahead.end > 0 and rollouts.fastest():
            way = self._giving.choose(rollouts, state, away, _STAND_OFF, self._may_back, self._touch_price)
        if way and way.blocked and slow and way.reached - _STAND_OFF < ahead.along + _NEAR:
            way = None
        self._giving.way, rollouts.swerve_speed = way, way.speed if way else math.nan
        rollouts.swerve_heading = self._giving.heading
        return way

    def _setting_off(self, state: Estimate, ahead: _Ahead) -> Rollout:
        """The first bit of the way, with the risk of turning on the spot for it. A disc turns at no risk."""
        offset, top = self._offset, self._kinematics.speed
        first_bit = _NEAR + 2 * state.ground_speed * self.reaction_time
        way = Rollout(
            offset, top, *self._rollouts.follow(offset, top, min(ahead.along + first_bit, ahead.until))
        )
        pivots = abs(self._rollouts.heading_error()) > _OFF_COURSE
        return way if self.robot.footprint and pivots else way._replace(risk=0.0)

    def _is_elsewhere(self, state: Estimate) -> bool:
        return not self.searched_at or math.dist(self.searched_at[:2], state.pose[:2]) > _STAND_OFF

    def _is_free(self, state: Estimate, ahead: _Ahead) -> bool:
        """Whether the rest of a manoeuvre is needless."""
        start = self._setting_off(state, ahead)
        if start.blocked or self._is_worth_a_stop(4 * start.risk):
            return False
        _, blocked, _, _ = self._rollouts.follow(0.0, start.speed, ahead.until)
        return not blocked

    def _horizon(self, speed: float) -> float:
        """How far ahead [m] something that blocks the way has to be known, for the robot to ease up to it."""
        speed = min(speed + 0.3, max(speed, self._kinematics.speed))
        easing = speed * (0.4 + 2.7 * self.reaction_time)
        return max(_LEAST_HORIZON, max(easing, self._kinematics.stopping_distance(speed)) + 2 * _STAND_OFF)

    def _look(self, route: LocalRoute, state: Estimate, measured: bool, horizon: float, now: float) -> None:
        surroundings, pose, radius = self._surroundings, state.pose, self.robot.require_radius()
        manoeuvring = self._search is not None or bool(self._escape)
        reach = horizon + radius + 0.5
        if manoeuvring:
            reach += _MANOEUVRE_RADII * max(radius, 0.2)
        mapped, sensed = surroundings.mapped(pose, reach), surroundings.sensed(pose, reach, now)
        if self.contact:
            mapped, sensed = self.contact.mapped(mapped, self.robot), self.contact.sensed(sensed, self.robot)
        if mapped is not self._mapped[0]:
            self._mapped = mapped, Points(mapped)
        unseen = self._unseen(route, state, reach, manoeuvring, now)
        self._rollouts.fits_map = surroundings.fits_map
        self._rollouts.begin(
            state, measured, Points(sensed) if len(sensed) else _NO_POINTS, self._mapped[1], unseen
        )

    def _unseen(
        self, route: LocalRoute, state: Estimate, reach: float, manoeuvring: bool, now: float
    ) -> Points:
        """The edge of what is known to be free, if the robot may move otherwise than it faces."""
        # A robot that is to back, but still rolls forwards, is not stopped short for what it can't see ahead.
        backs = sum(route.speed[:1]) < 0 and state.speed < STANDING
        backing = self._kinematics.reverse and (manoeuvring or self._may_back or backs)
        if self.contact:
            sideways = self._approach.slides if self._approach else self._may_slide()
        else:
            sideways = route.slides or self._rollouts.sidesteps or (manoeuvring and self._may_slide())
        if not backing and not sideways:
            return _NO_POINTS
        if sideways and not manoeuvring:
            # It will have seen more by the time that it gets further than it needs to stop.
            reach = min(reach, self._horizon(state.ground_speed) + self.robot.require_radius())
        edge = self._surroundings.unseen(state.pose, reach, now, sideways)
        return Points(self.contact.mapped(edge, self.robot) if self.contact else edge)

    def _look_for_escape(
        self, state: Estimate, reckoned: Pose | None, direct: Rollout, ahead: _Ahead
    ) -> None:
        """Once the robot stands, search a little more in each step."""
        if self._search is None:
            # The next step looks further round the robot, and behind it.
            self._rollouts.allow_ripple()
            self._search = EscapeSearch(self.robot, self._touch_price, self._steps, self._may_slide())
        elif is_standing(state.ground_speed, state.turn_rate):
            self._search.try_more(self._rollouts, direct, ahead.along, ahead.until)
        if self._search.finished:
            if parts := self._search.routes(state.pose):
                self._escape = Manoeuvre(parts, state.pose, reckoned)
            self._search, self.searched_at = None, state.pose

    def _overcome_dead_bands(self, state: Estimate, dt: float) -> None:
        motions = state.speed, state.turn_rate, state.sideways
        for band, command, motion in zip(self._bands, self._last, motions, strict=True):
            band.note(command, motion, dt)
        self._rollouts.raise_to(*(band.least for band in self._bands))

    def _gentle(self, command: Command) -> Command:
        """The same curve, so slowly that a base which is let go does not leap. It still has to get a base moving."""
        self.hold = self.hold or _BASE_HELD
        axes = zip(command, _GENTLE, self._bands, strict=True)
        excess = max(1.0, *(abs(part) / max(most, band.least) for part, most, band in axes))
        return Command(*(part / excess for part in command))

    def _sent(self, command: Command, dt: float) -> Command:
        """The model moves on by whole periods, so what is left over of a step counts in the next."""
        self._periods += dt / PERIOD
        whole = round(self._periods)
        self._periods -= whole
        self._last = Command(*self._rollouts.sent(*command, whole))
        return self._last
