"""How much of its route a robot may drive. As on a railway, it takes all up to the next place to wait, or none."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from nustar_ros.execution.fleet.notice import MOST_POINTS, SPACING, Notice
from nustar_ros.execution.fleet.passages import GAP, directions
from nustar_ros.execution.width import gaps

GRAZE = 0.1  # m. A route that passes a standing robot by less is shut by it.

_SAME_WAY = math.cos(math.radians(60))
_NEARER = 0.02  # m
_STUCK = 2.0  # s. Those that queue for a robot which has stood so long keep nobody else waiting.


def claim(own: Notice, halts: NDArray[np.bool_], peers: Mapping[str, Notice]) -> tuple[int, Notice | None]:
    """How many of the wanted points the robot holds now, and who keeps it from the rest.

    `own.held` is how many it held before. `halts` marks the points where it may wait.
    """
    found = []
    for other in peers.values():
        reach = (own.wanted + other.wanted + 2) * SPACING + own.radius + other.radius + GAP
        if abs(other.place - own.place) > reach:
            continue
        if _follows(own, other):
            clash = _first(_reaches_body(own, other, GAP))
            held = clash - 1
        else:
            clash = _first(_clashes(own, other, peers))
            held = _last_halt(own, halts, clash)
        if clash < own.wanted:
            found.append((max(held, own.committed), clash, other.name))
    if not found:
        return own.wanted, None
    held, _, name = min(found)
    return held, peers[name]


def stands_on(place: complex, route: NDArray[np.complex128], radii: float) -> bool:
    """Whether a robot at this place shuts another's route. `radii` is the sum of theirs [m]."""
    return bool(np.abs(route - place).min(initial=np.inf) < radii + GRAZE)


def _follows(own: Notice, other: Notice) -> bool:
    """Whether the other is ahead on the same way, and does not mean to stop within what this one needs."""
    mine, apart = own.route[: own.wanted], own.radius + other.radius + GAP
    if len(other.route) < 3 or (len(other.route) < MOST_POINTS and gaps(other.route[-1:], mine)[0] < apart):
        return False
    distances = np.abs(mine - other.place)
    nearest = int(distances.argmin())
    alike = (directions(own.route)[nearest] * directions(other.route[:3])[0].conjugate()).real > _SAME_WAY
    return bool(nearest > 1 and distances[nearest] < apart and alike)


def _reaches_body(own: Notice, other: Notice, gap: float) -> NDArray[np.bool_]:
    """In the open, robots that move pass each other by sight."""
    distances = np.abs(own.route[: own.wanted] - other.place)
    near = distances < min(own.radius + other.radius + gap, distances[0] - _NEARER)
    return np.asarray(near & (own.narrow[: own.wanted] | other.narrow[0] | (other.committed == 1)))


def _clashes(own: Notice, other: Notice, peers: Mapping[str, Notice]) -> NDArray[np.bool_]:
    """For each wanted point, whether it is the other's.

    What two have taken at once stays with the first in rank. What that one waits for is not taken before it.
    """
    distances = np.abs(own.route[: own.wanted, None] - other.route[: other.wanted])
    shared = own.narrow[: own.wanted, None] | other.narrow[: other.wanted]
    # Column k is for the other's first k + 1 points. A robot that is too near already may drive away from them.
    least = np.minimum(np.minimum.accumulate(distances[0]) - _NEARER, own.radius + other.radius + GAP)
    near = np.minimum.accumulate(np.where(shared, distances, np.inf), axis=1) < least
    goes_first, new = other.rank < own.rank, np.arange(own.wanted) >= own.held
    clashes = _reaches_body(own, other, GRAZE)
    if other.committed > 1:
        clashes |= near[:, other.committed - 1]
    if other.held > 1:
        clashes |= near[:, other.held - 1] & (new | goes_first)
    awaited = peers.get(other.waits_for)
    if goes_first and other.wanted > other.held and awaited and awaited.stood < _STUCK:
        clashes |= near[:, -1] & new
    return clashes


def _last_halt(own: Notice, halts: NDArray[np.bool_], clash: int) -> int:
    """How many points lead to the last place to wait before that one. Without one, it takes no more than it had."""
    found = np.flatnonzero(halts[: max(clash - 1, 0)])
    if len(found) and found[-1] + 1 >= own.committed:
        return int(found[-1]) + 1
    return min(clash - 1, own.held)


def _first(marks: NDArray[np.bool_]) -> int:
    return int(marks.argmax()) if marks.any() else len(marks)
