"""The planner on maps, with the kinds of fault that people report against other planners."""

import math

import numpy as np
import pytest
from scipy import ndimage

from nustar_ros import Canceled, Grid, InputError, Planner, RouteError
from nustar_ros.routes.tracing import trace_route
from support.worlds import (
    LONG_BODY,
    densely,
    drawn,
    least_clearance,
    length,
    robot_with,
    two_rooms,
    wall_distances,
)


def status_of(planner, goal, start):
    with pytest.raises(RouteError) as raised:
        planner.plan(goal, start)
    return raised.value.status


@pytest.mark.parametrize("cell", [None, 0.1, 0.15, 0.4, 1.0])
@pytest.mark.parametrize("flip", [False, True])
def test_a_diagonal_wall_one_pixel_thick_stops_a_robot_of_no_size(cell, flip):
    wall = np.eye(40, dtype=np.int8) * 100
    start, goal = ((0.3, 0.3), (1.7, 1.7)) if flip else ((0.3, 1.7), (1.7, 0.3))
    assert (
        status_of(Planner(Grid(wall[::-1] if flip else wall, 0.05), radius=0, cell=cell), goal, start)
        == "no_path"
    )


@pytest.mark.parametrize("gamma", [None, 0.93])
@pytest.mark.parametrize("width", [1.1, 0.8])
@pytest.mark.parametrize(
    ("degrees", "offset"),
    [(0, 0), (0, 0.05), (0, 0.11), (7, 0.03), (22, 0.15), (45, 0), (45, 0.08), (80, 0.02)],
)
def test_an_aisle_at_any_offset_and_angle_is_driven_down_the_middle(gamma, width, degrees, offset):
    along, middle = np.exp(1j * math.radians(degrees)), 4 + (4 + offset) * 1j
    rows, columns = np.indices((160, 160)) + 0.5
    local = ((columns + 1j * rows) * 0.05 - middle) / along
    grid = Grid(100 * ((np.abs(local.real) < 2) & (np.abs(local.imag) > width / 2)), 0.05)
    start, goal = (middle + place * along for place in (-3 + 0.5j, 3 - 0.4j))
    path = Planner(grid, radius=0.31, gamma=gamma).plan((goal.real, goal.imag)).path((start.real, start.imag))
    inside = (densely(path) @ (1, 1j) - middle) / along
    assert np.abs(inside.imag[np.abs(inside.real) < 1.6]).max() < (0.06 if width < 1 else 0.1)
    assert least_clearance(grid, path, 0.31) > 0


@pytest.mark.parametrize("gamma", [None, 0.93])
def test_the_route_keeps_off_the_inner_corner_of_a_corridor(gamma):
    grid = drawn(10, 10, (0, 0, 10, 2), (8, 0, 10, 10), solid=True)
    path = Planner(grid, radius=0.3, gamma=gamma).plan((9, 9)).path((1, 1))
    assert np.hypot(*(path[:, :2] - (8, 2)).T).min() > 0.6


def test_the_same_settings_keep_off_the_walls_and_pass_a_narrow_door():
    grid = drawn(16, 8, (7.9, 0, 8.1, 1), (7.9, 1.8, 8.1, 8), (3, 0, 4, 4))
    path = Planner(grid, radius=0.3).plan((14, 6)).path((1.5, 1.5))
    assert least_clearance(grid, path, 0.3) > 0.05
    assert wall_distances(grid, path[np.abs(path[:, 0] - 8) > 1.2, :2]).min() > 0.55


def test_a_door_that_only_just_fits_is_taken_exactly_in_the_middle():
    path = Planner(two_rooms(0.9), radius=0.44, gamma=1).plan((8, 4)).path((2, 1.5))
    assert np.abs(path[np.abs(path[:, 0] - 5) < 0.07, 1] - 3).max() < 0.01


def test_a_perfect_robot_takes_the_narrow_way_and_a_sloppy_one_the_wide_way_that_is_four_times_as_long():
    grid = drawn(12, 17, (4, 0, 8, 1.6), (4, 2.4, 8, 14))
    perfect, sloppy = (
        Planner(grid, radius=0.3, **belief).plan((9, 2)).path((3, 2))
        for belief in ({"gamma": 1}, {"robot": robot_with(0.14)})
    )
    assert length(perfect) < 6.1 and length(sloppy) > 24
    assert length(Planner(grid, radius=0.3, gamma=0.8).plan((9, 2)).path((3, 2))) > 24


@pytest.mark.parametrize("gap", [0.26, 0.12, 0.03])
def test_a_robot_too_near_a_wall_drives_clear_and_never_through_it(gap):
    grid = drawn(8, 6, (4, 0, 4.05, 4.5))
    path = Planner(grid, radius=0.3).plan((5, 1)).path((4 - gap, 1))
    distances = wall_distances(grid, densely(path))
    clear = np.argmax(distances > 0.301)
    assert distances[:clear].min() >= distances[0] and distances[clear:].min() > 0.301
    assert path[:, 1].max() > 4.8


def test_a_robot_beside_a_gap_too_narrow_for_it_does_not_squeeze_through():
    assert status_of(Planner(two_rooms(0.5), radius=0.3), (8, 3), (4.8, 3)) == "no_path"


def test_routes_go_round_a_keep_out_zone_and_a_goal_in_one_is_refused():
    zone = drawn(10, 6, (4, 0, 6, 4), resolution=0.1)
    planner = Planner(drawn(10, 6), radius=0.3, keepout=zone)
    assert least_clearance(drawn(10, 6, (4, 0, 6, 4)), planner.plan((9, 1)).path((1, 1)), 0.3) > 0
    assert status_of(planner, (5, 1), (1, 1)) == "goal_blocked"


def test_a_robot_inside_a_keep_out_zone_leaves_by_the_shortest_way_that_no_wall_bars():
    grid, zone = drawn(16, 12, (4.5, 4, 7.5, 4.05)), drawn(16, 12, (4, 3.8, 12, 10))
    path = Planner(grid, radius=0.3, keepout=zone).plan((14, 6)).path((5.5, 5))
    inside = path[wall_distances(zone, path[:, :2]) == 0]
    assert length(inside) < 1.6 and inside[-1, 0] < 4.1
    assert least_clearance(grid, path, 0.3) > 0


def test_a_robot_at_the_edge_of_a_keep_out_zone_does_not_cross_it():
    assert (
        status_of(Planner(drawn(10, 6), radius=0.3, keepout=drawn(10, 6, (5, 0, 5.1, 6))), (9, 3), (4.9, 3))
        == "no_path"
    )


def test_a_goal_that_is_walled_in_has_no_path_and_no_chance():
    planner = Planner(two_rooms(0), radius=0.3)
    assert status_of(planner, (8, 3), (2, 3)) == "no_path"
    assert planner.plan((8, 3)).success_probability((2, 3)) == 0


def test_cells_are_halved_until_they_connect_what_the_pixels_do():
    maze = drawn(
        4,
        4,
        *[(x, 0.2 * (n % 2), x + 0.05, 3.8 + 0.2 * (n % 2)) for n, x in enumerate(np.arange(1.5, 2.5, 0.2))],
    )
    plan = Planner(maze, radius=0.04, cell=0.8).plan((3.5, 2))
    assert least_clearance(maze, plan.path((0.5, 2)), 0.04) > 0
    assert plan.field.lattice.cell < 0.8


@pytest.fixture(scope="module")
def huge():
    return Planner(drawn(200, 150, (22, 10, 22.2, 21), (100, 0, 101, 140), resolution=0.1), radius=0.3)


def test_a_near_goal_on_a_huge_map_is_answered_without_its_far_side(huge):
    plan = huge.plan((24, 20), start=(20, 20))
    assert plan.field.layer.size < 0.05 * 1000 * 750
    with pytest.raises(RouteError) as raised:
        trace_route(plan.field, (150, 20))
    assert raised.value.status == "unsolved"
    assert length(plan.path((20, 20))) < 6


def test_a_partial_field_grows_where_the_way_round_is_long(huge):
    assert length(huge.plan((103, 20), start=(98, 20)).path((98, 20))) > 240


def test_the_robot_keeps_to_one_of_two_nearly_equal_routes_until_it_is_blocked():
    planner = Planner(drawn(12, 8, (5, 3, 7, 5)), radius=0.3)
    field = planner.plan((11, 4)).field
    north = trace_route(field, (1, 4.2))
    assert north.points[:, 1].max() > 5.3 and trace_route(field, (1, 3.9)).points[:, 1].min() < 2.7
    assert trace_route(field, (1, 3.9), keep_to=north).points[:, 1].max() > 5.3
    barrier = np.column_stack([np.full(60, 6), np.linspace(5, 8, 60)])
    blocked = planner.changed(obstacles=barrier).plan((11, 4)).field
    assert trace_route(blocked, (1, 3.9), keep_to=north).points[:, 1].min() < 2.7


def test_the_yaw_of_the_origin_turns_the_whole_route():
    flat = two_rooms()
    turned = Grid(flat.data, 0.05, (-3, 7, 2.0))
    start, goal = (turned.to_world(flat.to_pixels(point)) for point in ((1.01, 1.01), (8.01, 5.01)))
    expected = turned.to_world(
        flat.to_pixels(Planner(flat, radius=0.3).plan((8.01, 5.01)).path((1.01, 1.01))[:, :2])
    )
    assert Planner(turned, radius=0.3).plan(goal).path(start)[:, :2] == pytest.approx(expected, abs=1e-3)


def half_explored():
    """8 by 4 m. All beyond x = 5 is unknown, and there is a wall along y = 3."""
    data = np.zeros((80, 160), dtype=np.int8)
    data[:, 100:] = -1
    data[60] = 100
    return Grid(data, 0.05)


@pytest.mark.parametrize("body", [{"radius": 0.3}, {"footprint": LONG_BODY, "model": "rectangular"}])
@pytest.mark.parametrize(("x", "tolerance"), [(6.5, 0), (6.5, 0.5), (4.9, 0), (4.95, 0.1)])
def test_a_goal_in_or_near_unknown_space_is_refused_with_the_option_that_allows_it(body, x, tolerance):
    with pytest.raises(RouteError, match=r"unknown space.*allow_unknown.*--allow-unknown") as raised:
        Planner(half_explored(), **body).plan((x, 1.5), (1, 1.5), tolerance=tolerance)
    assert raised.value.status == "goal_blocked" and "obstacle" not in str(raised.value)
    Planner(half_explored(), allow_unknown=True, **body).plan((x, 1.5), (1, 1.5), tolerance=tolerance)


def test_unknown_space_is_not_blamed_for_a_goal_that_a_wall_blocks_anyway():
    with pytest.raises(RouteError, match=r"0\.20 m from an obstacle"):
        Planner(half_explored(), radius=0.3).plan((4.92, 2.82))


def test_unknown_space_is_crossed_only_if_that_is_allowed():
    grid = drawn(10, 6, (4, 0, 6, 6), value=-1)
    assert status_of(Planner(grid), (8, 3), (2, 3)) == "no_path"
    assert length(Planner(grid, allow_unknown=True).plan((8, 3)).path((2, 3))) == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize("model", ["circular", "history"])
def test_a_slippery_region_is_avoided_by_a_modest_detour_and_crossed_where_there_is_none(model):
    robot, wet = robot_with(0.03, regions={9: 0.2}), drawn(12, 8, (4, 0, 8, 3), value=9)
    with_detour, without = (
        drawn(12, 8, (4, 0, 8, 1), (4, 2.4, 8, 5.2)),
        drawn(12, 8, (4, 0, 8, 1), (4, 2.4, 8, 8)),
    )

    def highest(grid, regions):
        return (
            Planner(grid, robot=robot, regions=regions, model=model)
            .plan((10, 1.7))
            .path((2, 1.7))[:, 1]
            .max()
        )

    assert highest(with_detour, None) < 2 and highest(with_detour, wet) > 5.5 and highest(without, wet) < 2


def test_the_path_runs_from_the_exact_start_to_the_exact_goal_with_their_headings():
    plan = Planner(two_rooms(), radius=0.3).plan((8.013, 4.987, -1.0))
    path = plan.path((1.234, 1.1, 2.0))
    assert path[0].tolist() == [1.234, 1.1, 2.0] and path[-1].tolist() == [8.013, 4.987, -1.0]
    assert np.hypot(*np.diff(path[:, :2], axis=0).T).max() < 0.07
    assert plan.path((8.013, 4.987))[:, :2].tolist() == [[8.013, 4.987]] * 2


@pytest.mark.parametrize(
    ("start", "goal", "status"),
    [
        ((-1, 1), (8, 3), "start_outside"),
        ((1, 1), (8, 1e9), "goal_outside"),
        ((5, 1), (8, 3), "start_blocked"),
        ((1, 1), (5, 1), "goal_blocked"),
        ((1, 1), (5.2, 1), "goal_blocked"),
    ],
)
def test_each_failure_has_its_status(start, goal, status):
    assert status_of(Planner(two_rooms(), radius=0.3), goal, start) == status


def test_a_tolerance_moves_a_blocked_goal_to_the_nearest_place_with_room():
    goal = Planner(two_rooms(), radius=0.3).plan((5.05, 1), tolerance=0.5).field.goal
    assert goal == pytest.approx((5.5, 1), abs=0.06)


def test_a_changed_planner_gives_the_field_of_a_new_one():
    planner = Planner(two_rooms(), radius=0.3, gamma=0.93)
    planner.plan((8, 5))
    data = two_rooms().data.copy()
    data[50:70, 60] = 100
    points = Grid(data, 0.05).to_world(np.column_stack([np.full(20, 60.5), np.arange(50.5, 70)]))
    for changed, fresh in (
        (planner.changed(obstacles=points), Planner(Grid(data, 0.05), radius=0.3, gamma=0.93)),
        (planner.changed(gamma=0.925), Planner(two_rooms(), radius=0.3, gamma=0.925)),
        (planner.changed(obstacles=points).changed(obstacles=[]), planner),
    ):
        warm, cold = changed.plan((8, 5)).field, fresh.plan((8, 5)).field
        assert np.array_equal(warm.layer, cold.layer) and np.abs(warm.value - cold.value).max() < 2e-6


def test_a_plan_can_be_canceled():
    with pytest.raises(Canceled):
        Planner(two_rooms()).plan((8, 3), cancel=lambda: True)


def test_the_chance_of_success_falls_with_gamma():
    chances = [
        Planner(two_rooms(), radius=0.3, gamma=gamma).plan((8, 5)).success_probability((1, 1))
        for gamma in (1, 0.93, 0.7)
    ]
    assert 1 >= chances[0] > 0.99 > chances[1] > chances[2] > 0


@pytest.mark.parametrize(
    "bad",
    [
        {"gamma": 0},
        {"radius": -1},
        {"cell": 0},
        {"theta": 0},
        {"model": "x"},
        {"turn_penalty": 2},
        {"keepout": "mask.yaml"},
    ],
)
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Planner(two_rooms(), **bad)


@pytest.mark.parametrize("goal", [(1,), (1, 2, 3, 4), (1, math.nan), "12", None])
def test_a_goal_that_is_not_a_pose_is_refused(goal):
    with pytest.raises(InputError, match="goal"):
        Planner(two_rooms()).plan(goal)


@pytest.mark.parametrize("seed", range(25))
def test_on_random_maps_there_is_a_clear_route_exactly_where_the_pixels_connect(seed):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(0, 6, (rng.integers(5, 40), 2))
    flat = drawn(
        6,
        6,
        *np.hstack(
            [corners, corners + rng.uniform(0.05, 1.5, corners.shape) * rng.random(corners.shape) + 0.05]
        ),
    )
    grid, radius = Grid(flat.data, 0.05, tuple(rng.uniform(-3, 3, 3))), rng.choice([0, 0.11, 0.22, 0.33])
    labels = ndimage.label(
        ndimage.distance_transform_edt(np.pad(grid.data == 0, 1))[1:-1, 1:-1] * 0.05 > radius
    )[0]
    goal, *starts = rng.choice(np.argwhere(labels), 6)
    planner = Planner(grid, radius=radius, gamma=[None, 1, 0.8][seed % 3], cell=[None, 0.5][seed % 2])
    plan = planner.plan(grid.to_world(goal[::-1] + rng.random(2)))
    for start in starts:
        point = grid.to_world(start[::-1] + rng.random(2))
        if labels[tuple(start)] == labels[tuple(goal)]:
            assert least_clearance(grid, plan.path(point), radius) > 0
        else:
            with pytest.raises(RouteError):
                plan.path(point)
