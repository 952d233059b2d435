import contextlib
import dataclasses
import math

import numpy as np
import pytest

from nustar_ros import Planner, RouteError
from nustar_ros.diagnosis.graph import diagnose
from nustar_ros.diagnosis.observations import Endpoint, Observations, Sample, Topic
from nustar_ros.maps.grid import Grid

POSE, TWIST = "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/Twist"


def stream(age=0.1, frame="map", pose=lambda time: (1 + 0.2 * time, 1, 0), seconds=5.0):
    return [
        Sample(100 + time, 100 + time - age, frame, pose(time - age)) for time in np.arange(0, seconds, 0.1)
    ]


def healthy(topics=None, **changes):
    """A robot that drives east at 0.2 m/s, in a room with a wall along y = 3."""
    data = np.zeros((40, 40), int)
    data[30] = 100
    graph = {
        "/map": Topic([Endpoint("/map_server", "nav_msgs/msg/OccupancyGrid", latched=True)]),
        "/pose": Topic(
            [Endpoint("/camera", POSE, reliable=False)], [Endpoint("/executor", POSE, reliable=False)]
        ),
        "/cmd_vel": Topic([Endpoint("/controller", TWIST)], [Endpoint("/segway", TWIST)]),
    }
    seen = Observations(
        names={name: f"/{name}" for name in ("map", "pose", "odom", "scan", "cmd_vel")},
        nodes=["/planner", "/executor", "/controller"],
        topics=graph | (topics or {}),
        grid=Grid(data, 0.1),
        map_frame="map",
        poses=stream(),
        odometry=stream(0.01, "odom", lambda time: (0, 0.2 * time, math.pi / 2)),
        sensors={"/scan": stream(0.05, "base_link")},
        commands=[(100 + tick / 20, 0.2, 0.0) for tick in range(100)],
        start=100,
        end=105,
    )
    return dataclasses.replace(seen, **changes)


def faults(seen):
    return [f"{level} {subject}: {message}" for level, subject, message in diagnose(seen) if level != "ok"]


def commands_to(*readers, **qos):
    return {"/cmd_vel": Topic([Endpoint("/controller", TWIST, **qos)], readers)}


CASES = {
    "error nodes: no ROS node": healthy(nodes=[]),
    "error nodes: not running: controller": healthy(nodes=["/planner", "/executor"]),
    "--namespace /left": healthy(nodes=["/left/executor"]),
    "more than one planner": healthy(nodes=["/planner", "/planner", "/executor", "/controller"]),
    "disagree on global_frame": healthy(
        parameters={"/planner": {"global_frame": "map"}, "/executor": {"global_frame": "world"}}
    ),
    "nothing publishes /clock": healthy(parameters={"/planner": {"use_sim_time": True}}),
    "error /map: no map: nothing": healthy({"/map": Topic()}, grid=None),
    "error /map: no map came": healthy(grid=None),
    "error /map: wrong frame": healthy(map_frame="world"),
    "error /pose: no pose: /camera is silent": healthy(poses=[]),
    "poses are on /vrpn/rmp": healthy(
        {"/pose": Topic(), "/vrpn/rmp": Topic([Endpoint("/vrpn", POSE)])}, poses=[]
    ),
    "not a stamped pose": healthy({"/pose": Topic([Endpoint("/a", "geometry_msgs/msg/Pose")])}, poses=[]),
    "error /tf: no pose": healthy(poses=[], parameters={"/executor": {"pose_source": "tf"}}),
    "error /pose: wrong frame": healthy(poses=stream(frame="camera")),
    "error /scan: wrong frame": healthy(sensors={"/scan": stream(frame="laser")}),
    "warning /pose: late: 0.70 s": healthy(poses=stream(0.7)),
    "error /pose: late: 1.50 s": healthy(poses=stream(1.5)),
    "error /pose: stamped 2.00 s in the future": healthy(poses=stream(-2)),
    "stamps are zero": healthy(poses=[each._replace(stamp=0.0) for each in stream()]),
    "same old message": healthy(poses=[each._replace(stamp=99.0) for each in stream()]),
    "silent for 3.1 s": healthy(poses=stream(seconds=2)),
    "NaN, or a quaternion": healthy(poses=stream(pose=lambda _: None)),
    "outside the map": healthy(poses=stream(pose=lambda time: (9 + 0.2 * time, 1, 0))),
    "in a wall": healthy(poses=stream(pose=lambda time: (1 + 0.2 * time, 3.05, 0))),
    "error /cmd_vel: nothing reads it": healthy(commands_to()),
    "error /cmd_vel: type mismatch": healthy(commands_to(Endpoint("/segway", TWIST + "Stamped"))),
    "/controller is best effort": healthy(commands_to(Endpoint("/segway", TWIST), reliable=False)),
    "/controller is volatile": healthy(commands_to(Endpoint("/segway", TWIST, latched=True))),
    "twist_mux": healthy(
        {"/cmd_vel": Topic([Endpoint("/a", TWIST), Endpoint("/b", TWIST)], [Endpoint("/c", TWIST)])}
    ),
    "a command is NaN": healthy(commands=[(100, math.nan, 0)]),
    "balance button": healthy(odometry=stream(frame="odom", pose=lambda _: (0, 0, 0))),
    "travels -1.57 rad off": healthy(poses=stream(pose=lambda time: (1 + 0.2 * time, 1, math.pi / 2))),
    "move 1.60 times as far": healthy(poses=stream(pose=lambda time: (1 + 0.32 * time, 1, 0))),
    "error /scan: no scan": healthy(sensors={}, parameters={"/controller": {"require_scan": True}}),
    "warning /bumper: nothing": healthy(
        sensors={"/scan": stream(0.05, "base_link"), "/bumper": []},
        parameters={"/controller": {"require_scan": True}},
    ),
    "warning /odom: nothing publishes": healthy(odometry=[]),
}


def test_a_healthy_system_has_no_fault():
    assert faults(healthy()) == []


@pytest.mark.parametrize("words", CASES)
def test_each_fault_is_named_and_nothing_else_is(words):
    (fault,) = faults(CASES[words])
    assert words in fault


@pytest.mark.parametrize(
    ("value", "settings", "refused"),
    [
        (65, {}, True),
        (49, {}, False),
        (65, {"occupied_from": 70}, False),
        (30, {"occupied_from": 20}, True),
        (-1, {}, True),
        (-1, {"allow_unknown": True}, False),
    ],
)
def test_the_robot_is_in_a_wall_just_where_the_planner_refuses_to_start(value, settings, refused):
    data = np.zeros((40, 40), int)
    data[8:13, 17:23] = value
    seen = healthy(grid=Grid(data, 0.1), parameters={"/planner": settings})
    assert ["in a wall" in fault for fault in faults(seen)] == [True] * refused
    with pytest.raises(RouteError, match="the start") if refused else contextlib.nullcontext():
        Planner(seen.grid, radius=0.1, **settings).plan((3, 3), seen.poses[-1].pose)


def test_the_inflation_of_a_costmap_is_no_wall():
    data = np.full((40, 40), 65)
    data[29:32], data[30] = 99, 100
    assert faults(healthy(grid=Grid(data, 0.1))) == []


@pytest.mark.parametrize(("ignored", "count"), [(False, 1), (True, 0)])
def test_a_turned_map_lies_where_the_planner_has_it(ignored, count):
    turned = Grid(np.zeros((40, 40), int), 0.1, (0, 0, math.pi))
    assert len(faults(healthy(grid=turned, parameters={"/planner": {"ignore_map_yaw": ignored}}))) == count


def test_a_frame_that_tf_connects_is_right():
    seen = healthy(poses=stream(frame="camera", pose=lambda time: (-9 + 0.2 * time, 1, 0)))
    seen.transforms.add("map", "camera", None, (10, 0, 0), (0, 0, 0, 1))
    assert faults(seen) == []


@pytest.mark.parametrize(("pose", "count"), [([0.2, 0, 0], 0), ([0, 0, 0], 0), (None, 1)])
def test_a_laser_needs_no_tf_once_its_pose_is_set(pose, count):
    seen = healthy(sensors={"/scan": stream(frame="laser")}, parameters={"/controller": {"laser_pose": pose}})
    assert len(faults(seen)) == count


def test_a_parked_robot_may_have_an_old_pose_from_amcl():
    amcl = {"/pose": Topic([Endpoint("/amcl", POSE, latched=True)])}
    parked = stream(frame="odom", pose=lambda _: (0, 0, 0))
    assert (
        faults(healthy(amcl, poses=[Sample(100, 40, "map", (1, 1, 0))], odometry=parked, commands=[])) == []
    )
