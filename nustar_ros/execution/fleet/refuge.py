"""Where a robot can wait without being in the way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from nustar_ros.execution.fleet.notice import Notice
from nustar_ros.execution.width import Rooms, gaps, half_width, to_blocked
from nustar_ros.robot.profile import Robot

# It is looked for within the first distance [m], and else within the next, on cells of this side [m].
_REACHES, _CELL = (4.0, 12.0, 40.0), 0.1
# The gap [m] that it leaves to walls, and to the robots that pass. It is given up when the latter is this much less.
_FROM_WALLS, _FROM_ROBOTS, _SLACK = 0.1, 0.35, 0.2
# So many points of a route before its narrow place and after it have to be left clear too.
_MOUTH = 4
# Standing a metre deep in the rest of a route counts as much as driving this far [m].
_IN_THE_WAY = 8.0
_MOST_TRIED = 4000


class Traffic(NamedTuple):
    """The robots that go first and those that do not, and places x + iy [m] that have proved to be out of reach."""

    ahead: Sequence[Notice]
    others: Sequence[Notice]
    failed: Sequence[complex]

    def intrusion(
        self, places: NDArray[np.complex128], radius: float, whole_routes: bool
    ) -> NDArray[np.float64]:
        """How deep [m] a robot at each place would stand in the way of those that go first."""
        depth = np.zeros(len(places))
        for each in self.ahead:
            if claim := each.claim:
                part = (
                    slice(None) if whole_routes else slice(max(claim.first - _MOUTH, 0), claim.end + _MOUTH)
                )
                depth = np.maximum(
                    depth, radius + each.half_width + _FROM_ROBOTS - gaps(places, claim.route[part])
                )
        return depth

    def leaves_clear(self, place: complex, radius: float) -> bool:
        """Whether a refuge still serves."""
        return (
            bool(self.intrusion(np.array([place]), radius, False)[0] <= _SLACK) and place not in self.failed
        )


def find_refuge(
    rooms: Rooms, robot: Robot, start: complex, rivals: Sequence[Notice], traffic: Traffic
) -> complex | None:
    """The nearest place that is out of the way, and that the robot gets to before its `rivals` do."""
    radius = robot.require_radius()
    for reach in _REACHES:
        steps = np.arange(-reach, reach + _CELL / 2, _CELL)
        places = start + steps + 1j * steps[:, None]
        room = rooms(np.array([[start.real, start.imag]]), reach + 2 * radius)
        room_at = to_blocked(room, places) if room else np.zeros(places.shape)
        free = room_at > half_width(robot)
        if not free.any():
            continue
        graph, places, room_at = _graph(free), places[free], room_at[free]
        own, theirs = (_distances(graph, places, each) for each in ([start], [each.place for each in rivals]))
        found = np.flatnonzero((room_at > radius + _FROM_WALLS) & (own <= theirs) & np.isfinite(own))
        for part in np.array_split(found[np.argsort(own[found])], len(found) // _MOST_TRIED + 1):
            part = part[_is_vacant(places[part], radius, traffic)]
            if len(part):
                costs = own[part] + _IN_THE_WAY * traffic.intrusion(places[part], radius, True)
                return complex(places[part[costs.argmin()]])
        if own[np.isfinite(own)].max() < reach - 2 * _CELL:
            break
    return None


def _is_vacant(places: NDArray[np.complex128], radius: float, traffic: Traffic) -> NDArray[np.bool_]:
    taken = [spot for each in (*traffic.ahead, *traffic.others) for spot in (each.place, each.bound)]
    vacant = gaps(places, np.array([*taken, *traffic.failed])) > 2 * radius + _FROM_ROBOTS
    return np.asarray(vacant & (traffic.intrusion(places, radius, False) <= 0))


def _graph(free: NDArray[np.bool_]) -> sparse.csr_matrix:
    """Joins each free cell to its free neighbours."""
    numbers, count = np.full(np.add(free.shape, 2), -1), np.count_nonzero(free)
    numbers[1:-1, 1:-1][free] = np.arange(count)
    rows, columns = np.nonzero(free)
    ends = np.array(
        [numbers[rows + 1 + up, columns + 1 + across] for up, across in ((0, 1), (1, 0), (1, 1), (1, -1))]
    )
    moves, starts = np.nonzero(ends >= 0)
    lengths = np.where(moves < 2, _CELL, _CELL * np.sqrt(2))
    return sparse.csr_matrix((lengths, (starts, ends[moves, starts])), shape=(count, count))


def _distances(
    graph: sparse.csr_matrix, places: NDArray[np.complex128], starts: list[complex]
) -> NDArray[np.float64]:
    """Along the floor [m], from the nearest start. One that is off the cells begins at the nearest of them."""
    apart = np.abs(places - np.array(starts)[:, None])
    along = dijkstra(graph, directed=False, indices=apart.argmin(axis=1))
    return np.asarray((along + apart.min(axis=1)[:, None]).min(axis=0))
