"""What the planner tries, in order. Each generator reads in `found` what came of the attempt that it last gave."""

import functools
from collections.abc import Iterator
from dataclasses import replace

from nustar_ros.errors import Cause
from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.maps.cells import halved
from nustar_ros.maps.terrain import Window
from nustar_ros.planning.areas import (
    along_line,
    round_the_ends,
    up_to_the_start,
    whole_map,
)
from nustar_ros.planning.cache import Cache
from nustar_ros.planning.model import Model
from nustar_ros.planning.request import Attempt, Outcome, Request, candidates
from nustar_ros.routes.keeping import same_way
from nustar_ros.routes.rectangular.hierarchy import NoManoeuvre
from nustar_ros.routes.round.entry import nearest_clear

# A map with fewer states is solved whole in about the time that it takes to think of a part.
_MANY_STATES = 100_000
# Between these numbers of states, one march over a round model's whole map is the quickest way to a route.
_FEWEST_MARCHED = 20_000
_MOST_MARCHED = 1_000_000
# More poses than this take too long, on cells that have been halved.
_MOST_FINE_POSES = 5_000_000
_FIRST_MARGIN = 12.0  # m, round the start and the goal
_POSES_WITHIN = 1.0  # m, of the round route
# The shares of the usual price of time at which other ways are looked for.
_OTHER_PRICES = (1 / 60, 1 / 8)


def attempts(request: Request, cache: Cache, found: list[Outcome]) -> Iterator[Attempt]:
    """First whatever gives a route at all, and then whatever may give a better one."""
    own = cache.model

    def search(model: Model, goal: Waypoint, tolerance: float, price: float = 1.0) -> Iterator[Attempt]:
        rival = model != own and bool(candidates(found))
        first = Attempt(model, whole_map, model.side, goal, tolerance, price, rival=rival)
        return _until_routed(first, request, cache, found)

    yield from search(own, request.goal, request.tolerance)
    if isinstance(failure := found[-1].failure, NoManoeuvre):
        # The body can't follow a disc of its own width. The circle's way may do, or else any that its poses have.
        yield from search(own.other("auto", own.robot.require_radius()), request.goal, request.tolerance)
        if found[-1].failure and not failure.wedged and _can_solve(poses := own.other("rectangular")):
            yield from search(poses, request.goal, request.tolerance)
    if not candidates(found):
        return
    ((routed, first),) = candidates(found)
    goal = first.field.goal
    for price in _OTHER_PRICES if first.is_hampered else ():
        yield from search(routed.model, goal, 0.0, price)
        # If the safest way is the usual one, so is any between them.
        if not (other := found[-1].candidate) or same_way(other.route, first.route):
            break
    rivals = _rivals(request, cache, found)
    for model in rivals:
        yield from search(model, goal, 0.0)
    # Poses lie in the middles of their cells, and none of those may be near the middle of a door.
    for model in (own, *rivals):
        if model.oriented and _can_halve(model, model.side) and all(c.is_over for _, c in candidates(found)):
            finer = Attempt(model, whole_map, halved(model.side), goal, rival=model != own)
            yield from _until_routed(finer, request, cache, found)


def _rivals(request: Request, cache: Cache, found: list[Outcome]) -> list[Model]:
    """The models that `auto` chooses between.

    They take longer than a robot should wait that has to get round something new, unless it could not set off at all.
    """
    own, stuck = cache.model, not request.current and all(route.is_over for _, route in candidates(found))
    if own.oriented or not own.body or request.quick or (len(cache.situation.obstacles) and not stuck):
        return []
    names = ("circular", "rectangular") if own.body.turn_on_spot else ("rectangular",)
    return [model for name in names if _can_solve(model := own.other(name))]


def _until_routed(whole: Attempt, request: Request, cache: Cache, found: list[Outcome]) -> Iterator[Attempt]:
    """For one model at one price: ever larger areas, and then ever finer cells."""
    for attempt in _areas(whole, request, cache, found):
        yield attempt
        failure = found[-1].failure
        if attempt.model == whole.model and not (failure and failure.status is Cause.UNSOLVED):
            break
    while found[-1].attempt.model == whole.model and _finer_cells_may_help(found[-1], request.start):
        yield replace(whole, side=halved(found[-1].attempt.side))


def _areas(whole: Attempt, request: Request, cache: Cache, found: list[Outcome]) -> Iterator[Attempt]:
    """From the cheapest to the whole map."""
    model, many = whole.model, whole.model.count_states(whole.side) >= _MANY_STATES
    for known in request.known:
        same = (known.attempt.model, known.attempt.price) == (model, whole.price)
        if same and known.attempt.side <= whole.side:
            yield replace(whole, area=functools.partial(_solved_before, known.field), side=known.attempt.side)
    marched = model.headings == 1 and _FEWEST_MARCHED < model.count_states(whole.side) < _MOST_MARCHED
    if request.start and marched and (request.route_only or whole.guide) and model.options.gamma is None:
        yield replace(whole, area=up_to_the_start)
    if request.start and model.oriented and many:
        # With a γ alone, a slip out of a corridor would count as a collision.
        if model.options.gamma is None:
            disc = model.other("circular", model.passing_radius)
            yield from _until_routed(
                replace(whole, model=disc, side=disc.side, guide=True), request, cache, found
            )
            failure = found[-1].failure
            if failure and failure.status is Cause.NO_PATH and disc.radius >= model.radius:
                return
            yield from _corridors(whole, found)
        # For a start that has a route, it is not worth solving all the poses of a large map.
        if candidates(found):
            return
    if request.start and many:
        yield from _windows(whole, request.start)
    yield whole


def _solved_before(field: Field | None, *_: object) -> Field | None:
    return field


def _corridors(whole: Attempt, found: list[Outcome]) -> Iterator[Attempt]:
    """The poses that face along the last round route; the same on finer cells; and all in three times the width."""
    body, last = whole.model.body, found[-1].candidate
    if body is None or last is None:
        return
    # A lower price is only worth the poses if it sends the disc another way.
    guide, earlier = (
        last.line,
        [each.candidate for each in found[:-1] if each.attempt.guide and each.candidate],
    )
    if whole.price != 1 and any(same_way(guide, each.line) for each in earlier):
        return
    width = max(_POSES_WITHIN, body.turning_radius * (1 if body.turn_on_spot else 1.5))
    narrow = replace(whole, area=functools.partial(along_line, guide.points, width, False))
    yield narrow
    if _can_halve(whole.model, whole.side, (0, 0, 0, 0)):
        yield replace(narrow, side=halved(whole.side))
    yield replace(whole, area=functools.partial(along_line, guide.points, 3 * width, True))


def _windows(whole: Attempt, start: Waypoint) -> Iterator[Attempt]:
    """Round the start and the goal, each with twice the margin of the last, up to a third of the map."""
    model = whole.model
    margin = _FIRST_MARGIN + whole.tolerance + 2 * model.radius
    while True:
        window = model.terrain.window_around([start[:2], whole.goal[:2]], margin)
        if not 0 < model.count_states(whole.side, window) < model.count_states(whole.side) / 3:
            return
        yield replace(whole, area=functools.partial(round_the_ends, margin))
        margin *= 2


def _can_solve(model: Model) -> bool:
    return not model.fault(model.side, model.terrain.extent)


def _can_halve(model: Model, side: int, window: Window | None = None) -> bool:
    """A body that fits through only on cells that are halved twice has too little room to be driven there."""
    if side == 1 or model.fault(halved(side), window or model.terrain.extent):
        return False
    return not model.oriented or side == model.side


def _finer_cells_may_help(last: Outcome, start: Waypoint | None) -> bool:
    """Whether the whole map's cells gave no way, although its pixels have one."""
    failure, field, model, side = last.failure, last.field, last.attempt.model, last.attempt.side
    if failure is None or failure.status is not Cause.NO_PATH or isinstance(failure, NoManoeuvre):
        return False
    if not _can_halve(model, side) or (
        model.oriented and model.count_states(halved(side)) > _MOST_FINE_POSES
    ):
        return False
    if field is None or start is None or (room := field.room).clearance(field.goal[:2]) <= 0:
        return True
    if room.clearance(start[:2]) > 0:
        return room.connects([start[:2]], field.goal[:2])
    near = nearest_clear(room, room.pixels.to_cells(start[:2]), 2 * room.radius + field.lattice.cell, 0.0)
    return room.connects(room.pixels.to_world(near), field.goal[:2]) if len(near) else True
