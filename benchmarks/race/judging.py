"""The judge of a run. It goes by the robot's state and by the action's result, alike for every stack."""

import math

from nustar_ros.geometry.poses import Pose, wrapped

# Every stack is asked to arrive within this [m, rad], which is what Nav2 ships with.
GOAL_TOLERANCE, YAW_TOLERANCE = 0.25, 0.25
# It has arrived if it ends within this [m, rad], either truly or by AMCL, whose errors are no fault of a stack.
ALLOWED_MISS, ALLOWED_YAW_MISS = 2 * GOAL_TOLERANCE, 2 * YAW_TOLERANCE
TIME_LIMIT = 90.0
# A robot may still be rolling when its stack reports success, so it is watched for this long [s] after that.
AFTERMATH = 3.0


class Run:
    """One attempt at a goal. Times [s] count from the sending of the goal.

    Attributes:
        outcome: `arrived`, `collided`, `missed`, `gave up` or `timed out`; empty until the run is over.
        time: Until the stack's answer, or until the end if it gave none.
        least_gap: Between the body and anything solid [m].
        miss, yaw_miss: How far [m, rad] from the goal the robot truly was at the end.
    """

    def __init__(self, goal: Pose) -> None:
        self.outcome, self.time = "", 0.0
        self.least_gap = self.miss = self.yaw_miss = math.inf
        self._goal = goal
        self._succeeded: bool | None = None
        self._is_there = False

    @property
    def answered(self) -> bool:
        return self._succeeded is not None

    def hear_answer(self, now: float, succeeded: bool) -> None:
        if not self.outcome and not self.answered:
            self.time, self._succeeded = now, succeeded

    def observe(self, now: float, pose: Pose, believed: Pose, gap: float, touched: bool) -> None:
        if self.outcome:
            return
        self.least_gap = 0.0 if touched else min(self.least_gap, gap)
        self.miss, self.yaw_miss = self._misses(pose)
        self._is_there = any(
            miss <= ALLOWED_MISS and yaw_miss <= ALLOWED_YAW_MISS
            for miss, yaw_miss in map(self._misses, (pose, believed))
        )
        if not self.answered:
            self.time = now
        if touched:
            self.outcome = "collided"
        elif self.answered and now >= self.time + AFTERMATH:
            self.outcome = self._verdict()
        elif not self.answered and now >= TIME_LIMIT:
            self.outcome = "timed out"

    def _misses(self, pose: Pose) -> tuple[float, float]:
        return math.dist(pose[:2], self._goal[:2]), abs(wrapped(pose[2] - self._goal[2]))

    def _verdict(self) -> str:
        if not self._succeeded:
            return "gave up"
        return "arrived" if self._is_there else "missed"
