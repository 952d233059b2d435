"""The outline that a robot announces on Nav2's topics, as when it lifts a load."""

import json
from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import Polygon, PolygonStamped
from rclpy.parameter import Parameter

from nustar_ros.errors import InputError
from nustar_ros.geometry.footprint import padded, parse_footprint
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.subscriptions import Listener

_TOPICS = ("local_costmap/footprint", "global_costmap/footprint")
_DIGITS = 4  # The message has single precision.


def listen_to_outline(node: NustarNode, is_due: Callable[[], bool] = lambda: True) -> None:
    """Each becomes the node's parameter `footprint`, which the other nodes then share."""

    def take(message: Polygon | PolygonStamped) -> None:
        if not is_due():
            return
        polygon = message if isinstance(message, Polygon) else message.polygon
        corners = [(round(point.x, _DIGITS), round(point.y, _DIGITS)) for point in polygon.points]
        try:
            outline = parse_footprint(corners)
        except InputError as error:
            if len(corners) < 3:
                raise
            # The load is there all the same, so the old outline would be the worse guess.
            outline = parse_footprint(_box_round(corners))
            node.complain("outline", f"{error}; the box round them is the outline")
        text = json.dumps(padded(outline, node.nav2.padding))
        if text != node.settings["footprint"]:
            (result,) = node.set_parameters([Parameter("footprint", value=text)])
            if not result.successful:
                raise InputError(result.reason)
            node.get_logger().info(f"the outline is now {text}")

    for topic in _TOPICS:
        Listener(node, topic, [Polygon, PolygonStamped], take, reliable=True, stored=True)


def _box_round(corners: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """NaN stays, and is refused."""
    (left, bottom), (right, top) = np.min(corners, axis=0), np.max(corners, axis=0)
    return [(right, top), (left, top), (left, bottom), (right, bottom)]
