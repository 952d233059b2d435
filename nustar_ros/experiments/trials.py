"""Seeded missions in the embedded simulator, driven by the same executor and controller as the real robot."""

import collections
import dataclasses
import itertools
import math
import os
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import InputError
from nustar_ros.execution.mission import MissionState
from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import Pose
from nustar_ros.logs.log import LogRow
from nustar_ros.logs.writing import write_log
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.maps.grid import OCCUPIED, Grid
from nustar_ros.maps.terrain import Terrain
from nustar_ros.planning.links import GivenFields
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.robot.profile import Robot, Simulation
from nustar_ros.routes.speed_for_risk import SpeedRule, speed_ceiling
from nustar_ros.routes.tracing import trace_route
from nustar_ros.simulated import SimulatedRobot
from nustar_ros.stack import Stack
from nustar_ros.workers import cores, in_order

_STEPS_PER_TRACK_POINT = 4
# A run may take this many times as long as its routes take at full speed, plus this long [s] for each.
_TIME_FACTOR, _TIME_ALLOWANCE = 4.0, 60.0
# The robot is still judged for this long [s] after it has arrived, since it may yet roll into something.
SETTLING = 3.0
# Less driving than this [s], in all, is over before more processes would pay.
_WORTH_A_POOL = 2_000.0


@dataclass(frozen=True, eq=False)
class Run:
    """One mission.

    Attributes:
        outcome: reached, collided, or timed_out, which stands for any other way of not arriving.
        time, length: How long [s] and how far [m] it drove.
        end: The true pose at the end, or where it touched.
        track: True poses (n, 3) at 5 Hz, if they were kept.
    """

    outcome: str
    reason: str
    time: float
    length: float
    end: Pose
    track: NDArray[np.float64] | None
    log: Sequence[LogRow]


@dataclass(frozen=True)
class Trials:
    """The runs, in the order of their seeds."""

    runs: tuple[Run, ...]

    @property
    def reached(self) -> int:
        return sum(run.outcome == "reached" for run in self.runs)

    @property
    def collided(self) -> int:
        return sum(run.outcome == "collided" for run in self.runs)

    @property
    def timed_out(self) -> int:
        return len(self.runs) - self.reached - self.collided

    @property
    def mean_time(self) -> float:
        """Of the runs that arrived [s]; NaN if none did."""
        times = [run.time for run in self.runs if run.outcome == "reached"]
        return statistics.fmean(times) if times else math.nan

    def summary(self) -> dict[str, float]:
        """The counts and the mean time, under the names that `nustar simulate --json` gives them."""
        counts = {"reached": self.reached, "collided": self.collided, "timed_out": self.timed_out}
        return {"runs": len(self.runs), **counts, "mean_time_s": self.mean_time}


def run_trials(
    grid: Grid,
    robot: Robot,
    fields: Field | Sequence[Field],
    start: Sequence[float],
    *,
    runs: int = 1,
    seed: int = 0,
    laser: bool = False,
    people: int = 0,
    log: bool = False,
    log_file: str | os.PathLike[str] | None = None,
    tracks: int = 20,
    regions: Grid | None = None,
    allow_unknown: bool = False,
    speeds: SpeedRule = speed_ceiling,
    workers: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Trials:
    """Drive from `start` to the goal of each field in turn, in each of `runs` missions.

    The controller believes the errors of `robot`: give `Plan.robot` for those that the planner believed.
    A start without a heading faces along the route. The first `tracks` runs keep their tracks. The results
    are the same for any number of `workers`. With `log` each run keeps its rows, and with `log_file` they are
    written there as they come. So many `people` stroll about, from other places in each run.
    """
    waypoints = (fields,) if isinstance(fields, Field) else tuple(fields)
    if min(runs, len(waypoints)) < 1:
        raise InputError("trials need at least one run and one goal")
    robot.require_radius()
    pose, length = _survey(waypoints, start)
    duration = length / robot.require_limits().speed
    time_limit = _TIME_FACTOR * duration + _TIME_ALLOWANCE * len(waypoints)
    job = _Job(
        grid,
        robot,
        waypoints,
        tuple(_terrain_of(field.room) for field in waypoints),
        pose,
        time_limit,
        seed,
        laser,
        people,
        log or bool(log_file),
        tracks,
        regions,
        allow_unknown,
        speeds,
    )
    if workers is None:
        workers = cores() if runs * duration * (5 if laser else 1) > _WORTH_A_POOL else 1
    done: list[Run] = []

    def rows() -> Iterator[LogRow]:
        for run in in_order(job.run, runs, workers):
            done.append(run if log else dataclasses.replace(run, log=()))
            if progress:
                progress(len(done) / runs)
            yield from run.log

    if log_file:
        write_log(log_file, rows(), truth=True)
    else:
        collections.deque(rows(), maxlen=0)
    return Trials(tuple(done))


def _survey(fields: Sequence[Field], start: Sequence[float]) -> tuple[Pose, float]:
    """The starting pose, and the length [m] of the whole mission."""
    first = trace_route(fields[0], tuple(start))
    length = float(first.distance[-1])
    for before, field in itertools.pairwise(fields):
        length += float(trace_route(field, before.goal).distance[-1])
    pose = float(start[0]), float(start[1]), float(start[2] if len(start) > 2 else first.yaw[0])
    return pose, length


@dataclass(frozen=True)
class _Job:
    grid: Grid
    robot: Robot
    fields: tuple[Field, ...]
    terrains: tuple[Terrain, ...]
    start: Pose
    time_limit: float
    seed: int
    laser: bool
    people: int
    log: bool
    tracks: int
    regions: Grid | None
    allow_unknown: bool
    speeds: SpeedRule

    def run(self, number: int) -> Run:
        options = PlannerOptions(hidden_people=bool(self.fields[0].stopping))
        stack = Stack(
            self.robot,
            options=options,
            log=self.log,
            planner=GivenFields(self.fields, self.robot, self.speeds),
        )
        simulated = SimulatedRobot(
            self.grid,
            self.robot,
            self.start,
            people=self.people,
            laser=self.laser,
            seed=self.seed * 2**32 + number,
            stack=stack,
            regions=self.regions,
            allow_unknown=self.allow_unknown,
        )
        simulator = simulated.world
        executor, leg = stack.executor, -1
        mission = executor.start([field.goal for field in self.fields])
        track: list[Pose] = []
        rows: list[LogRow] = []
        truths: dict[float, tuple[Pose, float]] = {}
        while not (mission.ended or simulator.collided or simulator.time > self.time_limit):
            if leg != mission.index:
                leg = mission.index
                stack.perception.surroundings.set_terrain(self.terrains[leg])
            if stack.steps % _STEPS_PER_TRACK_POINT == 0:
                track.append(simulator.pose)
            simulated.step()
            truths[simulator.time] = simulator.pose, simulator.speed
            rows += stack.rows
        time, arrived = simulator.time, mission.state is MissionState.SUCCEEDED
        rows += stack.pairing.flush() if stack.pairing else ()
        while arrived and not simulator.collided and simulator.time < time + SETTLING:
            simulated.step()
        if simulator.collided:
            outcome, reason = "collided", "it touched something"
        elif arrived:
            outcome, reason = "reached", ""
        else:
            outcome, reason = "timed_out", f"after {time:.0f} s it stood at {executor.status}"
        kept = np.array([*track, simulator.pose]) if number < self.tracks else None
        log = [self._with_truth(row, number, *truths[row.t]) for row in rows]
        return Run(outcome, reason, time, simulator.distance, simulator.pose, kept, log)

    def _with_truth(self, row: LogRow, number: int, pose: Pose, speed: float) -> LogRow:
        """The row with what only a simulator knows, and what an honest localiser would give as its covariance."""
        truth = self.robot.simulation or Simulation()
        std = math.hypot(truth.pose_noise * (1 + truth.noise_growth * abs(speed)), truth.pose_bias)
        mission = f"{number}-{row.mission}"
        return row._replace(run=number, mission=mission, true_x=pose[0], true_y=pose[1], pose_std=std)


def _terrain_of(room: ClearanceMap) -> Terrain:
    """The map as the planner knew it, which may not be the world that is driven in."""
    pixels = room.pixels
    walls, blocked = (
        Grid((distances == 0) * np.int8(OCCUPIED), pixels.cell, (*pixels.origin, pixels.yaw))
        for distances in (room.to_walls, room.to_blocked)
    )
    return Terrain(walls, None if room.to_blocked is room.to_walls else blocked, None, False, OCCUPIED)
