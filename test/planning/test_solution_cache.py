import dataclasses
import gc
import weakref

import numpy as np
import pytest

from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import least_wall
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.planning.solution_cache import Ground, Situation, SolutionCache, joined
from nustar_ros.robot.profile_files import load_robot


@pytest.fixture
def situation():
    """A room of 6 by 4 m with a block in its very middle, for a robot of radius 0.17 m."""
    data = np.full((80, 120), 100, dtype=np.int8)
    data[1:-1, 1:-1] = 0
    data[30:50, 50:70] = 100
    return Situation(Ground(Grid(data, 0.05)), load_robot("small_diff"), np.empty((0, 2)))


def test_only_a_change_of_the_scene_or_the_goal_is_solved(situation):
    solutions, goal = SolutionCache(), (5.0, 2.0)
    first = solutions.solve(situation, goal, (1, 1))
    solutions.solve(situation, (5.0, 3.0), (1, 1))
    assert solutions.solve(dataclasses.replace(situation), goal, (1, 3)).field is first.field
    assert solutions.solved == 2
    for change in [
        {"obstacles": np.array([[4.0, 1.0]])},
        {"robot": situation.robot.overridden(radius=0.3)},
        {"ground": dataclasses.replace(situation.ground, options=PlannerOptions(gamma=0.9))},
    ]:
        before = solutions.solve(situation, goal, None).field
        assert solutions.solve(dataclasses.replace(situation, **change), goal, None).field is not before


def test_old_goals_fields_are_let_go_but_every_leg_of_a_long_query_is_kept(situation):
    solutions, goals = SolutionCache(), [(1 + 0.5 * number, 1.0) for number in range(1, 9)]
    fields = [weakref.ref(solutions.solve(situation, goal, (1, 3)).field) for goal in goals]
    gc.collect()
    assert [field() is not None for field in fields] == [False] * 4 + [True] * 4
    for _ in range(2):
        solutions.solve_through(situation, goals, (1.0, 3.0), 0.0, lambda: False)
    assert solutions.solved == 2 * len(goals)


def test_repeated_queries_keep_to_one_of_two_equal_routes(situation):
    def sides(solutions):
        starts = [(1.0, 2 + offset) for offset in (0.11, -0.11) * 3]
        return {
            bool(solutions().solve(situation, (5.0, 2.0), start).path()[:, 1].mean() > 2) for start in starts
        }

    kept = SolutionCache()
    assert sides(SolutionCache) == {True, False}
    assert sides(lambda: kept) == {True}


def test_legs_join_without_a_repeated_point_and_end_at_the_goal_s_heading(situation):
    goals = [(5.0, 1.0, 3.0), (5.0, 3.0, -1.0)]
    path = joined(SolutionCache().solve_through(situation, goals, (1.0, 1.0), 0.0, lambda: False))
    assert path[-1] == pytest.approx(goals[-1])
    assert np.hypot(*np.diff(path[:, :2], axis=0).T).min() > 0
    assert np.hypot(*(path[:, :2] - (5, 1)).T).min() < 1e-9


def test_a_path_is_blocked_where_the_robot_does_not_fit_but_may_begin_by_leaving_a_wall(situation):
    def line(start, end):
        return np.linspace(start, end, 41)

    solutions, clear = SolutionCache(), line((1, 1), (5, 1))
    assert solutions.blocked(situation, clear) == []
    assert solutions.blocked(situation, line((1, 2), (5, 2))) == list(range(14, 27))
    assert solutions.blocked(dataclasses.replace(situation, obstacles=np.array([[3.0, 1.0]])), clear) == [
        19,
        20,
        21,
    ]
    assert solutions.blocked(situation, line((1, 0.12), (1, 1))) == []
    assert solutions.blocked(situation, line((1, 0.12), (2, 0.12))) == list(range(41))
    assert solutions.blocked(situation, line((2.4, 2), (5, 2)))


def test_a_costmap_is_told_from_a_map_of_probabilities():
    costmap = np.array([[100, 99, 99, 70, 20, 0, -1]] * 3)
    probabilities = np.array([[100, 80, 99, 30, 0, 0, -1], [100, 99, 60, 10, 0, 0, -1]])
    assert least_wall(Grid(costmap, 0.05)) == 100
    assert least_wall(Grid(probabilities, 0.05)) == 50
    assert least_wall(Grid(np.array([[100, 0]]), 0.05)) == 50
