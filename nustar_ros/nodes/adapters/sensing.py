"""Feeds a pose tracker from the pose and the odometry, and reads the lasers and the point clouds."""

import functools
import math
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from rclpy.impl.implementation_singleton import rclpy_implementation
from sensor_msgs.msg import LaserScan, PointCloud2

from nustar_ros.errors import InputError, NustarError
from nustar_ros.geometry.poses import Pose
from nustar_ros.geometry.transforms import TransformError
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.frames import HAS_TF, Frames
from nustar_ros.nodes.adapters.inputs import POSE_SETTINGS, PoseInput, listen_to_odometry
from nustar_ros.nodes.adapters.messages import points_of, seconds
from nustar_ros.nodes.adapters.settings import Setting, settings_for
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.sensing.cloud import Cloud
from nustar_ros.sensing.perception import PerceptionSettings
from nustar_ros.sensing.pose.camera import offset_matrix
from nustar_ros.sensing.pose.tracking import PoseTracker, TrackingSettings
from nustar_ros.sensing.scan import HEIGHTS, Scan
from nustar_ros.sensing.surroundings import Surroundings

TRACKING_SETTINGS = (
    *POSE_SETTINGS,
    *settings_for(
        TrackingSettings,
        pose_timeout="The longest silence [s] of the localiser.",
        odometry_bridge="How much longer [s] the robot may drive on odometry alone.",
        max_delay="The greatest age [s] of a pose when it arrives, unless the robot is parked.",
        jump_distance="A pose this far [m] from the estimate is an outlier, or the localiser has jumped.",
    ),
)
SENSOR_SETTINGS = (
    Setting(
        "sensor_topics", ("scan",), "LaserScan or PointCloud2 topics. Unset, those that nav2_params names."
    ),
    Setting("min_obstacle_height", HEIGHTS[0], "A lower echo [m] is the floor.", -10, 10),
    Setting("max_obstacle_height", HEIGHTS[1], "The robot passes under a higher echo [m].", -10, 100),
    *settings_for(PerceptionSettings, obstacle_lifetime="How long [s] an obstacle out of sight is kept."),
    Setting(
        "laser_pose",
        None,
        "x [m], y [m] and yaw [rad] of the laser on the robot, used if TF does not know the scan's frame.",
        length=3,
    ),
)
# Several sensors may share a topic, and none may push another's message out of the queue.
_DEPTH = 8
# A sensor is often heard before its mounting is. That is no news for this long [s of real time].
_TF_PATIENCE = 3.0
# A node that dozes takes one reading of each sensor from those that came within this time [s].
_DOZING_GAP = 0.1


def feed(node: NustarNode, frames: Frames, tracker: PoseTracker) -> None:
    """Hand every pose and all odometry to `tracker`."""

    def take_pose(stamp: float, pose: Pose) -> None:
        tracker.add_fix(stamp, pose, node.now())

    PoseInput(node, frames, take_pose)
    listen_to_odometry(node, lambda stamp, pose: tracker.add_odometry(stamp, pose, node.now()))
    node.on_clock_jump.append(tracker.reset)
    node.last_moved = lambda: tracker.reckoning.last_moved


def listen_to_sensors(
    node: NustarNode, frames: Frames, surroundings: Surroundings, take: Callable[[Scan | Cloud, float], None]
) -> None:
    """Call `take(reading, now)` for each message of each sensor. Each frame on a topic is a sensor."""
    first_heard: dict[str, float] = {}
    last_taken: dict[str, float] = {}

    def hear(topic: str, heights: tuple[float, float], message: LaserScan | PointCloud2) -> None:
        if topic in surroundings.awaited:
            surroundings.awaited.remove(topic)
        frame = message.header.frame_id.lstrip("/")
        sensor = f"{frame} on {topic}" if frame else topic
        if node.dozing and time.monotonic() - last_taken.get(sensor, -math.inf) < _DOZING_GAP:
            return
        last_taken[sensor] = time.monotonic()
        heard_for = time.monotonic() - first_heard.setdefault(topic, time.monotonic())
        try:
            reading = _reading(message, _mount(node, frames, message), sensor, heights)
        except NustarError as error:
            surroundings.watch.refuse(sensor, f"the sensor on {topic} can't be used: {error}")
            if isinstance(error, TransformError) and HAS_TF and heard_for < _TF_PATIENCE:
                return
            raise
        take(reading, node.now())

    for name, heights in _sources(node).items():
        try:
            topic = node.resolve_topic_name(name)
        except rclpy_implementation.RCLError:
            raise InputError(f"the sensor's topic {name!r} is not a valid name") from None
        if topic not in surroundings.awaited:
            surroundings.awaited.append(topic)
            Listener(
                node,
                name,
                [LaserScan, PointCloud2],
                functools.partial(hear, topic, heights),
                depth=_DEPTH,
                stream=True,
            )


def _sources(node: NustarNode) -> dict[str, tuple[float, float]]:
    """Each topic, with the heights [m] between which its echoes are obstacles."""
    settings = node.settings
    heights = settings["min_obstacle_height"], settings["max_obstacle_height"]
    if heights[0] >= heights[1]:
        raise InputError("min_obstacle_height must be less than max_obstacle_height")
    named = node.nav2.heights(heights)
    if named and not node.is_given("sensor_topics"):
        return named
    return {topic: named.get(topic, heights) for topic in settings["sensor_topics"] if topic}


def _reading(
    message: LaserScan | PointCloud2, mount: NDArray[np.float64], sensor: str, heights: tuple[float, float]
) -> Scan | Cloud:
    stamp = seconds(message.header.stamp)
    if isinstance(message, PointCloud2):
        return Cloud(stamp, points_of(message), mount, sensor, heights)
    angles, limits = (message.angle_min, message.angle_increment), (message.range_min, message.range_max)
    ranges = np.asarray(message.ranges, dtype=np.float64)
    return Scan(stamp, *angles, ranges, *limits, mount, sensor, heights, message.time_increment)


def _mount(node: NustarNode, frames: Frames, message: LaserScan | PointCloud2) -> NDArray[np.float64]:
    base, frame, is_scan = (
        node.settings["robot_base_frame"],
        message.header.frame_id,
        isinstance(message, LaserScan),
    )
    given = node.settings["laser_pose"] if is_scan else None
    if frame.lstrip("/") not in ("", base.lstrip("/")):
        try:
            return frames.lookup(base, frame, seconds(message.header.stamp) or None).matrix
        except TransformError as error:
            if given is None:
                raise TransformError(
                    f"{error}; publish its mounting{', or set laser_pose' * is_scan}"
                ) from None
    x, y, yaw = given or (0.0, 0.0, 0.0)
    return offset_matrix((x, y, 0, 0, 0, yaw))
