"""When the robot has lately passed each square unhindered.

A place is first remembered for a hindrance. Without the passes before that, one mishap would look like the rule.
"""

from collections.abc import Iterable

from nustar_ros.site.odds import INDEPENDENT
from nustar_ros.site.spots import Look, Spot, square_at

# The robot may only have passed in front of a door, so few of them count.
_MOST_PASSES = 3
_MOST_SQUARES = 5000


class Passes:
    def __init__(self) -> None:
        self._times: dict[complex, list[float]] = {}

    def with_earlier(self, spot: Spot, known: Iterable[Spot]) -> Spot:
        """Note a spot with one look. If that is the first hindrance there, it is given the earlier passes too."""
        square, look = square_at(spot.centre), spot.looks[-1]
        if look.hindered and not any(map(spot.is_at, known)):
            earlier = [
                Look(time, False) for time in self._times.get(square, ()) if time < look.time - INDEPENDENT
            ]
            return Spot(spot.busy, spot.points, (*earlier, *spot.looks))
        if spot.busy and not look.hindered:
            times = self._times[square] = self._times.pop(square, [])
            if not times or abs(look.time - times[-1]) >= INDEPENDENT:
                times[:] = [*times, look.time][-_MOST_PASSES:]
            if len(self._times) > _MOST_SQUARES:
                del self._times[next(iter(self._times))]
        return spot
