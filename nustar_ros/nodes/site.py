"""The identifier's memory of the site: it hears the navigator and the fleet, and advises the planner."""

import functools
import json
import math
import time
from pathlib import Path

from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from nustar_ros.errors import NustarError
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import MapRules
from nustar_ros.nodes.adapters import heap
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.inputs import MapInput
from nustar_ros.nodes.adapters.messages import header
from nustar_ros.nodes.adapters.settings import Setting
from nustar_ros.nodes.adapters.site_links import ADVICE, NEWS
from nustar_ros.nodes.adapters.subscriptions import LATCHED, Listener
from nustar_ros.nodes.adapters.wire import read_rules
from nustar_ros.nodes.adapters.worker import Worker
from nustar_ros.nodes.rviz.site import site_markers
from nustar_ros.site.encoding import decode_memory, decode_news, encode_advice, encode_memory
from nustar_ros.site.keeper import SiteKeeper
from nustar_ros.site.pricing import Advice
from nustar_ros.site.spots import Spot

SITE_SETTINGS = (
    Setting("site_file", "auto", "Where the memory of the site is kept; auto or '' as log_file."),
    Setting(
        "fleet", "", "Robots that give the same name share that memory. The executor's holds.", live=True
    ),
)

_FLEET_TOPIC = "/nustar/fleet_site"
_DEPTH = 50
_SHARING_RATE = 10_000  # bytes/s at most, since a fleet's radio is needed for more urgent things


class SiteLink:
    def __init__(self, node: NustarNode, path: Path | None) -> None:
        self._node, self._worker = node, Worker(node)
        self.keeper = SiteKeeper(path, lambda message: node.complain(message, message))
        self._grids: dict[str, Grid] = {}
        self._rules = MapRules(ignore_map_yaw=node.settings["ignore_map_yaw"])
        self._advice, self._advised = node.create_publisher(String, ADVICE, LATCHED), Advice()
        self._markers = node.create_publisher(MarkerArray, "nustar/site_markers", LATCHED)
        self._fleet = None
        self._has_news, self._share_at = True, -math.inf
        for name, topic in (("grid", "map"), ("keepout", "keepout_filter_mask")):
            MapInput(node, topic, functools.partial(self._take_grid, name))
        Listener(node, "nustar/map_rules", [String], self._take_rules, reliable=True, stored=True)
        Listener(node, NEWS, [String], self._take_news, reliable=True, depth=_DEPTH)
        node.on_tick += [self._advise, self._share]

    def close(self) -> None:
        self._worker.close()
        self.keeper.close()

    def _take_grid(self, name: str, grid: Grid) -> None:
        self._grids[name] = grid
        self._read_map()

    def _take_rules(self, message: String) -> None:
        if (rules := read_rules(message)) != self._rules:
            self._rules = rules
            self._read_map()

    def _read_map(self) -> None:
        if "grid" in self._grids:
            self.keeper.set_map(self._rules.terrain(**self._grids))
            heap.give_back()
            self._advise()

    def _take_news(self, message: String) -> None:
        news, terrain, robot = decode_news(message.data), self.keeper.terrain, self._node.robot
        if news.detour is None or terrain is None:
            self._take_spot(news.spot)
            return
        # Only a robot that has met a shut way needs the planner's code here.
        from nustar_ros.site.waste import weighed

        def done(spot: Spot | NustarError) -> None:
            heap.give_back()
            if self.keeper.is_on(terrain):
                self._take_spot(spot if isinstance(spot, Spot) else news.spot)

        self._worker.submit(lambda _: weighed(news, terrain, robot), done)

    def _take_spot(self, spot: Spot) -> None:
        self._has_news |= self.keeper.take([spot])
        self._advise()

    def _advise(self) -> None:
        keeper, node, now = self.keeper, self._node, self._node.now()
        # A simulation's clock is 0 until its first message, and all looks would seem to have faded.
        if not now or not keeper.step(node.robot, now) or not keeper.memory:
            return
        if keeper.advice != self._advised:
            self._advised = keeper.advice
            self._advice.publish(String(data=encode_advice(keeper.advice)))
        self._markers.publish(
            site_markers(keeper.memory.spots, now, header(node.settings["global_frame"], 0))
        )

    def _share(self) -> None:
        """Each robot offers all that it knows, so one that joins late or was out of range misses nothing."""
        node, memory = self._node, self.keeper.memory
        if not node.settings["fleet"] or memory is None:
            return
        if self._fleet is None:
            self._fleet = node.create_publisher(String, _FLEET_TOPIC, LATCHED)
            Listener(node, _FLEET_TOPIC, [String], self._hear, reliable=True, stored=True, depth=_DEPTH)
        if self._has_news and memory.spots and time.monotonic() >= self._share_at:
            text = self._heading() + encode_memory(memory)
            self._fleet.publish(String(data=text))
            self._has_news, self._share_at = False, time.monotonic() + len(text) / _SHARING_RATE

    def _hear(self, message: String) -> None:
        if message.data.startswith(heading := self._heading()):
            self.keeper.hear(decode_memory(message.data[len(heading) :]))

    def _heading(self) -> str:
        """A message's first line, which names the fleet."""
        return json.dumps(self._node.settings["fleet"]) + "\n"
