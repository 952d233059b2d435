"""What a sensor has seen in the last seconds."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.sensing._rays import RENEWED
from nustar_ros.sensing.model import MOVERS
from nustar_ros.sensing.moving.changes import Sighting
from nustar_ros.sensing.moving.track import Track


class Past:
    """Sightings that are a period apart, and where things have walked. Places are in the frame of the sightings.

    Attributes:
        recent: The first of these is the one to compare with.
        older: Those before it.
    """

    def __init__(self) -> None:
        self.recent: deque[Sighting] = deque()
        self.older: deque[Sighting] = deque()
        self._walkers: deque[tuple[float, complex, float]] = deque()

    def age(self, now: float) -> None:
        while len(self.recent) > 1 and now - self.recent[0].time > MOVERS.look_back:
            self.older.append(self.recent.popleft())
        while self.older and now - self.older[0].time > MOVERS.history:
            self.older.popleft()
        while self._walkers and now - self._walkers[0][0] > MOVERS.history:
            self._walkers.popleft()

    def add(self, sighting: Sighting, moving: Iterable[Track]) -> None:
        self.recent.append(sighting)
        for box in (track.expected(sighting.time) for track in moving):
            self._walkers.append((sighting.time, box.centre, box.size / 2 + MOVERS.least_shift))

    def walked_over(self, points: NDArray[np.complex128]) -> NDArray[np.bool_]:
        """Whether something that moves has lately been at each point, so that an echo from there was its own."""
        if not self._walkers:
            return np.zeros(len(points), dtype=bool)
        _, centres, radii = np.array(self._walkers).T
        return np.asarray((np.abs(points[:, None] - centres) < radii.real).any(axis=1))

    def stood(
        self, places: NDArray[np.float64], sightings: Sequence[Sighting], margin: float, growth: float
    ) -> NDArray[np.bool_]:
        """Whether any of the sightings has an echo that near to each place (n, 3) [m], and not of a walker."""
        seen = np.zeros(len(places), dtype=bool)
        for each in sightings:
            seen |= each.view.verdicts(places, each.pose, margin, growth) == RENEWED
        if self._walkers and seen.any():
            seen[seen] = ~self.walked_over(places[seen, 0] + 1j * places[seen, 1])
        return seen
