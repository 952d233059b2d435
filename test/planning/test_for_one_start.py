"""Fields that serve one start, against whole ones."""

import numpy as np
import pytest

from nustar_ros import Planner, RouteError
from nustar_ros.measure import marching
from nustar_ros.planning.solution_cache import Ground, Situation, SolutionCache
from nustar_ros.routes.tracing import trace_route
from support.driving import SMALL
from support.worlds import body_touches, drawn, length, long_robot

START, GOAL = (1.5, 1.5), (68.5, 68.5)


def yard(size, count):
    rng = np.random.default_rng(0)
    corners = rng.uniform(3, size - 6, (count, 2))
    return drawn(
        size, size, *np.hstack([corners, corners + rng.uniform(0.3, 2, corners.shape)]), resolution=0.1
    )


@pytest.fixture(scope="module")
def planner():
    return Planner(yard(70, 250), robot=SMALL, radius=0.3)


def apart(one, other):
    return np.linalg.norm(one[::4, None, :2] - other[:, :2], axis=2).min(axis=1).max()


def test_a_query_is_solved_by_one_march_and_gets_the_whole_field_s_route(planner):
    solutions, situation = SolutionCache(), Situation(Ground(planner.grid), planner.robot, np.empty((0, 2)))
    (leg,) = solutions.solve_through(situation, [GOAL], START, 0.0, lambda: False)
    assert leg.field.partial
    assert length(leg.path()) == pytest.approx(length(planner.plan(GOAL).path(START)), rel=0.01)

    beside = tuple(leg.route.points[100] + (0.1, -0.05))
    (again,) = solutions.solve_through(situation, [GOAL], beside, 0.0, lambda: False)
    assert tuple(again.route.points[0]) == beside and apart(again.path(), leg.path()) < 0.15
    assert np.array_equal(again.route.points[-500:], leg.route.points[-500:])
    (far,) = solutions.solve_through(situation, [GOAL], (1.5, 68.5), 0.0, lambda: False)
    assert 66 < length(far.path()) < 70


def test_an_obstacle_near_the_robot_is_passed_by_mending_the_field_there(planner):
    ahead = planner.plan(GOAL).path(START)[60, :2]
    post = ahead + np.mgrid[-3:4, -3:4].reshape(2, -1).T * 0.1
    plan = planner.changed(obstacles=post).plan(GOAL, START)
    whole = planner.changed(obstacles=post).plan(GOAL)
    assert plan.field.partial and not whole.field.partial
    assert np.array_equal(trace_route(plan.field, START).points, plan.route(START).points)
    assert np.linalg.norm(plan.path(START)[:, None, :2] - post, axis=2).min() > 0.35
    assert length(plan.path(START)) == pytest.approx(length(whole.path(START)), abs=0.3)


def test_a_fence_that_takes_a_long_detour_or_shuts_the_robot_in_is_not_mended_away(planner):
    planner.plan(GOAL)
    along, across = np.linspace((2.8, 0), (2.8, 12), 300), np.linspace((0, 2.8), (2.8, 2.8), 100)
    assert planner.changed(obstacles=along).plan(GOAL, START).path(START)[:150, 0].max() < 2.6
    with pytest.raises(RouteError, match="no route"):
        planner.changed(obstacles=np.vstack([along, across])).plan(GOAL, START)


def test_a_door_that_shuts_is_mended_round_by_the_next_one_however_many_layers_there_are():
    doors = [(x, y, x + 0.2, y + 7.1) for x in np.arange(6, 200, 6) for y in np.arange(-3, 70, 8)]
    planner = Planner(drawn(200, 70, *doors, resolution=0.1), radius=0.3, theta=0.025)
    start, goal, door = (3, 36.5), (198, 36.5), np.linspace((6.1, 35.9), (6.1, 37.2), 30)
    assert planner.plan(goal).field.layer.max() > 10
    plan, whole = (planner.changed(obstacles=door).plan(goal, given) for given in (start, None))
    assert plan.field.partial and np.abs(plan.path(start)[:200, 1] - 36.5).max() > 7
    assert length(plan.path(start)) == pytest.approx(length(whole.path(start)), abs=1)


def test_the_rectangular_model_keeps_to_a_corridor_until_a_start_is_outside_it():
    grid = yard(25, 25)
    plan = Planner(grid, robot=long_robot(), model="rectangular").plan((23, 23, 0), (2, 2, 3))
    assert (plan.field.layer > 0).any(axis=2).mean() < 0.25
    assert np.array_equal(trace_route(plan.field, (2, 2, 3)).yaw, plan.route((2, 2, 3)).yaw)
    assert not body_touches(grid, plan.path((2, 2, 3))) and not body_touches(grid, plan.path((2, 23, 0)))


@pytest.mark.parametrize("gamma", [None, 0.93])
@pytest.mark.parametrize("width", [1.25, 1.35, 1.6])
def test_a_long_serpentine_is_solved_by_marching_alone(width, gamma, monkeypatch):
    monkeypatch.delattr(marching.Solver, "_iterate_policy")
    rows = enumerate(np.arange(width, 60 - width, width + 0.1))
    walls = [(width * (n % 2), y, 100 - width + width * (n % 2), y + 0.1) for n, y in rows]
    field = Planner(drawn(100, 60, *walls), radius=0.3, gamma=gamma).plan((0.65, 0.65)).field
    assert (field.layer > 0).sum() == (field.clearance > 0).sum() and field.layer.max() > 1
