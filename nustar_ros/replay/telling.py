"""A replay's findings in words and tables, for the terminal and the page alike."""

import math

from nustar_ros.replay.findings import Findings
from nustar_ros.tables import Table


def headline(findings: Findings) -> list[str]:
    seen = (
        f"{findings.seconds:,.1f} s, {findings.scans:,} scans. Things taken to move: {len(findings.movers)}."
    )
    held = f"The stack would have held the robot for {findings.held:,.1f} s, and was lost for {findings.lost:,.1f} s."
    if not findings.moved:
        return [seen, held, "The robot never moved."]
    share = f"{100 * findings.refused_share:.1f}%"
    return [
        seen,
        held,
        f"It would have refused or slowed {share} of the robot's {findings.moved:,.1f} s of motion.",
    ]


def tables(findings: Findings) -> list[Table]:
    """Those that have any rows."""
    trips = [
        (
            f"{each.start:.1f}",
            _place(each.goal),
            f"{each.driven:.1f} m"
            + (", never arrived" if math.isnan(each.arrived) else _took(each.arrived - each.start)),
            f"{each.length:.1f} m{_took(each.planned_time)}" if each.status == "ok" else each.status,
        )
        for each in findings.trips
    ]
    spells = [
        (
            f"{each.start:.1f}",
            f"{each.end - each.start:.2f}",
            _place(*each.places[:1]),
            each.action,
            each.reason,
        )
        for each in findings.spells
    ]
    movers = [
        (f"{each.start:.1f}", f"{each.end - each.start:.1f}", _place(each.places[0]), _place(each.places[-1]))
        for each in findings.movers
    ]
    every = [
        Table("Goals", ("at [s]", "goal", "recorded", "ours, as planned"), trips),
        Table("Held, slowed or lost", ("at [s]", "for [s]", "where", "what", "why"), spells),
        Table("Taken to move", ("at [s]", "for [s]", "from", "to"), movers),
    ]
    return [table for table in every if table.rows]


def _place(place: complex | None = None) -> str:
    return "unknown" if place is None else f"({place.real:.1f}, {place.imag:.1f})"


def _took(seconds: float) -> str:
    return f" in {seconds:.1f} s"
