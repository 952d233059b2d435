"""What is laid over Nav2's own parameter file: next to nothing as shipped, and a tuning for each robot."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from benchmarks.race.judging import DOCKING_TOLERANCE, rules_of
from nustar_ros.errors import InputError
from nustar_ros.robot.profile import Response, Robot
from nustar_ros.robot.response import dynamics_of, sideways_response

TUNING = Path(__file__).with_name("nav2_tuning.yaml")
COSTMAPS = ("local_costmap", "global_costmap")

# Nav2's own [m/s², rad/s²]. They stay where `nustar identify` finds no lower limit.
_ACCELERATION, _TURN_ACCELERATION = 3.0, 3.5

# For each node, its parameters by their dotted names.
Settings = dict[str, dict[str, Any]]


def shipped(robot: Robot, kind: str) -> Settings:
    """The robot's size, the race's rules, and a patience that loses no goal when the machine is busy."""
    size = {"footprint": json.dumps(robot.footprint)} if robot.footprint else {"robot_radius": robot.radius}
    tolerances = {
        "general_goal_checker.xy_goal_tolerance": rules_of(kind).tolerance,
        "general_goal_checker.yaw_goal_tolerance": rules_of(kind).yaw_tolerance,
    }
    settings = {
        "bt_navigator": {"default_server_timeout": 1000},
        "controller_server": tolerances,
        **{costmap: dict(size) for costmap in COSTMAPS},
    }
    if kind == "docking":
        # The detector reports the pose that the robot has when it is docked.
        offsets = ("translation_x", "rotation_roll", "rotation_pitch")
        settings["docking_server"] = {
            "simple_charging_dock.docking_threshold": DOCKING_TOLERANCE,
            **{f"simple_charging_dock.external_detection_{name}": 0.0 for name in offsets},
        }
    return settings


def tuned(robot: Robot, kind: str, base: str, tuning: Mapping[str, Settings]) -> Settings:
    """`robot` is the profile that `nustar identify` made.

    The tuning's sections apply from the general to the particular. None can change the rules of the race.
    """
    sections = [tuning.get(name) or {} for name in ("all", base, kind, f"{kind}-{base}")]
    settings, rules = _merged(_limits(robot), _response(robot), *sections), shipped(robot, kind)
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
    top = [limits.speed, limits.sideways_speed, limits.turn_rate]
    return {
        "controller_server": {
            "FollowPath.vx_max": limits.speed,
            "FollowPath.vy_max": limits.sideways_speed,
            "FollowPath.wz_max": limits.turn_rate,
            "FollowPath.CostCritic.consider_footprint": robot.footprint is not None,
            "FollowPath.TrajectoryValidator.consider_footprint": robot.footprint is not None,
        },
        "velocity_smoother": {"max_velocity": top, "min_velocity": [-each for each in top]},
    }


def _response(robot: Robot) -> Settings:
    dynamics = dynamics_of(robot)
    sideways = sideways_response(dynamics)
    along, across = (min(each.acceleration, _ACCELERATION) for each in (dynamics.speed, sideways))
    turn = min(dynamics.turn.acceleration, _TURN_ACCELERATION)
    return {
        "controller_server": {
            "FollowPath.ax_max": along,
            "FollowPath.ax_min": -along,
            "FollowPath.ay_max": across,
            "FollowPath.ay_min": -across,
            "FollowPath.az_max": turn,
            "FollowPath.model_delay_vx": _delay(dynamics.speed),
            "FollowPath.model_delay_vy": _delay(sideways),
            "FollowPath.model_delay_wz": _delay(dynamics.turn),
        },
        "velocity_smoother": {"max_accel": [along, across, turn], "max_decel": [-along, -across, -turn]},
    }


def _delay(response: Response) -> float:
    """MPPI's model has no lag. To commands that change steadily, a lag is so much more delay [s]."""
    return response.delay_s + response.lag_s


def _merged(*layers: Settings) -> Settings:
    merged: Settings = {}
    for layer in layers:
        for node, values in layer.items():
            merged.setdefault(node, {}).update(values)
    return merged
