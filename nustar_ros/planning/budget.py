"""Keeping a route within a budget of risk, by lowering the price of time until it is.

Cheaper time first slows the robot where it is tight, and then sends it a longer way.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from nustar_ros.errors import RouteError
from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.planning.hierarchy import Hierarchy
from nustar_ros.planning.solving import GoalSolver, traced_once
from nustar_ros.planning.ways import PRICES, Option, Way
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.chance import WORKS_FREE
from nustar_ros.routes.remedies import over_budget
from nustar_ros.routes.route import Route

# The search aims at this share of the budget. A risk this small is about four times as large if the error is
# a tenth larger than believed, and the executor's route is never quite the planner's.
_AIM = 0.2
# The shares of the usual price at which other ways are looked for.
_SAFEST_WAY, _SAFER_WAY = 1 / 60, 1 / 8
# Slowing down may cost this share of the time before another way is looked for.
_LITTLE_DELAY = 0.1
# Another model has to save this share of the cost, since the field of `auto` serves a robot that strays.
_WORTH_A_MODEL = 0.03
# Routes that stay this near each other [m] go the same way.
_SAME_WAY = 1.0
# On a trip shorter than this [m], the turns at its ends take longer than the drive.
_SHORT_TRIP = 1.0


class Budget:
    """Gives each start the field that keeps the budget from there. `robot` has the errors that are believed.

    Only the map's walls count. What the sensors see, they see from the robot, and the controller keeps clear of it.

    Attributes:
        warning: Why the last route is over the budget and what would help, if it is.
    """

    def __init__(self, solver: GoalSolver, robot: Robot, usual: Field) -> None:
        self._solver, self._robot, self._usual = solver, robot, usual
        self._chosen: Option | None = None
        self._start: Waypoint = ()
        self.warning = ""

    def reach(self, start: Waypoint) -> tuple[Field, Route]:
        """The field and its route. A robot that is on the last route keeps that field."""
        chosen, budget = self._chosen, self._solver.cache.options.budget
        if chosen and start == self._start:
            return chosen.field, chosen.route
        if chosen and np.hypot(*(chosen.route.points - start[:2]).T).min() < _SAME_WAY / 2:
            try:
                return chosen.field, traced_once(chosen.field, start)
            except RouteError:
                pass
        self._usual, route = Hierarchy(self._solver).reach(self._usual, start)
        if budget is None or self._robot.limits is None or self._usual.errors is None:
            return self._usual, route
        usual = Way(self._usual, route, self._robot, start, self._usual.price)
        self._chosen = chosen = self._best_of_models(usual, start, budget)
        places = chosen.places() if chosen.risk > budget else []
        self._start, self.warning = start, over_budget(chosen.risk, budget, places, self._robot)
        return chosen.field, chosen.route

    def _best_of_models(self, usual: Way, start: Waypoint, budget: float) -> Option:
        """Where a body has to manoeuvre, to slow down or mostly to turn, the other models are weighed too."""
        rivals, aim = Hierarchy(self._solver).rivals(), _AIM * budget
        awkward = usual.route.oriented or usual.route.distance[-1] < _SHORT_TRIP
        if not (rivals and awkward) and usual.is_roomy(aim):
            return Option(usual.field, usual.route)
        best = self._best(self._solver, usual, start, aim)
        if best is usual.as_planned and not awkward:
            return best
        others = [self._best(rival, way, start, aim) for rival in rivals if (way := self._way(rival, start))]
        best = self._preferred([best, *(other for other in others if _may_replace(other, best, budget))], aim)
        if best.risk > budget:
            finer = [way.within(aim) for way in self._finer_ways([self._solver, *rivals], start)]
            best = self._preferred([best, *finer], aim)
        return best

    def _best(self, solver: GoalSolver, usual: Way, start: Waypoint, aim: float) -> Option:
        if usual.as_planned.risk <= aim:
            return usual.as_planned
        options = [usual.within(aim)]
        if options[0].risk > aim or options[0].time > (1 + _LITTLE_DELAY) * usual.as_planned.time:
            options += [way.within(aim) for way in self._other_ways(solver, usual.route, start)]
        return self._preferred(options, aim)

    def _preferred(self, options: list[Option], aim: float) -> Option:
        """The cheapest within the aim, or else the safest that is reasonable."""
        if within := [option for option in options if option.risk <= aim]:
            return min(within, key=lambda option: option.cost)
        price = PRICES[-1] * self._usual.price * self._robot.require_limits().speed
        return min(options, key=lambda option: option.risk + price * option.time)

    def _other_ways(self, solver: GoalSolver, usual: Route, start: Waypoint) -> Iterator[Way]:
        """If the safest way is the usual one, so is any between them."""
        for share in (_SAFEST_WAY, _SAFER_WAY):
            if not (way := self._way(dataclasses.replace(solver, cache=solver.cache.patient(share)), start)):
                return
            yield way
            if KDTree(usual.points).query(way.route.points)[0].max() < _SAME_WAY:
                return

    def _finer_ways(self, solvers: list[GoalSolver], start: Waypoint) -> Iterator[Way]:
        """Poses lie in the middles of their cells, and none of those may be near the middle of a door."""
        for solver in solvers:
            if solver.cache.oriented and (
                way := self._way(dataclasses.replace(solver, cache=solver.cache.finer()), start)
            ):
                yield way

    def _way(self, solver: GoalSolver, start: Waypoint) -> Way | None:
        field = Hierarchy(solver).spare_field(start)
        return Way(field, traced_once(field, start), self._robot, start, self._usual.price) if field else None


def _may_replace(other: Option, own: Option, budget: float) -> bool:
    """Whether another model's route is a fair choice in place of that of `auto`."""
    # A circle's route was traced without a look at the body, which takes far longer than planned to work free.
    if not other.field.body and other.gap <= (0 if own.risk > budget else WORKS_FREE):
        return False
    # Few robots see behind them, so time alone is no reason to take to backing far.
    backed = np.diff(other.route.distance) @ other.route.reverse[1:]
    backs = backed > _SHORT_TRIP and not own.route.reverse.any()
    return own.risk > _AIM * budget or (not backs and other.cost < (1 - _WORTH_A_MODEL) * own.cost)
