"""When Nav2 takes a goal to be reached, and when it gives one up, as this package's parameters."""

import math
from typing import Any

from nustar_ros.checks import as_flag, as_number
from nustar_ros.robot.nav2 import motion
from nustar_ros.robot.nav2.parameter_file import ParameterFile, Parameters, class_of, under

# Nav2 only begins its recoveries when its own time is up, so a shorter one [s] is no reason to give up sooner.
_LEAST_PATIENCE = 20.0
_PLACE_TOLERANCES = (
    "xy_goal_tolerance",
    "fine_xy_goal_tolerance",
    "along_path_tolerance",
    "cross_track_tolerance",
)
_USUAL_FINE_TOLERANCE = 0.1  # m, the default of AdaptiveToleranceGoalChecker
_WITHOUT_HEADING = ("PositionGoalChecker", "AxisGoalChecker")
# The least and the greatest value that each of ours can have.
_RANGES = {
    "goal_tolerance": (0.02, 10),
    "yaw_tolerance": (0.01, math.pi),
    "progress_timeout": (_LEAST_PATIENCE, 86_400),
    "tolerance": (0, 100),
}


def parameters_in(file: ParameterFile) -> dict[str, Any]:
    found: dict[str, Any] = {
        name: min(max(value, _RANGES[name][0]), _RANGES[name][1]) for name, value in stated_in(file).items()
    }
    for name, value in motion.planner_in(file).named("allow_unknown"):
        found[name] = as_flag(value, name)
    return found


def stated_in(file: ParameterFile) -> dict[str, float]:
    """The numbers as the file has them. Of several tolerances, the finest counts."""
    goal, progress = checkers_in(file)
    kind, stated = class_of(goal), dict[str, float]()
    for ours, plugin, theirs in (
        ("goal_tolerance", goal, _PLACE_TOLERANCES),
        ("yaw_tolerance", goal, ("yaw_goal_tolerance",)),
        ("progress_timeout", progress, ("movement_time_allowance",)),
        ("tolerance", motion.planner_in(file), ("tolerance", "GridBased.tolerance")),
    ):
        if values := [as_number(plugin[key], key) for key in theirs if key in plugin]:
            stated[ours] = min(values)
    if kind == "AdaptiveToleranceGoalChecker" and "fine_xy_goal_tolerance" not in goal:
        stated["goal_tolerance"] = _USUAL_FINE_TOLERANCE
    if kind in _WITHOUT_HEADING:
        stated["yaw_tolerance"] = math.pi
    return stated


def checkers_in(file: ParameterFile) -> list[Parameters]:
    """The goal checker and the progress checker. A server that lists none has the default ones."""
    server = file["controller_server"]
    found = (
        (name, motion.chosen(server, f"{name}_plugin", "")) for name in ("goal_checker", "progress_checker")
    )
    return [under(server, name) if plugin is server else plugin for name, plugin in found]
