"""The simulated robot in real time, behind the topics of a real one: `cmd_vel`, `odom`, `scan`, TF and `map`.

Near a dock, it also publishes `detected_dock_pose`.
"""

import time
from collections.abc import Callable
from typing import Any, cast

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.client import Client
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from benchmarks.race.balancing import BalancingRobot
from benchmarks.race.robots import LASER
from benchmarks.race.scenes import Scene
from nustar_ros.errors import NustarError
from nustar_ros.geometry.poses import Pose, compose
from nustar_ros.geometry.transforms import Transform
from nustar_ros.nodes.adapters.frames import transform_message
from nustar_ros.nodes.adapters.messages import grid_message, header, pose_message, scan_message, set_pose
from nustar_ros.nodes.adapters.subscriptions import LATCHED
from nustar_ros.sensing.scan import Scan
from nustar_ros.simulation.simulator import Simulator

_HERE = (0.0, 0.0, 0.0)
_TRIES, _PATIENCE = 10, 2.0


class RobotNode:
    """It tells nobody where it really is. Time passes for it only in `wait`, which also serves the node.

    Attributes:
        simulator: That of the latest `take_over`.
        odometry: The pose by odometry, which does not notice that the robot is carried.
        lag: The furthest [s] that the simulator has been behind the clock since this was set to 0.
    """

    simulator: Simulator | BalancingRobot

    def __init__(self, node: Node, scene: Scene) -> None:
        self.odometry, self.lag = _HERE, 0.0
        self._node, self._executor = node, SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._odometry = node.create_publisher(Odometry, "odom", 10)
        self._scans = node.create_publisher(LaserScan, "scan", 10)
        self._docks = node.create_publisher(PoseStamped, "detected_dock_pose", 10)
        self._transforms = node.create_publisher(TFMessage, "tf", 100)
        node.create_subscription(Twist, "cmd_vel", self._take_command, 10)
        node.create_publisher(TFMessage, "tf_static", LATCHED).publish(_mounts(time.time()))
        node.create_publisher(OccupancyGrid, "map", LATCHED).publish(
            grid_message(scene.given_map, "map", time.time())
        )

    def take_over(self, simulator: Simulator | BalancingRobot, period: float) -> None:
        """Step this robot from now on, every `period` [s]."""
        self.simulator, self._period, self._odometry_origin = simulator, period, self.odometry
        self._steps, self._epoch = 0, time.time()

    def wait(self, condition: Callable[[], object], limit: float) -> bool:
        """Whether `condition` comes true within `limit` [s]. It is asked after every step."""
        end = time.time() + limit
        while time.time() < end:
            due = self._epoch + (self._steps + 1) * self._period
            self._executor.spin_once(timeout_sec=max(due - time.time(), 0.0))
            if (late := time.time() - due) >= 0:
                self.lag = max(self.lag, late)
                self._step(due)
                if condition():
                    return True
        return False

    def call(self, client: Client, request: Any) -> Any:
        """A service's response. A request to a server that has only just been found can get lost."""
        self.require(client.service_is_ready, f"the service {client.srv_name}")
        for _ in range(_TRIES):
            if self.wait((future := client.call_async(request)).done, _PATIENCE):
                return future.result()
        raise NustarError(f"the service {client.srv_name} does not answer")

    def pause(self, seconds: float) -> None:
        self.wait(lambda: False, seconds)

    def require(self, condition: Callable[[], object], what: str, limit: float = 20.0) -> None:
        if not self.wait(condition, limit):
            raise NustarError(f"waited {limit:g} s in vain for {what}")

    def _take_command(self, twist: Twist) -> None:
        self.simulator.command(twist.linear.x, twist.angular.z, twist.linear.y)

    def _step(self, now: float) -> None:
        simulator = self.simulator
        self._steps += 1
        readings = simulator.step(self._period)
        self.odometry = compose(self._odometry_origin, cast(Pose, readings.odometry))
        message = Odometry(header=header("odom", now), child_frame_id="base_footprint")
        set_pose(message.pose.pose, *self.odometry)
        message.twist.twist.linear.x, message.twist.twist.angular.z = simulator.speed, simulator.turn_rate
        message.twist.twist.linear.y = simulator.sideways
        self._transforms.publish(transform_message(self.odometry, "odom", "base_footprint", now))
        self._odometry.publish(message)
        for scan in readings.others:
            self._scans.publish(scan_message(cast(Scan, scan), "base_scan", now))
        for stamp, seen in readings.docks:
            self._docks.publish(
                pose_message(Transform(seen).planar, "base_link", now + stamp - simulator.time)
            )


def _mounts(now: float) -> TFMessage:
    """The frames are those that Nav2's own parameter file names."""
    body = transform_message(_HERE, "base_footprint", "base_link", now).transforms[0]
    laser = transform_message(_HERE, "base_link", "base_scan", now).transforms[0]
    laser.transform.translation.z = float(LASER.mount[2, 3])
    return TFMessage(transforms=[body, laser])
