"""When to plan again: the policy of the planner's node, as a plain class that is handed the time."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import Cause, NustarError, Problem, RouteError
from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import Pose, Waypoint
from nustar_ros.maps.costs import CostLayer
from nustar_ros.maps.extending import blank, extended
from nustar_ros.maps.grid import FREE, OCCUPIED_FROM, Grid
from nustar_ros.maps.terrain import least_wall
from nustar_ros.planning.budget import Account, Spent, limit_of
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.planning.solution_cache import Ground, Situation, Solution, SolutionCache
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.exchange import Answer, Briefing, CheckedRoute, RouteRequest, Sighting
from nustar_ros.routes.rests import MOST_SHORT
from nustar_ros.routes.round.entry import resting_heading
from nustar_ros.routes.route import ON_ROUTE, SPACING, Route
from nustar_ros.routes.strip import Strip

_REST = 0.2  # s between two solves for one goal
_ONE_THING = 1.0  # m
_EVERY = 4  # points of a route
_MOVED = 0.05  # m or rad. A start that was refused is tried again once it has changed by this much.


class Solved(NamedTuple):
    """The answer for the executor, and unless it is a refusal, the solution and the account behind it."""

    answer: Answer
    solution: Solution | None = None
    account: Account | None = None


def checked_route(field: Field, route: Route, ceiling: NDArray[np.float64] | None) -> CheckedRoute:
    """A route and its speeds [m/s] as the executor gets them, with the field along them."""
    speeds = np.full(len(route.points), math.inf) if ceiling is None else ceiling
    strip = Strip.along(field, route.points, resting_heading(field))
    return CheckedRoute(route, field.goal, speeds, strip, field.price)


def shortfall(request: RouteRequest) -> float:
    """How far [m] before the goal the route may end."""
    return min(request.tolerance / 2, MOST_SHORT)


@dataclass(frozen=True, eq=False)
class Task:
    """One solve. It touches nothing but the cache, so it may run on another thread.

    Attributes:
        current: The route that the robot drives to this goal, if there is one yet.
        whole: Whether someone looks at the field, far from the route too.
        onward: The later poses of the trip, which share its budget.
    """

    solutions: SolutionCache
    situation: Situation
    request: RouteRequest
    start: Pose
    current: Route | None
    whole: bool
    onward: tuple[Waypoint, ...]
    account: Account

    def run(self, cancel: Callable[[], bool] | None = None) -> Solved:
        try:
            checked, solution, account = self._solve(self.situation, cancel)
        except RouteError as error:
            return Solved(Answer(self.request.id, error.problem, self._on_map(cancel)))
        return Solved(Answer(self.request.id, checked), solution, account)

    def _solve(
        self, situation: Situation, cancel: Callable[[], bool] | None
    ) -> tuple[CheckedRoute, Solution, Account]:
        request, account = self.request, self.account
        solve = functools.partial(self.solutions.solve, situation, cancel=cancel, short=shortfall(request))
        if account.later is None and self.onward and (limit := situation.ground.options.max_risk):
            account = dataclasses.replace(account, later=self._later_risks(solve, limit))
        driven = account.driven_to(self.start)
        spent = driven._replace(risk=driven.risk + account.set_aside(len(self.onward)))
        found = solve(request.goal, self.start, route_only=not self.whole, current=self.current, spent=spent)
        risk, limit = min(spent.risk + (found.risk or 0.0), 1.0), limit_of(situation)
        if limit and risk > limit and found.warning:
            usual = f" Over {limit:.0%} is refused, unless max_risk allows it."
            raise RouteError(
                Cause.TOO_RISKY, found.warning + ("" if situation.ground.options.max_risk else usual)
            )
        assert found.route
        checked = dataclasses.replace(checked_route(found.field, found.route, found.ceiling), risk=risk)
        return checked, found, Account(driven, found.route, found.risks, account.later)

    def _later_risks(self, solve: Callable[..., Solution], limit: float) -> tuple[float, ...]:
        """Of the legs after this one, each within an equal share of the limit if it can be."""
        legs = list(zip(self.onward, (self.request.goal, *self.onward), strict=False))
        risks, others = [0.0] * len(legs), Spent(limit * len(legs) / (len(legs) + 1))
        for index, leg in enumerate(legs):
            # What shuts a later leg now may be gone by then.
            with contextlib.suppress(RouteError):
                risks[index] = solve(*leg, route_only=True, spent=others).risk or 0.0
        if sum(risks) > limit:
            worst = solve(
                *legs[risks.index(max(risks))], route_only=True, spent=Spent(sum(risks) - max(risks))
            )
            if worst.warning:
                raise RouteError(Cause.TOO_RISKY, worst.warning)
        return tuple(risks)

    def _on_map(self, cancel: Callable[[], bool] | None) -> CheckedRoute | None:
        """A route up to what shuts the way. That is the last thing on the map's route, since it hides the rest."""
        current, obstacles, found = self.current, self.situation.obstacles, None
        is_on_it = current and np.abs((current.points - self.start[:2]) @ (1, 1j)).min() < ON_ROUTE
        if is_on_it or not len(obstacles):
            return None
        with contextlib.suppress(RouteError):
            found = self._solve(dataclasses.replace(self.situation, obstacles=obstacles[:0]), cancel)[0]
            line = found.route.points[::_EVERY] @ (1, 1j)
            abreast = np.abs((obstacles @ (1, 1j))[:, None] - line).argmin(axis=1)
            apart = np.abs(obstacles @ (1, 1j) - line[abreast])
            if (on_route := apart < self.situation.robot.require_radius()).any():
                before = abreast < abreast[on_route].max() - _ONE_THING / (_EVERY * SPACING)
                if before[on_route].any():
                    found = self._solve(
                        dataclasses.replace(self.situation, obstacles=obstacles[before]), cancel
                    )[0]
        return found


class Replanner:
    """Keeps the executor's route up to date with the map, the robot's errors and the obstacles.

    It rests between solves by a `steady` time [s], which goes on when a simulation's clock stands still.

    Attributes:
        briefing: The executor's latest.
        situation: All that a field depends on now. It is None until there is a map.
        sent: The latest answer to the request.
        expects_map: Whether to wait for a map. If not, a robot that has sensors drives on what they see.
    """

    def __init__(self, robot: Robot) -> None:
        self.solutions, self.briefing = SolutionCache(), Briefing()
        self.situation: Situation | None = None
        self.sent: Answer | None = None
        self.expects_map = False
        self._grids: dict[str, Grid] = {}
        self._layers: dict[str, CostLayer] = {}
        # In place of the map, if there is none or the robot sticks out of it.
        self._larger: Grid | None = None
        self._patched: tuple[Grid, NDArray[np.float64], Grid] | None = None
        self._tried: Task | None = None
        self._current: Route | None = None
        self._account = Account()
        self._least_wall, self._finished = OCCUPIED_FROM, -math.inf
        self._held = self._hold_lost = False
        self._blank = True
        self._robot, self._options, self._detect_walls = robot, PlannerOptions(), True

    @property
    def request(self) -> RouteRequest | None:
        return self.briefing.request

    def set_robot(self, robot: Robot) -> None:
        self._robot = robot
        self._update()

    def set_options(self, options: PlannerOptions, detect_walls: bool = True) -> None:
        """With `detect_walls`, a costmap is recognised, and the options' `occupied_from` is not used."""
        if options.allow_unknown != self._options.allow_unknown:
            self._larger = None
        self._options, self._detect_walls = options, detect_walls
        self._update()

    def set_grid(self, name: str, grid: Grid) -> None:
        """Take the map, whose name is `grid`, or the mask `keepout`, `regions`, `speed_zones` or `one_way`."""
        self._grids[name] = grid
        if name == "grid":
            self._least_wall, self._larger = least_wall(grid), None
            self._blank = bool(grid.data.max() < 0)
        self._update()

    def set_layer(self, name: str, layer: CostLayer | None) -> None:
        """Take a layer of cost in place of the one of that name. None takes that one away."""
        self._layers.pop(name, None)
        if layer is not None:
            self._layers[name] = layer
        self._update()

    def ask(self, briefing: Briefing) -> bool:
        """Take the executor's word. Returns whether it has another request in it."""
        before, self.briefing = self.briefing, briefing
        news = briefing.request != before.request
        if news:
            self._tried = self.sent = None
        if briefing.trip[:2] != before.trip[:2]:
            self._account = Account()
        if _goal_of(briefing) != _goal_of(before):
            self._current, self._finished, self._held, self._hold_lost = None, -math.inf, False, False
        elif briefing.sighting is before.sighting and briefing.layers == before.layers:
            return news
        # Only our own controller drives on the corrected pose. A hold that is lost stays so for the goal.
        self._hold_lost |= self._held and not briefing.sighting.fits_map
        self._held = bool(briefing.request) and briefing.sighting.fits_map and not self._hold_lost
        self._update()
        return news

    def make_room(self, start: Sequence[float], goals: Sequence[Sequence[float]]) -> None:
        """Let the `situation` reach to a start just outside the map, or to all these places if there is no map."""
        mapped, before = self._grids.get("grid"), self._larger
        if mapped and self._options.allow_unknown and not before:
            grid = extended(mapped, start[:2], self._robot.require_radius())
            self._larger = None if grid is mapped else grid
        elif not mapped and self.briefing.sighting.senses and not self.expects_map:
            self._larger = blank([place[:2] for place in (start, *goals)], before)
        if self._larger is not before:
            self._update()

    def due(self, steady: float) -> Task | Answer | None:
        """What to solve now and hand to `finish`, or an answer that needs no solving."""
        request, start, tried = self.request, self.briefing.start, self._tried
        if request is None:
            return None
        if start:
            self.make_room(start, [request.goal])
        if self.situation is None:
            return self._news(Answer(request.id, Problem(Cause.UNSOLVED, "the planner has no map")))
        if start is None or steady - self._finished < _REST:
            return None
        whole = self.solutions.fields_shown
        if tried and tried.situation is self.situation and (tried.whole or not whole):
            refused = self.sent and isinstance(self.sent.outcome, Problem)
            if not refused or math.dist(start, tried.start) < _MOVED:
                return None
        self._tried = Task(
            self.solutions,
            self.situation,
            request,
            start,
            self._current,
            whole,
            self.briefing.trip.onward,
            self._account,
        )
        return self._tried

    def finish(self, task: Task, result: Solved | NustarError, steady: float) -> Answer | None:
        """Take a task's result. Returns what to tell the executor, if that is news."""
        if task.request != self.request:
            return None
        self._finished = steady
        if isinstance(result, NustarError):
            return self._news(Answer(task.request.id, Problem(Cause.PLANNER_ERROR, str(result))))
        if checked := result.solution or result.answer.on_map:
            self._current = checked.route
        self._account = result.account or self._account
        # A robot that has been stopped may go on once the sensors hold its pose again.
        self._hold_lost &= result.solution is not None
        return self._news(result.answer)

    def _news(self, answer: Answer) -> Answer | None:
        repeated, self.sent = self.sent and self.sent.outcome == answer.outcome, answer
        return None if repeated and not answer.on_map else answer

    def _update(self) -> None:
        if not (grid := self._larger or self._grids.get("grid")):
            return
        options, sighting, old = self._options, self.briefing.sighting, self.situation
        if self._detect_walls:
            options = dataclasses.replace(options, occupied_from=self._least_wall)
        # With a blank map, every wall is one that the sensors see.
        laser = self._held or (self._blank and sighting.senses)
        options, robot = dataclasses.replace(options, laser=laser), self._robot
        if robot.limits and robot.limits.sideways_speed and not _may_slide(self.briefing):
            robot = dataclasses.replace(robot, limits=dataclasses.replace(robot.limits, sideways_speed=0.0))
        layers = *(self._layers[name] for name in sorted(self._layers)), *self.briefing.layers
        grids = self._grids | {"grid": self._map_less(grid, sighting)}
        ground = Ground(**grids, options=options, layers=layers, senses=sighting.senses)
        same = old and (old.ground, old.robot) == (ground, robot)
        if not (old and same and np.array_equal(old.obstacles, sighting.obstacles)):
            self.situation = Situation(ground, robot, sighting.obstacles)

    def _map_less(self, grid: Grid, sighting: Sighting) -> Grid:
        """The map, less the walls that have proved to be gone."""
        cleared, patched = sighting.cleared, self._patched
        if not len(cleared):
            return grid
        if not patched or patched[0] is not grid or not np.array_equal(patched[1], cleared):
            data, pixels = grid.data.copy(), np.floor(grid.to_pixels(cleared))[:, ::-1]
            data[tuple(pixels[((pixels >= 0) & (pixels < data.shape)).all(axis=1)].astype(int).T)] = FREE
            patched = self._patched = grid, cleared, Grid(data, grid.resolution, grid.origin)
        return patched[2]


def _goal_of(briefing: Briefing) -> object:
    return briefing.request and (briefing.request.goal, briefing.request.slides)


def _may_slide(briefing: Briefing) -> bool:
    return briefing.sighting.sees_beside and (briefing.request is None or briefing.request.slides)
