"""The separate things in a view that the map does not explain, and which track each belongs to."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.sensing.model import MOVERS
from nustar_ros.sensing.moving.changes import Changes, Sighting
from nustar_ros.sensing.moving.track import Box, Track

_GATE = 0.3  # m from where it was expected, within which a thing is looked for,
_GATE_GROWTH = 1.5  # m/s, and this much further while it is unseen.
STANDS = 0.8  # The share of a part that has to have been there before.


class Parts:
    """Stretches of a sighting's outline. Each has a number.

    Attributes:
        sizes: The diagonal [m] of each one's box.
    """

    def __init__(self, sighting: Sighting) -> None:
        points, foreign = sighting.placed(sighting.view.outline), sighting.foreign
        if not foreign.all():
            # Near a wall, the map may explain one side of something that stands apart from it.
            starts, ends = _stretches(points)
            mostly = 2 * np.add.reduceat(foreign, starts, dtype=int) > ends - starts
            points = points[foreign | np.repeat(mostly, ends - starts)]
        starts, ends = _stretches(points)
        rows = points.view(np.float64).reshape(-1, 2)
        lows, highs = (
            each.reduceat(rows, starts).view(np.complex128)[:, 0] for each in (np.minimum, np.maximum)
        )
        small = np.abs(highs - lows) <= MOVERS.largest
        self._points, self._starts, self._ends = points, starts[small].tolist(), ends[small].tolist()
        self._lows, self._highs = lows[small], highs[small]
        self.sizes = np.abs(self._highs - self._lows)

    def box(self, numbers: Sequence[int]) -> Box:
        box = Box(complex(self._lows[numbers[0]]), complex(self._highs[numbers[0]]))
        return box.joined(self.box(numbers[1:])) if len(numbers) > 1 else box

    def points(self, numbers: Sequence[int]) -> NDArray[np.complex128]:
        return np.concatenate([self._points[self._starts[each] : self._ends[each]] for each in numbers])

    def stirred(self, changes: Changes) -> dict[int, float]:
        """Those that hold points which have come, or are the nearest to some that have gone; and what that is worth."""
        if not (changes and len(self.sizes)):
            return {}
        changed, lows, highs = np.append(changes.come, changes.gone)[:, None], self._lows, self._highs
        across = np.maximum(np.maximum(lows.real - changed.real, changed.real - highs.real), 0)
        along = np.maximum(np.maximum(lows.imag - changed.imag, changed.imag - highs.imag), 0)
        gaps = np.sqrt(across**2 + along**2)
        near = gaps.min(axis=1) <= np.repeat([1e-9, MOVERS.stride], [len(changes.come), len(changes.gone)])
        numbers, worth, least = gaps.argmin(axis=1)[near], changes.worth[near], MOVERS.least_changed
        return {
            number: float(np.sort(worth[numbers == number])[-least])
            for number in (np.bincount(numbers) >= least).nonzero()[0].tolist()
        }

    def owners(
        self,
        tracks: Sequence[Track],
        now: float,
        stood: Callable[[NDArray[np.complex128]], NDArray[np.bool_]],
    ) -> dict[Track, list[int]]:
        """Each track takes the part nearest to where it was expected, and then the bits that are left beside it.

        It does not hop on to anything of which `stood` says that it has been there all along.
        """
        owners, taken = dict[Track, list[int]](), set()
        expected = [track.expected(now) for track in tracks]
        apart = np.abs(np.subtract.outer([box.centre for box in expected], (self._lows + self._highs) / 2))
        grown = np.abs(np.subtract.outer([box.size for box in expected], self.sizes))
        gates = np.array([_GATE + _GATE_GROWTH * min(now - track.seen, 0.3) for track in tracks])
        near = apart < gates[:, None] + grown / 2
        pairs = np.argwhere(near)[np.argsort((apart + grown / 4)[near])].tolist()
        for index, number in pairs:
            if tracks[index] in owners or number in taken:
                continue
            step = abs(self.box([number]).centre - tracks[index].box.centre)
            if step < MOVERS.together or stood(self.points([number])).mean() <= STANDS:
                owners[tracks[index]] = [number]
                taken.add(number)
        for index, number in pairs:
            own, most = owners.get(tracks[index]), max(MOVERS.stride, expected[index].size + 0.1)
            fits = own and number not in taken and self.box([*own, number]).size <= most
            if own and fits and stood(self.points([number])).mean() <= STANDS:
                own.append(number)
                taken.add(number)
        return owners


def _stretches(points: NDArray[np.complex128]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each begins, and where the next does."""
    if not len(points):
        return np.empty(0, np.intp), np.empty(0, np.intp)
    breaks = (np.abs(points[1:] - points[:-1]) > MOVERS.together).nonzero()[0] + 1
    bounds = np.concatenate([[0], breaks, [len(points)]])
    return bounds[:-1], bounds[1:]
