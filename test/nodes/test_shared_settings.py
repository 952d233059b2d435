"""A parameter has one value, whichever node it was given to."""

import support.ros  # noqa: F401

# isort: split
import sys

from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

from support.stack import NODES

SHELF = "[[0.5, 0.4], [-0.5, 0.4], [-0.5, -0.4], [0.5, -0.4]]"
# As users wrote it while each node had its own copy.
FILE = """
/**:
  ros__parameters: {robot: small_diff}
/**/planner:
  ros__parameters: {robot_radius: 0.4, max_speed: 0.5}
/**/executor:
  ros__parameters: {pose_timeout: 0.7, goal_tolerance: 0.1, keep_left: true, hidden_people: false}
/**/controller:
  ros__parameters: {robot_radius: 0.3, max_speed: 0.25, scan_timeout: 2.0, sensor_topics: [lidar]}
"""


def all_have(ros, nodes, **wanted):
    def values(node):
        response = ros.call(
            f"/{node}/get_parameters", GetParameters, GetParameters.Request(names=list(wanted))
        )
        return [parameter_value_to_python(each) for each in response.values]

    return ros.wait_for(lambda: all(values(node) == list(wanted.values()) for node in nodes), f"{wanted}")


def test_what_a_file_gives_or_is_set_on_one_node_holds_for_all_and_outlasts_a_restart(ros, tmp_path):
    (file := tmp_path / "nodes.yaml").write_text(FILE)
    planner, executor = (
        # A launch file names the program, which must not rename the controller.
        ros.run(
            [
                sys.executable,
                "-m",
                f"nustar_ros.nodes.{name}",
                "--ros-args",
                "--params-file",
                file,
                "-r",
                f"__node:={name}",
            ]
        )
        for name in ("planner", "executor")
    )
    all_have(ros, NODES, robot_radius=0.4, max_speed=0.25, pose_timeout=0.7)
    all_have(ros, ["controller"], keep_left=True, scan_timeout=2.0, sensor_topics=["lidar"])
    all_have(ros, ["executor"], goal_tolerance=0.1)
    all_have(ros, ["controller", "planner"], hidden_people=False)
    assert "max_speed has one value for all nodes" in executor.output

    for node, name, value in (("planner", "footprint", SHELF), ("executor", "max_speed", 0.6)):
        assert ros.set_parameter(node, name, value).successful
        all_have(ros, NODES, **{name: value})
    assert ros.set_parameter("controller", "max_speed", 0.7).successful
    assert not ros.set_parameter("controller", "max_speed", -1.0).successful
    for program in (planner, executor):
        all_have(ros, NODES, footprint=SHELF, max_speed=0.7)
        program.stop()
        program.start()
    all_have(ros, NODES, footprint=SHELF, max_speed=0.7)
