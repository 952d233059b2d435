"""Reads journals: the missions and the incidents of a shift. Times are seconds since 1970."""

import functools
import itertools
import json
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from nustar_ros.checks import as_number, in_range
from nustar_ros.errors import InputError
from nustar_ros.files import describe_failure
from nustar_ros.journal.archives import MISREADINGS, check_format
from nustar_ros.journal.folder import FILE_NAME, FORMAT, files_in
from nustar_ros.journal.recording import LAST_DATE, numbers_in

Point = tuple[float, float]

USUAL_SPAN = 86_400.0  # s
ENDS = ("succeeded", "failed", "canceled")

_DEEPEST = 4  # folders down, to which journals are looked for
_LONGEST_LINE = 2**20  # bytes


class Phase(NamedTuple):
    """A time for which a mission had one state and one reason. `at` is where that began.

    It is `held` if the robot waited or gave way, other than at somebody's wish. `delay` is the time [s] that this cost.
    """

    start: float
    end: float
    state: str
    reason: str
    held: bool
    at: Point | None
    delay: float = 0.0


class TripTime(NamedTuple):
    """The way to a goal that was reached: what its first route was forecast to take [s], and what it took."""

    goal: str
    length: float
    forecast: float
    took: float


@dataclass
class PastMission:
    """`status` is one of `ENDS`, or `unfinished` if the journal does not tell its end."""

    robot: str
    start: float
    end: float
    goals: list[str]
    map: Path | None
    status: str = "unfinished"
    reason: str = ""
    cause: str | None = None
    at: Point | None = None
    phases: list[Phase] = field(default_factory=list)
    track: list[list[Point]] = field(default_factory=list)
    trips: list[TripTime] = field(default_factory=list)
    events: list[dict[str, Any]] = field(default_factory=list)

    @property
    def length(self) -> float:
        """Of its track [m]."""
        return sum(math.dist(*pair) for piece in self.track for pair in itertools.pairwise(piece))

    @property
    def held(self) -> float:
        """The time [s] that it lost by being held up."""
        return sum(phase.delay for phase in self.phases)


class PastIncident(NamedTuple):
    """`file` is its recording, if that is still there."""

    robot: str
    time: float
    kind: str
    reason: str
    at: Point | None
    speed: float
    map: Path | None
    file: Path | None


@dataclass
class Shift:
    """`notes` say what was left out."""

    missions: list[PastMission] = field(default_factory=list)
    incidents: list[PastIncident] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @functools.cached_property
    def robots(self) -> list[str]:
        return sorted({each.robot for each in self.missions} | {each.robot for each in self.incidents})

    def times(self) -> list[float]:
        """Of each mission's start and end, and of each incident."""
        ends = [time for each in self.missions for time in (each.start, each.end)]
        return ends + [each.time for each in self.incidents]


def read_shift(folder: Path, since: float | None = None, until: float = math.inf) -> Shift:
    """Of every journal in the folder or below it. Without `since`, it is the last `USUAL_SPAN` that they tell of."""
    if not folder.is_dir():
        raise InputError(
            f"{folder}: {'it is not a folder' if folder.exists() else 'there is no such folder'}"
        )
    whole = Shift()
    for journal in _journals(folder):
        _Reading(journal, whole).read()
    if not (times := whole.times()):
        whole.notes.append(f"{folder} holds no journal of any mission.")
    if since is None:
        since = max((each for each in times if each <= until), default=0.0) - USUAL_SPAN
    missions = [each for each in whole.missions if each.end >= since and each.start <= until]
    incidents = [each for each in whole.incidents if since <= each.time <= until]
    if left := len(whole.missions) - len(missions):
        whole.notes.append(f"Missions at other times, which --since and --until choose: {left}.")
    return Shift(
        sorted(missions, key=lambda each: each.start),
        sorted(incidents, key=lambda each: each.time),
        whole.notes,
    )


def _journals(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        if Path(error.filename) == folder:
            raise InputError(f"{folder}: cannot read it: {describe_failure(error)}")

    for home, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = sorted(folders) if len(Path(home).relative_to(folder).parts) < _DEEPEST else []
        if any(map(FILE_NAME.fullmatch, files)):
            yield Path(home)


class _Reading:
    """A damaged line or file is counted and left out. An entry that came twice counts once."""

    def __init__(self, folder: Path, shift: Shift) -> None:
        self._folder, self._shift, self._robot = folder, shift, ""
        self._maps = {name: path for path, name in files_in(folder, "map")}
        self._recordings = {name: path for path, name in files_in(folder, "incident")}
        self._missions: dict[tuple[str, int], PastMission] = {}
        self._numbers: dict[str, int] = {}
        # Entries may come before the first map does.
        self._map = next(reversed(self._maps.values()), None)

    def read(self) -> None:
        for path, _ in files_in(self._folder, "entries"):
            try:
                if damaged := self._read_file(path):
                    self._shift.notes.append(f"{path}: lines that are damaged, and left out: {damaged}.")
            except InputError as error:
                self._shift.notes.append(f"{error}, so it is left out.")
            except OSError as error:
                self._shift.notes.append(f"{path}: cannot read it: {describe_failure(error)}.")

    def _read_file(self, path: Path) -> int:
        damaged = 0
        with path.open("rb") as file:
            lines = (line for line in iter(lambda: file.readline(_LONGEST_LINE), b"") if line.strip())
            try:
                header = json.loads(next(lines, b""))
            except MISREADINGS:
                header = None
            check_format(header, FORMAT, path)
            self._robot = str(header.get("robot", ""))
            for line in lines:
                try:
                    self._take(json.loads(line))
                except MISREADINGS:
                    damaged += 1
        return damaged

    def _take(self, entry: dict[str, Any]) -> None:
        run, number, kind = str(entry["run"]), int(entry["number"]), entry["kind"]
        time, at = in_range(entry["time"], "time", 0, LAST_DATE), numbers_in(entry["at"], 2)
        if number <= self._numbers.get(run, 0):
            return
        self._numbers[run], key = number, (run, entry["mission"])
        if kind == "incident":
            what = str(entry["incident"]), str(entry["reason"]), at, as_number(entry["speed"], "speed")
            file = self._recordings.get(entry["recording"])
            self._shift.incidents.append(PastIncident(self._robot, time, *what, self._map, file))
            return
        if kind == "mission" and entry.get("map"):
            self._map = self._maps.get(entry["map"])
        if key not in self._missions:
            # Its beginning may have gone with an older file.
            goals = _goals_in(entry) if kind == "mission" else []
            self._missions[key] = PastMission(self._robot, time, time, goals, self._map)
            self._shift.missions.append(self._missions[key])
        _add(self._missions[key], kind, time, at, entry)


def _goals_in(entry: dict[str, Any]) -> list[str]:
    names = [str(goal["name"] or "({:.1f}, {:.1f})".format(*goal["pose"])) for goal in entry["goals"]]
    return names or ([str(entry["task"])] if entry["task"] else [])


def _add(mission: PastMission, kind: str, time: float, at: Point | None, entry: dict[str, Any]) -> None:
    """Kinds of entries that a later release adds are passed over."""
    if mission.status not in ENDS:
        mission.end, mission.at = max(mission.end, time), at
        mission.phases[-1:] = [each._replace(end=mission.end) for each in mission.phases[-1:]]
    if kind == "status":
        delay = in_range(entry["last_delay_s"], "last_delay_s", 0, LAST_DATE)
        mission.phases[-1:] = [each._replace(delay=delay) for each in mission.phases[-1:]]
    if kind == "status" and entry["state"] in ENDS:
        cause = str(entry["cause"]) if entry["cause"] else None
        mission.status, mission.reason, mission.cause = entry["state"], str(entry["reason"]), cause
    elif kind == "status":
        how = str(entry["state"]), str(entry["reason"]), bool(entry["held"])
        mission.phases.append(Phase(mission.end, mission.end, *how, at))
    elif kind == "track":
        mission.track.append([numbers_in(list(point), 2) for point in entry["points"]])
    elif kind == "trip":
        name = str(entry["name"]) or "".join(mission.goals[entry["goal"] :][:1])
        mission.trips.append(
            TripTime(name, *numbers_in([entry[key] for key in ("length_m", "forecast_s", "took_s")], 3))
        )
    elif kind == "event":
        mission.events.append(
            {"time": time, "event": str(entry["event"]), "at": at, "fields": dict(entry["fields"])}
        )
