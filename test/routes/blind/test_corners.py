"""Where the planner expects someone to step out, and what that does to speeds and routes."""

import dataclasses
import math

import numpy as np
import pytest

from nustar_ros import Planner
from nustar_ros.maps.grid import Grid
from nustar_ros.robot.profile import Dynamics, Response
from nustar_ros.routes.blind.corners import blind_corners, shadows_from
from nustar_ros.routes.blind.stopping import stopping_of
from support.driving import SEGWAY, SMALL, room

PROMPT = SMALL.overridden(radius=0.22, speed=0.6)
SLUGGISH = SEGWAY.overridden(speed=0.8)
START, GOAL = (1, 1), (11, 1)


def corridor(opening, depth=3.0, width=2.0):
    """It runs along x, and has an `opening` [m] in its left wall from x = 6."""
    return room(12, 6, [(0, width, 6, 6), (6 + opening, width, 12, 6), (0, width + depth, 12, 6)])


def planned(grid, robot, start=START, goal=GOAL, **options):
    return Planner(grid, robot=robot, **{"laser": True, **options}).plan(goal, start).candidate(start)


def slowest(found):
    return found.pace.ceiling.min()


@pytest.mark.parametrize(
    "grid",
    [
        room(12, 6),
        corridor(0),
        corridor(1.5, depth=0.2),
        room(12, 6, [(0, 2, 6, 2.1), (6.3, 2, 12, 2.1)]),
        room(12, 6, [(6, 2, 6.2, 2.2)]),
    ],
    ids=["open floor", "corridor", "shallow niche", "slit into a room", "post"],
)
def test_where_nobody_can_step_out_nothing_changes(grid):
    heeding, heedless = (planned(grid, SLUGGISH, hidden_people=each) for each in (True, False))
    assert heeding.pace.time == pytest.approx(heedless.pace.time)
    assert heeding.route.points == pytest.approx(heedless.route.points)


def test_a_sluggish_robot_slows_before_a_side_aisle_and_only_there():
    found = planned(corridor(1.2), SLUGGISH)
    x, ceiling = found.route.points[:, 0], found.pace.ceiling
    assert ceiling.min() < 0.3
    assert 4 < x[ceiling.argmin()] < 6
    assert ceiling[x > 8].min() > 0.6
    (corner,) = blind_corners(found.field.room, found.route.points, found.field.stopping)
    assert math.dist(corner[:2], (6, 2)) < 0.15


@pytest.mark.parametrize("thickness", [0.1, 0.3])
@pytest.mark.parametrize("before", [1.5, 0.8, 0.5, 0.3, 0.15])
def test_someone_may_stand_beside_a_door_however_near_the_robot_has_come(thickness, before):
    grid = room(9, 7, [(5, 0, 5 + thickness, 2.9), (5, 4.1, 5 + thickness, 7)])
    walls = planned(grid, SLUGGISH, (1, 3.5), (8, 3.5)).field.room
    places = shadows_from(walls, np.array([[5 - before, 3.5]]), 4.0).places
    assert sorted(np.sign(places[:, 1] - 3.5)) == [-1, 1]
    assert places[:, 0] == pytest.approx(5 + thickness + 0.22, abs=0.05)


@pytest.mark.parametrize("width", [0.7, 0.8, 0.9, 1.0])
def test_a_robot_that_need_not_slow_for_a_door_does_not_go_round_to_a_wider_one(width):
    walls = [(4.4, 0, 4.6, 1.5 - width / 2), (4.4, 1.5 + width / 2, 4.6, 3.7), (4.4, 5.3, 4.6, 6)]
    found = planned(room(9, 6, walls), SMALL.overridden(radius=0.22), (1.5, 1.5), (7.5, 1.5))
    assert found.route.points[:, 1].max() < 2


def test_a_prompt_robot_hardly_slows():
    times = [planned(corridor(1.2), PROMPT, hidden_people=each).pace.time for each in (True, False)]
    assert times[0] < 1.02 * times[1]


@pytest.mark.parametrize("options", [{"hidden_people": False}, {"laser": False}])
def test_it_does_not_slow_if_it_is_told_not_to_or_has_no_sensor_to_stop_by(options):
    assert slowest(planned(corridor(1.2), SLUGGISH, **options)) > 0.6


def test_the_route_passes_a_corner_wide_where_there_is_room():
    def berth(**options):
        found = planned(corridor(1.2, 1.5, width=4), SLUGGISH, (1, 3), (11, 3), **options)
        return np.hypot(*(found.route.points - (6, 4)).T).min()

    assert berth() > berth(hidden_people=False) + 0.7


def test_it_takes_a_longer_corridor_to_avoid_one_that_is_lined_with_doors():
    rooms = [(x, 0, x + 1, 2) for x in range(4, 20, 2)]
    grid = room(24, 9, [(0, 0, 4, 2), (19, 0, 24, 2), *rooms, (2.5, 4, 21.5, 7)], resolution=0.1)

    def furthest(robot, **options):
        return planned(grid, robot, (1.2, 4), (22.8, 4), **options).route.points[:, 1].max()

    assert furthest(SLUGGISH) > 7
    assert max(furthest(SLUGGISH, hidden_people=False), furthest(PROMPT)) < 4.5


def test_what_the_sensors_have_seen_hides_people_and_a_keep_out_zone_does_not():
    grid, stack = room(12, 3.5), room(12, 3.5, [(4, 1.8, 6, 3.5)])
    points = stack.to_world(np.argwhere(stack.data != grid.data)[:, ::-1] + 0.5)
    planner = Planner(grid, robot=SLUGGISH, laser=True).changed(obstacles=points)
    assert slowest(planner.plan(GOAL, START).candidate(START)) < 0.3
    assert slowest(planned(grid, SLUGGISH, keepout=stack)) > 0.6


def test_it_is_the_same_on_a_map_that_is_turned_and_coarser():
    plain = corridor(1.2, width=2.6)
    turned = Grid(plain.data[::2, ::2], 0.1, (3.0, -2.0, 2.0))
    ends = turned.to_world(np.multiply([(1, 1.6), (11, 1.6)], 10))
    expected = planned(plain, SLUGGISH, (1, 1.6), (11, 1.6))
    assert slowest(planned(turned, SLUGGISH, *ends)) == pytest.approx(slowest(expected), rel=0.2)


def test_a_stop_takes_as_long_as_the_measured_response_says():
    response = Response(delay_s=0.3, lag_s=0.5)
    stopping = stopping_of(dataclasses.replace(PROMPT, dynamics=Dynamics(response, response)))
    time, distance, _ = stopping.stops[-1, -1]
    assert time == pytest.approx(0.2 + 0.3 + 0.5 * math.log(0.6 / 0.13), abs=0.02)
    assert distance == pytest.approx(0.6 * 0.5 + 0.5 * (0.6 - 0.13), abs=0.02)


def test_a_robot_that_is_harmless_at_its_top_speed_allows_for_nobody():
    assert planned(corridor(1.2), SMALL.overridden(speed=0.1)).field.stopping is None
