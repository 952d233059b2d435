"""The command lines of each stack, and of AMCL. The programs are started directly, so no launcher is counted."""

import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import yaml
from ament_index_python.packages import get_package_prefix, get_package_share_directory
from composition_interfaces.srv import LoadNode
from rclpy.parameter import Parameter

from benchmarks.race.judging import rules_of
from benchmarks.race.nav2_settings import COSTMAPS, Settings, parameter_file

Command = list[str | Path]
LOCALISER_MAP = "localiser_map"
LOADER = "ComponentManager/_container/load_node"

# The servers that Nav2's default tree drives with, their packages and their classes.
_NAV2_SERVERS = {
    "controller_server": ("nav2_controller", "nav2_controller::ControllerServer"),
    "planner_server": ("nav2_planner", "nav2_planner::PlannerServer"),
    "behavior_server": ("nav2_behaviors", "behavior_server::BehaviorServer"),
    "velocity_smoother": ("nav2_velocity_smoother", "nav2_velocity_smoother::VelocitySmoother"),
    "collision_monitor": ("nav2_collision_monitor", "nav2_collision_monitor::CollisionMonitor"),
    "bt_navigator": ("nav2_bt_navigator", "nav2_bt_navigator::BtNavigator"),
}
_DOCKING_SERVER = {"docking_server": ("opennav_docking", "opennav_docking::DockingServer")}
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
    """What to start, what to ask `LOADER` for afterwards, and the node that is the last to be ready."""

    commands: Sequence[Command]
    components: Sequence[LoadNode.Request] = ()
    last: str = "bt_navigator"


def nustar(profile: Path, kind: str) -> Programs:
    """The identifier is left out: it would go on learning from the race's own runs."""
    settings = {
        "robot": profile,
        "pose_source": "tf",
        "goal_tolerance": rules_of(kind).tolerance,
        "yaw_tolerance": rules_of(kind).yaw_tolerance,
    }
    nodes = {"planner": settings | {"allow_unknown": kind == "mrpb"}, "executor": settings}
    return Programs(
        [
            [sys.executable, "-m", f"nustar_ros.nodes.{node}", "--ros-args", *_options(own)]
            for node, own in nodes.items()
        ]
    )


def nav2(settings: Settings, file: Path) -> Programs:
    """Composed into one process, as its bring-up does it. `settings` go to `file`, which is read after Nav2's own.

    The docking server runs only if it has settings, so that Nav2 is not charged for it elsewhere.
    """
    stock = file.with_name("nav2_params.yaml")
    stock.write_text(_with_shares_found(_without_zones(_shipped_parameters().read_text())))
    file.write_text(_with_shares_found(yaml.safe_dump(parameter_file(settings), width=1000)))
    container: Command = [_executable("rclcpp_components", "component_container_isolated"), "--ros-args"]
    container += ["--params-file", stock, "--params-file", file, "-p", "enable_stamped_cmd_vel:=false"]
    for server in _BEFORE_THE_MONITOR:
        container += ["-r", f"{server}:cmd_vel:=cmd_vel_nav"]
    servers = _NAV2_SERVERS | (_DOCKING_SERVER if "docking_server" in settings else {})
    manager = _component(
        "lifecycle_manager_navigation",
        "nav2_lifecycle_manager",
        "nav2_lifecycle_manager::LifecycleManager",
        node_names=list(servers),
        autostart=True,
    )
    components = [*(_component(name, *kind) for name, kind in servers.items()), manager]
    return Programs([container], components, last=list(servers)[-1])


def amcl(base: str) -> Command:
    model = "nav2_amcl::OmniMotionModel" if base == "omni" else "nav2_amcl::DifferentialMotionModel"
    return [
        *(_executable("nav2_amcl", "amcl"), "--ros-args", "--params-file", _shipped_parameters()),
        *("-r", f"map:={LOCALISER_MAP}"),
        *_options(_AMCL | {"robot_model_type": model, "autostart_node": True}),
    ]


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


def _shipped_parameters() -> Path:
    return Path(get_package_share_directory("nav2_bringup"), "params/nav2_params.yaml")


def _without_zones(text: str) -> str:
    """The race has no keep-out or speed zones, and their filters would only cost Nav2 processor time."""
    nodes = yaml.safe_load(text)
    for costmap in COSTMAPS:
        nodes[costmap][costmap]["ros__parameters"].pop("filters", None)
    return yaml.safe_dump(nodes, width=1000)


def _with_shares_found(text: str) -> str:
    """As `launch` would have it."""
    return re.sub(r"\$\(find-pkg-share (\w+)\)", lambda match: get_package_share_directory(match[1]), text)


def _executable(package: str, name: str) -> Path:
    return Path(get_package_prefix(package), "lib", package, name)
