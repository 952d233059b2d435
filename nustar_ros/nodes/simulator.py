"""The simulator node: the embedded robot, with the topics of a real one."""

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan, PointCloud2, Range

from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.maps.grid import Grid
from nustar_ros.nodes.adapters.base import ERROR, OK, WARN, Health, NustarNode, run
from nustar_ros.nodes.adapters.frames import Frames, tf_publisher, transform_message
from nustar_ros.nodes.adapters.inputs import MapInput
from nustar_ros.nodes.adapters.locating import is_offer
from nustar_ros.nodes.adapters.messages import cloud_message, header, pose_message, scan_message, set_pose
from nustar_ros.nodes.adapters.outline import listen_to_outline
from nustar_ros.nodes.adapters.settings import Setting
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.nodes.simulated_docks import DOCK_SETTINGS, DockReports, chargers_of
from nustar_ros.nodes.traffic.bodies import SharedWorld
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.sources import Source
from nustar_ros.sensing.scan import HEIGHTS, Scan
from nustar_ros.simulation.people import People
from nustar_ros.simulation.placing import somewhere_clear
from nustar_ros.simulation.simulator import Simulator

SETTINGS = (
    Setting(
        "start",
        [0.0, 0.0, 0.0],
        "x [m], y [m] and yaw [rad] of the robot. All zeros means there if it fits, else a roomy place.",
    ),
    Setting("seed", 0, "The seed of the slips and the noise.", 0, 2**31 - 1),
    Setting("laser", True, "Publish scans."),
    Setting("odom_frame", "odom", "The frame of the odometry."),
    Setting("people", 0, "How many people stroll about the map.", 0, 100),
    Setting("world", "", "Simulators that give the same name see and touch each other's robots and people."),
    *DOCK_SETTINGS,
)

_KINDS = {"LaserScan": LaserScan, "PointCloud2": PointCloud2, "Range": Range}
_SONAR_RANGE = 2.0  # m
_PERIOD = 0.05
# A longer gap [s] between steps is the clock jumping, and is not driven through.
_LONGEST_STEP = 1.0


class SimulatorNode(NustarNode):
    """Moves the robot by the node's clock, once a map has come."""

    def __init__(self) -> None:
        super().__init__("simulator", SETTINGS)
        self._simulator: Simulator | None = None
        self._start: Pose | None = tuple(self.settings["start"]) if any(self.settings["start"]) else None
        self._people: People | None = None
        self._world = SharedWorld(self, self.settings["world"]) if self.settings["world"] else None
        self._frames = Frames(self)
        self._pose = self.create_publisher(PoseStamped, "pose", 10)
        self._truth = self.create_publisher(PoseStamped, "nustar/true_pose", 10)
        self._odometry = self.create_publisher(Odometry, self.topic("odom"), 10)
        # Each laser and cloud that nav2_params names gets the one laser's echoes. Sonars hear nothing.
        sources = {source.topic: source for source in sorted(self.nav2.sources, key=lambda each: each.high)}
        self._sensors = {
            source: self.create_publisher(_KINDS[source.kind], topic, 10)
            for topic, source in (sources or {"scan": Source("scan")}).items()
            if self.settings["laser"] and source.silence < math.inf
        }
        self._chargers = chargers_of(self)
        self._dock_reports = DockReports(self) if self._chargers else None
        self._tf = tf_publisher(self, 10)
        MapInput(self, "map", self._take_map)
        Listener(self, "cmd_vel", [Twist, TwistStamped], self._take_command)
        Listener(self, "initialpose", [PoseWithCovarianceStamped], self._take_place, reliable=True)
        listen_to_outline(self)
        self.create_timer(_PERIOD, self._step)

    def check(self, settings: Mapping[str, Any], robot: Robot) -> None:
        robot.require_radius()

    def reconfigure(self) -> None:
        if self._simulator and self.given_robot is self._profile:
            self._simulator.set_size(self.robot)
        elif self._simulator:
            self._create(self._simulator.pose)

    def health(self) -> Health:
        if self._simulator is None:
            return Health(WARN, "waiting for a map")
        values = {"collided": self._simulator.collided, "distance_m": round(self._simulator.distance, 2)}
        if self._simulator.collided:
            return Health(ERROR, "the robot has touched something", values)
        return Health(OK, "running", values)

    def _create(self, pose: Pose) -> None:
        seed, laser = self.settings["seed"], self.settings["laser"]
        self._profile = self.given_robot
        self._simulator = Simulator(self._grid, self.robot, pose, seed, laser=laser)
        for charger in self._chargers:
            self._simulator.add_dock(charger)

    def _take_map(self, grid: Grid) -> None:
        self._grid = grid
        if self._simulator:
            self._simulator.set_map(grid)
        else:
            self._create(self._start or somewhere_clear(grid, self.robot.require_radius()))
            self._stepped = self.now()
        if self._simulator and self.settings["people"]:
            self._people = People(grid, self.settings["people"], self._simulator.body, self.settings["seed"])

    def _take_command(self, message: Twist | TwistStamped) -> None:
        twist = message if isinstance(message, Twist) else message.twist
        if self._simulator:
            self._simulator.command(twist.linear.x, twist.angular.z, twist.linear.y)

    def _take_place(self, message: PoseWithCovarianceStamped) -> None:
        if is_offer(message):
            # To carry the robot there would make any guess come true.
            return
        self._start = self._frames.on_map(message.pose.pose, message.header.frame_id)
        if self._simulator:
            self._simulator.place(self._start)

    def _step(self) -> None:
        simulator, now, frame = self._simulator, self.now(), self.settings["global_frame"]
        if simulator is None:
            return
        elapsed, self._stepped, collided = now - self._stepped, now, simulator.collided
        elapsed = min(max(elapsed, 0.0), _LONGEST_STEP)
        if self._people or self._world:
            self._move_others(simulator, elapsed)
        readings = simulator.step(elapsed)
        # The simulator keeps its own time, which no jump of the clock disturbs.
        offset = now - simulator.time
        if readings.odometry is not None:
            self._publish_odometry(readings.odometry, simulator, now)
        for stamp, pose in readings.fixes:
            if stamp + offset > 0:
                self._pose.publish(pose_message(pose, frame, stamp + offset))
        if readings.scan is not None:
            self._publish_scan(readings.scan, now)
        if self._dock_reports and readings.current is not None:
            self._dock_reports.publish(readings.docks, readings.current, now, offset)
        if self._truth.get_subscription_count():
            self._truth.publish(pose_message(simulator.pose, frame, now))
        if self._tf:
            self._tf.publish(self._transforms(simulator.pose, readings.odometry or simulator.pose, now))
        if simulator.collided and not collided:
            self.get_logger().error("collision at ({:.2f}, {:.2f})".format(*simulator.pose))

    def _move_others(self, simulator: Simulator, elapsed: float) -> None:
        others = self._world.others() if self._world else []
        people = self._people.step(elapsed, [simulator.body, *others]) if self._people else []
        simulator.set_movers([*people, *others])
        if self._world:
            self._world.tell([simulator.body, *people])

    def _publish_scan(self, scan: Scan, now: float) -> None:
        frame = self.settings["robot_base_frame"]
        for source, publisher in self._sensors.items():
            if source.kind == "LaserScan":
                publisher.publish(scan_message(scan, frame, now))
                continue
            if source.kind == "Range":
                publisher.publish(Range(header=header(frame, now), max_range=_SONAR_RANGE, range=math.inf))
                continue
            angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
            hit = np.isfinite(scan.ranges) & (source.high >= 0)
            points = np.zeros(np.count_nonzero(hit), [(axis, "<f4") for axis in "xyz"])
            points["x"], points["y"] = scan.ranges[hit] * [np.cos(angles[hit]), np.sin(angles[hit])]
            points["z"] = np.mean(np.clip(source.heights(HEIGHTS), 0, HEIGHTS[1]))
            publisher.publish(cloud_message(points, header(frame, now)))

    def _publish_odometry(self, pose: Pose, simulator: Simulator, now: float) -> None:
        message = Odometry(header=header(self.settings["odom_frame"], now))
        message.child_frame_id = self.settings["robot_base_frame"]
        set_pose(message.pose.pose, *pose)
        twist = message.twist.twist
        twist.linear.x, twist.angular.z = float(simulator.speed), float(simulator.turn_rate)
        twist.linear.y = float(simulator.sideways)
        self._odometry.publish(message)

    def _transforms(self, pose: Pose, odometry: Pose, now: float) -> Any:
        """TF shows the true pose."""
        world, odom, base = (
            self.settings[name] for name in ("global_frame", "odom_frame", "robot_base_frame")
        )
        message = transform_message(compose(pose, relative(odometry, (0.0, 0.0, 0.0))), world, odom, now)
        message.transforms += transform_message(odometry, odom, base, now).transforms
        return message


def main() -> int:
    return run(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
