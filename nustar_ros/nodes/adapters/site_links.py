"""The executor's and the planner's ends of their talk with the memory of the site, which the identifier keeps."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from std_msgs.msg import String

from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.site.encoding import decode_advice, encode_news
from nustar_ros.site.pricing import Advice

if TYPE_CHECKING:
    from nustar_ros.site.watch import SiteWatch

ADVICE, NEWS = "nustar/site", "nustar/site_news"
_DEPTH = 50


class AdviceInput:
    """Hands each to `take`. It lapses with the identifier, without which it would never fade."""

    def __init__(self, node: NustarNode, take: Callable[[Advice], None]) -> None:
        self._node, self._take, self._holds = node, take, False
        self._topic = Listener(node, ADVICE, [String], self._hear, reliable=True, stored=True).topic
        node.graph_checks.append(self._check)

    def _hear(self, message: String) -> None:
        self._holds = True
        self._take(decode_advice(message.data))

    def _check(self) -> None:
        if self._holds and not self._node.count_publishers(self._topic):
            self._holds = False
            self._take(Advice())


class NewsOutput:
    """Watches the site for as long as an identifier listens. Step it after the navigator."""

    def __init__(self, node: NustarNode, watch: "SiteWatch") -> None:
        self._node, self._watch = node, watch
        self._publisher, self._is_heard = node.create_publisher(String, NEWS, _DEPTH), False
        AdviceInput(node, self._take)
        node.on_tick.append(self._tick)

    def step(self, now: float) -> None:
        for news in self._watch.step(now) if self._is_heard else ():
            self._publisher.publish(String(data=encode_news(news)))

    def _take(self, advice: Advice) -> None:
        self._watch.closures = advice.closures

    def _tick(self) -> None:
        """A robot at rest sees doors open and shut too."""
        self._is_heard = self._publisher.get_subscription_count() > 0
        if self._watch.closures:
            self.step(self._node.now())
