"""Sends commands on `cmd_vel`, in the message type that the base listens for."""

import threading
import time
from collections.abc import Callable

from geometry_msgs.msg import Twist, TwistStamped

from nustar_ros.control.command import PERIOD, ZERO, Command
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.messages import header
from nustar_ros.nodes.adapters.settings import Setting
from nustar_ros.nodes.adapters.subscriptions import type_name

CMD_VEL_TYPE = Setting(
    "cmd_vel_type",
    "auto",
    "The message on cmd_vel: twist, stamped (TwistStamped), or auto for what the base listens for.",
    choices=("auto", "twist", "stamped"),
)

_ZEROS = 3
_LONGEST_SLEEP = 0.5  # s, so that a new patience soon counts
# These take whichever type is on offer, so they say nothing about the base.
_ONLOOKERS = ("_ros2cli", "rosbag2", "rqt", "foxglove", "plotjuggler", "identifier")


class VelocityOutput:
    """The publisher of `cmd_vel`.

    A base may go on repeating its last command, so a thread of its own sends zeros when the next is overdue by
    `patience` [s of real time]. That covers a program that hangs, and a simulation's clock that stands still.

    Attributes:
        interrupted: Whether it has done so since the last command.
    """

    def __init__(self, node: NustarNode, patience: Callable[[], float]) -> None:
        self._node, self._patience, self.interrupted = node, patience, False
        self._lock, self._moving, self._sent = threading.Lock(), threading.Event(), 0.0
        self._topic = node.resolve_topic_name("cmd_vel")
        self.kind = TwistStamped if node.settings["cmd_vel_type"] == "stamped" else Twist
        self._publisher = node.create_publisher(self.kind, "cmd_vel", 1)
        # By this the identifier tells when somebody else commands the base.
        self._own = node.create_publisher(Twist, "nustar/command", 10)
        if node.settings["cmd_vel_type"] == "auto":
            node.graph_checks.append(self._adapt)
        threading.Thread(target=self._watch, daemon=True).start()

    @property
    def is_moving(self) -> bool:
        return self._moving.is_set()

    @property
    def is_heard(self) -> bool:
        listeners = self._node.get_subscriptions_info_by_topic(self._topic)
        return self._publisher.get_subscription_count() > sum(
            each.node_name == "identifier" for each in listeners
        )

    def send(self, command: Command, now: float) -> None:
        with self._lock:
            self._sent, self.interrupted = time.monotonic(), False
            (self._moving.set if any(command) else self._moving.clear)()
            self._publish(command, now)

    def stop(self) -> None:
        """Send zeros a few times, in case one is lost."""
        for _ in range(_ZEROS):
            with self._lock:
                if self._moving.is_set() and not self.interrupted:
                    return
                self._moving.clear()
                self._publish(ZERO, self._node.get_clock().now().nanoseconds * 1e-9)
            time.sleep(PERIOD)

    def _watch(self) -> None:
        while self._moving.wait():
            with self._lock:
                left = self._sent + self._patience() - time.monotonic()
                self.interrupted = self.interrupted or (left <= 0 and self._moving.is_set())
            if left > 0:
                time.sleep(min(left, _LONGEST_SLEEP))
            elif self.interrupted:
                self.stop()

    def _publish(self, command: Command, now: float) -> None:
        twist = Twist()
        twist.linear.x, twist.angular.z, twist.linear.y = map(float, command)
        self._own.publish(twist)
        if self.kind is Twist:
            self._publisher.publish(twist)
        else:
            frame = self._node.settings["robot_base_frame"]
            self._publisher.publish(TwistStamped(header=header(frame, now), twist=twist))

    def _adapt(self) -> None:
        listeners = self._node.get_subscriptions_info_by_topic("cmd_vel")
        wanted = {each.topic_type for each in listeners if not each.node_name.startswith(_ONLOOKERS)}
        other = Twist if self.kind is TwistStamped else TwistStamped
        if {type_name(other), type_name(self.kind)} <= wanted:
            self._node.complain("cmd_vel", f"{self._topic} has listeners of both types; set cmd_vel_type")
        elif type_name(other) in wanted:
            with self._lock:
                self._node.destroy_publisher(self._publisher)
                self.kind, self._publisher = other, self._node.create_publisher(other, "cmd_vel", 1)
            self._node.get_logger().info(f"{self._topic} is now {other.__name__}, which the base listens for")
