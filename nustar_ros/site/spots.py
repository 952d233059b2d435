"""The places that are remembered, each with the times that a robot has looked at it."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.execution.width import gaps
from nustar_ros.site.odds import INDEPENDENT, Odds

Points = NDArray[np.complex128]

SQUARE = 2.0  # m, the side of the squares that people's delays are counted in
MOST_POINTS = 60
MOST_LOOKS = 200
_SAME_PLACE = 0.6  # m between two sightings of what shuts one way


class Look(NamedTuple):
    """Whether the way was shut, or people slowed the robot, at a time [s].

    Attributes:
        cost: For a shut way, the distance [m] that was driven in vain, or 0 if that is not known. Among people, the
            time that was lost on a metre [s/m].
    """

    time: float
    hindered: bool
    cost: float = 0.0


@dataclass(frozen=True)
class Spot:
    """A way that has been shut, or a square that has been `busy`.

    Attributes:
        points: x + iy [m], along what shut the way, or the square's centre alone.
        looks: The oldest first.
    """

    busy: bool
    points: tuple[complex, ...]
    looks: tuple[Look, ...]

    @functools.cached_property
    def odds(self) -> Odds:
        times, hindered, _ = np.array(self.looks).T
        return Odds(times, hindered)

    @functools.cached_property
    def centre(self) -> complex:
        return sum(self.points) / len(self.points)

    @functools.cached_property
    def reach(self) -> float:
        """From the centre to the furthest point [m]."""
        return max(abs(point - self.centre) for point in self.points)

    def is_at(self, other: "Spot") -> bool:
        """Whether the two are of one kind, and of one place."""
        near = abs(self.centre - other.centre) <= self.reach + other.reach + _SAME_PLACE
        if self.busy != other.busy or not near:
            return False
        return bool(gaps(np.array(self.points), np.array(other.points)).min() <= _SAME_PLACE)

    def joined(self, other: "Spot") -> "Spot":
        """With the looks of both, and the points of the one that was hindered last. A look counts only once."""
        looks = _thinned(sorted({*self.looks, *other.looks}))
        points = max(self, other, key=Spot.last_hindered).points
        return self if (points, looks) == (self.points, self.looks) else Spot(self.busy, points, looks)

    def last_hindered(self) -> float:
        return max((look.time for look in self.looks if look.hindered), default=-math.inf)


def square_at(place: complex) -> complex:
    """The centre of the square that holds a place [m]."""
    return SQUARE * complex(math.floor(place.real / SQUARE) + 0.5, math.floor(place.imag / SQUARE) + 0.5)


def _thinned(looks: list[Look]) -> tuple[Look, ...]:
    """The latest, less those that say only what the looks just before and after them say."""
    kept: list[Look] = []
    for look in looks:
        alike = len(kept) > 1 and kept[-2].hindered == kept[-1].hindered == look.hindered
        if alike and not kept[-1].cost and look.time - kept[-2].time <= INDEPENDENT:
            kept.pop()
        kept.append(look)
    return tuple(kept[-MOST_LOOKS:])
