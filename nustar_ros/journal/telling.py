"""A shift in words, tables and JSON, for the terminal and the page alike. Dates are in the local time."""

import datetime
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from nustar_ros.journal.recording import Recording
from nustar_ros.journal.shift import PastMission, Point, Shift, TripTime
from nustar_ros.journal.trouble import MapUse
from nustar_ros.tables import Table

_GOALS_NAMED = 4


def summary(shift: Shift, uses: Sequence[MapUse]) -> dict[str, Any]:
    """As `--json` prints it."""
    return {
        "missions": [
            {"robot": each.robot, "start": _iso(each.start), "seconds": round(each.end - each.start, 2)}
            | {"goals": each.goals, "status": each.status, "cause": each.cause, "reason": each.reason}
            | {"length_m": round(each.length, 2), "held_s": round(each.held, 2)}
            | {"trips": [_trip(trip) for trip in each.trips]}
            | {"events": [event | {"time": _iso(event["time"])} for event in each.events]}
            for each in shift.missions
        ],
        "incidents": [
            {"robot": each.robot, "time": _iso(each.time), "kind": each.kind, "reason": each.reason}
            | {"at": each.at, "speed": each.speed, "file": each.file and str(each.file)}
            for each in shift.incidents
        ],
        "trouble_spots": [
            {"at": spot.at, "held_s": round(spot.held, 2), "missions": len(spot.missions)}
            | {"incidents": len(spot.incidents), "reason": spot.reason}
            for use in uses
            for spot in use.spots
        ],
        "notes": shift.notes,
    }


def _trip(trip: TripTime) -> dict[str, Any]:
    return {"to": trip.goal, "length_m": trip.length, "forecast_s": trip.forecast, "took_s": trip.took}


def period(shift: Shift) -> list[str]:
    """A sentence, unless the shift is empty."""
    times = shift.times()
    return [f"From {date(min(times))} to {date(max(times))}."] if times else []


def totals(shift: Shift) -> list[tuple[str, str]]:
    missions = shift.missions
    return [
        (f"{sum(each.status == 'succeeded' for each in missions)} of {len(missions)}", "missions succeeded"),
        (str(len(shift.incidents)), "incidents"),
        (f"{sum(each.length for each in missions):,.0f} m", "driven"),
        (_duration(sum(each.held for each in missions)), "held up"),
    ]


def forecasts(trips: Sequence[TripTime]) -> str:
    ratios = [each.took / max(each.forecast, 0.1) for each in trips]
    middle, high = np.percentile(ratios, [50, 95])
    return (
        f"Trips that reached their goals: {len(trips)}. Half of them took at most {middle:.0%} of the time that was"
        f" forecast when they set off, and 19 in 20 at most {high:.0%}. A forecast allows for no hold-ups."
    )


def missions(shift: Shift) -> Table:
    """The latest comes first."""
    rows = [
        (
            _when(shift, each.start, each.robot),
            _goals(each),
            _duration(each.end - each.start),
            _duration(each.held) if each.held >= 0.5 else "",
            ": ".join(filter(None, (each.status, each.reason))),
        )
        for each in reversed(shift.missions)
    ]
    return Table("Missions", ("began", "to", "took", "held up", "outcome"), rows)


def incidents(shift: Shift) -> Table:
    """The latest comes first."""
    rows = [
        (_when(shift, each.time, each.robot), each.kind, place(each.at), f"{each.speed:.2f} m/s", each.reason)
        for each in reversed(shift.incidents)
    ]
    return Table("Incidents", ("when", "what", "where", "speed", "why"), rows)


def spots(use: MapUse) -> Table:
    rows = [
        (
            str(number),
            place(each.at),
            _duration(each.held),
            str(len(each.missions)),
            str(len(each.incidents)),
            each.reason,
        )
        for number, each in enumerate(use.spots, 1)
    ]
    return Table(
        "Trouble spots", ("spot", "where", "held up", "missions", "incidents", "mostly because"), rows
    )


def happenings(recording: Recording) -> list[str]:
    """A sentence for each incident."""
    return [
        f"{each.kind.capitalize()} at {date(recording.date + each.time)}, at {place(each.pose)}"
        f" and {each.speed:.2f} m/s: {each.reason}."
        for each in recording.incidents
    ]


def decisions(recording: Recording) -> Table:
    """A row for each change of the status."""
    runs = [list(run) for _, run in itertools.groupby(recording.steps, lambda step: step.decision.status)]
    rows = [
        (f"{run[0].time:+.2f}", place(run[0].pose), f"{run[0].speed:.2f} m/s", run[0].decision.status)
        for run in runs
    ]
    return Table("What the robot said", ("at [s]", "where", "speed", "status"), rows)


def date(time: float) -> str:
    return f"{_local(time):%Y-%m-%d %H:%M:%S %Z}"


def place(at: Point | Sequence[float] | None) -> str:
    return f"({at[0]:.1f}, {at[1]:.1f})" if at else "an unknown place"


def _when(shift: Shift, time: float, robot: str) -> str:
    return f"{_local(time):%a %H:%M:%S}" + (f", {robot}" if len(shift.robots) > 1 else "")


def _goals(mission: PastMission) -> str:
    more = len(mission.goals) - _GOALS_NAMED
    return ", ".join(mission.goals[:_GOALS_NAMED]) + (" and more" if more > 0 else "")


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def _local(time: float) -> datetime.datetime:
    return datetime.datetime.fromtimestamp(time, datetime.UTC).astimezone()


def _iso(time: float) -> str:
    return _local(time).isoformat(timespec="milliseconds")
