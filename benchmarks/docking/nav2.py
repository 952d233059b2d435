"""Nav2's docking server on the simulated robot, in real time. It needs ROS with opennav_docking."""

import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import rclpy
import yaml
from ament_index_python.packages import get_package_prefix
from geometry_msgs.msg import PoseStamped, Twist
from nav2_msgs.action import DockRobot
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from tf2_msgs.msg import TFMessage

from benchmarks.docking.cases import ENTRY, ROOM, Case, Result, Watch
from benchmarks.race.processes import Processes
from nustar_ros.errors import NustarError
from nustar_ros.geometry.poses import relative
from nustar_ros.geometry.transforms import Transform
from nustar_ros.nodes.adapters.frames import transform_message
from nustar_ros.nodes.adapters.messages import pose_message
from nustar_ros.robot.docks import turned_round
from nustar_ros.simulation.simulator import Simulator

_PERIOD = 0.025  # s
_LONGEST = 300.0  # s


def parameters(backwards: bool, threshold: float) -> dict[str, Any]:
    """Those of Nav2's stock file, for a detector without offsets. With no costmap, it checks for no collisions."""
    offsets = ("translation_x", "rotation_roll", "rotation_pitch")
    dock = {
        "plugin": "opennav_docking::SimpleChargingDock",
        "docking_threshold": threshold,
        "use_external_detection_pose": True,
        "use_battery_status": False,
        **{f"external_detection_{name}": 0.0 for name in offsets},
    }
    return {
        "autostart_node": True,
        "dock_backwards": backwards,
        "undock_angular_tolerance": 0.1,
        "dock_plugins": ["dock"],
        "dock": dock,
        "controller": {"v_linear_min": 0.15, "v_linear_max": 0.15, "use_collision_detection": False},
    }


def run(cases: Sequence[Case], threshold: float) -> Iterator[Result]:
    program = Path(get_package_prefix("opennav_docking"), "lib/opennav_docking/opennav_docking")
    rclpy.init()
    robot = _Robot()
    for backwards in (False, True):
        with tempfile.TemporaryDirectory() as folder, Processes(Path(folder, "nav2.log")) as processes:
            file = Path(folder, "nav2.yaml")
            file.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters(backwards, threshold)}}))
            processes.start([program, "--ros-args", "--params-file", file])
            time.sleep(10)
            processes.require_alive()
            yield from (robot.dock(case) for case in cases if case.charger.backwards == backwards)
    rclpy.shutdown()


class _Robot:
    """A late step is still one period for the robot, so a busy machine only gives Nav2 more time to answer."""

    def __init__(self) -> None:
        node, self._executor = rclpy.create_node("robot"), SingleThreadedExecutor()
        self._executor.add_node(node)
        self._transforms = node.create_publisher(TFMessage, "tf", 100)
        self._detections = node.create_publisher(PoseStamped, "detected_dock_pose", 1)
        self._client = ActionClient(node, DockRobot, "dock_robot")
        node.create_subscription(Twist, "cmd_vel", lambda m: self._world.command(m.linear.x, m.angular.z), 1)

    def dock(self, case: Case) -> Result:
        self._world, self._case = Simulator(ROOM, case.robot, case.start, case.seed), case
        self._world.add_dock(case.charger)
        self._stamps: dict[float, float] = {}
        self._until(lambda: self._world.time > 1.5 and self._client.server_is_ready())
        entry = pose_message(relative(case.start, ENTRY), "odom", 0)
        goal = DockRobot.Goal(use_dock_id=False, dock_pose=entry, navigate_to_staging_pose=False)
        self._until((accepted := self._client.send_goal_async(goal)).done)
        watch, answer = Watch(case, self._world), accepted.result().get_result_async()
        self._until(lambda: not watch.look(not answer.done()))
        return watch.result(answer.result().result.success, answer.result().result.num_retries)

    def _until(self, condition: Callable[[], object]) -> None:
        while not condition():
            due = time.time() + _PERIOD
            self._step()
            while (left := due - time.time()) > 0:
                self._executor.spin_once(timeout_sec=left)
            if self._world.time > _LONGEST:
                raise NustarError("Nav2's docking server does not answer")

    def _step(self) -> None:
        readings, now = self._world.step(_PERIOD), time.time()
        self._stamps[self._world.time] = now
        self._transforms.publish(transform_message(readings.odometry, "odom", "base_link", now))
        for stamp, matrix in readings.docks:
            pose = Transform(matrix).planar
            pose = turned_round(pose) if self._case.charger.backwards else pose
            self._detections.publish(pose_message(pose, "base_link", self._stamps[stamp]))
