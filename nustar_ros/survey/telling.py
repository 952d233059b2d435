"""A survey in words and tables, for the terminal and the page alike, and as JSON."""

import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

from nustar_ros.routes.remedies import percent
from nustar_ros.survey.floor import Patch
from nustar_ros.survey.narrows import SHARE_OF_BUDGET, Narrow
from nustar_ros.survey.surveying import Survey
from nustar_ros.survey.trips import Trip

_NO_RISK = 1e-4  # Less is shown as under this.
_DOOR_HEAD = ("Verdict", "Width", "Needs", "At top speed", "Risk")
_VERDICTS = {"closed": "too narrow", "risky": "too risky", "slow": "slows it", "wide": "wide enough"}


class Listing(NamedTuple):
    """A table, with a sentence on how to read it."""

    title: str
    text: str
    head: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]


def totals(survey: Survey) -> list[tuple[str, str]]:
    """Each is a figure and what it counts."""
    trips, lost = survey.trips, sum(patch.area for patch in survey.floor.patches)
    good = f"{sum(not trip.message for trip in trips):,}"
    return [
        *([(good, f"of {len(trips):,} trips have a risk within {_risk(survey.budget)}")] if trips else []),
        (f"{len(survey.tight_places):,}", _plural("tight place", len(survey.tight_places))),
        (f"{len(survey.doors):,}", _plural("door", len(survey.doors))),
        (f"{len(survey.corners):,}", _plural("blind corner", len(survey.corners))),
        (f"{survey.floor.reachable_area:,.0f} m²", "of floor can be reached"),
        (f"{lost:,.0f} m²", "of floor can't be reached"),
    ]


def assumptions(survey: Survey) -> str:
    robot, laser = survey.planner.robot, survey.planner.options.laser
    guessed = "" if robot.errors else " Its errors are only guessed: measure them with nustar identify."
    return (
        f"The robot is {robot.name}, {survey.robot_width:.2f} m wide, at up to {robot.require_limits().speed:g} m/s, "
        f"{'with' if laser else 'without'} a laser. A risk is the chance that it touches something or gets stuck. "
        f"Times are from rest to rest, with nobody in the way.{guessed}"
    )


def listings(survey: Survey) -> list[Listing]:
    """The tight places come first."""
    return [listing(survey) for listing in (_tight_places, _places, _trips, _corners, _floor, _doors)]


def _tight_places(survey: Survey) -> Listing:
    rows = [
        (str(number), f"{each.kind} at {_at(each.x, each.y)}", *_door_cells(each), _affected(each))
        for number, each in enumerate(survey.tight_places, 1)
    ]
    text = (
        "The worst come first. At the width that it needs, a slow pass has a risk within "
        f"{_risk(SHARE_OF_BUDGET * survey.budget)}. A spot is where the robot turns or stops near a wall."
    )
    return Listing("Tight places", text, ("No.", "Where", *_DOOR_HEAD, "Affects"), rows)


def _trips(survey: Survey) -> Listing:
    worst = sorted(survey.trips, key=lambda trip: -trip.risk - 1 if trip.message else 1 / (1 + trip.time))
    rows = [(trip.start.name, trip.goal.name, *_trip_cells(trip, survey)) for trip in worst]
    text = "Those without a route or over the budget of risk come first, and then the longest."
    return Listing("Trips", text, ("From", "To", "Length", "Time", "Risk", "Trouble"), rows)


def _places(survey: Survey) -> Listing:
    rows = []
    for number, place in enumerate(survey.places, 1):
        routed = [trip for trip in survey.trips if trip.goal == place and trip.has_route]
        time = _duration(statistics.fmean(trip.time for trip in routed)) if routed else ""
        risk = _risk(max(trip.risk for trip in routed)) if routed else ""
        rows.append((f"P{number}", place.name, f"{len(routed)} of {len(survey.places) - 1}", time, risk))
    return Listing(
        "Places", "Of the trips to each.", ("No.", "Name", "Routes", "Mean time", "Worst risk"), rows
    )


def _corners(survey: Survey) -> Listing:
    text = "Someone may step out from behind these."
    if not survey.trips:
        return Listing("Blind corners", text, ("Where",), [(_at(each.x, each.y),) for each in survey.corners])
    options = survey.planner.options
    slows = "slows to" if options.laser and options.hidden_people else "would have to slow to"
    text += f" To stop for them, the robot {slows} these speeds. Those that most trips pass come first."
    rows = [(_at(each.x, each.y), f"{each.speed:.2f} m/s", f"{each.trips:,}") for each in survey.corners]
    return Listing("Blind corners", text, ("Where", "Safe speed", "Trips"), rows)


def _floor(survey: Survey) -> Listing:
    rows = [(_at(each.x, each.y), f"{each.area:,.0f} m²", _why(each)) for each in survey.floor.patches]
    home = "most of the places" if survey.places else "the largest piece of floor"
    return Listing(
        "Floor that can't be reached",
        f"From {home}, without a door that is so risky that the robot would refuse it.",
        ("Where", "Area", "Why"),
        rows,
    )


def _doors(survey: Survey) -> Listing:
    rows = [(_at(each.x, each.y), *_door_cells(each), f"{len(each.trips):,}") for each in survey.doors]
    text = "Wherever the way narrows between two walls, and opens again. The narrowest come first."
    return Listing("Doors", text, ("Where", *_DOOR_HEAD, "Trips"), rows)


def as_json(survey: Survey) -> dict[str, Any]:
    patches = [
        {"x": each.x, "y": each.y, "area_m2": each.area, "behind": [door.centre for door in each.doors]}
        for each in survey.floor.patches
    ]
    return {
        "status": "ok",
        "max_risk": survey.budget,
        "trips": [_trip_as_json(trip) for trip in survey.trips],
        "tight_places": [_narrow_as_json(each) for each in survey.tight_places],
        "doors": [_narrow_as_json(each) for each in survey.doors],
        "blind_corners": [each._asdict() for each in survey.corners],
        "reachable_m2": survey.floor.reachable_area,
        "unreachable_m2": sum(each.area for each in survey.floor.patches),
        "unreachable": patches,
    }


def _trip_as_json(trip: Trip) -> dict[str, Any]:
    ends = {"from": trip.start.name, "to": trip.goal.name, "status": trip.status}
    return ends | {"length_m": trip.length, "travel_s": trip.time, "risk": trip.risk, "message": trip.message}


def _narrow_as_json(narrow: Narrow) -> dict[str, Any]:
    return {
        "x": narrow.x,
        "y": narrow.y,
        "kind": narrow.kind,
        "verdict": narrow.verdict,
        "width_m": narrow.width,
        "needed_width_m": narrow.needed,
        "full_speed_width_m": narrow.needed_at_speed,
        "risk": narrow.risk,
        "trips": len(narrow.trips),
        "cuts_off_m2": narrow.cuts_off,
    }


def _door_cells(narrow: Narrow) -> tuple[str, ...]:
    widths = (f"{width:.2f} m" for width in (narrow.width, narrow.needed, narrow.needed_at_speed))
    return _VERDICTS[narrow.verdict], *widths, "" if narrow.verdict == "closed" else _risk(narrow.risk)


def _affected(narrow: Narrow) -> str:
    count = len(narrow.trips)
    parts = [f"{count:,} {_plural('trip', count)}"] * bool(count) + [f"{narrow.cuts_off:,.0f} m²"] * bool(
        narrow.cuts_off
    )
    return ", ".join(parts)


def _trip_cells(trip: Trip, survey: Survey) -> tuple[str, ...]:
    numbers = [
        str(number)
        for number, each in enumerate(survey.tight_places if trip.message else (), 1)
        if trip in each.trips and each.verdict != "slow"
    ]
    causes = f"{_plural('tight place', len(numbers))} {', '.join(numbers)}" if numbers else ""
    if not trip.has_route:
        return "", "", "", f"no route: {causes or trip.message}"
    trouble = f"over the budget: {causes or 'the risk is spread along it'}" if trip.message else ""
    return f"{trip.length:.1f} m", _duration(trip.time), _risk(trip.risk), trouble


def _why(patch: Patch) -> str:
    if not patch.doors:
        return "there is no way in" if patch.has_room else "the robot fits nowhere on it"
    door = min(patch.doors, key=lambda each: each.width)
    return f"the way in is {door.width:.2f} m wide at {_at(*door.centre)}"


def _at(x: float, y: float) -> str:
    return f"({x:z.1f}, {y:z.1f})"


def _risk(risk: float) -> str:
    return f"under {percent(_NO_RISK)}" if risk < _NO_RISK else percent(risk).replace(".0%", "%")


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def _plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"
