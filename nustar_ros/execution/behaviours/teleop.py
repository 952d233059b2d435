"""Driving as an operator asks, as far as the rule allows."""

import math
from collections.abc import Callable

from nustar_ros.checks import in_range
from nustar_ros.control.command import ZERO, Command
from nustar_ros.control.local_route import STOP, LocalRoute
from nustar_ros.control.shadowing import way_ahead
from nustar_ros.errors import Problem
from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.execution.route_progress import course_length
from nustar_ros.robot.kinematics import Kinematics, is_standing
from nustar_ros.robot.profile import REVERSE_SHARE
from nustar_ros.sensing.pose.tracking import Estimate

LAPSE = 0.5  # s after which a wish that is not renewed counts as a stop

_LARGEST = 1e6  # m/s or rad/s


class Teleop(Behaviour):
    """The robot is only ever slowed. It never steers round anything, gives way or works free by itself.

    `clock` gives the time [s], by which a wish lapses even while the mission is paused.
    """

    def __init__(self, clock: Callable[[], float], allowance: float = 0.0) -> None:
        super().__init__(allowance)
        self._clock = clock
        self._asked, self._asked_at, self._released = ZERO, -math.inf, False

    def ask(self, command: Command) -> None:
        """Take the operator's wish. One that is not a number raises InputError, and stops the robot."""
        self._asked = ZERO
        self._asked = Command(*(in_range(part, "a velocity", -_LARGEST, _LARGEST) for part in command))
        self._asked_at = self._clock()

    def release(self) -> None:
        """Brake, and succeed."""
        self._released = True

    def route(
        self, state: Estimate, hold: Problem | None, dt: float, limits: Kinematics
    ) -> LocalRoute | Problem | None:
        lapsed = self._released or not 0 <= self._clock() - self._asked_at <= LAPSE
        self.wish = ZERO if lapsed else _within(limits, self._asked)
        # An operator may stand for as long as they like.
        self._stalled = 0.0
        if self.wish == ZERO and is_standing(state.ground_speed, state.turn_rate):
            return None if self._released else STOP
        return way_ahead(Estimate(*state.pose, *self.wish), course_length(limits))


def _within(limits: Kinematics, wish: Command) -> Command:
    """Without what the drive can't do, and then the same curve no faster than it may go."""
    speed, turn_rate, sideways = wish
    speed, sideways = (speed if limits.reverse else max(speed, 0.0)), sideways * bool(limits.sideways_speed)
    if limits.turning_radius:
        turn_rate = math.copysign(min(abs(turn_rate), abs(speed) / limits.turning_radius), turn_rate)
    excess = max(
        1.0,
        math.hypot(speed, sideways) / (limits.speed * (REVERSE_SHARE if speed < 0 else 1)),
        abs(turn_rate) / limits.turn_rate,
        abs(sideways) / (limits.sideways_speed or math.inf),
    )
    return Command(speed / excess, turn_rate / excess, sideways / excess)
