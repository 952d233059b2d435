"""The controller: drives the course that it is given, and stops the robot whenever anything is in doubt."""

import math

from nustar_ros.checks import in_range
from nustar_ros.control.command import PERIOD, Command
from nustar_ros.control.driver import Driver
from nustar_ros.control.guidance import Guidance
from nustar_ros.control.local_route import STOP, LocalRoute
from nustar_ros.control.shadowing import Verdict
from nustar_ros.control.speed_caps import SpeedCaps
from nustar_ros.errors import Problem
from nustar_ros.models.pace import USUAL_PRICE
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.perception import Perception, WorldView
from nustar_ros.sensing.pose.tracking import Estimate

_ZEROS_TIME = 0.5  # s of zeros after a stop, in case one is lost. Then a joystick can take over.
_LONGEST_STEP = 0.2  # s
# Without odometry, the speed is taken to follow the command with this share of the reaction time as its lag.
_LAG_SHARE = 0.7


class Controller:
    """Turns courses into commands. Step it every `PERIOD` [s].

    Attributes:
        active: Whether the last step gave a command.
        hold: Why it holds the robot or leaves the course, if it does.
        keep_left: Whether it passes what comes at it by keeping to the left, and not to the right.
        shadow: Whether something else drives the robot. It then gives no commands, but a `verdict` on that driving.
    """

    def __init__(self, robot: Robot, perception: Perception) -> None:
        self.active = self.keep_left = self.shadow = False
        self.verdict = Verdict()
        self.hold: Problem | None = None
        self._perception, self._driver = perception, Driver(robot, perception.surroundings)
        self._course, self._speed_limit = STOP, (0.0, False)
        self._stepped = self._zeros_until = -math.inf

    @property
    def robot(self) -> Robot:
        """The size, limits, errors and dynamics in force. They may be changed at any time."""
        return self._driver.robot

    @robot.setter
    def robot(self, robot: Robot) -> None:
        self._driver = Driver(robot, self._perception.surroundings, self._driver)

    def limit_speed(self, limit: float, percentage: bool) -> None:
        """Keep to this [m/s, or percent of the top speed]. As in Nav2, 0 is no limit."""
        self._speed_limit = in_range(limit, "speed_limit", 0, 1e6), percentage

    def interrupt(self) -> None:
        """The base has been sent zeros in between, so the robot sets off afresh."""
        self._driver.halt(_LONGEST_STEP)

    def is_endangered(self, view: WorldView) -> bool:
        """Whether the last command should not stand until the next step."""
        state, course = view.state, self._course
        if state and course:
            self._driver.hidden = self._perception.hidden_people(state, view.now)
        return bool(course) and (
            not state or self._driver.is_endangered(course, state, view.reckoned, view.now)
        )

    def step(self, guidance: Guidance, view: WorldView) -> Command | None:
        """The command to send now, or None to send nothing."""
        now, driver, course = view.now, self._driver, guidance.course
        dt, self._stepped = min(max(now - self._stepped, 0.0), _LONGEST_STEP), now
        if self.shadow:
            self.verdict = self._judge(view, dt)
            return None
        if view.state and course and not view.doubt:
            self._course, driver.side = self._limited(course, view.state), 1.0 if self.keep_left else -1.0
            driver.price = guidance.price or USUAL_PRICE
            driver.contact = guidance.contact
            driver.hidden = self._perception.hidden_people(view.state, now)
            driver.base_held = self._perception.tracker.is_held
            if guidance.works_free:
                driver.searched_at = None
            dt = dt if self.active else min(dt, PERIOD)
            if guidance.wish and self._course:
                command = driver.assist(guidance.wish, self._course, view.state, view.reckoned, dt, now)
            else:
                command = driver.drive(self._course, view.state, view.reckoned, dt, now)
            self.hold, self._zeros_until = driver.hold, math.inf
        else:
            self._course, self.hold = STOP, view.doubt if course else None
            command, self._zeros_until = driver.halt(dt), min(self._zeros_until, now + _ZEROS_TIME)
        self.active = now < self._zeros_until
        self._perception.tracker.add_command(
            command.speed, command.turn_rate, _LAG_SHARE * driver.reaction_time, now, command.sideways
        )
        return command if self.active else None

    def _judge(self, view: WorldView, dt: float) -> Verdict:
        if view.doubt:
            return Verdict("held", view.doubt.reason)
        return self._driver.judge(view.state, view.reckoned, dt, view.now) if view.state else Verdict()

    def _limited(self, course: LocalRoute, state: Estimate) -> LocalRoute:
        limit, percentage = self._speed_limit
        if course.slides and not self.robot.require_limits().sideways_speed:
            return STOP
        limit *= self.robot.require_limits().speed / 100 if percentage else 1
        caps = SpeedCaps(self.robot, self._perception.mask("speed_zones"), limit or math.inf)
        self._driver.cap_speed(caps.at(state.x, state.y))
        return caps.on(course)
