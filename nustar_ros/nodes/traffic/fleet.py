"""The executor's link to the other robots of its fleet."""

import secrets

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from nustar_ros.execution.fleet.making_way import MakingWay
from nustar_ros.execution.fleet.member import Member
from nustar_ros.execution.fleet.notice import Notice
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.nodes.controller import ControllerNode

_TOPIC, _DEPTH = "/nustar/fleet", 100


class FleetLink:
    """A lost notice is not sent again, since a newer one is never far behind."""

    def __init__(self, node: NustarNode, controller: ControllerNode) -> None:
        # Robots in separate domains, with a bridge for this topic, may all have the same namespace.
        name, navigator = f"{node.get_namespace()}#{secrets.token_hex(4)}", controller.navigator
        self._member = navigator.executor.fleet = Member(node.settings["fleet"], name, navigator.perception)
        self._node, self._controller = node, controller
        self._aside: MakingWay | None = None
        quality = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._publisher = node.create_publisher(String, _TOPIC, quality)
        Listener(node, _TOPIC, [String], self._hear, depth=_DEPTH)
        node.on_tick.append(self._step_while_idle)
        controller.after_step.append(self._speak)

    def _step_while_idle(self) -> None:
        """The controller's timer stands then, but the others still have to hear of the robot."""
        if self._controller.is_idle():
            self._controller.step_now()

    def _speak(self, _: float) -> None:
        if notice := self._member.notice():
            self._publisher.publish(String(data=notice.encoded()))
        if (aside := self._member.aside) and aside is not self._aside:
            place = f"({aside.refuge.real:.1f}, {aside.refuge.imag:.1f})"
            self._node.get_logger().info(f"making way for {aside.rival.label}, at {place}")
        self._aside = aside

    def _hear(self, message: String) -> None:
        self._member.peers.hear(Notice.decoded(message.data), self._node.now())
