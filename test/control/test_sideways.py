"""The controller of a robot that moves sideways: slides, the rule on them, and stepping out of someone's way."""

import math
import random

import numpy as np
import pytest

from nustar_ros.control.local_route import LocalRoute
from nustar_ros.maps.terrain import Terrain
from nustar_ros.simulation.rangers import Laser
from support.driving import Bench, behaving, course_of, limited, room
from support.robots import random_robot
from support.sideways import CART, CORNER_LASERS, FRONT_LASER
from support.traffic import Scene, walker
from support.worlds import drawn


def slide_of(start, direction, length, turn=0.0, speed=2.0):
    along = np.linspace(0, length, round(length / 0.05) + 1)
    x, y = start[0] + along * math.cos(direction), start[1] + along * math.sin(direction)
    yaw = start[2] + turn * along / length
    return LocalRoute(x.tolist(), y.tolist(), yaw.tolist(), [speed] * (len(x) - 1) + [0.0], slides=True)


def slid_among_unmapped_things(seed):
    """Slide from a sensor's first view along a line that ignores every obstacle. Returns the simulator."""
    source = random.Random(seed)
    robot = limited(random_robot(source), turn_on_spot=True, sideways_speed=source.uniform(0.2, 1.5))
    start, grid = (4, 4, source.uniform(-3, 3)), room(8, 8)
    direction = start[2] + source.choice([-1, 1]) * source.uniform(0.5, 2.6)
    bench = Bench(robot, slide_of(start, direction, 3, source.choice([0, 1])), grid, seed=seed)
    bench.perception.surroundings.set_terrain(Terrain(grid, None, None, False, 50))
    view = source.choice([1, math.pi, 4.7, math.tau, math.tau])
    bench.simulator.add_sensor(Laser(field_of_view=view, beams=round(view * 115), noise=0.003))
    for away in (source.uniform(1, 1.5), 2.5):
        bearing = direction + source.uniform(-0.4, 0.4) / away
        place = 4 + away * math.cos(bearing), 4 + away * math.sin(bearing)
        bench.simulator.add_obstacle(*place, source.uniform(0.03, 0.2))
    bench.run(0.5, courses=False)
    bench.run(6)
    return bench.simulator


def test_a_slide_touches_nothing_whatever_the_sensors_cover_and_the_map_says():
    runs = [slid_among_unmapped_things(seed) for seed in range(20)]
    assert [seed for seed, run in enumerate(runs) if run.collided] == []
    assert np.mean([run.distance > 0.3 for run in runs]) > 0.3


@pytest.mark.parametrize(("lasers", "slid"), [([FRONT_LASER], 0), (CORNER_LASERS, 1), ([], 1)])
def test_it_slides_only_where_its_sensors_have_seen_or_if_it_has_none(lasers, slid):
    bench = Bench(CART, slide_of((4, 2, 0), math.pi / 2, 1), room(8, 6))
    bench.perception.surroundings.set_terrain(Terrain(room(8, 6), None, None, False, 50))
    for laser in lasers:
        bench.simulator.add_sensor(laser)
    bench.run(0.3, courses=False)
    commands = np.array(bench.run(6))
    assert 0.05 * commands[:, 2].sum() == pytest.approx(slid, abs=0.06)


@pytest.mark.parametrize("reverse", [True, False])
def test_a_slide_keeps_the_limits_of_each_axis_and_ends_on_its_line(reverse):
    robot = limited(CART, sideways_speed=0.3, sideways_acceleration=0.4, reverse=reverse)
    bench = Bench(robot, slide_of((4, 2, 0), -1.2, 1.5), room(8, 6), start=(3.9, 2, 0.2), laser=True)
    speed, _, sideways = np.array([command for command in bench.run(10) if command]).T
    assert sideways.min() == pytest.approx(-0.28, abs=0.02)
    assert np.abs(np.diff(sideways)).max() <= 0.4 * 0.05 + 1e-9
    assert reverse or speed.min() >= 0
    assert bench.simulator.pose == pytest.approx((bench.course.x[-1], bench.course.y[-1], 0), abs=0.04)


def test_a_dead_band_sideways_is_overcome():
    bench = Bench(
        behaving(CART, sideways_dead_band=0.12), slide_of((4, 2, 0), math.pi / 2, 1, speed=0.08), laser=True
    )
    bench.run(18)
    assert bench.simulator.pose[1] > 2.9


def test_a_robot_that_no_longer_moves_sideways_stops_on_a_slide():
    bench = Bench(CART, slide_of((4, 2, 0), math.pi / 2, 3), laser=True)
    assert bench.run(2)[-1].sideways > 0.4
    bench.controller.robot = limited(CART, sideways_speed=0)
    assert not np.any(bench.run(1)[5:])


@pytest.mark.parametrize("sideways_speed", [0, 0.5])
def test_it_makes_way_for_someone_who_walks_at_it_without_turning_away(sideways_speed):
    scene = Scene(drawn(10, 5), walker((0, 7.5, 2.5), (7, 0.5, 2.5)))
    cart = scene.add(limited(CART, sideways_speed=sideways_speed), (1, 2.5, 0), (8, 2.5))
    headings = []
    scene.run(6, until=lambda: headings.append(abs(cart.world.pose[2])))
    assert scene.run(25) == ["succeeded"]
    assert cart.log[2].min() < 1.9
    assert (max(headings) < 0.2) == bool(sideways_speed)


def test_a_cart_that_has_no_room_to_pivot_or_to_drive_works_free_sideways():
    grid = room(8, 6, [(3, 0, 3.5, 0.6), (4.5, 0, 5, 0.6)])
    bench = Bench(CART, course_of((4, 0.35, math.pi / 2), (3, 0)), grid, start=(4, 0.35, 0), laser=True)
    bench.run(20)
    assert not bench.simulator.collided
    assert bench.simulator.pose[1] > 3
