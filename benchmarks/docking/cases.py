"""The dockings, and how one is judged."""

import math
import random
from typing import NamedTuple

import numpy as np

from nustar_ros.experiments.calibration import floor
from nustar_ros.geometry.poses import Pose, compose
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulation.dock import Charger
from nustar_ros.simulation.simulator import Simulator

ROOM = floor(5, 4, [], [])
ENTRY = (4.3, 2.0, 0.0)
ROBOTS = {"prompt": load_robot("small_diff").overridden(radius=0.22), "sluggish": load_robot("rmp200")}
SETTLING = 3.0  # s after the result, when the error is taken

_MISPLACED = 0.15  # m
_MISTURNED = math.radians(10)
_STAGING_ERROR = 0.03, 0.03, 0.05  # m, m, rad, as standard deviations
_TRAVEL = 0.02  # m. A housing that stopped the robot at the pose would hide every overshoot.
_MOVING = 0.01  # m/s


class Case(NamedTuple):
    seed: int
    base: str
    charger: Charger
    start: Pose

    @property
    def robot(self) -> Robot:
        return ROBOTS[self.base]


def case(seed: int) -> Case:
    """The robots take turns, and so do the directions. The robot begins about the staging pose of the entry."""
    source, backwards = random.Random(seed), seed % 4 >= 2
    bearing, off = source.uniform(0, math.tau), _MISPLACED * math.sqrt(source.random())
    true = compose(
        ENTRY, (off * math.cos(bearing), off * math.sin(bearing), source.uniform(-1, 1) * _MISTURNED)
    )
    x, y, yaw = (source.gauss(0, each) for each in _STAGING_ERROR)
    start = compose(ENTRY, (x - 0.7, y, yaw + math.pi * backwards))
    return Case(seed, list(ROBOTS)[seed % 2], Charger(true, backwards, travel=_TRAVEL), start)


class Result(NamedTuple):
    """The true `error` [m] and `turn` [rad] at rest. `seconds` end with the result or the last motion."""

    base: str
    succeeded: bool
    collided: bool
    error: float
    turn: float
    seconds: float
    retries: int


class Watch:
    """Judges one docking. Call `look` after every step from the request on."""

    def __init__(self, case: Case, world: Simulator) -> None:
        self._case, self._world = case, world
        self._began = self._busy = world.time

    def look(self, running: bool) -> bool:
        """Returns whether to go on."""
        if running or abs(self._world.speed) > _MOVING:
            self._busy = self._world.time
        return self._world.time < self._busy + SETTLING

    def result(self, succeeded: bool, retries: int) -> Result:
        x, y, yaw = self._case.charger.error(self._world.pose)
        seconds, collided = self._busy - self._began, self._world.collided
        return Result(self._case.base, succeeded, collided, math.hypot(x, y), abs(yaw), seconds, retries)


def summary(name: str, results: list[Result]) -> str:
    """A row for each robot, and one for both."""
    rows = []
    for base in (*ROBOTS, "both"):
        chosen = [each[1:] for each in results if base in (each.base, "both")]
        succeeded, collided, error, turn, seconds, retries = np.array(chosen, dtype=float).T
        exact = (succeeded > collided) & (error <= 0.01) & (turn <= math.radians(2))
        rows.append(
            f"{name:14}{base:9}{len(chosen):4} run, {succeeded.sum():3.0f} succeeded, {collided.sum():2.0f} collided, "
            f"{exact.sum():3} within 1 cm and 2°; error {1e3 * error.mean():4.1f} mm (worst {1e3 * error.max():.1f}), "
            f"{math.degrees(turn.mean()):.2f}° ({math.degrees(turn.max()):.1f}); {seconds.mean():.1f} s "
            f"(median {np.median(seconds):.1f}); {retries.sum():.0f} retries"
        )
    return "\n".join(rows)
