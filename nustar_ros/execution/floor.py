"""The floor round the robot as small cells, for finding a place to wait."""

import numpy as np
from numpy.typing import NDArray

from nustar_ros.execution.width import Rooms, half_width, to_blocked
from nustar_ros.robot.profile import Robot

REACHES = 4.0, 12.0, 40.0  # m. A place is looked for within the first, and else within the next.
CELL = 0.1  # m


class Floor:
    """The cells within `reach` [m] of `centre` that are wide enough for the robot. Places are x + iy [m].

    Attributes:
        room: What they were found in, or None off the map.
        places: Their middles.
        to_blocked: From each to the nearest wall, obstacle or keep-out zone [m].
    """

    def __init__(self, rooms: Rooms, robot: Robot, centre: complex, reach: float) -> None:
        steps = np.arange(-reach - CELL, reach + 1.5 * CELL, CELL)
        places = centre + steps + 1j * steps[:, None]
        self.room = rooms(np.array([[centre.real, centre.imag]]), reach + 2 * robot.require_radius())
        apart = to_blocked(self.room, places) if self.room else np.zeros(places.shape)
        self._free = np.pad(apart[1:-1, 1:-1] > half_width(robot), 1)
        self.places: NDArray[np.complex128] = places[self._free]
        self.to_blocked: NDArray[np.float64] = apart[self._free]

    def distances(self, starts: list[complex], shut: NDArray[np.bool_] | None = None) -> NDArray[np.float64]:
        """Along the floor [m] from the nearest start, to within a tenth. A start begins at the cell nearest to it.

        No way leads over the places that are `shut`.
        """
        row, cells = len(self._free), np.flatnonzero(self._free)
        open_cells, found = self._free.flatten(), np.full(self._free.size, np.inf)
        if shut is not None:
            open_cells[cells[shut]] = False
        # Straight steps and diagonal ones by turns spread in an octagon.
        moves = np.array([1, -1, row, -row, row + 1, row - 1, 1 - row, -1 - row])
        front = cells[[np.abs(self.places - each).argmin() for each in starts]] if len(cells) else cells
        count = 0
        while len(front):
            found[front], open_cells[front], count = count * CELL, False, count + 1
            beside = (front[:, None] + moves[: 4 + 4 * (count % 2)]).ravel()
            front = np.unique(beside[open_cells[beside]])
        return found[cells]

    def path(self, distances: NDArray[np.float64], end: int) -> NDArray[np.complex128]:
        """The places from where `distances` are 0 to the place of that index."""
        order = np.argsort(distances)
        ranked, path = distances[order], [self.places[end]]
        for distance in np.arange(distances[end] - CELL, -CELL / 2, -CELL):
            ring = self.places[order[slice(*ranked.searchsorted([distance - CELL / 2, distance + CELL / 2]))]]
            path.append(ring[np.abs(ring - path[-1]).argmin()])
        return np.array(path[::-1])
