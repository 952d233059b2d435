"""Feeds a pose tracker from the pose and the odometry, and listens to the sensors."""

import contextlib
import functools
import math
import time
from collections.abc import Callable

from rclpy.impl.implementation_singleton import rclpy_implementation
from sensor_msgs.msg import LaserScan, PointCloud2, Range

from nustar_ros.errors import InputError
from nustar_ros.geometry.poses import Pose
from nustar_ros.geometry.transforms import TransformError
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.frames import Frames
from nustar_ros.nodes.adapters.inputs import POSE_SETTINGS, PoseInput, listen_to_odometry
from nustar_ros.nodes.adapters.settings import Setting, settings_for
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.robot.sources import Source, with_parameters
from nustar_ros.sensing.inputs import Mounts, SensorInputs, sibling_frame, speaks_on_events
from nustar_ros.sensing.perception import PerceptionSettings
from nustar_ros.sensing.pose.tracking import PoseTracker, TrackingSettings
from nustar_ros.sensing.readings import Reading
from nustar_ros.sensing.scan import HEIGHTS
from nustar_ros.sensing.surroundings import Surroundings

TRACKING_SETTINGS = (
    *POSE_SETTINGS,
    *settings_for(
        TrackingSettings,
        pose_timeout="The longest silence [s] of the localiser.",
        odometry_bridge="How much longer [s] the robot may drive on odometry alone.",
        max_delay="The greatest age [s] of a pose when it arrives, unless the robot is parked.",
        jump_distance="A pose this far [m] from the estimate is an outlier, or the localiser has jumped.",
        stop_when_lost="Stop when what the sensors see refutes the pose. False for a map that is only a sketch.",
    ),
)
HIDDEN_PEOPLE = Setting(
    "hidden_people",
    True,
    "Pass blind corners wide, or slowly enough to stop for someone who steps out.",
    live=True,
)
SENSOR_SETTINGS = (
    HIDDEN_PEOPLE,
    Setting(
        "sensor_topics",
        ("scan",),
        "LaserScan, PointCloud2 or Range topics. Unset, those that nav2_params names.",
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
# An idle node takes one reading of each sensor from those that came within this time [s].
_IDLE_GAP = 0.1


def feed(node: NustarNode, frames: Frames, tracker: PoseTracker) -> None:
    """Hand every pose and all odometry to `tracker`."""

    def take_pose(stamp: float, pose: Pose) -> None:
        tracker.add_fix(stamp, pose, node.now())

    PoseInput(node, frames, take_pose)
    listen_to_odometry(node, lambda stamp, pose: tracker.add_odometry(stamp, pose, node.now()), frames)
    node.on_clock_jump.append(tracker.reset)
    node.last_moved = lambda: tracker.reckoning.last_moved


def listen_to_sensors(
    node: NustarNode, frames: Frames, surroundings: Surroundings, take: Callable[[Reading, float], None]
) -> None:
    """Call `take(reading, now)` for each message of each sensor."""
    settings, sources = node.settings, _sources(node)
    mounts = Mounts(frames.lookup, settings["robot_base_frame"], settings["laser_pose"], frames.peek)
    heights = settings["min_obstacle_height"], settings["max_obstacle_height"]
    inputs = SensorInputs(surroundings, sources, mounts, heights)
    first_heard: dict[str, float] = {}
    last_taken: dict[tuple[str, str], float] = {}

    def hear(topic: str, message: LaserScan | PointCloud2 | Range) -> None:
        sensor, clock = (topic, message.header.frame_id), time.monotonic()
        if node.batching and not on_events[topic] and clock - last_taken.get(sensor, -math.inf) < _IDLE_GAP:
            return
        last_taken[sensor], heard_for = clock, clock - first_heard.setdefault(topic, clock)
        if not mounts.knows_odometry and (height := _base_height(node, frames, message)) is not None:
            mounts.note_odometry(height)
        try:
            readings = inputs.readings(topic, message)
        except TransformError:
            if heard_for < _TF_PATIENCE:
                return
            raise
        for reading in readings:
            take(reading, node.now())

    on_events = {topic: speaks_on_events(each) for topic, each in sources.items()}
    for topic, (source, *_) in sources.items():
        kinds = sorted((LaserScan, PointCloud2, Range), key=lambda kind: kind.__name__ != source.kind)
        hearing = functools.partial(hear, topic)
        Listener(node, source.topic, kinds, hearing, depth=_DEPTH, reliable=on_events[topic], stream=True)


def _sources(node: NustarNode) -> dict[str, list[Source]]:
    """The sources on each topic, by its full name."""
    in_file: dict[str, list[Source]] = {}
    for source in sorted(node.nav2.sources):
        in_file.setdefault(_full_name(node, source.topic), []).append(source)
    names = [each[0].topic for each in in_file.values()]
    if not names or node.is_given("sensor_topics"):
        names = list(filter(None, node.settings["sensor_topics"]))
    given, found = node.given_under("sensors"), dict[str, list[Source]]()
    for name in names:
        topic, group = _full_name(node, name), name.strip("/").replace("/", ".")
        own = {
            key.rpartition(".")[2]: given.pop(key) for key in list(given) if key.rpartition(".")[0] == group
        }
        found.setdefault(topic, with_parameters(in_file.get(topic, [Source(name)]), own))
    for stray in sorted(given)[:1]:
        words = f"sensors.{stray} is of no sensor's topic; those are {', '.join(names) or 'none'}"
        if node.is_given("sensor_topics"):
            raise InputError(words)
        node.warn_once(words)
    return found


def _full_name(node: NustarNode, topic: str) -> str:
    try:
        return node.resolve_topic_name(topic)
    except rclpy_implementation.RCLError:
        raise InputError(f"the sensor's topic {topic!r} is not a valid name") from None


def _base_height(node: NustarNode, frames: Frames, message: LaserScan | PointCloud2 | Range) -> float | None:
    """[m] in the odometry's frame. That is not worth reading all of TF for, unless there is a cloud."""
    lookup = frames.lookup if isinstance(message, PointCloud2) else frames.peek
    base = node.settings["robot_base_frame"]
    for frame in (sibling_frame(base, "odom"), node.settings["global_frame"]):
        with contextlib.suppress(TransformError):
            return float(lookup(frame, base, None).matrix[2, 3])
    return frames.odometry_height
