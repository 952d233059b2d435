"""The executor: owns the mission, and runs the paper's loop of choosing a cell and reading the pose."""

import itertools
import math
from collections.abc import Iterable, Sequence

from nustar_ros.control.guidance import HOLD, Guidance
from nustar_ros.control.local_route import LocalRoute
from nustar_ros.errors import Cause, Problem
from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.execution.behaviours.docking import Docking
from nustar_ros.execution.docks import Docks
from nustar_ros.execution.events import Event, StatusChanged
from nustar_ros.execution.fleet.member import Duty, Member
from nustar_ros.execution.journey import Journey, Moment
from nustar_ros.execution.leg import ANSWER_TIME, Leg
from nustar_ros.execution.mission import Mission, MissionState, as_places
from nustar_ros.execution.patience import AWAITED, ExecutorSettings, Patience
from nustar_ros.execution.route_progress import ANY_HEADING
from nustar_ros.maps.places import Dock, Place
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.exchange import Answer, Briefing, RouteRequest, Trip
from nustar_ros.sensing.perception import Perception, WorldView
from nustar_ros.sensing.pose.tracking import Estimate

_PASSING = 0.7  # m from a pose that is only to be passed
_LONGEST_STEP = 1.0  # s. More is the clock jumping, and not time that the robot had to make progress in.


class Executor:
    """Takes missions, asks for their routes, and says where to drive.

    Attributes:
        mission: The latest one, which may have ended.
        fleet: For a robot that takes turns with others.
        events: What has happened since the navigator last took them.
    """

    def __init__(self, robot: Robot, perception: Perception) -> None:
        robot.require_limits()
        self.robot, self.settings, self._perception = robot, ExecutorSettings(), perception
        self.mission: Mission | None = None
        self._journey: Journey | None = None
        self.fleet: Member | None = None
        self.docks, self.paused = Docks(perception.tracker), False
        self.events: list[Event] = []
        self._ids, self._patience = itertools.count(1), Patience()
        self._now, self._stepped = 0.0, False
        self._told: tuple[Mission | None, str] = None, self.status

    @property
    def status(self) -> str:
        """One word, and perhaps a reason after a colon."""
        return self.mission.status if self.mission else "idle"

    @property
    def running(self) -> bool:
        return self.mission is not None and not self.mission.ended

    @property
    def leg(self) -> Leg | None:
        """The way that is being driven or asked for, if there is one."""
        return self._journey.leg if self._journey else None

    @property
    def request(self) -> RouteRequest | None:
        """The route that is wanted now, if any."""
        return self.leg.request if self.leg else None

    @property
    def distance_remaining(self) -> float:
        """To the present goal [m]; 0 while there is no route."""
        return self.leg.remaining if self.leg else 0.0

    def clock(self) -> float:
        """The time [s] of the last step. A behaviour that goes by it can be replayed."""
        return self._now

    def start(
        self,
        goals: Iterable[Place | Dock | Sequence[float]],
        *,
        through: bool = False,
        skip_failed: bool = False,
        awaits_input: bool = False,
    ) -> Mission:
        """Begin a mission, in place of the one that is running. A goal that lies ahead does not stop the robot."""
        goals = list(goals)
        mission = Mission(next(self._ids), as_places(goals), through, skip_failed, awaits_input)
        before = self.leg
        self._begin(mission)
        self.docks.expect(goals)
        self._head_for(mission, before, ANSWER_TIME)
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
        state, leg = view.state, self._driven
        start = leg.start(state) if leg and state else None
        sighting, trip = (
            self._perception.sighting(view.now, bool(leg)),
            self.mission.trip if self.mission and self.leg else Trip(),
        )
        layers = self.fleet.layers(self._duty, view) if self.fleet else ()
        return Briefing(leg.request if leg else None, state and state.pose, start, sighting, trip, layers)

    def take(self, answer: Answer | None) -> None:
        """Take the planner's answer, or a newer one."""
        if answer and (leg := self._driven):
            leg.take(answer)

    def step(self, view: WorldView, hold: Problem | None = None) -> Guidance:
        """Where to drive now. `hold` is why the controller held the robot in the last step."""
        dt, self._now = min(max(view.now - self._now, 0.0), _LONGEST_STEP), view.now
        self.docks.note(view)
        mission, going_on = self.mission, self._stepped and self.running
        guidance = self._guide(mission, view, hold, dt * going_on) if mission and self.running else HOLD
        if self.fleet:
            guidance = self._in_turn(self.fleet, guidance, view, dt)
        # A robot that waits for its pose is given no fresh try at setting off blind, but a new mission is.
        if not guidance.course and (view.state or not going_on or self.paused):
            self._perception.tracker.expect_motion_afresh(view.now)
        self._stepped = True
        self._tell()
        return guidance

    @property
    def _duty(self) -> Duty:
        mission = self.mission if self.running else None
        stays = self.paused or bool(self.docks.inside and not self.leg)
        return Duty(self.robot, mission, self.leg, stays, self.settings.wait_timeout)

    @property
    def _driven(self) -> Leg | None:
        """A robot of a fleet that makes way drives a leg of its own, with or without a mission."""
        return self.fleet.driven(self._duty) if self.fleet else self.leg

    def _in_turn(self, fleet: Member, guidance: Guidance, view: WorldView, dt: float) -> Guidance:
        outcome = fleet.step(guidance, self._duty, view, dt)
        if isinstance(outcome, Guidance):
            return outcome
        assert self.mission
        self._miss(self.mission, *outcome)
        return HOLD

    def _guide(self, mission: Mission, view: WorldView, hold: Problem | None, dt: float) -> Guidance:
        state = view.state
        if self.paused:
            mission.state, mission.reason = MissionState.WAITING, "paused"
            return HOLD
        if mission.stayed is not None:
            return self._stay(mission, dt)
        if state is None:
            assert view.doubt
            return self._wait_for_pose(mission, dt, view.doubt)
        setting_out = self.leg and not self.leg.begun
        if setting_out and (first := self.docks.before_route(mission.visit, state, self.robot)):
            self._drop_leg()
            mission.behaviour = first
        if mission.behaviour:
            return self._perform(mission, mission.behaviour, state, view, hold, dt)
        if self.fleet and self.fleet.takes_over(self._duty):
            return HOLD
        journey = self._journey
        assert journey
        outcome = journey.step(Moment(state, view, hold, dt, self.robot, self.settings, self.fleet))
        if isinstance(outcome, Problem):
            self._miss(mission, *outcome)
            return HOLD
        passes = mission.through and not mission.at_last_goal
        if passes and journey.is_on_course and journey.leg.remaining <= _PASSING:
            self._next_goal(mission, journey.leg)
            mission.state = MissionState.DRIVING
        elif outcome is None:
            self._drop_leg()
            mission.behaviour = self.docks.docking(mission.visit) if mission.visit else None
            return HOLD if mission.behaviour else self._stay(mission, 0.0)
        return outcome or HOLD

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
            mission.reason = hold.reason if hold else behaviour.doing
            self._patience.reset()
            return Guidance(outcome, contact=behaviour.contact, wish=behaviour.wish)
        if mission.goals:
            self._go_on_from_dock(mission, outcome)
        elif outcome:
            self.fail(*outcome)
        else:
            self._end(MissionState.SUCCEEDED, "")
        return HOLD

    def _go_on_from_dock(self, mission: Mission, problem: Problem | None) -> None:
        if problem:
            self._miss(mission, *problem)
        elif isinstance(mission.behaviour, Docking):
            mission.behaviour = None
            self._stay(mission, 0.0)
        else:
            self._set_out(mission, None, 0.0)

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

    def _wait_for_pose(self, mission: Mission, dt: float, doubt: Problem) -> Guidance:
        patience = self._journey.patience if self._journey else self._patience
        if failure := patience.wait(mission, doubt, dt, self.settings):
            self._miss(mission, *failure)
        return HOLD

    def _begin(self, mission: Mission) -> Mission:
        """The mission that it replaces ends without an event, since a status speaks of the latest goal."""
        if self.running and self.mission:
            self.mission.state, self.mission.reason = MissionState.CANCELED, "replaced by a new goal"
        self._drop_leg()
        self.mission, self._stepped = mission, False
        return mission

    def _head_for(self, mission: Mission, before: Leg | None, flowing: float) -> None:
        stops = mission.at_last_goal or not mission.through
        mission.visit = self.docks.visit_for(mission.place.pose) if stops else None
        self._set_out(mission, before, flowing)

    def _set_out(self, mission: Mission, before: Leg | None, flowing: float) -> None:
        mission.behaviour = None
        heads = mission.yaw_tolerance(self.settings.yaw_tolerance) < ANY_HEADING
        goal = mission.goal if heads else mission.goal[:2]
        leg = Leg(goal, mission.place.tolerance or self.settings.goal_tolerance, before, flowing)
        self._journey = Journey(mission, leg, self._perception, self._note)

    def _note(self, event: Event) -> None:
        self.events.append(event)

    def _next_goal(self, mission: Mission, passed: Leg | None = None) -> None:
        if not mission.at_last_goal:
            mission.index, mission.stayed = mission.index + 1, None
            self._head_for(mission, passed, math.inf)
        elif len(mission.missed) == len(mission.goals):
            self.fail(*mission.missed[-1][1:])
        else:
            missed = f"missed {len(mission.missed)} of the waypoints"
            self._end(MissionState.SUCCEEDED, missed if mission.missed else "")

    def _miss(self, mission: Mission, code: Cause, reason: str) -> None:
        mission.missed += [] if code in AWAITED else [(mission.index, code, reason)]
        if mission.skip_failed and code not in AWAITED:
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
        self._journey, self._patience = None, Patience()

    def _tell(self) -> None:
        if self.mission and self._told != (self.mission, self.status):
            self._told = self.mission, self.status
            self.events.append(StatusChanged(self._now, self.mission, self.status))
