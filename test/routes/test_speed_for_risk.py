import dataclasses
import itertools

import numpy as np
import pytest

from nustar_ros.experiments.trials import run_trials
from nustar_ros.maps.grid import Grid
from nustar_ros.planning.planner import Planner
from nustar_ros.planning.weighing import PRICES
from nustar_ros.robot.profile import ErrorBand, Errors, Limits, Robot, Simulation
from nustar_ros.routes.chance import success_probability
from nustar_ros.routes.speed_for_risk import _cheapest, speed_ceiling
from nustar_ros.routes.tracing import trace_route
from support.driving import SMALL, room

START, GOAL = (1.0, 2.025), (13.0, 2.025)


def bands(slow, fast):
    return ErrorBand(0.3, 0, slow, 0.6), ErrorBand(1.0, 0, fast, 0.6)


def robot_with(slow=0.02, fast=0.08, bias=0.0, **errors):
    return Robot(radius=0.3, limits=Limits(1.0), errors=Errors(bands(slow, fast), bias, **errors))


def door(width, x=7.0, length=14.0):
    return room(length, 4.05, [(x, 0, x + 0.2, 2.025 - width / 2), (x, 2.025 + width / 2, x + 0.2, 4.05)])


def planned(grid, robot, **planning):
    plan = Planner(grid, robot=robot, **planning).plan(GOAL)
    return plan.field, plan.route(START), robot


@pytest.mark.parametrize("footprint", [None, [[0.1, 0.3], [-0.1, 0.3], [-0.1, -0.3], [0.1, -0.3]]])
def test_the_robot_is_fast_in_the_open_and_slow_from_just_before_a_door(footprint):
    field, route, robot = planned(door(0.75), robot_with().overridden(footprint=footprint), theta=3e-4)
    ceiling, x = speed_ceiling(field, route, robot), route.points[:, 0]
    assert (ceiling[(x < 5.5) | (x > 8.2)] == 1).all()
    assert ceiling[(x > 6.7) & (x < 7.1)] == pytest.approx(0.35)


def test_a_route_that_is_traced_again_in_the_door_is_still_slow_there():
    field, _, robot = planned(door(0.75), robot_with())
    assert speed_ceiling(field, trace_route(field, (6.9, 2.025)), robot)[:4].max() < 0.45


def test_a_narrower_door_is_taken_more_slowly():
    speeds = [speed_ceiling(*planned(door(width), robot_with())).min() for width in (0.75, 0.85, 1.35)]
    assert speeds[0] < speeds[1] < speeds[2] == 1


@pytest.mark.parametrize(
    "robot", [robot_with(0.08, 0.08), robot_with(0.1, 0.05), robot_with(0.0, 0.0, bias=0.15)]
)
def test_the_robot_does_not_slow_down_for_errors_that_slowing_leaves(robot):
    field, route, _ = planned(door(0.75), robot)
    assert success_probability(field, route, robot) < 0.85
    assert speed_ceiling(field, route, robot).min() == 1


@pytest.mark.parametrize("belief", [{"gamma": 0.9}, {"theta": 0.1}])
def test_nor_if_the_planner_knows_only_gamma_or_holds_time_dear(belief):
    assert speed_ceiling(*planned(door(0.85), robot_with(), **belief)).min() == 1


@pytest.mark.parametrize(("left", "slowed"), [(6, True), (9, False)])
def test_a_slippery_region_slows_the_robot_only_where_there_is_little_room(left, slowed):
    robot = robot_with(0.01, 0.01, regions={5: bands(0.02, 0.1)})
    wet = Grid(np.full((2, 1), 5), 2.0, (left, 0, 0))
    assert (speed_ceiling(*planned(door(0.85), robot, regions=wet)).min() < 1) == slowed


def test_an_executor_in_another_process_slows_by_what_the_planner_believed():
    field, route, robot = planned(door(0.75), robot_with(bias=0.01, regions={5: bands(0.02, 0.1)}))
    received = field
    assert received.errors == robot.errors
    ceiling = speed_ceiling(received, route, dataclasses.replace(robot, errors=None))
    assert ceiling.min() < 0.5
    assert ceiling == pytest.approx(speed_ceiling(field, route, robot))


@pytest.mark.parametrize("top", [0.05, 0.2, 3.0])
def test_the_speed_stays_between_a_crawl_and_the_limit(top):
    ceiling = speed_ceiling(*planned(door(0.65), robot_with().overridden(speed=top)))
    assert min(top, 0.1) - 1e-9 <= ceiling.min() <= ceiling.max() <= top


def test_the_levels_are_the_cheapest_of_all_sequences():
    random = np.random.default_rng(0)
    for _ in range(20):
        costs, changes = random.random((5, 3)), 0.3 * random.random((3, 3)) * (1 - np.eye(3))
        totals = {
            levels: costs[range(5), levels].sum() + changes[levels[:-1], levels[1:]].sum()
            for levels in itertools.product(range(3), repeat=5)
        }
        assert tuple(_cheapest(costs, changes)) == min(totals, key=totals.get)


def test_the_executor_drives_the_planned_speed_and_the_chance_allows_for_it():
    truth = Simulation(side_slip=0.1, turn_slip=0.25, slip_time=0.5, pose_bias=0.0)
    robot = dataclasses.replace(
        SMALL.overridden(0.3, speed=1.0), errors=robot_with().errors, simulation=truth
    )
    grid = door(0.75, x=4, length=6)
    plan = Planner(grid, robot=robot).plan((5.2, 2.025))
    fields = plan.field, dataclasses.replace(plan.field, errors=None)
    slowed, steady = (run_trials(grid, robot, field, START, runs=40, workers=1) for field in fields)
    assert slowed.collided < 0.6 * steady.collided
    track = next(run.track for run in slowed.runs if run.outcome == "reached")
    speeds, x = np.diff(track[:, 0]) / 0.2, track[1:, 0]
    assert speeds[(x > 3.9) & (x < 4.2)].max() < 0.45 < 0.8 < speeds.max()
    chances = [success_probability(field, plan.route(START), robot) for field in fields]
    assert chances[0] > chances[1] + 0.2


def test_however_cheap_time_is_the_robot_does_not_slow_down_far_from_every_wall():
    start, robot = (3, 4), robot_with(0.01, 0.03)
    plan = Planner(room(16, 8), robot=robot).plan((13, 4))
    field = dataclasses.replace(plan.field, budget_price=plan.field.price * PRICES[-1])
    assert (speed_ceiling(field, plan.route(start), robot) == robot.limits.speed).all()
