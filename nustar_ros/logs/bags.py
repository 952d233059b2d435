"""A ROS 2 bag as a log: poses from TF or a topic, with the commands, and targets from plans or the executor."""

import dataclasses
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nustar_ros.errors import InputError
from nustar_ros.logs.bag_poses import BagPoses, commanded_speed, points_of, stamp_of
from nustar_ros.logs.bag_topics import OWN_COMMANDS, PATH, STRING, TWISTS, BagOptions, Topics, choose_topics
from nustar_ros.logs.log import CLOCK_RESET, Floats, Log, LogRow
from nustar_ros.logs.pairing import Pairing, with_cell
from nustar_ros.logs.plans import FURTHEST
from nustar_ros.logs.storage import Record, records

# Topics whose recordings lie this far apart [s] can't be matched.
_APART = 10.0
# If a smaller share of the poses has a target, the bag is searched for a cause.
_FEW_PAIRED = 0.1
_NO_POINTS = np.empty((0, 2))


def read_bag(path: Path, options: BagOptions) -> Log:
    try:
        return _Reading(options).log(path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


class _Order(NamedTuple):
    """A command, target, path or status: when it came and its stamp [s], and the call that takes it at a stamp."""

    topic: str
    received: float
    stamp: float | None
    frame: str
    points: Floats
    add: Callable[[float | None], None]


class _Reading:
    def __init__(self, options: BagOptions) -> None:
        self._options = options
        self._topics = Topics("", "", set(), None, set())
        self._pairing = Pairing("", options.plan_age)
        self._orders: list[_Order] = []

    def log(self, path: Path) -> Log:
        poses = BagPoses()
        for record in records(path, self._choose):
            if record.topic in self._topics.orders:
                self._orders.append(self._order(record))
            else:
                poses.add(record)
        self._orders.sort(key=lambda order: order.received)
        topics, base_frame = self._topics, self._options.base_frame
        targets, commands = (
            [order for order in self._orders if order.topic == topic]
            for topic in (topics.targets, topics.commands)
        )
        if not targets and not commands:
            raise InputError(f"too little data: {topics.targets or topics.commands} has no messages")
        frame = next((target.frame for target in reversed(targets) if target.frame), "")
        frame = frame if targets else poses.world_frame(topics.pose_source)
        found, source = poses.in_frame(frame, topics.pose_source, base_frame)
        found = found[np.argsort(found[:, 1], kind="stable")]
        skew = _clock_skew(targets or commands, found, source)
        rows = list(self._rows(found, poses.odometry(frame, base_frame), by_stamps=abs(skew) <= CLOCK_RESET))
        if np.isfinite([row.target_x for row in rows]).mean() < _FEW_PAIRED:
            _check_same_place(targets, found, source)
        notes = self._notes(source, bool(targets), bool(commands), skew)
        return dataclasses.replace(Log.from_rows(with_cell(rows), str(path)), notes=notes)

    def _choose(self, kinds: dict[str, str]) -> set[str]:
        self._topics = choose_topics(kinds, self._options)
        self._pairing.follower = f"the follower of {self._topics.targets}"
        self._pairing.base.knows_own = any(name.endswith(OWN_COMMANDS) for name in self._topics.orders)
        return self._topics.orders | self._topics.poses

    def _notes(self, source: str, targeted: bool, commanded: bool, skew: float) -> tuple[str, ...]:
        topic, sources = self._topics.targets, f"Poses from {source}"
        if commanded:
            sources += f"; commands from {self._topics.commands}"
        if targeted:
            sources += f"; targets from {topic}"
        if targeted and not topic.endswith("nustar/target"):
            sources += f", {self._options.plan_age:g} s old. A plan has no timing, so it shows no delay"
        if abs(skew) <= CLOCK_RESET:
            return (f"{sources}.",)
        return (
            f"{sources}.",
            f"{topic} is stamped {skew:+,.1f} s from the poses, as by another clock, so the two are matched "
            "in the order of recording. Check use_sim_time on every node.",
        )

    def _order(self, record: Record) -> _Order:
        message, pairing, heard = record.message, self._pairing, (record.topic, record.received)
        if record.kind == STRING:
            return _Order(*heard, None, "", _NO_POINTS, partial(pairing.add_status, status=message.data))
        if record.kind in TWISTS:
            # A base acts on a command when it comes, whatever its stamp says.
            twist = getattr(message, "twist", message)
            take = pairing.add_command if record.topic == self._topics.commands else pairing.add_own_command
            add = partial(take, speed=twist.linear.x, turn_rate=twist.angular.z, sideways=twist.linear.y)
            return _Order(*heard, None, "", _NO_POINTS, add)
        if record.kind != PATH:
            x, y = message.pose.position.x, message.pose.position.y
            points, add = np.array([(x, y)]), partial(pairing.add_target, x=x, y=y)
        elif record.topic == self._topics.targets:
            points = points_of(message)
            add = partial(pairing.add_plan, points=points)
        else:
            points = points_of(message)
            add = partial(pairing.add_route, points=points, speed=commanded_speed(message))
        return _Order(*heard, stamp_of(message), message.header.frame_id.lstrip("/"), points, add)

    def _rows(self, poses: Floats, odometry: Floats, by_stamps: bool) -> Iterator[LogRow]:
        """Play the bag to the pairing, in the order in which it was recorded."""
        orders, trail = deque(self._orders), deque(odometry.tolist())
        # Poses come late, so where the recorder shares their clock, its own time is the better stamp.
        one_clock = abs(np.median(poses[:, 1] - poses[:, 0])) <= CLOCK_RESET
        for stamp, received, x, y, yaw, std in poses.tolist():
            while orders and orders[0].received <= received:
                order = orders.popleft()
                recorded = stamp - (received - order.received)
                if order.topic == self._topics.commands or order.topic.endswith(OWN_COMMANDS):
                    order.add(order.received if one_clock else recorded)
                else:
                    order.add(order.stamp if by_stamps else recorded)
            while trail and trail[0][1] <= received + CLOCK_RESET:
                measured, _, *pose, _ = trail.popleft()
                self._pairing.add_odometry(measured, (pose[0], pose[1], pose[2]))
            yield from self._pairing.add_pose(stamp, x, y, yaw, std)
        yield from self._pairing.flush()


def _clock_skew(targets: list[_Order], poses: Floats, source: str) -> float:
    """How much later [s] the targets are stamped than the poses that were recorded beside them."""
    stamps, received = poses[:, :2].T
    apart = max(targets[0].received - received[-1], received[0] - targets[-1].received)
    if apart > _APART:
        raise InputError(
            f"{targets[0].topic} and the poses from {source} lie {apart:,.0f} s apart: they are on different "
            "clocks, or were not recorded together. Check use_sim_time on every node"
        )
    stamped = np.array([(each.stamp, each.received) for each in targets if each.stamp]).reshape(-1, 2)
    skews = stamped[:, 0] - stamped[:, 1] - np.interp(stamped[:, 1], received, stamps - received)
    return float(np.median(skews)) if len(skews) else 0.0


def _check_same_place(targets: list[_Order], poses: Floats, source: str) -> None:
    """A plan starts at the robot, so plans that lie far from it are in another frame, whatever that is called."""
    places = np.interp([each.received for each in targets], poses[:, 1], poses[:, 2] + 1j * poses[:, 3])
    gaps = [np.abs(each.points @ (1, 1j) - place) for each, place in zip(targets, places, strict=True)]
    nearest = [gap.min() for gap in gaps if len(gap)]
    if nearest and (usual := np.median(nearest)) > FURTHEST:
        frames = ", ".join(sorted({repr(each.frame) for each in targets}))
        raise InputError(
            f"the poses from {source} are usually {usual:.3g} m from {targets[0].topic}, whose frame is {frames}: "
            "they are in different frames. Record /tf and /tf_static, or give --pose-topic or --plan-topic"
        )
