"""The doors and the other narrow places, each with its risk and the width that it would need, the worst first."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from nustar_ros.maps.clearance import at_pixels
from nustar_ros.maps.grid import Grid
from nustar_ros.routes.chance import RiskyPlace
from nustar_ros.routes.route import SPACING
from nustar_ros.survey.doors import DoorRisks
from nustar_ros.survey.floor import Floor
from nustar_ros.survey.gaps import Gap
from nustar_ros.survey.trips import Trip

# One place may take this share of a trip's budget of risk, since a trip passes several.
SHARE_OF_BUDGET = 1 / 3

_SAME_PLACE = 1.0  # m
_LEAST_MORE = 0.02  # m, that a place needs if the planner finds it shut or too risky


@dataclass(eq=False)
class Narrow:
    """A gap, or without one a spot where routes come too near to a wall. Lengths are metres.

    Attributes:
        width: For a spot, that of the robot and of twice the room that it has to spare.
        needed, needed_at_speed: The least width at the safest speed, and at top speed.
        straight_risk: Of a straight pass at the safest speed. It is 1 where the robot does not fit.
        worst_risk: The most that a trip which is over its budget has there, if any is.
        trips: Those that pass it, and those that have no route for it.
        cuts_off: The floor [m²] that can't be reached for it.
    """

    x: float
    y: float
    gap: Gap | None
    width: float
    needed: float
    needed_at_speed: float
    straight_risk: float
    worst_risk: float = 0.0
    trips: set[Trip] = field(default_factory=set)
    cuts_off: float = 0.0

    @property
    def risk(self) -> float:
        return self.worst_risk or self.straight_risk

    @property
    def kind(self) -> str:
        return "spot" if self.gap is None else "door" if self.gap.is_door else "gap"

    @property
    def verdict(self) -> str:
        """One of closed, risky, slow and wide."""
        if self.gap and not self.gap.fits:
            return "closed"
        return (
            "risky" if self.width < self.needed else "slow" if self.width < self.needed_at_speed else "wide"
        )


def ranked_narrows(
    gaps: Sequence[Gap],
    trips: Sequence[Trip],
    floor: Floor,
    risks: DoorRisks,
    budget: float,
    regions: Grid | None,
) -> list[Narrow]:
    """The doors, and whatever else matters to a trip or keeps the robot from some floor."""
    share = SHARE_OF_BUDGET * budget
    by_gap = {gap: _of_gap(gap, risks, share, regions) for gap in gaps if gap.sides}
    for patch in floor.patches:
        for gap in patch.doors:
            by_gap[gap].cuts_off += patch.area
    spots: list[Narrow] = []
    for trip, passed in zip(trips, _passed(gaps, trips), strict=True):
        for gap in passed if trip.has_route else floor.doors_between(trip.start.pose, trip.goal.pose):
            by_gap[gap] = by_gap.get(gap) or _of_gap(gap, risks, share, regions)
            by_gap[gap].trips.add(trip)
        for place in (each for each in trip.risky_places if each.risk > share):
            narrow = _nearest([] if place.at_rest else [by_gap[gap] for gap in passed], place)
            if not (narrow := narrow or _nearest(spots, place)):
                width = risks.width + 2 * max(place.margin, 0)
                spots.append(narrow := Narrow(place.x, place.y, None, width, 0.0, 0.0, 0.0))
            _note(narrow, trip, place, risks, share)
    used = (each for each in by_gap.values() if each.kind == "door" or each.cuts_off or _hampers(each))
    return sorted([*used, *spots], key=_harm, reverse=True)


def _of_gap(gap: Gap, risks: DoorRisks, share: float, regions: Grid | None) -> Narrow:
    region = max(int(at_pixels(regions.data, regions.to_pixels(gap.centre))), 0) if regions else 0
    width, (x, y) = round(gap.width, 3), gap.centre.tolist()
    least = 0.0 if gap.fits else round(width + _LEAST_MORE, 2)
    needed, at_speed = (
        max(risks.needed(share, gap.depth, region, slowing=slowing), least) for slowing in (True, False)
    )
    return Narrow(
        x, y, gap, width, needed, at_speed, risks.risk(width, gap.depth, region) if gap.fits else 1.0
    )


def _passed(gaps: Sequence[Gap], trips: Sequence[Trip]) -> Iterator[list[Gap]]:
    """For each trip, the gaps whose middle cross-section its route crosses."""
    lines = [gap.across(SPACING) for gap in gaps]
    owners = np.repeat([*range(len(gaps)), -1], [*map(len, lines), 1])
    tree = KDTree(np.concatenate([np.empty((0, 2)), *lines]))
    for trip in trips:
        near = owners[tree.query(trip.points, distance_upper_bound=SPACING)[1]]
        yield [gaps[number] for number in np.unique(near[near >= 0])]


def _nearest(narrows: Sequence[Narrow], place: RiskyPlace) -> Narrow | None:
    def away(narrow: Narrow) -> float:
        return math.dist((narrow.x, narrow.y), (place.x, place.y)) - (
            narrow.gap.depth / 2 if narrow.gap else 0
        )

    return min((each for each in narrows if away(each) < _SAME_PLACE), key=away, default=None)


def _note(narrow: Narrow, trip: Trip, place: RiskyPlace, risks: DoorRisks, share: float) -> None:
    """A robot that turns or stops there lacks as much room as in a straight door that has the same risk."""
    more = risks.needed(share) - risks.needed(place.risk)
    narrow.needed = max(narrow.needed, round(narrow.width + max(more, _LEAST_MORE), 2))
    narrow.needed_at_speed = max(narrow.needed_at_speed, narrow.needed)
    narrow.worst_risk = max(narrow.worst_risk, place.risk)
    narrow.trips.add(trip)


def _hampers(narrow: Narrow) -> bool:
    return bool(narrow.trips) and narrow.verdict != "wide"


def _harm(narrow: Narrow) -> tuple[float, ...]:
    """By the trips that would fail, then by the floor that is lost, and then by the width that is lacking."""
    failing = narrow.risk * len(narrow.trips) if narrow.verdict in ("closed", "risky") else 0.0
    return failing, _hampers(narrow), narrow.cuts_off, narrow.needed_at_speed - narrow.width
