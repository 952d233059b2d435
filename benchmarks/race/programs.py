"""The command lines of each stack, and of AMCL. The programs are started directly, so no launcher is counted."""

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

import yaml
from ament_index_python.packages import get_package_prefix, get_package_share_directory

from benchmarks.race.judging import GOAL_TOLERANCE, YAW_TOLERANCE
from benchmarks.race.nav2_settings import Settings, parameter_file

Command = list[str | Path]
LOCALISER_MAP = "localiser_map"

# The servers that Nav2's default behaviour tree drives with, and their packages. The navigator starts last.
_NAV2_SERVERS = {
    "controller_server": "nav2_controller",
    "planner_server": "nav2_planner",
    "behavior_server": "nav2_behaviors",
    "velocity_smoother": "nav2_velocity_smoother",
    "collision_monitor": "nav2_collision_monitor",
    "bt_navigator": "nav2_bt_navigator",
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


def nustar(profile: Path) -> list[Command]:
    """The identifier is left out: it would go on learning from the race's own runs."""
    settings = {
        "robot": profile,
        "pose_source": "tf",
        "goal_tolerance": GOAL_TOLERANCE,
        "yaw_tolerance": YAW_TOLERANCE,
    }
    return [
        [sys.executable, "-m", f"nustar_ros.nodes.{node}", "--ros-args", *_options(settings)]
        for node in ("planner", "executor", "controller")
    ]


def nav2(settings: Settings, file: Path) -> list[Command]:
    """`settings` are written to `file`, which is read after Nav2's own."""
    file.write_text(yaml.safe_dump(parameter_file(settings)))
    commands = []
    for server, package in _NAV2_SERVERS.items():
        # From Kilted on, Nav2 stamps its commands unless it is told not to.
        options: Command = ["--params-file", file, "-p", "enable_stamped_cmd_vel:=false"]
        if server in _BEFORE_THE_MONITOR:
            options += ["-r", "cmd_vel:=cmd_vel_nav"]
        commands.append([*_with_shipped_parameters(package, server), *options])
    return [*commands, _lifecycle_manager("navigation", _NAV2_SERVERS)]


def amcl() -> list[Command]:
    localiser = [
        *_with_shipped_parameters("nav2_amcl", "amcl"),
        "-r",
        f"map:={LOCALISER_MAP}",
        *_options(_AMCL),
    ]
    return [localiser, _lifecycle_manager("localization", ["amcl"])]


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
