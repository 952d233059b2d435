"""One goal's planning: solve the automaton, on as little of the map and as large cells as reach the start."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import Cause, RouteError
from nustar_ros.fields.field import Field
from nustar_ros.fields.recursion import UNREACHABLE, UNSOLVED, Layers, solve_layers
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.maps.cells import cell_lattice
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.maps.terrain import Window
from nustar_ros.models.corridor import corridor_along
from nustar_ros.models.states import States
from nustar_ros.planning.endpoints import check_on_map, in_words, placed_goal
from nustar_ros.planning.model_cache import ModelCache
from nustar_ros.robot.profile import Limits, Robot
from nustar_ros.routes.rectangular.entry import Manoeuvres
from nustar_ros.routes.rectangular.hierarchy import NoManoeuvre
from nustar_ros.routes.rectangular.joins import joins_to
from nustar_ros.routes.round.entry import anchor_in_sight, nearest_clear, way_to
from nustar_ros.routes.route import Route
from nustar_ros.routes.tracing import trace_route

# A map with fewer states is solved whole in about the time that it takes to think of a part.
HUGE = 100_000
# The margin [m] round the start and the goal of the first part that is tried.
_FIRST_MARGIN = 12.0
# No state has better neighbours that draw it on faster than this, in probability a step.
_STRONGEST_PULL = 0.5
# A corridor is wider round its ends by this many times the robot's radius, which leaves room to turn round.
_ROOM_AT_ENDS = 2.5

# A field is chosen by tracing its route from the start, and that route is the next thing to be asked for.
_last_routes: WeakKeyDictionary[Field, tuple[Waypoint, Route]] = WeakKeyDictionary()


def solve_field(
    patch: "Patch",
    goal: Waypoint,
    cancel: Callable[[], bool] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Field | None:
    """The paper's planning: the automaton, its goal states, and their optimal measure, layer by layer.

    None if no state of the patch joins the goal.
    """
    room = patch.room()
    states = patch.states()
    goals = patch.states_joining(goal, room, states)
    if not len(goals):
        return None
    layers = patch.solve_layers(states, goals, cancel, progress)
    return patch.field(room, states, layers, goal)


@dataclass(frozen=True, eq=False)
class Patch:
    """A window of the map, or a `corridor` in it, in cells of `side` pixels. It reuses what the cache has kept."""

    cache: ModelCache
    window: Window
    side: int
    corridor: NDArray[Any] | None = None

    def room(self) -> ClearanceMap:
        return self.cache.room(self.window)

    def states(self) -> States:
        return self.cache.states(self.window, self.side, self.corridor)

    def states_joining(self, goal: Waypoint, room: ClearanceMap, states: States) -> NDArray[np.intp]:
        """The states that join the exact goal. For a round robot on cells of one pixel there always are some."""
        lattice, side, shape = states.lattice, self.side, states.clearance.shape
        if self.cache.body and self.cache.oriented:
            manoeuvres = Manoeuvres(room, self.cache.body, side, self.cache.comfort(lattice.cell))
            found = np.unique(joins_to(manoeuvres, manoeuvres.local(goal), states.clearance).states, axis=0)
        else:
            point, free = room.pixels.to_cells(goal[:2]), states.clearance[..., 0] > 0
            cell = anchor_in_sight(room, states.anchors, free, side, point)
            # A body may fit where a disc as wide does not, as with its back to a wall.
            if (
                not cell
                and room.clearance(goal[:2]) <= 0
                and (way := way_to(room, point, states.anchors, free, side)) is not None
            ):
                cell = int(way[-1, 1]) // side, int(way[-1, 0]) // side
            found = np.array(
                [(*cell, heading) for heading in range(lattice.headings)] if cell else [], np.intp
            )
        return np.asarray(np.ravel_multi_index(tuple(found.reshape(-1, 3).T), shape))

    def solve_layers(
        self,
        states: States,
        goals: NDArray[np.intp],
        cancel: Callable[[], bool] | None,
        progress: Callable[[float], None] | None,
    ) -> Layers:
        """The measure, starting from the solution before the last change if there is one."""
        theta = self.cache.theta_at(states.lattice.cell)
        earlier = self.cache.earlier_band(self.window, self.side, goals) if self.corridor is None else None
        layers = solve_layers(
            states.automaton, goals, theta, earlier=earlier, cancel=cancel, progress=progress
        )
        if self.corridor is None:
            self.cache.keep_band(self.window, self.side, goals, layers.band)
        return layers

    def field(
        self, room: ClearanceMap, states: States, layers: Layers, goal: Waypoint, partial: bool = False
    ) -> Field:
        cache, lattice, automaton = self.cache, states.lattice, states.automaton
        cropped = self.window != cache.terrain.extent
        if cropped and self.corridor is None:
            layers.layer[(layers.layer == UNREACHABLE) & automaton.free] = UNSOLVED
        shape = (lattice.rows, lattice.columns, lattice.headings)
        field = Field(
            lattice=lattice,
            moves=states.moves,
            goal=goal,
            room=room,
            anchor_pixels=states.anchors,
            open_moves=automaton.open_moves.reshape(shape),
            clearance=states.clearance,
            risk=automaton.collision.reshape(shape),
            layer=layers.layer.reshape(shape),
            value=layers.value.reshape(shape),
            theta=cache.theta_at(lattice.cell),
            comfort=cache.comfort(lattice.cell),
            turn_penalty=cache.options.turn_penalty,
            partial=partial or cropped or self.corridor is not None,
            corridor=None if self.corridor is None else self.corridor > 0,
            regions=cache.regions(self.window, self.side),
            zones=cache.zones(self.window, self.side),
            body=cache.body,
            end_arcs=_is_cart(cache.robot),
            # γ says nothing of how errors change with speed.
            errors=cache.belief.errors if cache.options.gamma is None else None,
            limits=cache.robot.limits or Limits(max(cache.belief.speed, 0.01)),
        )
        if self.corridor is None and lattice.headings == 1:
            cache.keep_field(self.window, self.side, field)
        return field


@dataclass(frozen=True, eq=False)
class GoalSolver:
    """Chooses the patch for `solve_field`: a part of a huge map first, and finer cells where they are needed.

    With `route_only`, a field for a start need not serve a robot that strays from its route.
    """

    cache: ModelCache
    goal: Waypoint
    tolerance: float = 0.0
    cancel: Callable[[], bool] | None = None
    progress: Callable[[float], None] | None = None
    route_only: bool = False

    def whole_field(self) -> Field:
        check_on_map(self.cache.terrain, self.goal, "goal", self.tolerance == 0)
        return self._solve(self.cache.terrain.extent, self.cache.side)

    def field_for(self, start: Waypoint) -> Field:
        """A field with a route from the start."""
        self.check_ends(start)
        return self._nearby_field(start) or self.reach(self.whole_field(), start)[0]

    def field_along(
        self, line: NDArray[np.float64], width: float, side: int, any_heading: bool
    ) -> Field | None:
        """The field of poses within `width` [m] of a line (n, 2) [m], and further round its ends."""
        cache = self.cache
        ends = width + _ROOM_AT_ENDS * cache.robot.require_radius()
        window = cache.measured_window(cache.terrain.window_around(line, 2 * ends))
        room = cache.room(window)
        corridor = corridor_along(cell_lattice(room.pixels, side), line, width, ends, any_heading)
        goal = placed_goal(cache, room, side, self.goal, self.tolerance)
        return solve_field(Patch(cache, window, side, corridor), goal, self.cancel, self.progress)

    def check_ends(self, start: Waypoint) -> None:
        check_on_map(self.cache.terrain, start, "start")
        check_on_map(self.cache.terrain, self.goal, "goal", self.tolerance == 0)

    def reach(self, field: Field, start: Waypoint) -> tuple[Field, Route]:
        """The route from the start, on this field or else on the whole map's, with cells halved as needed."""
        check_on_map(self.cache.terrain, start, "start")
        extent, connected = self.cache.terrain.extent, False
        while True:
            side = round(field.lattice.cell / field.room.resolution)
            try:
                return field, traced_once(field, start)
            except NoManoeuvre:
                raise
            except RouteError as error:
                if not field.partial:
                    side = self.cache.halved(extent, side)
                    if error.status is not Cause.NO_PATH or not side:
                        raise
                    if not (connected := connected or _pixels_connect(field, start)):
                        raise
            field = dataclasses.replace(self, goal=field.goal)._solve(extent, side)

    def _nearby_field(self, start: Waypoint) -> Field | None:
        """The field on a part of a huge map, if no route that leaves the part could be better."""
        cache, margin = self.cache, _FIRST_MARGIN + self.tolerance + 2 * self.cache.radius
        whole = cache.count_states(cache.terrain.extent, cache.side)
        while whole > HUGE:
            window = cache.terrain.window_around([start[:2], self.goal[:2]], margin)
            if not 0 < cache.count_states(window, cache.side) < whole / 3:
                break
            field = self._solve(window, cache.side)
            try:
                route = traced_once(field, start)
            except NoManoeuvre:
                raise
            except RouteError:
                route = None
            if route is not None and _beats_any_detour(field, route, 2 * margin):
                return field
            if not field.partial:
                break
            margin *= 2
        return None

    def _solve(self, window: Window, side: int) -> Field:
        goal = placed_goal(self.cache, self.cache.room(window), side, self.goal, self.tolerance)
        while side:
            if field := solve_field(Patch(self.cache, window, side), goal, self.cancel, self.progress):
                return field
            side = self.cache.halved(window, side)
        raise RouteError(Cause.NO_PATH, f"the robot has no room to drive up to the goal {in_words(goal)}")


def traced_once(field: Field, start: Waypoint) -> Route:
    last = _last_routes.get(field)
    if last is None or last[0] != start:
        last = _last_routes[field] = start, trace_route(field, start)
    return last[1]


def _is_cart(robot: Robot) -> bool:
    """Whether it is longer than it is wide, so that a turn on the spot swings its ends well out."""
    length, width = np.ptp(robot.footprint or [(0.0, 0.0)], axis=0)
    return bool(length > width)


def _pixels_connect(field: Field, start: Waypoint) -> bool:
    """Whether the goal's clear pixels come near enough to the start for finer cells to find a route."""
    room = field.room
    if room.clearance(field.goal[:2]) <= 0:
        return True
    if room.clearance(start[:2]) > 0:
        return room.connects([start[:2]], field.goal[:2])
    near = nearest_clear(room, room.pixels.to_cells(start[:2]), 2 * room.radius + field.lattice.cell, 0.0)
    return room.connects(room.pixels.to_world(near), field.goal[:2]) if len(near) else True


def _beats_any_detour(field: Field, route: Route, length: float) -> bool:
    """Whether the route is worth more than one of this length [m] could be, even with no risk at all."""
    near = field.lattice.cell_of(route.points[np.argmax(route.clearance > 0)])
    around = np.s_[max(near[0] - 1, 0) : near[0] + 2, max(near[1] - 1, 0) : near[1] + 2]
    value = field.value[around][field.layer[around] == 1].max(initial=0.0)
    return bool(value > math.exp(-field.theta / _STRONGEST_PULL * length / field.lattice.cell))
