"""What Nav2's waypoint follower does at a waypoint, as this package's parameters."""

from typing import Any

from nustar_ros.checks import as_flag, in_range
from nustar_ros.robot.nav2.parameter_file import ParameterFile, Parameters, class_of, under

_DAY = 86_400.0  # s


def task_in(file: ParameterFile) -> tuple[str, Parameters]:
    """The class of the task at each waypoint, and its parameters. The class is empty if the task is off."""
    follower = file["waypoint_follower"]
    task = under(follower, str(follower.get("waypoint_task_executor_plugin", "wait_at_waypoint")))
    kind = class_of(task, "WaitAtWaypoint")
    return kind if as_flag(task.get("enabled", True), "enabled") else "", task


def parameters_in(file: ParameterFile) -> dict[str, Any]:
    """What the file leaves unsaid has the default of Nav2's code."""
    if "waypoint_follower" not in file.nodes:
        return {}
    kind, task = task_in(file)
    found: dict[str, Any] = {
        "stop_on_failure": as_flag(file["waypoint_follower"].get("stop_on_failure", True), "stop_on_failure")
    }
    if kind == "WaitAtWaypoint":
        pause = in_range(task.get("waypoint_pause_duration", 0), "waypoint_pause_duration", 0, 1000 * _DAY)
        found["waypoint_wait"] = pause / 1000
    elif kind == "InputAtWaypoint":
        found["waypoint_wait"] = in_range(task.get("timeout", 10), "the waypoint task's timeout", 0, _DAY)
        found["waypoint_input"] = str(task.get("input_topic", "input_at_waypoint/input"))
    return found
