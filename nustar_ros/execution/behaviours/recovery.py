"""What a robot tries when something has stood in its way for a while."""

import math

from nustar_ros.control.local_route import LocalRoute
from nustar_ros.errors import Cause, Problem
from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.execution.behaviours.moves import Spin, Straight
from nustar_ros.geometry.poses import Pose
from nustar_ros.robot.kinematics import Kinematics
from nustar_ros.sensing.pose.tracking import Estimate

# Most people have moved on within this time [s].
_WAIT = 6.0
# It backs off this far [m] at this speed [m/s], and looks this far [rad] to each side, each within this time [s].
_BACK, _SPEED, _GLANCE, _ALLOWANCE = 0.25, 0.2, 0.8, 4.0
# It tries again only this far [m] from where it last did.
_ELSEWHERE = 1.0


class Recovery:
    """Backs off, and looks to the left and to the right. What the robot can't do, or has no room for, is left out.

    An obstacle is remembered until a sensor sees its place again. One that has gone may have been too near for
    the sensor, or beside its view. Forgetting it unseen would be a gamble.

    Attributes:
        hold: Why the mission is held up, while the robot recovers.
    """

    def __init__(self) -> None:
        self.hold: Problem | None = None
        self._moves: list[Behaviour] = []
        self._blocked = 0.0
        self._tried_at = (math.inf, math.inf)

    def step(
        self, state: Estimate, reckoned: Pose | None, hold: Problem | None, dt: float, limits: Kinematics
    ) -> LocalRoute | None:
        """The route to drive in place of the mission's, if any."""
        blocked = hold is not None and hold.cause is Cause.IN_THE_WAY
        self._blocked = self._blocked + dt if blocked else max(self._blocked - dt, 0.0)
        if hold and self._blocked > _WAIT and math.dist(self._tried_at, (state.x, state.y)) > _ELSEWHERE:
            self._tried_at = state.x, state.y
            self._moves = [Straight(-_BACK, _SPEED, _ALLOWANCE)]
            self._moves += [Spin(angle, _ALLOWANCE) for angle in (_GLANCE, -2 * _GLANCE)]
            self.hold = hold
        while self._moves:
            route = self._moves[0].step(state, reckoned, hold, dt, limits, math.inf)
            if isinstance(route, LocalRoute):
                return route
            self._moves.pop(0)
        self.hold = None
        return None
