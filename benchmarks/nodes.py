"""From a goal to the first command on a 2000×2000 map, across real node processes.

It also measures how steadily the controller runs, and how soon requests are acknowledged, while the planner
solves. Run it on an idle machine: python benchmarks/nodes.py
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from geometry_msgs.msg import PoseStamped, Twist
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import OccupancyGrid
from rclpy.action import ActionClient
from std_msgs.msg import UInt8MultiArray
from std_srvs.srv import Trigger

from nustar_ros.maps.grid import Grid
from nustar_ros.nodes.adapters.messages import grid_message, pose_message
from nustar_ros.nodes.nav2.actions import HAS_NAV2, nav2_actions
from support.ros import LATCHED, Ros

SIDE, RESOLUTION = 2000, 0.05
START = (2.0, 2.0, 0.8)
GOALS = [(98.0, 98.0), (98.0, 90.0), (90.0, 98.0), (98.0, 80.0), (80.0, 98.0)]
DRIVE_TIME = 10.0


def warehouse(seed):
    """A floor of 100 by 100 m with 1500 random boxes, and a clear aisle along its walls."""
    random = np.random.default_rng(seed)
    data = np.full((SIDE, SIDE), 100, dtype=np.int8)
    data[2:-2, 2:-2] = 0
    for row, column, height, width in random.integers(
        (80, 80, 6, 6), (SIDE - 120, SIDE - 120, 40, 40), (1500, 4)
    ):
        data[row : row + height, column : column + width] = 100
    return Grid(data, RESOLUTION)


class Bench:
    def __init__(self, ros):
        self.ros, self.commands, self.pose = ros, [], np.array(START)
        self.fields = ros.record("nustar/field", UInt8MultiArray, LATCHED)
        self.maps = ros.publisher("map", OccupancyGrid, LATCHED)
        self.poses = ros.publisher("pose", PoseStamped)
        ros.node.create_subscription(Twist, "cmd_vel", self.take_command, 10)
        ros.node.create_timer(0.1, lambda: self.poses.publish(pose_message(self.pose, "map", ros.now())))
        for name in ("planner", "executor"):
            ros.start(name, robot="small_diff", robot_radius=0.3, require_scan=False)
        self.goals = ros.publisher("goal_pose", PoseStamped, listeners=1)
        self.maps.publish(grid_message(warehouse(0), "map", 0))
        ros.wait_for(lambda: self.maps.get_subscription_count() and self.poses.get_subscription_count())
        time.sleep(3)

    def take_command(self, twist):
        self.commands.append((time.perf_counter(), bool(twist.linear.x or twist.angular.z)))
        speed, yaw = twist.linear.x, self.pose[2]
        self.pose = self.pose + 0.05 * np.array([speed * np.cos(yaw), speed * np.sin(yaw), twist.angular.z])

    def time_to_command(self, goal):
        self.ros.call("nustar/cancel", Trigger)
        time.sleep(1)
        self.commands.clear()
        sent = time.perf_counter()
        self.goals.publish(pose_message(goal, "map", 0))
        return self.ros.wait_for(lambda: [when for when, moving in self.commands if moving])[0] - sent

    def under_load(self):
        """The gaps between commands and the times to acknowledge, while a new map comes every second."""
        messages = [grid_message(warehouse(seed), "map", 0) for seed in range(1, 1 + int(DRIVE_TIME))]
        ask, waits = self.asker(), []
        self.commands.clear()
        for message in messages:
            self.maps.publish(message)
            for _ in range(10):
                time.sleep(0.08)
                sent, answered = time.perf_counter(), []
                ask().add_done_callback(lambda _, answered=answered: answered.append(time.perf_counter()))
                waits.append(self.ros.wait_for(lambda answered=answered: answered)[0] - sent)
        return np.diff([when for when, _ in self.commands]), np.array(waits)

    def asker(self):
        if not HAS_NAV2:
            client = self.ros.node.create_client(GetState, "planner_server/get_state")
            self.ros.wait_for(client.service_is_ready)
            return lambda: client.call_async(GetState.Request())
        kind = nav2_actions.ComputePathToPose
        client = ActionClient(self.ros.node, kind, "compute_path_to_pose")
        self.ros.wait_for(client.server_is_ready)
        return lambda: client.send_goal_async(kind.Goal(goal=pose_message((4.0, 2.0), "map", 0)))


def spread(seconds):
    median, most, worst = 1000 * np.percentile(seconds, [50, 95, 100])
    return f"median {median:.1f} ms, 95% within {most:.1f} ms, worst {worst:.1f} ms"


def main():
    with tempfile.TemporaryDirectory() as folder, Ros(folder) as ros:
        bench = Bench(ros)
        first, *later = [bench.time_to_command(goal) for goal in GOALS]
        size, fields = len(bench.fields[-1].data), len(bench.fields)
        gaps, waits = bench.under_load()
        halts = sum(not moving for _, moving in bench.commands)
        print(f"Goal to first command, far corner to far corner (target 2 s): first {first:.2f} s,", end=" ")
        print(f"then {min(later):.2f} to {max(later):.2f} s")
        print(f"The route's message: {size / 1e6:.2f} MB")
        print(f"While {len(bench.fields) - fields} more routes were solved and sent:")
        print(
            f"  commands (target 20 Hz): {1 / gaps.mean():.1f} Hz, {halts} of them zero; gaps: {spread(gaps)}"
        )
        request = "compute_path_to_pose" if HAS_NAV2 else "get_state, for want of nav2_msgs"
        print(f"  acknowledgement of {request} (target 20 ms): {spread(waits)}")


if __name__ == "__main__":
    main()
