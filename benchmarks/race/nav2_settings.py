"""What is laid over Nav2's own parameter file: next to nothing as shipped, and a tuning for each robot."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from benchmarks.race.judging import GOAL_TOLERANCE, YAW_TOLERANCE
from nustar_ros.errors import InputError
from nustar_ros.robot.profile import Robot

TUNING = Path(__file__).with_name("nav2_tuning.yaml")
COSTMAPS = ("local_costmap", "global_costmap")

# For each node, its parameters by their dotted names.
Settings = dict[str, dict[str, Any]]


def shipped(robot: Robot) -> Settings:
    """The robot's size, the race's tolerances, and a patience that loses no goal when the machine is busy."""
    size = {"footprint": json.dumps(robot.footprint)} if robot.footprint else {"robot_radius": robot.radius}
    tolerances = {
        "general_goal_checker.xy_goal_tolerance": GOAL_TOLERANCE,
        "general_goal_checker.yaw_goal_tolerance": YAW_TOLERANCE,
    }
    return {
        "bt_navigator": {"default_server_timeout": 1000},
        "controller_server": tolerances,
        **{costmap: dict(size) for costmap in COSTMAPS},
    }


def tuned(robot: Robot, kind: str, base: str, tuning: Mapping[str, Settings]) -> Settings:
    """The tuning's sections apply from the general to the particular. None can change the rules of the race."""
    sections = [tuning.get(name) or {} for name in ("all", base, kind, f"{kind}-{base}")]
    settings, rules = _merged(_limits(robot), *sections), shipped(robot)
    for node, fixed in rules.items():
        if changed := fixed.keys() & settings.get(node, {}).keys():
            raise InputError(f"the tuning sets {min(changed)} of {node}, which is the same for every stack")
    return _merged(settings, rules)


def parameter_file(settings: Settings) -> dict[str, Any]:
    """As ROS reads them. A costmap is a node in a namespace of its own name."""
    return {
        node: {node: {"ros__parameters": values}} if node in COSTMAPS else {"ros__parameters": values}
        for node, values in settings.items()
    }


def _limits(robot: Robot) -> Settings:
    limits = robot.require_limits()
    return {
        "controller_server": {
            "FollowPath.vx_max": limits.speed,
            "FollowPath.wz_max": limits.turn_rate,
            "FollowPath.CostCritic.consider_footprint": robot.footprint is not None,
        },
        "velocity_smoother": {
            "max_velocity": [limits.speed, 0.0, limits.turn_rate],
            "min_velocity": [-limits.speed, 0.0, -limits.turn_rate],
        },
    }


def _merged(*layers: Settings) -> Settings:
    merged: Settings = {}
    for layer in layers:
        for node, values in layer.items():
            merged.setdefault(node, {}).update(values)
    return merged
