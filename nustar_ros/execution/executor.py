"""The executor: owns the mission, and runs the paper's loop of choosing a cell and reading the pose."""

import itertools
import math
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nustar_ros.checks import check_fields, ranged
from nustar_ros.control.local_route import STOP, LocalRoute
from nustar_ros.errors import Cause, Problem
from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.execution.behaviours.recovery import Recovery
from nustar_ros.execution.fleet.turns import Turns
from nustar_ros.execution.leg import Leg
from nustar_ros.execution.mission import Mission, MissionState, checked_goals
from nustar_ros.execution.pulling_over import PullingOver
from nustar_ros.fields.exchange import FieldRequest
from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import relative
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.route import Route
from nustar_ros.sensing.pose.tracking import Estimate, PoseTracker, TrackingSettings

# A pose that is only to be passed counts as passed this near [m].
_PASSING = 0.7
# A longer step [s] is the clock jumping, not time that the robot had to make progress in.
_LONGEST_STEP = 1.0
# A field that has no route from where the robot seems to be is tried for this long [s].
_POSE_SETTLES = 2.0
# The controller repeats why it holds. Its word lapses after this long [s], in case it has died.
_HOLD_LIFE = 0.5
# A robot that has this speed [m/s] drives on for up to this long [s] while a new goal's field is made.
_UNDER_WAY, _FLOWING_TIME = 0.05, 1.5
# After this long [s] before a blocked way, the robot makes room.
_MAKING_ROOM_AFTER = 6.5
# It waits for its turn this near [m] to its refuge.
_AT_REFUGE = 0.15


@dataclass(frozen=True)
class ExecutorSettings:
    """When a goal is reached, and when it is given up.

    Attributes:
        goal_tolerance: [m]. The robot aims for the exact goal, and tries again if it stops further off.
        yaw_tolerance: [rad]
        progress_timeout: How long [s] the robot may get no nearer, or wait for a blocked way to open.
        wait_timeout: How long [s] it waits for a pose, for the planner, or for a robot of its fleet that stands.
        recoveries: Whether a robot that stays blocked backs off and looks round.
        keep_left: Whether it makes room on the left, and not on the right.
    """

    goal_tolerance: float = ranged(0.02, 10, 0.2)
    yaw_tolerance: float = ranged(0.01, math.pi, 0.1)
    progress_timeout: float = ranged(0.1, 86_400, 20.0)
    wait_timeout: float = ranged(0.1, 86_400, 60.0)
    recoveries: bool = True
    keep_left: bool = False

    def __post_init__(self) -> None:
        check_fields(self)


class Guidance(NamedTuple):
    """The course for the controller, and the centre of the neighbouring cell that it leads to."""

    course: LocalRoute
    target: tuple[float, float] | None


_HOLD = Guidance(STOP, None)


class Executor:
    """Takes missions, asks for their fields, and says where to drive.

    Attributes:
        tracker: Feed it the poses and the odometry.
        mission: The latest one, which may have ended.
        request: The field that is wanted now, if any.
        turns: For a robot of a fleet. Feed it the others' notices, and send its own.
    """

    def __init__(
        self, robot: Robot, settings: ExecutorSettings | None = None, tracking: TrackingSettings | None = None
    ) -> None:
        robot.require_limits()
        self.robot = robot
        self.settings = settings or ExecutorSettings()
        self.tracker = PoseTracker(tracking)
        self.mission: Mission | None = None
        self.request: FieldRequest | None = None
        self.paused = False
        self.leg = Leg()
        self.turns: Turns | None = None
        # Where the leg leads in place of the goal, while the robot makes way.
        self._refuge: complex | None = None
        self._pulling_over: PullingOver | None = None
        # A random start keeps a restarted executor from taking a field that was meant for its predecessor.
        self._ids = itertools.count(1 + secrets.randbelow(2**52))
        # The leg that the robot drives on while there is no field, and for how much longer [s] it may.
        self._passed: Leg | None = None
        self._flowing = math.inf
        self._now: float | None = None
        self._waited: dict[bool, float] = {}
        self._recovery = Recovery()
        self._excuse, self._resuming = "", False
        self._hold: tuple[Problem | None, float] = None, -math.inf

    @property
    def status(self) -> str:
        """One word, and perhaps a reason after a colon."""
        if self.mission is None:
            return "idle"
        return (
            f"{self.mission.state}: {self.mission.reason}"
            if self.mission.reason
            else self.mission.state.value
        )

    @property
    def running(self) -> bool:
        return self.mission is not None and not self.mission.ended

    @property
    def field(self) -> Field | None:
        return self.leg.field

    @property
    def route(self) -> Route | None:
        return self.leg.progress.route if self.leg.progress else None

    @property
    def distance_remaining(self) -> float:
        """To the present goal [m]; 0 while there is no route."""
        return self.leg.progress.remaining if self.leg.progress else 0.0

    def start(
        self, goals: Iterable[Sequence[float]], *, through: bool = False, skip_failed: bool = False
    ) -> Mission:
        """Begin a mission, in place of the one that is running. A goal that lies ahead does not stop the robot."""
        checked = checked_goals(goals)
        before, flowing = (self.leg, _FLOWING_TIME) if self.leg.progress else (self._passed, self._flowing)
        self._end(MissionState.CANCELED, "replaced by a new goal")
        self.mission = Mission(next(self._ids), checked, through, skip_failed)
        self._ask(self.mission, self.mission.id)
        state = self.tracker.estimate(self._now) if before and self._now is not None else None
        if state and _lies_ahead(checked[0], state):
            self._passed, self._flowing = before, min(flowing, _FLOWING_TIME)
        return self.mission

    def perform(self, behaviour: Behaviour) -> Mission:
        """Begin a mission that needs no planner, in place of the one that is running."""
        if self.running and self.mission and self.mission.behaviour:
            behaviour.take_over(self.mission.behaviour)
        self._end(MissionState.CANCELED, "replaced by a new goal")
        self.mission = Mission(next(self._ids), (), behaviour=behaviour, state=MissionState.DRIVING)
        self._waited = {}
        return self.mission

    def accept_field(self, request_id: int, field: Field | Problem) -> bool:
        """Take the planner's answer, or a newer one. Returns whether it is the one that is wanted.

        If there is no route for a robot that is under way, it waits for the way to open.
        """
        if self.request is None or request_id != self.request.id:
            return False
        if isinstance(field, Field):
            self.leg.use(field)
        elif field.cause is Cause.UNSOLVED:
            self._excuse = field.reason
        elif self.leg.begun or self._refuge is not None or self._resuming:
            self.leg.obstruction = field
        else:
            self._miss(*field)
        return True

    def hear_hold(self, hold: Problem | None, now: float) -> None:
        """Take the controller's word on why it holds the robot. Only it knows what was commanded."""
        self._hold = hold, now

    def cancel(self) -> bool:
        """End the mission. Returns whether one was running."""
        return self._end(MissionState.CANCELED, "")

    def fail(self, code: Cause, reason: str) -> None:
        """End the mission as a failure."""
        self._end(MissionState.FAILED, reason, code)

    def pause(self) -> None:
        """Hold the robot, through new missions too, until `resume`."""
        self.paused = True

    def resume(self) -> None:
        self.paused = False

    def step(self, now: float) -> Guidance:
        """Where to drive now."""
        dt = 0.0 if self._now is None else min(max(now - self._now, 0.0), _LONGEST_STEP)
        self._now, mission = now, self.mission
        if mission is None or mission.ended:
            return _HOLD
        if self.paused:
            if self.turns:
                self.turns.withdraw()
            mission.state, mission.reason = MissionState.WAITING, "paused"
            return _HOLD
        state = self.tracker.estimate(now)
        if state is None:
            return self._wait(mission, dt, Problem(Cause.NO_POSE, self.tracker.problem(now)))
        hold = self._hold[0] if 0 <= now - self._hold[1] <= _HOLD_LIFE else None
        for leg in filter(None, (self.leg, self._passed)):
            leg.giving_way = bool(hold and hold.cause is Cause.GIVING_WAY)
        reckoning, limits = self.tracker.reckoning, kinematics_of(self.robot)
        reckoned = reckoning.pose_at(now) if reckoning.has_odometry(now) else None
        if mission.behaviour:
            outcome = mission.behaviour.step(
                state, reckoned, hold, dt, limits, self.settings.progress_timeout
            )
            return self._perform(mission, outcome, hold)
        if self.turns:
            self.turns.think(state, self.leg, self.robot, now)
            self._head_for(mission, self.turns.refuge)
        if self.leg.field is None and self.leg.obstruction is None:
            return self._await_field(mission, state, dt)
        if self.turns and self._refuge is not None:
            return self._make_way(mission, self.turns, state, now)
        # A robot that is held up within the goal's tolerance has as good as arrived, and must not back out of it.
        arriving = self.leg.progress and self.distance_remaining <= self.settings.goal_tolerance
        recovers = self.settings.recoveries and not (arriving and self._recovery.hold is None)
        detour = self._recovery.step(state, reckoned, hold, dt, limits) if recovers else None
        guidance = self._drive(mission, state, dt, hold if detour is None else self._recovery.hold)
        return guidance if detour is None or mission.ended else Guidance(detour, None)

    def _perform(
        self, mission: Mission, outcome: LocalRoute | Problem | None, hold: Problem | None
    ) -> Guidance:
        if isinstance(outcome, LocalRoute):
            mission.state = MissionState.WAITING if hold else MissionState.DRIVING
            mission.reason, self._waited = hold.reason if hold else "", {}
            return Guidance(outcome, None)
        if outcome:
            self.fail(*outcome)
        else:
            self._end(MissionState.SUCCEEDED, "")
        return _HOLD

    def _head_for(self, mission: Mission, refuge: complex | None) -> None:
        """Ask for the field to a refuge, or to the goal again. Meanwhile the robot brakes."""
        if refuge == self._refuge:
            return
        before = self.leg if self.leg.progress else self._passed
        self._ask(mission, next(self._ids))
        self._refuge, self._passed, self._flowing, self._resuming = refuge, before, 0.0, True
        if refuge is not None:
            self.request = FieldRequest(next(self._ids), (refuge.real, refuge.imag))

    def _make_way(self, mission: Mission, turns: Turns, state: Estimate, now: float) -> Guidance:
        """Waiting for its turn is no lack of progress, for as long as the others get on."""
        others = " and ".join(each.name.partition("#")[0] for each in turns.rivals[:3])
        if (waited := turns.waited_in_vain(now)) > self.settings.wait_timeout:
            self.fail(Cause.NO_PROGRESS, f"{others} has not got through (waited {waited:.0f} s)")
            return _HOLD
        stopped = self.leg.advance(state, self.robot, _AT_REFUGE, math.pi)
        mission.state = MissionState.WAITING if stopped else MissionState.DRIVING
        mission.reason = f"it is making way for {others}"
        if isinstance(stopped, Problem) and abs(state.speed) > _UNDER_WAY:
            return Guidance(
                (self.leg if self.leg.progress else self._passed or self.leg).braking(state), None
            )
        return _HOLD if stopped else Guidance(*self.leg.guidance(state))

    def _await_field(self, mission: Mission, state: Estimate, dt: float) -> Guidance:
        """While the next field is made, the robot goes on along the route before."""
        self._wait(mission, dt, Problem(Cause.NO_FIELD, self._excuse))
        if self._passed is None or not self._passed.coast(state):
            return _HOLD
        self._flowing -= dt
        if self._flowing < 0:
            return Guidance(self._passed.braking(state), None) if abs(state.speed) > _UNDER_WAY else _HOLD
        mission.state = MissionState.DRIVING
        return Guidance(*self._passed.guidance(state))

    def _drive(self, mission: Mission, state: Estimate, dt: float, hold: Problem | None) -> Guidance:
        leg, settings = self.leg, self.settings
        arrived = leg.advance(state, self.robot, settings.goal_tolerance, settings.yaw_tolerance)
        if isinstance(arrived, Problem):
            # The planner has not refused, so the pose's noise may be all that puts the robot in a wall.
            settling = not leg.obstruction and self._waited.get(True, 0.0) < _POSE_SETTLES
            if arrived.cause is Cause.UNSOLVED or (
                (leg.begun or self._resuming or settling) and arrived.cause is not Cause.CANNOT_TURN
            ):
                return self._wait_for_way(mission, state, dt, arrived)
            self._miss(*arrived)
            return _HOLD
        if hold and hold.cause is Cause.NO_POSE:
            # The route keeps coming, so that the controller can tell when the pose is good again.
            self._wait(mission, dt, hold)
            return Guidance(*self.leg.guidance(state))
        if stall := leg.check_progress(dt, settings.progress_timeout, kinematics_of(self.robot)):
            reason = hold.reason if hold else "the robot is blocked, stuck or not obeying"
            self._miss(Cause.NO_PROGRESS, f"{stall}; {reason}")
            return _HOLD
        self._waited, self._passed = {}, None
        held = hold and hold.cause not in (Cause.MANOEUVRING, Cause.GIVING_WAY)
        mission.state = MissionState.WAITING if held else MissionState.DRIVING
        mission.reason = hold.reason if hold else ""
        if mission.through and not mission.at_last_goal and self.distance_remaining <= _PASSING:
            self._next_goal(mission)
            self._passed, self._flowing, mission.state = leg, math.inf, MissionState.DRIVING
        elif arrived:
            self._next_goal(mission)
            return _HOLD
        return Guidance(*leg.guidance(state))

    def _wait_for_way(self, mission: Mission, state: Estimate, dt: float, problem: Problem) -> Guidance:
        """A way that has closed somewhere ahead is no reason for a hard stop."""
        self._wait(mission, dt, problem)
        limits = kinematics_of(self.robot)
        if problem.cause is Cause.NO_PATH and self._waited.get(True, 0.0) > _MAKING_ROOM_AFTER:
            side = 1 if self.settings.keep_left else -1
            self._pulling_over = self._pulling_over or PullingOver(self.leg, state, self.robot, side)
            return Guidance(self._pulling_over.course(state), None)
        self._pulling_over = None
        if (
            problem.cause is Cause.BAD_FIELD
            or sum(self._waited.values()) > limits.speed / limits.deceleration + dt
        ):
            return _HOLD
        return Guidance(self.leg.braking(state), None)

    def _wait(self, mission: Mission, dt: float, problem: Problem) -> Guidance:
        """A blocked way has a timer of its own, apart from that for a pose or for the planner."""
        cause, reason = problem
        mission.state = MissionState.PLANNING if cause is Cause.NO_FIELD else MissionState.WAITING
        mission.reason = reason
        blocked = cause not in (Cause.NO_POSE, Cause.NO_FIELD, Cause.UNSOLVED)
        waited = self._waited[blocked] = self._waited.get(blocked, 0.0) + dt
        if blocked and waited > self.settings.progress_timeout:
            self._miss(cause, reason)
        elif not blocked and waited > self.settings.wait_timeout:
            code = Cause.NO_POSE if cause is Cause.NO_POSE else Cause.NO_FIELD
            self.fail(code, f"{reason or 'the planner has not answered'} (waited {waited:.0f} s)")
        return _HOLD

    def _ask(self, mission: Mission, request_id: int) -> None:
        goal = mission.goals[mission.index]
        self.request = FieldRequest(
            request_id, goal[:2] if mission.through and not mission.at_last_goal else goal
        )
        self.leg, self._passed, self._waited, self._excuse = Leg(), None, {}, ""
        self._recovery = Recovery()
        self._refuge, self._resuming = None, False
        mission.state, mission.reason = MissionState.PLANNING, ""

    def _next_goal(self, mission: Mission) -> None:
        if not mission.at_last_goal:
            mission.index += 1
            self._ask(mission, next(self._ids))
        elif len(mission.missed) == len(mission.goals):
            self.fail(*mission.missed[-1][1:])
        else:
            self._end(
                MissionState.SUCCEEDED,
                f"missed {len(mission.missed)} of the waypoints" if mission.missed else "",
            )

    def _miss(self, code: Cause, reason: str) -> None:
        if mission := self.mission:
            mission.missed.append((mission.index, code, reason))
            if mission.skip_failed:
                self._next_goal(mission)
            else:
                self.fail(code, reason)

    def _end(self, state: MissionState, reason: str, code: Cause | None = None) -> bool:
        if self.mission is None or self.mission.ended:
            return False
        self.mission.state, self.mission.reason, self.mission.code = state, reason, code
        self.request, self.leg, self._passed = None, Leg(), None
        if self.turns:
            self.turns.withdraw()
        return True


def _lies_ahead(goal: Sequence[float], state: Estimate) -> bool:
    """Whether the robot is under way, and getting nearer."""
    return (
        abs(state.speed) > _UNDER_WAY and relative(state.pose, (goal[0], goal[1], 0.0))[0] * state.speed > 0
    )
