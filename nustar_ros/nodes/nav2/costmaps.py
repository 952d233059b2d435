"""The footprint and the costmaps that Nav2's other programs read. Nothing is made while nobody listens."""

import array
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import Point32, Polygon, PolygonStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from nustar_ros.errors import NustarError
from nustar_ros.geometry.footprint import inscribed_radius, polygon_round
from nustar_ros.geometry.poses import compose, placed, relative
from nustar_ros.geometry.transforms import TransformError
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.inflation import Costmap, as_occupancy, global_costmap, local_costmap
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.frames import Frames
from nustar_ros.nodes.adapters.messages import grid_message, header, set_pose
from nustar_ros.nodes.adapters.subscriptions import LATCHED
from nustar_ros.nodes.nav2.actions import HAS_NAV2, nav2_messages, nav2_services
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.inputs import sibling_frame
from nustar_ros.sensing.perception import Perception

_LOCAL_REACH = 2.5  # m beyond the robot's circle
_GLOBAL_PERIOD = 1.0  # s of real time, at least, between two global costmaps


class _Topics:
    """What one of Nav2's costmap nodes publishes. A topic that something else publishes too is left to that."""

    def __init__(self, node: NustarNode, name: str, get: Callable[[Any, Any], Any]) -> None:
        self._node = node
        self._footprint = node.create_publisher(PolygonStamped, f"{name}/published_footprint", LATCHED)
        kinds: dict[str, Any] = {f"{name}/costmap": OccupancyGrid}
        if HAS_NAV2:
            kinds[f"{name}/costmap_raw"] = nav2_messages.Costmap
            group = ReentrantCallbackGroup()
            node.create_service(nav2_services.GetCostmap, f"{name}/get_costmap", get, callback_group=group)
        own_map = node.resolve_topic_name(node.topic("map"))
        self._costmaps = [
            node.create_publisher(kind, topic, LATCHED)
            for topic, kind in kinds.items()
            if node.resolve_topic_name(topic) != own_map
        ]
        node.on_tick.append(self._show_footprint)

    def listeners(self) -> int:
        """For the costmap."""
        return sum(map(self._listeners_of, self._costmaps))

    def publish(self, costmap: Costmap, frame: str) -> None:
        (lattice, costs), now = costmap, self._node.now()
        for publisher in filter(self._listeners_of, self._costmaps):
            if publisher.msg_type is OccupancyGrid:
                grid = Grid(as_occupancy(costs), lattice.cell, (*lattice.origin, 0.0))
                publisher.publish(grid_message(grid, frame, now))
            else:
                publisher.publish(_raw_message(costmap, frame, now))

    def _listeners_of(self, publisher: Any) -> int:
        count: int = publisher.get_subscription_count()
        return count if count and self._node.count_publishers(publisher.topic_name) <= 1 else 0

    def _show_footprint(self) -> None:
        """In the robot's own frame, so that a collision monitor has it whatever becomes of the pose."""
        if self._listeners_of(self._footprint):
            node = self._node
            corners = node.robot.footprint or polygon_round(node.robot.radius or 0.0)
            polygon = Polygon(points=[Point32(x=float(x), y=float(y)) for x, y in corners])
            head = header(node.settings["robot_base_frame"], node.now())
            self._footprint.publish(PolygonStamped(header=head, polygon=polygon))


class LocalCostmap:
    """What the controller keeps clear of. Nav2's programs expect it in the odometry's frame."""

    def __init__(self, node: NustarNode, frames: Frames, perception: Perception) -> None:
        self._node, self._frames, self._perception = node, frames, perception
        self._topics = _Topics(node, "local_costmap", self._get)
        node.on_tick.append(self._show)

    def _show(self) -> None:
        if self._topics.listeners() and (made := self._made()):
            self._topics.publish(*made)

    def _get(self, _: Any, response: Any) -> Any:
        if made := self._made():
            response.map = _raw_message(*made, self._node.now())
        return response

    def _made(self) -> tuple[Costmap, str] | None:
        node, surroundings, now = self._node, self._perception.surroundings, self._node.now()
        if not (state := self._perception.tracker.estimate(now)):
            return None
        base, pose, reach = (
            node.settings["robot_base_frame"],
            state.pose,
            node.robot.require_radius() + _LOCAL_REACH,
        )
        frame = node.nav2.local_frame or sibling_frame(base, "odom")
        try:
            there = self._frames.lookup(frame, base).planar
        except TransformError:
            frame, there = node.settings["global_frame"], pose
        movers = [
            np.column_stack([each.points.real, each.points.imag]) for each in surroundings.moving(pose, now)
        ]
        points = [
            surroundings.mapped(pose, 1.5 * reach),
            surroundings.sensed(pose, 1.5 * reach, now),
            *movers,
        ]
        shifted = placed(compose(there, relative(pose, (0.0, 0.0, 0.0))), np.concatenate(points))
        return local_costmap(there[:2], reach, shifted, _inner_radius(node.robot)), frame


class GlobalCostmap:
    """What the planner plans among. `situation` gives its latest, and `submit` runs work on its thread."""

    def __init__(self, node: NustarNode, situation: Callable[[], Any], submit: Callable[..., object]) -> None:
        self._node, self._situation, self._submit = node, situation, submit
        self._topics = _Topics(node, "global_costmap", self._get)
        self._shown: object = None
        self._listeners, self._due = 0, 0.0
        node.on_tick.append(self._show)

    def _show(self) -> None:
        situation, listeners = self._situation(), self._topics.listeners()
        # Some middlewares do not hand the stored message to whoever comes late.
        if listeners != self._listeners:
            self._shown, self._listeners = None, listeners
        if listeners and situation and situation is not self._shown and time.monotonic() >= self._due:
            self._shown, self._due, began = situation, float("inf"), time.monotonic()

            def done(result: Costmap | NustarError) -> None:
                if not isinstance(result, NustarError):
                    self._topics.publish(result, self._node.settings["global_frame"])
                # On a large map, most of the thread's time stays with the routes.
                self._due = time.monotonic() + max(_GLOBAL_PERIOD, 5 * (time.monotonic() - began))

            self._submit(lambda _: _of_situation(situation), done)

    async def _get(self, _: Any, response: Any) -> Any:
        if situation := self._situation():
            future: Any = Future(executor=self._node.executor)
            self._submit(lambda _: _of_situation(situation), future.set_result)
            await future
            if not isinstance(made := future.result(), NustarError):
                response.map = _raw_message(made, self._node.settings["global_frame"], self._node.now())
        return response


def _of_situation(situation: Any) -> Costmap:
    return global_costmap(situation.ground.terrain, situation.obstacles, _inner_radius(situation.robot))


def _inner_radius(robot: Robot) -> float:
    return inscribed_radius(robot.footprint) if robot.footprint else robot.radius or 0.0


def _raw_message(costmap: Costmap, frame: str, now: float) -> Any:
    (lattice, costs), message = costmap, nav2_messages.Costmap(header=header(frame, now))
    about = message.metadata
    about.layer, about.update_time, about.resolution = "master", message.header.stamp, lattice.cell
    about.size_y, about.size_x = costs.shape
    set_pose(about.origin, *lattice.origin, 0.0)
    message.data = array.array("B", costs.tobytes())
    return message
