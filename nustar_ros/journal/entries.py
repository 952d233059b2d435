"""The journal's entries on missions: their goals, states, tracks and times. docs/formats.md lists the fields."""

import dataclasses
import math
import re
from collections.abc import Callable
from typing import Any

from nustar_ros.execution.events import Event, RouteTaken, StatusChanged
from nustar_ros.execution.mission import Mission, MissionState
from nustar_ros.journal.steps import Step
from nustar_ros.navigator import Navigator

_MOST_GOALS = 100  # that are listed of a mission
_TRACK_STEP = 0.25  # m between the points of a track
_TRACK_PERIOD = 5.0  # s between entries with such points


class MissionEntries:
    """Calls `write(time, kind, fields)` for each entry."""

    def __init__(self, navigator: Navigator, write: Callable[[float, str, dict[str, Any]], None]) -> None:
        self._navigator, self._write = navigator, write
        self._events: list[Event] = []
        self._mission: Mission | None = None
        self._status, self._open = "", False
        self._track: list[tuple[float, ...]] = []
        self._track_told = self._time = 0.0
        # Whether the present status holds the robot up, and the time [s] that this has cost against the top speed.
        self._held, self._delay = False, 0.0
        # The goal's index, when its first route was taken, and what was forecast then.
        self._trip: tuple[int, float, dict[str, Any]] | None = None
        navigator.listeners.append(self._hear)

    def add(self, step: Step) -> None:
        events, self._events = self._events, []
        if self._held:
            slowness = 1 - step.speed / self._navigator.controller.robot.require_limits().speed
            self._delay += (step.time - self._time) * max(slowness, 0.0)
        self._time = step.time
        self._end_trip(step)
        self._follow(step)
        for event in events:
            if isinstance(event, StatusChanged):
                self._note_status(step, event.mission, event.status)
            elif not isinstance(event, RouteTaken):
                self._note_event(step, event)
        if mission := self._navigator.executor.mission:
            self._note_status(step, mission, mission.status)
            self._begin_trip(step, mission)

    def _hear(self, event: Event) -> None:
        self._events.append(event)

    def _tell(self, step: Step, kind: str, **fields: Any) -> None:
        where = {"mission": self._mission and self._mission.id, "at": step.pose and step.pose[:2]}
        self._write(step.time, kind, where | fields)

    def _note_status(self, step: Step, mission: Mission, status: str) -> None:
        if self._mission and mission.id < self._mission.id:
            return
        if mission is not self._mission:
            # One that is replaced ends without an event.
            if self._mission:
                self._note_status(step, self._mission, self._mission.status)
            self._begin(step, mission)
        if status != self._status and self._open:
            self._status, (state, _, reason) = status, status.partition(": ")
            self._open = not mission.ended or status != mission.status
            if not self._open:
                self._tell_track(step)
            self._held = self._open and self._is_held(mission, state, reason)
            how = {"state": state, "reason": reason, "cause": None if self._open else mission.code}
            self._tell(step, "status", **how, held=self._held, last_delay_s=round(self._delay, 2))
            self._delay = 0.0

    def _is_held(self, mission: Mission, state: str, reason: str) -> bool:
        if mission.stayed is not None or self._navigator.executor.paused:
            return False
        return state == MissionState.WAITING or bool(reason and self._navigator.controller.hold)

    def _begin(self, step: Step, mission: Mission) -> None:
        self._mission, self._status, self._open, self._trip = mission, "", True, None
        self._track, self._track_told = [step.pose[:2]] if step.pose else [], step.time
        goals = [{"name": place.name, "pose": place.pose} for place in mission.places[:_MOST_GOALS]]
        task = _in_words(mission.behaviour) if mission.behaviour else ""
        self._tell(step, "mission", goals=goals, task=task)

    def _note_event(self, step: Step, event: Event) -> None:
        """An event of any kind is kept with those of its fields that are a text or a number."""
        fields = {
            each.name: getattr(event, each.name) for each in dataclasses.fields(event) if each.name != "time"
        }
        plain = {name: value for name, value in fields.items() if isinstance(value, str | int | float)}
        self._tell(step, "event", event=_in_words(event), fields=plain)

    def _follow(self, step: Step) -> None:
        if self._open and step.pose:
            if not self._track or math.dist(self._track[-1], step.pose[:2]) >= _TRACK_STEP:
                self._track.append(step.pose[:2])
            if step.time - self._track_told >= _TRACK_PERIOD and len(self._track) > 1:
                self._tell_track(step)

    def _tell_track(self, step: Step) -> None:
        """Each piece begins where the one before ended."""
        track = [*self._track, step.pose[:2]] if step.pose else self._track
        if len(set(track)) > 1:
            self._tell(step, "track", points=track)
        self._track, self._track_told = track[-1:], step.time

    def _begin_trip(self, step: Step, mission: Mission) -> None:
        """Poses that are only passed, and ways aside for another robot, are no trips of their own."""
        leg, state = self._navigator.executor.leg, self._navigator.view.state
        if self._trip or not (mission.goals and leg and leg.checked and leg.progress and state):
            return
        if leg.request.goal == mission.goal and (mission.at_last_goal or not mission.through):
            forecast = {"forecast_s": round(leg.progress.time_left(state), 2), "risk": leg.checked.risk}
            self._trip = mission.index, step.time, forecast | {"length_m": round(leg.remaining, 2)}

    def _end_trip(self, step: Step) -> None:
        if not (self._trip and (mission := self._mission)):
            return
        index, began, forecast = self._trip
        if mission.index != index or mission.stayed is not None or mission.ended:
            reached = mission.stayed is not None or mission.index != index
            if reached and all(missed != index for missed, *_ in mission.missed):
                took = round(step.time - began, 2)
                self._tell(step, "trip", goal=index, name=mission.places[index].name, took_s=took, **forecast)
            self._trip = None


def _in_words(thing: object) -> str:
    """The name of its class, such as `back up`."""
    return re.sub(r"(?<=.)(?=[A-Z])", " ", type(thing).__name__).lower()
