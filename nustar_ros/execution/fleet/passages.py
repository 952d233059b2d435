"""Where on a route only one robot fits, and where on it a robot may wait."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.execution.fleet.notice import MOST_POINTS, SPACING
from nustar_ros.execution.width import Rooms, gaps, leeway
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.routes.route import Route

GAP = 0.25  # m that robots keep between them in a narrow place

_SPARE = 0.6  # m. Two robots pass each other freely where they have this much to spare in all.
_JOINED = 8  # points. Narrow places this near are one.
_REACHED = 0.1  # m from a point
_ALL_ROUND = np.exp(2j * np.pi * np.arange(16) / 16)


class Sizes(NamedTuple):
    """The half widths [m] of the robot and of the widest of the fleet, and the sum of their radii [m]."""

    own: float
    other: float
    radii: float


class Way(NamedTuple):
    """The robot's place, and the points of its route ahead.

    Attributes:
        points: x + iy [m].
        remaining: From each to the goal [m].
        narrow: Whether only one robot at a time can be there. That goes for the goal too.
        halts: Whether a robot may wait there: well clear of all that is narrow, or just before a side aisle.
    """

    points: NDArray[np.complex128]
    remaining: NDArray[np.float64]
    narrow: NDArray[np.bool_]
    halts: NDArray[np.bool_]

    @classmethod
    def standing_at(cls, place: complex) -> "Way":
        return cls(np.array([place]), np.zeros(1), np.zeros(1, bool), np.ones(1, bool))


class Passages:
    """Those ahead of a robot that has `remaining` [m] of the route to go."""

    def __init__(self, route: Route, remaining: float, rooms: Rooms, sizes: Sizes) -> None:
        self._route, self._sizes, length = route, sizes, route.distance[-1]
        along = np.linspace(0, length, max(round(length / SPACING), 1) + 1)
        here = int(np.searchsorted(along, length - remaining))
        along = along[max(here - 2 * _JOINED, 0) : here + 2 * MOST_POINTS]
        points = np.interp(along, route.distance, route.points @ (1, 1j))
        narrow, before_side_aisles = np.zeros(len(points), bool), np.zeros(len(points), bool)
        apart = math.ceil((sizes.radii + GAP) / SPACING)
        room = rooms(np.column_stack([points.real, points.imag]), 2 * (sizes.radii + _SPARE + sizes.other))
        for first, last in _runs(_fits_one(room, points, sizes), _JOINED) if room else ():
            assert room
            narrow[max(first - apart + 1, 0) : last + apart] = True
            for begin, end in _runs(_has_siding(room, points, slice(first, last + 1), sizes), 1):
                if begin >= apart - 1 and first + end < last:
                    before_side_aisles[first + begin - apart + 1] = True
        narrow[1 - apart :] = True
        # A robot that waits outside leaves room for the one that comes out.
        near_narrow = np.convolve(narrow, np.ones(apart + 2))[apart + 1 :] > 0
        self._way = Way(points, length - along, narrow, before_side_aisles | ~near_narrow)

    def serves(self, route: Route, remaining: float, sizes: Sizes) -> bool:
        """Whether it still reaches as far ahead as a notice does."""
        beyond = self._way.remaining[-1]
        far_enough = beyond < SPACING or remaining - beyond > MOST_POINTS * SPACING
        return route is self._route and sizes == self._sizes and bool(far_enough)

    def ahead(self, place: complex, remaining: float) -> Way:
        """For a robot at this place, with `remaining` [m] to go."""
        here = max(int(np.count_nonzero(self._way.remaining >= remaining - _REACHED)) - 1, 0)
        way = Way(*(each[here : here + MOST_POINTS].copy() for each in self._way))  # type: ignore[arg-type]
        way.points[0], way.remaining[0], way.halts[-1] = place, remaining, True
        return way


def directions(points: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Of length 1, from each point to the next but one, since the first lies off the route by the robot's error."""
    later = np.minimum(np.arange(len(points)) + 2, len(points) - 1)
    return np.asarray(np.exp(1j * np.angle(points[later] - points[np.maximum(later - 2, 0)])))


def _fits_one(room: ClearanceMap, points: NDArray[np.complex128], sizes: Sizes) -> NDArray[np.bool_]:
    left, needed = 1j * np.exp(1j * np.angle(np.gradient(points))), 2 * sizes.other + _SPARE
    return np.asarray(sum(leeway(room, points, side * left, sizes.own, needed) for side in (1, -1)) < needed)


def _has_siding(
    room: ClearanceMap, route: NDArray[np.complex128], part: slice, sizes: Sizes
) -> NDArray[np.bool_]:
    """Whether a robot could drive straight from each point of that part to a place where it is clear of the route."""
    apart, count = sizes.radii + GAP, len(route[part])
    starts, towards = route[part].repeat(len(_ALL_ROUND)), np.tile(_ALL_ROUND, count)
    across = np.abs((towards * directions(route)[part].repeat(len(_ALL_ROUND)).conj()).imag) > 0.5
    tried = np.flatnonzero(across)
    tried = tried[
        leeway(room, starts[tried], towards[tried], sizes.own, apart + SPACING) >= apart + SPACING / 2
    ]
    clear = gaps(starts[tried] + towards[tried] * (apart + SPACING), route) >= apart
    return np.bincount(tried[clear] // len(_ALL_ROUND), minlength=count) > 0


def _runs(marked: NDArray[np.bool_], joined: int) -> list[tuple[int, int]]:
    """The first and the last index of each run of marks that are at most `joined` apart."""
    found = np.flatnonzero(marked)
    runs = np.split(found, np.flatnonzero(np.diff(found) > joined) + 1) if len(found) else []
    return [(int(run[0]), int(run[-1])) for run in runs]
