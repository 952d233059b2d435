"""The judge of a run. It goes by the robot's state and by the action's result, alike for every stack."""

import math
from typing import NamedTuple

from nustar_ros.geometry.poses import Pose, wrapped

DOCKING_TOLERANCE = 0.05  # m, which Nav2 ships with
# A robot may still be rolling when its stack reports success. So it is watched until it has stood for `_REST`,
# or else for `AFTERMATH` [s].
AFTERMATH, _REST = 3.0, 0.5


class Rules(NamedTuple):
    """What every stack is asked for [m, rad, s]. The tolerances are those that Nav2 ships with."""

    tolerance: float = 0.25
    yaw_tolerance: float = 0.25
    time_limit: float = 90.0


_USUAL = Rules()
# Of the robot's pose at a dock. On its way there, the usual ones hold.
AT_A_DOCK = Rules(DOCKING_TOLERANCE, 0.1)


def rules_of(kind: str) -> Rules:
    """MRPB has tolerances of its own, and long routes."""
    return Rules(0.2, 0.1, 300.0) if kind == "mrpb" else _USUAL


class Run:
    """One attempt at a goal. Times [s] count from the sending of the goal.

    The robot has arrived if it ends within twice the tolerances, either truly or by AMCL, whose errors are no
    fault of a stack.

    Attributes:
        outcome: `arrived`, `collided`, `missed`, `gave up` or `timed out`; empty until the run is over.
        time: Until the stack's answer, or until the end if it gave none.
        least_gap: Between the body and anything solid [m].
        miss, yaw_miss: How far [m, rad] from the goal the robot truly was at the end.
    """

    def __init__(self, goal: Pose, rules: Rules = _USUAL) -> None:
        self.outcome, self.time = "", 0.0
        self.least_gap = self.miss = self.yaw_miss = math.inf
        self._goal, self._rules, self._moved = goal, rules, 0.0
        self._succeeded: bool | None = None
        self._is_there = False

    @property
    def answered(self) -> bool:
        return self._succeeded is not None

    def hear_answer(self, now: float, succeeded: bool) -> None:
        if not self.outcome and not self.answered:
            self.time, self._succeeded = now, succeeded

    def observe(
        self, now: float, pose: Pose, believed: Pose, gap: float, touched: bool, moving: bool
    ) -> None:
        if self.outcome:
            return
        self.least_gap = 0.0 if touched else min(self.least_gap, gap)
        self.miss, self.yaw_miss = self._misses(pose)
        self._is_there = any(
            miss <= 2 * self._rules.tolerance and yaw_miss <= 2 * self._rules.yaw_tolerance
            for miss, yaw_miss in map(self._misses, (pose, believed))
        )
        if not self.answered:
            self.time = now
        if moving or not self.answered:
            self._moved = now
        if touched:
            self.outcome = "collided"
        elif self.answered and now >= min(self.time + AFTERMATH, self._moved + _REST):
            self.outcome = self._verdict()
        elif not self.answered and now >= self._rules.time_limit:
            self.outcome = "timed out"

    def _misses(self, pose: Pose) -> tuple[float, float]:
        return math.dist(pose[:2], self._goal[:2]), abs(wrapped(pose[2] - self._goal[2]))

    def _verdict(self) -> str:
        if not self._succeeded:
            return "gave up"
        return "arrived" if self._is_there else "missed"
