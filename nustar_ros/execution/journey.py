"""The way to one goal of a mission, with all the waiting, making way and recovering that it takes."""

from collections.abc import Callable
from typing import NamedTuple

from nustar_ros.control.guidance import HOLD, Guidance
from nustar_ros.errors import Cause, Problem
from nustar_ros.execution.events import Event, RecoveryBegan, RouteTaken
from nustar_ros.execution.fleet.member import Member
from nustar_ros.execution.leg import Leg
from nustar_ros.execution.manners.aside import AT_LAY_BY, Aside
from nustar_ros.execution.manners.manners import Manners
from nustar_ros.execution.mission import Mission, MissionState
from nustar_ros.execution.patience import AWAITED, ExecutorSettings, Patience
from nustar_ros.execution.recoveries import Predicament, Recoveries
from nustar_ros.models.pace import USUAL_MAX_RISK
from nustar_ros.robot.kinematics import STANDING, kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.perception import Perception, WorldView
from nustar_ros.sensing.pose.tracking import Estimate

_POSE_SETTLES = 2.0  # s for which the noise of the first poses may put the robot in a wall
_SOMEONE = "someone or something is in the way"

# Where to drive, why the goal is given up, or None on arrival.
Outcome = Guidance | Problem | None


class Moment(NamedTuple):
    """What one step of `dt` [s] goes by. `hold` is why the controller held the robot in the last one."""

    state: Estimate
    view: WorldView
    hold: Problem | None
    dt: float
    robot: Robot
    settings: ExecutorSettings
    fleet: Member | None


class Journey:
    """Keeps the mission's state and reason up to date.

    Attributes:
        leg: What is being driven or asked for. It may lead to a place to wait.
    """

    def __init__(
        self, mission: Mission, leg: Leg, perception: Perception, tell: Callable[[Event], None]
    ) -> None:
        self._mission, self._perception, self._tell = mission, perception, tell
        self.patience, self._manners, self._recoveries = Patience(), Manners(perception), Recoveries()
        self._take_up(leg)

    @property
    def is_on_course(self) -> bool:
        """Whether the leg has a route, and leads to the goal."""
        return (
            bool(self.leg.progress) and not self.leg.refusal and self.leg.request.goal == self._mission.goal
        )

    def step(self, at: Moment) -> Outcome:
        leg, aside = self.leg, self._manners.aside
        leg.giving_way = bool(at.hold and at.hold.cause is Cause.GIVING_WAY)
        if leg.checked is None and leg.refusal is None and not aside:
            return self._await_route(at)
        outcome = self._stand_aside(aside, at) if aside else self._drive_or_recover(at)
        if not aside and (aside := self._manners.aside):
            place = aside.lay_by.place
            self._take_up(Leg((place.real, place.imag), AT_LAY_BY, leg, flowing=0.0))
            return self._stand_aside(aside, at)
        return outcome

    def _take_up(self, leg: Leg) -> None:
        self.leg, self._braked = leg, 0.0
        self._recoveries.begin_again()
        self._mission.state, self._mission.reason = MissionState.PLANNING, ""
        self.patience.reset()

    def _await_route(self, at: Moment) -> Outcome:
        """While the next route is made, the robot goes on along the one before, and then brakes."""
        if failure := self.patience.wait(self._mission, Problem(Cause.NO_FIELD, ""), at.dt, at.settings):
            return failure
        if guidance := self.leg.flow(at.state, at.dt):
            self._mission.state = MissionState.DRIVING
            return guidance
        return self.leg.braking(at.state) if at.state.ground_speed > STANDING else HOLD

    def _stand_aside(self, aside: Aside, at: Moment) -> Outcome:
        mission, manners = self._mission, self._manners
        guidance = aside.drive(self.leg, at.state, at.dt, kinematics_of(at.robot))
        mission.state = MissionState.WAITING if aside.there else MissionState.DRIVING
        mission.reason = aside.reason
        if aside.failure:
            return aside.failure if aside.there else guidance
        manners.waited += at.dt
        is_over = aside.is_over(self._perception, at.state, at.view.now, at.dt)
        if aside.has_stayed and manners.waited > at.settings.wait_timeout:
            return Problem(Cause.NO_PATH, f"{_SOMEONE} (waited {manners.waited:.0f} s)")
        if is_over:
            manners.aside = None
            self._take_up(Leg(mission.goal, at.settings.goal_tolerance, self.leg, flowing=0.0))
            self.leg.begun = True
        return guidance

    def _drive_or_recover(self, at: Moment) -> Outcome:
        """A recovery drives in place of the route, while the mission's status and its time-outs go on."""
        recoveries, settings = self._recoveries, at.settings
        outcome = self._drive(at._replace(hold=recoveries.hold or at.hold))
        if not isinstance(outcome, Guidance) or self._manners.aside:
            return outcome
        predicament = Predicament(
            self.leg,
            at.state,
            at.view,
            at.hold,
            at.robot,
            self._perception,
            self._manners,
            1 if settings.keep_left else -1,
            settings.recoveries,
        )
        if name := recoveries.choose(predicament, at.dt):
            self._tell(RecoveryBegan(at.view.now, name))
        return recoveries.guidance(predicament, at.dt) or outcome

    def _drive(self, at: Moment) -> Outcome:
        mission, leg, hold, settings = self._mission, self.leg, at.hold, at.settings
        limits, before = kinematics_of(at.robot), leg.progress
        leg.request = leg.request._replace(tolerance=mission.place.tolerance or settings.goal_tolerance)
        arrived = leg.advance(at.state, at.dt, limits, mission.yaw_tolerance(settings.yaw_tolerance))
        if leg.checked and leg.progress is not before:
            self._tell(RouteTaken(at.view.now, leg.checked))
        if isinstance(arrived, Problem):
            return self._wait_for_way(arrived, at)
        held = hold and hold.cause not in (Cause.MANOEUVRING, Cause.GIVING_WAY)
        mission.state = MissionState.WAITING if held else MissionState.DRIVING
        risky = f"risk {leg.checked.risk:.1%}" if leg.checked and leg.checked.risk > USUAL_MAX_RISK else ""
        mission.reason, self._braked = hold.reason if hold else risky, 0.0
        self.patience.reset()
        in_the_way = bool(hold and hold.cause is Cause.IN_THE_WAY)
        if in_the_way:
            leg.avoid_sliding()
        excused = (in_the_way and self._look(at)) or leg.giving_way
        stall = leg.check_progress(at.dt, settings.progress_timeout, limits, excused)
        reason = hold.reason if hold else "the robot is blocked, stuck or not obeying"
        if overdue := self._count(at, excused):
            return self._give_up(Problem(Cause.NO_PROGRESS, f"no progress; {reason} {overdue}"), at)
        if stall:
            failure = Problem(Cause.NO_PROGRESS, f"{stall}; {reason}")
            return self._give_up(failure, at) if in_the_way else failure
        return None if arrived else leg.guidance(at.state)

    def _wait_for_way(self, problem: Problem, at: Moment) -> Outcome:
        """A way that has closed somewhere ahead is no reason for a hard stop. One that never was open ends the leg."""
        mission, leg, limits, (cause, reason) = self._mission, self.leg, kinematics_of(at.robot), problem
        settling = cause is Cause.START_BLOCKED and self.patience.blocked < _POSE_SETTLES
        if cause is Cause.CANNOT_TURN or not (leg.begun or settling or cause in AWAITED):
            return problem
        someone = cause not in AWAITED and self._look(at)
        approach = self._manners.approach(leg, at.state, at.robot, cause, at.view.now)
        leg.check_progress(at.dt, at.settings.progress_timeout, limits, excused=True)
        if approach and leg.gets_on:
            self.patience.reset()
        if someone:
            mission.state, mission.reason = MissionState.WAITING, f"{_SOMEONE}: {reason}"
            failure = (overdue := self._count(at, True)) and Problem(cause, f"{mission.reason} {overdue}")
        else:
            failure = self.patience.wait(mission, problem, at.dt, at.settings) or ""
        if failure:
            return self._give_up(failure, at) if self._manners.ahead and cause not in AWAITED else failure
        if approach:
            mission.state, mission.reason = (
                MissionState.DRIVING,
                "the way is shut, and it is driving up to there",
            )
            self._braked = 0.0
            return approach
        self._braked += at.dt
        braked = self._braked > limits.speed / limits.deceleration + at.dt
        return HOLD if braked or cause is Cause.BAD_FIELD else leg.braking(at.state)

    def _look(self, at: Moment) -> bool:
        """Whether what is in the way may be a person."""
        peers = at.fleet.peers_at(at.view.now) if at.fleet else []
        self._manners.look(self.leg, at.robot, at.view.now, peers)
        return self._manners.waits_for_someone

    def _count(self, at: Moment, held_up: bool) -> str:
        """Says so once people have kept the robot from getting on for `wait_timeout`."""
        manners = self._manners
        if manners.waited and self.leg.gets_on:
            manners.note_progress(self.leg)
        manners.waited += at.dt * held_up
        return (
            f"(waited {manners.waited:.0f} s)"
            if held_up and manners.waited > at.settings.wait_timeout
            else ""
        )

    def _give_up(self, failure: Problem, at: Moment) -> Outcome:
        leaves = at.settings.recoveries and self._manners.leave(
            self.leg, at.state, at.robot, at.view.now, failure
        )
        return HOLD if leaves else failure
