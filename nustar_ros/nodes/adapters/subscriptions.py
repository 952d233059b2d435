"""Subscriptions that fit themselves to the type and the quality of service of whoever publishes."""

from collections.abc import Callable, Sequence
from typing import Any

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from nustar_ros.errors import NustarError
from nustar_ros.files import describe_failure
from nustar_ros.nodes.adapters.base import NustarNode

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_LOOK_EVERY = 12


def type_name(kind: type) -> str:
    """A message class's name in the ROS graph, such as geometry_msgs/msg/Twist."""
    return f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"


class Listener:
    """Hands every message on a topic to `callback`. A NustarError from that becomes a complaint.

    No fixed subscription hears both a best-effort publisher and the stored message of a latched one, so this
    looks at the publishers. Where they differ from each other, a message may arrive twice.

    Args:
        kinds: The message classes to accept. The first is expected until a publisher appears.
        reliable: Whether lost messages are worth sending again, where the publisher can.
        stored: Whether to ask latched publishers for what they sent before.
        raw: Whether `callback` takes the message's bytes.
        stream: Whether it is of the robot's pose or sensors. Its messages may wait while the node is idle, and it
            is dropped while the node does not hear streams, unless it is `needed`.
    """

    def __init__(
        self,
        node: NustarNode,
        topic: str,
        kinds: Sequence[type],
        callback: Callable[[Any], object],
        *,
        reliable: bool = False,
        stored: bool = False,
        depth: int = 1,
        raw: bool = False,
        stream: bool = False,
    ) -> None:
        topic = node.topic(topic)
        self.topic = node.resolve_topic_name(topic)
        self._node, self._name, self._callback = node, topic, callback
        self._kinds = {type_name(kind): kind for kind in kinds}
        self._reliable, self._stored, self._depth, self._raw = reliable, stored, depth, raw
        self._kind, self._streams = kinds[0], node.streams if stream else set()
        self._subscriptions: dict[tuple[type, bool, bool], Any] = {}
        self._offers = self._rounds = 0
        self.needed = not stream
        self._adapt()
        node.graph_checks.append(self._watch)

    def _watch(self) -> None:
        """To count the publishers is cheap. As one may have been replaced, they are still looked at now and then."""
        if not (self.needed or self._node.hears_streams):
            self._keep_only(set())
            return
        self._rounds += 1
        offers = self._node.count_publishers(self.topic)
        hears_all = sum(each.get_publisher_count() for each in self._subscriptions.values()) == offers
        if (
            offers != self._offers
            or not hears_all
            or not self._subscriptions
            or self._rounds % _LOOK_EVERY == 0
        ):
            self._offers = offers
            self._adapt()

    def _adapt(self) -> None:
        wanted = self._wanted()
        # The middleware allows a process one type on a topic, so the old ones go first.
        self._keep_only(wanted)
        for key in wanted - set(self._subscriptions):
            try:
                self._subscriptions[key] = self._subscribe(*key)
                self._streams.add(self._subscriptions[key])
            except rclpy_implementation.RCLError as error:
                # Another subscription of this process still has the old type. The next round tries again.
                self._node.complain(self.topic, f"{self.topic}: {describe_failure(error)}")

    def _keep_only(self, wanted: set[tuple[type, bool, bool]]) -> None:
        for key in set(self._subscriptions) - wanted:
            self._streams.discard(self._subscriptions[key])
            self._node.destroy_subscription(self._subscriptions.pop(key))

    def _wanted(self) -> set[tuple[type, bool, bool]]:
        # This remaps the name that it is given, so `topic` would be remapped twice.
        publishers = self._node.get_publishers_info_by_topic(self._name)
        offered = {publisher.topic_type for publisher in publishers}
        if offered and type_name(self._kind) not in offered:
            self._kind = next((self._kinds[name] for name in self._kinds if name in offered), self._kind)
        for name in offered - {type_name(self._kind)}:
            self._node.complain(self.topic, f"{self.topic}: {name} is ignored; expected {self._expected()}")
        fitting = [each.qos_profile for each in publishers if each.topic_type == type_name(self._kind)]
        return {self._fit(qos) for qos in fitting} or {(self._kind, self._reliable, False)}

    def _expected(self) -> str:
        return " or ".join(self._kinds) + (", one at a time" if len(self._kinds) > 1 else "")

    def _fit(self, qos: QoSProfile) -> tuple[type, bool, bool]:
        can_repeat = qos.reliability == ReliabilityPolicy.RELIABLE
        stored = self._stored and qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
        return self._kind, can_repeat and (self._reliable or stored), stored

    def _subscribe(self, kind: type, reliable: bool, stored: bool) -> Any:
        qos = QoSProfile(
            depth=self._depth,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if stored else DurabilityPolicy.VOLATILE,
        )
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        return self._node.create_subscription(
            kind, self._name, self._take, qos, event_callbacks=quiet, raw=self._raw
        )

    def _take(self, message: Any) -> None:
        try:
            self._callback(message)
        except NustarError as error:
            self._node.complain(self.topic, f"{self.topic}: {error}")
