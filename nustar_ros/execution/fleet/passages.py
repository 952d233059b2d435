"""The places on a route where only one robot fits, and whether two robots' claims to them clash."""

import math

import numpy as np
from numpy.typing import NDArray

from nustar_ros.execution.fleet.notice import Claim, Standing
from nustar_ros.execution.width import Rooms, leeway
from nustar_ros.routes.route import Route

SPACING = 0.25
# Two robots pass each other freely where they have this much [m] to spare in all.
_SPARE = 0.6
# In points: narrow places this near are one; it is held this far past its end; the route is told this much further.
_JOINED, _HELD, _BEYOND = 8, 3, 12
_MOST_POINTS = 200
# Of two that go the same way, the first has to lead by this much [m] for both to drive.
_LEAD = 1.0
_SAME_WAY = math.cos(math.radians(50))


class Passages:
    """Those ahead of a robot with `remaining` [m] to go, for it and another of these half widths [m]."""

    def __init__(self, route: Route, remaining: float, rooms: Rooms, own: float, other: float) -> None:
        self._route, self._other, length = route, other, route.distance[-1]
        along = np.linspace(0, length, max(round(length / SPACING), 1) + 1)
        here = int(np.searchsorted(along, length - remaining))
        self._along = along = along[max(here - _JOINED - _HELD, 0) : here + 2 * _MOST_POINTS]
        self._points = points = np.interp(along, route.distance, route.points @ (1, 1j))
        left, needed = 1j * _directions(points), 2 * other + _SPARE
        room = rooms(np.column_stack([points.real, points.imag]), 2 * (needed + own))
        spare = sum(leeway(room, points, side * left, own, needed) for side in (1, -1)) if room else needed
        narrow = np.flatnonzero(spare < needed)
        runs = np.split(narrow, np.flatnonzero(np.diff(narrow) > _JOINED) + 1) if len(narrow) else []
        self._runs = [(int(run[0]), int(run[-1])) for run in runs]

    def serves(self, route: Route, remaining: float, other: float) -> bool:
        """Whether it still reaches as far ahead as a claim can."""
        beyond = route.distance[-1] - self._along[-1]
        far_enough = beyond < SPACING or remaining - beyond > _MOST_POINTS * SPACING
        return route is self._route and other == self._other and bool(far_enough)

    def next_claim(self, remaining: float, ticket: int) -> Claim | None:
        """To the first that a robot with `remaining` [m] to go has not left behind."""
        done = self._route.distance[-1] - remaining
        here = min(int(np.searchsorted(self._along, done)), len(self._along) - 2)
        for first, last in self._runs:
            if here <= last + _HELD and first - here < _MOST_POINTS - 1:
                route = self._points[here : last + _HELD + _BEYOND + 1][:_MOST_POINTS]
                standing = Standing.INSIDE if here >= first else Standing.OUTSIDE
                return Claim(
                    ticket, standing, route, max(first - here, 0), min(last + _HELD + 1 - here, len(route))
                )
        return None


def clash(first: Claim, second: Claim, apart: float) -> bool:
    """Whether the `second` robot has to wait for the `first`, if their centres have to stay `apart` [m]."""
    distances = np.abs(second.narrow[:, None] - first.narrow)
    shared = np.flatnonzero(distances.min(axis=1) < apart + SPACING)
    if not len(shared):
        return False
    ours, theirs = second.first + shared, first.first + distances.argmin(axis=1)[shared]
    alike = (_directions(second.route)[ours] * _directions(first.route)[theirs].conj()).real > _SAME_WAY
    merging = first.standing is Standing.OUTSIDE and (ours[0] - theirs[0]) * SPACING < _LEAD
    return bool(merging or not alike.all())


def _directions(points: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return np.asarray(np.exp(1j * np.angle(np.gradient(points))))
