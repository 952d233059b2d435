"""What a replay finds. Times are seconds from the bag's start, and places are x + iy [m] on the map."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nustar_ros.control.shadowing import Verdict
from nustar_ros.maps.grid import Grid
from nustar_ros.sensing.moving.movers import Mover

_SAME_SPELL = 0.5  # s between two verdicts that are told as one
_SAME_MOVER = 0.6  # m from where a mover was expected
_MOVER_UNSEEN = 1.5  # s, after which it is another one
_DRAWN_STEP = 0.05  # m between the places that are kept of a track
_CELL = 0.05  # m within which echoes are drawn as one


@dataclass
class Spell:
    """A time for which the stack would have `held` or `slowed` the robot, or was `lost`."""

    action: str
    reason: str
    start: float
    end: float
    places: list[complex]


@dataclass
class MovingThing:
    start: float
    end: float
    velocity: complex
    places: list[complex]


@dataclass
class Trip:
    """From a goal of the bag to the next, or to the robot's rest at it.

    Attributes:
        status: `ok`, or why our planner has no route.
        planned_time: What our route takes [s] at its planned speeds.
        arrived: When the real robot had come to rest at the goal, if it did.
    """

    start: float
    goal: complex
    status: str = "the planner had not answered"
    route: NDArray[np.complex128] = field(default_factory=lambda: np.empty(0, np.complex128))
    planned_time: float = math.nan
    driven: float = 0.0
    arrived: float = math.nan

    @property
    def length(self) -> float:
        return float(np.abs(np.diff(self.route)).sum()) if len(self.route) else math.nan


@dataclass
class Findings:
    """Its size grows with the way that was driven and the area that was seen, and not with the bag's.

    Attributes:
        held, lost: For how long [s] in all. A robot that is lost is held too.
        moved, refused: For how long [s] the real robot moved, and how much of that was held or slowed.
        echoes: The cells in which something stood that is on no map.
    """

    notes: list[str] = field(default_factory=list)
    grid: Grid | None = None
    seconds: float = 0.0
    scans: int = 0
    held: float = 0.0
    lost: float = 0.0
    moved: float = 0.0
    refused: float = 0.0
    top_speed: float = 0.0
    track: list[complex] = field(default_factory=list)
    spells: list[Spell] = field(default_factory=list)
    movers: list[MovingThing] = field(default_factory=list)
    trips: list[Trip] = field(default_factory=list)
    echoes: set[complex] = field(default_factory=set)
    _in_view: list[MovingThing] = field(default_factory=list)

    @property
    def refused_share(self) -> float:
        return self.refused / self.moved if self.moved else 0.0

    def note_place(self, place: complex) -> None:
        _extend(self.track, place)

    def note_verdict(self, verdict: Verdict, lost: bool, moving: bool, now: float, dt: float) -> None:
        """Of the `dt` [s] up to `now`."""
        self.held += dt * (verdict.action == "held")
        self.lost += dt * lost
        self.moved += dt * moving
        self.refused += dt * (moving and bool(verdict.action))
        if not verdict.action:
            return
        action, last = "lost" if lost else verdict.action, self.spells[-1] if self.spells else None
        goes_on = last and last.action == action and (lost or last.reason == verdict.reason)
        if not (last and goes_on and now - dt - last.end <= _SAME_SPELL):
            self.spells.append(last := Spell(action, verdict.reason, now - dt, now, []))
        last.end, last.reason = now, verdict.reason
        for place in self.track[-1:]:
            _extend(last.places, place)

    def note_movers(self, movers: list[Mover], now: float) -> None:
        """Two legs, or two sensors' views of one person, are one thing."""
        self._in_view = [thing for thing in self._in_view if now - thing.end <= _MOVER_UNSEEN]
        # A thing may have stopped where it was last seen, or gone on.
        expected = [
            (each.places[-1], each.places[-1] + each.velocity * (now - each.end)) for each in self._in_view
        ]
        places = np.array(expected, dtype=complex).reshape(-1, 2)
        for mover in (each for each in movers if each.velocity):
            place = complex(mover.points.mean())
            misses = np.abs(places - place).min(axis=1)
            if misses.min(initial=math.inf) <= _SAME_MOVER:
                thing = self._in_view[misses.argmin()]
            else:
                self.movers.append(thing := MovingThing(now, now, mover.velocity, []))
                self._in_view.append(thing)
                places = np.vstack([places, (place, place)])
            thing.end, thing.velocity = now, mover.velocity
            _extend(thing.places, place)

    def note_echoes(self, points: NDArray[np.float64]) -> None:
        self.echoes.update((np.rint(points / _CELL) @ (_CELL, 1j * _CELL)).tolist())

    def summary(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return {
            "seconds": self.seconds,
            "scans": self.scans,
            "movers": len(self.movers),
            "held_s": self.held,
            "lost_s": self.lost,
            "moving_s": self.moved,
            "refused_share": self.refused_share,
            "spells": [
                {"action": each.action, "reason": each.reason, "start_s": each.start, "end_s": each.end}
                | {"at": _xy(each.places[0]) if each.places else None}
                for each in self.spells
            ],
            "moving_things": [
                {
                    "start_s": each.start,
                    "end_s": each.end,
                    "from": _xy(each.places[0]),
                    "to": _xy(each.places[-1]),
                }
                for each in self.movers
            ],
            "trips": [
                {"start_s": each.start, "goal": _xy(each.goal), "status": each.status}
                | {"length_m": each.length, "travel_s": each.planned_time}
                | {"recorded_length_m": each.driven, "recorded_s": each.arrived - each.start}
                for each in self.trips
            ],
            "notes": self.notes,
        }


def _extend(places: list[complex], place: complex) -> None:
    if not places or abs(place - places[-1]) >= _DRAWN_STEP:
        places.append(place)


def _xy(place: complex) -> list[float]:
    return [place.real, place.imag]
