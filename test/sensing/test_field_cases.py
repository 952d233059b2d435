"""Sensors as real robots have them, on the whole embedded stack. The simulator judges every touch."""

import dataclasses
import math
import re
from pathlib import Path

import numpy as np
import pytest

from nustar_ros import load_map
from nustar_ros.control.command import PERIOD
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulation.obstacles import Disc
from nustar_ros.simulation.rangers import DepthCamera, Laser, mounted
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack
from support.driving import room
from support.worlds import drawn, two_rooms

ROBOT = load_robot("small_diff").overridden(radius=0.22, speed=0.5)
HALL, CORRIDOR = drawn(7, 5), drawn(6, 1.4)
WILLOW = Path(__file__).parents[3] / "shared" / "maps" / "willow" / "willow-2010-02-18-0.10.yaml"
FRONT = Laser("front", mounted(0.15, z=0.2), math.pi, 181)
REAR = Laser("rear", mounted(-0.15, z=0.2, yaw=math.pi), math.pi, 181)


class Run:
    """A mission in the world `grid`. The stack gets the map `believed`, and poses that are off by `error`."""

    def __init__(
        self, grid, start, goal, *sensors, believed=None, error=(0, 0, 0), robot=ROBOT, seed=0, **options
    ):
        self.world = Simulator(grid, robot, start, seed)
        self.stack = Stack(robot, believed or grid, options=PlannerOptions(**options))
        self.error, self.speeds, self.most_obstacles = error, [], 0
        for sensor in sensors:
            self.world.add_sensor(sensor)
        self.drive(0.5)
        self.stack.executor.start([goal])

    @property
    def status(self):
        return self.stack.executor.status

    def drive(self, seconds=60, until=lambda: False):
        for _ in range(round(seconds / PERIOD)):
            readings = self.world.step(PERIOD)
            fixes = [(stamp, tuple(np.add(pose, self.error).tolist())) for stamp, pose in readings.fixes]
            if command := self.stack.step(readings._replace(fixes=fixes), self.world.time):
                self.world.command(*command)
                self.speeds.append(command[0])
            self.most_obstacles = max(self.most_obstacles, len(self.stack.replanner.situation.obstacles))
            assert not self.world.collided
            if until() or self.status.startswith(("succeeded", "failed")):
                break
        return self.status

    def drive_to(self, x):
        self.drive(until=lambda: self.world.pose[0] > x)


def test_a_rear_laser_does_not_erase_the_box_that_lands_before_the_front_one():
    run = Run(CORRIDOR, (1, 0.7, 0), (5, 0.7), FRONT, REAR)
    run.drive_to(2)
    run.world.add_box(run.world.pose[0] + 0.8, 0.7, 0.4, 1.0)
    assert run.drive(4).startswith("waiting")
    assert abs(run.world.speed) < 0.02


def test_the_robot_waits_and_says_why_when_one_of_two_lasers_dies():
    run = Run(CORRIDOR, (1, 0.7, 0), (5, 0.7), FRONT, REAR)
    run.drive_to(2)
    run.world.remove_sensor("front")
    assert run.drive(2) == "waiting: the laser is silent, late or blind (front)"
    assert run.world.pose[0] < 2.5
    run.world.add_sensor(FRONT)
    assert run.drive() == "succeeded"


@pytest.mark.parametrize("no_echo", [math.inf, 0.0])
def test_a_laser_that_fails_in_a_mapped_room_stops_the_robot_short_of_a_crate(no_echo):
    run = Run(room(7, 5), (1, 2.5, 0), (6, 2.5), Laser())
    run.world.add_box(3.5, 2.5, 0.5, 0.5)
    run.drive_to(1.8)
    run.world.add_sensor(Laser(dropouts=1, no_echo=no_echo))
    assert run.drive(8).startswith("waiting: the laser is blind")
    assert run.world.pose[0] < 2.4
    run.world.add_sensor(Laser())
    assert run.drive() == "succeeded"


@pytest.mark.parametrize("laser", [Laser(), Laser(rate=5, range_max=5, dropouts=0.1, delay=0.15, sweep=-1)])
def test_the_robot_drives_among_the_legs_of_unmapped_chairs(laser):
    run = Run(HALL, (1, 2.5, 0), (6, 2.5), laser)
    for x, y in ((2.4, 2.6), (3.6, 1.8), (3.8, 3.3), (5, 2.4)):
        run.world.add_furniture(x, y, 0.4, 0.4, x)
    assert run.drive() == "succeeded"


def test_a_scan_of_nothing_but_zeros_is_open_space():
    run = Run(drawn(12, 10), (5, 5, 0), (7, 5), Laser(range_min=0.12, range_max=3.5, no_echo=0.0))
    assert run.drive() == "succeeded"


def test_zeros_clear_the_ghost_of_someone_who_stood_in_a_door():
    run = Run(two_rooms(), (3.5, 3, 0), (6, 3), Laser(range_min=0.12, range_max=3.5, no_echo=0.0))
    someone = run.world.add_obstacle(5, 3, 0.25)
    run.drive(1)
    run.drive(3)
    assert run.status.startswith("waiting")
    run.world.remove_obstacle(someone)
    assert run.drive(15) == "succeeded"


def test_the_posts_of_the_robots_own_deck_are_ignored():
    posts = tuple(Disc(x * 0.12, y * 0.12, 0.01) for x in (-1, 1) for y in (-1, 1))
    run = Run(HALL, (2, 2, 1), (4, 3), Laser(posts=posts))
    assert run.drive() == "succeeded"
    assert not run.most_obstacles


def test_lone_false_echoes_never_slow_the_robot():
    clean, noisy = (Run(HALL, (1, 2, 0), (6, 2), Laser(false_echoes=share)) for share in (0, 1 / 500))
    assert clean.drive() == noisy.drive() == "succeeded"
    assert noisy.world.time < clean.world.time + 0.3
    assert min(noisy.speeds[40:-60]) > 0.45


def test_a_post_2_cm_thick_counts_among_false_echoes():
    run = Run(HALL, (1, 2, 0), (5, 2), Laser(false_echoes=1 / 500))
    run.world.add_obstacle(3, 2, 0.01)
    assert run.drive() == "succeeded"


@pytest.mark.parametrize("no_echo", [math.inf, 0.0, math.nan])
def test_a_box_that_leaves_a_narrow_view_keeps_its_size(no_echo):
    narrow = Laser(field_of_view=math.radians(60), beams=120, range_min=0.45, no_echo=no_echo)
    run = Run(CORRIDOR, (1, 0.7, 0), (5, 0.7), narrow)
    run.world.add_box(3, 0.7, 0.4, 1.4 - 2 * (0.44 - 0.03))
    assert re.match("failed: .*no route", run.drive(120, until=lambda: run.world.pose[0] >= 2.8))


@pytest.mark.parametrize(("slant", "speed", "length"), [(0.0, 0.5, 2.5), (0.7, 1.2, 4.0)])
def test_glass_that_echoes_only_square_on_is_not_touched(slant, speed, length):
    run = Run(drawn(10, 7), (1, 3.5, 0), (9, 3.5), Laser(), robot=ROBOT.overridden(speed=speed))
    run.world.add_box(5, 3.5, 0.02, length, slant, glass=True)
    assert run.drive(40) == "succeeded"


def test_what_was_taken_for_glass_gives_way_to_a_surface_that_echoes_from_the_side():
    run = Run(drawn(8, 6), (1, 2, 0), (4.5, 2), Laser())
    pane = run.world.add_box(3, 3, 2, 0.01, glass=True)
    assert run.drive() == "succeeded"
    run.world.remove_obstacle(pane)
    run.world.add_box(3, 3.14, 2, 0.2)
    run.stack.executor.start([(4.8, 2)])
    assert run.drive() == "succeeded"
    x, y = run.stack.perception.surroundings.sensed(run.world.pose, 3, run.world.time).T
    assert y[(np.abs(x - 3) < 0.8) & (np.abs(y - 3) < 0.3)].min() > 3.005


@pytest.mark.parametrize("seed", range(3))
def test_a_box_is_not_taken_for_glass_when_the_wheels_slip_in_a_turn_on_the_spot(seed):
    slipping = dataclasses.replace(ROBOT, simulation=dataclasses.replace(ROBOT.simulation, turn_slip=0.15))
    world = drawn(7, 5, (4.3, 2.1, 4.9, 2.9))
    run = Run(world, (2, 2.5, 3), (3.4, 2.5), Laser(beams=720), robot=slipping, seed=seed)
    assert run.drive() == "succeeded"
    x, y = run.stack.perception.surroundings.sensed(run.world.pose, 1.5, run.world.time).T
    assert len(x) > 20
    assert np.abs(y - 2.5).max() < 0.45


def test_a_laser_that_is_tilted_down_sees_a_low_box_and_not_the_floor():
    tilted = Laser(mount=mounted(0.1, z=0.4, pitch=0.25), field_of_view=math.pi)
    run = Run(HALL, (1, 2.5, 0), (6, 2.5), tilted)
    run.drive_to(2)
    assert not run.most_obstacles
    run.world.add_box(4.2, 2.5, 0.3, 0.6, height=0.15)
    assert run.drive() == "succeeded"


def test_a_laser_does_not_erase_a_low_pallet_that_has_left_the_cameras_view():
    run = Run(HALL, (1, 2.5, 0), (6, 2.5), Laser(), DepthCamera(mount=mounted(0.1, z=0.6)))
    run.world.add_box(3.5, 2.5, 0.8, 1.2, height=0.12)
    assert run.drive() == "succeeded"


@pytest.mark.parametrize(("stays", "takes"), [(1, 25), (6, 30)])
def test_a_camera_clears_what_has_gone_though_it_can_t_see_its_top_from_close_by(stays, takes):
    run = Run(two_rooms(), (3, 3, 0), (6, 3), DepthCamera(mount=mounted(0.1, z=0.5, pitch=0.2), range_max=3))
    someone = run.world.add_obstacle(5, 3, 0.25, height=1.7)
    assert "way" in run.drive(stays)
    run.world.remove_obstacle(someone)
    assert run.drive(takes) == "succeeded"


@pytest.mark.parametrize("value", [100, -1])
def test_the_robot_drives_off_a_stale_pallet_and_off_floor_that_slam_has_not_seen(value):
    believed = drawn(7, 5, (1.4, 1.6, 2.6, 2.4), value=value)
    assert Run(HALL, (2, 2, 0), (5, 3), Laser(), believed=believed).drive() == "succeeded"
    assert Run(HALL, (2, 2, 0), (5, 3), believed=believed).drive().startswith("failed")


def test_a_mapped_wall_that_the_beams_pass_stays():
    run = Run(HALL, (2, 1, 0), (4, 1), Laser(), believed=drawn(7, 5, (3, 0, 3.05, 2)))
    run.world.add_box(3.025, 1, 0.05, 2, height=0.1)
    assert run.drive() == "succeeded"


@pytest.mark.parametrize("error", [(0.1, 0.1, 0.03), (0, -0.25, -0.06), (-0.2, 0.15, 0.08)])
def test_an_error_of_the_localiser_is_no_obstacle(error):
    rooms = drawn(8, 5, (3.9, 0, 4, 2.1), (3.9, 2.9, 4, 5), (4, 3.3, 6.5, 3.4))
    run = Run(rooms, (2, 1, 0), (6, 2.5), Laser(), error=error)
    assert run.drive() == "succeeded"
    assert not run.most_obstacles
    assert math.dist(run.world.pose[:2], (6, 2.5)) < 0.1


@pytest.mark.skipif(not WILLOW.exists(), reason="other projects' maps are not in ../shared/maps")
@pytest.mark.parametrize("error", [(0.1, -0.1, 0.05), (-0.25, 0, -0.05)])
def test_the_willow_garage_is_crossed_with_a_pose_that_is_off(error):
    grid = load_map(WILLOW)
    robot = load_robot("rmp200").overridden(radius=0.4)
    run = Run(
        grid, (29.35, 5.95, 1.57), (25.45, 11.75), Laser(), error=error, robot=robot, hidden_people=False
    )
    # This robot's very first fix is 0.19 rad off, which is more than is corrected.
    run.most_obstacles = len(run.stack.replanner.situation.obstacles)
    assert run.drive(120) == "succeeded"
    assert math.dist(run.world.pose[:2], (25.45, 11.75)) < 0.12
    assert not run.most_obstacles


SEGWAY = load_robot("rmp200").overridden(radius=0.3, speed=0.8)
UNSURE = dataclasses.replace(SEGWAY, errors=dataclasses.replace(SEGWAY.errors, bias=0.08))
OPEN_FLOOR = dataclasses.replace(drawn(40, 40), origin=(-20.0, -20.0, 0.0))


def believed_bias(run):
    replanner = run.stack.replanner
    return replanner.solutions.solve(replanner.situation, run.world.pose[:2], None).robot.errors.bias


def test_a_laser_that_holds_the_pose_to_the_map_spares_the_robot_a_crawl_through_a_door():
    seeing, blind = (
        Run(
            two_rooms(1.0),
            (3, 3, 0),
            (7, 3),
            *sensors,
            error=(0, error, 0),
            robot=UNSURE,
            hidden_people=False,
        )
        for sensors, error in (([Laser()], 0.15), ([], 0))
    )
    assert seeing.drive() == blind.drive() == "succeeded"
    assert seeing.world.time < 0.9 * blind.world.time


def test_the_bias_counts_in_full_without_a_mission_and_once_the_view_has_stopped_fitting():
    run = Run(HALL, (1, 2.5, 0), (6, 2.5), Laser(), robot=UNSURE)
    assert believed_bias(run) == 0.08
    run.drive(1)
    assert believed_bias(run) == 0.02
    run.stack.set_grid("grid", OPEN_FLOOR)
    run.drive_to(4)
    run.stack.set_grid("grid", HALL)
    run.drive(1)
    assert run.stack.perception.surroundings.fits_map
    assert believed_bias(run) == 0.08


def test_a_laser_that_sees_none_of_the_maps_walls_earns_nothing():
    run = Run(OPEN_FLOOR, (0, 0, 0), (2, 0), Laser(range_max=5.0), robot=UNSURE)
    run.drive(1)
    assert believed_bias(run) == 0.08
