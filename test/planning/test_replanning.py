"""A changed planner starts from what it had, and must end where a new one does."""

import numpy as np
import pytest

from nustar_ros import Grid, InputError, Planner
from nustar_ros.measure import marching
from support.worlds import LONG_BODY, drawn, two_rooms

GOAL = (1.5, 1.5)


def boxes(seed):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(3, 11, (12, 2))
    return drawn(12, 12, *np.hstack([corners, corners + rng.uniform(0.1, 1.5, (12, 2))]))


def fence(start, end):
    return np.linspace(start, end, 400)


def with_walls(grid, points):
    data = grid.data.copy()
    columns, rows = np.floor(grid.to_pixels(points)).astype(int).T
    data[rows, columns] = 100
    return Grid(data, grid.resolution)


def assert_same(warm, cold):
    assert np.array_equal(warm.open_moves, cold.open_moves)
    assert np.array_equal(warm.anchor_pixels, cold.anchor_pixels)
    assert np.array_equal(warm.clearance, cold.clearance)
    assert np.array_equal(warm.layer, cold.layer)
    assert np.abs(warm.value - cold.value).max() < 2 * marching.TOLERANCE


@pytest.mark.parametrize(
    "options",
    [
        {"radius": 0.25},
        {"radius": 0.25, "gamma": 0.93},
        {"radius": 0.25, "gamma": 1, "cell": 0.15},
        {"radius": 0.25, "model": "history"},
        {"footprint": LONG_BODY, "model": "rectangular", "cell": 0.3},
    ],
)
def test_obstacles_that_come_move_and_go_leave_the_field_of_a_new_planner(options):
    grid, rng = boxes(0), np.random.default_rng(1)
    planner = Planner(grid, **options)
    first = planner.plan(GOAL).field
    for corner in [(0.01, 11), (11, 11), *rng.uniform(3, 10, (1, 2))]:
        points = fence(corner, corner + rng.uniform(0, 0.98, 2))
        planner = planner.changed(obstacles=points)
        assert_same(planner.plan(GOAL).field, Planner(with_walls(grid, points), **options).plan(GOAL).field)
    assert_same(planner.changed(obstacles=[]).plan(GOAL).field, first)


@pytest.mark.parametrize("gamma", [None, 0.99])
def test_a_door_that_shuts_cuts_a_room_off_and_one_that_opens_brings_it_back(gamma):
    planner = Planner(two_rooms(door=2), radius=0.3, gamma=gamma)
    first, door = planner.plan(GOAL).field, fence((5, 1.9), (5, 4.1))
    shut = planner.changed(obstacles=door)
    field = shut.plan(GOAL).field
    assert first.layer[:, 26:].any() and not field.layer[:, 26:].any()
    assert_same(field, Planner(with_walls(two_rooms(door=2), door), radius=0.3, gamma=gamma).plan(GOAL).field)
    assert_same(shut.changed(obstacles=[]).plan(GOAL).field, first)


def test_only_a_changed_planner_with_the_same_goal_starts_from_the_last_field(monkeypatch):
    resumed, resume = [], marching._kernel.resume
    monkeypatch.setattr(marching._kernel, "resume", lambda *given: resumed.append(resume(*given)))
    planner = Planner(boxes(0), radius=0.25, gamma=0.93)
    planner.plan(GOAL)
    planner.plan(GOAL)
    planner.changed(gamma=0.925).plan((2.5, 1))
    assert not resumed
    planner.changed(gamma=0.925).changed(obstacles=[(6, 6)]).plan(GOAL)
    assert len(resumed) == 1


def test_a_mending_that_stalls_begins_again(monkeypatch):
    planner = Planner(boxes(0), radius=0.25, gamma=0.93)
    planner.plan(GOAL)
    iterate = marching.Solver._iterate
    monkeypatch.setattr(
        marching.Solver, "_iterate", lambda self, ordered: not ordered and iterate(self, ordered)
    )
    cold = Planner(boxes(0), radius=0.25, gamma=0.9).plan(GOAL).field
    assert np.array_equal(planner.changed(gamma=0.9).plan(GOAL).field.value, cold.value)


@pytest.mark.parametrize(
    "obstacles", [[(1, 2, 0), (3, 4, 0)], [1, 2], [(1, np.nan)], [("a", 1)], [(1, 2), (3,)]]
)
def test_obstacles_that_are_not_pairs_of_numbers_are_refused(obstacles):
    with pytest.raises(InputError, match="obstacles must be pairs"):
        Planner(two_rooms()).changed(obstacles=obstacles)
