"""Fresh cases. The choice rests on a seed and on maps alone, and no stack has a say in it."""

import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence

from benchmarks import barn, compare
from benchmarks.race import floors, mrpb
from benchmarks.race.cases import BASES_OF, HEAT_SIZE, PRACTICE, RACE, Case, read_cases
from benchmarks.race.scenes import Sources, real_map
from nustar_ros.errors import InputError
from nustar_ros.experiments.baselines import shortest_field
from nustar_ros.geometry.poses import Pose, compose
from nustar_ros.planning.planner import Planner
from nustar_ros.routes.tracing import trace_route

# No case for development is on these.
TIGHT_MAPS = ("mrpb/office01add", "mrpb/office02", "mrpb/shopping_mall")
COUNTS = {"barn": 16, "parking": 16, "people": 16, "docking": 10, "sideways": 12}
# The harness was tried on this map's tests.
_MRPB_PRACTICE = "room02"
_PER_PLACE = 2 * HEAT_SIZE  # A heat for each base

# A place, a start and a goal.
Trip = tuple[str, Pose, Pose]


def fresh_cases(sources: Sources, seed: int, mrpb_tests: int) -> list[Case]:
    source = random.Random(seed)
    tests = [test for test in mrpb.read_tests(sources.require_mrpb()) if test[0] != _MRPB_PRACTICE]
    trips = {
        "tight": [trip for place in TIGHT_MAPS for trip in _tight_routes(place, sources, seed)],
        **made_up_trips(source),
        "mrpb": sorted(source.sample(tests, min(mrpb_tests, len(tests)))),
    }
    return [case for kind, own in trips.items() for case in cases_of(kind, own, source)]


def made_up_trips(source: random.Random) -> dict[str, list[Trip]]:
    """Those that need no file to be drawn."""
    return {
        "barn": [(str(index), barn.START, (*barn.GOAL, barn.START[2])) for index in _new_worlds(source)],
        "parking": _on_new_floors("yard", parking, COUNTS["parking"], source),
        "people": _on_new_floors("hall", crossing, COUNTS["people"], source),
        "docking": _on_new_floors("room", docking, COUNTS["docking"], source),
        "sideways": _on_new_floors("street", sliding, COUNTS["sideways"], source),
    }


def cases_of(kind: str, trips: Sequence[Trip], source: random.Random) -> list[Case]:
    """The bases alternate."""
    return [
        Case(f"new-{kind}-{number:02}", kind, base, *trip, source.randrange(10_000, 10**9))
        for number, (trip, base) in enumerate(zip(trips, itertools.cycle(BASES_OF[kind])))
    ]


def parking(place: str, number: int, source: random.Random) -> Trip:
    """Two in three go nose first into a bay, to 0.35 m from its end. The third stops 0.2 m beside a wall."""
    yard, pair = floors.yard(place), number // 2
    middle, _ = yard.bays[pair % len(yard.bays)]
    heading = 0.0 if middle > 6.5 else math.pi
    x = middle - math.cos(heading) * source.uniform(4.5, 6.5)
    start = min(max(x, 1.0), 12.0), source.uniform(1.0, 1.6), heading + source.uniform(-0.5, 0.5)
    goal = (middle, floors.WALL + 0.5, heading) if pair % 3 == 2 else (middle, yard.end - 0.8, math.pi / 2)
    return place, start, goal


def crossing(place: str, _number: int, source: random.Random) -> Trip:
    return place, (1.5, source.uniform(1.2, 5.8), 0.0), (9.5, source.uniform(1.2, 5.8), 0.0)


def docking(place: str, _number: int, source: random.Random) -> Trip:
    start = source.uniform(1.5, 3.0), source.uniform(1.3, 3.7), source.uniform(-math.pi, math.pi)
    return place, start, (5.3, source.uniform(1.5, 3.5), 0.0)


def sliding(place: str, number: int, source: random.Random) -> Trip:
    """Two in three park in a gap of the kerb. The third steps 1 to 1.3 m aside."""
    if number % 3 == 2:
        goal = source.uniform(3, 7), 2.7, source.uniform(-math.pi, math.pi)
        return place, compose(goal, (0.0, source.choice([-1, 1]) * source.uniform(1.0, 1.3), 0.0)), goal
    middle, _ = source.choice(floors.street(place).gaps)
    start = middle + source.uniform(-1.7, 1.7), source.uniform(2.0, 3.5), source.uniform(-math.pi, math.pi)
    return place, start, (middle, floors.WALL + 0.45, source.choice([0.0, math.pi]))


def _on_new_floors(
    sort: str, trip: Callable[[str, int, random.Random], Trip], count: int, source: random.Random
) -> list[Trip]:
    """Floor 0 of each sort is for development."""
    first = source.randrange(1, 10**6)
    return [trip(f"{sort}-{first + number // _PER_PLACE}", number, source) for number in range(count)]


def _new_worlds(source: random.Random) -> list[int]:
    """BARN's public worlds get harder as their index grows, so one comes from each stretch of them."""
    used = {int(case.place) for file in (RACE, PRACTICE) for case in read_cases(file) if case.kind == "barn"}
    worlds, count = [index for index in range(0, 300, 3) if index not in used], COUNTS["barn"]
    edges = [len(worlds) * number // count for number in range(count + 1)]
    return [source.choice(worlds[first:end]) for first, end in itertools.pairwise(edges)]


def _tight_routes(place: str, sources: Sources, seed: int) -> list[Trip]:
    trips = list(itertools.islice(_tight(place, sources, seed), _PER_PLACE))
    if len(trips) < _PER_PLACE:
        raise InputError(f"{place} has too few narrow places")
    return trips


def _tight(place: str, sources: Sources, seed: int) -> Iterator[Trip]:
    """At both ends the robot faces along the shortest route."""
    for errand in compare.errands_on(place, real_map(place, sources), seed):
        planner = Planner(errand.grid, radius=compare.RADIUS + errand.grid.resolution)
        route = trace_route(shortest_field(planner, errand.goal, errand.start), errand.start)
        yield place, (*errand.start, float(route.yaw[0])), (*errand.goal, float(route.yaw[-1]))
