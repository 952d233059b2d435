"""The robot's poses in a bag, in the frame of its plans: from TF, or from a topic of poses."""

import contextlib
import math
from collections import defaultdict
from typing import Any

import numpy as np

from nustar_ros.errors import InputError
from nustar_ros.geometry.transforms import Transform, TransformBuffer, TransformError, pose_matrix
from nustar_ros.logs.log import Floats
from nustar_ros.logs.storage import TF, Record

POSE_TYPES = (
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "nav_msgs/msg/Odometry",
)

_BASE_FRAMES = ("base_link", "base_footprint")
# Odometry may come at 100 Hz, and poses closer together than this [s] add time but no knowledge.
_SHORTEST_STEP = 0.035
_CLOCKS = ": the stamps are from different clocks, so check use_sim_time on every node"


def stamp_of(message: Any) -> float | None:
    """The header's stamp [s], or None if the sender left it at zero."""
    return (message.header.stamp.sec + message.header.stamp.nanosec / 1e9) or None


def points_of(path: Any) -> Floats:
    """A Path's points (n, 2) [m]."""
    return np.array([(item.pose.position.x, item.pose.position.y) for item in path.poses]).reshape(-1, 2)


def commanded_speed(route: Any) -> float:
    """The speed [m/s] at which a Path on `nustar/route` sets off, by its poses' stamps; NaN if it has none."""
    return setting_off_speed(points_of(route), np.array([stamp_of(item) or 0.0 for item in route.poses]))


def setting_off_speed(points: Floats, times: Floats) -> float:
    """The same of its points (n, 2) [m] and their stamps [s]."""
    steps, elapsed = np.hypot(*np.diff(points, axis=0).T), np.diff(times)
    # A stamp is good to about a microsecond as a float, which says little of a very short step.
    speeds = steps[elapsed > 1e-4] / elapsed[elapsed > 1e-4]
    return float(speeds[0]) if len(speeds) else math.nan if steps.any() else 0.0


def reported_std(covariance: Any) -> float:
    """The standard deviation [m] of x and of y in a 6 by 6 covariance; NaN if it is no estimate."""
    variance = (float(covariance[0]) + float(covariance[7])) / 2
    return math.sqrt(variance) if 0 < variance < 100 else math.nan


class BagPoses:
    """Collects every candidate while the bag is read, since only then is it known which fit the plans."""

    def __init__(self) -> None:
        self._buffer = TransformBuffer(history=math.inf)
        self._parents: dict[str, str] = {}
        self._link_times: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self._topics: dict[str, list[tuple[float, ...]]] = defaultdict(list)
        self._frames: dict[str, str] = {}
        self._odometry_topics: set[str] = set()

    def add(self, record: Record) -> None:
        if record.kind == TF:
            for transform in record.message.transforms:
                self._add_transform(transform, record)
            return
        message, std = record.message, math.nan
        pose = message.pose
        if record.kind != POSE_TYPES[0]:
            pose, std = pose.pose, reported_std(pose.covariance)
        if record.kind == POSE_TYPES[2]:
            self._odometry_topics.add(record.topic)
        self._frames[record.topic] = message.header.frame_id.lstrip("/")
        times = stamp_of(message) or record.received, record.received
        at, turn = pose.position, pose.orientation
        self._topics[record.topic].append((*times, std, at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w))

    def in_frame(self, frame: str, source: str | None, base_frame: str | None) -> tuple[Floats, str]:
        """Rows of stamp, time received, x, y, yaw and reported std, and where they are from.

        `source` is a topic, `tf`, or None for the best that there is.
        """
        tried = []
        for name in [source] if source else ["tf", *self._ranked(frame)]:
            try:
                if name == "tf":
                    return self._from_tf(frame, self._base(base_frame))
                return self._from_topic(frame, name), name
            except TransformError as error:
                tried.append(f"{name}: {error}")
        raise InputError(
            f"it has no poses in the plans' frame, {frame!r} ({'; '.join(tried)}). "
            "Record /tf and /tf_static or a pose topic, or give --pose-topic or --base-frame"
        )

    def world_frame(self, source: str | None) -> str:
        """Where no plan names one: a localiser's frame if there is one, or else the odometry's."""
        roots = sorted(set(self._parents.values()) - self._parents.keys())
        topics = sorted(self._topics, key=lambda name: (name != source, name in self._odometry_topics))
        frames = [self._frames[name] for name in topics]
        if source in self._topics:
            return frames[0]
        localised = [self._frames[name] for name in topics if name not in self._odometry_topics]
        maps = [frame for frame in (*roots, *self._parents, *frames) if frame.rpartition("/")[2] == "map"]
        return next(iter(maps + localised + frames + roots), "")

    def odometry(self, frame: str, base_frame: str | None) -> Floats:
        """Rows as `in_frame` gives them, of odometry that is in a frame of its own; perhaps none."""
        topics = [name for name in self._ranked(frame) if name in self._odometry_topics]
        if topics := [name for name in topics if self._frames[name] not in ("", frame)]:
            return self._from_topic(self._frames[topics[0]], topics[0])
        with contextlib.suppress(TransformError, InputError):
            base = self._base(base_frame)
            if (link := self._moving_link(frame, base)) and self._parents[link] != frame:
                return self._from_tf(self._parents[link], base)[0]
        return np.empty((0, 6))

    def _add_transform(self, transform: Any, record: Record) -> None:
        parent, child = transform.header.frame_id.lstrip("/"), transform.child_frame_id.lstrip("/")
        stamp = None if record.topic.endswith("tf_static") else stamp_of(transform) or record.received
        self._buffer.add_message(transform, stamp)
        self._parents[child] = parent
        if stamp is not None:
            self._link_times[child].append((stamp, record.received))

    def _ranked(self, frame: str) -> list[str]:
        """The localiser's topics before odometry, and then the one with most poses."""
        return sorted(self._topics, key=lambda name: (self._frames[name] != frame, -len(self._topics[name])))

    def _base(self, wanted: str | None) -> str:
        if wanted:
            return wanted.lstrip("/")
        for name in _BASE_FRAMES:
            found = sorted(frame for frame in self._parents if frame.rpartition("/")[2] == name)
            if len(found) > 1 and name not in found:
                raise InputError(f"it holds several robots ({', '.join(found)}): give --base-frame")
            if found:
                return name if name in found else found[0]
        raise TransformError(f"no frame is called {' or '.join(_BASE_FRAMES)}")

    def _moving_link(self, frame: str, base: str) -> str:
        """The one nearest to the robot is its odometry, or the localiser itself if there is none."""
        chain = [base]
        while chain[-1] in self._parents and self._parents[chain[-1]] not in (*chain, frame):
            chain.append(self._parents[chain[-1]])
        return next((link for link in chain if self._link_times[link]), "")

    def _from_tf(self, frame: str, base: str) -> tuple[Floats, str]:
        samples: list[tuple[float, ...]] = []
        for stamp, received in sorted(self._link_times[self._moving_link(frame, base)]):
            if not samples or stamp - samples[-1][0] >= _SHORTEST_STEP:
                samples.append((stamp, received, math.nan, 0, 0, 0, 0, 0, 0, 1))
        return self._through_tf(frame, base, samples), f"TF, {frame} to {base}"

    def _from_topic(self, frame: str, topic: str) -> Floats:
        if topic not in self._topics:
            raise TransformError("it has no messages")
        if frame and self._frames[topic] not in ("", frame):
            return self._through_tf(frame, self._frames[topic], self._topics[topic])
        rows = [
            (stamp, received, x, y, math.atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k)), std)
            for stamp, received, std, x, y, _, i, j, k, w in self._topics[topic]
        ]
        return self._with_covariance(np.array(rows), frame)

    def _through_tf(self, frame: str, own_frame: str, samples: list[tuple[float, ...]]) -> Floats:
        """The poses in `frame`. A covariance about their own frame says nothing of the place on the map."""
        rows, cause = [], f"{own_frame} never moves in {frame}"
        for stamp, received, _, x, y, z, *turn in samples:
            try:
                link = self._buffer.lookup(frame, own_frame, stamp).matrix
            except TransformError as error:
                cause = f"{error}{_CLOCKS if 'is known from' in str(error) else ''}"
                continue
            pose = Transform(link @ pose_matrix((x, y, z), turn if any(turn) else (0, 0, 0, 1)))
            rows.append((stamp, received, *pose.planar, math.nan))
        if not rows:
            raise TransformError(cause)
        return self._with_covariance(np.array(rows), frame)

    def _with_covariance(self, rows: Floats, frame: str) -> Floats:
        """Poses without a covariance borrow the latest from a topic in the same frame, such as AMCL's."""
        for topic in self._ranked(frame):
            reports = np.array(self._topics[topic])[:, (0, 2)]
            reports = reports[np.isfinite(reports[:, 1])]
            if self._frames[topic] == frame and len(reports) and np.isnan(rows[:, 5]).all():
                latest = np.searchsorted(np.maximum.accumulate(reports[:, 0]), rows[:, 0], side="right") - 1
                rows[:, 5] = reports[np.maximum(latest, 0), 1]
        return rows
