import dataclasses
import math

import numpy as np
import pytest
from scipy.spatial import KDTree

from nustar_ros.maps.terrain import MapRules
from nustar_ros.sensing.cloud import Cloud
from nustar_ros.sensing.perception import Perception, PerceptionSettings
from nustar_ros.sensing.pose.tracking import PoseTracker
from nustar_ros.sensing.scan import Scan
from nustar_ros.sensing.surroundings import Surroundings
from nustar_ros.simulation.rangers import DepthCamera, Laser, mounted
from nustar_ros.simulation.simulator import Simulator
from support.driving import IDEAL, SEGWAY, room
from support.worlds import drawn

GRID = room(8, 5, [(4, 0, 4.1, 1.5)])
NOTHING = np.full(360, math.inf)


class Scene:
    """The picture of a simulated world, with poses that are off by `error`."""

    def __init__(self, grid=GRID, start=(2, 2.5, 0.3), sensor=None, robot=SEGWAY, error=(0, 0, 0)):
        self.world, self.perception, self.error = Simulator(grid, robot, start), Perception(robot), error
        self.world.add_sensor(sensor or Laser())
        self.perception.set_rules(MapRules(allow_unknown=False))
        self.perception.set_grid("grid", grid)
        self._told = self._look(0.0)
        self.picture, self.tracker = self.perception.surroundings, self.perception.tracker

    def watch(self, readings, tamper=lambda reading: reading, speed=0.0):
        """Whether each reading was a reason to plan again."""
        changes = []
        for _ in range(readings):
            self.world.command(speed, 0.0)
            sensed, now, before = self.world.step(0.2), self.world.time, self.obstacles
            self.tracker.add_odometry(now, sensed.odometry, now)
            self.tracker.add_fix(now, tuple(np.add(self.world.pose, self.error).tolist()), now)
            self.perception.add_reading(tamper(sensed.others[0]), now)
            changes.append(self._look(now) is not before)
        return changes

    def _look(self, now):
        self._told = self.perception.sighting(now).obstacles
        return self._told

    @property
    def obstacles(self):
        return self._told

    def sensed(self, reach=8):
        return self.picture.sensed(self.tracker.pose_at(0, self.world.time), reach, self.world.time)


@pytest.fixture
def scene():
    scene = Scene()
    scene.world.add_obstacle(3.5, 3, 0.2)
    return scene


class Parked:
    """A picture without a map, for readings that a test makes up."""

    def __init__(self, pose=(0.0, 0.0, 0.0)):
        self.tracker, self.pose, self.now = PoseTracker(), pose, 1.0
        self.picture = Surroundings(SEGWAY, self.tracker)

    def take(self, *readings, speed=0.0):
        for reading in readings:
            self.now, self.pose = self.now + 0.1, (self.pose[0] + 0.1 * speed, *self.pose[1:])
            self.tracker.add_odometry(self.now, self.pose, self.now)
            self.tracker.add_fix(self.now, self.pose, self.now)
            if reading:
                self.picture.add(reading, self.now)
            points = self.picture.sensed(self.pose, 8, self.now)
        return points

    def room_behind(self):
        edge = self.picture.unseen(self.pose, 2, self.now) - self.pose[:2]
        return -edge[(np.abs(edge[:, 1]) < 0.1) & (edge[:, 0] < 0), 0].max(initial=-math.inf) - 0.3


def test_an_obstacle_is_reported_once_and_mapped_walls_never_despite_an_error_of_pose(scene):
    scene.error = 0.05, -0.05, 0.03
    assert scene.watch(30) == [True] + [False] * 29
    assert np.hypot(*(scene.obstacles - (3.5, 3)).T).max() < 0.33


def test_an_obstacle_is_forgotten_once_beams_pass_through_it(scene):
    scene.watch(5)
    scene.world.clear_obstacles()
    assert scene.watch(5).count(True) == 1
    assert scene.obstacles.shape == (0, 2)


def test_an_obstacle_out_of_sight_is_kept_for_its_lifetime(scene):
    def rear_only(scan):
        return dataclasses.replace(scan, ranges=scan.ranges[:90])

    scene.perception.settings = PerceptionSettings(obstacle_lifetime=3)
    scene.watch(5)
    assert not any(scene.watch(10, rear_only))
    assert any(scene.watch(8, rear_only))
    assert not len(scene.obstacles)


def test_what_is_beside_the_body_and_out_of_sight_never_expires():
    robot, box = Parked(), Scan(0, -0.1, 0.01, np.full(20, 0.5), 0.05, 8)
    robot.picture.memory.lifetime = 1
    assert len(robot.take(box, *[Scan(0, 2, 0.01, NOTHING[:20], 0.05, 8)] * 30))


def test_the_lasers_mount_and_direction_of_sweep_count():
    robot, ranges = Parked((2.0, 2.0, 0.0)), np.array([math.inf, 1.0, math.inf, math.inf])
    scan = Scan(0, 0.2, -0.1, ranges, 0.05, 8, mount=mounted(0.5, yaw=math.pi / 2 - 0.1))
    assert not len(robot.take(scan))
    assert np.abs(robot.take(scan) - (2.5, 3.0)).max() < 1e-9
    assert not len(robot.take(*[dataclasses.replace(scan, ranges=NOTHING[:4])] * 17))


def test_special_ranges_mean_what_drivers_mean():
    scan = Scan(0, 0, 0, np.array([math.nan, 0, 0.01, -1, -math.inf, 2, 8, math.inf]), 0.1, 8)
    assert str(scan.ranges.tolist()) == "[nan, inf, nan, nan, 0.1, 2.0, inf, inf]"


@pytest.mark.parametrize(("ranges", "height"), [(np.full(360, math.nan), 0.2), (NOTHING, 0.5)])
def test_beams_that_say_nothing_or_pass_overhead_clear_nothing(ranges, height):
    robot, seen = Parked(), Scan(0, -0.1, 0.01, np.full(20, 1.0), 0.05, 8, mounted(z=0.2))
    other = Scan(0, -1, 0.01, np.append(ranges, math.inf), 0.05, 8, mounted(z=height), "other")
    assert len(robot.take(seen, *[other] * 10)) == len(Parked().take(seen)) > 0


@pytest.mark.parametrize("x", [0.8, 2.0])
def test_a_cloud_of_obstacles_alone_is_cleared_by_an_empty_one(x):
    robot, (y, z) = Parked(), np.mgrid[-0.2:0.2:0.02, 0.1:0.5:0.02].reshape(2, -1)
    box = Cloud(0, np.column_stack([np.full(len(y), x), y, z]).astype(np.float32))
    assert np.abs(robot.take(box)[:, 0] - x).max() < 1e-6
    assert not len(robot.take(*[Cloud(0, np.empty((0, 3), np.float32))] * 8))


def test_the_floor_and_what_the_robot_passes_under_are_no_obstacles():
    x, y = np.mgrid[0.5:3:0.02, -1:1:0.02].reshape(2, -1)
    layers = [Cloud(0, np.column_stack([x, y, 0 * x + z]), heights=(0.05, 0.8)) for z in (0.02, 0.9, 0.7)]
    assert [len(Parked().take(cloud, cloud)) > 0 for cloud in layers] == [False, False, True]


@pytest.mark.parametrize("beams", [360, 3000])
def test_a_surface_is_whole_and_noise_does_not_pile_up_on_it(beams):
    scene = Scene(drawn(20, 20), (10, 10, 0), Laser(beams=beams, range_max=3), IDEAL)
    scene.world.add_box(10.7, 10, 0.4, 0.6)
    scene.watch(100)
    points = scene.sensed()
    # The noise is 1 cm, so a hundred scans that were all kept would reach 3.5 cm.
    assert points[np.abs(points[:, 1] - 10) < 0.27, 0].min() > 10.5 - 0.025
    assert KDTree(points).query(np.linspace((10.5, 9.71), (10.5, 10.29), 100))[0].max() < 0.025


def test_a_pallet_keeps_its_outline_when_it_slowly_leaves_the_cameras_view():
    scene = Scene(drawn(20, 20), (8, 10, 0), DepthCamera(mount=mounted(z=1.0), columns=160, rows=120), IDEAL)
    scene.world.add_box(11, 10, 0.8, 0.8, height=0.12)
    scene.watch(70, speed=0.15)
    sides = np.linspace(
        [(10.6, 9.6), (10.6, 10.4), (10.6, 9.6)], [(11.3, 9.6), (11.3, 10.4), (10.6, 10.4)], 40
    )
    assert KDTree(scene.sensed()).query(sides.reshape(-1, 2))[0].max() < 0.06


def test_the_planner_knows_an_obstacle_6_m_ahead_in_a_corridor():
    scene = Scene(drawn(12, 2), (2, 1, 0))
    scene.world.add_obstacle(8.2, 1.2, 0.2)
    scene.watch(2)
    assert len(scene.obstacles) and np.hypot(*(scene.obstacles - (8.2, 1.2)).T).max() < 0.3


def test_in_a_corridor_the_pose_is_corrected_across_it_and_not_along_it():
    scene = Scene(drawn(30, 2), (15, 1, 0.4), error=(0.2, 0.2, 0.05))
    scene.watch(10)
    assert scene.tracker.correction == pytest.approx((0, -0.2, -0.05), abs=0.02)
    assert not len(scene.obstacles)


@pytest.mark.parametrize("length", [1.0, 3.0])
def test_a_cabinet_before_a_wall_is_an_obstacle_and_no_error_of_the_pose(length):
    scene = Scene(drawn(30, 30), (15, 1.5, 0))
    scene.world.add_box(15, 0.15, length, 0.3)
    scene.watch(10)
    # The wall's echoes come from up to 4 cm behind its pixels. The cabinet is 30 cm deep.
    assert scene.tracker.correction == pytest.approx((0, 0, 0), abs=0.04)
    assert len(scene.obstacles) >= 0.8 * length / 0.05


def test_the_correction_is_bounded():
    scene = Scene(error=(0.5, 0.3, 0))
    scene.watch(10)
    assert math.hypot(*scene.tracker.correction[:2]) <= 0.4


def drifted(to):
    """A scene whose localiser has strayed by this much, a little with each reading."""
    scene = Scene()
    for error in np.linspace((0, 0, 0), to, 40):
        scene.error = error
        scene.watch(1)
    scene.watch(10)
    return scene


def error_of_pose(scene):
    return np.subtract(scene.tracker.pose_at(0, scene.world.time), scene.world.pose)


@pytest.mark.parametrize("error", [(0.6, -0.4, 0), (0, 0, 0.35), (-0.35, 0.5, -0.25)])
def test_a_localiser_that_strays_slowly_is_followed_further_than_one_view_could_find_it(error):
    scene = drifted(error)
    assert error_of_pose(scene) == pytest.approx((0, 0, 0), abs=0.03)
    assert not len(scene.obstacles)


@pytest.mark.parametrize("left", [0, 0.3, 0.6])
def test_the_correction_goes_when_a_strayed_localiser_mends_itself(left):
    scene = drifted((0.6, -0.4, 0.3))
    scene.error = left * scene.error
    scene.watch(15)
    assert error_of_pose(scene) == pytest.approx((0, 0, 0), abs=0.03)


def test_a_localiser_is_followed_for_no_more_than_a_metre():
    assert math.hypot(*drifted((1.2, 0.6, 0)).tracker.correction[:2]) <= 1.0


def test_without_a_map_or_a_sensor_only_the_robots_own_trail_is_free():
    robot = Parked()
    robot.take(None)
    assert robot.room_behind() < 0.05
    robot.take(*[None] * 20, speed=0.5)
    assert 0.9 < robot.room_behind() < 1.05
    robot.take(*[None] * 19, speed=-0.5)
    assert robot.room_behind() < 0.1


@pytest.mark.parametrize(("beams", "behind"), [(360, (1.6, 2.0)), (180, (-0.05, 0.05))])
def test_a_laser_shows_free_only_what_it_looks_at(beams, behind):
    robot = Parked()
    robot.take(Scan(0, -math.pi / 2, math.tau / 360, NOTHING[:beams], 0.05, 8))
    assert behind[0] < robot.room_behind() < behind[1]


def test_the_map_shows_its_known_floor_free_and_not_its_unknown_space():
    robot = Parked((3.0, 2.0, 0.0))
    robot.picture.set_terrain(MapRules().terrain(drawn(6, 4, (0, 0, 2, 4), value=-1)))
    robot.take(None)
    assert robot.room_behind() == pytest.approx(0.7, abs=0.04)
