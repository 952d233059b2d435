"""The automatic model: a cart that is given only its footprint, judged from its paths and by driving them."""

import dataclasses
import math

import numpy as np
import pytest

from nustar_ros import Planner, RouteError
from nustar_ros.experiments.trials import run_trials
from nustar_ros.planning.cache import Cache, Patch
from nustar_ros.planning.links import GivenFields
from nustar_ros.planning.situation import Ground, Situation
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.routes.speed_for_risk import speed_ceiling
from nustar_ros.routes.tracing import trace_route
from nustar_ros.simulated import step
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack
from support.driving import SMALL, limited, rectangle, room
from support.worlds import body_touches, drawn, length, two_rooms

FOOTPRINT = rectangle(0.9, 0.6)
CART = SMALL.overridden(footprint=FOOTPRINT, speed=0.8)
HALL = room(8, 5)
PARKED = (5, 0.05 + 0.15 + 0.3, 0)
DEAD_END = drawn(10, 5, (0, 0, 4, 5), (4, 2, 9.8, 3), solid=True)
ERRANDS = {
    "a door of 0.9 m": (two_rooms(0.9), (1.5, 1.2, 0.3), (8, 4.6, 1.9)),
    "parking along a wall": (HALL, (1.5, 3, 0), PARKED),
    "parking from the other side": (HALL, (7, 3, 2), PARKED),
    "leaving the wall": (HALL, PARKED, (2, 2.5, math.pi)),
    "out of a dead end": (DEAD_END, (8, 2.5, 0), (2, 1, 0)),
    "into a dead end backwards": (DEAD_END, (2, 1, 0), (7, 2.5, math.pi)),
}


def swept(path):
    """The path with its turns filled in."""
    path = np.column_stack([path[:, :2], np.unwrap(path[:, 2])])
    along = np.append(0, np.cumsum(np.ceil(np.abs(np.diff(path[:, 2])) / 0.05 + 1e-9)))
    return np.column_stack([np.interp(np.arange(along[-1] + 1), along, axis) for axis in path.T])


@pytest.mark.parametrize("errand", ERRANDS)
def test_with_only_a_footprint_given_the_whole_body_stays_clear(errand):
    grid, start, goal = ERRANDS[errand]
    path = Planner(grid, footprint=FOOTPRINT).plan(goal).path(start)
    assert (tuple(path[0]), tuple(path[-1])) == (start, goal)
    assert not body_touches(grid, swept(path), 0.48, 0.33)
    assert length(path) < math.dist(start[:2], goal[:2]) + 2.5


@pytest.mark.parametrize("errand", ERRANDS)
def test_the_cart_drives_it(errand):
    grid, start, goal = ERRANDS[errand]
    field = Planner(grid, robot=CART).plan(goal, start).field
    (run,) = run_trials(grid, CART, field, start).runs
    assert run.outcome == "reached", run.reason
    assert run.time < 10 + 3 * math.dist(start[:2], goal[:2])


@pytest.mark.parametrize("robot", ["rmp200", CART])
def test_where_the_circle_is_enough_the_route_is_the_circle_s(robot):
    grid, start, goal = room(12, 8, [(5, 0, 6, 5)]), (2, 2, 2.0), (10, 2, -1.0)
    auto, circle = (
        Planner(grid, robot=robot, model=model).plan(goal).route(start) for model in ("auto", "circular")
    )
    apart = np.linalg.norm(auto.points[:, None] - circle.points, axis=2).min(axis=1)
    assert not auto.oriented and apart.max() < 0.1


@pytest.mark.parametrize("model", ["auto", "circular"])
def test_arcs_at_the_ends_bring_a_cart_there_sooner_than_turns_on_the_spot(model):
    start, goal = (2, 2.5, 0.6), (6, 2.5, -0.6)
    field = Planner(HALL, robot=CART, model=model).plan(goal, start).field
    route = trace_route(field, start)
    assert route.yaw[[0, -1]] == pytest.approx([0.6, -0.6], abs=0.15)
    assert route.distance[-1] < 1.05 * 4
    (arcs,), (turns,) = (
        run_trials(HALL, CART, each, start).runs
        for each in (field, dataclasses.replace(field, end_arcs=False))
    )
    assert arcs.outcome == turns.outcome == "reached" and arcs.time < turns.time - 0.5


@pytest.mark.parametrize("size", [{"radius": 0.3}, {"footprint": rectangle(0.5, 0.6)}])
def test_a_robot_that_is_no_longer_than_it_is_wide_turns_and_drives_straight(size):
    path = Planner(HALL, **size).plan((6, 2.5, -0.6)).path((2, 2.5, 0.6))
    assert np.abs(path[:, 1] - 2.5).max() < 0.03


def test_a_cart_backs_to_a_goal_just_behind_it_but_turns_round_for_one_far_behind():
    planner, start = Planner(HALL, robot=CART), (5, 2.5, 0)
    near, far = (planner.plan((x, 2.5, 0), start).route(start) for x in (4.3, 2.5))
    assert near.reverse[1:].all() and near.distance[-1] == pytest.approx(0.7, abs=0.02)
    assert not far.reverse.any()


def test_a_door_is_taken_in_its_middle_and_slowly_rather_than_a_long_way_round():
    grid = drawn(12, 24, (5.9, 0, 6.1, 2.55), (5.9, 3.45, 6.1, 21))
    robot = load_robot("rmp200").overridden(footprint=FOOTPRINT, speed=0.8)
    for model in ("auto", "rectangular"):
        plan = Planner(grid, robot=robot, model=model).plan((10, 2), (2, 2, 0))
        route = plan.route((2, 2, 0))
        door = np.abs(route.points[:, 0] - 6).argmin()
        assert route.distance[-1] < 9.5 and route.points[door, 1] == pytest.approx(3, abs=0.03)
        speeds = speed_ceiling(plan.field, route, robot)
        assert speeds[door] < 0.6 and speeds[20] == 0.8


def test_a_gap_that_the_body_cannot_turn_into_gives_way_to_one_that_it_can():
    """The near passage is as wide as the body needs, but has a corner that it is too long for."""
    grid = drawn(
        12, 10, (0, 0, 3, 10), (3, 1, 6.8, 1.8), (6, 1, 6.8, 4), (6, 4, 12, 10), (3, 8, 6, 10), solid=True
    )
    path = (
        Planner(grid, robot=SMALL.overridden(footprint=rectangle(1.6, 0.5)))
        .plan((7.5, 5.5))
        .path((1.5, 1.4, 0))
    )
    assert path[:, 1].max() > 8 and not body_touches(grid, swept(path), 0.8, 0.25)


def test_a_cart_that_cannot_reverse_has_no_way_out_of_a_dead_end():
    with pytest.raises(RouteError, match="no room to manoeuvre") as raised:
        Planner(DEAD_END, robot=limited(CART, reverse=False)).plan((2, 1), (8, 2.5, 0))
    assert raised.value.status == "no_path"


def test_a_forklift_parks_with_its_short_tail_to_a_wall():
    forklift, goal = [(1.0, 0.35), (-0.1, 0.35), (-0.1, -0.35), (1.0, -0.35)], (4, 0.3, math.pi / 2)
    path = Planner(HALL, robot=SMALL, footprint=forklift).plan(goal).path((2, 3, 0))
    middle = swept(path) + 0.45 * np.column_stack([np.cos(yaw := swept(path)[:, 2]), np.sin(yaw), 0 * yaw])
    assert tuple(path[-1]) == goal and not body_touches(HALL, middle, 0.55, 0.35)


@pytest.mark.parametrize("robot", [CART, SMALL], ids=["a cart", "a disc"])
def test_a_robot_that_cannot_pivot_is_never_asked_to(robot):
    car = limited(robot, turn_on_spot=False, turning_radius=0.8)
    path = Planner(two_rooms(1.1), robot=car).plan((8, 4, -1.5)).path((3, 1.5, 3))
    yaw = np.unwrap(path[:, 2])
    steps = np.diff(path[:, :2] @ (1, 1j)) * np.exp(-0.5j * (yaw[1:] + yaw[:-1]))
    assert (
        np.abs(steps.imag).max() < 0.003
        and (np.abs(np.diff(yaw)) * 0.8 < 1.1 * np.abs(steps.real) + 0.02).all()
    )


def test_a_manoeuvre_is_kept_from_half_way_until_something_blocks_it():
    planner, start, goal = Planner(DEAD_END, robot=CART), (2, 1, 0), (7, 2.5, math.pi)
    route = planner.plan(goal).route(start)
    pose = (*route.points[10], route.yaw[10])
    elsewhere, in_the_way = (
        planner.changed(obstacles=[at]).plan(goal).field for at in ((0.5, 4.5), route.points[30])
    )
    assert np.array_equal(trace_route(elsewhere, pose, route).points, route.points[10:])
    assert np.hypot(*(trace_route(in_the_way, pose, route).points - route.points[30]).T).min() > 0.3


def test_a_turn_on_the_spot_does_not_falter():
    field = Planner(HALL, robot=CART, model="rectangular").plan(goal := (4, 2.5, 3.0)).field
    simulator, stack, rates = (
        Simulator(HALL, CART, (4, 2.5, 0)),
        Stack(CART, planner=GivenFields([field], CART)),
        [],
    )
    stack.executor.start([goal])
    while stack.executor.request:
        command = step(stack, simulator)
        if 0.9 < simulator.pose[2] < 2.2:
            rates.append(command.turn_rate)
    assert min(rates) > 0.6 * CART.limits.turn_rate


def test_the_cart_passes_a_trolley_nearly_as_quickly_as_a_disc():
    def seconds(robot):
        aisle = room(10, 2.6)
        simulator, stack = Simulator(aisle, robot, (1, 1.3, 0), laser=True), Stack(robot, aisle)
        simulator.add_obstacle(5, 1.0, 0.4)
        stack.executor.start([(9, 1.3)])
        while stack.executor.request and simulator.time < 40:
            step(stack, simulator)
        assert stack.executor.status == "succeeded" and not simulator.collided
        return simulator.time

    assert seconds(CART) < 1.2 * seconds(CART.overridden(radius=0.3))


def test_a_cart_that_has_room_to_turn_does_not_back_up_to_save_time():
    start = (4, 2.5, 0)
    assert not Planner(HALL, robot=CART).plan((3, 2.5, 0), start).route(start).reverse.any()


def test_with_its_nose_to_a_wall_and_no_reverse_gear_a_cart_is_told_so_at_once():
    start, goal = (0.05 + 0.45 + 0.04, 2.5, math.pi), (6, 2.5, 0)
    assert Planner(HALL, robot=CART).plan(goal, start).success_probability(start) > 0.9
    with pytest.raises(RouteError, match="no room to manoeuvre"):
        Planner(HALL, robot=limited(CART, reverse=False)).plan(goal, start)


def test_a_door_that_has_to_be_crept_through_loses_to_the_circle_s_way_round():
    grid, start = room(7, 9, [(3, 0, 3.2, 2), (3, 2.8, 3.2, 6)]), (2, 1, 1.6)
    plan = Planner(grid, robot=CART).plan((4.2, 4.5, 1.6), start)
    assert plan.path(start)[:, 1].max() > 6 and plan.success_probability(start) > 0.999


def test_a_drive_that_sets_off_in_a_tight_arc_is_refined_like_any_other():
    grid, start, goal = room(12, 8, [(5, 0, 6, 4.5)]), (3, 1.5, 0.2), (8, 1.5, -0.2)
    body, circle = (
        Planner(grid, robot=CART, model=model).plan(goal).path(start) for model in ("rectangular", "circular")
    )
    assert body[:, 1].max() == pytest.approx(circle[:, 1].max(), abs=0.1)


@pytest.mark.parametrize("border", [0.3, 0.45, 0.6])
def test_a_model_s_cells_do_not_depend_on_which_model_measured_the_map(border):
    grid = drawn(6, 6, (border, border, 5, 5), solid=True)
    cache = Cache(Situation(Ground(grid), CART))
    cache.room(cache.model, cache.terrain.extent)
    for model in map(cache.model.other, ("circular", "rectangular")):
        lattice = cache.states(Patch(model, cache.terrain.extent, model.side)).lattice
        cells = np.array(lattice.origin) / lattice.cell
        assert cells == pytest.approx(cells.round())


def test_the_circle_s_route_is_judged_by_the_room_that_the_body_has_on_it():
    """In a door of 1.1 m the circle has under a pixel to spare, and the body 25 cm."""
    grid = room(7, 9, [(3, 0, 3.2, 2), (3, 2.8, 3.2, 5), (3, 6.1, 3.2, 9)], resolution=0.1)
    start, goal = (2, 1, 1.6), (4.2, 4.5, 1.6)
    auto, circle = (
        Planner(grid, robot=CART, model=model, max_risk=0.002).plan(goal, start).path(start)
        for model in ("auto", "circular")
    )
    assert auto == pytest.approx(circle, abs=0.01) and not body_touches(grid, swept(auto), 0.5, 0.35)


def test_poses_that_miss_the_middle_of_a_door_give_way_to_finer_ones():
    grid, start = room(10, 5, [(4, 0, 5.5, 2.05), (4, 2.95, 5.5, 5)]), (1.5, 1.5, 0)
    plan = Planner(grid, robot=CART, model="rectangular").plan((8, 3.5, 0), start)
    assert plan.success_probability(start) > 0.99


def test_cells_too_small_for_the_rectangular_model_do_not_stop_auto():
    car, start = limited(CART, turn_on_spot=False, turning_radius=3.0), (1, 2.5, 0)
    assert length(Planner(HALL, robot=car, cell=0.05).plan((7, 2.5, 0), start).path(start)) < 6.1
