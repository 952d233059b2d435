"""The replay: the navigator shadows the robot of a bag, on the bag's clock."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from nustar_ros.control.command import PERIOD
from nustar_ros.control.shadowing import SAME_GOAL
from nustar_ros.errors import InputError
from nustar_ros.execution.events import Event, RouteTaken
from nustar_ros.geometry.poses import Pose
from nustar_ros.logs.bag_poses import stamp_of
from nustar_ros.logs.storage import TF, Record, records
from nustar_ros.maps.grid import Grid
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.replay.contents import Contents, ReplayOptions, contents_of
from nustar_ros.replay.feeding import Feeder
from nustar_ros.replay.findings import Findings, Trip
from nustar_ros.robot.kinematics import is_standing, kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.travel_time import times_along
from nustar_ros.sensing.perception import PerceptionSettings
from nustar_ros.sensing.views import as_complex
from nustar_ros.stack import Stack

_WARM_UP = 2.0  # s in which every topic has to be heard, before waiting for one counts as a hold
_LONGEST_GAP = 10.0  # s. The rest of a longer gap in the recording is left out.
_MOST_AHEAD = 1.0  # s by which a sensor's clock may lead the recorder's
_ECHO_PERIOD = 1.0  # s between two looks at what is remembered, for the picture
_SPEEDING = 1.1  # times the top speed, from which the real robot was faster than ours may go


def replay(
    path: Path,
    robot: Robot,
    grid: Grid | None = None,
    options: ReplayOptions | None = None,
    *,
    planning: PlannerOptions | None = None,
    keepout: Grid | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Findings:
    """Play a ROS 2 or ROS 1 bag to the stack. Without a `grid`, the bag's map is used, if it has one."""
    stack, options = Stack(robot, grid, options=planning), options or ReplayOptions()
    if keepout:
        stack.set_grid("keepout", keepout)
    try:
        contents = contents_of(path, options)
        playing = _Playing(stack, contents, Feeder(stack, contents, options, has_map=grid is not None))
        for record in records(path, lambda kinds: contents.topics & kinds.keys(), progress):
            playing.take(record)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return playing.finish()


class _Playing:
    def __init__(self, stack: Stack, contents: Contents, feeder: Feeder) -> None:
        self._stack, self._contents, self._feeder = stack, contents, feeder
        self._findings = Findings(list(contents.notes))
        self._now = self._stepped = self._began = self._drawn = -math.inf
        self._warm = False
        self._pose: Pose = (0.0, 0.0, 0.0)
        stack.controller.shadow, stack.perception.settings = True, PerceptionSettings()
        stack.navigator.listeners.append(self._hear)

    def take(self, record: Record) -> None:
        now = max(self._now, self._time_of(record))
        if self._began == -math.inf and record.topic in self._contents.sources:
            self._began = self._stepped = now
        gap_ends = self._stepped + _LONGEST_GAP
        while self._began > -math.inf and self._stepped + PERIOD <= now:
            self._stepped = self._stepped + PERIOD if self._stepped < gap_ends else now
            self._step(self._stepped)
        self._now = now
        self._feeder.feed(record, max(now, 0.0))

    def finish(self) -> Findings:
        findings, terrain = self._findings, self._stack.perception.surroundings.terrain
        findings.seconds, findings.scans = self._now - self._began, self._feeder.scans
        findings.grid, limit = (
            terrain.grid if terrain else None,
            self._stack.controller.robot.require_limits().speed,
        )
        findings.note_echoes(self._stack.perception.surroundings.memory.unmapped())
        if findings.top_speed > _SPEEDING * limit:
            findings.notes.append(
                f"The robot drove at up to {findings.top_speed:.2f} m/s, and ours keeps to {limit:g} m/s (--speed)."
            )
        if findings.lost and not self._contents.poses:
            findings.notes.append(
                "If the robot did not start at the odometry's place on the map, give --start."
            )
        return findings

    def _time_of(self, record: Record) -> float:
        """The robot's own time [s] when the message came, as far as it tells."""
        contents = self._contents
        streamed = record.topic in (*contents.sources, contents.odometry, contents.poses)
        stamps = [stamp_of(record.message)] if streamed else []
        if record.kind == TF and contents.odometry == "tf":
            odometry = [
                each for each in record.message.transforms if each.header.frame_id == contents.odometry_frame
            ]
            stamps = [stamp_of(each) for each in odometry]
        stamp = max(filter(None, stamps), default=-math.inf)
        if not contents.one_clock:
            return stamp
        return max(record.received, stamp) if stamp <= record.received + _MOST_AHEAD else record.received

    def _step(self, now: float) -> None:
        navigator, findings, time = self._stack.navigator, self._findings, now - self._began
        perception, reckoning = navigator.perception, navigator.perception.tracker.reckoning
        self._feeder.tick(now)
        self._take_goals(time)
        navigator.step(now)
        self._warm |= time > _WARM_UP or not navigator.controller.verdict.action
        moving = not is_standing(reckoning.ground_speed, reckoning.turn_rate)
        if pose := perception.tracker.pose_at(now, now) or perception.tracker.localised(now, now):
            self._pose = pose
            self._follow(complex(*pose[:2]), reckoning.speed, moving, time)
            findings.note_movers(perception.surroundings.moving(pose, now), time)
        if self._warm:
            findings.top_speed = max(findings.top_speed, reckoning.ground_speed)
            findings.note_verdict(
                navigator.controller.verdict,
                bool(perception.tracker.lost),
                moving,
                time,
                PERIOD,
            )
        if now - self._drawn >= _ECHO_PERIOD:
            self._drawn = now
            findings.note_echoes(perception.surroundings.memory.unmapped(now - _ECHO_PERIOD))

    def _follow(self, place: complex, speed: float, moving: bool, time: float) -> None:
        self._findings.note_place(place)
        for trip in (each for each in self._findings.trips[-1:] if math.isnan(each.arrived)):
            trip.driven += abs(speed) * PERIOD
            if abs(place - trip.goal) <= SAME_GOAL and not moving:
                trip.arrived = time

    def _take_goals(self, time: float) -> None:
        """Each is planned once. Our route is not driven, so there is no more to learn of it."""
        trips, executor = self._findings.trips, self._stack.executor
        if executor.mission and trips and not len(trips[-1].route):
            trips[-1].status = executor.status.partition(": ")[2] or trips[-1].status
        elif executor.running:
            executor.cancel()
        for goal in (each for each in self._feeder.goals[-1:] if np.isfinite(each).all()):
            # Once the robot has arrived, a goal is new unless the robot is still there.
            under_way = trips and math.isnan(trips[-1].arrived)
            known = trips[-1].goal if under_way else complex(*self._pose[:2])
            if not trips or abs(known - complex(*goal[:2])) > SAME_GOAL:
                trips.append(Trip(time, complex(*goal[:2])))
                executor.start([goal])
        self._feeder.goals.clear()

    def _hear(self, event: Event) -> None:
        if isinstance(event, RouteTaken):
            trip, checked = self._findings.trips[-1], event.checked
            trip.status, trip.route = "ok", as_complex(checked.route.points)
            route, drive = checked.route, kinematics_of(self._stack.controller.robot)
            trip.planned_time = float(
                times_along(route, drive, checked.ceiling, self._pose, checked.goal)[-1]
            )
