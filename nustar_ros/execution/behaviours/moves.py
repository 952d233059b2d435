"""Turning on the spot and driving straight, by odometry. Where the way is blocked, they fail."""

import math
from abc import abstractmethod

import numpy as np

from nustar_ros.checks import in_range
from nustar_ros.control.local_route import STOP, LocalRoute
from nustar_ros.errors import Cause, Problem
from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.execution.route_progress import course_length
from nustar_ros.geometry.poses import compose, relative
from nustar_ros.robot.kinematics import Kinematics, is_standing
from nustar_ros.robot.profile import MAX_SPEED
from nustar_ros.routes.route import SPACING
from nustar_ros.sensing.pose.tracking import Estimate

MAX_TURN, MAX_DISTANCE = 1000.0, 1000.0

_THERE = 0.02  # m from its target, where a move ends once the robot stands
_FACING = 0.03  # rad, likewise
# A base that ignores small commands stops short. Within this many tolerances, this long [s] at rest will do.
_NEARLY, _SETTLED = 4, 0.7
# A heading that is at most this far [rad] ahead leaves no doubt which way round to turn.
_LEAD = 1.5
# The controller may hold the robot this long [s], as it does for a moment after the costmap is cleared.
_PATIENCE = 1.0


class _Move(Behaviour):
    def __init__(self, allowance: float) -> None:
        super().__init__(allowance)
        self._held = self._resting = 0.0
        self._arrived = False

    def route(
        self, state: Estimate, hold: Problem | None, dt: float, limits: Kinematics
    ) -> LocalRoute | Problem | None:
        if refusal := self._refusal(limits):
            return Problem(Cause.BAD_GOAL, refusal)
        left = self._tolerances_left()
        self._resting = self._resting + dt if self._has_stopped(state) and left < _NEARLY else 0.0
        self._arrived = self._arrived or left <= 1 or (self._resting > _SETTLED and not hold)
        if self._arrived:
            return None if is_standing(state.speed, state.turn_rate) else STOP
        self._held = self._held + dt if hold and hold.cause is not Cause.NO_POSE else 0.0
        # The controller is about to work its way round, which is not what was asked for.
        if hold and hold.cause is Cause.MANOEUVRING and self.elapsed > _PATIENCE / 2:
            return Problem(Cause.NO_PROGRESS, "something is in the way")
        if hold and self._held > _PATIENCE:
            return Problem(Cause.NO_PROGRESS, hold.reason)
        return self._rest(state, limits)

    @abstractmethod
    def _refusal(self, limits: Kinematics) -> str:
        """Why this robot can't do it, if it can't."""

    @abstractmethod
    def _tolerances_left(self) -> float:
        """What is left to do, in multiples of the tolerance."""

    @abstractmethod
    def _has_stopped(self, state: Estimate) -> bool:
        """Whether the robot is slower than it would be if it were still closing in."""

    @abstractmethod
    def _rest(self, state: Estimate, limits: Kinematics) -> LocalRoute:
        """The route for what is left."""


class Spin(_Move):
    """Turns by `angle` [rad], to the left if that is positive. It may be more than a whole turn."""

    def __init__(self, angle: float, allowance: float = 0.0) -> None:
        super().__init__(allowance)
        self._angle = in_range(angle, "the angle", -MAX_TURN, MAX_TURN)

    def _refusal(self, limits: Kinematics) -> str:
        return "" if limits.turn_on_spot else "this robot can't turn on the spot"

    def _tolerances_left(self) -> float:
        return (abs(self._angle) - math.copysign(1, self._angle) * self.moved[2]) / _FACING

    def _has_stopped(self, state: Estimate) -> bool:
        return abs(state.turn_rate) < 0.02

    def _rest(self, state: Estimate, limits: Kinematics) -> LocalRoute:
        lead = min(max(self._angle - self.moved[2], -_LEAD), _LEAD)
        return LocalRoute([state.x], [state.y], [state.yaw + lead], [0.0])


class Straight(_Move):
    """Drives `distance` [m] along the robot's heading, backwards if that is negative, at up to `speed` [m/s]."""

    def __init__(self, distance: float, speed: float, allowance: float = 0.0) -> None:
        super().__init__(allowance)
        self._length = abs(in_range(distance, "the distance", -MAX_DISTANCE, MAX_DISTANCE))
        self._direction = math.copysign(1, distance)
        self._speed = in_range(abs(speed), "the speed", 0.005, MAX_SPEED)

    def _refusal(self, limits: Kinematics) -> str:
        return "" if limits.reverse or self._direction > 0 else "this robot may not drive backwards"

    def _tolerances_left(self) -> float:
        return (self._length - self._direction * self.moved[0]) / _THERE

    def _has_stopped(self, state: Estimate) -> bool:
        return abs(state.speed) < min(self._speed / 4, 0.01) and self.elapsed > 3 * _SETTLED

    def _rest(self, state: Estimate, limits: Kinematics) -> LocalRoute:
        along = self._direction * self.moved[0]
        end = min(self._length, along + course_length(limits))
        count = math.ceil((end - along) / SPACING) + 3
        x = self._direction * np.linspace(along - 2 * SPACING, end, count)
        speeds = [self._direction * self._speed] * (count - 1) + [0.0]
        line = LocalRoute(x.tolist(), [0.0] * count, [0.0] * count, speeds)
        return line.placed(compose(state.pose, relative(self.moved, (0.0, 0.0, 0.0))))
