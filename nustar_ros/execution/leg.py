"""The way to one goal: its field, the route traced on it, and the progress along that."""

import dataclasses
import math

from nustar_ros.control.local_route import STOP, LocalRoute
from nustar_ros.errors import Cause, Problem, RouteError
from nustar_ros.execution.route_progress import ASTRAY, RouteProgress
from nustar_ros.fields.field import Field
from nustar_ros.robot.kinematics import Kinematics, kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.rests import MOST_SHORT, stopping_short
from nustar_ros.routes.route import Route
from nustar_ros.routes.speed_for_risk import speed_ceiling
from nustar_ros.routes.tracing import next_cell, trace_route
from nustar_ros.sensing.pose.tracking import Estimate

_PROGRESS = 0.1
_FACING = 0.1
# A robot that is held up within the goal's tolerance for this long [s] has come as near as it will.
_NEAR_ENOUGH_AFTER = 5.0
# How often straying may start the count afresh without that counting as a lack of progress.
_SECOND_CHANCES = 12
# With its heading further off the route than this [rad], a robot that only turns as it drives swings wide.
_SWINGS_WIDE = 0.6
# Nearer the goal than this [m], a new route starts at the robot.
_JOINING_FROM = 0.5
_NO_SPEED = 1e-3


class Leg:
    """Commits to a route, and traces another only when the robot has strayed or a new field has come.

    Tracing at every step would follow the pose's noise, and would hide the robot's errors from the log.

    Attributes:
        obstruction: The planner's latest word, if that was that there is no route.
        begun: Whether there has been a route.
        giving_way: Whether the controller leaves the route on purpose, and will come back to it.
    """

    def __init__(self) -> None:
        self.field: Field | None = None
        self.progress: RouteProgress | None = None
        self.obstruction: Problem | None = None
        self.begun = self.giving_way = False
        self._new_field = False
        self._nearest = math.inf
        self._stalled = 0.0
        self._strays = 0
        self._centres: dict[tuple[int, int], tuple[float, float]] = {}

    def use(self, field: Field) -> None:
        """Go by this field from now on."""
        self.field, self.obstruction, self._new_field, self._centres = field, None, True, {}

    def advance(
        self, state: Estimate, robot: Robot, tolerance: float, yaw_tolerance: float
    ) -> bool | Problem:
        """Note where the robot is. Returns whether it has arrived, or why it can't go on."""
        if self.obstruction or self.field is None:
            return self.obstruction or Problem(Cause.NO_FIELD, "")
        there = math.dist(self.field.goal[:2], (state.x, state.y)) <= tolerance
        progress = self.progress
        if progress:
            if there and self._stalled > _NEAR_ENOUGH_AFTER and progress.remaining <= tolerance:
                progress.skip_to_goal()
            progress.advance(state, yaw_tolerance)
            if progress.finished and there and progress.faces_goal(state, yaw_tolerance):
                return True
        if (
            not progress
            or self._new_field
            or progress.limits != kinematics_of(robot)
            or progress.finished
            or progress.strayed(state, self.giving_way)
        ):
            return self._trace(self.field, state, robot, there, tolerance) or False
        return False

    def coast(self, state: Estimate) -> bool:
        """Keep to the present route without tracing another. Returns whether any of it is left to drive."""
        if self.progress is None:
            return False
        self.progress.advance(state, math.pi)
        return not self.progress.finished and not self.progress.strayed(state, self.giving_way)

    def check_progress(self, dt: float, timeout: float, limits: Kinematics) -> str:
        """Says so after no progress for `timeout` [s], plus the time to turn round."""
        remaining = self.progress.remaining if self.progress else math.inf
        self._stalled += dt
        if remaining < self._nearest - min(_PROGRESS, limits.speed * timeout / 10):
            self._nearest, self._stalled = remaining, 0.0
        elif self._stalled > timeout + math.pi / limits.turn_rate:
            return f"no progress for {self._stalled:.0f} s, {remaining:.1f} m from the goal"
        return ""

    def braking(self, state: Estimate) -> LocalRoute:
        """The route ahead at next to no speed, so that the robot stops by a ramp, and steers as it does."""
        if not self.coast(state) or self.progress is None or len(route := self.progress.course()) < 2:
            return STOP
        return dataclasses.replace(
            route, speed=[math.copysign(_NO_SPEED, speed) for speed in route.speed[:-1]] + [0.0]
        )

    def guidance(self, state: Estimate) -> tuple[LocalRoute, tuple[float, float] | None]:
        """The course, and the centre of the neighbouring cell that it leads to."""
        if self.progress is None or self.field is None:
            return STOP, None
        lattice = self.field.lattice
        towards = self.progress.position.pose_ahead(1.5 * lattice.cell)[:2]
        cell = next_cell(self.field, (state.x, state.y), towards)
        if cell not in self._centres:
            self._centres = {cell: tuple(lattice.centres(*cell).tolist())}
        return STOP if self.progress.finished else self.progress.course(), self._centres[cell]

    def _trace(
        self, field: Field, state: Estimate, robot: Robot, there: bool, tolerance: float
    ) -> Problem | None:
        before, limits = self.progress, kinematics_of(robot)
        try:
            route = self._joined(field, state) or trace_route(
                field, state.pose, before.route if before else None
            )
        except RouteError as error:
            return error.problem
        route = stopping_short(route, field.comfort, min(tolerance / 2, MOST_SHORT))
        goal_yaw = field.goal[2] if len(field.goal) > 2 else None
        progress = RouteProgress(route, goal_yaw, limits, speed_ceiling(field, route, robot))
        progress.position.slide_to(state.x, state.y)
        # One that is still closing in on the goal goes on doing so.
        there = there and (before is None or before.remaining < _PROGRESS)
        if there and (not route.oriented or progress.faces_goal(state, _FACING)):
            progress.skip_to_goal()
        if not route.oriented and not limits.turn_on_spot and not _can_turn(progress, state, there):
            reason = "the robot can't turn on the spot here; plan with the rectangular model"
            return Problem(Cause.CANNOT_TURN, reason)
        if before:
            self._allow_for(progress.remaining - before.remaining)
        self.progress, self.begun, self._new_field = progress, True, False
        return None

    def _joined(self, field: Field, state: Estimate) -> Route | None:
        """A new field's route from the old route's point abreast of the robot, if that one still serves.

        A route that began at the robot each time would forgive its error, which would then grow unchecked.
        """
        before = self.progress
        if (
            not before
            or before.finished
            or before.strayed(state, self.giving_way)
            or before.remaining < _JOINING_FROM
        ):
            return None
        start = before.position.pose_ahead(0.0)
        if len(before.position.course) < 2 or field.room.clearance(start[:2]) <= 0:
            return None
        try:
            return trace_route(field, start, keep_to=before.route)
        except RouteError:
            return None

    def _allow_for(self, detour: float) -> None:
        """A new field's detour [m] is no lack of progress. Nor is straying, unless it keeps happening."""
        if self._new_field:
            self._nearest += detour
        elif self.progress and self.progress.position.away > ASTRAY and self._strays < _SECOND_CHANCES:
            self._strays += 1
            self._nearest, self._stalled = self.progress.remaining + detour, 0.0


def _can_turn(progress: RouteProgress, state: Estimate, there: bool) -> bool:
    """A round model's route assumes turns on the spot. Whether the robot can keep to it without them."""
    if there:
        return progress.faces_goal(state, 0.0)
    error = progress.heading_error(state)
    swing = progress.limits.turning_radius * (1 - math.cos(error))
    return abs(error) < _SWINGS_WIDE or 2 * swing < progress.route.clearance[0]
