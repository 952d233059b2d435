"""The stack on a real robot, in place of Nav2.

ros2 launch nustar_ros stack.launch.py robot_radius:=0.3 map:=office.yaml pose_source:=tf
"""

from launch import LaunchDescription
from launch.actions import LogInfo, OpaqueFunction

from nustar_ros.checks import as_number
from nustar_ros.errors import InputError
from nustar_ros.nodes.adapters.base import SHADOW_SPACE, robot_of
from nustar_ros.nodes.bringup import launching

CAUTIOUS_SPEED = 0.3
SIZES = ("robot", "robot_radius", "footprint", "nav2_params")
FILES = ("log_file", "profile_file", "site_file")
ARGUMENTS = {
    **launching.SHARED,
    "max_speed": ("cautious", f"[m/s], or `profile`, or `cautious` for {CAUTIOUS_SPEED} at most."),
    "map": ("", "A map's YAML file to publish. Leave it out if a map server or SLAM is running."),
    "sensor_topics": (
        "",
        "LaserScan, PointCloud2 or Range topics, as a,b. By default those in nav2_params, or scan.",
    ),
    "require_scan": ("", "False for a robot without sensors, which otherwise waits for its laser."),
    "relocalize": ("", "Offer the localiser a pose when the robot is lost and one place clearly fits."),
    "shadow": ("false", "Plan and show all beside another stack, but send no command."),
    "remember": ("true", "Let the identifier keep its log and what it learns, under ~/.ros/nustar."),
    "navigator": ("true", "False leaves goal_pose and the navigation actions to a bt_navigator of your own."),
    "places": ("", "The file of named places and docks, for nustar/go_to."),
    "fleet": ("", "Robots that give the same name plan together, and make way for each other."),
}


def generate_launch_description():
    return LaunchDescription([*launching.declarations(ARGUMENTS), OpaqueFunction(function=nodes)])


def nodes(context):
    given = context.launch_configurations
    if not any(given[name] for name in SIZES):
        raise InputError(
            "how large is the robot? Give robot_radius:=METRES, footprint:='[[x, y], ...]', "
            "robot:=PROFILE.yaml or nav2_params:=FILE.yaml"
        )
    shared = launching.shared_parameters(given)
    shared["max_speed"] = top_speed(given["max_speed"], shared)
    robot = robot_of(shared)
    if launching.flag(given, "shadow"):
        shared["shadow"] = True
        if given["map"]:
            given = {**given, "map_topic": f"{SHADOW_SPACE}/map"}
    sensors = {"sensor_topics": given["sensor_topics"]} if given["sensor_topics"] else {}
    sensors |= {name: launching.flag(given, name) for name in ("require_scan", "relocalize") if given[name]}
    navigator = {} if launching.flag(given, "navigator") else {"navigator": False}
    site = {name: given[name] for name in ("fleet", "places") if given[name]}
    started = [
        launching.node(given, "planner", shared | sensors),
        launching.node(given, "executor", shared | sensors | navigator | site),
    ]
    if launching.flag(given, "identify"):
        files = {} if launching.flag(given, "remember") else dict.fromkeys(FILES, "")
        started.append(launching.node(given, "identifier", shared | files))
    if given["map"]:
        started.append(launching.node(given, "map_publisher", shared | {"yaml_filename": given["map"]}))
    rest = "cautious" if given["nav2_params"] and not given["robot"] else f"as {robot.name}"
    summary = f"radius {robot.require_radius():g} m, top speed {robot.limits.speed:g} m/s; the rest {rest}"
    return [LogInfo(msg=summary), *started, *launching.rviz(given)]


def top_speed(choice, parameters):
    """Caution never raises the speed of a robot that is slower still."""
    if choice not in ("cautious", "profile", ""):
        return as_number(choice, "max_speed")
    robot = robot_of(parameters)
    if choice != "cautious":
        return robot.require_limits().speed
    return min(CAUTIOUS_SPEED, robot.limits.speed) if robot.limits else CAUTIOUS_SPEED
