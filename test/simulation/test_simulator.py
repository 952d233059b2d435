import dataclasses
import math

import numpy as np
import pytest

from nustar_ros.maps.grid import Grid
from nustar_ros.simulation.simulator import Simulator
from support.driving import IDEAL, SEGWAY, behaving, room

FLOOR = Grid(np.zeros((400, 400), dtype=np.int8), 1.0, (-200, -200, 0))
LONG = IDEAL.overridden(footprint=[[0.6, 0.25], [-0.6, 0.25], [-0.6, -0.25], [0.6, -0.25]])


def drive(simulator, speed, turn_rate, seconds):
    """Returns the true pose at each step's time, and the fixes with the time at which each arrived."""
    poses, fixes = {}, []
    for _ in range(round(seconds / 0.05)):
        simulator.command(speed, turn_rate)
        fixes += [(simulator.time + 0.05, *fix) for fix in simulator.step(0.05).fixes]
        poses[simulator.time] = simulator.pose
    return poses, fixes


def creep_until_touch(simulator, speed=0.05, turn_rate=0.0):
    while not simulator.collided and simulator.time < 100:
        drive(simulator, speed, turn_rate, 0.05)
    return simulator.pose


def test_the_segway_overshoots_a_stop_and_rolls_back_as_the_balancing_robot_does():
    simulator = Simulator(FLOOR, behaving(SEGWAY, slip=0, side_slip=0, turn_slip=0), (0, 0, 0))
    drive(simulator, 0.5, 0, 30)
    stop = simulator.pose[0]
    after = np.array([pose[0] for pose in drive(simulator, 0, 0, 10)[0].values()]) - stop
    assert after.max() == pytest.approx(0.54, abs=0.02)
    assert after.max() - after[after.argmax() :].min() == pytest.approx(0.28, abs=0.02)


def test_a_flawless_robot_drives_a_circle():
    simulator = Simulator(FLOOR, behaving(IDEAL, acceleration=100, turn_acceleration=100), (0, 0, 0))
    drive(simulator, 1.0, math.pi / 4, 4)
    assert simulator.pose[:2] == pytest.approx((0, 8 / math.pi), abs=1e-3)


def test_acceleration_is_limited_and_a_command_lapses():
    simulator = Simulator(FLOOR, IDEAL, (0, 0, 0))
    simulator.command(5, 0)
    simulator.step(0.4)
    assert simulator.speed == pytest.approx(0.8)
    simulator.step(1.0)
    assert simulator.speed == pytest.approx(0)


def test_a_nan_command_moves_nothing():
    simulator = Simulator(FLOOR, IDEAL, (0, 0, 0))
    drive(simulator, math.nan, 1, 1)
    assert simulator.pose == (0, 0, 0)


def test_a_seed_fixes_everything_and_the_laser_changes_nothing():
    runs = [
        drive(Simulator(FLOOR, SEGWAY, (0, 0, 0), seed, laser=laser), 0.5, 0.1, 3)
        for seed, laser in ((1, False), (1, True), (2, False))
    ]
    assert runs[0] == runs[1] != runs[2]


def test_the_segways_fixes_are_as_good_as_the_papers_late_and_sometimes_lost():
    errors, delays, gaps = [], [], []
    for seed in range(40):
        _, fixes = drive(Simulator(FLOOR, SEGWAY, (0, 0, 0), seed), 0, 0, 10)
        errors += [pose for _, _, pose in fixes]
        delays += [arrival - stamp for arrival, stamp, _ in fixes]
        gaps += np.diff([stamp for _, stamp, _ in fixes]).tolist()
    x, y, yaw = np.percentile(np.abs(errors), 95, axis=0)
    assert 0.055 < min(x, y) <= max(x, y) < 0.075
    assert yaw == pytest.approx(0.1, abs=0.01)
    assert min(delays) > 0.1
    assert max(gaps) > 1.0


def test_slip_grows_with_speed_and_on_a_slippery_floor_and_odometry_misses_it():
    def spread(speed, regions=None):
        ends = []
        for seed in range(30):
            simulator = Simulator(FLOOR, behaving(IDEAL, side_slip=0.05), (0, 0, 0), seed, regions=regions)
            drive(simulator, speed, 0, 3)
            assert simulator.step(0).odometry[1] == 0
            ends.append(simulator.pose[1])
        return np.std(ends)

    wet = Grid(np.full((4, 4), 9), 5.0, (-10, -10, 0))
    assert spread(0.8) / spread(0.2) == pytest.approx(4, rel=0.1)
    assert spread(0.2, wet) / spread(0.2) == pytest.approx(5)
    assert spread(0.2, dataclasses.replace(wet, origin=(50, 0, 0))) == spread(0.2)


@pytest.mark.parametrize("yaw", [0, 0.7])
@pytest.mark.parametrize(("robot", "reach"), [(IDEAL, 0.3), (LONG, 0.6), (IDEAL.overridden(radius=0), 0)])
def test_the_body_touches_at_the_face_of_a_pixel_on_a_turned_map_too(robot, reach, yaw):
    grid = room(4, 4, [(3, 0, 3.05, 4)], origin=(-1, 2, yaw))
    simulator = Simulator(grid, robot, (*grid.to_world((40, 40)), yaw))
    column, _ = grid.to_pixels(creep_until_touch(simulator)[:2])
    assert column * 0.05 == pytest.approx(3 - reach, abs=0.006)


def test_a_disc_touches_a_pixels_corner():
    simulator = Simulator(room(6, 6, [(3, 3, 3.5, 3.5)], resolution=0.5), IDEAL, (2, 2, math.pi / 4))
    assert math.dist(creep_until_touch(simulator)[:2], (3, 3)) == pytest.approx(0.3, abs=0.006)


def test_a_turning_rectangle_touches_with_its_corner():
    simulator = Simulator(room(4, 4, [(0, 2.5, 4, 4)]), LONG, (2, 2, 0))
    assert creep_until_touch(simulator, 0, 0.05)[2] == pytest.approx(
        math.asin(0.5 / 0.65) - math.atan2(0.25, 0.6), abs=0.01
    )


def test_a_fast_point_does_not_jump_a_thin_wall():
    simulator = Simulator(
        room(8, 1, [(6, 0, 6.01, 1)], resolution=0.01), IDEAL.overridden(radius=0), (1, 0.5, 0)
    )
    drive(simulator, 3, 0, 4)
    assert simulator.collided
    assert simulator.pose[0] < 6


def test_the_maps_edge_unknown_space_and_obstacles_are_solid():
    unknown = Grid(np.tile(np.array([0] * 20 + [-1] * 20), (20, 1)), 0.1)
    assert creep_until_touch(Simulator(unknown, IDEAL, (1, 1, 0)))[0] == pytest.approx(1.7, abs=0.01)
    allowed = Simulator(unknown, IDEAL, (1, 1, 0), allow_unknown=True)
    assert creep_until_touch(allowed)[0] == pytest.approx(3.7, abs=0.01)
    blocked = Simulator(FLOOR, LONG, (0, 0, 0))
    blocked.add_obstacle(2, 0, 0.25)
    assert creep_until_touch(blocked)[0] == pytest.approx(1.15, abs=0.01)


@pytest.mark.parametrize(("yaw", "collides"), [(0, False), (math.pi, True)])
def test_a_robot_that_starts_overlapping_a_wall_may_leave_but_not_go_deeper(yaw, collides):
    simulator = Simulator(room(4, 4), IDEAL, (0.3, 2, yaw))
    drive(simulator, 0.2, 0, 3)
    assert simulator.collided == collides


def test_the_laser_measures_walls_and_obstacles():
    grid = room(20, 4, origin=(5, 5, 1.0))
    simulator = Simulator(grid, IDEAL, (*grid.to_world((40.3, 30.6)), 1.2), laser=True)
    scan = simulator.step(0.05).scan
    angles = scan.angle_min + scan.angle_increment * np.arange(360) + 0.2
    sideways = np.where(np.sin(angles) > 0, 3.95 - 1.53, 0.05 - 1.53) / np.sin(angles)
    lengthways = np.where(np.cos(angles) > 0, 19.95 - 2.015, 0.05 - 2.015) / np.cos(angles)
    expected = np.minimum(sideways, lengthways)
    assert scan.ranges == pytest.approx(np.where(expected < 8, expected, np.inf))
    simulator.add_obstacle(simulator.pose[0] + math.cos(1.2), simulator.pose[1] + math.sin(1.2), 0.2)
    assert simulator.step(0.1).scan.ranges[180] == pytest.approx(0.8)
