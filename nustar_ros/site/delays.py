"""The time that the robot loses to people, square by square."""

import math
from collections.abc import Sequence

import numpy as np

from nustar_ros.execution.route_progress import RouteProgress
from nustar_ros.sensing.moving.movers import Mover
from nustar_ros.site.spots import SQUARE, Look, Spot, square_at

_NEAR = 3.0  # m, within which someone who moves is blamed for a delay
_AFTERMATH = 2.0  # s after they have gone, in which the robot gets back to its speed
_LEAST_LOSS = 0.3  # s in a square. Less is the controller's own lag.
_MOST_LOSS = 60.0  # s in a square, so that one long wait does not outweigh all other passes
_SLOWEST = 0.05  # m/s. A route that is planned slower than this is turning or ending.
_LONGEST_STEP = 1.0  # s


class Delays:
    """Compares the progress along the route with its planned speeds."""

    def __init__(self) -> None:
        self._square: complex | None = None
        self._driven = self._lost = 0.0
        self._time = self._met = -math.inf
        self._progress: RouteProgress | None = None
        self._remaining, self._speed, self._place = 0.0, 0.0, 0j

    def step(
        self, now: float, place: complex, progress: RouteProgress | None, movers: Sequence[Mover]
    ) -> list[Spot]:
        """Returns the square that the robot has just left, if it has. `progress` is None while it has no route."""
        if any(
            each.velocity and np.abs(each.points - place).min(initial=math.inf) < _NEAR for each in movers
        ):
            self._met = now
        if progress and self._progress and 0 < now - self._time < _LONGEST_STEP and self._speed >= _SLOWEST:
            # A new route may be of another length, so only the straight distance is known then.
            gained = (
                self._remaining - progress.remaining
                if progress is self._progress
                else abs(place - self._place)
            )
            self._driven += gained
            self._lost += (now - self._time - gained / self._speed) * (0 <= now - self._met <= _AFTERMATH)
        self._time, self._place, self._progress = now, place, progress
        if progress:
            position = progress.position
            self._remaining, self._speed = progress.remaining, abs(position.course.speed[position.index])
        square = square_at(place) if progress else None
        return [] if square == self._square else self._enter(square, now)

    def _enter(self, square: complex | None, now: float) -> list[Spot]:
        left, driven, lost = self._square, self._driven, min(self._lost, _MOST_LOSS)
        self._square, self._driven, self._lost = square, 0.0, 0.0
        slowed = lost > _LEAST_LOSS
        # To cut a corner of a square shows little of it.
        if left is None or not (slowed or driven > SQUARE / 2):
            return []
        return [Spot(True, (left,), (Look(now, slowed, slowed * round(lost / max(driven, SQUARE), 3)),))]
