"""One picture of what is around the robot, from the map and from every sensor."""

import functools
import math
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, compose, placed, relative, wrapped
from nustar_ros.maps.grid import OCCUPIED, Grid
from nustar_ros.maps.terrain import Terrain
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing._rays import SILENT
from nustar_ros.sensing.cloud import Cloud
from nustar_ros.sensing.free_space import (
    PATCH,
    Trail,
    Views,
    cover_both_sides,
    edge_of_known,
    round_lasers,
    without_stale_patch,
)
from nustar_ros.sensing.locating.locator import Locator
from nustar_ros.sensing.marks import Marking
from nustar_ros.sensing.memory import Echoes, Memory
from nustar_ros.sensing.model import SENSORS
from nustar_ros.sensing.moving.finder import Finder
from nustar_ros.sensing.moving.misses import Misses
from nustar_ros.sensing.moving.movers import Mover, movers_of
from nustar_ros.sensing.pose.fusion import JUMP_TURN
from nustar_ros.sensing.pose.tracking import CLOCK_JITTER, PoseTracker
from nustar_ros.sensing.readings import Reading
from nustar_ros.sensing.scan import Scan
from nustar_ros.sensing.sensor import Sensor
from nustar_ros.sensing.silence import SensorWatch
from nustar_ros.sensing.views import View, as_complex
from nustar_ros.sensing.walls import Walls

_NOTHING = np.empty((0, 2))
_UNSEEN_PERIOD = 0.2  # s between times that the edge of the unseen is found
_NO_EDGE = (
    -math.inf,
    (0.0, 0.0),
    0.0,
    _NOTHING,
)  # When and where that was, how far [m] round there, and its points
_RENEWAL = 1.0  # s between times that a stale patch is erased, or that a sensor's view is kept
_EARLIER_VIEWS = 6  # So many of those still show space to be free,
_EARLIER_TIME = 10.0  # s, for so long.
_WALLS_HEARD = 2.0  # m beyond where it can stop, within which the map's walls explain a sonar's echo


class Surroundings:
    """Its points (n, 2) [m] are on the map, and cover at least all that is within `reach` [m] of `pose`.

    Attributes:
        terrain: The map, less a stale patch that the robot stands on.
        awaited: The sensors that are expected, but have never reported.
    """

    def __init__(self, robot: Robot, tracker: PoseTracker) -> None:
        self.robot, self._tracker = robot, tracker
        self.memory, self.watch = Memory(), SensorWatch()
        self.locator = Locator(tracker)
        self.terrain: Terrain | None = None
        self.awaited: list[str] = []
        self._map: Terrain | None = None
        self._walls: Walls | None = None
        self._start_afresh()

    @property
    def fits_map(self) -> bool:
        """Whether what is seen holds the pose to the map's walls."""
        return self._tracker.aligned

    def set_terrain(self, terrain: Terrain) -> None:
        """Take the map and its keep-out zones."""
        patched, self._map = self.terrain is not self._map, terrain
        self._use(terrain)
        if patched and self._anchor:
            self._erase_stale_patch(terrain, *self._anchor, self._now)

    def set_zones(self, keepout: Grid) -> None:
        """Take the keep-out zones of a robot that has no map."""
        floor = Grid(np.zeros_like(keepout.data), keepout.resolution, keepout.origin)
        self._walls = Walls(Terrain(floor, keepout, None, True, OCCUPIED), zones_only=True)

    def add(self, reading: Reading, now: float) -> None:
        """Take a reading: correct the pose by it, forget what it sees through, and remember what it hits."""
        tracker, sensor = self._tracker, reading.sensor
        self._tick(now)
        if not self.watch.admits(reading, now, tracker.settings.max_delay):
            return
        if isinstance(reading, Marking):
            self._mark(reading, now)
            return
        reckoning = tracker.reckoning
        reckoning.advance(now, now)
        source = self._sensors[sensor] = self._sensors.get(sensor) or Sensor(reading, self._misses)
        source.look(reading, self.robot, reckoning, now)
        view, reckoned = source.view, source.reckoned
        source.hearing.listen(view, source.time, reckoned, self.terrain, tracker.pose_at(source.time, now))
        if source.hearing.blind:
            return
        self._views[sensor] = view, reckoned
        if all(name != sensor or now - then >= _RENEWAL for name, then, *_ in self._earlier):
            self._earlier.append((sensor, now, view, reckoned))
        located = self._located(sensor, source.time, now)
        self._remember(reading, located, now)

    def forget(self) -> None:
        """Forget all that was seen. There is a `problem` until every sensor has reported again."""
        self.watch.reset()
        self.memory.clear()

    def problem(self, now: float, timeout: float, required: bool) -> str:
        """Why the sensors are no ground for driving, if they are not."""
        self._tick(now)
        if required and (self.awaited or not self.watch):
            return f"the laser is silent: nothing has come on {', '.join(self.awaited) or 'scan'} (see require_scan)"
        for name, source in self._sensors.items():
            if source.hearing.blind and now - source.last_heard > timeout:
                return f"the laser is blind: it hears nothing where there are walls ({name})"
        return self.watch.problem(now, timeout)

    def sensed(self, pose: Pose, reach: float, now: float) -> NDArray[np.float64]:
        """What the sensors have seen, placed round the robot, which is now at `pose`, by dead reckoning."""
        self._tick(now)
        reckoning = self._tracker.reckoning
        reckoned = reckoning.pose_at(now)
        self._trail.extend(reckoned, reckoning.speed)
        if not self._anchor:
            return _NOTHING
        self._carry(pose, reckoned, now)
        return self.memory.near(pose, reach)

    def moving(self, pose: Pose, now: float) -> list[Mover]:
        """What moves, placed likewise. None of it is among what is `sensed`, but for those who stand by."""
        return movers_of((each.finder for each in self._sensors.values()), pose, self._guides(pose, now), now)

    def newcomers(self, pose: Pose, now: float) -> NDArray[np.complex128]:
        """Echoes x + iy [m], placed likewise, that have just turned up. It is too early to tell whether they move."""
        found = [np.empty(0, np.complex128)]
        for finder in (each.finder for each in self._sensors.values()):
            if len(points := finder.newcomers()):
                turn, shift = finder.onto(pose, self._guides(pose, now)(finder))
                found.append(points * turn + shift)
        return np.concatenate(found)

    def sees_behind(self) -> bool:
        """Whether a sensor shows the floor behind the robot to be empty now."""
        behind = -self.robot.require_radius() - SENSORS.beside
        return any(
            view.verdicts(np.array([[behind, 0.0, view.height]]), (0.0, 0.0, 0.0))[0] >= SILENT
            for view, _ in self._views.values()
        )

    def sees_beside(self) -> bool:
        """Whether lasers look along both sides. A robot without sensors goes by the map, whichever way it moves."""
        return not self._sensors or cover_both_sides([view for view, _ in self._views.values()], self.robot)

    def sees_empty(self, places: NDArray[np.float64], pose: Pose, now: float) -> NDArray[np.bool_]:
        """Whether some sensor's latest view shows each place (n, 2) [m] to be empty. The robot is now at `pose`."""
        empty, reckoned = np.zeros(len(places), bool), self._tracker.reckoning.pose_at(now)
        for view, then in self._views.values():
            rows = np.column_stack([places, np.full(len(places), view.height)])
            empty |= view.verdicts(rows, compose(pose, relative(reckoned, then))) >= SILENT
        return empty

    def mapped(self, pose: Pose, reach: float) -> NDArray[np.float64]:
        """The faces of the map's walls and keep-out zones."""
        return self._walls.near(pose, reach) if self._walls else _NOTHING

    def unseen(self, pose: Pose, reach: float, now: float, sideways: bool = False) -> NDArray[np.float64]:
        """The edge of the space that the map, a sensor or the robot's own passing shows to be free.

        The map does not count for a robot that is to move `sideways`, since it could turn its sensors that way.
        """
        terrain = None if sideways and self._sensors else self.terrain
        if terrain and not terrain.allow_unknown:
            return _NOTHING
        made, centre, covered, points = self._unseen.get(sideways, _NO_EDGE)
        if not 0 <= now - made < _UNSEEN_PERIOD or math.dist(centre, pose[:2]) + reach > covered:
            reckoned, covered = self._tracker.reckoning.pose_at(now), reach + 0.2
            views, trail = (
                self._placed_views(pose, reckoned),
                self._trail.covered(self.robot, pose, reckoned, sideways),
            )
            free = np.append(trail, round_lasers(views)) if sideways else trail
            points = edge_of_known(terrain, views, free, pose, covered)
            self._unseen[sideways] = now, pose[:2], covered, points
        return points

    def _start_afresh(self) -> None:
        self.forget()
        self.locator.start_afresh()
        self._trail = Trail()
        self._views: dict[str, tuple[View, Pose]] = {}
        self._earlier: deque[tuple[str, float, View, Pose]] = deque(maxlen=_EARLIER_VIEWS)
        self._sensors: dict[str, Sensor] = {}
        self._misses = Misses()
        # A pose on the map, and the same in the dead reckoning's frame.
        self._anchor: tuple[Pose, Pose] | None = None
        self._reckoning, self._now = self._tracker.reckoning, -math.inf
        self._patched = -math.inf, (0.0, 0.0)
        self._unseen: dict[bool, tuple[float, tuple[float, float], float, NDArray[np.float64]]] = {}

    def _tick(self, now: float) -> None:
        if now < self._now - CLOCK_JITTER or self._reckoning is not self._tracker.reckoning:
            self._start_afresh()
        self._now = now

    def _use(self, terrain: Terrain) -> None:
        self.terrain, self._walls = terrain, Walls(terrain)

    def _mark(self, reading: Marking, now: float) -> None:
        stamp, reckoning = min(reading.stamp or now, now), self._tracker.reckoning
        reckoning.advance(now, now)
        reckoned = reckoning.pose_at(stamp)
        pose = self._tracker.pose_at(stamp, now) or self._expected(reckoned)
        self._carry(pose, reckoned, now)
        back = relative(pose, (0.0, 0.0, 0.0))
        known = [placed(relative(reckoned, then), view.echoes[:, :2]) for view, then in self._views.values()]
        known.append(placed(back, self.mapped(pose, self._stopping_reach() + _WALLS_HEARD)))
        marks = reading.marks(self.robot, as_complex(np.concatenate(known)))
        self.memory.mark(
            type(reading).__name__,
            placed(pose, np.column_stack([marks.real, marks.imag])),
            lambda places: reading.clears(as_complex(placed(back, places))),
            now,
            reckoning.motion,
        )
        self.memory.prune(pose, self.robot, now)

    def _stopping_reach(self) -> float:
        """Within this [m], an echo is an obstacle whatever its source says, or the robot could not stop for it."""
        drive = kinematics_of(self.robot) if self.robot.limits else None
        return (
            self.robot.require_radius()
            + SENSORS.beside
            + (drive.stopping_distance(drive.speed) if drive else 0.0)
        )

    def _located(self, sensor: str, stamp: float, now: float) -> Pose | None:
        """The pose at `stamp`, corrected by the sensor's latest view, unless that view speaks against it."""
        self.locator.add(sensor, self._views[sensor][0], stamp, self._map, now)
        if self._tracker.lost:
            self.memory.retract(-math.inf)
        return None if self.locator.doubted else self._tracker.pose_at(stamp, now)

    def _remember(self, reading: Scan | Cloud, located: Pose | None, now: float) -> None:
        """Sort the echoes of the reading's view, which was taken at `located` on the map if that is known."""
        source, reckoning = self._sensors[reading.sensor], self._tracker.reckoning
        pose = located or self._expected(source.reckoned)
        self._carry(pose, source.reckoned, now)
        places = placed(pose, source.view.echoes[:, :2])
        foreign = np.ones(len(places), dtype=bool)
        if located and self._map:
            self._erase_stale_patch(self._map, pose, source.reckoned, now)
        if located and self.terrain:
            foreign = self.locator.unexplained(places, pose, self.terrain)
        others = [each.finder for each in self._sensors.values() if each is not source]
        tracks, doubtful, glass = source.sort(foreign, pose, reckoning, now, others)
        within = max(reading.marks_within, self._stopping_reach())
        echoes = Echoes(
            places, foreign & ~doubtful & bool(located), tracks, glass, source.hearing.to_clear, within
        )
        self.memory.add(reading.sensor, source.view, pose, echoes, now, reckoning.motion)
        for track in source.finder.promoted:
            self.memory.put_down_to(track, functools.partial(source.finder.left_by, track, pose))
        self.memory.leave_to([track for each in self._sensors.values() for track in each.finder.moving])
        self.memory.prune(pose, self.robot, now)

    def _guides(self, pose: Pose, now: float) -> Callable[[Finder], Pose]:
        """Gives the present pose in the frame that a finder follows."""
        return lambda finder: self._tracker.reckoning.pose_at(now) if finder.by_odometry else pose

    def _expected(self, reckoned: Pose) -> Pose:
        return compose(self._anchor[0], relative(self._anchor[1], reckoned)) if self._anchor else reckoned

    def _has_jumped(self, pose: Pose, reckoned: Pose) -> bool:
        expected = self._expected(reckoned)
        far = math.dist(expected[:2], pose[:2]) > self._tracker.settings.jump_distance
        return far or abs(wrapped(expected[2] - pose[2])) > JUMP_TURN

    def _carry(self, pose: Pose, reckoned: Pose, now: float) -> None:
        """Without odometry the localiser is the better guide, and the points stay where they are on the map."""
        reckoning, jumped = self._tracker.reckoning, self._has_jumped(pose, reckoned)
        if jumped or reckoning.has_odometry(now):
            self.memory.carry(self._expected(reckoned), pose, reckoning.motion, jumped)
        for source in self._sensors.values() if jumped else ():
            source.lose_place()
        self._anchor = pose, reckoned

    def _placed_views(self, pose: Pose, reckoned: Pose) -> Views:
        earlier = [each[2:] for each in self._earlier if self._now - each[1] < _EARLIER_TIME]
        return [
            (view, compose(pose, relative(reckoned, then)))
            for view, then in (*self._views.values(), *earlier)
        ]

    def _erase_stale_patch(self, mapped: Terrain, pose: Pose, reckoned: Pose, now: float) -> None:
        """Rays alone erase no wall, which may be glass or low. That the robot stands in it proves it gone."""
        value, (when, where) = mapped.value_at(pose[:2]), self._patched
        if value is not None and mapped.is_wall(np.array(value, dtype=np.int8)):
            if self.terrain is mapped or now - when >= _RENEWAL:
                views = self._placed_views(pose, reckoned)
                erased, self._patched = without_stale_patch(mapped, views, self.robot, pose), (now, pose[:2])
                if not (self.terrain and np.array_equal(erased.grid.data, self.terrain.grid.data)):
                    self._use(erased)
        elif self.terrain is not mapped and math.dist(where, pose[:2]) > 2 * PATCH:
            self._use(mapped)
