"""The choice of model for one goal: round fields first, and poses only where and when they are needed."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

from nustar_ros.errors import Cause, InputError, RouteError
from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.planning.for_one_start import along_best_way, mended
from nustar_ros.planning.model_cache import ModelCache
from nustar_ros.planning.solving import GoalSolver, traced_once
from nustar_ros.routes.rectangular.hierarchy import NoManoeuvre
from nustar_ros.routes.route import Route

# A map with fewer poses is solved whole in about the time that it takes to guide a part.
_MANY_POSES = 100_000
# How far [m] a body may be from the round route, in the first corridor that is tried. The next is wider by a factor.
_CORRIDOR, _WIDER = 1.0, 3.0


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Does what its `solver` does, with the help of other models."""

    solver: GoalSolver

    def field_for(self, start: Waypoint) -> Field:
        """A field with a route from the start."""
        try:
            return self._guided(self.solver, start) or self._round(self.solver, start)
        except NoManoeuvre as error:
            return self._otherwise(start, error)

    def spare_field(self, start: Waypoint) -> Field | None:
        """The same for a start that has a route already, so it is not worth solving all the poses of a large map."""
        try:
            if _has_many_poses(self.solver.cache):
                return self._guided(self.solver, start)
            return self.field_for(start)
        except (RouteError, InputError):
            return None

    def reach(self, field: Field, start: Waypoint) -> tuple[Field, Route]:
        """The route from the start, on this field or else on another."""
        try:
            if field.corridor is None and field.room.radius == self.solver.cache.radius:
                return self.solver.reach(field, start)
            return field, traced_once(field, start)
        except RouteError as error:
            if field.corridor is None and field.room.radius == self.solver.cache.radius:
                if not isinstance(error, NoManoeuvre):
                    raise
                field = self._otherwise(start, error)
            else:
                field = self.field_for(start)
        return field, traced_once(field, start)

    def rivals(self) -> list[GoalSolver]:
        """The models that `auto` chooses between, for a body that is planned for on the map alone.

        They take longer than a robot should wait that has to get round something new, or one that asks every second.
        """
        solver, cache = self.solver, self.solver.cache
        sensed = cache.obstacles is not None and len(cache.obstacles)
        if cache.oriented or not cache.body or sensed or solver.route_only:
            return []
        models = ("circular", "rectangular") if cache.body.turn_on_spot else ("rectangular",)
        return [dataclasses.replace(solver, cache=cache.sibling(model)) for model in models]

    def _round(self, solver: GoalSolver, start: Waypoint) -> Field:
        """The solver's own field, unless a cheaper one will do."""
        solver.check_ends(start)
        for make in (mended, along_best_way)[: 1 + solver.route_only] if solver.cache.headings == 1 else ():
            if (field := make(solver, start)) and _has_route(field, start):
                return field
        return solver.field_for(start)

    def _otherwise(self, start: Waypoint, error: NoManoeuvre) -> Field:
        """Where the body can't follow a disc of its own width: the circle's way, or any that its poses have."""
        cache = self.solver.cache
        others = cache.sibling("auto", cache.robot.require_radius()), cache.sibling("rectangular")
        for other in others[: 1 if error.wedged else 2]:
            solver = dataclasses.replace(self.solver, cache=other)
            try:
                return self._guided(solver, start) or solver.field_for(start)
            except RouteError:
                continue
        raise error

    def _guided(self, solver: GoalSolver, start: Waypoint) -> Field | None:
        """A field of poses in a corridor along a round route, if the map is large and that one has a way."""
        cache = solver.cache
        # With a γ alone, a slip out of the corridor would count as a collision.
        if not _has_many_poses(cache) or cache.options.gamma is not None:
            return None
        solver.check_ends(start)
        try:
            guide = dataclasses.replace(
                solver, cache=cache.sibling("circular", cache.passing_radius)
            ).field_for(start)
        except RouteError as error:
            if error.status is Cause.NO_PATH and cache.passing_radius >= cache.radius:
                raise
            return None
        return next(
            (field for field in self._corridors(solver, guide, start) if _has_route(field, start)), None
        )

    def _corridors(self, solver: GoalSolver, guide: Field, start: Waypoint) -> Iterator[Field]:
        body, side = solver.cache.body, solver.cache.side
        assert body
        width = max(_CORRIDOR, body.turning_radius * (1 if body.turn_on_spot else 1.5))
        points = traced_once(guide, start).points
        for attempt in dict.fromkeys(
            [(width, side, False), (width, (side + 1) // 2, False), (_WIDER * width, side, True)]
        ):
            if field := solver.field_along(points, *attempt):
                yield field


def _has_many_poses(cache: ModelCache) -> bool:
    return cache.oriented and cache.count_states(cache.terrain.extent, cache.side) >= _MANY_POSES


def _has_route(field: Field, start: Waypoint) -> bool:
    try:
        traced_once(field, start)
    except NoManoeuvre:
        raise
    except RouteError:
        return False
    return True
