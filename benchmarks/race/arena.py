"""All that every stack is given: a ROS domain of its own, the robot, and AMCL."""

import contextlib
import math
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import OccupancyGrid
from rclpy.client import Client
from rclpy.context import Context
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from tf2_msgs.msg import TFMessage

from benchmarks.race import programs
from benchmarks.race.balancing import in_gazebo
from benchmarks.race.cases import BALANCING, Case
from benchmarks.race.processes import Processes
from benchmarks.race.robot_node import RobotNode
from benchmarks.race.robots import true_robot
from benchmarks.race.scenes import Scene
from benchmarks.race.stage import Stage
from nustar_ros.errors import InputError
from nustar_ros.geometry.poses import Pose, compose
from nustar_ros.maps.grid import Grid
from nustar_ros.nodes.adapters.cdr import read_transforms
from nustar_ros.nodes.adapters.messages import grid_message, header, on_floor, set_pose
from nustar_ros.nodes.adapters.subscriptions import LATCHED
from nustar_ros.simulation.segway import balance

# Between the embedded robot's steps, and so between its odometry's messages [s].
_PERIOD = 0.02
# AMCL is told the start with these standard deviations [m, rad].
_START_DOUBT, _START_YAW_DOUBT = 0.05, 0.03
# How long [s] AMCL gets to take a new map in, and to answer before it is told the start again.
_MAP_TIME, _ANSWER_TIME = 0.5, 1.0


class Arena:
    """The robot and its localiser.

    Attributes:
        localiser: AMCL's processes.
        pose_std: The standard deviation [m] of x and of y that AMCL last reported.
    """

    def __init__(
        self, node: Node, scene: Scene, localiser: Processes, to_close: contextlib.ExitStack
    ) -> None:
        self.node, self.localiser, self.robot = node, localiser, RobotNode(node, scene)
        self.pose_std = math.nan
        self._to_close = to_close
        self._stage: Stage | None = None
        self._map: Grid | None = None
        self._odometry_on_map: Pose = (0.0, 0.0, 0.0)
        self._maps = node.create_publisher(OccupancyGrid, programs.LOCALISER_MAP, LATCHED)
        self._starts = node.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
        node.create_subscription(PoseWithCovarianceStamped, "amcl_pose", self._take_report, LATCHED)
        node.create_subscription(TFMessage, "tf", self._take_transforms, 100, raw=True)

    @property
    def believed_pose(self) -> Pose:
        """Where TF says that the robot is."""
        return compose(self._odometry_on_map, self.robot.odometry)

    def put_down(self, case: Case, scene: Scene) -> None:
        """Carry the robot to the start, and wait until AMCL knows. What came before has no bearing on its slips."""
        if case.base == BALANCING:
            robot, folder = true_robot(case.kind, case.base), self.localiser.log.with_name(case.name)
            gazebo = in_gazebo(robot, scene.walls, case.start, case.seed, self.node.context, folder)
            self.robot.take_over(self._to_close.enter_context(gazebo), balance.PERIOD)
        else:
            self._stage = Stage(case, scene)
            self.robot.take_over(self._stage.simulator, _PERIOD)
        self.await_active("amcl", self.localiser)
        if self._map is None or not np.array_equal(self._map.data, scene.localiser_map.data):
            self._map = scene.localiser_map
            self._maps.publish(grid_message(self._map, "map", time.time()))
            self.robot.pause(_MAP_TIME)
        self.robot.require(lambda: self._tell_start(case.start), "AMCL to take the start")

    def move_people(self, elapsed: float) -> None:
        """Bring them to where they are `elapsed` [s] after the goal was sent."""
        if self._stage:
            self._stage.move_people(elapsed)

    def await_active(self, name: str, processes: Processes) -> None:
        """Wait for the node of `processes` that is the last to be ready."""
        client: Client = self.node.create_client(GetState, f"{name}/get_state")

        def active() -> bool:
            self.robot.pause(0.1)
            processes.require_alive()
            if not client.service_is_ready():
                return False
            return self.robot.call(client, GetState.Request()).current_state.id == State.PRIMARY_STATE_ACTIVE

        self.robot.require(active, f"{name} to become active")
        self.node.destroy_client(client)

    def _tell_start(self, pose: Pose) -> bool:
        message = PoseWithCovarianceStamped(header=header("map", time.time()))
        set_pose(message.pose.pose, *pose)
        message.pose.covariance[[0, 7, 35]] = np.square([_START_DOUBT, _START_DOUBT, _START_YAW_DOUBT])
        self.pose_std = math.nan
        self._starts.publish(message)
        return self.robot.wait(
            lambda: self.pose_std > 0 and math.dist(self.believed_pose[:2], pose[:2]) < 2 * _START_DOUBT,
            _ANSWER_TIME,
        )

    def _take_report(self, message: PoseWithCovarianceStamped) -> None:
        self.pose_std = math.sqrt(max(message.pose.covariance[[0, 7]].mean(), 0.0))

    def _take_transforms(self, data: bytes) -> None:
        for _, _, child, placement in read_transforms(data):
            if child == "odom":
                self._odometry_on_map = on_floor(placement)


@contextlib.contextmanager
def open_arena(scene: Scene, base: str, log: Path) -> Iterator[Arena]:
    """The first thing to do with it is `put_down`."""
    with _node() as node, Processes(log) as localiser, contextlib.ExitStack() as to_close:
        localiser.start(programs.amcl(base))
        yield Arena(node, scene, localiser, to_close)


def require_empty_domain() -> None:
    """Two stacks in one domain spoil each other's runs, and a real robot there would obey the commands."""
    with _node() as node:
        time.sleep(2.0)
        others = node.get_node_names()
        others.remove(node.get_name())
        if others:
            raise InputError(f"the ROS domain is in use by {', '.join(others)}: choose another with --domain")


@contextlib.contextmanager
def _node() -> Iterator[Node]:
    context = Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("race", context=context, start_parameter_services=False)
    try:
        yield node
    finally:
        node.destroy_node()
        context.shutdown()
