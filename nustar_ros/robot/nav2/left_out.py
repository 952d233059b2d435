"""What a Nav2 parameter file asks for that this stack does not do, in words for its user.

A setting that no reader has looked up is named, unless it is known not to matter. So a new release's are named too.
"""

import re
from collections.abc import Iterator
from typing import Any

from nustar_ros.robot.nav2 import arrival, costmaps, docking, motion, waypoints
from nustar_ros.robot.nav2.parameter_file import ParameterFile, Parameters, names_in
from nustar_ros.robot.profile import REVERSE_SHARE

_SERVERS = {
    "collision_monitor": "the collision monitor and its zones (it can run behind cmd_vel_topic)",
    "route_server": "the route server (it can run beside this stack)",
    "following_server": "the following of objects",
}
_REPLACED = (
    "velocity_smoother",
    "behavior_server",
    "recoveries_server",
    "bt_navigator",
    "waypoint_follower",
    "docking_server",
)
_KNOWN_LAYERS = (
    "",
    "StaticLayer",
    "InflationLayer",
    "PluginContainerLayer",
    "RangeSensorLayer",
    *costmaps.MASKS,
)
# These only serve Nav2's own machinery, or repeat what is read elsewhere.
_HARMLESS = re.compile(
    r"use_sim_time|use_realtime|enabled$|plugin|introspection|groot|blackboard|^bt_|error_code|navigators|^default_|qos"
    r"|frequency|_rate$|_period|duration$|(update|service|result|transform|tile)_time|(transform|tf_filter)_tolerance"
    r"|frame(_id)?$|(odom|costmap|footprint|map|info|limit)_topic|publish|visuali|debug|always_|stamped|transient|autostart"
    r"|resolution|^width|^height|origin_|rolling_window|z_voxels|unknown_threshold|combination_method|map_vis|critics"
    r"|velocity_threshold|^feedback|scale_velocities|stateful|search_|lookahead|prune|simulat|bond_"
)
# A planner's or a controller's method is replaced as a whole, so of its own settings only these matter.
_BEARING = re.compile(
    r"(^|_)vel|speed|acc|decel|toleran|obstacle|margin|revers|backward|final_|goal_heading|radius"
)
# Any other that is 0 or false asks for nothing.
_MATTER_IF_OFF = ("track_unknown_space", "footprint_clearing_enabled")


def by_node(file: ParameterFile) -> dict[str, list[str]]:
    """For the planner and the controller to say. Call it after every reader."""
    return {
        "planner": [*_in_planning(file), *_unread(_planning_parts(file))],
        "controller": [*_in_driving(file), *_unread(_driving_parts(file))],
    }


def _in_driving(file: ParameterFile) -> Iterator[str]:
    """What is lost where this stack replaces all of Nav2."""
    yield from (words for server, words in _SERVERS.items() if server in file.nodes)
    yield from docking.left_out(file)
    limits, backwards = motion.limits_in(file), motion.reverse_speed(file)
    if motion.controller_moves_sideways(file) and not limits["sideways_speed"]:
        yield "sideways motion, as the file's limits allow none"
    if "speed" not in limits:
        yield "a top speed, as the file has none that is known (give max_speed)"
    elif limits.get("reverse") and backwards and backwards < REVERSE_SHARE * limits["speed"]:
        yield f"the limit of {backwards:g} m/s backwards (routes reverse at {REVERSE_SHARE:.0%} of the top speed)"
    for kind in ("controller", "goal_checker", "progress_checker"):
        if len(names_in(file["controller_server"].get(f"{kind}_plugins"))) > 1:
            yield f"the choice among several {kind.replace('_', ' ')}s (the default one counts)"
    taken = arrival.parameters_in(file)
    for name, value in arrival.stated_in(file).items():
        if value < taken[name]:
            yield f"a {name} of {value:g} (the least is {taken[name]:g})"
    if len({*costmaps.sizes_in(file)}) > 1:
        yield "the size in the local costmap, which differs from that in the global one"
    trees = [
        str(value)
        for key, value in file["bt_navigator"].items()
        if key.startswith("default_") and "xml" in key
    ]
    if any(tree and "nav2_bt_navigator" not in tree for tree in trees):
        yield "the behaviour trees (run Nav2's navigator with navigator:=false to keep them)"
    if (task := waypoints.task_in(file)[0]) not in ("", "WaitAtWaypoint", "InputAtWaypoint"):
        yield f"the task at each waypoint ({task})"


def _in_planning(file: ParameterFile) -> Iterator[str]:
    """What is lost wherever this planner replaces the global costmap."""
    layers = list(costmaps.layers(file))
    for kind in sorted(
        {kind for kind, layer in layers if "observation_sources" not in layer} - {*_KNOWN_LAYERS}
    ):
        yield f"the costmap's {kind}"
    if any(kind == "InflationLayer" for kind, _ in layers):
        yield "the inflation (the room that is kept follows from the robot's errors)"
    sources = (each for _, layer in layers for each in costmaps.marking_sources(layer))
    if names := {name for name, source in sources if not costmaps.clears(source)}:
        yield f"clearing: false of {', '.join(sorted(names))} (a place that a sensor sees to be empty is cleared)"
    if len(names_in(file["planner_server"].get("planner_plugins"))) > 1:
        yield "the choice among several planners (the default one counts)"
    for kind, topic in costmaps.MASKS.items():
        if any(each == kind for each, _ in layers) and not costmaps.filter_server(file, kind):
            yield f"the {kind}'s info server, which is not in the file (its mask is read as it is from {topic})"


def _planning_parts(file: ParameterFile) -> dict[str, list[str]]:
    names = [name for costmap in costmaps.COSTMAPS for name in _own(file[costmap])]
    for kind, layer in costmaps.layers(file):
        if kind != "InflationLayer" and (kind in _KNOWN_LAYERS or "observation_sources" in layer):
            names += _own(layer) + [
                name for _, source in costmaps.marking_sources(layer) for name in _own(source)
            ]
    return {
        "the costmaps": names,
        "planner_server": _own(file["planner_server"]) + _bearing(motion.planner_in(file)),
    }


def _driving_parts(file: ParameterFile) -> dict[str, list[str]]:
    server = file["controller_server"]
    checkers = [*arrival.checkers_in(file), motion.chosen(server, "path_handler_plugin", "")]
    names = [name for part in (server, *checkers) for name in _own(part)] + _bearing(
        motion.controller_in(file)
    )
    return {"controller_server": names, **{node: _that_matter(file[node].unread()) for node in _REPLACED}}


def _unread(parts: dict[str, list[str]]) -> list[str]:
    return [f"of {part}: {', '.join(dict.fromkeys(names))}" for part, names in parts.items() if names]


def _own(parameters: Parameters) -> list[str]:
    """Without those of its plug-ins."""
    return _that_matter({key: value for key, value in parameters.unread().items() if "." not in key})


def _bearing(plugin: Parameters) -> list[str]:
    return [name for name in _that_matter(plugin.unread()) if _BEARING.search(name)]


def _that_matter(values: dict[str, Any]) -> list[str]:
    named = ((key.rpartition(".")[2], value) for key, value in values.items())
    return [name for name, value in named if _matters(name, value)]


def _matters(name: str, value: Any) -> bool:
    is_off = all(str(each).lower() in ("0", "0.0", "false", "", "none") for each in names_in(value))
    return is_off if name in _MATTER_IF_OFF else not is_off and not _HARMLESS.search(name)
