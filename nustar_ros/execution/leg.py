"""The way to one goal: the request for its route, the route that came, and the progress along that."""

import dataclasses
import itertools
import math
import secrets

from nustar_ros.control.guidance import HOLD, Guidance
from nustar_ros.control.local_route import AT_END, STOP
from nustar_ros.errors import Cause, Problem
from nustar_ros.execution.finding_back import way_back
from nustar_ros.execution.route_progress import RouteProgress
from nustar_ros.geometry.poses import Pose, Waypoint, relative
from nustar_ros.robot.kinematics import STANDING, Kinematics
from nustar_ros.routes.exchange import Answer, CheckedRoute, RouteRequest
from nustar_ros.routes.route import ON_ROUTE
from nustar_ros.sensing.pose.tracking import Estimate

ANSWER_TIME = 1.5  # s for which the robot drives on while it waits for a new route

_PROGRESS = 0.1  # m
_FACING = 0.1  # rad
_NEAR_ENOUGH_AFTER = (
    5.0  # s. A robot that is held up so long within the tolerance has come as near as it will.
)
# How often straying may start the count afresh without that counting as a lack of progress.
_SECOND_CHANCES = 12
_SWINGS_WIDE = 0.6  # rad off the route, for a robot that only turns as it drives
_JOINING_FROM = 0.5  # m. Nearer the goal, a new route starts at the robot.
_NO_SPEED = 1e-3  # m/s
# A random start keeps a restarted executor from taking an answer that was meant for its predecessor.
_IDS = itertools.count(1 + secrets.randbelow(2**52))


class Leg:
    """Commits to the planner's route, and asks for another only when that no longer serves.

    A route that began at the robot in each step would follow the pose's noise, and hide its errors from the log.

    Attributes:
        checked: The planner's latest route. `progress` is along it from the next `advance` on.
        refusal: The planner's latest answer, if that was that there is no route.
        begun: Whether the mission has had a route to this goal. A refusal is then waited out.
        giving_way: Whether the controller leaves the route on purpose, and will come back to it.
        gets_on: Whether the last check found progress.
        before: The leg that the robot drives on until this one has a route, for `flowing` [s] more.
    """

    def __init__(
        self, goal: Waypoint, tolerance: float, before: "Leg | None" = None, flowing: float = ANSWER_TIME
    ) -> None:
        self.request = RouteRequest(next(_IDS), goal, tolerance)
        self.checked: CheckedRoute | None = None
        self.progress: RouteProgress | None = None
        self.refusal: Problem | None = None
        self.begun = self.giving_way = self.gets_on = self._avoided_sliding = False
        self.before: Leg | None = before
        self.flowing: float = flowing
        if before and not before.progress:
            self.before, self.flowing = before.before, min(flowing, before.flowing)
        self._taken: CheckedRoute | None = None
        # For how long [s] the route has not served, and another has been asked for.
        self._asking: float | None = None
        self._nearest, self._stalled, self._excused, self._strays = math.inf, 0.0, 0.0, 0
        self._target: tuple[object, tuple[float, float]] = None, (0.0, 0.0)

    @property
    def remaining(self) -> float:
        """To the goal [m]; 0 while there is no route."""
        return self.progress.remaining if self.progress else 0.0

    @property
    def done(self) -> float:
        """How far [m] along its route the robot is."""
        return float(self.progress.route.distance[-1]) - self.remaining if self.progress else 0.0

    def start(self, state: Estimate) -> Pose:
        """Where a new route has to begin. One from the robot would forgive its error, which would then grow."""
        progress = self.progress
        if progress is None:
            return self.before.start(state) if self.before and self.flowing > 0 else state.pose
        driving = len(progress.position.course) > 1 and progress.remaining >= _JOINING_FROM
        on_route = driving and self._asking is None and progress.position.away <= ON_ROUTE
        return progress.position.pose_ahead(0.0) if on_route and not self.refusal else state.pose

    def begin_again(self, driven: "Leg") -> None:
        """Ask for a new route, from wherever another leg has taken the robot meanwhile."""
        self.request = self.request._replace(id=next(_IDS))
        self.checked = self.progress = self.refusal = self._taken = self._asking = None
        self.before, self.flowing, self._nearest = driven if driven.progress else None, 0.0, math.inf

    def take(self, answer: Answer) -> None:
        """Take an answer, unless it is to an older request."""
        if answer.id != self.request.id:
            return
        if isinstance(answer.outcome, Problem) and not self.request.slides:
            self.request = self.request._replace(id=next(_IDS), slides=True)
        elif isinstance(answer.outcome, Problem):
            self.checked, self.refusal = answer.on_map or self.checked, answer.outcome
        else:
            self.checked, self.refusal = answer.outcome, None

    def advance(self, state: Estimate, dt: float, limits: Kinematics, yaw_tolerance: float) -> bool | Problem:
        """Note where the robot is. Returns whether it has arrived, or why it can't go on."""
        if self.checked is None:
            return self.refusal or Problem(Cause.NO_FIELD, "")
        tolerance = self.request.tolerance
        there = math.dist(self.checked.goal[:2], (state.x, state.y)) <= tolerance
        if self.checked is not self._taken and (problem := self._commit(self.checked, state, limits, there)):
            return problem
        if self.refusal:
            return self.refusal
        progress = self.progress
        assert progress
        if there and self._stalled > _NEAR_ENOUGH_AFTER and progress.remaining <= tolerance:
            progress.skip_to_goal()
        progress.advance(state, yaw_tolerance, tolerance)
        if progress.finished and there and progress.faces_goal(state, yaw_tolerance):
            return True
        if self._asking is not None:
            self._do_without_planner(self.checked, progress, state, dt)
        elif progress.finished or progress.limits != limits or progress.strayed(state, self.giving_way):
            self.request, self._asking = self.request._replace(id=next(_IDS)), 0.0
        return False

    def avoid_sliding(self) -> None:
        """A slide that is held up may lead where no sensor sees. Ask, once, whether there is a route without."""
        if self.progress and self.progress.position.course.slides and not self._avoided_sliding:
            self.request, self._avoided_sliding = self.request._replace(id=next(_IDS), slides=False), True

    def check_progress(self, dt: float, timeout: float, limits: Kinematics, excused: bool = False) -> str:
        """Says so after no progress for `timeout` [s], plus the time to turn round. `excused` time does not count."""
        self._stalled, self._excused = self._stalled + dt, self._excused + dt * excused
        least = min(_PROGRESS, limits.speed * timeout / 10)
        self.gets_on = self.progress is not None and self.remaining < self._nearest - least
        if self.gets_on:
            self._nearest, self._stalled, self._excused = self.remaining, 0.0, 0.0
        elif self._stalled - self._excused > timeout + math.pi / limits.turn_rate:
            return f"no progress for {self._stalled:.0f} s, {self.remaining:.1f} m from the goal"
        return ""

    def up_to(self, state: Estimate, along: float) -> Guidance | None:
        """The route as far as the point `along` [m] it. None from there on."""
        least = 2 * AT_END if state.ground_speed + abs(state.turn_rate) > STANDING else ON_ROUTE
        if not self._coast(state) or not self.progress or along - self.done < least:
            return None
        guidance = self.guidance(state)
        return guidance._replace(course=self.progress.course(along - self.done))

    def guidance(self, state: Estimate) -> Guidance:
        if self.progress is None or self._taken is None:
            return HOLD
        strip = self._taken.strip
        towards = self.progress.position.pose_ahead(1.5 * strip.lattice.cell)
        cells = strip.lattice.cell_of(state.pose), strip.lattice.cell_of(towards)
        if self._target[0] != (strip, cells):
            self._target = (strip, cells), strip.target(cells[0], towards)
        course = STOP if self.progress.finished else self.progress.course()
        return Guidance(course, self._target[1], self._taken.price)

    def braking(self, state: Estimate) -> Guidance:
        """The route ahead at next to no speed, so that the robot stops by a ramp, and steers as it does."""
        leg = self if self.progress else self.before
        if not leg or not leg._coast(state) or not leg.progress or len(course := leg.progress.course()) < 2:
            return HOLD
        speeds = [math.copysign(_NO_SPEED, speed) for speed in course.speed[:-1]]
        return Guidance(dataclasses.replace(course, speed=[*speeds, 0.0]))

    def flow(self, state: Estimate, dt: float) -> Guidance | None:
        """The way on along the leg before, while this one waits for its route. None once it has to brake."""
        before = self.before
        if before and self.flowing == ANSWER_TIME and not before._leads_towards(self.request.goal, state):
            self.before = before = None
        self.flowing -= dt
        return before.guidance(state) if before and self.flowing >= 0 and before._coast(state) else None

    def _leads_towards(self, goal: Waypoint, state: Estimate) -> bool:
        course = self.progress.position.course if self.progress else STOP
        return (
            not course.slides and relative(state.pose, (goal[0], goal[1], 0.0))[0] * sum(course.speed[:1]) > 0
        )

    def _coast(self, state: Estimate) -> bool:
        """Keep to the present route without asking for another. Returns whether any of it is left to drive."""
        if self.progress is None:
            return False
        self.progress.advance(state, math.pi)
        return not self.progress.finished

    def _commit(
        self, checked: CheckedRoute, state: Estimate, limits: Kinematics, there: bool
    ) -> Problem | None:
        route, before = checked.route, self.progress
        progress = RouteProgress(
            route, checked.goal[2] if checked.goal[2:] else None, limits, checked.ceiling
        )
        progress.position.slide_to(state.x, state.y)
        if before and self._asking is None and not self.refusal and progress.strayed(state, self.giving_way):
            # The robot has driven past where this route forks from the old one, which still serves meanwhile.
            self.checked, self.request = self._taken, self.request._replace(id=next(_IDS))
            return None
        # One that is still closing in on the goal goes on doing so.
        there = there and (before is None or before.remaining < _PROGRESS)
        if there and (not route.oriented or progress.faces_goal(state, _FACING)):
            progress.skip_to_goal()
        if not route.oriented and not limits.turn_on_spot and not _can_turn(progress, state, there):
            reason = "the robot can't turn on the spot here; plan with the rectangular model"
            return Problem(Cause.CANNOT_TURN, reason)
        # The planner's detour is no lack of progress. Nor is straying, unless it keeps happening.
        if before and self._asking is None:
            self._nearest += progress.remaining - before.remaining
        elif before and before.position.away > ON_ROUTE and self._strays < _SECOND_CHANCES:
            self._nearest, self._stalled, self._strays = progress.remaining, self._excused, self._strays + 1
        self.progress, self._taken, self.begun = progress, checked, True
        self._asking = self.before = None
        return None

    def _do_without_planner(
        self, checked: CheckedRoute, progress: RouteProgress, state: Estimate, dt: float
    ) -> None:
        """A planner that does not answer has left enough of its field to lead a round robot back to the route."""
        self._asking = (self._asking or 0.0) + dt
        if self._asking > ANSWER_TIME and (progress.finished or progress.strayed(state, self.giving_way)):
            self._asking, self.checked = 0.0, way_back(checked, state.pose) or checked


def _can_turn(progress: RouteProgress, state: Estimate, there: bool) -> bool:
    """A round model's route assumes turns on the spot. Whether the robot can keep to it without them."""
    if there:
        return progress.faces_goal(state, 0.0)
    error = progress.heading_error(state)
    swing = progress.limits.turning_radius * (1 - math.cos(error))
    return abs(error) < _SWINGS_WIDE or 2 * swing < progress.route.clearance[0]
