"""Keeps the navigator's journal: it makes the entries, and a recording round each incident. It touches no file."""

import json
import math
import secrets
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from nustar_ros.journal.archives import Archive
from nustar_ros.journal.entries import MissionEntries
from nustar_ros.journal.faults import guarded
from nustar_ros.journal.incidents import Incident, IncidentWatch
from nustar_ros.journal.recording import archive_of, scene_of
from nustar_ros.journal.steps import Step, step_of
from nustar_ros.journal.tape import Tape
from nustar_ros.navigator import Navigator

BEFORE = 20.0  # s of inputs before an incident
AFTER = 2.0  # s, unless the robot has stopped for good by then

_LEAST_PAUSE = 10.0  # s between two recordings. Incidents that come closer share one.
_MOST_STEPS = 4000  # in a recording
_REAL_CLOCK = 1e9  # s since 1970. A clock that shows less is a simulation's.


class Recorder:
    """Make it at once after the navigator. Call `note` after each step, and now and then while there are none.

    Args:
        tell: Takes each entry, as a line of JSON.
        keep: Takes the name and the contents of each recording.
    """

    def __init__(
        self, navigator: Navigator, tell: Callable[[str], None], keep: Callable[[str, Archive], None]
    ) -> None:
        self._navigator, self._tell, self._keep = navigator, tell, keep
        self._missions, self._watch = MissionEntries(navigator, self._write), IncidentWatch(navigator)
        self.tape = Tape(navigator)
        self._run, self._entries = secrets.token_hex(4), 0
        self._clock, self._lead, self._simulated_epoch = -math.inf, 0.0, 0.0
        self._step: Step | None = None
        self._steps: deque[Step] = deque(maxlen=_MOST_STEPS)
        self._steps_noted, self._kept_at = 0, -math.inf
        # The incidents of the next recording, its name, and the scene of the first.
        self._incidents: list[Incident] = []
        self._name, self._scene = "", Archive({}, {})

    def note(self, clock: float) -> None:
        """`clock` is the navigator's time [s]. This takes milliseconds now and then, so send the command first."""
        with guarded(), self.tape.tap:
            self._note(clock)

    def close(self) -> None:
        """Tell and keep all that is pending."""
        if self._step:
            self.note(self._clock)
            with guarded(), self.tape.tap:
                self._keep_recording()

    @property
    def _epoch(self) -> float:
        """The date [s since 1970] at the recorder's time 0. A simulation's dates run on from its first entry's."""
        if self._clock > _REAL_CLOCK:
            return -self._lead
        self._simulated_epoch = self._simulated_epoch or time.time() - self._clock - self._lead
        return self._simulated_epoch

    def _note(self, clock: float) -> None:
        tape = self.tape
        # The recorder's own time goes on where the clock jumps back.
        self._lead, self._clock = self._lead + max(self._clock - clock, 0.0), clock
        now = clock + self._lead
        self._step = step = step_of(self._navigator, clock, self._step)._replace(time=now)
        if tape.steps != self._steps_noted:
            self._steps.append(step)
            self._steps_noted = tape.steps
        self._missions.add(step)
        for incident in self._watch.add(step):
            self._note_incident(incident)
        busy = self._navigator.executor.running or self._navigator.controller.active
        if self._incidents and now >= max(
            self._incidents[0].time + AFTER * busy, self._kept_at + _LEAST_PAUSE
        ):
            self._keep_recording()
        # A near miss is told a little late.
        tape.wind(now, (self._incidents[0].time if self._incidents else now - AFTER) - BEFORE)
        while self._steps and tape.spans and len(self._steps) > tape.steps - tape.spans[0].steps:
            self._steps.popleft()

    def _write(self, when: float, kind: str, fields: dict[str, Any]) -> None:
        self._entries += 1
        head = {"time": round(self._epoch + when, 2), "run": self._run, "number": self._entries, "kind": kind}
        self._tell(json.dumps(head | fields, separators=(",", ":")))

    def _note_incident(self, incident: Incident) -> None:
        if not self._incidents:
            clock = time.strftime("%Y%m%d-%H%M%S", time.localtime(self._epoch + incident.time))
            self._name = f"{clock}-{secrets.token_hex(2)}"
            self._scene = scene_of(self._navigator, incident)
        self._incidents.append(incident)
        executor, pose = self._navigator.executor, incident.pose
        fields: dict[str, Any] = {
            "mission": executor.mission and executor.mission.id,
            "at": pose and pose[:2],
        }
        fields |= {"incident": incident.kind, "reason": incident.reason, "speed": incident.speed}
        self._write(incident.time, "incident", fields | {"recording": self._name})

    def _keep_recording(self) -> None:
        if self._incidents:
            incidents, self._incidents, self._kept_at = self._incidents, [], self._clock + self._lead
            self.tape.flush()
            whole = self.tape.spans and len(self._steps) == self.tape.steps - self.tape.spans[0].steps
            spans = self.tape.spans if whole else []
            self._keep(self._name, archive_of(self._scene, self._epoch, incidents, self._steps, spans))
