"""TF, read into a plain buffer. Without tf2_msgs, a frame connects only to itself."""

import math
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import PoseStamped, TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile

from nustar_ros.errors import InputError
from nustar_ros.geometry.poses import Pose
from nustar_ros.geometry.transforms import Transform, TransformBuffer, TransformError
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.cdr import read_transforms
from nustar_ros.nodes.adapters.messages import has_heading, header, matrix_of, planar
from nustar_ros.nodes.adapters.subscriptions import Listener

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None


def require_tf(purpose: str) -> None:
    if not TFMessage:
        raise InputError(f"{purpose} needs the package tf2_msgs, which is not installed")


def tf_publisher(node: NustarNode, depth: int) -> Any:
    """Of /tf, or None without tf2_msgs."""
    return TFMessage and node.create_publisher(TFMessage, "/tf", depth)


class Frames:
    """A node's view of TF. /tf is busy, so it is read only from `follow` or the first lookup that fails.

    Attributes:
        odometry_height: The z [m] of the latest odometry, which stands in for TF's.
    """

    def __init__(self, node: NustarNode) -> None:
        self.on_change: list[Callable[[], None]] = []
        self.odometry_height: float | None = None
        self._node = node
        self._buffer = TransformBuffer()
        self._last_stamps: dict[str, float] = {}
        self._moving: Listener | None = None
        node.on_clock_jump.append(self._buffer.forget_motion)
        if TFMessage:
            stored = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            node.create_subscription(TFMessage, "/tf_static", self._take_static, stored)

    def follow(self) -> None:
        """Read the transforms that move, from now on."""
        if TFMessage and not self._moving:
            self._moving = Listener(
                self._node, "/tf", [TFMessage], self._take_moving, depth=200, raw=True, stream=True
            )

    def lookup(self, target: str, source: str, time: float | None = None) -> Transform:
        """From `source` into `target` at `time` [s], or at the latest time if that one is not known."""
        if time is not None:
            try:
                return self._buffer.lookup(target, source, time)
            except TransformError:
                pass
        try:
            return self._buffer.lookup(target, source)
        except TransformError as error:
            self.follow()
            raise TransformError(f"{error}{'' if TFMessage else ' (tf2_msgs is not installed)'}") from None

    def peek(self, target: str, source: str, time: float | None = None) -> Transform:
        """A `lookup` that is not worth reading /tf for."""
        return self._buffer.lookup(target, source, time)

    def latest_stamp(self, target: str, source: str) -> float | None:
        """The time [s] of the transform that `lookup` would give, at a fraction of its cost."""
        return self._buffer.latest_stamp(target, source)

    def on_map(self, pose: PoseMessage, frame: str, time: float | None = None, max_age: float = 2.0) -> Pose:
        """A pose in `frame` as x, y and yaw on the map. An empty frame is the map's."""
        if self._node.is_map_frame(frame):
            return planar(pose)
        matrix, target = matrix_of(pose), self._node.settings["global_frame"]
        transform = self.lookup(target, frame, time)
        age = 0.0 if transform.stamp is None else (time or self._node.now()) - transform.stamp
        if age > max_age:
            raise TransformError(f"the transform from {frame!r} to {target!r} is {age:.1f} s old")
        return Transform(transform.matrix @ matrix).planar

    def goal_of(self, message: PoseStamped) -> tuple[float, ...]:
        """A goal on the map: x, y and yaw, or only x and y if its quaternion is all zeros."""
        if not self._node.is_map_frame(message.header.frame_id):
            self.follow()
            if self._moving:
                self._moving.needed = True
        goal = self.on_map(message.pose, message.header.frame_id)
        return goal if has_heading(message.pose) else goal[:2]

    def _take_static(self, message: Any) -> None:
        for each in message.transforms:
            self._buffer.add_message(each, None)

    def _take_moving(self, data: bytes) -> None:
        now = self._node.now()
        for stamp, parent, child, placement in read_transforms(data):
            if stamp != self._last_stamps.get(child):
                self._last_stamps[child] = stamp
                # AMCL dates its transform a second ahead, which would hide its death for that long.
                self._buffer.add(parent, child, min(stamp, now), placement[:3], placement[3:])
        for notify in self.on_change:
            notify()


def transform_message(pose: Pose, parent: str, child: str, time: float) -> Any:
    """A message for /tf that puts `child` at `pose` in `parent`."""
    message = TransformStamped(header=header(parent, time), child_frame_id=child)
    message.transform.translation.x, message.transform.translation.y = float(pose[0]), float(pose[1])
    message.transform.rotation.z, message.transform.rotation.w = math.sin(pose[2] / 2), math.cos(pose[2] / 2)
    return TFMessage(transforms=[message])
