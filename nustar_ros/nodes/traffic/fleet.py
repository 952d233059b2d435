"""The executor's link to the other robots of its fleet."""

import secrets

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from nustar_ros.execution.fleet.making_way import MakingWay
from nustar_ros.execution.fleet.notice import Notice
from nustar_ros.execution.fleet.turns import Turns
from nustar_ros.navigator import Navigator
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.subscriptions import Listener

_TOPIC, _DEPTH = "/nustar/fleet", 100


class FleetLink:
    """A lost notice is not sent again, since a newer one is never far behind."""

    def __init__(self, node: NustarNode, navigator: Navigator) -> None:
        # Robots in separate domains, with a bridge for this topic, may all have the same namespace.
        name = f"{node.get_namespace()}#{secrets.token_hex(4)}"
        self.turns, self._node = Turns(node.settings["fleet"], name), node
        navigator.executor.fleet = MakingWay(self.turns, navigator.perception)
        quality = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._publisher = node.create_publisher(String, _TOPIC, quality)
        Listener(node, _TOPIC, [String], self._hear, depth=_DEPTH)
        node.on_tick.append(self.speak)

    def speak(self) -> None:
        """Send a notice, if one is due."""
        if notice := self.turns.notice(self._node.now()):
            self._publisher.publish(String(data=notice.encoded()))

    def _hear(self, message: String) -> None:
        self.turns.hear(Notice.decoded(message.data), self._node.now())
