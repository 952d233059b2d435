"""The robot's pose, its odometry and maps, from whichever kind of publisher there is."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid, Odometry

from nustar_ros.errors import InputError
from nustar_ros.geometry.poses import Pose
from nustar_ros.geometry.transforms import TransformError
from nustar_ros.maps.grid import Grid
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.cdr import read_odometry
from nustar_ros.nodes.adapters.frames import Frames, require_tf
from nustar_ros.nodes.adapters.messages import POSE_KINDS, grid_of, has_heading, on_floor, pose_in, seconds
from nustar_ros.nodes.adapters.settings import Setting
from nustar_ros.nodes.adapters.subscriptions import Listener

POSE_SETTINGS = (
    Setting(
        "pose_source",
        "topic",
        "Where poses come from: the topic `pose`, or TF from global_frame to robot_base_frame.",
        choices=("topic", "tf"),
    ),
)

_MOST_AHEAD = 1.0
_TRANSFORM_AGE = 0.5
# Poses from TF that follow each other faster than this [s] tell nothing more.
_SHORTEST_GAP = 0.019


class Stamps:
    """The times of one stream's messages, on the node's clock."""

    def __init__(self, node: NustarNode) -> None:
        self._node = node
        self._last = 0.0

    def of(self, message: Any) -> float | None:
        """The message's time [s], or None if it only repeats the one before. No stamp means now."""
        return self.taken(seconds(message.header.stamp))

    def taken(self, stamp: float) -> float | None:
        now = self._node.now()
        if stamp == 0:
            return now
        if stamp > now + _MOST_AHEAD:
            raise InputError(f"stamped {stamp - now:.1f} s in the future; check use_sim_time and the clocks")
        repeated, self._last = stamp == self._last, stamp
        return None if repeated else min(stamp, now)


class PoseInput:
    """Calls `on_pose(stamp, (x, y, yaw))` once for each measurement of the robot's pose on the map."""

    def __init__(self, node: NustarNode, frames: Frames, on_pose: Callable[[float, Pose], None]) -> None:
        self._node, self._frames, self._on_pose = node, frames, on_pose
        self._stamps = Stamps(node)
        self._last_transform: float | None = None
        if node.settings["pose_source"] == "topic":
            Listener(node, "pose", POSE_KINDS, self._take_message, stored=True, depth=5, stream=True)
        else:
            require_tf("pose_source:=tf")
            frames.follow()
            frames.on_change.append(self._take_transform)

    def _take_message(self, message: Any) -> None:
        pose = pose_in(message)
        stamp = self._stamps.of(message)
        if stamp is None:
            return
        place = self._frames.on_map(pose, message.header.frame_id, stamp, _TRANSFORM_AGE)
        if not has_heading(pose):
            raise InputError("the pose's quaternion is all zeros, so the robot's heading is unknown")
        self._on_pose(stamp, place)

    def _take_transform(self) -> None:
        frames = self._node.settings["global_frame"], self._node.settings["robot_base_frame"]
        stamp, last = self._frames.latest_stamp(*frames), self._last_transform
        if stamp is not None and last is not None and 0 <= stamp - last < _SHORTEST_GAP:
            return
        try:
            transform = self._frames.lookup(*frames)
        except TransformError as error:
            self._node.complain("tf", f"no pose: {error}")
            return
        if transform.stamp is not None and transform.stamp != self._last_transform:
            self._last_transform = transform.stamp
            self._on_pose(transform.stamp, transform.planar)


def listen_to_odometry(
    node: NustarNode, on_odometry: Callable[[float, Pose], None], frames: Frames | None = None
) -> None:
    """Call `on_odometry(stamp, (x, y, yaw))` for `odom`. Its twist is not used: some drivers get it wrong."""
    stamps = Stamps(node)

    def take(data: bytes) -> None:
        given, placement = read_odometry(data)
        if frames:
            frames.odometry_height = placement[2]
        if (stamp := stamps.taken(given)) is not None:
            on_odometry(stamp, on_floor(placement))

    Listener(node, "odom", [Odometry], take, depth=5, raw=True, stream=True)


class MapInput:
    """Calls `on_map(grid)` for each map on `topic` that differs from the one before, latched or not."""

    def __init__(self, node: NustarNode, topic: str, on_map: Callable[[Grid], None]) -> None:
        self._node, self._on_map = node, on_map
        self._last: Grid | None = None
        Listener(node, topic, [OccupancyGrid], self._take, reliable=True, stored=True)

    def _take(self, message: OccupancyGrid) -> None:
        frame, expected = message.header.frame_id, self._node.settings["global_frame"]
        if not self._node.is_map_frame(frame):
            raise InputError(f"the map is in the frame {frame!r}, but global_frame is {expected!r}")
        grid, last = grid_of(message), self._last
        in_place = last is not None and (last.resolution, last.origin) == (grid.resolution, grid.origin)
        if last is None or not in_place or not np.array_equal(last.data, grid.data):
            self._last = grid
            self._on_map(grid)
