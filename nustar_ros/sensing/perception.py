"""The one picture of the world: where the robot is, what is round it, and whether that is ground for driving."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.checks import check_fields, ranged
from nustar_ros.errors import Cause, Problem
from nustar_ros.geometry.poses import Pose
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.maps.extending import extended
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import MapRules, Terrain
from nustar_ros.robot.kinematics import is_standing
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.exchange import Sighting
from nustar_ros.sensing.hidden import NOBODY, HiddenPeople
from nustar_ros.sensing.pose.tracking import Estimate, PoseTracker
from nustar_ros.sensing.readings import Reading
from nustar_ros.sensing.sightings import Sightings
from nustar_ros.sensing.surroundings import Surroundings

_NO_MOTION = "neither the odometry nor the pose shows the motion that was commanded"
_CHECKING = "it is checking its pose against the map"


@dataclass(frozen=True)
class PerceptionSettings:
    """When the sensors are no ground for driving, and how long they are remembered.

    Attributes:
        scan_timeout: The longest silence [s] of a sensor that has been heard.
        require_scan: Whether to wait for every sensor's first reading.
        obstacle_lifetime: How long [s] an obstacle out of sight is kept.
        hidden_people: Whether to allow for people whom the sensors can't see.
    """

    scan_timeout: float = ranged(0.05, 10, 0.5)
    require_scan: bool = True
    obstacle_lifetime: float = ranged(0.5, 86_400, 120.0)
    hidden_people: bool = True

    def __post_init__(self) -> None:
        check_fields(self)


class WorldView(NamedTuple):
    """What is believed at one time [s].

    Attributes:
        state: None while the pose is in doubt.
        reckoned: The pose by odometry, if there is any.
        doubt: Why the robot must not move, if it must not. There always is one without a `state`.
    """

    now: float
    state: Estimate | None
    reckoned: Pose | None
    doubt: Problem | None


class Perception:
    """Feed it the maps and the readings, and its `tracker` the poses and the odometry."""

    def __init__(self, robot: Robot) -> None:
        self.tracker, self.settings = PoseTracker(), PerceptionSettings()
        self.surroundings = Surroundings(robot, self.tracker)
        self._sightings = Sightings(self.surroundings, self.tracker)
        self._hidden = HiddenPeople(self.surroundings)
        self._grids: dict[str, Grid] = {}
        self._masks: dict[str, Grid] = {}
        self._rules = MapRules()
        self._unextended: Terrain | None = None

    def set_grid(self, name: str, grid: Grid) -> None:
        """Take the map, whose name is `grid`, or the mask `keepout`, `speed_zones` or `one_way`."""
        self._grids[name] = grid
        if name in ("grid", "keepout"):
            self._read_map()
        else:
            self._masks[name] = self._rules.placed(grid)

    def mask(self, name: str) -> Grid | None:
        """One of the last two, placed as the planner places it."""
        return self._masks.get(name)

    def set_rules(self, rules: MapRules) -> None:
        """Read the map as the planner does."""
        if rules != self._rules:
            self._rules, self._masks = rules, {name: rules.placed(self._grids[name]) for name in self._masks}
            self._read_map()

    def add_reading(self, reading: Reading, now: float) -> None:
        self.surroundings.memory.lifetime = self.settings.obstacle_lifetime
        self.surroundings.add(reading, now)

    def at(self, now: float) -> WorldView:
        state, reckoning = self.tracker.estimate(now), self.tracker.reckoning
        if (
            state
            and is_standing(state.ground_speed, state.turn_rate)
            and self.surroundings.locator.is_unsure(now)
        ):
            # One odd view is no reason for a hard stop, but it is one not to set off or to claim arrival.
            state = None
        if state and self._rules.allow_unknown and self._unextended:
            self._extend_map(self._unextended, state.pose)
        reckoned = reckoning.pose_at(now) if state and reckoning.has_odometry(now) else None
        return WorldView(now, state, reckoned, self._blindness(now) if state else self._pose_doubt(now))

    def sighting(self, now: float, under_way: bool = False) -> Sighting:
        """For the planner. It stays the same object until something has changed enough to plan again."""
        return self._sightings.at(now, self.settings.scan_timeout, under_way)

    def hidden_people(self, state: Estimate, now: float) -> NDArray[np.float64]:
        """Who may be about to step out, as `HiddenPeople` gives them."""
        heeded = self.settings.hidden_people
        return self._hidden.around(state, self._sightings.latest.obstacles, now) if heeded else NOBODY

    def look_afresh(self, now: float) -> None:
        """Tell the planner only of what is still in sight. The controller keeps clear of the rest as before."""
        self._sightings.forget_before(now)

    def room(self, points: NDArray[np.float64], margin: float, now: float) -> ClearanceMap | None:
        """The room among walls and obstacles, within `margin` [m] of the box round the points (n, 2) [m]."""
        if not (terrain := self.surroundings.terrain):
            return None
        top, bottom, left, right = terrain.window_around(points, margin)
        if top == bottom or left == right:
            return None
        room = terrain.room(self.surroundings.robot.require_radius(), (top, bottom, left, right), 1)
        return room.with_obstacles(self.sighting(now).obstacles)

    def _read_map(self) -> None:
        if "grid" in self._grids:
            self._unextended = self._rules.terrain(self._grids["grid"], self._grids.get("keepout"))
            self._use(self._unextended)
        elif "keepout" in self._grids:
            self.surroundings.set_zones(self._rules.placed(self._grids["keepout"]))

    def _extend_map(self, terrain: Terrain, pose: Pose) -> None:
        grid = extended(terrain.grid, pose[:2], self.surroundings.robot.require_radius())
        if grid is not terrain.grid:
            self._unextended = None
            self._use(replace(terrain, grid=grid))

    def _use(self, terrain: Terrain) -> None:
        if not self.surroundings.terrain:
            # What was seen before the first map came may be its walls.
            self.surroundings.memory.retract(-math.inf)
        self._sightings.set_map(terrain)
        self.surroundings.set_terrain(terrain)

    def _pose_doubt(self, now: float) -> Problem:
        tracker = self.tracker
        if tracker.reckoning.shows_no_motion(now) and not tracker.lost:
            return Problem(Cause.NO_PROGRESS, _NO_MOTION)
        cause = Cause.NO_PROGRESS if tracker.standstill.slipping else Cause.NO_POSE
        return Problem(cause, tracker.problem(now) or _CHECKING)

    def _blindness(self, now: float) -> Problem | None:
        reason = self.surroundings.problem(now, self.settings.scan_timeout, self.settings.require_scan)
        return Problem(Cause.NO_PROGRESS, reason) if reason else None
