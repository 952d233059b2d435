"""The command lines of each stack, and of AMCL. The programs are started directly, so no launcher is counted."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import yaml
from ament_index_python.packages import get_package_prefix, get_package_share_directory
from composition_interfaces.srv import LoadNode
from rclpy.parameter import Parameter

from benchmarks.race.judging import GOAL_TOLERANCE, YAW_TOLERANCE
from benchmarks.race.nav2_settings import Settings, parameter_file

Command = list[str | Path]
LOCALISER_MAP = "localiser_map"
LOADER = "ComponentManager/_container/load_node"

# The servers that Nav2's default tree drives with, their packages and their classes. The navigator starts last.
_NAV2_SERVERS = {
    "controller_server": ("nav2_controller", "nav2_controller::ControllerServer"),
    "planner_server": ("nav2_planner", "nav2_planner::PlannerServer"),
    "behavior_server": ("nav2_behaviors", "behavior_server::BehaviorServer"),
    "velocity_smoother": ("nav2_velocity_smoother", "nav2_velocity_smoother::VelocitySmoother"),
    "collision_monitor": ("nav2_collision_monitor", "nav2_collision_monitor::CollisionMonitor"),
    "bt_navigator": ("nav2_bt_navigator", "nav2_bt_navigator::BtNavigator"),
}
# As in Nav2's bring-up, commands pass through the smoother and then the monitor.
_BEFORE_THE_MONITOR = ("controller_server", "behavior_server", "velocity_smoother")
# As shipped, AMCL heeds the laser so little that it strays by 0.3 to 0.8 m here, and luck decides the runs.
_AMCL = {
    **{f"alpha{number}": 0.1 for number in range(1, 5)},
    "max_beams": 120,
    "sigma_hit": 0.1,
    "z_hit": 0.9,
    "z_rand": 0.1,
    "update_min_d": 0.15,
    "update_min_a": 0.15,
}


class Programs(NamedTuple):
    """What to start, and what to ask `LOADER` for afterwards."""

    commands: Sequence[Command]
    components: Sequence[LoadNode.Request] = ()


def nustar(profile: Path) -> Programs:
    """The identifier is left out: it would go on learning from the race's own runs."""
    settings = {
        "robot": profile,
        "pose_source": "tf",
        "goal_tolerance": GOAL_TOLERANCE,
        "yaw_tolerance": YAW_TOLERANCE,
    }
    return Programs(
        [
            [sys.executable, "-m", f"nustar_ros.nodes.{node}", "--ros-args", *_options(settings)]
            for node in ("planner", "executor")
        ]
    )


def nav2(settings: Settings, file: Path, composed: bool) -> Programs:
    """`settings` are written to `file`, which is read after Nav2's own. `composed` is as its bring-up does it."""
    file.write_text(yaml.safe_dump(parameter_file(settings)))
    # From Kilted on, Nav2 stamps its commands unless it is told not to.
    options: Command = ["--params-file", file, "-p", "enable_stamped_cmd_vel:=false"]
    for server in _BEFORE_THE_MONITOR:
        options += ["-r", f"{server}:cmd_vel:=cmd_vel_nav"]
    if not composed:
        servers = [
            [*_with_shipped_parameters(package, name), *options]
            for name, (package, _) in _NAV2_SERVERS.items()
        ]
        return Programs([*servers, _lifecycle_manager("navigation", _NAV2_SERVERS)])
    container = [*_with_shipped_parameters("rclcpp_components", "component_container_isolated"), *options]
    manager = _component(
        "lifecycle_manager_navigation",
        "nav2_lifecycle_manager",
        "nav2_lifecycle_manager::LifecycleManager",
        node_names=list(_NAV2_SERVERS),
        autostart=True,
    )
    return Programs(
        [container], [*(_component(name, *kind) for name, kind in _NAV2_SERVERS.items()), manager]
    )


def amcl() -> list[Command]:
    localiser = [
        *_with_shipped_parameters("nav2_amcl", "amcl"),
        "-r",
        f"map:={LOCALISER_MAP}",
        *_options(_AMCL),
    ]
    return [localiser, _lifecycle_manager("localization", ["amcl"])]


def _component(name: str, package: str, plugin: str, **parameters: object) -> LoadNode.Request:
    return LoadNode.Request(
        node_name=name,
        package_name=package,
        plugin_name=plugin,
        parameters=[Parameter(key, value=value).to_parameter_msg() for key, value in parameters.items()],
        extra_arguments=[Parameter("forward_global_arguments", value=True).to_parameter_msg()],
    )


def _options(parameters: Mapping[str, object]) -> Command:
    return [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]


def _with_shipped_parameters(package: str, name: str) -> Command:
    file = Path(get_package_share_directory("nav2_bringup"), "params/nav2_params.yaml")
    return [_executable(package, name), "--ros-args", "--params-file", file]


def _lifecycle_manager(name: str, nodes: Iterable[str]) -> Command:
    options = ["-r", f"__node:=lifecycle_manager_{name}", "-p", f"node_names:=[{','.join(nodes)}]"]
    return [
        _executable("nav2_lifecycle_manager", "lifecycle_manager"),
        "--ros-args",
        *options,
        "-p",
        "autostart:=true",
    ]


def _executable(package: str, name: str) -> Path:
    return Path(get_package_prefix(package), "lib", package, name)
