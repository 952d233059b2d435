"""The executor: owns the mission, and runs the paper's loop of choosing a cell and reading the pose."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from nustar_ros.checks import check_fields, ranged
from nustar_ros.control.guidance import HOLD, Guidance
from nustar_ros.control.local_route import LocalRoute
from nustar_ros.errors import Cause, Problem
from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.execution.events import Event, RecoveryBegan, RouteTaken, StatusChanged
from nustar_ros.execution.leg import Leg
from nustar_ros.execution.mission import Mission, MissionState, as_places
from nustar_ros.execution.recoveries import Predicament, Recoveries
from nustar_ros.maps.places import Place
from nustar_ros.models.pace import USUAL_MAX_RISK
from nustar_ros.robot.kinematics import STANDING, kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.exchange import Answer, Briefing, RouteRequest, Trip
from nustar_ros.sensing.perception import Perception, WorldView
from nustar_ros.sensing.pose.tracking import Estimate

if TYPE_CHECKING:
    from nustar_ros.execution.fleet.making_way import MakingWay

_PASSING = 0.7  # m from a pose that is only to be passed
_LONGEST_STEP = 1.0  # s. More is the clock jumping, and not time that the robot had to make progress in.
_POSE_SETTLES = 2.0  # s for which the noise of the first poses may put the robot in a wall
# These are waited for by `wait_timeout`. All others are a blocked way.
_AWAITED = (Cause.NO_POSE, Cause.NO_FIELD, Cause.UNSOLVED)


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


class Executor:
    """Takes missions, asks for their routes, and says where to drive.

    Attributes:
        mission: The latest one, which may have ended.
        leg: The way that is being driven or asked for, if there is one.
        fleet: For a robot that takes turns with others.
        events: What has happened since the navigator last took them.
    """

    def __init__(self, robot: Robot, perception: Perception) -> None:
        robot.require_limits()
        self.robot, self.settings, self._perception = robot, ExecutorSettings(), perception
        self.mission: Mission | None = None
        self.leg: Leg | None = None
        self.fleet: MakingWay | None = None
        self.paused = False
        self.events: list[Event] = []
        self._ids, self._recoveries = itertools.count(1), Recoveries()
        self._now, self._stepped = 0.0, False
        self._told: tuple[Mission | None, str] = None, self.status
        # How long [s] it has waited for a blocked way (True), and for anything else.
        self._waited: dict[bool, float] = {}

    @property
    def status(self) -> str:
        """One word, and perhaps a reason after a colon."""
        return self.mission.status if self.mission else "idle"

    @property
    def running(self) -> bool:
        return self.mission is not None and not self.mission.ended

    @property
    def request(self) -> RouteRequest | None:
        """The route that is wanted now, if any."""
        return self.leg.request if self.leg else None

    @property
    def distance_remaining(self) -> float:
        """To the present goal [m]; 0 while there is no route."""
        return self.leg.remaining if self.leg else 0.0

    def start(
        self,
        goals: Iterable[Place | Sequence[float]],
        *,
        through: bool = False,
        skip_failed: bool = False,
        awaits_input: bool = False,
    ) -> Mission:
        """Begin a mission, in place of the one that is running. A goal that lies ahead does not stop the robot."""
        mission = Mission(next(self._ids), as_places(goals), through, skip_failed, awaits_input)
        before = self.leg
        self._begin(mission)
        self._ask(mission, Leg(mission.goal, self._tolerance(mission), before))
        return mission

    def perform(self, behaviour: Behaviour) -> Mission:
        """Begin a mission that needs no planner, in place of the one that is running."""
        if self.running and self.mission and self.mission.behaviour:
            behaviour.take_over(self.mission.behaviour)
        return self._begin(Mission(next(self._ids), (), behaviour=behaviour, state=MissionState.DRIVING))

    def refuse(self, code: Cause, reason: str) -> Mission:
        """A goal that is refused still ends the one before: whoever sent it no longer wants that."""
        mission = self._begin(Mission(next(self._ids), ()))
        self.fail(code, f"the goal is refused: {reason}")
        return mission

    def cancel(self) -> bool:
        """End the mission. Returns whether one was running."""
        return self._end(MissionState.CANCELED, "")

    def take_input(self) -> None:
        """Go on from a goal at which the robot waits for an input. One that comes at any other time is ignored."""
        if (mission := self.mission) and self.running and mission.awaits_input and mission.stayed is not None:
            self._next_goal(mission)

    def fail(self, code: Cause, reason: str) -> None:
        """End the mission as a failure."""
        self._end(MissionState.FAILED, reason, code)

    def wants(self, view: WorldView) -> Briefing:
        """What the planner has to know now."""
        state, leg = view.state, self.leg
        start = leg.start(state) if leg and state else None
        sighting, trip = (
            self._perception.sighting(view.now, bool(leg)),
            self.mission.trip if self.mission and leg else Trip(),
        )
        return Briefing(self.request, state and state.pose, start, sighting, trip)

    def take(self, answer: Answer | None) -> None:
        """Take the planner's answer, or a newer one."""
        if answer and self.leg:
            self.leg.take(answer)

    def step(self, view: WorldView, hold: Problem | None = None) -> Guidance:
        """Where to drive now. `hold` is why the controller held the robot in the last step."""
        dt, self._now = min(max(view.now - self._now, 0.0), _LONGEST_STEP), view.now
        mission, going_on = self.mission, self._stepped and self.running
        guidance = self._guide(mission, view, hold, dt * going_on) if mission and self.running else HOLD
        # A robot that waits for its pose is given no fresh try at setting off blind, but a new mission is.
        if not guidance.course and (view.state or not going_on or self.paused):
            self._perception.tracker.expect_motion_afresh(view.now)
        self._stepped = True
        self._tell()
        return guidance

    def _guide(self, mission: Mission, view: WorldView, hold: Problem | None, dt: float) -> Guidance:
        state = view.state
        if self.paused:
            if self.fleet:
                self.fleet.turns.withdraw()
            mission.state, mission.reason = MissionState.WAITING, "paused"
            return HOLD
        if mission.stayed is not None:
            return self._stay(mission, dt)
        if state is None:
            assert view.doubt
            return self._wait(mission, dt, view.doubt)
        if mission.behaviour:
            return self._perform(mission, mission.behaviour, state, view, hold, dt)
        assert self.leg
        if self.fleet and (other := self.fleet.redirect(self.leg, state, self.robot, view.now)):
            self._ask(mission, other)
        leg = self.leg
        leg.giving_way = bool(hold and hold.cause is Cause.GIVING_WAY)
        if leg.checked is None and leg.refusal is None:
            return self._await_route(mission, leg, state, dt)
        if self.fleet and self.fleet.is_due(leg):
            outcome = self.fleet.step(
                mission, leg, state, self.robot, view.now, dt, self.settings.wait_timeout
            )
            if isinstance(outcome, Guidance):
                return outcome
            self.fail(*outcome)
            return HOLD
        return self._drive_or_recover(mission, leg, state, view, hold, dt)

    def _perform(
        self,
        mission: Mission,
        behaviour: Behaviour,
        state: Estimate,
        view: WorldView,
        hold: Problem | None,
        dt: float,
    ) -> Guidance:
        limits, timeout = kinematics_of(self.robot), self.settings.progress_timeout
        outcome = behaviour.step(state, view.reckoned, hold, dt, limits, timeout)
        if isinstance(outcome, LocalRoute):
            mission.state = MissionState.WAITING if hold else MissionState.DRIVING
            mission.reason, self._waited = hold.reason if hold else "", {}
            return Guidance(outcome)
        if outcome:
            self.fail(*outcome)
        else:
            self._end(MissionState.SUCCEEDED, "")
        return HOLD

    def _await_route(self, mission: Mission, leg: Leg, state: Estimate, dt: float) -> Guidance:
        """While the next route is made, the robot goes on along the one before, and then brakes."""
        self._wait(mission, dt, Problem(Cause.NO_FIELD, ""))
        if mission.ended:
            return HOLD
        if guidance := leg.flow(state, dt):
            mission.state = MissionState.DRIVING
            return guidance
        return leg.braking(state) if abs(state.speed) > STANDING else HOLD

    def _drive_or_recover(
        self, mission: Mission, leg: Leg, state: Estimate, view: WorldView, hold: Problem | None, dt: float
    ) -> Guidance:
        """A recovery drives in place of the route, while the mission's status and its time-outs go on."""
        recoveries, settings = self._recoveries, self.settings
        guidance = self._drive(mission, leg, state, recoveries.hold or hold, dt)
        if leg is not self.leg:
            return guidance
        side = 1 if settings.keep_left else -1
        predicament = Predicament(
            leg, state, view, hold, self.robot, self._perception, side, settings.recoveries
        )
        if name := recoveries.choose(predicament, dt):
            self.events.append(RecoveryBegan(view.now, name))
        return recoveries.guidance(predicament, dt) or guidance

    def _drive(
        self, mission: Mission, leg: Leg, state: Estimate, hold: Problem | None, dt: float
    ) -> Guidance:
        settings, limits, before = self.settings, kinematics_of(self.robot), leg.progress
        leg.request = leg.request._replace(tolerance=self._tolerance(mission))
        arrived = leg.advance(state, dt, limits, mission.place.yaw_tolerance or settings.yaw_tolerance)
        if isinstance(arrived, Problem):
            return self._wait_for_way(mission, leg, state, dt, arrived)
        if leg.checked and leg.progress is not before:
            self.events.append(RouteTaken(self._now, leg.checked))
        if stall := leg.check_progress(dt, settings.progress_timeout, limits):
            reason = hold.reason if hold else "the robot is blocked, stuck or not obeying"
            self._miss(mission, Cause.NO_PROGRESS, f"{stall}; {reason}")
            return HOLD
        held = hold and hold.cause not in (Cause.MANOEUVRING, Cause.GIVING_WAY)
        mission.state = MissionState.WAITING if held else MissionState.DRIVING
        risky = f"risk {leg.checked.risk:.1%}" if leg.checked and leg.checked.risk > USUAL_MAX_RISK else ""
        mission.reason, self._waited = hold.reason if hold else risky, {}
        if mission.through and not mission.at_last_goal and leg.remaining <= _PASSING:
            self._next_goal(mission, leg)
            mission.state = MissionState.DRIVING
        elif arrived:
            self._drop_leg()
            return self._stay(mission, 0.0)
        return leg.guidance(state)

    def _stay(self, mission: Mission, dt: float) -> Guidance:
        place = mission.place
        mission.stayed, name = (mission.stayed or 0.0) + dt, place.name or f"waypoint {mission.index}"
        if mission.stayed < place.wait:
            what = "an input" if mission.awaits_input else f"{place.wait:g} s"
            mission.state, mission.reason = MissionState.WAITING, f"at {name}, for {what}"
        elif mission.awaits_input:
            self._miss(mission, Cause.NO_INPUT, f"no input came at {name} within {place.wait:g} s")
        else:
            self._next_goal(mission)
        return HOLD

    def _tolerance(self, mission: Mission) -> float:
        return mission.place.tolerance or self.settings.goal_tolerance

    def _wait_for_way(
        self, mission: Mission, leg: Leg, state: Estimate, dt: float, problem: Problem
    ) -> Guidance:
        """A way that has closed somewhere ahead is no reason for a hard stop. One that never was open ends the leg."""
        settling = problem.cause is Cause.START_BLOCKED and self._waited.get(True, 0.0) < _POSE_SETTLES
        may_open = leg.begun or settling or problem.cause in _AWAITED
        if problem.cause is Cause.CANNOT_TURN or not may_open:
            self._miss(mission, *problem)
            return HOLD
        self._wait(mission, dt, problem)
        limits = kinematics_of(self.robot)
        braked = sum(self._waited.values()) > limits.speed / limits.deceleration + dt
        return (
            HOLD if braked or leg is not self.leg or problem.cause is Cause.BAD_FIELD else leg.braking(state)
        )

    def _wait(self, mission: Mission, dt: float, problem: Problem) -> Guidance:
        """A blocked way has a timer of its own, apart from that for a pose or for the planner."""
        cause, reason = problem
        planning = cause in (Cause.NO_FIELD, Cause.UNSOLVED)
        mission.state, mission.reason = MissionState.PLANNING if planning else MissionState.WAITING, reason
        blocked = cause not in _AWAITED
        waited = self._waited[blocked] = self._waited.get(blocked, 0.0) + dt
        if blocked and waited > self.settings.progress_timeout:
            stall = f"no progress for {waited:.0f} s; " if cause is Cause.NO_PROGRESS else ""
            self._miss(mission, cause, stall + reason)
        elif not blocked and waited > self.settings.wait_timeout:
            reason = f"{reason or 'the planner has not answered'} (waited {waited:.0f} s)"
            self.fail(Cause.NO_FIELD if planning else cause, reason)
        return HOLD

    def _begin(self, mission: Mission) -> Mission:
        """The mission that it replaces ends without an event, since a status speaks of the latest goal."""
        if self.running and self.mission:
            self.mission.state, self.mission.reason = MissionState.CANCELED, "replaced by a new goal"
        self._drop_leg()
        self.mission, self._stepped = mission, False
        return mission

    def _ask(self, mission: Mission, leg: Leg) -> None:
        self.leg, self._waited, self._recoveries = leg, {}, Recoveries()
        mission.state, mission.reason = MissionState.PLANNING, ""

    def _next_goal(self, mission: Mission, passed: Leg | None = None) -> None:
        if not mission.at_last_goal:
            mission.index, mission.stayed = mission.index + 1, None
            self._ask(mission, Leg(mission.goal, self._tolerance(mission), passed, math.inf))
        elif len(mission.missed) == len(mission.goals):
            self.fail(*mission.missed[-1][1:])
        else:
            missed = f"missed {len(mission.missed)} of the waypoints"
            self._end(MissionState.SUCCEEDED, missed if mission.missed else "")

    def _miss(self, mission: Mission, code: Cause, reason: str) -> None:
        mission.missed.append((mission.index, code, reason))
        if mission.skip_failed:
            self._next_goal(mission)
        else:
            self.fail(code, reason)

    def _end(self, state: MissionState, reason: str, code: Cause | None = None) -> bool:
        if self.mission is None or self.mission.ended:
            return False
        self.mission.state, self.mission.reason, self.mission.code = state, reason, code
        self._drop_leg()
        self._tell()
        return True

    def _drop_leg(self) -> None:
        self.leg, self._waited = None, {}
        if self.fleet:
            self.fleet.turns.withdraw()

    def _tell(self) -> None:
        if self.mission and self._told != (self.mission, self.status):
            self._told = self.mission, self.status
            self.events.append(StatusChanged(self._now, self.mission, self.status))
