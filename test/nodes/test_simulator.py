from support.ros import LATCHED

# isort: split
import math

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Path
from std_msgs.msg import String

from nustar_ros.nodes.adapters.messages import planar, pose_message, set_pose
from support.stack import PROGRAMS, ROBOT, room
from support.worlds import save_map


def test_four_programs_with_their_defaults_take_the_segway_round_a_wall_to_its_goal(ros, tmp_path):
    save_map(room(7, 5, [(2.4, 0, 2.6, 1.8)], origin=(-1.5, -1.5)), tmp_path / "room.yaml")
    statuses, plans = ros.record("nustar/status", String, LATCHED), ros.record("plan", Path, LATCHED)
    truth, reports = ros.record("nustar/true_pose", PoseStamped), ros.record("/diagnostics", DiagnosticArray)
    nodes = [ros.start(name) for name in ("executor", "simulator", "planner")]
    nodes.append(ros.start("map_publisher", yaml_filename=tmp_path / "room.yaml"))

    ros.wait_for(lambda: statuses and truth, "the nodes")
    assert statuses[0].data == "idle"
    assert planar(truth[0].pose) == (0, 0, 0)
    start = PoseWithCovarianceStamped()
    set_pose(start.pose.pose, 1.0, -0.2, 0.0)
    ros.publisher("initialpose", PoseWithCovarianceStamped, listeners=1).publish(start)
    ros.wait_for(lambda: truth[-1].pose.position.x > 0.9, "the robot to be put down")
    ros.publisher("goal_pose", PoseStamped, listeners=1).publish(pose_message((3.8, -0.2, 1.0), "map", 0))
    ros.wait_for(lambda: statuses[-1].data.startswith(("succeeded", "failed")), "the end", timeout=240)

    assert statuses[-1].data == "succeeded"
    x, y, yaw = planar(truth[-1].pose)
    assert math.dist((x, y), (3.8, -0.2)) < 0.35
    assert abs(yaw - 1.0) < 0.3
    assert planar(plans[0].poses[-1].pose)[:2] == (3.8, -0.2)
    assert "collision" not in nodes[2].output
    names = {report.status[0].name for report in reports}
    assert names == {"/controller", "/executor", "/simulator", "/planner", "/map_publisher"}
    assert [node.stop() for node in nodes] == [0] * 4
    assert not any("Traceback" in node.output for node in nodes)


def test_a_mission_outlives_a_restart_of_the_simulator_the_map_and_the_identifier(ros, tmp_path):
    save_map(room(), tmp_path / "room.yaml")
    statuses, truth = (
        ros.record("nustar/status", String, LATCHED),
        ros.record("nustar/true_pose", PoseStamped),
    )
    for name in PROGRAMS:
        ros.start(name, **ROBOT)
    restarted = [
        ros.start("simulator", start=[1, 1, 0], **ROBOT),
        ros.start("map_publisher", yaml_filename=tmp_path / "room.yaml"),
        ros.start("identifier", **ROBOT),
    ]
    ros.wait_for(lambda: statuses and truth, "the nodes")
    ros.publisher("goal_pose", PoseStamped, listeners=1).publish(pose_message((3.5, 1.0), "map", 0))
    ros.wait_for(lambda: truth[-1].pose.position.x > 1.2, "the robot to drive")
    for node in restarted:
        node.kill()
    ros.wait_for(lambda: statuses[-1].data.startswith("waiting"), "the executor to miss the poses")
    for node in restarted:
        node.start()
    ros.wait_for(lambda: statuses[-1].data.startswith(("succeeded", "failed")), "the end", timeout=240)

    assert statuses[-1].data == "succeeded"
    assert math.dist(planar(truth[-1].pose)[:2], (3.5, 1.0)) < 0.3
