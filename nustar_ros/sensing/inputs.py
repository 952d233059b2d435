"""From a sensor's messages to readings, by what the user says of it. A message may be live or from a bag."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import InputError, NustarError
from nustar_ros.geometry.transforms import Transform, TransformError
from nustar_ros.robot.sources import Source
from nustar_ros.sensing.cloud import Cloud, points_of
from nustar_ros.sensing.marks import Cone, Drops, Touch
from nustar_ros.sensing.model import SENSORS
from nustar_ros.sensing.pose.camera import offset_matrix
from nustar_ros.sensing.readings import Reading
from nustar_ros.sensing.scan import HEIGHTS, Scan
from nustar_ros.sensing.surroundings import Surroundings

Floats = NDArray[np.float64]
# From a source frame into a target frame at a time [s], or at the latest one: target, source, time.
Lookup = Callable[[str, str, float | None], Transform]

_HIGHEST_BASE = (
    0.5  # m. A base that is higher in the odometry's frame has climbed, or the odometry has drifted.
)
_RANGER_SILENCE = 2.0  # s, for a Range topic without a rate. Sonars often take turns.
_BUMPER_REACH = 0.3  # m beyond the robot's circle


class Mounts:
    """Where the sensors are on the robot, with heights from the floor.

    Args:
        laser_pose: x, y [m] and yaw [rad] of a laser whose frame TF does not know.
        peek: A cheaper `lookup`, for a frame that may well be missing.
    """

    def __init__(
        self,
        lookup: Lookup,
        base_frame: str,
        laser_pose: Sequence[float] | None = None,
        peek: Lookup | None = None,
    ) -> None:
        self._lookup, self._base, self._laser_pose = lookup, base_frame.lstrip("/"), laser_pose
        self._peek = peek or lookup
        self._in_odometry: float | None = None

    @property
    def knows_odometry(self) -> bool:
        return self._in_odometry is not None

    def note_odometry(self, height: float) -> None:
        """The height [m] of the base in the odometry's frame. The first counts, since a ramp changes it."""
        if self._in_odometry is None:
            self._in_odometry = height if 0 < height <= _HIGHEST_BASE else 0.0

    def levels(self) -> tuple[float, float]:
        """How high [m] the base's frame and the odometry's are above the floor."""
        in_odometry = self._in_odometry or 0.0
        try:
            base = float(
                self._peek(sibling_frame(self._base, "base_footprint"), self._base, None).matrix[2, 3]
            )
        except TransformError:
            return in_odometry, 0.0
        return base, (base - in_odometry if self.knows_odometry else 0.0)

    def of(self, frame: str, stamp: float, is_laser: bool) -> Floats:
        """The 4×4 matrix from a sensor's frame into the base's."""
        given = self._laser_pose if is_laser else None
        if frame not in ("", self._base):
            try:
                return self._lookup(self._base, frame, stamp or None).matrix.copy()
            except TransformError as error:
                if given is None:
                    remedy = "publish its mounting" + ", or set laser_pose" * is_laser
                    raise TransformError(f"{error}; {remedy}") from None
        x, y, yaw = given or (0.0, 0.0, 0.0)
        return offset_matrix((x, y, 0, 0, 0, yaw))


class SensorInputs:
    """Tells the `surroundings` which sensors to expect, and reads their messages. Each frame on a topic is a sensor.

    Args:
        sources: Those of each topic.
        heights: Between which [m] an echo is an obstacle, where a source does not say.
    """

    def __init__(
        self,
        surroundings: Surroundings,
        sources: Mapping[str, Sequence[Source]],
        mounts: Mounts,
        heights: tuple[float, float] = HEIGHTS,
    ) -> None:
        if heights[0] >= heights[1]:
            raise InputError("min_obstacle_height must be less than max_obstacle_height")
        self._surroundings, self._sources, self._mounts, self._heights = (
            surroundings,
            sources,
            mounts,
            heights,
        )
        self._pictures, self._base = set[str](), 0.0
        for topic, each in sources.items():
            for source in each:
                source.heights(heights)
            if not speaks_on_events(each):
                surroundings.awaited.append(topic)

    def readings(self, topic: str, message: Any) -> list[Reading]:
        """Of a LaserScan, PointCloud2 or Range. One that can't be used raises, and holds the robot."""
        surroundings, sources, frame = (
            self._surroundings,
            self._sources[topic],
            message.header.frame_id.lstrip("/"),
        )
        if topic in surroundings.awaited:
            surroundings.awaited.remove(topic)
        sensor = f"{frame} on {topic}" if frame else topic
        try:
            readings = list(self._read(message, frame, sensor, sources))
        except NustarError as error:
            surroundings.watch.refuse(sensor, f"the sensor on {topic} can't be used: {error}")
            raise
        silence = min((source.silence for source in sources if 0 < source.silence < math.inf), default=0.0)
        if speaks_on_events(sources) and not hasattr(message, "ranges"):
            silence = math.inf
        for reading in readings:
            surroundings.watch.allow(reading.sensor, silence or _RANGER_SILENCE * isinstance(reading, Cone))
        return readings

    def _read(self, message: Any, frame: str, sensor: str, sources: Sequence[Source]) -> Iterator[Reading]:
        stamp, is_laser = (
            message.header.stamp.sec + message.header.stamp.nanosec * 1e-9,
            hasattr(message, "ranges"),
        )
        mount, (base, odometry) = self._mounts.of(frame, stamp, is_laser), self._mounts.levels()
        if base != self._base:
            # A sensor is often heard before the base's height is.
            self._surroundings.memory.lift(base - self._base)
            self._base = base
        # Heights that begin below zero have been lowered by the base's height already.
        usual = (self._heights[0] + base, self._heights[1] + base) if self._heights[0] <= 0 else self._heights
        bands = {source: source.heights(usual, odometry) for source in sources}
        if hasattr(message, "fields"):
            points = points_of(message)
            if origin := next(
                (each.sensor_frame for each in sources if each.sensor_frame not in ("", frame)), ""
            ):
                own = self._mounts.of(origin, stamp, False)
                points, mount = _placed(points, np.linalg.inv(own) @ mount).astype(np.float32), own
            yield from self._read_cloud(stamp, points, mount, base, sensor, bands)
            return
        mount[2, 3] += base
        low, high = _envelope(bands)
        heights = (low if low > 0 else usual[0]), (high if high > 0 else usual[1])
        near, far = min(source.near for source in sources), max(source.far for source in sources)
        if is_laser:
            ranges = np.array(message.ranges, dtype=np.float64)
            if near > message.range_min:
                # What is nearer is part of the robot: it is no obstacle, and hides what is behind it.
                ranges[(ranges < near) & (ranges != 0)] = math.nan
            sweep = message.angle_min, message.angle_increment, ranges, message.range_min, message.range_max
            yield Scan(stamp, *sweep, mount, sensor, heights, message.time_increment, marks_within=far)
        else:
            cone = message.range, message.field_of_view, message.min_range, message.max_range
            yield Cone(stamp, *cone, mount, sensor, heights, 0.0 if 0 < message.range < near else far)

    def _read_cloud(
        self,
        stamp: float,
        points: NDArray[np.float32],
        mount: Floats,
        base: float,
        sensor: str,
        bands: Mapping[Source, tuple[float, float]],
    ) -> Iterator[Reading]:
        # A cloud in the base's own frame does not tell where its rays came from, and must not seem to.
        if mount[:3, 3].any():
            mount[2, 3] += base
        elif base:
            points = points + (base * mount[2, :3]).astype(np.float32)
        above = {source: band for source, band in bands.items() if band[1] > 0}
        if below := {source: band for source, band in bands.items() if band[1] <= 0}:
            name, far = f"the drops of {sensor}" if above else sensor, max(source.far for source in below)
            yield Drops(stamp, _placed(points, mount), mount[:3, 3], _envelope(below), name, far)
        if not above:
            return
        if speaks_on_events(list(bands)) and (touch := self._touch(stamp, points, mount, sensor, above)):
            yield touch
            return
        far = max(source.far for source in above)
        yield Cloud(stamp, _claimed(points, mount, above), mount, sensor, _envelope(above), marks_within=far)

    def _touch(
        self,
        stamp: float,
        points: NDArray[np.float32],
        mount: Floats,
        sensor: str,
        bands: Mapping[Source, tuple[float, float]],
    ) -> Touch | None:
        """A sensor without a rate is a bumper, until it shows more than the robot could touch."""
        if sensor in self._pictures:
            return None
        x, y, z = _placed(points, mount).T
        # Some bumpers put what is not pressed far away.
        far = min(max(source.far for source in bands), SENSORS.range)
        places = (x + 1j * y)[(np.hypot(x, y) <= far) & (z <= _envelope(bands)[1])]
        if (np.abs(places) > self._surroundings.robot.require_radius() + _BUMPER_REACH).any():
            self._pictures.add(sensor)
            return None
        return Touch(stamp, places, sensor)


def sibling_frame(base_frame: str, name: str) -> str:
    """Another frame of the same robot, with the prefix that its base's frame has."""
    return "/".join([*base_frame.lstrip("/").split("/")[:-1], name])


def speaks_on_events(sources: Sequence[Source]) -> bool:
    """Whether no rate is promised for a topic, so that it is not waited for."""
    return all(source.silence == math.inf for source in sources)


def _envelope(bands: Mapping[Source, tuple[float, float]]) -> tuple[float, float]:
    return min(low for low, _ in bands.values()), max(high for _, high in bands.values())


def _placed(points: NDArray[np.float32], mount: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return points @ mount[:3, :3].T + mount[:3, 3]


def _claimed(
    points: NDArray[np.float32], mount: Floats, bands: Mapping[Source, tuple[float, float]]
) -> NDArray[np.float32]:
    """With NaN for the points that the sources' envelope would mark, but no one source does."""
    (low, high), far = _envelope(bands), max(source.far for source in bands)
    if any((band, source.near, source.far) == ((low, high), 0, far) for source, band in bands.items()):
        return points
    z, ranges = _placed(points, mount)[:, 2], np.linalg.norm(points, axis=1)
    unclaimed = (z >= low) & (z <= high) & (ranges <= far)
    for source, (least, most) in bands.items():
        unclaimed &= ~((z >= least) & (z <= most) & (ranges >= source.near) & (ranges <= source.far))
    return np.where(unclaimed[:, None], np.float32(math.nan), points)
