"""Gazebo's RMP 200 behind the real driver's topics, with an overhead camera and the simulation's clock."""

import dataclasses
import random
import sys
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry, Path
from numpy.typing import NDArray
from rclpy.clock import Clock, ClockType
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock as ClockMessage
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Empty

from nustar_ros.errors import InputError
from nustar_ros.geometry.transforms import Transform
from nustar_ros.nodes.adapters.base import ERROR, OK, WARN, Health, NustarNode, run
from nustar_ros.nodes.adapters.frames import tf_publisher, transform_message
from nustar_ros.nodes.adapters.messages import header, matrix_of, seconds, set_pose
from nustar_ros.nodes.adapters.settings import Setting
from nustar_ros.nodes.camera import MOUNTING_SETTINGS
from nustar_ros.nodes.simulated_docks import DOCK_SETTINGS, DockReports, chargers_of
from nustar_ros.sensing.pose.camera import Mounting
from nustar_ros.simulation.dock import DockCamera, battery_current
from nustar_ros.simulation.gazebo.pacing import Pacer
from nustar_ros.simulation.gazebo.world import sprung
from nustar_ros.simulation.segway.balance import PERIOD
from nustar_ros.simulation.segway.rmp import Reports, Rmp
from nustar_ros.simulation.segway.rmp_driver import DriverSettings, RmpDriver

DRIVER_SETTINGS = tuple(
    Setting(field.name, field.default, "As for the segway_rmp driver.", *field.metadata["range"])
    for field in dataclasses.fields(DriverSettings)
)
SETTINGS = (
    *DRIVER_SETTINGS,
    *MOUNTING_SETTINGS,
    *DOCK_SETTINGS,
    Setting("port", "twist", "Which port of the driver to be.", choices=("twist", "stamped", "best_effort")),
    Setting("enabled", True, "Whether the platform's button has been pressed.", live=True),
    Setting("camera_stamps", "right", "What the camera's stamps say.", choices=("right", "zero", "skewed")),
    Setting("seed", 0, "For the camera's and the odometry's errors.", 0, 2**31 - 1),
    Setting("lockstep", True, "Whether the bridge steps the world once for each command to the wheels."),
    Setting("real_time_factor", 1.0, "In lockstep, the fastest to run while the robot drives.", 0.01, 100),
)

# A little over each stream's period, and well within what the stack takes for silence [s].
_GAPS = {"cmd_vel": 0.075, "nustar/route": 0.125, "scan": 0.225}
_SKEW = 3600.0
_SILENCE = 2.0
_RETRY = 0.002


class GazeboBase(NustarNode):
    """Answers each `gazebo/state` on `gazebo/wheels`. Reads `cmd_vel`; writes `odom` and `camera/pose`."""

    # The simulated world waits for each answer.
    shortest_round = 0.0

    def __init__(self) -> None:
        super().__init__("gazebo_base", SETTINGS)
        self._chargers = [sprung(each) for each in chargers_of(self)]
        self._dock_reports = DockReports(self) if self._chargers else None
        self._start_afresh()
        self._last_exchange = time.monotonic()
        self._retry = self.create_timer(_RETRY, self._answer, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._retry.cancel()

        port = self.settings["port"]
        reliability = ReliabilityPolicy.BEST_EFFORT if port == "best_effort" else ReliabilityPolicy.RELIABLE
        qos = QoSProfile(depth=10, reliability=reliability)
        self.create_subscription(TwistStamped if port == "stamped" else Twist, "cmd_vel", self._command, qos)
        self._odometry = self.create_publisher(Odometry, "odom", qos)
        self._transforms = tf_publisher(self, 100)
        self._camera = self.create_publisher(PoseStamped, "camera/pose", qos_profile_sensor_data)
        self._ticks = self.create_publisher(ClockMessage, "/clock", 1)
        self._wheels = self.create_publisher(Twist, "gazebo/wheels", 1)
        self._start = self.create_publisher(Empty, "gazebo/start", 1)
        self.create_subscription(Odometry, "gazebo/state", self._observe, 1)
        if self.settings["lockstep"]:
            self._wait_for(Path, "nustar/route")
            self._wait_for(LaserScan, "scan")
        self.on_tick.append(self._prompt)

    def reconfigure(self) -> None:
        self._rmp.driver.enabled = self.settings["enabled"]

    def health(self) -> Health:
        if self._rmp.balancer.fallen:
            return Health(ERROR, "the robot has fallen over")
        return Health(WARN, "waiting for Gazebo") if self._rmp.time is None else Health(OK, "balancing")

    def _start_afresh(self) -> None:
        settings = self.settings
        if self.robot.simulation is None:
            raise InputError(
                f"the profile {settings['robot']} has no `simulation`, which describes the camera"
            )
        limits = DriverSettings(**{each.name: settings[each.name] for each in DRIVER_SETTINGS})
        mounting = Mounting(settings["camera_pose"], settings["marker_pose"])
        self._rmp = Rmp(
            RmpDriver(limits, settings["enabled"]), self.robot.simulation, mounting, settings["seed"]
        )
        self._detectors = [DockCamera(each, random.Random(settings["seed"])) for each in self._chargers]
        self._pacer = Pacer(_GAPS, settings["real_time_factor"])

    def _wait_for(self, kind: type, topic: str) -> None:
        self.create_subscription(kind, topic, lambda _: self._hear(topic), qos_profile_sensor_data, raw=True)

    def _hear(self, topic: str) -> None:
        self._pacer.hear(topic, self._rmp.time or 0.0)

    def _command(self, message: Any) -> None:
        twist = message.twist if isinstance(message, TwistStamped) else message
        self._rmp.driver.command(twist.linear.x, twist.angular.z, self._rmp.time or 0.0)
        self._hear("cmd_vel")

    def _observe(self, state: Odometry) -> None:
        now = seconds(state.header.stamp)
        if self._rmp.time is not None and now <= self._rmp.time:
            self._start_afresh()
        reports = self._rmp.observe(now, axle := matrix_of(state.pose.pose))
        self._ticks.publish(ClockMessage(clock=state.header.stamp))
        self._answer()
        self._publish_odometry(now, reports)
        for stamp, sighting in reports.sightings:
            self._publish_sighting(stamp, sighting)
        if self._dock_reports:
            pose = Transform(axle).planar
            detections = [seen for detector in self._detectors for seen in detector.read(now, pose)]
            self._dock_reports.publish(detections, battery_current(self._chargers, pose), now)

    def _answer(self) -> None:
        """States that come while this waits get one answer between them, so the loop never runs ahead."""
        rmp, self._last_exchange = self._rmp, time.monotonic()
        waiting = self.settings["lockstep"] and self._pacer.delay(
            rmp.time or 0.0, self._last_exchange, PERIOD, rmp.driver.moving
        )
        if waiting:
            self._retry.timer_period_ns = round(1e9 * (waiting if waiting <= PERIOD else _RETRY))
            self._retry.reset()
            return
        self._retry.cancel()
        wheels = Twist()
        wheels.linear.x, wheels.angular.z = rmp.balancer.speed, rmp.balancer.turn_rate
        self._wheels.publish(wheels)

    def _prompt(self) -> None:
        """Get the world going, whenever it and the bridge turn up."""
        if not self.settings["lockstep"]:
            if self._rmp.time is None and self._wheels.get_subscription_count():
                self._start.publish(Empty())
        elif time.monotonic() > self._last_exchange + _SILENCE:
            self._answer()

    def _publish_odometry(self, now: float, reports: Reports) -> None:
        frame = self.settings["robot_base_frame"]
        message = Odometry(header=header("odom", now), child_frame_id=frame)
        set_pose(message.pose.pose, *reports.odometry)
        twist = message.twist.twist
        twist.linear.x, twist.linear.y, twist.angular.z = reports.twist
        self._odometry.publish(message)
        if self._transforms:
            self._transforms.publish(transform_message(reports.odometry, "odom", frame, now))

    def _publish_sighting(self, stamp: float, sighting: NDArray[np.float64]) -> None:
        stamp = {"right": stamp, "zero": 0.0, "skewed": stamp + _SKEW}[self.settings["camera_stamps"]]
        message = PoseStamped(header=header("camera", stamp))
        place, turn = message.pose.position, message.pose.orientation
        place.x, place.y, place.z = sighting[:3, 3].tolist()
        turn.x, turn.y, turn.z, turn.w = Rotation.from_matrix(sighting[:3, :3]).as_quat().tolist()
        self._camera.publish(message)


def main() -> int:
    return run(GazeboBase)


if __name__ == "__main__":
    sys.exit(main())
