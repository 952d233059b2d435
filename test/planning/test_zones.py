"""Speed zones and one-way zones. Routes are judged on the boxes that were drawn, not on the planner's cells."""

import dataclasses
import math

import numpy as np
import pytest

from nustar_ros import Grid, InputError, Planner, RouteError
from nustar_ros.planning.solution_cache import Ground, Situation, SolutionCache
from nustar_ros.routes.tracing import trace_route
from support.traffic import CART, ROUND, Scene
from support.worlds import drawn

EAST, NORTH, WEST = 100, 25, 50
# Two aisles, with a block between them.
AISLES, LOWER = drawn(10, 6, (3, 2, 7, 4)), (3, 0, 7, 2)
MODELS = [
    (ROUND, {}),
    (ROUND, {"model": "history"}),
    (ROUND, {"gamma": 0.95}),
    (CART, {}),
    (CART, {"model": "rectangular"}),
]


def mask(value, *boxes):
    """Coarser than the maps."""
    return drawn(12, 8, *boxes, resolution=0.1, value=value)


def inside(points, box):
    return ((points > box[:2]) & (points < box[2:])).all(axis=1)


def route(grid, start, goal, robot=ROUND, **options):
    return Planner(grid, robot=robot, **options).plan(goal, start).route(start)


@pytest.mark.parametrize(("robot", "options"), MODELS)
def test_a_one_way_aisle_is_driven_one_way_and_gone_round_the_other(robot, options):
    options = {**options, "one_way": mask(EAST, LOWER)}
    assert route(AISLES, (1, 1, 0), (9, 1), robot, **options).distance[-1] < 8.2
    assert not inside(route(AISLES, (9, 1, math.pi), (1, 1), robot, **options).points, (3.2, 0, 6.8, 2)).any()


@pytest.mark.parametrize(("robot", "options"), MODELS)
def test_a_slow_zone_is_gone_round_only_where_that_saves_time(robot, options):
    def takes_the_lower_aisle(percentage):
        found = route(AISLES, (1, 1, 0), (9, 1), robot, **options, speed_zones=mask(percentage, LOWER))
        return inside(found.points, LOWER).any()

    assert takes_the_lower_aisle(80)
    assert not takes_the_lower_aisle(15)


def test_smoothing_does_not_cut_across_zones_on_an_open_floor():
    hall, patch = drawn(10, 7), (3, 2, 7, 5)
    slow = route(hall, (1, 3.5), (9, 3.5), speed_zones=mask(20, patch))
    assert not inside(slow.points, patch).any()
    assert slow.distance[-1] < 10
    back = route(hall, (6, 3.5), (4, 3.5), one_way=mask(EAST, patch))
    steps = np.diff(back.points, axis=0)[inside(back.points[1:], (3.2, 2.2, 6.8, 4.8))]
    assert -steps[:, 0].clip(max=0).sum() < 0.8
    assert back.distance[-1] > 4.5


def test_a_one_way_zone_may_be_crossed_and_its_direction_is_on_the_map_however_that_is_turned():
    assert route(drawn(8, 4), (1, 2), (7, 2), one_way=mask(NORTH, (3, 0, 5, 4))).distance[-1] < 6.1
    turned, everywhere = Grid(drawn(6, 1.5).data, 0.05, (2, 1, math.pi / 2)), mask(NORTH, (0, 0, 12, 8))
    assert route(turned, (1.25, 2), (1.25, 6), one_way=everywhere).distance[-1] < 4.1
    with pytest.raises(RouteError, match="no route"):
        route(turned, (1.25, 6), (1.25, 2), one_way=everywhere)


def test_a_route_is_not_kept_once_a_new_mask_forbids_it():
    old = route(AISLES, (1, 2.8), (9, 2.8))
    assert inside(old.points, LOWER).any()
    field = Planner(AISLES, robot=ROUND, one_way=mask(WEST, LOWER)).plan((9, 2.8)).field
    assert not inside(trace_route(field, (1, 2.8), old).points, LOWER).any()


def test_a_mask_has_to_be_a_grid():
    with pytest.raises(InputError, match="speed_zones must be a Grid"):
        Planner(AISLES, speed_zones="zones.yaml")


def test_the_robot_has_slowed_before_it_enters_a_speed_zone_and_speeds_up_after_it():
    scene = Scene(drawn(10, 2))
    robot = scene.add(ROUND, (1, 1, 0), (9, 1), laser=False)
    robot.stack.set_grid("speed_zones", mask(40, (4, 0, 5.5, 2)))
    assert scene.run() == ["succeeded"]
    _, x, _, speeds, _ = robot.log
    assert speeds[(x > 4) & (x < 5.5)] == pytest.approx(0.32, abs=0.02)
    assert min(speeds[x < 3.2].max(), speeds[x > 6].max()) > 0.75


@dataclasses.dataclass(frozen=True)
class Toll:
    """A layer of cost in the lower aisle."""

    cost: float

    def costs(self, lattice):
        return self.cost * inside(
            lattice.centres(*np.indices((lattice.rows, lattice.columns)).reshape(2, -1)), LOWER
        ).reshape(lattice.rows, -1)


def test_layers_of_cost_add_up_with_each_other_and_with_a_speed_zone():
    def goes_round(*layers, **masks):
        situation = Situation(Ground(AISLES, layers=layers, **masks), ROUND)
        return SolutionCache().solve(situation, (9, 1), (1, 1)).route.points[:, 1].max() > 4

    # The lower aisle is 4 m long, and the way by the upper one is about 4.5 m longer.
    toll, slow = Toll(0.7), mask(60, LOWER)
    assert not goes_round(toll) and not goes_round(speed_zones=slow)
    assert goes_round(toll, toll) and goes_round(toll, speed_zones=slow)
