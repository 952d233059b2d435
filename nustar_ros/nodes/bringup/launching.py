"""What the launch files share: their arguments, and nodes that are set up from those."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, LogInfo
from launch_ros.actions import Node

from nustar_ros.checks import as_flag, as_number
from nustar_ros.errors import InputError
from nustar_ros.files import read_yaml
from nustar_ros.maps.loading import load_map
from nustar_ros.nodes.adapters.sensing import SENSOR_SETTINGS, TRACKING_SETTINGS
from nustar_ros.nodes.rviz.layout import fitted_layout
from nustar_ros.robot.nav2.parameter_file import ParameterFile
from nustar_ros.robot.nav2_params import Nav2Setup, read_nav2_params

# Each argument's default and description.
SHARED = {
    "namespace": ("", "The namespace of every node and topic, TF's too."),
    "use_sim_time": ("false", "Go by /clock."),
    "use_respawn": ("false", "Start a node again if it dies."),
    "robot": ("", "The robot's profile: a file, rmp200 or small_diff."),
    "robot_radius": ("", "The robot's radius [m]."),
    "footprint": ("", "The robot's outline [m], as '[[x, y], ...]'."),
    "nav2_params": ("", "A Nav2 parameter file to take the robot and its set-up from."),
    "params_file": ("", "Parameters of the nodes, as in config/nodes.yaml. Arguments override it."),
    "pose_topic": ("pose", "PoseStamped, PoseWithCovarianceStamped or Odometry, on the map."),
    "pose_source": ("", "topic (the default) or tf."),
    "odom_topic": ("odom", "The wheels' odometry, if there is any."),
    "scan_topic": ("scan", "The laser, if there is one."),
    "map_topic": ("map", "A map or a costmap."),
    "cmd_vel_topic": ("cmd_vel", "Where the base, or twist_mux, listens."),
    "identify": ("true", "Run the identifier, which learns the robot's errors."),
    "rviz": ("false", "Open RViz."),
}
_TOPICS = ("pose", "odom", "scan", "map", "cmd_vel")
# As in Nav2, each namespace has its own tree of frames.
TF_REMAPPINGS = [("/tf", "tf"), ("/tf_static", "tf_static")]


def declarations(arguments: Mapping[str, tuple[str, str]]) -> list[Any]:
    """The actions that declare these arguments."""
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]


def flag(given: Mapping[str, str], name: str) -> bool:
    """An argument that is true or false."""
    return as_flag(given[name], name)


def shared_parameters(given: Mapping[str, str]) -> dict[str, Any]:
    """The parameters of every node. An argument that is left empty sets none."""
    values: dict[str, Any] = {"use_sim_time": flag(given, "use_sim_time")}
    values |= {
        name: given[name] for name in ("robot", "footprint", "nav2_params", "pose_source") if given[name]
    }
    if given["robot_radius"]:
        values["robot_radius"] = as_number(given["robot_radius"], "robot_radius")
    return values


def node(given: Mapping[str, str], executable: str, parameters: Mapping[str, Any]) -> Any:
    """One of this package's nodes."""
    files = [os.path.expanduser(given["params_file"])] if given["params_file"] else []
    if files and not os.path.isfile(files[0]):
        # launch_ros would only warn, and the robot would drive on the defaults.
        raise InputError(f"params_file: there is no file {files[0]}")
    if executable == "executor":
        files = _with_controller(given, files, parameters)
    return Node(
        package="nustar_ros",
        executable=executable,
        name=executable,
        namespace=given["namespace"] or None,
        parameters=[*files, dict(parameters)],
        remappings=[*((topic, given[f"{topic}_topic"]) for topic in _TOPICS), *TF_REMAPPINGS],
        respawn=flag(given, "use_respawn"),
        respawn_delay=1.0,
        output="screen",
    )


def _with_controller(given: Mapping[str, str], files: list[str], parameters: Mapping[str, Any]) -> list[str]:
    """The files for the executor's program. Its controller takes the arguments too, and senses for the planner."""
    own = ParameterFile(read_yaml(files[0], repeated="last") if files else {}, given["namespace"])
    sensors = {each.name for each in (*TRACKING_SETTINGS, *SENSOR_SETTINGS)} - {
        *own["controller"],
        *own["executor"],
    }
    values = {
        name: value
        for name, value in own["planner"].items()
        if name in sensors or name.startswith("sensors.")
    }
    values |= parameters
    name = f"/{given['namespace']}/controller".replace("//", "/")
    return [*files, temporary_file("controller.yaml", yaml.safe_dump({name: {"ros__parameters": values}}))]


def temporary_file(like: str | Path, text: str) -> str:
    """The path of a file with this text and the same name as `like`, which lasts as long as the launch."""
    folder = tempfile.mkdtemp(prefix="nustar-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder, Path(like).name)
    path.write_text(text, encoding="utf-8")
    return str(path)


def rviz(given: Mapping[str, str]) -> list[Any]:
    """RViz with this package's displays, if it was asked for."""
    if not flag(given, "rviz"):
        return []
    if "rviz2" not in get_packages_with_prefixes():
        return [LogInfo(msg="RViz is not installed, so it stays closed: install ros-$ROS_DISTRO-rviz2")]
    viewer = Node(
        package="rviz2",
        executable="rviz2",
        namespace=given["namespace"] or None,
        arguments=["-d", temporary_file("nustar.rviz", _layout(given))],
        parameters=[{"use_sim_time": flag(given, "use_sim_time")}],
        remappings=[("map", given["map_topic"]), ("scan", given["scan_topic"]), *TF_REMAPPINGS],
    )
    return [viewer]


def _layout(given: Mapping[str, str]) -> str:
    nav2 = read_nav2_params(given["nav2_params"], given["namespace"]) if given["nav2_params"] else Nav2Setup()
    own = ParameterFile(read_yaml(given["params_file"], repeated="last") if given["params_file"] else {})
    lasers = sorted({source.topic for source in nav2.sources if source.kind == "LaserScan"})
    return fitted_layout(
        {**nav2.parameters, **own["planner"]},
        load_map(given["map"]) if given.get("map") else None,
        nav2.topics.get("map", "map") if given["map_topic"] == "map" else "map",
        lasers or ["scan"],
    )
