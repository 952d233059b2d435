"""Hands a bag's messages to the stack, as the nodes hand it those of a robot."""

import math
import warnings
from typing import Any

import numpy as np

from nustar_ros.errors import NustarError, NustarWarning
from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.geometry.transforms import Transform, TransformError, pose_matrix
from nustar_ros.logs.bag_poses import stamp_of
from nustar_ros.logs.bag_topics import PATH
from nustar_ros.logs.storage import TF, Record
from nustar_ros.maps.grid import grid_in
from nustar_ros.replay.contents import Contents, ReplayOptions
from nustar_ros.sensing.inputs import Mounts, SensorInputs
from nustar_ros.sensing.scan import Scan
from nustar_ros.stack import Stack

_ORIGIN: Pose = (0.0, 0.0, 0.0)


class Feeder:
    """A message that can't be used is warned of once for each topic, and left out, as on a robot.

    Attributes:
        scans: How many laser scans it has fed.
        goals: Those that have come and were not taken yet: x, y [m] and perhaps yaw [rad] on the map.
    """

    def __init__(self, stack: Stack, contents: Contents, options: ReplayOptions, has_map: bool) -> None:
        self.scans, self.goals = 0, list[tuple[float, ...]]()
        self._stack, self._contents, self._start, self._has_map = stack, contents, options.start, has_map
        self._frames, self._tracker = contents.frames, stack.perception.tracker
        self._mounts = Mounts(self._lookup, contents.base_frame, options.laser_pose or _ORIGIN)
        self._inputs = SensorInputs(stack.perception.surroundings, contents.sources, self._mounts)
        # Where the odometry's frame is on the map, if there is no localiser to say so.
        self._odometry_origin: Pose | None = None if options.start else _ORIGIN
        self._stamps: dict[str, float | None] = {}
        self._warned: set[str] = set()

    def feed(self, record: Record, now: float) -> None:
        try:
            self._feed(record, now)
        except NustarError as error:
            if record.topic not in self._warned:
                self._warned.add(record.topic)
                warnings.warn(f"{record.topic}: {error}", NustarWarning, stacklevel=1)

    def tick(self, now: float) -> None:
        """A robot of which the bag tells no motion is at rest."""
        if not self._contents.poses and not self._contents.odometry:
            self._add_odometry(now, Transform(np.eye(4)), now)

    def _feed(self, record: Record, now: float) -> None:
        contents, topic, message = self._contents, record.topic, record.message
        if record.kind == TF:
            self._add_transforms(record, now)
        elif topic in contents.sources:
            for reading in self._inputs.readings(topic, message):
                self._stack.perception.add_reading(reading, now)
                self.scans += isinstance(reading, Scan)
        elif topic == contents.poses:
            self._add_fix(stamp_of(message) or now, self._on_map(message), now)
        elif topic == contents.odometry:
            self._add_odometry(stamp_of(message) or now, Transform(_matrix(message)), now)
        elif topic in contents.goals:
            for goal in message.poses[-1:] if record.kind == PATH else [message]:
                pose, turn = self._on_map(goal, message.header.frame_id), goal.pose.orientation
                self.goals.append(pose if turn.z or turn.w else pose[:2])
        elif not (self._has_map and contents.grids[topic] == "grid"):
            self._stack.set_grid(
                contents.grids[topic], grid_in(message, Transform(_matrix(message.info.origin)).planar)
            )

    def _add_transforms(self, record: Record, now: float) -> None:
        contents = self._contents
        for each in record.message.transforms:
            # AMCL dates its transform a second ahead, which would hide its death for that long.
            stamp = min(stamp_of(each) or now, now)
            self._frames.add_message(each, None if record.topic.endswith("_static") else stamp)
        if contents.odometry == "tf" and (found := self._news_of(contents.odometry_frame)):
            self._add_odometry(found.stamp or now, found, now)
        if contents.poses == "tf" and (found := self._news_of(contents.map_frame)):
            self._add_fix(found.stamp or now, found.planar, now)

    def _news_of(self, frame: str) -> Transform | None:
        stamp = self._frames.latest_stamp(frame, self._contents.base_frame)
        if stamp is None or stamp == self._stamps.get(frame):
            return None
        self._stamps[frame] = stamp
        try:
            return self._frames.lookup(frame, self._contents.base_frame)
        except TransformError:
            # The links of the chain have no time in common yet.
            return None

    def _add_odometry(self, stamp: float, place: Transform, now: float) -> None:
        self._mounts.note_odometry(float(place.matrix[2, 3]))
        self._tracker.add_odometry(stamp, place.planar, now)
        if not self._contents.poses:
            if self._odometry_origin is None:
                self._odometry_origin = compose(self._start or _ORIGIN, relative(place.planar, _ORIGIN))
            self._tracker.add_fix(stamp, compose(self._odometry_origin, place.planar), now)

    def _add_fix(self, stamp: float, pose: Pose, now: float) -> None:
        if not self._contents.odometry:
            # Our commands did not move this robot, so its poses are all that tells its speed.
            self._tracker.add_odometry(stamp, pose, now)
        self._tracker.add_fix(stamp, pose, now)

    def _on_map(self, message: Any, frame: str = "") -> Pose:
        contents, frame = self._contents, (frame or message.header.frame_id).lstrip("/")
        place = Transform(_matrix(message))
        if not contents.poses and frame == contents.odometry_frame:
            return compose(self._odometry_origin or _ORIGIN, place.planar)
        if not contents.poses or frame in ("", contents.map_frame):
            return place.planar
        try:
            return Transform(
                self._lookup(contents.map_frame, frame, stamp_of(message)).matrix @ place.matrix
            ).planar
        except TransformError:
            # Without a map's frame in TF, that of the poses is the map's.
            if self._frames.latest_stamp(contents.map_frame, contents.base_frame) is None:
                return place.planar
            raise

    def _lookup(self, target: str, source: str, time: float | None) -> Transform:
        try:
            return self._frames.lookup(target, source, time)
        except TransformError:
            return self._frames.lookup(target, source)


def _matrix(pose: Any) -> Any:
    """Of a Pose, or of a message that holds one. A quaternion of zeros is no turn."""
    while not hasattr(pose, "position"):
        pose = pose.pose
    at, turn = pose.position, pose.orientation
    quaternion = turn.x, turn.y, turn.z, turn.w
    return pose_matrix(
        (at.x, at.y, at.z), quaternion if 0 < math.hypot(*quaternion) < math.inf else (0, 0, 0, 1)
    )
