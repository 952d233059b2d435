"""The stack with the embedded simulator. RViz's 2D Goal tool starts a mission.

ros2 launch nustar_ros simulation.launch.py [map:=office.yaml x:=1.0 y:=2.0]
"""

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource

from nustar_ros.checks import as_number
from nustar_ros.nodes.bringup import launching
from nustar_ros.shipped import shipped_path

ARGUMENTS = {
    **launching.SHARED,
    "robot": ("", "The robot's profile: a file, rmp200 or small_diff. Without nav2_params, rmp200."),
    "rviz": ("true", launching.SHARED["rviz"][1]),
    "max_speed": ("profile", "[m/s], or `profile`."),
    "map": (str(shipped_path("maps/demo.yaml")), "A map's YAML file."),
    "x": ("0", "Where the robot starts [m]. With x, y and yaw all 0, it is put where it fits."),
    "y": ("0", "Where the robot starts [m]."),
    "yaw": ("0", "Its heading [rad]."),
    "places": ("", "The file of named places and docks. A charger stands at each dock."),
    "people": ("", "How many people stroll about."),
    "world": ("", "Simulators that give the same name share their robots and people."),
}


def generate_launch_description():
    stack = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(shipped_path("launch/stack.launch.py"))),
        # What a simulated robot teaches must not be waiting for the real one.
        launch_arguments={"remember": "false"}.items(),
    )
    return LaunchDescription([*launching.declarations(ARGUMENTS), OpaqueFunction(function=simulator), stack])


def simulator(context):
    given = context.launch_configurations
    if not given["robot"] and not given["nav2_params"]:
        given["robot"] = "rmp200"
    start = [as_number(given[name], name) for name in ("x", "y", "yaw")]
    own = {"start": start} | {name: given[name] for name in ("world", "places") if given[name]}
    if given["people"]:
        own["people"] = as_number(given["people"], "people")
    return [launching.node(given, "simulator", launching.shared_parameters(given) | own)]
