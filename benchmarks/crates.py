"""What it costs the nodes when crates turn up on the way, on a small and a large floor of rooms (Linux).

    python benchmarks/crates.py

The robot drives towards the far corner in real time. Its simulator runs in this process, whose time is left out.
It also measures how soon a scan that shows a blockage is answered with a braking command.
"""

import math
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from node_load import NODES, processor_time
from sensor_msgs.msg import LaserScan

from nustar_ros.geometry.poses import compose
from nustar_ros.maps.grid import Grid
from nustar_ros.nodes.adapters.messages import grid_message, header, pose_message, scan_message, set_pose
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulation.simulator import Simulator
from support.ros import LATCHED, Ros

SPEED, STEP, RESOLUTION = 0.6, 0.05, 0.05
ROOM, DOOR = 120, 36  # pixels
DRIVE_TIME, CRATE_GAP, BLOCKAGES = 30.0, 3.0, 8


def rooms(side):
    """A square floor of this side [m], in rooms of 6 m with a door in each wall."""
    within = np.arange(round(side / RESOLUTION) + 2) % ROOM
    wall, door = within < 2, np.abs(within - ROOM / 2) < DOOR / 2
    data = ((wall[:, None] & ~door) | (~door[:, None] & wall)) * np.int8(100)
    data[[0, -1]] = data[:, [0, -1]] = 100
    return Grid(data, RESOLUTION)


class Floor:
    def __init__(self, ros, side):
        grid, self.ros, self.commands = rooms(side), ros, []
        robot = load_robot("small_diff").overridden(speed=SPEED)
        self.world = Simulator(grid, robot, (3, 3, 0), laser=True, time=ros.now())
        self.nodes = [ros.start(name, robot="small_diff", max_speed=SPEED) for name in NODES]
        ros.node.create_subscription(Twist, "cmd_vel", self._take, 10)
        ros.publisher("map", OccupancyGrid, LATCHED).publish(grid_message(grid, "map", 0))
        kinds = {"pose": PoseStamped, "odom": Odometry, "scan": LaserScan, "goal_pose": PoseStamped}
        self.out = {topic: ros.publisher(topic, kind, listeners=1) for topic, kind in kinds.items()}
        self.run(4)
        self.out["goal_pose"].publish(pose_message((side - 3, side - 3), "map", 0))
        self.run(60, until=lambda _: self.world.speed > SPEED / 2)

    def run(self, seconds, until=lambda readings: False):
        """Returns when [s] the last readings were sent."""
        end = time.monotonic() + seconds
        while True:
            time.sleep(max(self.world.time + STEP - self.ros.now(), 0))
            readings = self.world.step(STEP)
            odometry = Odometry(header=header("odom", self.world.time))
            set_pose(odometry.pose.pose, *readings.odometry)
            self.out["odom"].publish(odometry)
            for stamp, pose in readings.fixes:
                self.out["pose"].publish(pose_message(pose, "map", stamp))
            scan = readings.scan and scan_message(readings.scan, "base_link", readings.scan.stamp)
            sent = time.monotonic()
            if scan:
                self.out["scan"].publish(scan)
            if sent > end or until(readings):
                return sent

    def load_among_crates(self):
        """The nodes' share of a core."""
        before = sum(map(processor_time, self.nodes))
        for number in range(round(DRIVE_TIME / CRATE_GAP)):
            x, y, _ = compose(self.world.pose, (2.5, 0.3 * (-1) ** number, 0))
            self.world.add_box(x, y, 0.3, 0.3)
            self.run(CRATE_GAP)
        return (sum(map(processor_time, self.nodes)) - before) / DRIVE_TIME

    def reaction(self, phase):
        """From a scan that shows a blockage to the first command that brakes [s]. Scans come `phase` [s] later."""
        self.world.clear_obstacles()
        self.run(30, until=lambda _: min(speed for _, speed in self.commands[-10:]) > 0.99 * SPEED)
        self.run(1, until=lambda readings: readings.scan)
        self.world.time += phase
        x, y, _ = compose(self.world.pose, (1.0, 0, 0))
        self.world.add_obstacle(x, y, 0.3)
        shown = self.run(1, until=lambda readings: readings.scan)
        self.run(0.6)
        return next(
            (when - shown for when, speed in self.commands if when > shown and speed < 0.98 * SPEED), math.inf
        )

    def _take(self, twist):
        self.commands.append((time.monotonic(), twist.linear.x))
        self.world.command(twist.linear.x, twist.angular.z)


def main():
    loads = {}
    for side in (30, 300):
        with tempfile.TemporaryDirectory() as folder, Ros(folder) as ros:
            floor = Floor(ros, side)
            loads[side] = floor.load_among_crates()
            print(
                f"{side} m of rooms: {loads[side]:.1%} of a core{', after a touch' * floor.world.collided}",
                flush=True,
            )
            if side == 300:
                times = [1e3 * floor.reaction(STEP * (0.37 * each % 1)) for each in range(BLOCKAGES)]
    print(f"Large over small (target 1.2): {loads[300] / loads[30]:.2f}")
    print(f"Scan to braking (target 20 ms): median {np.median(times):.1f} ms, worst {max(times):.1f} ms")


if __name__ == "__main__":
    main()
