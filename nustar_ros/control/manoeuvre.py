"""Driving the short manoeuvre by which a robot works free, under the same rule as everything else."""

import math

from nustar_ros.control._rollout import Rollouts
from nustar_ros.control.command import Command
from nustar_ros.control.local_route import AT_END, LocalRoute
from nustar_ros.control.rule import safe_command
from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.robot.kinematics import STANDING, is_standing
from nustar_ros.robot.risk import MAPPED_GAP
from nustar_ros.sensing.pose.tracking import Estimate

_TURNED = 0.04  # rad, within which a turn is done
_GIVE_UP_AFTER = 2.5  # s without motion
_TRUST = 0.3  # m + rad of motion, over which the localiser corrects the odometry


class Manoeuvre:
    """It steers by odometry, which the localiser corrects only as the robot moves.

    Beside a wall, a body that answered the localiser's noise would swing its corners into it.

    Attributes:
        parts: What is left to drive. Each ends at rest.
    """

    def __init__(self, parts: list[LocalRoute], pose: Pose, reckoned: Pose | None) -> None:
        self.parts, self._steady, self._reckoned, self._still_for = parts, pose, reckoned, 0.0
        self._first_gap = math.nan

    def command(self, rollouts: Rollouts, state: Estimate, reckoned: Pose | None, dt: float) -> Command:
        """The next command. `reckoned` is the robot's pose by its odometry, if it has any."""
        self._follow(state.pose, reckoned)
        if math.isnan(self._first_gap):
            self._first_gap = rollouts.gap
        part = self.parts[0].placed(compose(state.pose, relative(self._steady, (0.0, 0.0, 0.0))))
        along, _, length = rollouts.take_route(part.x, part.y, part.yaw, part.speed, part.slides)
        done = length - along < AT_END if length else abs(rollouts.heading_error()) < _TURNED
        wanted = Command(*rollouts.command(0.0, math.inf, -math.inf if done else math.inf, dt))
        self._still_for = (
            self._still_for + dt if state.ground_speed + abs(state.turn_rate) < STANDING / 2 else 0.0
        )
        # The manoeuvre was chosen for a place with more room than slipping may have left.
        slipped = rollouts.gap < min(MAPPED_GAP / 2, self._first_gap - MAPPED_GAP / 2)
        if done and is_standing(state.ground_speed, state.turn_rate):
            self.parts, self._still_for = self.parts[1:], 0.0
        elif self._still_for > _GIVE_UP_AFTER or slipped:
            self.parts = []
        return safe_command(rollouts, wanted, 0.0, dt)

    def _follow(self, pose: Pose, reckoned: Pose | None) -> None:
        if reckoned and self._reckoned:
            step = relative(self._reckoned, reckoned)
            expected, share = compose(self._steady, step), min(math.hypot(*step) / _TRUST, 1.0)
            x, y, yaw = relative(expected, pose)
            pose = compose(expected, (share * x, share * y, share * yaw))
        self._steady, self._reckoned = pose, reckoned
