"""When to plan again: the policy of the planner's node, as a plain class that is handed the time."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from nustar_ros.errors import Cause, NustarError, Problem, RouteError
from nustar_ros.fields.encoding import encode_field
from nustar_ros.fields.exchange import Answer, FieldRequest
from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.maps.grid import OCCUPIED_FROM, Grid
from nustar_ros.maps.terrain import Terrain, least_wall
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.planning.solution_cache import Ground, Situation, Solution, SolutionCache
from nustar_ros.robot.profile import Errors, Robot
from nustar_ros.routes.route import Route
from nustar_ros.sensing.cloud import Cloud
from nustar_ros.sensing.pose.tracking import PoseTracker
from nustar_ros.sensing.scan import Scan
from nustar_ros.sensing.surroundings import Surroundings

# How often [s] the field is checked at the robot's place, and the least gap between solves.
_CHECK_PERIOD, _REST = 1.0, 0.2
# That check is needless this near [m] to the last route.
_ON_ROUTE = 0.3
# A sensor's readings that come faster than this [s] add nothing that a route needs.
_READING_PERIOD = 0.15
# A point that has come or gone this near [m] to another one matters only to a robot that is held up.
_SAME_OBSTACLE, _HELD_UP = 0.12, 2.0

# A way that has been shut this long [s] is looked at afresh, once, and the sensors get this long [s] for that.
_SHUT_FOR, _LOOKING = 5.0, 0.5
# The bias [m] that is left while the sensors hold the pose to the map. Most of it is the map's own error.
_HELD_BIAS = 0.02

Solved = tuple[Solution, Answer | None]


@dataclass(frozen=True, eq=False)
class Task:
    """One solve. It touches nothing but the cache, so it may run on another thread."""

    solutions: SolutionCache
    situation: Situation
    request: FieldRequest
    start: Waypoint | None
    sent: Field | Problem | None

    def run(self, cancel: Callable[[], bool] | None = None) -> Solved:
        """The solution, and its answer unless the executor has that field already."""
        solution = self.solutions.solve(self.situation, self.request.goal, self.start, cancel=cancel)
        if solution.field is self.sent:
            return solution, None
        return solution, Answer(self.request.id, encode_field(solution.field))


class Replanner:
    """Keeps the field of the executor's goal up to date with the map, the robot's errors and the obstacles.

    It rests between solves by a `steady` time [s], which goes on when a simulation's clock stands still.

    Attributes:
        tracker: Feed it the poses and the odometry.
        situation: All that a field depends on now. It is None until there is a map.
        sent: The latest answer to the request.
    """

    def __init__(self, robot: Robot) -> None:
        self.tracker, self.solutions = PoseTracker(), SolutionCache()
        self.situation: Situation | None = None
        self.request: FieldRequest | None = None
        self.sent: Field | Problem | None = None
        self._grids: dict[str, Grid] = {}
        self._least_wall = OCCUPIED_FROM
        self._errors: Errors | None = None
        self.surroundings = Surroundings(robot, self.tracker)
        self._mapped: tuple[Grid, bool, int] | None = None
        self._read: dict[str, float] = {}
        self._obstacles = np.empty((0, 2))
        self._start: Waypoint | None = None
        self._tried: Situation | None = None
        self._route: Route | None = None
        self._finished = self._noted = -math.inf
        self._open_at, self._looked_afresh = -math.inf, False
        self._held = self._hold_lost = False
        self.configure(robot, PlannerOptions())

    def configure(
        self,
        robot: Robot,
        options: PlannerOptions,
        detect_walls: bool = True,
        obstacle_lifetime: float = 120.0,
    ) -> None:
        """With `detect_walls`, a costmap is recognised, and the options' `occupied_from` is not used."""
        self._robot, self._options, self._detect_walls = robot, options, detect_walls
        self.surroundings.robot, self.surroundings.memory.lifetime = robot, obstacle_lifetime
        self._update()

    def set_grid(self, name: str, grid: Grid) -> None:
        """Take the map, whose name is `grid`, or the mask `keepout`, `regions`, `speed_zones` or `one_way`."""
        self._grids[name] = grid
        if name == "grid":
            self._least_wall = least_wall(grid)
        self._update()

    def set_errors(self, errors: Errors | None) -> None:
        """Take what the identifier has learned. The size and the limits are the operator's to set."""
        self._errors = errors
        self._update()

    def add_reading(self, reading: Scan | Cloud, now: float) -> None:
        """Take what a sensor sees, and plan again if that has changed enough."""
        if self.situation is None or abs(now - self._read.get(reading.sensor, -math.inf)) < _READING_PERIOD:
            return
        self._read[reading.sensor], surroundings, grid = now, self.surroundings, self.situation.ground.grid
        surroundings.add(reading, now)
        self._note_hold()
        points, known = _one_per_pixel(grid, surroundings.memory.unmapped()), self._obstacles
        held_up = self.request and now - max(self.tracker.reckoning.last_moved, self._noted) > _HELD_UP
        within = 0.0 if held_up else _SAME_OBSTACLE
        erased = surroundings.terrain and surroundings.terrain.grid is not grid
        if erased or _has_strays(points, known, within) or _has_strays(known, points, within):
            self._obstacles, self._noted = points, now
            self._update()

    def forget_obstacles(self) -> None:
        """Those that are still in sight come back with the next scans."""
        self.surroundings.memory.clear()
        self._obstacles = np.empty((0, 2))
        self._update()

    def ask(self, request: FieldRequest | None, start: Waypoint | None = None) -> bool:
        """Take the executor's request, and where the robot was then. Returns whether it is a new one."""
        if request == self.request:
            return False
        self.request, self._start = request, start
        self._tried, self.sent, self._finished = None, None, -math.inf
        self._looked_afresh = False
        self._note_hold(afresh=True)
        return True

    def due(self, now: float, steady: float) -> Task | Answer | None:
        """What to solve now and hand to `finish`, or an answer that needs no solving."""
        if self.request is None:
            return None
        if self.situation is None:
            return self._refusal(self.request, Problem(Cause.UNSOLVED, "the planner has no map"))
        pose, rested = self.tracker.pose_at(now, now), steady - self._finished
        if rested < _REST or (self.situation is self._tried and (pose is None or rested < _CHECK_PERIOD)):
            return None
        if self.situation is self._tried and pose and self._is_on_route(pose):
            self._finished = self._open_at = steady
            return None
        self._tried, start = self.situation, pose or (self._start if self._finished == -math.inf else None)
        return Task(self.solutions, self.situation, self.request, start, self.sent)

    def finish(self, task: Task, result: Solved | NustarError, steady: float) -> Answer | None:
        """Take a task's result. Returns what to tell the executor, if that is news."""
        if not isinstance(result, NustarError):
            self._finished, self._open_at, self.sent = steady, steady, result[0].field
            self._route = result[0].route
            return result[1]
        if self._finished == -math.inf and len(task.situation.obstacles):
            # What blocks a new goal may be long gone, and only going there would show it.
            self.forget_obstacles()
            return None
        if self._finished == -math.inf:
            self._open_at = steady
        self._finished = steady
        if steady - self._open_at > _SHUT_FOR and len(task.situation.obstacles) and not self._looked_afresh:
            # A door that was shut when the robot last saw it may be open by now.
            self.forget_obstacles()
            self._finished, self._looked_afresh = steady + _LOOKING, True
        problem = (
            result.problem if isinstance(result, RouteError) else Problem(Cause.PLANNER_ERROR, str(result))
        )
        return self._refusal(task.request, problem)

    def _note_hold(self, afresh: bool = False) -> None:
        """Only our own controller drives on the corrected pose. A hold that is lost stays so for the request."""
        fits = self.surroundings.fits_map
        self._hold_lost = not afresh and (self._hold_lost or (self._held and not fits))
        errors, before = self._errors or self._robot.errors, self._held
        self._held = bool(
            self.request and fits and not self._hold_lost and errors and errors.bias > _HELD_BIAS
        )
        if self._held != before:
            self._update()

    def _is_on_route(self, pose: Waypoint) -> bool:
        """If so, the field that was sent still serves, and there is nothing to trace."""
        if not isinstance(self.sent, Field) or self._route is None or self._route.oriented:
            return False
        return bool(np.hypot(*(self._route.points - pose[:2]).T).min() < _ON_ROUTE)

    def _refusal(self, request: FieldRequest, problem: Problem) -> Answer | None:
        repeated, self.sent = self.sent == problem, problem
        return None if repeated else Answer(request.id, problem=problem)

    def _update(self) -> None:
        if "grid" not in self._grids:
            return
        options = self._options
        if self._detect_walls:
            options = dataclasses.replace(options, occupied_from=self._least_wall)
        errors = self._errors or self._robot.errors
        if errors and self._held:
            errors = dataclasses.replace(errors, bias=min(errors.bias, _HELD_BIAS))
        robot = dataclasses.replace(self._robot, errors=errors)
        mapped = self._grids["grid"], options.allow_unknown, options.occupied_from
        if mapped != self._mapped:
            self._mapped = mapped
            self.surroundings.set_terrain(Terrain(mapped[0], None, None, *mapped[1:]))
        grid = self.surroundings.terrain.grid if self.surroundings.terrain else mapped[0]
        self.situation = Situation(
            Ground(**self._grids | {"grid": grid}, options=options), robot, self._obstacles
        )


def _one_per_pixel(grid: Grid, points: NDArray[np.float64]) -> NDArray[np.float64]:
    pixels = np.unique(np.floor(grid.to_pixels(points)) @ (1, 1j))
    return grid.to_world(np.column_stack([pixels.real, pixels.imag]) + 0.5)


def _has_strays(points: NDArray[np.float64], others: NDArray[np.float64], within: float) -> bool:
    if not len(points) or not len(others):
        return len(points) > 0
    return bool(KDTree(others).query(points)[0].max() > within)
