"""A robot as a member of its fleet: it stops the executor's course where it has to wait, and makes way."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.control.guidance import HOLD, Guidance
from nustar_ros.control.local_route import RoutePosition
from nustar_ros.errors import Cause, Problem
from nustar_ros.execution.fleet.making_way import MakingWay
from nustar_ros.execution.fleet.notice import Notice, Standing
from nustar_ros.execution.fleet.peers import Peers
from nustar_ros.execution.fleet.refuge import Traffic
from nustar_ros.execution.fleet.tolls import Pricing
from nustar_ros.execution.fleet.turns import PERIOD, Turns
from nustar_ros.execution.leg import Leg
from nustar_ros.execution.mission import Mission, MissionState
from nustar_ros.execution.route_progress import RouteProgress
from nustar_ros.maps.costs import Tolls
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.perception import Perception, WorldView
from nustar_ros.sensing.pose.tracking import Estimate

_AT_STOP = 0.1  # m
_SURE = 0.45  # s for which it has to be in another's way, since the notices are not all of one moment
_SETTLED = (
    2.0  # s that an idle robot has stood. Until then, a new goal or a joystick may be about to move it.
)
_RETRY = 3.0  # s after which a robot that is cornered looks for a refuge again
_MOST_FAILURES = 3  # refuges that it can't get to, after which it is cornered
_GETTING_ON = 1.0  # m nearer its goal
_BLUR = 0.2  # m round another robot, within which an echo is of that robot


class Duty(NamedTuple):
    """What the executor is about.

    Attributes:
        mission: If one is running.
        leg: The mission's, if it has one.
        stays: Whether the robot is paused or docked.
        timeout: How long [s] it waits for robots that do not get on.
    """

    robot: Robot
    mission: Mission | None
    leg: Leg | None
    stays: bool
    timeout: float


class Member:
    """Hand its `peers` the others' notices, and send its own.

    Attributes:
        aside: While it makes way. Its leg is then driven in place of the mission's.
    """

    def __init__(self, fleet: str, name: str, perception: Perception) -> None:
        self.peers, self._perception = Peers(fleet, name), perception
        self.aside: MakingWay | None = None
        self._turns, self._pricing = Turns(self.peers), Pricing()
        self._errand: object = None
        self._priced: object = None
        self._progress: RouteProgress | None = None
        self._news: Notice | None = None
        self._thought = -math.inf
        self._begin_errand()

    def notice(self) -> Notice | None:
        """What to tell the others, once. A robot that has no pose falls silent."""
        news, self._news = self._news, None
        return news

    def peers_at(self, now: float) -> list[complex]:
        """The others' places x + iy [m]."""
        return [each.place for each in self.peers.present(now)]

    def driven(self, duty: Duty) -> Leg | None:
        """The leg that needs a route."""
        errand = duty.mission and (duty.mission.id, duty.mission.index), duty.stays
        if errand != self._errand:
            self._drop_aside(duty.leg)
            self._errand = errand
            self._begin_errand()
        return self.aside.leg if self.aside else duty.leg

    def layers(self, duty: Duty, view: WorldView) -> tuple[Tolls, ...]:
        """What the planner has to price."""
        if not (leg := self.driven(duty)):
            self._priced = None
            return ()
        if view.state and (wanted := (self._errand, leg.request.goal)) != self._priced:
            own, self._priced = (
                self._turns.at_rest(view.state, duty.robot, self._standing(duty), view.now),
                wanted,
            )
            self._pricing.renew(own, self.peers.present(view.now), view.now)
        return self._pricing.layers

    def takes_over(self, duty: Duty) -> bool:
        """Whether the robot waits or makes way, so that the mission's own step and its time-outs are left out."""
        leg = self.driven(duty)
        is_current = leg and leg.progress and leg.checked and leg.progress.route is leg.checked.route
        return bool(self.aside or (is_current and self._is_at_stop()))

    def step(self, guidance: Guidance, duty: Duty, view: WorldView, dt: float) -> Guidance | Problem:
        """The mission's `guidance` as far as it may be driven, or the way aside. Or why the mission fails."""
        leg, state = self.driven(duty), view.state
        if state is None:
            return guidance
        if self.aside:
            # An idle robot that can't get on must not set off much later, when nobody needs it to.
            rival = self.peers.claiming(view.now).get(self.aside.rival.name)
            waits = self._is_at_stop() and bool(rival and len(rival.route) > 1)
            guidance = self.aside.drive(state, duty.robot, waits, dt)
        if leg and not leg.progress:
            leg = leg.before
        progress = leg.progress if leg and not duty.stays and not (self.aside and self.aside.there) else None
        if progress is not self._progress or abs(view.now - self._thought) >= PERIOD:
            self._progress, self._thought = progress, view.now
            self._think(duty, state, view.now)
        if failure := self._count_wait(duty, dt):
            return failure
        if self._progress and (stop := self._turns.stop) is not None:
            return _cut(guidance, state, self._progress.remaining - stop, duty.robot)
        return guidance

    def _begin_errand(self) -> None:
        self._turns.take_ticket()
        self._failed: list[complex] = []
        # Since when [s] it has been in whose way, and when it last found no refuge.
        self._in_the_way, self._cornered = ("", 0.0), -math.inf
        self._nearest, self._waited = math.inf, 0.0

    def _standing(self, duty: Duty) -> Standing:
        if duty.stays or (duty.mission and not duty.leg):
            return Standing.FIXED
        if self._cornered > -math.inf and duty.leg:
            return Standing.CORNERED
        if self.aside and not self.aside.there:
            return Standing.ASIDE
        return Standing.OUTSIDE if duty.leg else Standing.IDLE

    def _is_at_stop(self) -> bool:
        stop = self._turns.stop
        return bool(self._progress and stop is not None and self._progress.remaining - stop < _AT_STOP)

    def _think(self, duty: Duty, state: Estimate, now: float) -> None:
        rooms, present = functools.partial(self._perception.room, now=now), self.peers.present(now)
        own = self._turns.update(state, self._progress, self._standing(duty), duty.robot, rooms, now)
        if aside := self.aside:
            rival = next((each for each in present if each.name == aside.rival.name), None)
            self._failed += [aside.refuge] * aside.has_failed
            if aside.has_failed or (not aside.is_needed(rival, own.radius) if duty.leg else aside.there):
                self._drop_aside(duty.leg)
            elif aside.there:
                own = dataclasses.replace(own, waits_for=aside.rival.name)
        if not own.waits_for and not self.aside and self._progress and not own.stood:
            self._cornered, self._failed = -math.inf, []
        if own.standing is not Standing.FIXED and (rival := self._sure_rival(own, now)):
            others = [each for each in present if each.name != rival.name]
            self._make_way(duty, state, Traffic(rival, others, self._failed), now)
        if len(own.route) > 1:
            self._pricing.review(own, present, now)
        self._perception.surroundings.memory.known_bodies = _bodies(present)
        self._news = own

    def _sure_rival(self, own: Notice, now: float) -> Notice | None:
        may_move = own.standing is not Standing.IDLE or own.stood > _SETTLED
        rival = self._turns.rival(own, now) if may_move else None
        if (name := rival.name if rival else "") != self._in_the_way[0]:
            self._in_the_way = name, now
        is_sure = abs(now - self._in_the_way[1]) > _SURE and abs(now - self._cornered) > _RETRY
        return rival if is_sure else None

    def _make_way(self, duty: Duty, state: Estimate, traffic: Traffic, now: float) -> None:
        rooms, aside = functools.partial(self._perception.room, now=now), None
        if len(self._failed) < _MOST_FAILURES:
            aside = MakingWay.begun(rooms, duty.robot, state, traffic, self.driven(duty), not duty.leg)
        else:
            self._failed = []
        if aside is None:
            self._drop_aside(duty.leg)
        self.aside, self._cornered, self._in_the_way = aside, -math.inf if aside else now, ("", now)

    def _drop_aside(self, leg: Leg | None) -> None:
        if self.aside and leg:
            leg.begin_again(self.aside.leg)
        self.aside = None

    def _count_wait(self, duty: Duty, dt: float) -> Problem | None:
        """Tell the mission whom it waits for. The time in which that one drives on its way does not count."""
        mission, aside, waits = duty.mission, self.aside, self._is_at_stop()
        if not mission or not duty.leg:
            return None
        is_on_course = not aside and duty.leg.progress and duty.leg.request.goal == mission.goal
        if is_on_course and duty.leg.remaining < self._nearest - _GETTING_ON:
            self._nearest, self._waited = duty.leg.remaining, 0.0
        other = self._turns.blocker if waits else aside and aside.rival
        if not other:
            return None
        mission.state = MissionState.WAITING if waits or (aside and aside.there) else MissionState.DRIVING
        mission.reason = (
            f"it is making way for {aside.rival.label}" if aside else f"it waits for {other.label}"
        )
        latest = self.peers.claiming(self._thought).get(other.name, other)
        self._waited += dt * bool(latest.stood or latest.standing is Standing.FIXED)
        if self._waited > duty.timeout:
            return Problem(Cause.NO_PROGRESS, f"{other.label} stays in the way (waited {self._waited:.0f} s)")
        return None


def _cut(guidance: Guidance, state: Estimate, ahead: float, robot: Robot) -> Guidance:
    """The course as far as `ahead` [m] of the robot, with a ramp down to there."""
    course, drive = guidance.course, kinematics_of(robot)
    if ahead < _AT_STOP and state.ground_speed < drive.usable_rate(drive.deceleration) * PERIOD:
        return HOLD
    if len(course) < 2:
        return guidance
    position = RoutePosition(course)
    position.slide_to(state.x, state.y)
    left = np.maximum(position.along + max(ahead, 0.0) - np.array(position.distances), 0)
    count = min(max(int(np.count_nonzero(left)) + 1, position.index + 2), len(course))
    most = np.sqrt(2 * drive.usable_rate(drive.deceleration) * left[:count])
    speed = np.clip(course.speed[:count], -most, most).tolist()
    parts = {"x": course.x[:count], "y": course.y[:count], "yaw": course.yaw[:count], "speed": speed}
    return guidance._replace(course=dataclasses.replace(course, **parts))  # type: ignore[arg-type]


def _bodies(peers: list[Notice]) -> NDArray[np.float64]:
    """Discs that hold the other robots until their next notices, as rows of x, y and radius [m]."""
    discs = [
        (point.real, point.imag, each.radius + _BLUR)
        for each in peers
        for point in each.route[: each.committed + (each.committed > 1)].tolist()
    ]
    return np.array(discs).reshape(-1, 3)
