"""How the cases were drawn. The choice rests on seeds and maps alone, and no stack has a say in it."""

import dataclasses
import itertools
import math
import random
from collections.abc import Iterator, Mapping, Sequence

from benchmarks import barn, compare
from benchmarks.race.cases import Case
from benchmarks.race.robots import BASES
from benchmarks.race.scenes import AISLE, BAY_END, BAYS, Sources, real_map
from nustar_ros.experiments.baselines import shortest_field
from nustar_ros.geometry.poses import Pose
from nustar_ros.planning.planner import Planner
from nustar_ros.routes.tracing import trace_route

HOUSE, OFFICES = compare.REAL_MAPS
# How many tight routes each real map gives. The offices have the most narrow places.
ROUTES = {HOUSE: 8, OFFICES: 16, "hospital/aws_hospital.yaml": 8, "aws-warehouse/map.yaml": 8}

# A place, a start and a goal.
_Trip = tuple[str, Pose, Pose]


def race_cases(sources: Sources) -> list[Case]:
    """BARN's are every other one of the public worlds, which get harder as their index grows."""
    return _drawn(sources, 1700, ROUTES, worlds=range(6, 294, 12), parkings=24, crossings=16)


def practice_cases(sources: Sources) -> list[Case]:
    routes = {HOUSE: 4, OFFICES: 4}
    cases = _drawn(sources, 2900, routes, worlds=range(20, 300, 36), parkings=8, crossings=4)
    return [dataclasses.replace(case, name=f"try-{case.name}") for case in cases]


def _drawn(
    sources: Sources,
    seed: int,
    routes: Mapping[str, int],
    worlds: Sequence[int],
    parkings: int,
    crossings: int,
) -> list[Case]:
    source = random.Random(seed)
    trips = {
        "tight": [
            trip for file in routes for trip in itertools.islice(_tight(file, sources, seed), routes[file])
        ],
        "barn": [(str(index), barn.START, (*barn.GOAL, barn.START[2])) for index in worlds],
        # The bases alternate, so each sort of parking comes twice in a row.
        "parking": [_parking(number // 2, source) for number in range(parkings)],
        "people": [_crossing(source) for _ in range(crossings)],
    }
    seeds = itertools.count(seed)
    return [
        Case(f"{kind}-{number:02}", kind, base, *trip, next(seeds))
        for kind, own in trips.items()
        for number, (trip, base) in enumerate(zip(own, itertools.cycle(BASES)))
    ]


def _tight(file: str, sources: Sources, seed: int) -> Iterator[_Trip]:
    """At both ends the robot faces along the shortest route."""
    for errand in compare.errands_on(file, real_map(file, sources), seed):
        planner = Planner(errand.grid, radius=compare.RADIUS + errand.grid.resolution)
        route = trace_route(shortest_field(planner, errand.goal, errand.start), errand.start)
        yield file, (*errand.start, float(route.yaw[0])), (*errand.goal, float(route.yaw[-1]))


def _parking(number: int, source: random.Random) -> _Trip:
    """Two in three go nose first into a bay, to 0.35 m from its end. The third stops 0.2 m beside a wall."""
    middle, _ = BAYS[number % len(BAYS)]
    heading = 0.0 if middle > 6.5 else math.pi
    x = middle - math.cos(heading) * source.uniform(4.5, 6.5)
    start = x, source.uniform(1.0, 1.6), heading + source.uniform(-0.5, 0.5)
    goal = (middle, AISLE[0] + 0.5, heading) if number % 3 == 2 else (middle, BAY_END - 0.8, math.pi / 2)
    return "yard", start, goal


def _crossing(source: random.Random) -> _Trip:
    return "hall", (1.5, source.uniform(1.2, 5.8), 0.0), (9.5, source.uniform(1.2, 5.8), 0.0)
