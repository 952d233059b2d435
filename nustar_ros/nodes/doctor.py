"""The ears of `nustar doctor`: listens for a while, changes nothing, and prints its findings as JSON."""

import contextlib
import functools
import json
import math
import os
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan, PointCloud2, Range

from nustar_ros.diagnosis.graph import STACK, diagnose
from nustar_ros.diagnosis.observations import Endpoint, Finding, Observations, Sample, Topic
from nustar_ros.errors import NustarError
from nustar_ros.nodes.adapters.frames import TFMessage
from nustar_ros.nodes.adapters.messages import POSE_KINDS, grid_of, has_heading, planar, pose_in, seconds
from nustar_ros.nodes.adapters.subscriptions import type_name

# How long [s] to wait for the graph to show itself, at least and at most.
_DISCOVERY_TIME, _SLOW_DISCOVERY_TIME = 2.0, 10.0
_SENSOR_KINDS = (LaserScan, PointCloud2, Range)
_REPORTERS = (*STACK, "identifier", "camera", "laser_filter", "gazebo_base")


class Doctor(Node):
    """Fills in `seen`. It subscribes only to what is published, and in the publisher's own way."""

    def __init__(self) -> None:
        super().__init__(f"nustar_doctor_{os.getpid()}", start_parameter_services=False, enable_rosout=False)
        self.duration = float(self.declare_parameter("seconds", 5.0).value)
        names = {name: self.resolve_topic_name(name) for name in ("map", "pose", "odom", "scan", "cmd_vel")}
        self.seen = Observations(names, self.get_namespace().rstrip("/"))
        self._simulated: float | None = None
        self._started: set[object] = set()
        self.spinner = SingleThreadedExecutor()
        self.spinner.add_node(self)

    def look_around(self) -> None:
        """Read the graph, and start on whatever is new in it."""
        seen, me = self.seen, self.get_fully_qualified_name()
        nodes = [_full_name(*each) for each in self.get_node_names_and_namespaces()]
        seen.nodes = [node for node in nodes if node != me and "/_ros2cli" not in node]
        seen.topics = {
            name: Topic(
                self._endpoints(self.get_publishers_info_by_topic(name)),
                self._endpoints(self._readers(name)),
            )
            for name, _ in self.get_topic_names_and_types()
            if name not in ("/parameter_events", "/rosout")
        }
        self._listen("/clock", [Clock], self._take_clock)
        self._listen("/diagnostics", [DiagnosticArray], self._take_reports)
        self._listen("map", [OccupancyGrid], self._take_map)
        self._listen("pose", POSE_KINDS, self._take_pose)
        self._listen("odom", [Odometry], lambda message: seen.odometry.append(self._sample(message)))
        self._listen_to_sensors()
        # The controller sends the type that it sees a reader for, so this must not be the first such reader.
        read = {reader.kind for reader in seen.topic("cmd_vel").subscribers}
        self._listen(
            "cmd_vel", [kind for kind in (Twist, TwistStamped) if type_name(kind) in read], self._take_command
        )
        if TFMessage:
            # The launch files give each namespace its own tree of frames.
            tf = f"{seen.namespace}/tf" if f"{seen.namespace}/tf" in seen.topics else "/tf"
            self._listen(tf, [TFMessage], lambda message: self._take_transforms(message, False))
            self._listen(f"{tf}_static", [TFMessage], lambda message: self._take_transforms(message, True))
        for node in (f"{seen.namespace}/{name}" for name in STACK):
            self._ask_for_parameters(node)

    def begin(self) -> None:
        """Drop what came before the clock and the settings were known, but for a latched pose."""
        seen = self.seen
        if not any(each.latched for each in seen.topic("pose").publishers):
            seen.poses.clear()
        for samples in (seen.odometry, *seen.sensors.values()):
            samples.clear()
        seen.commands.clear()
        seen.start = self.now()

    def now(self) -> float:
        """The time [s] on the clock that the stack uses."""
        simulated = self.seen.setting("use_sim_time", bool(self.seen.topic("/clock").publishers))
        return (self._simulated or 0.0) if simulated else time.time()

    def is_settled(self) -> bool:
        """Whether the stack's nodes have answered, and the clock and the map have come, if there are any."""
        seen = self.seen
        stack = {f"{seen.namespace}/{name}" for name in STACK} & set(seen.nodes)
        awaited = ("/clock", self._simulated), ("map", seen.grid)
        come = all(value is not None or not seen.topic(topic).publishers for topic, value in awaited)
        return come and bool(seen.nodes) and stack <= set(seen.parameters)

    def _readers(self, topic: str) -> list[Any]:
        """The identifier overhears the commands, which does not mean that a base does."""
        overheard = topic == self.seen.names["cmd_vel"]
        readers = self.get_subscriptions_info_by_topic(topic)
        return [each for each in readers if not (overheard and each.node_name == "identifier")]

    def _endpoints(self, infos: Sequence[Any]) -> list[Endpoint]:
        return [
            Endpoint(
                _full_name(info.node_name, info.node_namespace),
                info.topic_type,
                info.qos_profile.reliability == ReliabilityPolicy.RELIABLE,
                info.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
            )
            for info in infos
            if not info.node_name.startswith("nustar_doctor_")
        ]

    def _listen(self, topic: str, kinds: Sequence[type], callback: Callable[[Any], None]) -> None:
        writers = self.seen.topic(topic).publishers
        kind = next((kind for kind in kinds if any(each.kind == type_name(kind) for each in writers)), None)
        if kind is None or topic in self._started:
            return
        self._started.add(topic)
        qos = QoSProfile(depth=50)
        if not all(each.reliable for each in writers):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if all(each.latched for each in writers):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        self.create_subscription(kind, topic, callback, qos, event_callbacks=quiet)

    def _ask_for_parameters(self, node: str) -> None:
        if node not in self.seen.nodes or node in self.seen.parameters:
            return
        if node not in self._started:
            self._started.add(node)
            self.create_client(ListParameters, f"{node}/list_parameters")
            self.create_client(GetParameters, f"{node}/get_parameters")
        lister, getter = (each for each in self.clients if each.srv_name.startswith(f"{node}/"))

        def get(listing: Any) -> None:
            names = listing.result().result.names

            def keep(answer: Any) -> None:
                values = map(parameter_value_to_python, answer.result().values)
                self.seen.parameters[node] = dict(zip(names, values, strict=False))

            getter.call_async(GetParameters.Request(names=names)).add_done_callback(keep)

        if lister.service_is_ready() and getter.service_is_ready():
            lister.call_async(ListParameters.Request()).add_done_callback(get)

    def _listen_to_sensors(self) -> None:
        """Those that the stack reads, whichever parameter or remapping named them, or else `scan`."""
        seen, kinds = self.seen, [type_name(kind) for kind in _SENSOR_KINDS]
        readers = [f"{seen.namespace}/{name}" for name in STACK]
        names = [
            name
            for name, topic in seen.topics.items()
            if any(each.node in readers and each.kind in kinds for each in topic.subscribers)
        ]
        seen.sensors = {name: seen.sensors.get(name, []) for name in names or [seen.names["scan"]]}
        for name in seen.sensors:
            self._listen(name, _SENSOR_KINDS, functools.partial(self._take_reading, name))

    def _take_reading(self, topic: str, message: Any) -> None:
        self.seen.sensors.get(topic, []).append(self._sample(message))

    def _sample(self, message: Any) -> Sample:
        sample = Sample(self.now(), seconds(message.header.stamp), message.header.frame_id.lstrip("/"))
        if not isinstance(message, _SENSOR_KINDS):
            pose = pose_in(message)
            with contextlib.suppress(NustarError):
                return sample._replace(pose=planar(pose) if has_heading(pose) else None)
        return sample

    def _take_clock(self, message: Clock) -> None:
        self._simulated = seconds(message.clock)

    def _take_map(self, message: OccupancyGrid) -> None:
        try:
            self.seen.grid, self.seen.map_frame = grid_of(message), message.header.frame_id.lstrip("/")
        except NustarError as error:
            self.seen.reports["map"] = Finding("error", self.seen.names["map"], str(error))

    def _take_pose(self, message: Any) -> None:
        if self.seen.setting("pose_source", "topic") == "topic":
            self.seen.poses.append(self._sample(message))

    def _take_command(self, message: Any) -> None:
        twist = message.twist if isinstance(message, TwistStamped) else message
        self.seen.commands.append((self.now(), math.hypot(twist.linear.x, twist.linear.y), twist.angular.z))

    def _take_transforms(self, message: Any, static: bool) -> None:
        seen = self.seen
        for each in message.transforms:
            seen.transforms.add_message(each, None if static else seconds(each.header.stamp))
        if seen.setting("pose_source", "topic") == "tf":
            frame = seen.setting("global_frame", "map")
            with contextlib.suppress(NustarError):
                pose = seen.transforms.lookup(frame, seen.setting("robot_base_frame", "base_link"))
                if pose.stamp is not None and not (seen.poses and seen.poses[-1].stamp == pose.stamp):
                    seen.poses.append(Sample(self.now(), pose.stamp, frame, pose.planar))

    def _take_reports(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.level == DiagnosticStatus.OK:
                self.seen.reports.pop(status.name, None)
            elif status.name in (f"{self.seen.namespace}/{name}" for name in _REPORTERS):
                level = "warning" if status.level == DiagnosticStatus.WARN else "error"
                self.seen.reports[status.name] = Finding(level, status.name, status.message)


def _full_name(name: str, namespace: str) -> str:
    return f"{namespace.rstrip('/')}/{name}"


def _spin_for(doctor: Doctor, duration: float, enough: Callable[[], bool] = lambda: False) -> None:
    end = time.monotonic() + duration
    while (now := time.monotonic()) < end and not enough():
        doctor.look_around()
        while time.monotonic() < min(end, now + 0.5):
            doctor.spinner.spin_once(timeout_sec=0.05)


def main() -> int:
    rclpy.init()
    doctor = Doctor()
    _spin_for(doctor, _DISCOVERY_TIME)
    _spin_for(doctor, _SLOW_DISCOVERY_TIME - _DISCOVERY_TIME, doctor.is_settled)
    doctor.begin()
    _spin_for(doctor, doctor.duration)
    doctor.seen.end = doctor.now()
    print(json.dumps([finding._asdict() for finding in diagnose(doctor.seen)]))
    doctor.destroy_node()
    rclpy.try_shutdown()
    return 0


if __name__ == "__main__":
    sys.exit(main())
