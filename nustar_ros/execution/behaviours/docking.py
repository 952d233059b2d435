"""Driving into a dock from its staging pose, with further tries, and out of it again."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np

from nustar_ros.control.contact import Contact
from nustar_ros.control.local_route import STOP, LocalRoute
from nustar_ros.errors import Cause, Problem
from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.robot.docks import Berth
from nustar_ros.robot.kinematics import Kinematics, is_standing
from nustar_ros.routes.route import SPACING
from nustar_ros.sensing.dock import DockFinder, DockSenses
from nustar_ros.sensing.pose.tracking import Estimate

if TYPE_CHECKING:
    from nustar_ros.execution.docks import Docks

IN_DOCK = 0.3  # m before its pose, within which a robot can only leave a dock straight

_NO_REVERSE = Problem(Cause.BAD_DOCK, "this robot may not drive backwards, which a dock needs")

_THERE = 0.004  # m
_FACING = 0.015  # rad
_ASKEW = 0.15  # rad, from which the robot is not docked
_FUNNEL = 0.5  # m off the axis for each metre to go, that it can still make up for
_SEEN_DOUBT = 0.01  # m, by which a dock that is detected may be nearer
_UNSEEN_DOUBT = 0.1  # m, the same for one that only the localiser places
_UNSEEN_REACH = 0.15  # m that it may go by odometry at the end, where detectors lose sight of the dock
_GAIN = 0.002  # m, that count as progress at the very end
_DEAD_BAND_TIME = 3.0  # s more, further out, where a base that stands may only need a larger command
_STRAIGHT_OUT = 0.15  # m that it leaves without steering
_HELD_TIME = 1.0  # s, after which a robot that is out of the dock leaves what holds it up to the planner


class Phase(StrEnum):
    """Each value is the name of that state in Nav2's DockRobot."""

    STAGING = "NAV_TO_STAGING_POSE"
    LOOKING = "INITIAL_PERCEPTION"
    ENTERING = "CONTROLLING"
    AWAITING_CHARGE = "WAIT_FOR_CHARGE"
    RETRYING = "RETRY"


@dataclass
class Visit:
    """How a docking stands. Unless it `stages`, it begins where the robot is."""

    berth: Berth
    stages: bool = True
    phase: Phase = Phase.STAGING
    retries: int = 0


class Docking(Behaviour):
    """It ends at rest in the dock, and charging if the battery is heard."""

    def __init__(self, visit: Visit, senses: DockSenses) -> None:
        super().__init__()
        self._visit, self._kind, self._senses = visit, visit.berth.kind, senses
        self._finder = DockFinder(visit.berth, senses)
        self._deeper, self._charged_before = 0.0, False
        # In this phase: its time [s], the least [m] that was left to go, and how long [s] it has got no further.
        self._time, self._nearest, self._stuck, self._resting = 0.0, math.inf, 0.0, 0.0
        self._begin(Phase.LOOKING)

    def route(
        self, state: Estimate, hold: Problem | None, dt: float, limits: Kinematics
    ) -> LocalRoute | Problem | None:
        if not limits.reverse:
            return _NO_REVERSE
        berth, kind, phase = self._visit.berth, self._kind, self._visit.phase
        dock = self._finder.find(state.pose, dt)
        doubt = _SEEN_DOUBT if self._finder.has_seen else max(kind.tolerance, _UNSEEN_DOUBT)
        self.contact = Contact(
            dock, berth.dock.pose, kind.backwards, kind.tolerance, doubt + self._deeper, kind.turn_rate
        )
        self._time += dt * (not hold)
        place = relative(dock, berth.facing(state.pose))
        if phase in (Phase.LOOKING, Phase.AWAITING_CHARGE):
            self._stalled = 0.0  # These have their own time-outs.
        if phase is Phase.LOOKING:
            return self._look(place)
        if phase is Phase.ENTERING:
            return self._enter(dock, place, state, hold, dt, limits)
        if phase is Phase.AWAITING_CHARGE:
            return self._await_charge()
        if _is_out(place, state, berth):
            return self._begin(Phase.LOOKING)
        return _way_out(dock, place, berth)

    def _look(self, place: Pose) -> LocalRoute | Problem | None:
        kind, finder, inside = self._kind, self._finder, math.hypot(*place[:2]) < IN_DOCK
        # Some batteries say so wherever the robot is, and then that tells nothing of the dock.
        self._charged_before = self._senses.is_charging(kind)
        if self._charged_before and math.hypot(*place[:2]) < 2 * kind.tolerance:
            return None
        expected = kind.detector or finder.objection
        if finder.unseen_for < kind.detection_timeout or kind.detector is False:
            return self._begin(Phase.ENTERING)
        if self._time < (kind.search_timeout if expected or finder.has_seen else kind.detection_timeout):
            return STOP
        if not expected and not finder.has_seen:
            return self._begin(Phase.ENTERING)
        problem = Problem(Cause.DOCK_UNSEEN, finder.objection or "nothing has come on detected_dock_pose")
        return self._retry(problem) if inside else problem

    def _enter(
        self, dock: Pose, place: Pose, state: Estimate, hold: Problem | None, dt: float, limits: Kinematics
    ) -> LocalRoute | Problem | None:
        kind, finder, (x, left, yaw) = self._kind, self._finder, place
        ahead, off = self._deeper - x, math.hypot(x, left)
        if lost := finder.has_seen and not kind.turns_round and ahead > _UNSEEN_REACH:
            lost = finder.unseen_for > kind.detection_timeout
        if lost:
            return self._retry(
                Problem(Cause.DOCK_UNSEEN, finder.objection or "it has lost sight of the dock")
            )
        if self._time > kind.approach_timeout:
            reason = f"it was still {off:.2f} m from the dock after {kind.approach_timeout:g} s"
            return self._retry(Problem(Cause.NO_PROGRESS, reason))
        # A robot that gets no further has met the dock, unless the controller holds it for something else.
        if ahead < self._nearest - _GAIN or (hold and not self._senses.tracker.is_held):
            self._nearest, self._stuck = min(ahead, self._nearest), 0.0
        self._stuck += dt
        there = ahead < _THERE and abs(state.speed) * limits.stop_time < 4 * _THERE
        self._resting = self._resting + dt if there and (abs(yaw) < _FACING or limits.turning_radius) else 0.0
        patience = limits.stop_time + _DEAD_BAND_TIME * (ahead > kind.tolerance + self._deeper)
        # Once the wheels have ignored much, dead reckoning goes by the commands, and would show a false advance.
        blocked = self._senses.tracker.reckoning.shows_no_motion(self._senses.now)
        stalled = ahead < IN_DOCK and (blocked or self._stuck > patience)
        charging = self._senses.is_charging(kind) and not self._charged_before and off < IN_DOCK
        ended = stalled or self._resting > limits.reaction_time
        if charging and (ended or not finder.has_seen):
            return self._begin(Phase.AWAITING_CHARGE)
        if ended and off < kind.tolerance + self._deeper and abs(yaw) < _ASKEW:
            return self._begin(Phase.AWAITING_CHARGE)
        if ended or (ahead < IN_DOCK and abs(left) > kind.tolerance + _FUNNEL * max(ahead, 0.0)):
            reason = f"it got no nearer to the dock than {off:.2f} m and {math.degrees(abs(yaw)):.0f}°"
            return self._retry(Problem(Cause.NO_PROGRESS, reason))
        return _course(dock, min(x, 0.0) - 2 * SPACING, self._deeper, self._visit.berth)

    def _await_charge(self) -> LocalRoute | Problem | None:
        kind = self._kind
        if not self._senses.awaits_charge(kind) or self._senses.is_charging(kind):
            return None
        if self._time < kind.charge_timeout:
            return STOP
        # The contacts may be further in than they were thought to be.
        self._deeper = min(self._deeper + kind.tolerance / 2, kind.tolerance)
        reason = f"battery_state has shown no charging within {kind.charge_timeout:g} s"
        return self._retry(Problem(Cause.NOT_CHARGING, reason))

    def _retry(self, problem: Problem) -> LocalRoute | Problem:
        if self._visit.retries >= self._kind.retries:
            return problem
        self._visit.retries += 1
        return self._begin(Phase.RETRYING)

    def _begin(self, phase: Phase) -> LocalRoute:
        self._visit.phase, self._stalled = phase, 0.0
        self._time = self._stuck = self._resting = 0.0
        self._nearest = math.inf
        name = self._visit.berth.dock.name or "the dock"
        self.doing = (
            f"backing out of {name} to try again" if phase is Phase.RETRYING else f"docking at {name}"
        )
        return STOP


class Undocking(Behaviour):
    """Leaves the dock that the robot is in, for its staging pose. The `type` is for one that is not known.

    One that is `followed` by a route need not get all the way there.
    """

    def __init__(
        self, docks: "Docks", type: str = "", allowance: float = 0.0, followed: bool = False
    ) -> None:
        super().__init__(allowance)
        self.doing, self._docks, self._type, self._followed = "undocking", docks, type, followed
        self._berth: Berth | None = None
        self._start = self._held = 0.0

    def route(
        self, state: Estimate, hold: Problem | None, dt: float, limits: Kinematics
    ) -> LocalRoute | Problem | None:
        if not limits.reverse:
            return _NO_REVERSE
        if self._berth is None:
            if not (found := self._docks.to_leave(state.pose, self._type)):
                return Problem(Cause.BAD_DOCK, "the robot is in no dock")
            self._berth, self._start = found, min(relative(found.dock.pose, state.pose)[0], 0.0)
        berth, kind, (x, y, yaw) = self._berth, self._berth.kind, self.moved
        place = (self._start - x, -y, yaw) if kind.backwards else (self._start + x, y, yaw)
        dock = compose(berth.facing(state.pose), relative(place, (0.0, 0.0, 0.0)))
        self.contact = Contact(dock, berth.dock.pose, kind.backwards, kind.tolerance, 0.0, kind.turn_rate)
        self._held = self._held + dt if hold else 0.0
        if _is_out(place, state, berth) or (
            self._followed and self._held > _HELD_TIME and -place[0] > IN_DOCK
        ):
            return None
        return _way_out(dock, place, berth)


def _is_out(place: Pose, state: Estimate, berth: Berth) -> bool:
    """`place` is the robot's in the dock's frame."""
    there = place[0] < berth.kind.staging_x + berth.kind.leaving_tolerance
    return there and is_standing(state.ground_speed, state.turn_rate)


def _way_out(dock: Pose, place: Pose, berth: Berth) -> LocalRoute:
    """Steering would swing a corner into the dock, so the first part is along the robot's own heading."""
    if -place[0] < min(_STRAIGHT_OUT, -berth.kind.staging_x / 2):
        dock = compose(compose(dock, place), (-place[0], 0.0, 0.0))
    return _course(dock, max(place[0], berth.kind.staging_x) + 2 * SPACING, berth.kind.staging_x, berth)


def _course(dock: Pose, start: float, end: float, berth: Berth) -> LocalRoute:
    """Along the dock's axis, between two distances [m] from its pose."""
    count = math.ceil(abs(end - start) / SPACING) + 1
    speed = math.copysign(berth.kind.speed, start - end if berth.kind.backwards else end - start)
    x, yaw = np.linspace(start, end, count).tolist(), berth.facing((0.0, 0.0, 0.0))[2]
    return LocalRoute(x, [0.0] * count, [yaw] * count, [speed] * (count - 1) + [0.0]).placed(dock)
