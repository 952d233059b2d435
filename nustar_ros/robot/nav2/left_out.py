"""What a Nav2 parameter file asks for that this stack does not do, in words for its user."""

from collections.abc import Iterator

from nustar_ros.robot.nav2 import costmaps, motion, waypoints
from nustar_ros.robot.nav2.parameter_file import ParameterFile, names_in
from nustar_ros.robot.profile import REVERSE_SHARE

_SERVERS = {
    "collision_monitor": "the collision monitor and its zones (it can run behind cmd_vel_topic)",
    "docking_server": "docking",
    "route_server": "the route server",
    "following_server": "the following of objects",
}
_KNOWN_LAYERS = (
    "",
    "StaticLayer",
    "InflationLayer",
    "PluginContainerLayer",
    "RangeSensorLayer",
    *costmaps.MASKS,
)


def in_driving(file: ParameterFile) -> Iterator[str]:
    """What is lost where this stack replaces all of Nav2."""
    yield from (words for server, words in _SERVERS.items() if server in file.nodes)
    limits, backwards = motion.limits_in(file), motion.reverse_speed(file)
    if motion.controller_moves_sideways(file) and not limits["sideways_speed"]:
        yield "sideways motion, as the file's limits allow none"
    if "speed" not in limits:
        yield "a top speed, as the file has none that is known (give max_speed)"
    elif limits.get("reverse") and backwards and backwards < REVERSE_SHARE * limits["speed"]:
        yield f"the limit of {backwards:g} m/s backwards (routes reverse at {REVERSE_SHARE:.0%} of the top speed)"
    if len(names_in(file["controller_server"].get("controller_plugins"))) > 1:
        yield "the choice among several controllers (the limits are the default one's)"
    trees = [
        str(value)
        for key, value in file["bt_navigator"].items()
        if key.startswith("default_") and "xml" in key
    ]
    if any(tree and "nav2_bt_navigator" not in tree for tree in trees):
        yield "the behaviour trees (run Nav2's navigator with navigator:=false to keep them)"
    if (task := waypoints.task_in(file)[0]) not in ("", "WaitAtWaypoint", "InputAtWaypoint"):
        yield f"the task at each waypoint ({task})"


def in_planning(file: ParameterFile) -> Iterator[str]:
    """What is lost wherever this planner replaces the global costmap."""
    layers = list(costmaps.layers(file))
    for kind in sorted(
        {kind for kind, layer in layers if "observation_sources" not in layer} - {*_KNOWN_LAYERS}
    ):
        yield f"the costmap's {kind}"
    if any(kind == "InflationLayer" for kind, _ in layers):
        yield "the inflation (the room that is kept follows from the robot's errors)"
    for kind, topic in costmaps.MASKS.items():
        if any(each == kind for each, _ in layers) and not costmaps.filter_server(file, kind):
            yield f"the {kind}'s info server, which is not in the file (its mask is read as it is from {topic})"
