"""The controller: tries commands on a model of the robot, and stops the robot whenever it is in doubt."""

import math
from dataclasses import dataclass

from nustar_ros.checks import check_fields, in_range, ranged
from nustar_ros.control.command import PERIOD, Command
from nustar_ros.control.driver import Driver
from nustar_ros.control.local_route import STOP, LocalRoute
from nustar_ros.errors import Cause, Problem
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.pose.tracking import CLOCK_JITTER, Estimate, PoseTracker, TrackingSettings
from nustar_ros.sensing.surroundings import Surroundings

# Zeros go out for this long [s] after a stop, in case one is lost. Then a joystick can take over.
_ZEROS_TIME = 0.5
_LONGEST_STEP = 0.2
# Without odometry, the speed is taken to follow the command with this share of the reaction time as its lag.
_LAG_SHARE = 0.7


@dataclass(frozen=True)
class ControllerSettings:
    """How long [s] the executor and the laser may be silent, and whether to wait for a laser's first scan.

    Attributes:
        keep_left: Whether it passes what comes at it by keeping to the left, and not to the right.
    """

    course_timeout: float = ranged(0.05, 5, 0.25)
    scan_timeout: float = ranged(0.05, 10, 0.5)
    require_scan: bool = False
    keep_left: bool = False

    def __post_init__(self) -> None:
        check_fields(self)


class Controller:
    """Turns the executor's route into commands. Step it every `PERIOD` [s].

    Attributes:
        tracker: Feed it the poses and the odometry.
        surroundings: Feed it the map and the sensors.
        active: Whether the last step gave a command.
        hold: Why it holds the robot or leaves the route, if it does.
    """

    def __init__(
        self,
        robot: Robot,
        settings: ControllerSettings | None = None,
        tracking: TrackingSettings | None = None,
    ) -> None:
        self.settings = settings or ControllerSettings()
        self.tracker = PoseTracker(tracking)
        self.surroundings = Surroundings(robot, self.tracker)
        self.active = False
        self.hold: Problem | None = None
        self._driver = Driver(robot, self.surroundings)
        self._route, self._speed_limit = STOP, (0.0, False)
        self._now = self._stepped = self._route_heard = self._zeros_until = -math.inf

    @property
    def robot(self) -> Robot:
        """The size, limits and dynamics in force. They may be changed at any time."""
        return self._driver.robot

    @robot.setter
    def robot(self, robot: Robot) -> None:
        self._driver = Driver(robot, self.surroundings, self._driver)
        self.surroundings.robot = robot

    def limit_speed(self, limit: float, percentage: bool) -> None:
        """Keep to this [m/s, or percent of the top speed] from the next route on. As in Nav2, 0 is no limit."""
        self._speed_limit = in_range(limit, "speed_limit", 0, 1e6), percentage

    def follow(self, route: LocalRoute, now: float) -> None:
        """Take the route to drive from now on."""
        self._tick(now)
        limit, percentage = self._speed_limit
        if limit:
            route = route.capped(limit * self.robot.require_limits().speed / 100 if percentage else limit)
        self._route, self._route_heard = route, now
        if not route:
            self.tracker.expect_motion_afresh(now)

    def step(self, now: float) -> Command | None:
        """The command to send now, or None to send nothing."""
        self._tick(now)
        dt, self._stepped = min(max(now - self._stepped, 0.0), _LONGEST_STEP), now
        state = self.tracker.estimate(now)
        self.hold = self._objection(state, now)
        if state and self._route and not self.hold:
            reckoning = self.tracker.reckoning
            reckoned = reckoning.pose_at(now) if reckoning.has_odometry(now) else None
            self._driver.side = 1.0 if self.settings.keep_left else -1.0
            command = self._driver.drive(
                self._route, state, reckoned, dt if self.active else min(dt, PERIOD), now
            )
            self.hold, self._zeros_until = self._driver.hold, math.inf
        else:
            command, self._zeros_until = self._driver.halt(dt), min(self._zeros_until, now + _ZEROS_TIME)
        self.active = now < self._zeros_until
        self.tracker.add_command(
            command.speed, command.turn_rate, _LAG_SHARE * self._driver.reaction_time, now
        )
        return command if self.active else None

    def _tick(self, now: float) -> None:
        if now < self._now - CLOCK_JITTER:
            self._route = STOP
        self._now = now

    def _objection(self, state: Estimate | None, now: float) -> Problem | None:
        if not self._route:
            return None
        if now - self._route_heard > self.settings.course_timeout:
            return _stalled("the executor is silent")
        if state is None and self.tracker.reckoning.shows_no_motion(now):
            return _stalled("neither the odometry nor the pose shows the motion that was commanded")
        if state is None:
            return Problem(Cause.NO_POSE, self.tracker.problem(now))
        blindness = self.surroundings.problem(now, self.settings.scan_timeout, self.settings.require_scan)
        return _stalled(blindness) if blindness else None


def _stalled(reason: str) -> Problem:
    return Problem(Cause.NO_PROGRESS, reason)
