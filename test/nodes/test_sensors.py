"""What only the nodes do with sensors: topics, frames, the layout of clouds, and what they say about them."""

# isort: split
import array
import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from sensor_msgs.msg import LaserScan, PointCloud2, PointField, Range

from nustar_ros.errors import InputError
from nustar_ros.nodes.adapters.messages import header, scan_message
from nustar_ros.sensing.cloud import points_of
from nustar_ros.simulation.rangers import Laser
from nustar_ros.simulation.simulator import Simulator
from support.driving import SMALL
from support.stack import RADIUS, ROBOT, SimClock, Stack, room

NAV2_PARAMS = """\
local_costmap:
  ros__parameters:
    robot_radius: 0.2
    obstacles:
      observation_sources: lidar depth
      lidar: {topic: sensors/lidar}
      depth: {topic: points, min_obstacle_height: 0.1, max_obstacle_height: 0.5}
"""


def cloud_message(points, kind="<f4", rows=1, time=0.0):
    """z comes first, then a field that is of no use, and each row ends in padding."""
    layout = np.dtype([("z", kind), ("ring", "u1"), ("y", kind), ("x", kind)])
    table = np.zeros(len(points), layout)
    table["x"], table["y"], table["z"] = np.transpose(points)
    data = np.pad(table.view(np.uint8).reshape(rows, -1), ((0, 0), (0, 3)))
    datatype = PointField.FLOAT32 if kind[-1] == "4" else PointField.FLOAT64
    return PointCloud2(
        header=header("base_link", time),
        height=rows,
        width=len(points) // rows,
        fields=[
            PointField(name=name, offset=layout.fields[name][1], datatype=datatype, count=1) for name in "zyx"
        ],
        is_bigendian=kind[0] == ">",
        point_step=layout.itemsize,
        row_step=data.shape[1],
        data=array.array("B", data.tobytes()),
    )


@pytest.mark.parametrize(("kind", "rows"), [("<f4", 1), (">f4", 2), ("<f8", 3)])
def test_a_cloud_of_any_layout_is_read(kind, rows):
    points = np.arange(18.0).reshape(6, 3)
    assert np.array_equal(points_of(cloud_message(points, kind, rows)), points)


@pytest.mark.parametrize(
    ("field", "value"), [("fields", []), ("width", 7), ("point_step", 0), ("row_step", 999)]
)
def test_a_cloud_that_contradicts_itself_is_refused(field, value):
    message = cloud_message(np.ones((6, 3)), rows=2)
    setattr(message, field, value)
    with pytest.raises(InputError, match="the point cloud"):
        points_of(message)


def test_the_sensors_that_nav2_params_names_are_used_and_each_is_watched(ros, tmp_path):
    (params := tmp_path / "nav2.yaml").write_text(NAV2_PARAMS)
    stack = Stack(ros, SimClock(ros), nav2_params=params, require_scan=True, laser_pose=[0.0, 0.0, 0.0])
    base, frames = stack.base, ["front", "rear"]
    scans, clouds = ros.publisher("sensors/lidar", LaserScan), ros.publisher("points", PointCloud2)
    world = Simulator(room(), SMALL, base.pose)
    world.add_sensor(Laser(beams=180, rate=100))
    # A pallet that only the cloud shows, and across the whole room a beam that the robot passes under.
    pallet = [(x, y, 0.2) for x in np.arange(2.4, 2.6, 0.02) for y in np.arange(0.8, 1.2, 0.02)]
    things = np.array([*pallet, *((1.8, y, 0.7) for y in np.arange(0, 4, 0.02))])

    def sense(now, pose):
        base.send_pose(now, (pose[0] - 0.2, pose[1] + 0.1, pose[2]))
        world.place(pose)
        scan = world.step(0.05).others[0]
        for frame in frames:
            scans.publish(scan_message(scan, frame, now))
        local = (things[:, :2] @ (1, 1j) - complex(*pose[:2])) * np.exp(-1j * pose[2])
        clouds.publish(cloud_message(np.column_stack([local.real, local.imag, things[:, 2]]), time=now))

    base.localiser, base.odometry = sense, True
    stack.wait_until_ready()
    stack.set_off(4.0, 1.0, 0.0)
    frames = ["rear"]
    assert "(front on /sensors/lidar)" in stack.wait_for_status("waiting: the laser is silent")
    frames = ["front", "rear"]
    assert stack.outcome() == "succeeded"
    assert stack.distance_to((2.4, 0.8, 2.58, 1.18)) > RADIUS
    # Only an executor that has heard the controller's correction brings the robot here.
    assert math.dist(base.pose[:2], (4.0, 1.0)) < 0.12


def test_the_controller_says_that_it_has_no_sensor_and_then_that_a_frame_is_unknown(ros):
    reports = ros.record("/diagnostics", DiagnosticArray)
    node = ros.start("executor", sensor_topics="laser", require_scan=False, **ROBOT)

    def warns(words):
        statuses = [each.status[0] for each in reports]
        return any(words in each.message and each.level == DiagnosticStatus.WARN for each in statuses)

    ros.wait_for(lambda: warns("no sensor: nothing has come on /laser") and "no sensor" in node.output)
    scans = ros.publisher("laser", LaserScan)
    scan = LaserScan(header=header("lidar", 0), angle_increment=0.1, range_max=5.0, ranges=[2.0] * 9)
    ros.wait_for(lambda: scans.publish(scan) or warns("the sensor on /laser can't be used: no transform"))


def test_a_frame_that_tf_does_not_know_holds_the_robot(stack):
    stack.base.laser, stack.base.laser_frame = True, "lidar"
    stack.ros.wait_for(lambda: "can't be used" in stack.health("controller")["message"])
    stack.send(4.0, 1.0, 0.0)
    assert "'lidar'" in stack.wait_for_status("waiting: the sensor on /scan can't be used")
    assert not any(any(command[1:]) for command in stack.base.commands)


def test_by_default_it_waits_for_a_driver_that_never_starts_and_says_why(ros):
    stack = Stack(ros, SimClock(ros), require_scan=None)
    ros.wait_for(
        lambda: stack.health("planner").get("pose") == "good" and stack.goals.get_subscription_count()
    )
    stack.send(4.0, 1.0, 0.0)
    assert "nothing has come on /scan" in stack.wait_for_status("waiting: the laser is silent")
    assert not any(any(command[1:]) for command in stack.base.commands)


def test_with_no_map_it_drives_on_a_sonar_and_a_bumper_that_have_their_own_parameters(ros):
    own = {"sensors.front.bumper.expected_update_rate": 0.0, "sensors.sonar.obstacle_max_range": 1.2}
    stack = Stack(
        ros, SimClock(ros), grid=False, require_scan=True, sensor_topics="sonar,front/bumper", **own
    )
    sonar, bumper = ros.publisher("sonar", Range), ros.publisher("front/bumper", PointCloud2)
    box, bumps = np.add.outer(np.linspace(2.6, 2.9, 15), 1j * np.linspace(0.85, 1.15, 15)).ravel(), []

    def sense(now, pose):
        stack.base.send_pose(now, pose)
        local = (box - complex(*pose[:2])) * np.exp(-1j * pose[2])
        echo = float(np.abs(local[np.abs(np.angle(local)) < 0.3]).min(initial=math.inf))
        sonar.publish(Range(header=header("base_link", now), field_of_view=0.6, max_range=3.0, range=echo))
        if pose[0] > 1.3 and not bumps:
            bumps.append(now)
            bumper.publish(cloud_message(np.array([(-0.25, 0.0, 0.05)]), time=now))

    stack.base.localiser, stack.base.odometry = sense, True
    ros.wait_for(lambda: "drives on what they see" in stack.nodes["planner"].output)
    stack.send(4.0, 1.0, 0.0)
    assert stack.outcome() == "succeeded"
    assert stack.health("controller")["sensors"] == "2"
    assert stack.distance_to((2.6, 0.85, 2.9, 1.15)) > RADIUS
