"""How well the forecasts of what moves have lately come true."""

import math
from collections import deque
from collections.abc import Iterable
from weakref import WeakKeyDictionary

from nustar_ros.sensing.model import MOVERS
from nustar_ros.sensing.moving.track import Track

HORIZON = 1.5  # s after which a forecast is checked
_MEMORY = 30.0  # s over which a miss is forgotten
_WANDERING = 0.8  # m, the miss of people who mill about. Until they show otherwise, everyone is taken to,
_PRIOR = 1.0  # s, with the weight of so much tracking.


class Misses:
    """One mean over everything that moves, since whoever turns next may have walked straight until now."""

    def __init__(self) -> None:
        self._forecasts: WeakKeyDictionary[Track, deque[tuple[float, complex]]] = WeakKeyDictionary()
        self._total, self._weight, self._now = 0.0, 0.0, -math.inf

    @property
    def mean(self) -> float:
        """How far [m] things have been from where they were forecast to be."""
        return (self._total + _WANDERING * _PRIOR) / (self._weight + _PRIOR)

    def add(self, tracks: Iterable[Track], now: float) -> None:
        """Check the forecasts that have come due in the view of `now`, and make new ones."""
        elapsed, self._now = min(max(now - self._now, 0.0), 10 * _MEMORY), now
        kept = math.exp(-elapsed / _MEMORY)
        self._total, self._weight = kept * self._total, kept * self._weight
        for track in tracks:
            if not track.moving or track.seen < now or now - track.born < MOVERS.look_back:
                continue
            forecasts, forecast = self._forecasts.setdefault(track, deque()), None
            while forecasts and forecasts[0][0] <= now:
                forecast = forecasts.popleft()[1]
            if forecast is not None:
                self._total += elapsed * abs(track.box.centre - forecast)
                self._weight += elapsed
            forecasts.append((now + HORIZON, track.expected(now + HORIZON).centre))
