"""What every behaviour shares: it hands the controller a route, and ends when it is done or held up."""

import math
from abc import ABC, abstractmethod

from nustar_ros.control.command import Command
from nustar_ros.control.contact import Contact
from nustar_ros.control.local_route import LocalRoute
from nustar_ros.errors import Cause, Problem
from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.robot.kinematics import Kinematics
from nustar_ros.sensing.pose.tracking import Estimate

# This much motion [m, rad] is progress.
_MOVED, _TURNED = 0.05, 0.2


class Behaviour(ABC):
    """It never commands the base itself, so the controller's rule holds for it as for any route.

    Attributes:
        allowance: How long [s] it may take; 0 is no limit.
        moved: The robot's pose in the frame of where it began, by odometry if there is any. Its yaw does not wrap.
        doing: Words for the status.
        contact: The dock that its route leads into or out of.
        wish: An operator's command, if the route is only where that leads.
    """

    def __init__(self, allowance: float = 0.0) -> None:
        self.allowance = allowance
        self.moved: Pose = (0.0, 0.0, 0.0)
        self.elapsed, self.doing = 0.0, ""
        self.contact: Contact | None = None
        self.wish: Command | None = None
        self._last: tuple[Pose, Pose | None] | None = None
        self._mark, self._stalled = self.moved, 0.0

    def take_over(self, earlier: "Behaviour") -> None:
        """A behaviour tree renews its path every second, which must not hide that the robot is stuck."""
        if type(earlier) is type(self):
            self._mark, self._stalled = relative(earlier.moved, earlier._mark), earlier._stalled

    def step(
        self,
        state: Estimate,
        reckoned: Pose | None,
        hold: Problem | None,
        dt: float,
        limits: Kinematics,
        timeout: float,
    ) -> LocalRoute | Problem | None:
        """The route to drive now, why it has failed, or None once it is done.

        `reckoned` is the pose by odometry, and `timeout` how long [s] the robot may make no progress.
        """
        self._note(state.pose, reckoned, dt)
        route = self.route(state, hold, dt, limits)
        if not isinstance(route, LocalRoute):
            return route
        if 0 < self.allowance < self.elapsed:
            return Problem(Cause.TIMEOUT, f"it has taken longer than the {self.allowance:g} s allowed")
        if self._stalled > timeout:
            reason = hold.reason if hold else "the robot is blocked, stuck or not obeying"
            return Problem(Cause.NO_PROGRESS, f"no progress for {self._stalled:.0f} s; {reason}")
        return route

    @abstractmethod
    def route(
        self, state: Estimate, hold: Problem | None, dt: float, limits: Kinematics
    ) -> LocalRoute | Problem | None:
        """As `step`, whatever the time."""

    def _note(self, pose: Pose, reckoned: Pose | None, dt: float) -> None:
        if self._last:
            before, then = self._last
            step = relative(then, reckoned) if then and reckoned else relative(before, pose)
            self.moved, self.elapsed = compose(self.moved, step), self.elapsed + dt
            self._stalled += dt
        self._last = pose, reckoned
        x, y, turn = relative(self._mark, self.moved)
        if math.hypot(x, y) > _MOVED or abs(turn) > _TURNED:
            self._mark, self._stalled = self.moved, 0.0
