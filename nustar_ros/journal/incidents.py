"""Tells from the navigator's steps when something has happened that somebody should look at."""

import math
from enum import StrEnum
from typing import NamedTuple

from nustar_ros.errors import Cause
from nustar_ros.execution.mission import Mission, MissionState
from nustar_ros.geometry.poses import Pose
from nustar_ros.journal.steps import Step
from nustar_ros.navigator import Navigator

_MOVER_GAP = 0.15  # m
_STILL_GAP = 0.01  # m, which is less than the controller ever aims at
_MOVING = 0.1  # m/s
_CLOSING_TIME = 1.0  # s for which a near miss may get nearer before it is told
_HARD_STOP_FROM = 0.25  # m/s,
_HARD_STOP_SHARE = 0.7  # or this share of a slow robot's top speed
_RAMP_TIME = 0.25  # s. A ramp that ends sooner is no hard stop.
_ABOUT = 1.5  # m within which something that moves is taken for the cause of a stop
_SAME_TIME = 5.0  # s within which two incidents of a kind are one
_SAME_PLACE = 0.3  # m within which a failure that comes again is the same one


class IncidentKind(StrEnum):
    NEAR_MISS = "near miss"
    HARD_STOP = "hard stop"
    LOST = "lost"
    FAILURE = "failure"


class Incident(NamedTuple):
    """`speed` is the robot's [m/s]."""

    time: float
    kind: str
    reason: str
    pose: Pose | None
    speed: float


class IncidentWatch:
    def __init__(self, navigator: Navigator) -> None:
        self._navigator = navigator
        self._before: Step | None = None
        self._nearest: tuple[float, Incident] | None = None
        self._ended: Mission | None = None
        self._last: dict[str, Incident] = {}

    def add(self, step: Step) -> list[Incident]:
        """The incidents that the step shows, which may have been up to a second ago."""
        found = self._near_miss(step), self._hard_stop(step), self._lost(step), self._failure(step)
        self._before, news = step, [each for each in found if each and self._is_news(each)]
        self._last |= {each.kind: each for each in news}
        return news

    def _is_news(self, incident: Incident) -> bool:
        if not (last := self._last.get(incident.kind)):
            return True
        if incident.kind != IncidentKind.FAILURE:
            return incident.time - last.time >= _SAME_TIME
        moved = math.dist(incident.pose[:2], last.pose[:2]) if incident.pose and last.pose else 0.0
        return moved > _SAME_PLACE or incident.reason != last.reason

    def _near_miss(self, step: Step) -> Incident | None:
        # A behaviour, such as docking, may be meant to touch what stands.
        still = step.still_gap if self._navigator.executor.leg else None
        for gap, limit, what in ((step.mover_gap, _MOVER_GAP, "moves"), (still, _STILL_GAP, "stands")):
            nearest = self._nearest[0] if self._nearest else math.inf
            if gap is not None and gap < min(limit, nearest) and step.speed > _MOVING:
                reason = f"it came within {100 * gap:.0f} cm of something that {what}"
                self._nearest = gap, _incident(step, IncidentKind.NEAR_MISS, reason)
        if self._nearest and step.time - self._nearest[1].time >= _CLOSING_TIME:
            (_, incident), self._nearest = self._nearest, None
            return incident
        return None

    def _hard_stop(self, step: Step) -> Incident | None:
        """A stop that somebody asked for is none."""
        navigator, command = self._navigator, step.decision.command
        before = self._before.decision.command if self._before else None
        if (
            not (command and before)
            or any(command)
            or not navigator.executor.running
            or navigator.executor.paused
        ):
            return None
        limits = navigator.controller.robot.require_limits()
        least = min(max(_HARD_STOP_FROM, limits.deceleration * _RAMP_TIME), _HARD_STOP_SHARE * limits.speed)
        if min(math.hypot(before[0], before[2]), step.speed) < least or step.lost:
            return None
        about = step.mover_gap is not None and step.mover_gap < _ABOUT
        reason = "something that moves came into its way" if about else "something was suddenly in its way"
        if not navigator.guidance.course:
            reason = step.decision.status.partition(": ")[2] or "it had no route to follow"
        return _incident(
            step, IncidentKind.HARD_STOP, navigator.view.doubt.reason if navigator.view.doubt else reason
        )

    def _lost(self, step: Step) -> Incident | None:
        if not step.lost or (self._before and self._before.lost):
            return None
        return _incident(step, IncidentKind.LOST, self._navigator.perception.tracker.lost)

    def _failure(self, step: Step) -> Incident | None:
        mission = self._navigator.executor.mission
        if not mission or mission is self._ended or mission.state is not MissionState.FAILED:
            return None
        self._ended = mission
        return (
            None if mission.code is Cause.SHUTDOWN else _incident(step, IncidentKind.FAILURE, mission.reason)
        )


def _incident(step: Step, kind: IncidentKind, reason: str) -> Incident:
    return Incident(step.time, kind.value, reason, step.pose, step.speed)
