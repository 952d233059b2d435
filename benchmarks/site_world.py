"""A real map with doors and crowds that a seed places, and the real planner's routes on it, for site_days.py."""

import cmath
import functools
import math
from dataclasses import dataclass

import numpy as np

from nustar_ros import Planner, RouteError, Tolls
from nustar_ros.maps.clearance import at_pixels

HOUR, DAY = 3600.0, 86_400.0  # s
SIGHT = 8.0  # m, the laser's range
WIDEST_DOOR = 3.2  # m
CROWD_RADIUS = 4.0  # m
CROWD_DELAY = 1.0  # s/m, on average


def pairs(points):
    points = np.asarray(points, complex)
    return np.column_stack([points.real, points.imag])


@dataclass(frozen=True)
class ByChance:
    """Shut for this `share` of the time, each time for a random `duration` of this mean [s]."""

    share: float
    duration: float

    def chance(self, now, last):
        """`last` is when it was last seen and whether it was shut, or None."""
        if last is None:
            return self.share
        return self.share + (last[1] - self.share) * math.exp(
            (last[0] - now) / self.duration / (1 - self.share)
        )


@dataclass(frozen=True)
class ByHour:
    """Shut, or busy, from one hour to another."""

    begins: float
    ends: float

    def chance(self, now, last=None):
        return float((now / HOUR - self.begins) % 24 < self.ends - self.begins)


DOORS = ByChance(0.8, 6 * HOUR), ByChance(0.4, HOUR), ByChance(0.1, HOUR / 4), ByHour(16, 32), ByHour(10, 14)
CROWDS = ByHour(0, 24), ByHour(11, 17)


@dataclass(frozen=True, eq=False)
class Drive:
    """A route as x + iy [m], and the time [s] by each point with nobody about.

    Attributes:
        sights: For each door that comes into sight, the index of the point where it does.
        doors: Those that it leads through, in the order in which they are seen.
    """

    points: np.ndarray
    yaw: np.ndarray
    distance: np.ndarray
    times: np.ndarray
    sights: dict
    doors: list

    def pose(self, index):
        return self.points[index].real, self.points[index].imag, self.yaw[index]


class World:
    """Each door and crowd lies at a random point of a random trip. With all doors shut, every place can be reached."""

    def __init__(self, grid, robot, places, seed):
        self.robot, self.places, self._random = robot, places, np.random.default_rng(seed)
        self._empty = Planner(grid, robot=robot)
        self.terrain = self._empty.situation.ground.terrain
        self._room = self.terrain.room(robot.require_radius(), self.terrain.extent, 1)
        self._air = self._room.for_radius(0.0)
        self.doors, self.crowds = [], []
        while len(self.doors) < len(DOORS):
            door = self._chord(self._somewhere())
            if door is not None and self._leaves_a_way([*self.doors, door]):
                self.doors.append(door)
        self.crowds = [self._somewhere() for _ in CROWDS]
        self._planner = functools.lru_cache(maxsize=16)(self._planner)
        self._drives, self._sees = {}, functools.cache(self._sees)

    def crowd_tolls(self, now):
        """The true layer of cost."""
        cost = CROWD_DELAY * self.robot.limits.speed
        return Tolls([(at.real, at.imag, CROWD_RADIUS - 0.2, cost) for at in self._busy(now)])

    def delays(self, drive, now):
        """The mean time [s] that is lost to people on the step to each point."""
        among = sum((np.abs(drive.points - at) < CROWD_RADIUS for at in self._busy(now)), 0)
        return CROWD_DELAY * np.minimum(among, 1) * np.diff(drive.distance, prepend=0)

    def drive(self, pose, goal, shut, tolls):
        """The planner's route round the doors that it takes to be `shut`. Like poses share theirs."""
        key = round(pose[0] * 2), round(pose[1] * 2), *(round(yaw) for yaw in pose[2:]), goal, shut, tolls
        if key not in self._drives:
            plan = self._planner(shut).changed(layers=[tolls] if tolls.discs else []).plan(goal, pose)
            found = plan.forecast(pose)
            points, distance = found.path[:, :2] @ (1, 1j), found.exposure.route.distance
            sights = self.sights(points)
            doors = [each for each in sights if np.abs(points[:, None] - self.doors[each]).min() < 0.15]
            self._drives[key] = Drive(points, found.path[:, 2], distance, found.times, sights, doors)
        return self._drives[key]

    def sights(self, points):
        found = {}
        for number, door in enumerate(self.doors):
            near = np.flatnonzero(np.abs(points - door.mean()) < SIGHT)[::4]
            first = next((index for index in near if self._sees(points[index].round(1), number)), None)
            if first is not None:
                found[number] = int(first)
        return dict(sorted(found.items(), key=lambda item: item[1]))

    def obstacles(self, shut):
        return np.concatenate([np.empty(0, complex), *(self.doors[each] for each in sorted(shut))])

    def _busy(self, now):
        return [at for at, hours in zip(self.crowds, CROWDS, strict=True) if hours.chance(now)]

    def _planner(self, shut):
        return self._empty.changed(obstacles=pairs(self.obstacles(shut)))

    def _sees(self, place, number):
        """Enough of the door is in sight to tell that there is no way past it."""
        door = self.doors[number]
        ends = door[[len(door) // 6, len(door) // 2, -1 - len(door) // 6]]
        return all(self._air.is_clear(self._air.pixels.to_cells(pairs([place, end]))) for end in ends)

    def _somewhere(self):
        start, goal = (self.places[each] for each in self._random.choice(len(self.places), 2, replace=False))
        return complex(*self._random.choice(self._empty.plan(goal, start).route(start).points))

    def _chord(self, place):
        """Points along the shortest line from wall to wall, unless that is too wide, or too near a place or a door."""
        chords, steps = [], np.arange(0, WIDEST_DOOR, 0.05)
        for way in (cmath.rect(1, angle) for angle in np.arange(0, math.pi, 0.1)):
            rays = [place + side * way * steps for side in (-1, 1)]
            free = [at_pixels(self._air.to_walls, self._air.pixels.to_cells(pairs(ray))) > 0 for ray in rays]
            left, right = (ray[np.logical_and.accumulate(each)] for ray, each in zip(rays, free, strict=True))
            chords.append(np.append(left[:0:-1], right))
        door = min(chords, key=len)
        others = np.concatenate([np.array(self.places) @ (1, 1j), *self.doors])
        return door if len(door) < len(steps) and np.abs(others - place).min() > 3 else None

    def _leaves_a_way(self, doors):
        planner = self._empty.changed(obstacles=pairs(np.concatenate(doors)))
        try:
            plan = planner.plan(self.places[0])
            return all(plan.route(place) for place in self.places[1:])
        except RouteError:
            return False
