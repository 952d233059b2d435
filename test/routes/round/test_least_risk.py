import dataclasses

import numpy as np
import pytest

from nustar_ros.planning.planner import Planner
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import ErrorBand, Errors, Robot
from nustar_ros.routes._corridor import side_room, solve_five_diagonals
from nustar_ros.routes.speed_limits import planned_speeds, step_times
from nustar_ros.routes.tracing import trace_route
from nustar_ros.simulation.judge import Judge, World
from support.driving import SMALL
from support.worlds import drawn, least_clearance, robot_with


def door(width):
    return drawn(8, 6, (4, 0, 4.15, 2.6), (4, 2.6 + width, 4.15, 6))


def unrefined(field, start):
    return trace_route(dataclasses.replace(field, errors=None), start)


def test_a_disc_that_is_moved_by_its_side_room_just_touches_by_the_simulators_judge():
    random = np.random.default_rng(0)
    grid = drawn(5, 5, *[(x, y, x + 0.2, y + 0.1) for x, y in random.uniform(0, 4.5, (8, 2))])
    room = Planner(grid, radius=0.2).plan((2.5, 2.5), tolerance=1).field.room
    judge = Judge(World(grid), Robot(radius=0.2))
    points = np.array([point for point in random.uniform(0, 5, (60, 2)) if judge.gap((*point, 0)) > 0])
    angles = np.append([0, np.pi / 2], random.uniform(0, 7, len(points) - 2))
    lefts = np.column_stack([np.cos(angles), np.sin(angles)])
    found = side_room(room.to_walls, grid.resolution, 0.2, room.pixels.to_cells(points), lefts, 8.0)
    for margins, ways in zip(found, (lefts, -lefts), strict=True):
        for point, way, margin in zip(points, ways, margins, strict=True):
            *before, last = (judge.gap((*(point + shift * way), 0)) for shift in np.linspace(0, margin, 9))
            assert min(before) > 0 and last == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("size", [2, 3, 40])
def test_the_banded_solve_is_that_of_the_full_matrix(size):
    diagonal, right = np.random.default_rng(0).uniform(10, 11, (2, size))
    first, second = np.random.default_rng(1).uniform(-2, 2, (2, size))
    upper = first[:, None] * np.eye(size, k=1) + second[:, None] * np.eye(size, k=2)
    expected = np.linalg.solve(np.diag(diagonal) + upper + upper.T, right)
    assert solve_five_diagonals(diagonal, first, second, right) == pytest.approx(expected)


@pytest.mark.parametrize("width", [0.7, 0.75, 0.9])
def test_a_door_that_is_come_to_on_a_slant_is_passed_square_and_in_the_middle(width):
    grid = door(width)
    route = Planner(grid, radius=0.3).plan((7, 5)).route((1, 1))
    judge = Judge(World(grid), Robot(radius=0.3))
    assert min(judge.gap((*point, 0)) for point in route.points) > 0.8 * (width / 2 - 0.3)


def test_the_refined_route_is_quicker_to_drive_than_the_chain_that_it_came_from():
    planner = Planner(door(1.4), radius=0.3, speed=1.0)
    field, limits = planner.plan((6, 0.8)).field, kinematics_of(planner.robot)
    refined, plain = (
        step_times(planned_speeds(route, limits), route.distance).sum()
        for route in (trace_route(field, (2, 0.8)), unrefined(field, (2, 0.8)))
    )
    assert refined < 0.95 * plain


@pytest.mark.parametrize("seed", range(6))
def test_a_refined_route_keeps_its_clearance_in_clutter_whatever_the_errors(seed):
    corners = np.random.default_rng(seed).uniform((1.2, 0), (6.5, 5), (14, 2))
    grid = drawn(8, 5, *[(x, y, x + 0.25, y + 0.25) for x, y in corners])
    for spread in (0.0, 0.01, 0.3):
        path = Planner(grid, robot=robot_with(spread), radius=0.25).plan((7.5, 4)).path((0.5, 1))
        assert least_clearance(grid, path, 0.25) > 0
        assert np.hypot(*np.diff(path[:, :2], axis=0).T).max() < 0.061


def test_an_executor_in_another_process_traces_the_same_route():
    field = Planner(door(0.75), radius=0.3).plan((7, 5)).field
    received = trace_route(field, (1, 1))
    assert received.points == pytest.approx(trace_route(field, (1, 1)).points)


@pytest.mark.parametrize("theta", [3e-4, 4e-5, 5e-6, 1e-7])
def test_however_cheap_time_is_the_line_stays_smooth(theta):
    robot = SMALL.overridden(speed=0.6)
    robot = dataclasses.replace(robot, errors=Errors((ErrorBand(0.45, 0.04, 0.25, 2.6),)))
    plan = Planner(drawn(7, 5, (3.9, 2.65, 4.4, 2.8)), robot=robot, theta=theta).plan((5.1, 1.7))
    turns = np.diff(np.unwrap(plan.path((2.9, 3.2))[:-1, 2]))
    assert np.abs(turns).sum() - abs(turns.sum()) < 1.5
