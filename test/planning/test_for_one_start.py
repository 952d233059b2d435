"""Fields that serve one start, against whole ones."""

import numpy as np
import pytest

from nustar_ros import Planner, RouteError
from nustar_ros.measure import marching
from nustar_ros.planning.solution_cache import Ground, Situation, SolutionCache
from nustar_ros.routes.chance import Exposure
from nustar_ros.routes.tracing import trace_route
from support.driving import SEGWAY, SMALL, rectangle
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


class Driving:
    """A planner that is asked again from along its last route."""

    def __init__(self, grid, robot, goal=GOAL):
        self.ground, self.robot, self.goal, self.solutions = Ground(grid), robot, goal, SolutionCache()

    def solve(self, start, obstacles=(), afresh=False):
        situation = Situation(self.ground, self.robot, np.reshape(obstacles, (-1, 2)))
        solutions = SolutionCache() if afresh else self.solutions
        return solutions.solve(situation, self.goal, tuple(map(float, start)), route_only=True)


@pytest.mark.parametrize(
    "robot", [SEGWAY, SMALL.overridden(footprint=rectangle(0.9, 0.6))], ids=["disc", "cart"]
)
def test_posts_near_the_robot_get_detours_that_are_as_good_as_whole_plans_and_weighed_alike(planner, robot):
    driving, posts = Driving(planner.grid, robot), np.empty((0, 2))
    last = first = driving.solve(START)
    for _ in range(4):
        ahead = 100 + int(np.argmax(last.route.clearance[100:] > 0.9))
        start = last.path()[ahead - 60]
        posts = np.vstack([posts, last.route.points[ahead] + np.mgrid[-2:3, -2:3].reshape(2, -1).T * 0.1])
        last, whole = driving.solve(start, posts), driving.solve(start, posts, afresh=True)
        route = last.route
        assert last.field is first.field and np.array_equal(route.points[-500:], first.route.points[-500:])
        assert np.linalg.norm(route.points[:, None] - posts, axis=2).min() > 0.35
        assert np.diff(route.distance).max() < 0.07 and np.abs(np.diff(np.unwrap(route.yaw))).max() < 0.12
        assert route.distance[-1] == pytest.approx(whole.route.distance[-1], abs=1)
        exposure = Exposure(whole.field, route, whole.robot, start, 0.0)
        assert last.risk == pytest.approx(exposure.risk(exposure.speeds(last.ceiling)), rel=0.2, abs=2e-4)


def test_a_fence_that_takes_a_long_detour_or_shuts_the_robot_in_has_the_whole_route_planned(planner):
    driving = Driving(planner.grid, planner.robot)
    driving.solve(START)
    along, across = np.linspace((2.8, 0), (2.8, 12), 300), np.linspace((0, 2.8), (2.8, 2.8), 100)
    assert driving.solve(START, along).path()[:150, 0].max() < 2.6
    with pytest.raises(RouteError, match="no route"):
        driving.solve(START, np.vstack([along, across]))


def test_a_door_that_opens_is_taken_and_what_is_forgotten_behind_costs_no_whole_plan():
    driving = Driving(drawn(70, 70, (40, 0, 40.2, 4), (40, 6, 40.2, 66), resolution=0.1), SEGWAY, (50.0, 5.0))
    door, crate = np.linspace((40.1, 3.9), (40.1, 6.1), 30), [(2.0, 2.0)]
    shut = driving.solve((37, 5), np.vstack([door, crate]))
    assert shut.route.distance[-1] > 100 and driving.solve((37, 5), door).field is shut.field
    assert driving.solve((37, 5)).route.distance[-1] < 14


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
