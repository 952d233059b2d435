"""What it means when a sensor hears nothing: free space, a thing that it has missed, or that it is blind."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, compose, placed, relative
from nustar_ros.maps.clearance import at_pixels
from nustar_ros.maps.terrain import Terrain
from nustar_ros.sensing._rays import RENEWED, SILENT
from nustar_ros.sensing.model import MOVERS, SENSORS
from nustar_ros.sensing.views import ScanView, View, as_complex

_BENEFIT = 5.0  # Echoes in each that are taken to have stayed, so that a sparse view does not mislead.
_DIRECTIONS = np.exp(1j * np.linspace(0, math.tau, 64, endpoint=False))
_WALLS = 6  # Of those directions. So many walls can't all be dark.


class Hearing:
    """One sensor's record. A thing has dropped out if it echoed, then did not, and then echoed again.

    Attributes:
        blind: Whether the latest sweep had no echo at all, although there are walls round it.
    """

    def __init__(self) -> None:
        self.blind = self._bereft = False
        self._kept: deque[tuple[float, View, Pose]] = deque(maxlen=3)
        self._dropped, self._heard = 0.0, _BENEFIT * SENSORS.record
        self._walls_missed: deque[float] = deque(maxlen=SENSORS.record)
        self._terrain: Terrain | None = None
        self._laser, self._reach, self._time, self._interval = 0j, 0.0, -math.inf, 0.0
        self._walls = -math.inf, _DIRECTIONS

    def as_proof(self, ranges: NDArray[np.float64] | float) -> NDArray[np.float64]:
        """What silence about places at these ranges [m] is worth to prove motion or glass. Far things drop out more."""
        halvings = self._dropped / self._heard * np.square(ranges) / SENSORS.dropouts
        return np.asarray(SENSORS.silence * 0.5 ** np.minimum(halvings, 3))

    def to_clear(self, places: NDArray[np.float64]) -> NDArray[np.float64] | float:
        """What silence about places (n, 2) [m] on the map is worth to clear them.

        If a place were empty, a wall behind it would echo. So there, silence speaks for something dark, unless this
        sensor misses many walls even at its best.
        """
        worth = 0.0 if self._bereft else min(self._interval / SENSORS.silent_pass, 1.0)
        if not (worth and self._terrain) or min(self._walls_missed, default=0) > SENSORS.missed_walls:
            return worth
        directions = np.rint(np.angle(as_complex(places) - self._laser) / math.tau * len(_DIRECTIONS)).astype(
            int
        )
        return worth / np.where(np.isnan(self._walls_in_sight(self._terrain)[directions]), 1, 10)

    def is_reliable(self) -> bool:
        """Whether it seldom misses a thing that is near."""
        return bool(self.as_proof(SENSORS.near) > SENSORS.silence / 2)

    def listen(
        self, view: View, time: float, reckoned: Pose, terrain: Terrain | None, pose: Pose | None
    ) -> None:
        """Judge a view that was taken at `reckoned` by dead reckoning, and at `pose` on the map if that is known.

        One thing can go unnoticed, but a room can't. If all that stood in view is gone at once and was small, the
        robot may drive on, but keeps clear of it.
        """
        self.blind = self._bereft = False
        self._interval = max(time - self._time, 0.0)
        self._terrain, self._time, self._reach = None, time, SENSORS.sure_reach * view.reach
        if not isinstance(view, ScanView):
            return
        if pose:
            self._terrain, self._laser = (
                terrain,
                complex(*compose(pose, (view.mount[0, 3], view.mount[1, 3], 0.0))[:2]),
            )
        if view.hears:
            if terrain and pose and self._is_due():
                self._count_walls(view, pose, self._walls_in_sight(terrain))
            return
        missing = _in_view(view, self._standing(reckoned), view.reach - MOVERS.stride)
        self._bereft = len(missing) > 0
        if len(missing) * SENSORS.spacing > MOVERS.largest / 2:
            self.blind = math.hypot(*np.ptp(missing, axis=0)) > MOVERS.largest
        if terrain and pose and not self.blind:
            walls = self._walls_in_sight(terrain).view(np.float64).reshape(-1, 2)
            self.blind = (
                len(_in_view(view, placed(relative(pose, (0.0, 0.0, 0.0)), walls), self._reach)) >= _WALLS
            )

    def learn(
        self, view: View, reckoned: Pose, walked_over: Callable[[NDArray[np.complex128]], NDArray[np.bool_]]
    ) -> None:
        """Keep the view that was listened to, and count what had dropped out. People in file only seem to."""
        kept = self._kept
        if not self._is_due() or (isinstance(view, ScanView) and not view.hears):
            return
        if len(kept) > 1:
            places = view.echoes[view.outlined[::2]]
            first, second = (_verdicts(*kept[each][1:], places, reckoned) for each in (-2, -1))
            back = as_complex(places)[(first == RENEWED) & (second == SILENT)]
            dropped = np.count_nonzero(~walked_over(back))
            self._dropped += dropped - self._dropped / SENSORS.record
            self._heard += (
                dropped
                + np.count_nonzero(second[first == RENEWED] == RENEWED)
                + _BENEFIT
                - self._heard / SENSORS.record
            )
        kept.append((self._time, view, reckoned))

    def _is_due(self) -> bool:
        return not (self._kept and 0 <= self._time - self._kept[-1][0] < SENSORS.period)

    def _count_walls(self, view: View, pose: Pose, walls: NDArray[np.complex128]) -> None:
        verdicts = view.verdicts(
            np.column_stack([walls.real, walls.imag, np.full(len(walls), view.height)]), pose
        )
        if (judged := np.count_nonzero(verdicts)) >= _WALLS:
            self._walls_missed.append(float(np.count_nonzero(verdicts == SILENT) / judged))

    def _standing(self, reckoned: Pose) -> NDArray[np.float64]:
        """The echoes (n, 2) [m] that the last views agreed on, as the robot at `reckoned` has them."""
        if len(self._kept) < 2:
            return np.empty((0, 2))
        _, view, then = self._kept[-1]
        places = view.echoes[view.outlined]
        places = places[_verdicts(*self._kept[0][1:], places, then) == RENEWED]
        return placed(relative(reckoned, then), places[:, :2])

    def _walls_in_sight(self, terrain: Terrain) -> NDArray[np.complex128]:
        """The first wall in each direction, as x + iy [m] on the map, or NaN. Unknown space is none."""
        if not 0 <= self._time - self._walls[0] < SENSORS.period:
            grid = terrain.grid
            steps = np.arange(0, self._reach + 2 * grid.resolution, 0.7 * grid.resolution)
            ways = self._laser + _DIRECTIONS[:, None] * steps
            values = at_pixels(grid.data, grid.to_pixels(ways[..., None].view(np.float64)))
            # The robot may stand on a stale patch of the map, so a wall is where a way passes from free to solid.
            faces = np.diff((values >= terrain.occupied_from).view(np.int8)) > 0
            ends = ways[np.arange(len(ways)), faces.argmax(axis=1) + 1]
            self._walls = self._time, np.where(faces.any(axis=1), ends, math.nan)
        return self._walls[1]


def _in_view(view: ScanView, places: NDArray[np.float64], reach: float) -> NDArray[np.float64]:
    """Those of the places (n, 2) [m] that the sweep looks at, within `reach` [m]."""
    places = places[np.hypot(*(places - view.mount[:2, 3]).T) < reach]
    return places[view.covers(places)]


def _verdicts(view: View, then: Pose, places: NDArray[np.float64], now: Pose) -> NDArray[np.uint8]:
    return view.verdicts(places, relative(now, then), MOVERS.least_shift, MOVERS.bearing_error)
