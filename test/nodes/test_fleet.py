"""Two whole stacks of real nodes, each with a simulator, in one shared world."""

from support.ros import BEST_EFFORT, LATCHED, Ros

# isort: split
import math

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from nustar_ros.execution.fleet.peers import SILENCE
from nustar_ros.nodes.adapters.messages import grid_message, pose_message, seconds
from support.network import Network, run_isolated
from support.stack import PATIENT, PROGRAMS, ROBOT, SimClock, room

DOOR = 3.5  # m
GRID = room(7, 3, [(DOOR - 0.1, 0, DOOR + 0.1, 1.1), (DOOR - 0.1, 1.9, DOOR + 0.1, 3)])


class Robot:
    """Its simulator runs here, and its other nodes on the `host`, if it has one."""

    def __init__(self, ros, clock, name, start, host=()):
        shared = {**ROBOT, **PATIENT, "use_sim_time": True, "fleet": "works", "world": "works"}
        shared["hidden_people"] = False
        self._clock, self._statuses = clock, ros.record(f"/{name}/nustar/status", String, LATCHED)
        self.poses = ros.record(f"/{name}/nustar/true_pose", PoseStamped)
        self.tracks = ros.record(f"/{name}/nustar/tracks", MarkerArray)
        ros.publisher(f"/{name}/map", OccupancyGrid, LATCHED).publish(grid_message(GRID, "map", 0))
        self.simulator = ros.start("simulator", namespace=name, start=start, **shared)
        for node in PROGRAMS:
            ros.start(node, namespace=name, host=host, **shared)
        self._goals = ros.publisher(f"/{name}/goal_pose", PoseStamped)

    @property
    def said(self):
        return [each.data for each in self._statuses]

    def send(self, *goal):
        self._statuses.clear()
        self._goals.publish(pose_message(goal, "map", self._clock.time))

    def has_arrived(self):
        assert not any(each.startswith("failed") for each in self.said), self.said
        return "succeeded" in self.said

    def has_waited_for(self, name):
        return any(each.endswith(f"for /{name}") for each in self.said)

    def times_in_the_door(self):
        return np.array(
            [seconds(each.header.stamp) for each in self.poses if abs(each.pose.position.x - DOOR) < 0.5]
        )


def pair(ros, east_start, west_start, hosts=((), ())):
    """Once both speak to their fleet, which takes their poses."""
    clock, notices = SimClock(ros), ros.record("/nustar/fleet", String, BEST_EFFORT)
    robots = [
        Robot(ros, clock, *each)
        for each in zip(("east", "west"), (east_start, west_start), hosts, strict=True)
    ]
    for name in ("east", "west"):
        ros.wait_for(lambda name=name: sum(f'"name":"/{name}#' in each.data for each in notices) > 4, name)
        ros.wait_for(lambda name=name: ros.node.count_subscribers(f"/{name}/goal_pose"), "the executors")
    return clock, *robots


def test_an_idle_robot_leaves_the_goal_of_another_which_sees_it_move(ros):
    _, east, west = pair(ros, [0.6, 1.5, 0.0], [2.4, 1.5, math.pi / 2])
    east.send(2.4, 1.5, 0)
    ros.wait_for(east.has_arrived, "the arrival", timeout=120)
    assert west.said == ["idle"]
    assert any(message.markers[0].points for each in (east, west) for message in each.tracks)
    assert not any("collision" in each.simulator.output for each in (east, west))


def test_robots_on_two_hosts_take_turns_at_a_door_through_loss_and_a_partition(
    request, tmp_path, monkeypatch
):
    if run_isolated(request, timeout=600):
        return
    network = Network(["east", "west"])
    network.lose(10)
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    # The hosts share their memory, through which Fast DDS would go round the network.
    monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")
    with Ros(tmp_path) as ros:
        hosts = network.inside("east"), network.inside("west")
        clock, east, west = pair(ros, [1.4, 1.5, 0.0], [5.6, 1.5, math.pi], hosts)

        def set_off(east_goal, west_goal):
            east.send(*east_goal)
            west.send(*west_goal)
            ros.wait_for(lambda: east.has_waited_for("west") or west.has_waited_for("east"), "one to wait")

        def arrive():
            ros.wait_for(lambda: east.has_arrived() and west.has_arrived(), "both missions", timeout=240)

        set_off((5.6, 2.2, math.pi), (1.4, 0.8, 0))
        network.lose(100)
        cut_at = clock.time
        arrive()
        assert clock.time - cut_at > 2 * SILENCE
        assert min(network.lost()) > 4 * SILENCE

        network.lose(10)
        healed_at = clock.time
        ros.wait_for(lambda: clock.time > healed_at + 2, "them to hear of each other")
        set_off((1.4, 2.2, math.pi), (5.6, 0.8, 0))
        arrive()
        assert sum(network.lost()) > 0
    assert np.abs(east.times_in_the_door()[:, None] - west.times_in_the_door()).min() > 0.5
    assert not any("collision" in each.simulator.output for each in (east, west))
