"""The floor that the robot can reach, the floor that it can't, and the doors that keep it out."""

import functools
import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from nustar_ros.maps._pixels import wall_distances
from nustar_ros.maps.clearance import ClearanceMap, at_pixels
from nustar_ros.maps.grid import OCCUPIED, Grid
from nustar_ros.survey.gaps import Gap

_LEAST_AREA = 1.0  # m². Less is a corner or a nook.


@dataclass(frozen=True)
class Patch:
    """Floor that can't be reached: its roomiest point [m], its area [m²], and why.

    Attributes:
        doors: Those that are too narrow, on the widest way to it.
        has_room: Whether the robot would fit anywhere on it.
    """

    x: float
    y: float
    area: float
    doors: list[Gap]
    has_room: bool


class Floor:
    """It falls into pieces, within each of which the robot can move. It is in the piece with most of the `places`.

    Without places, it is in the largest piece. It does not pass the `refused` gaps, although it fits.
    """

    def __init__(
        self,
        room: ClearanceMap,
        gaps: Sequence[Gap],
        refused: Sequence[Gap],
        places: Sequence[Sequence[float]],
    ) -> None:
        self._room = room
        clear = room.to_blocked > np.float32(room.needed)
        for gap in refused:
            clear[tuple(room.pixels_of(gap.across(room.resolution / 2)).T)] = False
        self._pieces = ndimage.label(clear)[0]
        sizes, held = np.bincount(self._pieces.ravel()), [self._piece_at(place) for place in places]
        home = max(range(1, len(sizes)), key=lambda piece: (held.count(piece), sizes[piece]), default=-1)
        self._doors = self._widest_ways(home, gaps)
        # The body covers the floor round its centre. The padding keeps off the border, which counts as a wall.
        pad = int(room.radius / room.resolution) + 3
        centres = np.pad(self._pieces == home, pad).view(np.uint8)
        covered = wall_distances(centres, room.resolution, pad)[pad:-pad, pad:-pad]
        self._reached = (covered <= room.radius + room.resolution) & (room.to_blocked > 0)
        self._rest = ndimage.label((room.to_blocked > 0) & ~self._reached)[0]

    @property
    def reachable_area(self) -> float:
        """[m²]"""
        return float(self._reached.sum() * self._room.resolution**2)

    @functools.cached_property
    def patches(self) -> list[Patch]:
        """The largest first."""
        found, boxes = [], ndimage.find_objects(self._rest)
        for label in np.flatnonzero(self._areas >= _LEAST_AREA):
            box = boxes[label - 1]
            spare = np.where(self._rest[box] == label, self._room.to_blocked[box], 0)
            row, column = np.add(np.unravel_index(spare.argmax(), spare.shape), (box[0].start, box[1].start))
            x, y = self._room.pixels.centres(row, column).tolist()
            piece = self._pieces[row, column]
            found.append(Patch(x, y, float(self._areas[label]), self._doors.get(piece, []), bool(piece)))
        return sorted(found, key=lambda patch: -patch.area)

    @functools.cached_property
    def mask(self) -> Grid:
        """The patches, to draw."""
        pixels, marked = self._room.pixels, (self._areas >= _LEAST_AREA)[self._rest]
        return Grid(marked * np.int8(OCCUPIED), pixels.cell, (*pixels.origin, pixels.yaw))

    def borders(self, points: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Whether each of the points (n, 2) [m] on a wall has floor beside it that can be reached."""
        return at_pixels(ndimage.maximum_filter(self._reached, 5), self._room.pixels.to_cells(points)) > 0

    def doors_between(self, start: Sequence[float], goal: Sequence[float]) -> list[Gap]:
        """Those that are too narrow, on the widest way from one point to the other."""
        first, second = (self._doors.get(self._piece_at(end)) for end in (start, goal))
        if first is None or second is None:
            return []
        return [door for door in (*first, *second) if (door in first) != (door in second)]

    @functools.cached_property
    def _areas(self) -> NDArray[np.float64]:
        return np.append(0, np.bincount(self._rest.ravel())[1:]) * self._room.resolution**2

    def _piece_at(self, point: ArrayLike) -> int:
        return int(at_pixels(self._pieces, self._room.pixels.to_cells(np.asarray(point)[:2])))

    def _widest_ways(self, home: int, gaps: Sequence[Gap]) -> dict[int, list[Gap]]:
        """For each piece, the doors on the widest way to it, by Prim's algorithm."""
        leaving = defaultdict(list)
        for number, gap in enumerate(gaps):
            if gap.sides:
                first, second = (self._pieces[side] for side in gap.sides)
                leaving[first].append((-gap.width, number, first, second))
                leaving[second].append((-gap.width, number, second, first))
        ways: dict[int, list[Gap]] = {home: []}
        queue = sorted(leaving[home])
        while queue:
            _, number, source, piece = heapq.heappop(queue)
            if piece not in ways:
                ways[piece] = [*ways[source], gaps[number]]
                for door in leaving[piece]:
                    heapq.heappush(queue, door)
        return ways
