"""Real ROS 2 bags, written with `rosbags`, of a robot that drives under a Nav2-like stack."""

import cmath
import math

import numpy as np
import pytest

from support.logs import wander

rosbag2 = pytest.importorskip("rosbags.rosbag2", reason="rosbags, an extra, is not installed")
typesys = pytest.importorskip("rosbags.typesys")

STORE = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
EPOCH = 1_766_000_000.0


def make(kind, *fields):
    package, name = kind.split("/")
    return STORE.types[f"{package}/msg/{name}"](*fields)


def header(t, frame):
    return make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(round(t * 1e9), 10**9)), frame)


def turn(yaw):
    return make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def pose(point, yaw=0.0):
    return make("geometry_msgs/Pose", make("geometry_msgs/Point", point.real, point.imag, 0.0), turn(yaw))


def stamped(t, point, frame="map"):
    return make("geometry_msgs/PoseStamped", header(t, frame), pose(point))


def uncertain(point, std):
    return make("geometry_msgs/PoseWithCovariance", pose(point), np.diag([std**2] * 2 + [0.0] * 4).ravel())


def twist(speed, turn_rate, sideways=0.0):
    linear, angular = (
        make("geometry_msgs/Vector3", *each) for each in ((speed, sideways, 0.0), (0.0, 0.0, turn_rate))
    )
    return make("geometry_msgs/Twist", linear, angular)


def amcl(t, point, std):
    return make("geometry_msgs/PoseWithCovarianceStamped", header(t, "map"), uncertain(point, std))


def odometry(t, point, frame):
    still = make("geometry_msgs/TwistWithCovariance", twist(0.0, 0.0), np.zeros(36))
    return make("nav_msgs/Odometry", header(t, frame), "base_link", uncertain(point, 3.0), still)


def tf(t, parent, child, point, yaw=0.0):
    shift = make("geometry_msgs/Vector3", point.real, point.imag, 0.0)
    transform = make("geometry_msgs/Transform", shift, turn(yaw))
    return make(
        "tf2_msgs/TFMessage", [make("geometry_msgs/TransformStamped", header(t, parent), child, transform)]
    )


def path(t, points, frame="map"):
    return make("nav_msgs/Path", header(t, frame), [stamped(0, point, frame) for point in points])


def write_bag(folder, messages, storage="MCAP", compression="NONE"):
    """`messages` are (time received, topic, message)."""
    writer = rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression != "NONE":
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        topics = {}
        for t, topic, message in sorted(messages, key=lambda item: item[0]):
            kind = message.__msgtype__
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, kind, typestore=STORE)
            writer.write(topics[topic], round(t * 1e9), STORE.serialize_cdr(message, kind))
    return folder


def wandering(spread, seconds=80):
    """The stamps and places of a robot that follows the x axis at 0.5 m/s."""
    t = np.arange(0, seconds, 0.1)
    return (t + EPOCH).tolist(), (0.5 * t + 1j * wander(np.random.default_rng(3), t, spread, 1.5)).tolist()


def replan(place):
    """A plan that starts at the robot and is back on the x axis after 1.5 m."""
    ahead = np.arange(0, 5, 0.25)
    return place.real + ahead + 1j * place.imag * np.interp(ahead, [0, 0.5, 1.5], [1, 1, 0])


def plans(stamps, places, topic="/plan"):
    return [
        (t + 0.02, topic, path(t, replan(place))) for t, place in zip(stamps[::10], places[::10], strict=True)
    ]


def tf_chain(stamps, places, topic="/tf", prefix=""):
    """map, odom, base_footprint, base_link: odom is turned, and AMCL stamps a second ahead."""
    origin, yaw, mount = 3 - 2j, 0.7, 0.1j
    messages = [(stamps[0], f"{topic}_static", tf(0, f"{prefix}base_footprint", f"{prefix}base_link", mount))]
    for t, place in zip(stamps, places, strict=True):
        in_odom = (place - mount - origin) * cmath.exp(-1j * yaw)
        messages.append((t, topic, tf(t + 1, "map", f"{prefix}odom", origin, yaw)))
        messages.append((t, topic, tf(t, f"{prefix}odom", f"{prefix}base_footprint", in_odom, -yaw)))
    return messages


def by_hand(log, source="tf", stamped=False):
    """The messages of a joystick drive, from the columns of its log. The poses come on TF or on a topic."""
    messages = [(EPOCH, "/tf_static", tf(0, "map", "odom", 0j))]
    for t, x, y, yaw, *command in zip(log["t"] + EPOCH, *list(log.values())[1:], strict=True):
        command, place = twist(*command), complex(x, y)
        messages.append(
            (
                t,
                "/cmd_vel",
                make("geometry_msgs/TwistStamped", header(t, ""), command) if stamped else command,
            )
        )
        if source == "tf":
            messages.append((t, "/tf", tf(t, "odom", "base_link", place, yaw)))
        else:
            messages.append(
                (t, "/pose", make("geometry_msgs/PoseStamped", header(t, "map"), pose(place, yaw)))
            )
    return messages
