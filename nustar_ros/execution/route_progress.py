"""Keeping to one traced route: which part is next, and whether the robot has strayed or arrived."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from nustar_ros.control.giving_way import WIDEST
from nustar_ros.control.local_route import LocalRoute, RoutePosition
from nustar_ros.geometry.poses import wrapped
from nustar_ros.robot.kinematics import Kinematics
from nustar_ros.routes.route import ASKEW, ON_ROUTE, Route
from nustar_ros.routes.speed_limits import LONGEST_TURN, Stretch, stretches
from nustar_ros.routes.travel_time import times_along, turning_time
from nustar_ros.sensing.pose.tracking import Estimate

ANY_HEADING = 3.14  # rad. So wide a tolerance asks for no heading.

# A stretch is done this near [m] to its end, once the robot is this slow [m/s, rad/s].
_AT_END, _AT_REST, _TURN_AT_REST = 0.05, 0.08, 0.25
# A turn has ended if it is this slow [rad/s] for this many steps.
_NOT_TURNING, _SETTLING_STEPS = 0.03, 10
_HORIZON = 3.0  # m
# Points behind the robot that a course starts with, so that the curvature where it is can be worked out.
_BEHIND = 2
# A robot that can't turn on the spot can't put its last heading right either [rad].
_ROLLING_YAW_TOLERANCE = math.radians(15)


def course_length(limits: Kinematics) -> float:
    """How much [m] of a route the controller is handed, so that its end slows nothing."""
    return max(_HORIZON, 3 * limits.stopping_distance(limits.speed))


class RouteProgress:
    """Works through a route's stretches, and then turns to the goal's heading.

    Attributes:
        position: The place on the present stretch that is abreast of the robot.
        finished: Whether the last stretch is done.
    """

    def __init__(
        self, route: Route, goal_yaw: float | None, limits: Kinematics, ceiling: NDArray[np.float64]
    ) -> None:
        self.route, self.limits, self._goal_yaw, self._ceiling = route, limits, goal_yaw, ceiling
        self._stretches = stretches(route, limits, ceiling)
        self._final_turn = None
        if goal_yaw is not None and limits.turn_on_spot:
            self._final_turn = Stretch(np.array([len(route.points) - 1]), np.array([goal_yaw]), np.zeros(1))
            self._stretches.append(self._final_turn)
        self.finished, self._settled = False, 0
        if self._stretches:
            self._begin(self._stretches.pop(0))
        else:
            self.skip_to_goal()

    @property
    def remaining(self) -> float:
        """The distance [m] to the goal along the route."""
        return self.position.remaining + self._beyond

    def time_left(self, state: Estimate) -> float:
        """How long [s] the robot will take to stand at the goal, if nothing holds it up."""
        turn, driving = abs(self.heading_error(state)), len(self.position.course) > 1
        if not driving and not self._stretches:
            return turning_time(turn, self.limits, last=True)
        distance, times = self.route.distance, self._times
        left = times[-1] - np.interp(distance[-1] - self.remaining, distance, times)
        if self._final_turn:
            last_turn = abs(wrapped(self._final_turn.yaw[0] - self.route.yaw[-1]))
            left += turning_time(last_turn, self.limits, last=True)
        return float(left) + (turning_time(turn, self.limits) if driving else 0.0)

    @functools.cached_property
    def _times(self) -> NDArray[np.float64]:
        return times_along(self.route, self.limits, self._ceiling, (), ())

    def advance(self, state: Estimate, yaw_tolerance: float, tolerance: float = math.inf) -> None:
        """Note where the robot is now. The last stretch goes on until it is well within the goal's `tolerance` [m]."""
        self.position.slide_to(state.x, state.y)
        while not self.finished and self._stretch_done(state, yaw_tolerance, tolerance):
            if self._stretches:
                self._begin(self._stretches.pop(0))
                self.position.slide_to(state.x, state.y)
            else:
                self.finished = True

    def skip_to_goal(self) -> None:
        """Leave out the driving. A robot at the goal should not turn round for a few centimetres."""
        last = np.array([len(self.route.points) - 1])
        self._stretches = []
        self._begin(self._final_turn or Stretch(last, self.route.yaw[last], np.zeros(1)))
        self.finished = self._final_turn is None

    def strayed(self, state: Estimate, giving_way: bool = False) -> bool:
        """Whether the route should be traced again from where the robot is."""
        if giving_way:
            return self.position.away > WIDEST + ON_ROUTE
        if self.route.oriented and len(self.position.course) > 1 and abs(self.heading_error(state)) > ASKEW:
            return True
        return self.position.away > ON_ROUTE

    def heading_error(self, state: Estimate) -> float:
        """The turn [rad] that would line the robot up with the route."""
        return wrapped(self.position.pose_ahead(0.0)[2] - state.yaw)

    def faces_goal(self, state: Estimate, yaw_tolerance: float) -> bool:
        """Whether the robot has the goal's heading, as nearly as it can be asked to."""
        tolerance = yaw_tolerance if self.limits.turn_on_spot else max(yaw_tolerance, _ROLLING_YAW_TOLERANCE)
        return self._goal_yaw is None or abs(wrapped(self._goal_yaw - state.yaw)) <= tolerance

    def course(self, most: float = math.inf) -> LocalRoute:
        """The next few metres of the present stretch, or the `most` [m], ending at rest."""
        whole, position = self.position.course, self.position
        part = slice(
            max(position.index - _BEHIND, 0), position.index_ahead(min(course_length(self.limits), most)) + 1
        )
        speeds = [*whole.speed[part][:-1], 0.0]
        return LocalRoute(whole.x[part], whole.y[part], whole.yaw[part], speeds, whole.slides)

    def _begin(self, stretch: Stretch) -> None:
        x, y = self.route.points[stretch.indices].T.tolist()
        speeds = -stretch.speeds if stretch.reverse else stretch.speeds
        self.position = RoutePosition(LocalRoute(x, y, stretch.yaw.tolist(), speeds.tolist(), stretch.slides))
        self._beyond = float(self.route.distance[-1] - self.route.distance[stretch.indices[-1]])

    def _stretch_done(self, state: Estimate, yaw_tolerance: float, tolerance: float) -> bool:
        if len(self.position.course) > 1:
            near = _AT_END if self._beyond else min(_AT_END, tolerance / 2)
            return self.position.remaining <= near and state.ground_speed <= _AT_REST
        if self._stretches and len(self._stretches[0].indices) == 1:
            error, further = (
                self.heading_error(state),
                wrapped(self._stretches[0].yaw[0] - self.position.course.yaw[0]),
            )
            goes_on = error * further > 0 and abs(further) <= LONGEST_TURN
            return abs(error) <= (LONGEST_TURN if goes_on else ASKEW / 2)
        # Half the tolerance, so that the true heading is within it although the estimate is noisy. A base that
        # ignores small commands stops short of that, and the whole tolerance has to do.
        error, turn_rate = abs(self.heading_error(state)), abs(state.turn_rate)
        self._settled = self._settled + 1 if error <= yaw_tolerance and turn_rate <= _NOT_TURNING else 0
        return self._settled >= _SETTLING_STEPS or (error <= yaw_tolerance / 2 and turn_rate <= _TURN_AT_REST)
