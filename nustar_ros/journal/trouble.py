"""Where a shift's time was lost, map by map."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from nustar_ros.errors import InputError
from nustar_ros.journal.archives import read_map
from nustar_ros.journal.incidents import IncidentKind
from nustar_ros.journal.shift import PastIncident, PastMission, Point, Shift
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import MapRules
from nustar_ros.site.sketch import Sketch

SPOT_RADIUS = 1.5  # m

_INCIDENT_WEIGHT = 30.0  # s of being held up
_LEAST_WEIGHT = 5.0  # s
_MOST_SPOTS = 10


@dataclass
class TroubleSpot:
    """`seconds` is how long the robot was held up there, in all, by each reason."""

    at: Point
    seconds: dict[str, float] = field(default_factory=dict)
    missions: set[int] = field(default_factory=set)
    incidents: list[PastIncident] = field(default_factory=list)

    @property
    def held(self) -> float:
        return sum(self.seconds.values())

    @property
    def weight(self) -> float:
        return self.held + _INCIDENT_WEIGHT * len(self.incidents)

    @property
    def reason(self) -> str:
        """The one that took the most time."""
        return max(self.seconds, key=self.seconds.__getitem__) if self.seconds else self.incidents[0].reason


@dataclass
class MapUse:
    """What happened on one map, whose edits count as the same. `grid` is the latest of them, if it was kept."""

    grid: Grid | None
    missions: list[PastMission] = field(default_factory=list)
    incidents: list[PastIncident] = field(default_factory=list)
    spots: list[TroubleSpot] = field(default_factory=list)


def by_map(shift: Shift) -> list[MapUse]:
    """The most used comes first. A map that can't be read is added to the shift's notes."""
    known: list[tuple[Sketch, MapUse]] = []
    uses: dict[Path | None, MapUse] = {None: (unmapped := MapUse(None))}
    latest_first = [each.map for each in reversed(shift.missions)] + [each.map for each in shift.incidents]
    for path in filter(None, dict.fromkeys(latest_first)):
        try:
            terrain = MapRules().terrain(read_map(path))
        except InputError as error:
            shift.notes.append(f"{error}.")
            uses[path] = unmapped
            continue
        if not (use := next((use for sketch, use in known if sketch.shows(terrain)), None)):
            known.append((Sketch.of(terrain), use := MapUse(terrain.grid)))
        uses[path] = use
    for mission in shift.missions:
        uses[mission.map].missions.append(mission)
    for incident in shift.incidents:
        uses[incident.map].incidents.append(incident)
    used = [use for use in (*(use for _, use in known), unmapped) if use.missions or use.incidents]
    for use in used:
        use.spots = _spots(use)
    return sorted(used, key=lambda use: -len(use.missions))


def _spots(use: MapUse) -> list[TroubleSpot]:
    """The longest hold-ups found spots, and all that happened near one belongs to it."""
    spots: dict[tuple[int, int], list[TroubleSpot]] = {}

    def spot_at(place: Point) -> TroubleSpot:
        column, row = (math.floor(each / SPOT_RADIUS) for each in place)
        near = [spot for i in (-1, 0, 1) for j in (-1, 0, 1) for spot in spots.get((column + i, row + j), ())]
        spot = min(near, key=lambda each: math.dist(each.at, place), default=None)
        if not spot or math.dist(spot.at, place) > SPOT_RADIUS:
            spots.setdefault((column, row), []).append(spot := TroubleSpot(place))
        return spot

    held = [(phase, id(mission)) for mission in use.missions for phase in mission.phases if phase.held]
    for phase, mission in sorted(held, key=lambda each: -each[0].delay):
        if phase.at:
            spot = spot_at(phase.at)
            spot.seconds[phase.reason] = spot.seconds.get(phase.reason, 0.0) + phase.delay
            spot.missions.add(mission)
    # A mission may fail for a goal that is far away.
    for incident in (each for each in use.incidents if each.kind != IncidentKind.FAILURE):
        if incident.at:
            spot_at(incident.at).incidents.append(incident)
    worth = [spot for each in spots.values() for spot in each if spot.weight >= _LEAST_WEIGHT]
    return sorted(worth, key=lambda spot: -spot.weight)[:_MOST_SPOTS]
