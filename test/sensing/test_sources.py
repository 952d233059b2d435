"""The sensors that users have, from their messages and Nav2's file to the whole stack's driving."""

import cmath
import math
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

from nustar_ros.control.command import PERIOD
from nustar_ros.errors import InputError
from nustar_ros.geometry.transforms import TransformBuffer
from nustar_ros.robot.nav2_params import read_nav2_params
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.robot.sources import Source, with_parameters
from nustar_ros.sensing.inputs import Mounts, SensorInputs
from nustar_ros.simulation.rangers import Laser, mounted
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack
from support.worlds import drawn

RADIUS = 0.22
ROBOT = load_robot("small_diff").overridden(radius=RADIUS, speed=0.5)
HALL = drawn(7, 5)
LASER = {"topic": "scan"}
CLOUD = {"data_type": "PointCloud2"}
UPRIGHT = (0, 0, 0, 1)


def header(frame, now):
    return SimpleNamespace(frame_id=frame, stamp=SimpleNamespace(sec=int(now), nanosec=round(now % 1 * 1e9)))


def cloud(frame, now, points):
    fields = [SimpleNamespace(name=name, offset=4 * axis, datatype=7) for axis, name in enumerate("xyz")]
    layout = {"height": 1, "width": len(points), "point_step": 12, "row_step": 0, "is_bigendian": False}
    return SimpleNamespace(
        header=header(frame, now), fields=fields, data=np.float32(points).tobytes(), **layout
    )


def ranger(frame, now, distance, field_of_view=0.5, reach=2.0):
    cone = {"field_of_view": field_of_view, "min_range": 0.02, "max_range": reach}
    return SimpleNamespace(header=header(frame, now), range=distance, **cone)


def outline(left, bottom, right, top):
    """Points x + iy round a box."""
    corners = np.array([left + 1j * bottom, right + 1j * bottom, right + 1j * top, left + 1j * top])
    return np.linspace(corners, np.roll(corners, -1), 50).ravel()


def obstacle_layer(**sources):
    return {"plugin": "nav2_costmap_2d::ObstacleLayer", "observation_sources": " ".join(sources), **sources}


class Run:
    """A mission across the hall, with a laser 0.25 m up. `sense` gives the other sensors' topics and messages."""

    def __init__(self, folder, sense=lambda run: (), goal=(6, 2.5), grid=HALL, base_height=0.0, **layers):
        costmap = {"robot_radius": RADIUS, "plugins": list(layers), **layers}
        (path := folder / "nav2.yaml").write_text(
            yaml.safe_dump({"local_costmap": {"ros__parameters": costmap}})
        )
        self.world, self.stack, self.frames = (
            Simulator(grid, ROBOT, (1, 2.5, 0)),
            Stack(ROBOT, grid),
            TransformBuffer(),
        )
        self.world.add_sensor(Laser(mount=mounted(z=0.25)))
        self.frames.add("base_link", "laser", None, (0, 0, 0.25 - base_height), UPRIGHT)
        self.mounts, sources = Mounts(self.frames.lookup, "base_link"), {}
        for source in read_nav2_params(str(path)).sources:
            sources.setdefault(source.topic, []).append(source)
        self.inputs = SensorInputs(self.stack.perception.surroundings, sources, self.mounts)
        self.sense, self.distort, self.track, self.speeds = sense, lambda ranges, angles: ranges, [], []
        self.stack.executor.start([goal])

    @property
    def place(self):
        return complex(*self.world.pose[:2])

    def local(self, places):
        return (places - self.place) * cmath.exp(-1j * self.world.pose[2])

    def drive(self, seconds=60):
        for _ in range(round(seconds / PERIOD)):
            readings = self.world.step(PERIOD)
            messages = (
                [("scan", self._scan(readings.others[0])), *self.sense(self)] if readings.others else []
            )
            others = [each for topic, message in messages for each in self.inputs.readings(topic, message)]
            if command := self.stack.step(readings._replace(others=others), self.world.time):
                self.world.command(*command)
            self.track.append(self.place)
            self.speeds.append(self.world.speed)
            assert not self.world.collided
            if self.stack.executor.status.startswith(("succeeded", "failed")):
                break
        return self.stack.executor.status

    def gap_to(self, places):
        return np.abs(np.subtract.outer(self.track, places)).min() - RADIUS

    def _scan(self, scan):
        angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        names = "angle_min", "angle_increment", "range_min", "range_max", "time_increment"
        fields = {name: getattr(scan, name) for name in names}
        return SimpleNamespace(
            header=header("laser", scan.stamp), ranges=self.distort(scan.ranges, angles), **fields
        )


STAIRWELL = 3.0, 1.7, 4.2, 3.3


def depth_picture(run, lift):
    """From 0.5 m up, of a floor with a stairwell that is 0.3 m deep. Its z counts from `lift` [m] up."""
    bearings, dips = np.meshgrid(np.linspace(-0.75, 0.75, 60), np.linspace(0.12, 0.9, 40))
    level = (np.exp(1j * bearings) / np.tan(dips)).ravel()
    on_map = run.place + 0.5 * level * cmath.exp(1j * run.world.pose[2])
    left, bottom, right, top = STAIRWELL
    depth = 0.3 * (
        (left < on_map.real) & (on_map.real < right) & (bottom < on_map.imag) & (on_map.imag < top)
    )
    ends = (0.5 + depth) * level
    return np.column_stack([ends.real, ends.imag, -depth - lift])


@pytest.mark.parametrize(("frame", "lift"), [("camera", 0.5), ("base_link", 0.0)])
def test_it_keeps_off_stairs_that_a_source_marks_below_the_floor(tmp_path, frame, lift):
    points = {**CLOUD, "topic": "points", "min_obstacle_height": 0.1, "max_obstacle_height": 2.0}
    stairs = {**points, "min_obstacle_height": -2.0, "max_obstacle_height": -0.08}
    run = Run(
        tmp_path,
        lambda run: [("points", cloud(frame, run.world.time, depth_picture(run, lift)))],
        obstacles=obstacle_layer(scan=LASER, points=points, stairs=stairs),
    )
    run.frames.add("base_link", "camera", None, (0, 0, 0.5), UPRIGHT)
    assert run.drive() == "succeeded"
    assert run.gap_to(outline(*STAIRWELL)) > 0


@pytest.mark.parametrize("told_by", ["base_footprint", "odometry"])
def test_heights_count_from_the_floor_when_base_link_is_above_it(tmp_path, told_by):
    kerb = outline(3.0, 2.2, 3.3, 2.8)

    def sense(run):
        floor = np.add.outer(np.linspace(0.4, 2, 20), 1j * np.linspace(-1, 1, 20)).ravel()
        points = [(each.real, each.imag, z - 0.12) for z in (0.06, 0.09) for each in run.local(kerb)]
        return [
            ("points", cloud("base_link", run.world.time, points + [(p.real, p.imag, -0.12) for p in floor]))
        ]

    source = {**CLOUD, "topic": "points", "min_obstacle_height": 0.01, "max_obstacle_height": 2.0}
    run = Run(tmp_path, sense, base_height=0.12, obstacles=obstacle_layer(scan=LASER, points=source))
    if told_by == "odometry":
        run.mounts.note_odometry(0.12)
    else:
        run.frames.add("base_footprint", "base_link", None, (0, 0, 0.12), UPRIGHT)
    assert run.drive() == "succeeded"
    assert run.gap_to(kerb) > 0


def sonar_run(folder, heard, **options):
    def sense(run):
        offsets = run.local(heard()) - 0.2
        nearest = np.abs(offsets[np.abs(np.angle(offsets)) < 0.25]).min(initial=math.inf)
        return [("sonar", ranger("sonar", run.world.time, nearest))]

    sonar = {"plugin": "nav2_costmap_2d::RangeSensorLayer", "topics": ["sonar"]}
    run = Run(folder, sense, obstacles=obstacle_layer(scan=LASER), sonar=sonar, **options)
    run.frames.add("base_link", "sonar", None, (0.2, 0, 0.08), UPRIGHT)
    return run


@pytest.mark.parametrize("aside", [0.0, 0.15, -0.3])
def test_it_avoids_a_box_under_the_laser_that_a_sonar_hears(tmp_path, aside):
    run = sonar_run(tmp_path, lambda: outline(3.3, 2.3 + aside, 3.7, 2.7 + aside))
    run.world.add_box(3.5, 2.5 + aside, 0.4, 0.4, height=0.15)
    assert run.drive() == "succeeded"


def test_a_sonar_that_hears_the_frame_does_not_shut_the_door(tmp_path):
    grid, frame = drawn(7, 5), np.concatenate([outline(3.5, 0, 3.6, 2.1), outline(3.5, 2.9, 3.6, 5)])
    cell = round(0.1 / grid.resolution)
    data = grid.data.copy()
    data[: 21 * cell, 35 * cell : 36 * cell] = data[29 * cell :, 35 * cell : 36 * cell] = 100
    run = sonar_run(tmp_path, lambda: frame, grid=type(grid)(data, grid.resolution, grid.origin))
    assert run.drive(16) == "succeeded"


def test_a_sonar_that_falls_silent_holds_the_robot(tmp_path):
    run = sonar_run(tmp_path, lambda: np.empty(0, complex))
    run.drive(3)
    run.sense = lambda run: ()
    assert "the range sensor is silent" in run.drive(2)


def test_a_ranger_that_looks_down_finds_the_edge_and_not_the_floor(tmp_path):
    def sense(run):
        spot = run.place + 0.9 * cmath.exp(1j * run.world.pose[2])
        return [
            (
                "cliff",
                ranger("cliff", run.world.time, math.inf if spot.real > 4 else 0.7 * math.sqrt(2), 0.05),
            )
        ]

    cliff = {"plugin": "nav2_costmap_2d::RangeSensorLayer", "topics": ["cliff"]}
    run = Run(tmp_path, sense, obstacles=obstacle_layer(scan=LASER), cliff=cliff)
    run.frames.add(
        "base_link", "cliff", None, (0.2, 0, 0.7), (0, math.sin(math.pi / 8), 0, math.cos(math.pi / 8))
    )
    run.drive(4)
    assert run.place.real > 2
    run.drive(4)
    assert run.place.real < 4 - RADIUS


def test_a_bumper_that_speaks_only_on_an_event_marks_the_place_and_holds_nothing(tmp_path):
    touched = []

    def sense(run):
        if touched or run.place.real < 2.5:
            return []
        touched.append(run.place + 0.45)
        return [("bumper", cloud("base_link", run.world.time, [(0.45, 0, 0.05), (100, 100, 0.05)]))]

    bumper = {**CLOUD, "topic": "bumper", "expected_update_rate": 0.0, "max_obstacle_height": 0.15}
    run = Run(tmp_path, sense, obstacles=obstacle_layer(scan=LASER, bumper=bumper))
    assert run.drive() == "succeeded"
    assert run.gap_to(np.array(touched)) > 0


def test_a_touch_inside_the_outline_is_driven_round(tmp_path):
    post = []

    def sense(run):
        if not post and run.place.real > 1.02:
            post.append(run.place + RADIUS + 0.05)
            return [("bumper", cloud("base_link", run.world.time, [(0.2, 0, 0.05)]))]
        return []

    bumper = {**CLOUD, "topic": "bumper", "clearing": False}
    run = Run(tmp_path, sense, obstacles=obstacle_layer(scan=LASER, bumper=bumper))
    assert run.drive() == "succeeded"
    assert run.gap_to(np.array(post)) > -0.02


@pytest.mark.parametrize("rate", [0.0, 10.0])
def test_a_camera_that_streams_is_relied_on_whatever_rate_the_file_gives(tmp_path, rate):
    camera = {**CLOUD, "topic": "points", "expected_update_rate": rate}
    run = Run(
        tmp_path,
        lambda run: [("points", cloud("base_link", run.world.time, [(2, 0, 0), (2, 1, 0)]))],
        obstacles=obstacle_layer(scan=LASER, points=camera),
    )
    run.drive(3)
    run.sense = lambda run: ()
    assert "the point cloud is silent" in run.drive(1)


def test_a_slow_sensor_is_given_its_own_time(tmp_path):
    def sense(run):
        return [("points", cloud("base_link", run.world.time, []))] * (run.stack.steps % 24 < 2)

    camera = {**CLOUD, "topic": "points", "expected_update_rate": 1.5}
    assert Run(tmp_path, sense, obstacles=obstacle_layer(scan=LASER, points=camera)).drive(15) == "succeeded"


@pytest.mark.parametrize("cause", ["ramp", "lean"])
def test_the_floor_beyond_obstacle_max_range_is_no_obstacle(tmp_path, cause):
    layer = obstacle_layer(scan={**LASER, "obstacle_max_range": 2.5})
    run = Run(tmp_path, goal=(11, 2.5), grid=drawn(12, 5), obstacles=layer)

    def distort(ranges, angles):
        """The laser meets a ramp from x = 5 m at 3 m past its foot, or past the robot. Leaning, it meets the floor."""
        ahead = max(8 - run.place.real, 3) if cause == "ramp" else 3
        facing = np.cos(angles + run.world.pose[2] * (cause == "ramp"))
        return np.minimum(ranges, ahead / np.maximum(facing, 1e-3))

    run.distort = distort
    assert run.drive() == "succeeded"
    assert min(speed for speed, place in zip(run.speeds, run.track, strict=True) if 2 < place.real < 10) > 0.3


def test_a_crate_is_not_forgotten_when_it_is_seen_from_beyond_obstacle_max_range(tmp_path):
    run = Run(tmp_path, obstacles=obstacle_layer(scan={**LASER, "obstacle_max_range": 1.5}))
    run.world.add_box(1, 3.5, 0.4, 0.4)
    assert run.drive() == "succeeded"
    assert np.abs(run.stack.perception.surroundings.memory.unmapped() @ (1, 1j) - (1 + 3.5j)).min() < 0.3


def test_what_is_nearer_than_obstacle_min_range_is_part_of_the_robot(tmp_path):
    run = Run(tmp_path, obstacles=obstacle_layer(scan={**LASER, "obstacle_min_range": 0.35}))
    run.distort = lambda ranges, angles: np.where(np.abs(angles) < 0.1, 0.3, ranges)
    assert run.drive(15) == "succeeded"


def test_two_sources_on_a_topic_keep_their_own_heights_and_ranges(tmp_path):
    low = {**CLOUD, "topic": "points", "min_obstacle_height": 0.05, "obstacle_max_range": 1.0}
    high = {**low, "min_obstacle_height": 0.3, "obstacle_max_range": 4.0}
    run = Run(tmp_path, obstacles=obstacle_layer(low=low, high=high))
    (reading,) = run.inputs.readings(
        "points", cloud("base_link", 1, [(0.8, 0, 0.1), (3, 0, 0.1), (3, 0, 0.5)])
    )
    assert np.isfinite(reading.points[:, 0]).tolist() == [True, False, True]


def test_our_parameters_change_a_topics_sources_and_add_its_drops():
    given = {"min_obstacle_height": 0.1, "obstacle_max_range": 3, "drop_depth": 0.06}
    assert with_parameters([Source("points")], given) == [
        Source("points", low=0.1, far=3),
        Source("points", low=-math.inf, high=-0.06, far=3),
    ]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"obstacle_range": 3}, "has no obstacle_range"),
        ({"expected_update_rate": -1}, "expected_update_rate of points must be from 0"),
        ({"obstacle_min_range": 3, "obstacle_max_range": 2}, "sees nothing from 3 to 2 m"),
    ],
)
def test_a_wrong_parameter_of_a_sensor_is_named(given, words):
    with pytest.raises(InputError, match=words):
        with_parameters([Source("points")], given)


@pytest.mark.parametrize("frame", ["camera", ""])
def test_the_rays_of_a_cloud_begin_at_its_sensor_frame(tmp_path, frame):
    source = {**CLOUD, "topic": "points", "obstacle_max_range": 1.0, "sensor_frame": frame}
    run = Run(tmp_path, seen=obstacle_layer(scan=LASER, points=source))
    run.frames.add("base_link", "camera", None, (0.2, 0, 0.5), (0, 0, math.sin(0.4), math.cos(0.4)))
    (reading,) = run.inputs.readings("points", cloud("base_link", 1.0, [(1.1, 0.3, 0.4)]))
    assert reading.mount[:3, 3] == pytest.approx((0.2, 0, 0.5) if frame else (0, 0, 0))
    assert reading.mount @ (*reading.points[0], 1) == pytest.approx((1.1, 0.3, 0.4, 1), abs=1e-6)
