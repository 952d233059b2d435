"""The navigator's eye for the site: ways that prove shut, the state of those that have been, and people's delays."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.execution.executor import Executor
from nustar_ros.execution.leg import Leg
from nustar_ros.execution.manners.obstruction import first_obstruction
from nustar_ros.execution.route_progress import RouteProgress
from nustar_ros.execution.width import gaps, half_width
from nustar_ros.geometry.poses import Pose
from nustar_ros.sensing.model import SENSORS
from nustar_ros.sensing.perception import Perception
from nustar_ros.site.delays import Delays
from nustar_ros.site.news import Detour, News
from nustar_ros.site.spots import MOST_POINTS, Look, Points, Spot

_PERIOD = 0.25  # s between looks
_LEAST_DETOUR = 2.0  # m. What costs less is an obstacle to drive round, and does not shut the way.
_CONFIRMED = (
    1.5  # s for which a way has to stay shut or open, since a wrong pose or one odd reading may fake either
)
_SPACING = 0.2  # m between the points that are kept of an obstacle
_SAME_SURFACE = 0.3  # m
_MOST = 0.8  # of a closure's points
_REPEAT = 600.0  # s after which a closure that has not changed is told of again


class _Suspicion(NamedTuple):
    time: float
    points: Points
    detour: Detour | None


class SiteWatch:
    """Step it after the navigator.

    Attributes:
        closures: The points x + iy [m] of each place where the way is known to have been shut.
    """

    def __init__(self, executor: Executor, perception: Perception) -> None:
        self.closures: tuple[tuple[complex, ...], ...] = ()
        self._executor, self._perception, self._delays = executor, perception, Delays()
        self._time, self._place = -math.inf, 0j
        self._leg: Leg | None = None
        # The route that was driven at the last look, what was left of it [m], and whether it had been refused.
        self._progress: RouteProgress | None = None
        self._remaining, self._refused = 0.0, False
        # Where the robot chose its way, and how far [m] it has driven since.
        self._origin, self._driven = 0j, 0.0
        self._suspicions: list[_Suspicion] = []
        # By a closure's first point: its state and since when [s] that has been seen; and the same as it was told.
        self._seen: dict[complex, tuple[bool, float]] = {}
        self._told: dict[complex, tuple[bool, float]] = {}

    def step(self, now: float) -> list[News]:
        if 0 <= now - self._time < _PERIOD - 1e-6:
            return []
        self._time, perception, leg = now, self._perception, self._executor.leg
        pose = perception.tracker.pose_at(now, now)
        if pose is None or perception.tracker.lost or perception.surroundings.locator.doubted:
            self._leg, self._suspicions, self._seen, self._delays = None, [], {}, Delays()
            return []
        self._follow(leg, complex(*pose[:2]), now)
        progress = leg.progress if leg and not leg.refusal and not self._executor.paused else None
        movers = perception.surroundings.moving(pose, now) if progress else []
        delays = self._delays.step(now, self._place, progress, movers)
        return [*self._confirmed(now), *map(News, [*self._looks(pose, now), *delays])]

    def _follow(self, leg: Leg | None, place: complex, now: float) -> None:
        """Note when the route is refused or gives way to a longer one."""
        self._driven, self._place = self._driven + abs(place - self._place), place
        if leg is not self._leg:
            self._leg, self._progress, self._refused, self._origin, self._driven = (
                leg,
                None,
                False,
                place,
                0.0,
            )
        if leg is None or leg.progress is None:
            return
        longer = leg.remaining - self._remaining
        if leg.refusal and not self._refused:
            self._suspect(self._progress or leg.progress, now, None)
        elif self._progress and leg.progress is not self._progress and longer > _LEAST_DETOUR:
            goal, seen = complex(*leg.request.goal[:2]), tuple(self._obstacles().tolist())
            self._suspect(self._progress, now, Detour(self._origin, place, goal, self._driven, longer, seen))
            self._origin, self._driven = place, 0.0
        self._progress, self._remaining, self._refused = leg.progress, leg.remaining, bool(leg.refusal)

    def _suspect(self, progress: RouteProgress, now: float, detour: Detour | None) -> None:
        robot, obstacles = self._executor.robot, self._obstacles()
        done, half = progress.route.distance[-1] - progress.remaining, half_width(robot)
        met, line = first_obstruction(progress.route, done, obstacles, half), progress.route.points @ (1, 1j)
        # A route may be given up for other reasons, and what merely stood beside it is not to blame.
        if met and np.abs(line - met.place).min() < half + _SPACING / 2:
            points = joined_to(met.place, obstacles, 2 * robot.require_radius() + _SPACING)
            self._suspicions.append(_Suspicion(now, points, detour))

    def _confirmed(self, now: float) -> list[News]:
        due = [each for each in self._suspicions if abs(now - each.time) >= _CONFIRMED]
        self._suspicions = [each for each in self._suspicions if abs(now - each.time) < _CONFIRMED]
        return [
            News(Spot(False, tuple(points.tolist()), (Look(time, True),)), detour)
            for time, points, detour in due
            if _covered(points, self._obstacles()) >= _MOST
        ]

    def _looks(self, pose: Pose, now: float) -> list[Spot]:
        """Of the known closures that are in sight."""
        found, seen, half = [], {}, half_width(self._executor.robot)
        for closure in self.closures:
            if abs((key := closure[0]) - self._place) > SENSORS.range:
                continue
            # A way that the robot is in is open, whatever is left of the closure beside it.
            passes = min(abs(point - self._place) for point in closure) < 0.8 * half
            if (shut := not passes and self._is_shut(np.array(closure), pose, now)) is None:
                continue
            state, since = self._seen.get(key, (shut, now))
            seen[key] = shut, since if state == shut else now
            told, told_at = self._told.get(key, (shut, -math.inf))
            sure = passes or now - seen[key][1] >= _CONFIRMED
            if sure and (told != shut or abs(now - told_at) > _REPEAT):
                self._told[key] = shut, now
                found.append(Spot(False, closure, (Look(now, shut),)))
        self._seen = seen
        self._told = {key: told for key, told in self._told.items() if abs(now - told[1]) <= _REPEAT}
        return found

    def _is_shut(self, points: Points, pose: Pose, now: float) -> bool | None:
        """None if the sensors do not tell."""
        covered = _covered(points, self._obstacles(now - self._perception.settings.scan_timeout))
        if covered >= _MOST:
            return True
        if covered > 1 - _MOST:
            return None
        empty = self._perception.surroundings.sees_empty(
            np.column_stack([points.real, points.imag]), pose, now
        )
        return False if empty.mean() >= 1 / 2 else None

    def _obstacles(self, since: float = -math.inf) -> Points:
        return spaced(self._perception.surroundings.memory.unmapped(since))


def spaced(points: NDArray[np.float64]) -> Points:
    """One of the points (n, 2) [m] in each small square, as x + iy."""
    first = np.unique(np.floor(points / _SPACING) @ (1, 1j), return_index=True)[1]
    return np.asarray(points[first].round(2) @ (1, 1j))


def joined_to(place: complex, obstacles: Points, gap: float) -> Points:
    """The obstacle at a place, and all that follow on from it with less than this `gap` [m]. The nearest first."""
    nearest = obstacles[np.argsort(np.abs(obstacles - place))][: 4 * MOST_POINTS]
    chosen = np.arange(len(nearest)) == 0
    while (more := gaps(nearest, nearest[chosen]) < gap).sum() > chosen.sum():
        chosen = more
    return nearest[chosen][:MOST_POINTS]


def _covered(points: Points, obstacles: Points) -> float:
    """The share of the points that have an obstacle on them."""
    return float(np.mean(gaps(points, obstacles) < _SAME_SURFACE)) if len(obstacles) else 0.0
