"""What the planner knows of the robot: the executor's word, or with no executor, as inside Nav2, its own senses."""

import math
import time
from collections.abc import Callable

from std_msgs.msg import Empty, String

from nustar_ros.geometry.poses import Pose
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import MapRules
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.frames import Frames
from nustar_ros.nodes.adapters.sensing import feed, listen_to_sensors
from nustar_ros.nodes.adapters.settings import filled
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.nodes.adapters.wire import read_briefing
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.exchange import Briefing
from nustar_ros.sensing.perception import Perception, PerceptionSettings
from nustar_ros.sensing.pose.tracking import TrackingSettings
from nustar_ros.sensing.readings import Reading

_READING_GAP = 0.15  # s. Readings that come faster add nothing that a route needs.
_LOOKING = 1.0  # s of real time in which the sensors show again what is still there


class Briefings:
    """Hands each to `take`. While an executor runs, the node reads neither poses nor sensors."""

    def __init__(self, node: NustarNode, frames: Frames, take: Callable[[Briefing], None]) -> None:
        self._node, self._take, self._perception = node, take, Perception(node.robot)
        self._latest, self._forgotten = Briefing(), -math.inf
        self._read: dict[str, float] = {}
        self._forget = node.create_publisher(Empty, "nustar/forget", 1)
        self._topic = Listener(node, "nustar/goal", [String], self._hear, reliable=True, stored=True).topic
        feed(node, frames, self._perception.tracker)
        listen_to_sensors(node, frames, self._perception.surroundings, self._sense)
        node.on_tick.append(self._look)

    def reconfigure(self, robot: Robot) -> None:
        perception, settings = self._perception, self._node.settings
        perception.surroundings.robot, perception.settings = robot, filled(PerceptionSettings, settings)
        perception.tracker.settings = filled(TrackingSettings, settings)
        perception.set_rules(filled(MapRules, settings))

    def set_map(self, grid: Grid) -> None:
        self._perception.set_grid("grid", grid)

    def pose(self) -> Pose | None:
        return self._perception.tracker.pose_at(0, self._node.now()) if self._is_alone else self._latest.pose

    def pose_problem(self) -> str:
        if self._is_alone:
            return self._perception.tracker.problem(self._node.now())
        return "" if self._latest.pose else "the executor has no pose"

    def look_afresh(self) -> None:
        """Plan only round what the sensors see from now on."""
        self._forgotten = time.monotonic()
        self._perception.look_afresh(self._node.now())
        self._forget.publish(Empty())

    def has_looked(self) -> bool:
        return time.monotonic() - self._forgotten > _LOOKING

    @property
    def _is_alone(self) -> bool:
        return self._node.hears_streams

    def _hear(self, message: String) -> None:
        self._latest, self._node.hears_streams = read_briefing(message), False
        self._take(self._latest)

    def _sense(self, reading: Reading, now: float) -> None:
        if self._is_alone and abs(now - self._read.get(reading.sensor, -math.inf)) >= _READING_GAP:
            self._read[reading.sensor] = now
            self._perception.add_reading(reading, now)
            self._look()

    def _look(self) -> None:
        if not self._is_alone and not self._node.count_publishers(self._topic):
            self._node.hears_streams = True
        if self._is_alone:
            self._take(Briefing(None, self.pose(), None, self._perception.sighting(self._node.now())))
