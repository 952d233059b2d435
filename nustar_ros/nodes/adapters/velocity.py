"""Sends commands on `cmd_vel`, in the message type that the base listens for."""

from geometry_msgs.msg import Twist, TwistStamped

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

# These take whichever type is on offer, so they say nothing about the base.
_ONLOOKERS = ("_ros2cli", "rosbag2", "rqt", "foxglove", "plotjuggler", "identifier")


class VelocityOutput:
    """The publisher of `cmd_vel`."""

    def __init__(self, node: NustarNode) -> None:
        self._node = node
        self._topic = node.resolve_topic_name("cmd_vel")
        self.kind = TwistStamped if node.settings["cmd_vel_type"] == "stamped" else Twist
        self._publisher = node.create_publisher(self.kind, "cmd_vel", 1)
        if node.settings["cmd_vel_type"] == "auto":
            node.lookouts.append(self._adapt)

    @property
    def is_heard(self) -> bool:
        listeners = self._node.get_subscriptions_info_by_topic(self._topic)
        return self._publisher.get_subscription_count() > sum(
            each.node_name == "identifier" for each in listeners
        )

    def send(self, speed: float, turn_rate: float, now: float) -> None:
        """Publish a forward speed [m/s] and a rate of turn [rad/s]."""
        twist = Twist()
        twist.linear.x, twist.angular.z = float(speed), float(turn_rate)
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
            self._node.destroy_publisher(self._publisher)
            self.kind, self._publisher = other, self._node.create_publisher(other, "cmd_vel", 1)
            self._node.get_logger().info(f"{self._topic} is now {other.__name__}, which the base listens for")
