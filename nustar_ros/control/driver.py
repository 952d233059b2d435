"""One step of driving: choose the best way along the route, work free if there is none, and keep the rule."""

import math
from typing import NamedTuple

import numpy as np

from nustar_ros.control._rollout import Points
from nustar_ros.control.candidates import Way, best_way
from nustar_ros.control.command import PERIOD, ZERO, Command
from nustar_ros.control.escape import EscapeSearch
from nustar_ros.control.giving_way import WIDEST, GivingWay
from nustar_ros.control.local_route import LocalRoute
from nustar_ros.control.manoeuvre import Manoeuvre
from nustar_ros.control.rule import rollouts_for, safe_command, safe_stop
from nustar_ros.errors import Cause, Problem
from nustar_ros.geometry.poses import Pose
from nustar_ros.models.pace import USUAL_PRICE
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.response import dynamics_of, reaction_time
from nustar_ros.sensing.pose.tracking import Estimate
from nustar_ros.sensing.surroundings import Surroundings

_NO_POINTS = Points(np.empty((0, 2)))
_TOO_FAR = Problem(Cause.NO_PROGRESS, "the route is too far from the robot")
_IN_THE_WAY = Problem(Cause.IN_THE_WAY, "something is in the way")
_WORKING_FREE = Problem(Cause.MANOEUVRING, "it is working its way free")
_GIVING_WAY = Problem(Cause.GIVING_WAY, "it is giving way")
_MAX_DISTANCE = 1.0
_MANOEUVRE_RADII = 6
# The robot stops this far [m] short of what blocks it, which leaves it room to manoeuvre. It is there
# this near [m] to that place.
_STAND_OFF, _THERE = 0.15, 0.1
# Candidates are rolled out at least this far [m], but not over the route's last centimetres, which take long.
_LEAST_HORIZON, _AT_END = 0.8, 0.025
# Slower than this [m/s, rad/s], the robot stands.
_STANDING, _NOT_TURNING = 0.05, 0.1
# Slower than this [m/s] and nearer than this [m] to where it has to stop, it is waiting.
_SLOW, _NEAR = 0.12, 0.25
# Setting off with more than this risk, it first looks for a manoeuvre. It looks again after this long [s].
_RISKY, _SEARCH_PAUSE = 0.02, 3.0
# Setting off is the first bit [m] of the way, for a robot that faces this far [rad] off it.
_FIRST_BIT, _OFF_COURSE = 0.1, 0.4


class _Ahead(NamedTuple):
    """Distances [m] along the route: of the robot, of its horizon, and of the route's end."""

    along: float
    until: float
    end: float


class Driver:
    """Makes the commands while nothing is in doubt.

    Attributes:
        hold: Why the robot is not following its route, if it is not.
        reaction_time: How long [s] the robot in effect keeps its speed.
        price: The risk that the time for a metre at top speed is worth, as the route was planned.
        side: 1 if it passes what comes at it by keeping to the left, and -1 for the right.
    """

    def __init__(self, robot: Robot, surroundings: Surroundings, earlier: "Driver | None" = None) -> None:
        self.robot = robot
        self.hold: Problem | None = None
        self.reaction_time = reaction_time(dynamics_of(robot).speed)
        self.price: float = earlier.price if earlier else USUAL_PRICE
        self._limits, self._surroundings = kinematics_of(robot), surroundings
        self._rollouts = rollouts_for(robot)
        if earlier:
            self._rollouts.take_over(earlier._rollouts)
        self._mapped = np.empty((0, 2)), _NO_POINTS
        self._steps, self.side, self._may_back = 0, -1.0, False
        self.halt(0.0)

    def halt(self, dt: float) -> Command:
        """Note that the robot is told to stop, and drop what was planned."""
        self._offset = self._paused = 0.0
        self._stopped = False
        self._search: EscapeSearch | None = None
        self._escape: Manoeuvre | None = None
        self._giving, self._rollouts.swerve_speed = GivingWay(self.reaction_time), math.nan
        self._rollouts.allow_ripple()
        return self._sent(ZERO, dt) if dt else ZERO

    def drive(
        self, route: LocalRoute, state: Estimate, reckoned: Pose | None, dt: float, now: float
    ) -> Command:
        """The next command. `reckoned` is the robot's pose by its odometry, if it has any.

        With an empty route it brakes by a ramp, as it does if the route is too far away.
        """
        self._steps, self._paused = self._steps + 1, self._paused - dt
        horizon = self._horizon(abs(state.speed))
        movers = self._surroundings.moving(state.pose, now)
        among = bool(movers or self._giving.way)
        self._may_back = among and self._limits.reverse and self._surroundings.sees_behind()
        sight = max(horizon, self._limits.speed * self._giving.duration) if among else horizon
        self._look(route, state, reckoned is not None, sight, now)
        line = route or LocalRoute([state.x], [state.y], [state.yaw], [0.0])
        along, away, length = self._rollouts.take_route(line.x, line.y, line.yaw, line.speed)
        movers.sort(key=lambda mover: abs(mover.points[0] - complex(state.x, state.y)))
        self._giving.side = self.side * self._rollouts.meet(movers, self.side)
        if not route or (away > _MAX_DISTANCE + WIDEST * bool(self._giving.way) and not self._escape):
            self.hold = _TOO_FAR if route else None
            self.halt(0.0)
            return self._sent(safe_stop(self._rollouts, dt), dt)
        ahead = _Ahead(along, min(along + horizon, length - _AT_END), length - _AT_END)
        if self._escape and self._escape.parts and not self._is_free(state, ahead):
            self.hold, self._paused, self._stopped = _WORKING_FREE, 0.0, False
            return self._sent(
                self._escape.command(self._rollouts, state, reckoned, _is_standing(state), dt), dt
            )
        self._escape = None
        return self._sent(self._follow(state, reckoned, ahead, away, dt), dt)

    def _follow(
        self, state: Estimate, reckoned: Pose | None, ahead: _Ahead, away: float, dt: float
    ) -> Command:
        rollouts, slow = self._rollouts, abs(state.speed) < _SLOW
        if way := self._way_among_movers(state, ahead, away):
            self.hold, self._offset, self._search = _GIVING_WAY, 0.0, None
            stop_at = way.reached - _STAND_OFF if way.blocked else math.inf
            wanted = Command(*rollouts.command(way.offset, way.speed, stop_at, dt))
            return safe_command(rollouts, wanted, way.offset, dt)
        way = best_way(rollouts, self._offset, self._limits.speed, ahead.until, ahead.end, self._steps)
        self._offset, stop_at = way.offset, way.reached - _STAND_OFF if way.blocked else math.inf
        held = stop_at < ahead.along + _NEAR
        # Where a rollout is blocked varies by a few centimetres, which must not set a standing robot off again.
        stuck = stop_at < ahead.along + _THERE or (held and self._stopped)
        self._stopped = stuck and slow
        stop_at = -math.inf if self._stopped else stop_at
        if self._search or (slow and self._paused <= 0):
            start = way if stuck else self._setting_off(state, ahead)
            if stuck or start.risk > _RISKY:
                self._look_for_escape(
                    state, reckoned, start, ahead if stuck else ahead._replace(until=start.reached)
                )
                stop_at = -math.inf
            else:
                self._search = None
        wanted = Command(*rollouts.command(way.offset, way.speed, stop_at, dt))
        command = safe_command(rollouts, wanted, way.offset, dt)
        refused = command == ZERO and wanted != ZERO
        self.hold = _IN_THE_WAY if (held or refused) and slow and not self._escape else None
        return command

    def _way_among_movers(self, state: Estimate, ahead: _Ahead, away: float) -> Way | None:
        """None where the route will do, and where something that stands has stopped the robot."""
        rollouts, way, slow = self._rollouts, None, abs(state.speed) < _SLOW
        if (rollouts.movers or self._giving.way) and ahead.end > 0 and (top := rollouts.fastest()):
            way = self._giving.choose(rollouts, state, top, away, _STAND_OFF, self._may_back)
        if way and way.blocked and slow and way.reached - _STAND_OFF < ahead.along + _THERE:
            way = None
        self._giving.way, rollouts.swerve_speed = way, way.speed if way else math.nan
        rollouts.swerve_heading = self._giving.heading
        return way

    def _setting_off(self, state: Estimate, ahead: _Ahead) -> Way:
        """The first bit of the way, with the risk of turning on the spot for it. A disc turns at no risk."""
        offset, top = self._offset, self._limits.speed
        first_bit = _FIRST_BIT + 2 * abs(state.speed) * self.reaction_time
        way = Way(offset, top, *self._rollouts.follow(offset, top, min(ahead.along + first_bit, ahead.until)))
        pivots = abs(self._rollouts.heading_error()) > _OFF_COURSE
        return way if self.robot.footprint and pivots else way._replace(risk=0.0)

    def _is_free(self, state: Estimate, ahead: _Ahead) -> bool:
        """Whether the rest of a manoeuvre is needless."""
        start = self._setting_off(state, ahead)
        if start.blocked or start.risk > _RISKY / 4:
            return False
        _, blocked, _, _ = self._rollouts.follow(0.0, start.speed, ahead.until)
        return not blocked

    def _horizon(self, speed: float) -> float:
        """How far ahead [m] something that blocks the way has to be known, for the robot to ease up to it."""
        speed = min(speed + 0.3, max(speed, self._limits.speed))
        easing = speed * (0.4 + 2.7 * self.reaction_time)
        return max(_LEAST_HORIZON, max(easing, self._limits.stopping_distance(speed)) + 2 * _STAND_OFF)

    def _look(self, route: LocalRoute, state: Estimate, measured: bool, horizon: float, now: float) -> None:
        surroundings, pose, radius = self._surroundings, state.pose, self.robot.require_radius()
        manoeuvring = self._search is not None or bool(self._escape)
        reach = horizon + radius + 0.5
        if manoeuvring:
            reach += _MANOEUVRE_RADII * max(radius, 0.2)
        mapped, sensed = surroundings.mapped(pose, reach), surroundings.sensed(pose, reach, now)
        if mapped is not self._mapped[0]:
            self._mapped = mapped, Points(mapped)
        # A robot that is to back, but still rolls forwards, is not stopped short for what it can't see ahead.
        backs = sum(route.speed[:1]) < 0 and state.speed < _STANDING
        backing = self._limits.reverse and (manoeuvring or self._may_back or backs)
        unseen = Points(surroundings.unseen(pose, reach, now)) if backing else _NO_POINTS
        self._rollouts.begin(
            state, measured, Points(sensed) if len(sensed) else _NO_POINTS, self._mapped[1], unseen
        )

    def _look_for_escape(self, state: Estimate, reckoned: Pose | None, direct: Way, ahead: _Ahead) -> None:
        """Once the robot stands, search a little more in each step."""
        if self._search is None:
            # The next step looks further round the robot, and behind it.
            self._rollouts.allow_ripple()
            self._search = EscapeSearch(self.robot, self._steps)
        elif _is_standing(state):
            self._search.try_more(self._rollouts, direct, ahead.along, ahead.until)
        if self._search.finished:
            if parts := self._search.routes(state.pose):
                self._escape = Manoeuvre(parts, state.pose, reckoned)
            self._search, self._paused = None, _SEARCH_PAUSE

    def _sent(self, command: Command, dt: float) -> Command:
        return Command(*self._rollouts.sent(command.speed, command.turn_rate, round(dt / PERIOD)))


def _is_standing(state: Estimate) -> bool:
    return abs(state.speed) < _STANDING and abs(state.turn_rate) < _NOT_TURNING
