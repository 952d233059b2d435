"""All that is remembered of one map. Memories join in any order, so the robots of a fleet can pool theirs."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass

from nustar_ros.site.sketch import Sketch
from nustar_ros.site.spots import Spot

MOST_SPOTS = 200  # of each kind


@dataclass(frozen=True)
class SiteMemory:
    sketch: Sketch
    spots: tuple[Spot, ...] = ()

    def joined(self, others: Iterable[Spot]) -> "SiteMemory":
        """With these spots' looks too. A place that has never hindered is not taken in."""
        spots = list(self.spots)
        for other in others:
            at = [index for index, spot in enumerate(spots) if spot.is_at(other)]
            if at:
                index = min(at, key=lambda index: abs(spots[index].centre - other.centre))
                spots[index] = spots[index].joined(other)
            else:
                spots.append(other)
        kept = _bounded([spot for spot in spots if any(look.hindered for look in spot.looks)])
        return self if kept == self.spots else dataclasses.replace(self, spots=kept)


def _bounded(spots: list[Spot]) -> tuple[Spot, ...]:
    """Of a kind that has too many, those go whose last hindrance is the oldest."""
    for busy in (False, True):
        if len(kind := [spot for spot in spots if spot.busy == busy]) > MOST_SPOTS:
            dropped = {id(spot) for spot in sorted(kind, key=Spot.last_hindered)[:-MOST_SPOTS]}
            spots = [spot for spot in spots if id(spot) not in dropped]
    return tuple(spots)
