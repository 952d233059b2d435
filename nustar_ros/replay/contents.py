"""What a bag holds for a replay: its sensors, where its poses come from, its map and its goals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from nustar_ros.errors import InputError
from nustar_ros.geometry.poses import Pose
from nustar_ros.geometry.transforms import TransformBuffer, TransformError
from nustar_ros.logs.bag_poses import POSE_TYPES, stamp_of
from nustar_ros.logs.bag_topics import OTHER_POSES, PATH, mentions, named
from nustar_ros.logs.storage import TF, Record, records
from nustar_ros.robot.nav2_params import Nav2Setup
from nustar_ros.robot.sources import Source
from nustar_ros.sensing.inputs import sibling_frame

SCAN, CLOUD, RANGE = (f"sensor_msgs/msg/{name}" for name in ("LaserScan", "PointCloud2", "Range"))
GRID, ODOMETRY = "nav_msgs/msg/OccupancyGrid", POSE_TYPES[2]

_GOALS = ("goal_pose", "move_base_simple/goal", "move_base/current_goal")
_PLANS = ("plan", "global_plan")
_BASE_FRAMES = ("base_link", "base_footprint")
_FIRST_LOOK = 5.0  # s of a bag that show its frames, unless its localiser starts later
_ONE_CLOCK = 2.0  # s. Stamps that are further from the recorder's time are by another clock.


@dataclass(frozen=True)
class ReplayOptions:
    """Which of a bag's data to use. What is left out is chosen, and the notes say how.

    Attributes:
        pose_topic: A topic of poses on the map, or `tf`.
        laser_pose: x, y [m] and yaw [rad] of a laser whose frame the bag's TF does not know.
        start: Where on the map the robot was at first, for a bag without a localiser.
    """

    sensor_topics: Sequence[str] = ()
    pose_topic: str | None = None
    base_frame: str | None = None
    laser_pose: Pose | None = None
    start: Pose | None = None
    nav2: Nav2Setup = field(default_factory=Nav2Setup)


@dataclass(frozen=True)
class Contents:
    """A topic's name is empty if the bag has none.

    Attributes:
        poses: A topic, `tf`, or empty if the odometry stands in for the localiser.
        odometry: A topic or `tf`.
        grids: The topics of the map and of the keep-out mask, with the names that the stack has for them.
        frames: The static transforms, which a recorder may get late.
        one_clock: Whether the stamps are by the recorder's clock.
    """

    sources: Mapping[str, list[Source]]
    poses: str
    odometry: str
    grids: Mapping[str, str]
    goals: frozenset[str]
    transforms: frozenset[str]
    map_frame: str
    odometry_frame: str
    base_frame: str
    frames: TransformBuffer
    one_clock: bool
    notes: tuple[str, ...]

    @property
    def topics(self) -> set[str]:
        motion = {self.poses, self.odometry} - {"", "tf"}
        return {*self.sources, *self.grids, *self.goals, *self.transforms, *motion}


def contents_of(path: Path, options: ReplayOptions) -> Contents:
    """Reads the bag up to its localiser's first word."""
    look = _Look(options)
    for record in records(path, look.choose):
        look.take(record)
        if look.has_seen_enough(record.received):
            break
    return look.contents()


class _Look:
    def __init__(self, options: ReplayOptions) -> None:
        self._options, self._frames, self._parents = options, TransformBuffer(), dict[str, str]()
        self._kinds: dict[str, str] = {}
        self._first: dict[str, Record] = {}
        self._sensors: dict[str, list[Source]] = {}
        self._began, self._asked = math.inf, -math.inf

    def choose(self, kinds: dict[str, str]) -> set[str]:
        self._kinds |= _of_one_robot(kinds, self._options.sensor_topics)
        self._sensors = _sources(self._kinds, self._options)
        return {*self._sensors, *self._of_kind(TF), *self._pose_topics()}

    def take(self, record: Record) -> None:
        self._first.setdefault(record.topic, record)
        if record.topic in self._sensors:
            self._began = min(self._began, record.received)
        for each in record.message.transforms if record.kind == TF else ():
            self._parents[each.child_frame_id.lstrip("/")] = each.header.frame_id.lstrip("/")
            self._frames.add_message(each, None if record.topic.endswith("_static") else record.received)

    def has_seen_enough(self, time: float) -> bool:
        if time < max(self._began, self._asked) + _FIRST_LOOK:
            return False
        self._asked = time
        awaited = {*self._sensors, *(name for name in self._of_kind(TF) if name.endswith("_static"))}
        return awaited <= self._first.keys() and bool(self._localiser())

    def contents(self) -> Contents:
        sources, base, poses = self._heard_sensors(), self._base_frame(), self._localiser()
        if self._options.pose_topic and not poses:
            raise InputError(f"--pose-topic {self._options.pose_topic}: it has no poses of {base} on a map")
        odometry, odometry_frame = self._odometry(base, poses)
        first = self._first[next(iter(sources))]
        one_clock = abs(first.received - (stamp_of(first.message) or first.received)) <= _ONE_CLOCK
        grids = {
            topic: name
            for name, usual in (("grid", "map"), ("keepout", "keepout_filter_mask"))
            for topic in _ending_in(self._of_kind(GRID), [self._options.nav2.topics.get(usual, usual)])[:1]
        }
        goals = _ending_in(self._of_kind(POSE_TYPES[0]), _GOALS) + _ending_in(self._of_kind(PATH), _PLANS)[:1]
        notes = tuple(self._notes(sources, poses, odometry, base, one_clock))
        self._frames.forget_motion()
        return Contents(
            sources,
            poses,
            odometry,
            grids,
            frozenset(goals),
            frozenset(self._of_kind(TF)),
            self._map_frame() if poses else odometry_frame,
            odometry_frame,
            base,
            self._frames,
            one_clock,
            notes,
        )

    def _of_kind(self, *kinds: str) -> list[str]:
        return sorted(name for name, kind in self._kinds.items() if kind in kinds)

    def _pose_topics(self) -> list[str]:
        topics, wanted = self._of_kind(*POSE_TYPES), self._options.pose_topic
        given = [named(self._kinds, wanted, POSE_TYPES, "--pose-topic")] if wanted and wanted != "tf" else []
        return given + [name for name in topics if not mentions(name, OTHER_POSES)]

    def _frame_of(self, topic: str) -> str:
        return str(self._first[topic].message.header.frame_id).lstrip("/")

    def _heard_sensors(self) -> dict[str, list[Source]]:
        """Of lasers that were not asked for by name, one for each frame: the others are filtered copies."""
        heard = {topic: each for topic, each in self._sensors.items() if topic in self._first}
        if not heard:
            raise InputError(f"it has no messages on {', '.join(self._sensors)}")
        if self._options.sensor_topics or self._options.nav2.sources:
            return heard | self._sensors
        return {
            topic: heard[topic] for topic in {self._frame_of(each): each for each in reversed(heard)}.values()
        }

    def _named_frame(self, names: Sequence[str]) -> str:
        return next(iter(_ending_in(sorted({*self._parents, *self._parents.values()}), names)), "")

    def _base_frame(self) -> str:
        given = self._options.base_frame
        if given and self._parents and given.lstrip("/") not in {*self._parents, *self._parents.values()}:
            raise InputError(f"--base-frame {given}: the bag's frames are {', '.join(sorted(self._parents))}")
        children = [each.message.child_frame_id for each in self._first.values() if each.kind == ODOMETRY]
        usual = [self._options.nav2.parameters.get("robot_base_frame", _BASE_FRAMES[0]), *_BASE_FRAMES]
        usual = [sibling_frame(child, usual[0]) for child in children[:1]] + usual
        return str(given or self._named_frame(usual) or next(filter(None, children), usual[0])).lstrip("/")

    def _map_frame(self) -> str:
        usual = str(self._options.nav2.parameters.get("global_frame", "map"))
        return self._named_frame([usual]) or usual

    def _localiser(self) -> str:
        wanted, base = self._options.pose_topic, self._base_frame()
        if wanted in (None, "tf") and self._frames.latest_stamp(self._map_frame(), base) is not None:
            return "tf"
        topics = self._pose_topics()[: int(wanted != "tf")] if wanted else self._pose_topics()
        for topic in (name for name in topics if name in self._first):
            on_map = (
                ("", "world", self._map_frame()) if self._kinds[topic] != ODOMETRY else (self._map_frame(),)
            )
            if wanted or self._frame_of(topic) in on_map:
                return topic
        return ""

    def _odometry(self, base: str, poses: str) -> tuple[str, str]:
        """Where it comes from, and its frame."""
        heard = [name for name in self._of_kind(ODOMETRY) if name in self._first and name != poses]
        usual = self._options.nav2.topics.get("odom", "odom")
        for topic in _ending_in(heard, [usual]) + heard:
            return topic, self._frame_of(topic)
        frame = self._named_frame(["odom", "odom_combined"])
        return ("tf", frame) if self._frames.latest_stamp(frame, base) is not None else ("", "")

    def _notes(
        self, sources: Mapping[str, list[Source]], poses: str, odometry: str, base: str, one_clock: bool
    ) -> list[str]:
        used = {"Sensors": ", ".join(sources), "poses": poses, "odometry": odometry}
        notes = ["; ".join(f"{name} from {topic}" for name, topic in used.items() if topic) + "."]
        if not poses:
            stand_in = "the odometry stands in for it" if odometry else "the robot is taken to be at rest"
            notes.append(f"The bag has no localiser, so {stand_in}.")
        if unused := [name for name in self._of_kind(SCAN, CLOUD, RANGE) if name not in sources]:
            notes.append(f"Not used: {', '.join(unused)}. --sensor-topic chooses the sensors.")
        for topic in (name for name in sources if name in self._first and self._kinds[name] == SCAN):
            try:
                self._frames.lookup(base, self._frame_of(topic) or base)
            except TransformError:
                if not self._options.laser_pose:
                    notes.append(
                        f"{topic} is taken to look ahead from the robot's centre. If not, give --laser-pose."
                    )
        return notes + ["The stamps are not by the recorder's clock, so the replay goes by them."] * (
            not one_clock
        )


def _of_one_robot(kinds: dict[str, str], sensor_topics: Sequence[str]) -> dict[str, str]:
    """Without the namespaces of other robots. A robot has odometry and a sensor in its own."""

    def spaces(*wanted: str) -> set[str]:
        return {_namespace(name) for name, kind in kinds.items() if kind in wanted} - {""}

    robots = spaces(ODOMETRY) & spaces(SCAN, CLOUD, RANGE)
    if len(robots) < 2:
        return kinds
    if len(chosen := robots & set(map(_namespace, sensor_topics))) != 1:
        raise InputError(f"it has several robots ({', '.join(sorted(robots))}): give one's --sensor-topic")
    return {name: kind for name, kind in kinds.items() if _namespace(name) not in robots - chosen}


def _namespace(topic: str) -> str:
    first, slash, _ = topic.lstrip("/").partition("/")
    return first if slash else ""


def _sources(kinds: dict[str, str], options: ReplayOptions) -> dict[str, list[Source]]:
    """Those that are asked for, or that Nav2's file names, or else the lasers, or else the clouds."""
    sensors = sorted(name for name, kind in kinds.items() if kind in (SCAN, CLOUD, RANGE))
    if not sensors:
        listed = ", ".join(sorted(kinds)[:8]) or "none"
        raise InputError(f"it has no LaserScan, PointCloud2 or Range topic; its topics are {listed}")
    in_file: dict[str, list[Source]] = {}
    for source in sorted(options.nav2.sources):
        for topic in _ending_in(sensors, [source.topic])[:1]:
            in_file.setdefault(topic, []).append(source)
    topics = [named(kinds, name, (SCAN, CLOUD, RANGE), "--sensor-topic") for name in options.sensor_topics]
    if not topics and options.nav2.sources and not in_file:
        wanted = ", ".join(sorted({source.topic for source in options.nav2.sources}))
        raise InputError(f"it has none of {wanted}; give --sensor-topic, one of {', '.join(sensors)}")
    lasers = sorted(
        (name for name in sensors if kinds[name] == SCAN), key=lambda name: not name.endswith("/scan")
    )
    return {topic: in_file.get(topic, [Source(topic)]) for topic in topics or in_file or lasers or sensors}


def _ending_in(names: Sequence[str], endings: Sequence[str]) -> list[str]:
    """In any namespace, by the order of the endings, and the shortest first."""
    return [
        name
        for ending in endings
        for name in sorted(names, key=len)
        if f"/{name.lstrip('/')}".endswith(f"/{ending.lstrip('/')}")
    ]
