"""Two whole stacks of real nodes, each with a simulator, in one shared world."""

from support.ros import LATCHED

# isort: split
import math

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from nustar_ros.nodes.adapters.messages import grid_message, pose_message
from support.stack import PATIENT, PROGRAMS, ROBOT, SimClock, room

WALL = [(3.4, 0, 3.6, 1.1), (3.4, 1.9, 3.6, 3)]


def test_two_robots_of_a_fleet_take_turns_at_a_door_and_see_each_other_move(ros):
    clock, statuses, simulators = SimClock(ros), {}, []
    shared = {**ROBOT, **PATIENT, "use_sim_time": True, "fleet": "works", "world": "works"}
    for name, start in (("east", [0.8, 1.5, 0.0]), ("west", [6.2, 1.5, math.pi])):
        statuses[name] = ros.record(f"/{name}/nustar/status", String, LATCHED)
        ros.publisher(f"/{name}/map", OccupancyGrid, LATCHED).publish(
            grid_message(room(7, 3, WALL), "map", 0)
        )
        simulators.append(ros.start("simulator", namespace=name, start=start, **shared))
        for node in PROGRAMS:
            ros.start(node, namespace=name, **shared)
    tracks = [ros.record(f"/{name}/nustar/tracks", MarkerArray) for name in statuses]
    goals = [ros.publisher(f"/{name}/goal_pose", PoseStamped, listeners=1) for name in statuses]
    ros.wait_for(
        lambda: all(ros.node.count_subscribers(f"/{name}/scan") >= 2 for name in statuses), "the nodes"
    )
    for publisher, goal in zip(goals, [(5.6, 1.5, 0), (1.4, 1.5, math.pi)], strict=True):
        publisher.publish(pose_message(goal, "map", clock.time))

    def ended():
        return all(each and each[-1].data.startswith(("succeeded", "failed")) for each in statuses.values())

    ros.wait_for(ended, "both missions", timeout=240)
    said = {name: {each.data for each in messages} for name, messages in statuses.items()}
    assert [each[-1].data for each in statuses.values()] == ["succeeded"] * 2, said
    assert any("making way for /west" in each for each in said["east"]) or any(
        "making way for /east" in each for each in said["west"]
    )
    assert any(message.markers[0].points for messages in tracks for message in messages)
    assert not any("collision" in each.output for each in simulators)
