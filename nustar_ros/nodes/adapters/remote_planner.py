"""The navigator's link to the planner's node."""

import math
import time
from collections.abc import Callable

from std_msgs.msg import String, UInt8MultiArray

from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.subscriptions import LATCHED, Listener
from nustar_ros.nodes.adapters.wire import briefing_message, read_answer
from nustar_ros.routes.exchange import Answer, Briefing

_MOVED = 0.2  # m + rad after which the planner is told the robot's place again
_REPEAT = 1.0  # s of real time after which it is told anyway


class RemotePlanner:
    """`answered` is called when there is something to poll."""

    def __init__(self, node: NustarNode, answered: Callable[[], None]) -> None:
        self._publisher, self._answered = node.create_publisher(String, "nustar/goal", LATCHED), answered
        self._told, self._told_at = Briefing(), -math.inf
        self._answer: Answer | None = None
        self._unanswered_since = math.inf
        Listener(node, "nustar/field", [UInt8MultiArray], self._take, reliable=True, stored=True)

    def ask(self, briefing: Briefing) -> None:
        told, pose = self._told, briefing.pose
        moved = math.dist(pose, told.pose) > _MOVED if pose and told.pose else pose != told.pose
        news = moved or briefing.request != told.request or briefing.sighting is not told.sighting
        if briefing.request != told.request:
            self._unanswered_since = time.monotonic() if briefing.request else math.inf
        if news or briefing.layers != told.layers or time.monotonic() - self._told_at > _REPEAT:
            self._told, self._told_at = briefing, time.monotonic()
            # Early middlewares of Lyrical lose a stored answer that was sent before this node's subscription matched.
            again = self._told_at - self._unanswered_since > _REPEAT
            self._publisher.publish(briefing_message(briefing._replace(again=again)))

    def poll(self) -> Answer | None:
        answer, self._answer = self._answer, None
        return answer

    def _take(self, message: UInt8MultiArray) -> None:
        answer, request = read_answer(message), self._told.request
        if request and answer.id == request.id:
            self._answer, self._unanswered_since = answer, math.inf
            self._answered()
