"""The stack on a balancing RMP 200 in Gazebo Harmonic. RViz's 2D Goal tool starts a mission.

ros2 launch nustar_ros gazebo.launch.py [map:=office.yaml x:=1.0 y:=2.0 gui:=false rviz:=false]
"""

import shutil
import tempfile
from pathlib import Path

from ament_index_python.packages import get_packages_with_prefixes
from launch import LaunchDescription
from launch.actions import (
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from nustar_ros.checks import as_number
from nustar_ros.errors import InputError
from nustar_ros.maps.loading import load_map
from nustar_ros.nodes.adapters.base import robot_of
from nustar_ros.nodes.bringup import launching
from nustar_ros.nodes.bringup.gazebo_system import WORLD_RATE
from nustar_ros.robot.nav2_params import Nav2Setup, read_nav2_params
from nustar_ros.shipped import shipped_path
from nustar_ros.simulation.dock import chargers_in
from nustar_ros.simulation.gazebo.world import write_world
from nustar_ros.simulation.segway.rmp_driver import driver_parameters

ARGUMENTS = {
    **launching.SHARED,
    "robot": ("rmp200", "A profile for the RMP 200, which is what Gazebo's model is."),
    "use_sim_time": ("true", launching.SHARED["use_sim_time"][1]),
    "params_file": (str(shipped_path("config/gazebo.yaml")), "Your copy of config/gazebo.yaml."),
    "rviz": ("true", launching.SHARED["rviz"][1]),
    "gui": ("true", "Open Gazebo's window."),
    "max_speed": ("0.5", "[m/s]"),
    "map": (str(shipped_path("maps/lab.yaml")), "A map's YAML file."),
    "places": ("", "The file of named places and docks. The lab has its own. A charger stands at each dock."),
    "x": ("", "Where the robot starts [m]. Without x and y, where there is most room."),
    "y": ("", "Where the robot starts [m]."),
    "yaw": ("0", "Its heading [rad]."),
    "bridge": ("auto", "ros_gz, in real time; lockstep, for a slow machine; or auto: ros_gz if installed."),
}


def generate_launch_description():
    stack = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(shipped_path("launch/stack.launch.py"))),
        launch_arguments={"remember": "false"}.items(),
    )
    return LaunchDescription([*launching.declarations(ARGUMENTS), OpaqueFunction(function=simulation), stack])


def simulation(context):
    given = context.launch_configurations
    lockstep = wants_lockstep(given["bridge"])
    if given["map"] == ARGUMENTS["map"][0]:
        given["places"] = given["places"] or str(shipped_path("maps/lab-places.yaml"))
    shared = launching.shared_parameters(given) | {"max_speed": as_number(given["max_speed"], "max_speed")}
    # These make the clock or have no use for it.
    untimed = shared | {"use_sim_time": False, "lockstep": lockstep}
    base = driver_parameters(robot_of(shared).require_limits()) | {"places": given["places"]}
    started = [
        launching.node(given, "gazebo_bridge", untimed) if lockstep else ros_gz_bridge(given),
        launching.node(given, "gazebo_base", untimed | base),
        launching.node(given, "camera", shared | {"broadcast_tf": True}),
        launching.node(given, "laser_filter", untimed),
    ]
    return [*gazebo(given, WORLD_RATE if lockstep else 1.0), *started]


def wants_lockstep(bridge):
    if bridge not in ("auto", "ros_gz", "lockstep"):
        raise InputError(f"bridge must be auto, ros_gz or lockstep, not {bridge!r}")
    return bridge == "lockstep" or (bridge == "auto" and "ros_gz_bridge" not in get_packages_with_prefixes())


def ros_gz_bridge(given):
    return Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=given["namespace"] or None,
        parameters=[{"config_file": str(shipped_path("gazebo/bridge.yaml"))}],
        output="screen",
    )


def gazebo(given, real_time_factor):
    """The server, paused until the robot can be balanced, and its window. If either ends, all do."""
    if shutil.which("gz") is None:
        raise InputError("`gz` is not on the path: install Gazebo Harmonic, as with ros-$ROS_DISTRO-ros-gz")
    start = tuple(as_number(given[name], name) for name in "xy") if given["x"] or given["y"] else None
    folder = tempfile.TemporaryDirectory(prefix="nustar-world-")
    world = Path(folder.name, "world.sdf")
    setup = (
        read_nav2_params(given["nav2_params"], given["namespace"]) if given["nav2_params"] else Nav2Setup()
    )
    chargers, yaw = chargers_in(given["places"], setup.docking), as_number(given["yaw"], "yaw")
    write_world(load_map(given["map"]), world, start, yaw, (), real_time_factor, chargers)
    server = ["gz", "sim", "-s", str(world)]
    commands = (
        [server, ["gz", "sim", "-g"]] if launching.flag(given, "gui") else [[*server, "--headless-rendering"]]
    )
    return [
        *(ExecuteProcess(cmd=command, output="screen", on_exit=Shutdown()) for command in commands),
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
    ]
