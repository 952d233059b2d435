"""The search for one goal: attempts are made until one is good enough, and the best is taken."""

import dataclasses

import numpy as np

from nustar_ros.errors import Cause, RouteError
from nustar_ros.fields.field import Field
from nustar_ros.models.pace import time_price
from nustar_ros.planning.attempts import attempts
from nustar_ros.planning.cache import Cache
from nustar_ros.planning.endpoints import check_on_map
from nustar_ros.planning.request import Attempt, Outcome, Request, candidates
from nustar_ros.planning.weighing import PRICES, Candidate
from nustar_ros.routes.chance import WORKS_FREE
from nustar_ros.routes.keeping import is_worth_a_change, rest_of, same_way
from nustar_ros.routes.rectangular.hierarchy import NoManoeuvre
from nustar_ros.routes.route import Route
from nustar_ros.routes.tracing import trace_route

# Another model has to save this share of the cost, since the field of `auto` serves a robot that strays.
_WORTH_A_MODEL = 0.03
# On a trip shorter than this [m], the turns at its ends take longer than the drive. To back further is to back far.
_SHORT_TRIP = 1.0


def plan(request: Request, cache: Cache) -> Outcome:
    """Raises RouteError if there is no route, and Canceled."""
    if request.start:
        check_on_map(cache.terrain, request.start, "start")
    check_on_map(cache.terrain, request.goal, "goal", request.tolerance == 0)
    found: list[Outcome] = []
    for attempt in attempts(request, cache, found):
        found.append(evaluate(attempt, request, cache))
        if good_enough(found):
            break
    chosen = prefer(request, best(found))
    return _knowing_all(chosen, [*request.known, *found]) if request.many_starts else chosen


def evaluate(attempt: Attempt, request: Request, cache: Cache) -> Outcome:
    """Solve the attempt's field, and trace the route on it."""
    field = None
    try:
        field = attempt.area(attempt, request, cache)
        if field is None:
            raise RouteError(Cause.UNSOLVED, "the goal is not reached within this part of the map")
        if request.start is None:
            return Outcome(attempt, field)
        return Outcome(attempt, field, weighed(attempt, request, field, trace_route(field, request.start)))
    except RouteError as failure:
        # From half way through a manoeuvre, the rest of it may be the only way that is known.
        kept = None if attempt.guide or field is None else keeping(attempt, request, field)
        return Outcome(attempt, field, kept, None if kept else failure.with_traceback(None))


def good_enough(found: list[Outcome]) -> bool:
    """Whether the first route needs no other beside it. A body's does if it is tight, or mostly turns."""
    if not candidates(found):
        return False
    attempt, first = candidates(found)[0]
    if attempt.model.body and first.budget and not first.line.slides.all():
        return first.is_roomy and not first.line.oriented and first.line.distance[-1] >= _SHORT_TRIP
    return not first.is_hampered


def best(found: list[Outcome]) -> Outcome:
    """The cheapest route within the budget, or else the safest that is reasonable. Raises why there is none."""
    routes = candidates(found)
    if not routes:
        last = next((each for each in found if isinstance(each.failure, NoManoeuvre)), found[-1])
        if last.failure:
            raise last.failure
        return dataclasses.replace(last, known=(last,))
    own = _cheapest([route for attempt, route in routes if not attempt.rival])
    chosen = _cheapest(
        [own, *(route for attempt, route in routes if attempt.rival and _may_replace(route, own))]
    )
    known = tuple(each for each in found if each.candidate in (routes[0][1], chosen))
    return dataclasses.replace(known[-1], known=known)


def prefer(request: Request, new: Outcome) -> Outcome:
    """The rest of the route that is being driven, unless the new one is worth a change or keeps the budget better."""
    if new.candidate is None or not (old := keeping(new.attempt, request, new.candidate.field)):
        return new
    if old.is_over or new.candidate.is_over:
        changes = _cheapest([old, new.candidate]) is not old
    else:
        changes = is_worth_a_change(old.field, old.line, new.candidate.line)
    return new if changes else dataclasses.replace(new, candidate=old)


def keeping(attempt: Attempt, request: Request, field: Field) -> Candidate | None:
    """The rest of the route that is being driven, if the robot is on it and this field leaves it open."""
    if request.current is None or request.start is None:
        return None
    rest = rest_of(field, request.current, request.start, request.short)
    return weighed(attempt, dataclasses.replace(request, short=0.0), field, rest) if rest else None


def weighed(attempt: Attempt, request: Request, field: Field, line: Route) -> Candidate:
    assert request.start
    robot, cell = attempt.model.believed_robot, field.lattice.cell
    budget = request.budget if robot.limits else None
    price = time_price(attempt.model.theta(cell), cell)
    return Candidate(field, line, request.start, robot, price, budget, request.spent, request.short)


def _knowing_all(chosen: Outcome, found: list[Outcome]) -> Outcome:
    """It keeps a field of the whole map for each other model and price too, if one has been solved."""
    known = {(each.attempt.model, each.attempt.price): each for each in chosen.known}
    for each in found:
        if each.field and not each.field.partial:
            known.setdefault((each.attempt.model, each.attempt.price), Outcome(each.attempt, each.field))
    return dataclasses.replace(chosen, known=tuple(known.values()))


def _cheapest(routes: list[Candidate]) -> Candidate:
    if len(routes) == 1:
        return routes[0]
    within, tolled = [route for route in routes if not route.is_over], _tolls_count(routes)
    return min(within or routes, key=lambda route: route.cost(1.0 if within else PRICES[-1], tolled))


def _tolls_count(routes: list[Candidate]) -> bool:
    """Routes that go one way differ in their tolls only by how they cross the cells, which must not decide."""
    return bool(routes[0].field.zones) and not all(same_way(routes[0].line, each.line) for each in routes[1:])


def _may_replace(other: Candidate, own: Candidate) -> bool:
    """Whether another model's route is a fair choice in place of that of `auto`."""
    # A circle's route was traced without a look at the body, which takes far longer than planned to work free.
    if not other.field.body and other.exposure.least_gap <= (0 if own.is_over else WORKS_FREE):
        return False
    # Few robots see behind them, so time alone is no reason to take to backing or sliding far.
    backed = np.diff(other.route.distance) @ (other.route.gears[1:] > 0)
    backs = backed > _SHORT_TRIP and not own.route.gears.any()
    tolled = _tolls_count([own, other])
    return own.is_over or (
        not backs and other.cost(1.0, tolled) < (1 - _WORTH_A_MODEL) * own.cost(1.0, tolled)
    )
