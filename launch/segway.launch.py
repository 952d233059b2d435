"""A Segway RMP 200 under overhead cameras: its driver, the camera's and the laser's adapters, and the stack.

ros2 launch nustar_ros segway.launch.py map:=lab.yaml params_file:=my_segway.yaml camera_topic:=/vision/rmp
"""

import os
import shlex
import sys

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, LogInfo, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node, SetParameter, SetRemap

from nustar_ros.checks import as_number
from nustar_ros.errors import InputError
from nustar_ros.nodes.adapters.base import robot_of
from nustar_ros.nodes.bringup import launching, lingering
from nustar_ros.shipped import shipped_path
from nustar_ros.simulation.segway.rmp_driver import driver_parameters, time_to_zero

ARGUMENTS = {
    **launching.SHARED,
    "robot": ("rmp200", launching.SHARED["robot"][1]),
    "params_file": (str(shipped_path("config/segway.yaml")), "Your copy of config/segway.yaml."),
    "max_speed": ("0.22", "[m/s]. The driver's own limits follow from it."),
    "driver_package": ("segway_rmp_ros2", "The package of your port of the driver."),
    "driver_executable": ("segway_rmp_node_ros2", "Its executable."),
    "camera_topic": (
        "camera/pose",
        "The marker's pose from the camera. `none` if pose_topic needs no adapter.",
    ),
    "laser_topic": ("scan", "The laser's own scans. `none` drives without a laser."),
    "scan_topic": ("scan_filtered", "Those scans without the floor, which the stack reads."),
    "sensor_topics": ("scan", "LaserScan or PointCloud2 topics, as a,b. `scan` stands for scan_topic."),
    "map_to_odom": ("false", "Broadcast that transform, from the camera's poses."),
}
# How long [s] the controller may take to heed Ctrl-C on a busy machine.
TIME_TO_END = 1.0
REMINDER = "Hold the stop. The driver does not switch balancing on: press the balance button yourself."


def generate_launch_description():
    return LaunchDescription([*launching.declarations(ARGUMENTS), OpaqueFunction(function=nodes)])


def nodes(context):
    given = context.launch_configurations
    shared = launching.shared_parameters(given) | {"max_speed": as_number(given["max_speed"], "max_speed")}
    for raw, adapted in (("camera_topic", "pose_topic"), ("laser_topic", "scan_topic")):
        if given[raw].lstrip("/") == given[adapted].lstrip("/"):
            raise InputError(f"{raw} and {adapted} must differ: an adapter reads one and writes the other")
    adapters = []
    if given["camera_topic"] != "none":
        broadcast = {"broadcast_tf": launching.flag(given, "map_to_odom")}
        adapters += [
            SetRemap("camera/pose", given["camera_topic"]),
            launching.node(given, "camera", shared | broadcast),
        ]
    if given["laser_topic"] != "none":
        adapters += [
            SetRemap("scan_raw", given["laser_topic"]),
            launching.node(given, "laser_filter", shared),
        ]
    else:
        adapters += [SetParameter("require_scan", False)]
    limits = robot_of(shared).require_limits()
    delay = TIME_TO_END + time_to_zero(limits)
    driver = Node(
        prefix=shlex.join([sys.executable, lingering.__file__, f"{delay:.2f}"]),
        sigterm_timeout=f"{delay + 5:.2f}",
        package=given["driver_package"],
        executable=given["driver_executable"],
        name="segway",
        namespace=given["namespace"] or None,
        parameters=[
            os.path.expanduser(given["params_file"]),
            driver_parameters(limits),
        ],
        # It stays on cmd_vel, so that cmd_vel_topic can put twist_mux between the controller and it.
        remappings=[("odom", given["odom_topic"]), *launching.TF_REMAPPINGS],
        output="screen",
    )
    stack = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(shipped_path("launch/stack.launch.py")))
    )
    return [LogInfo(msg=REMINDER), driver, *adapters, stack]
