"""When a goal counts as reached, and how long the robot waits for it."""

import math
from dataclasses import dataclass

from nustar_ros.checks import check_fields, ranged
from nustar_ros.errors import Cause, Problem
from nustar_ros.execution.mission import Mission, MissionState

# These are waited for by `wait_timeout`, and end the whole mission. All others are a blocked way.
AWAITED = (Cause.NO_POSE, Cause.NO_FIELD, Cause.UNSOLVED)


@dataclass(frozen=True)
class ExecutorSettings:
    """When a goal is reached, and when it is given up.

    Attributes:
        goal_tolerance: [m]. The robot aims for the exact goal, and tries again if it stops further off.
        yaw_tolerance: [rad]
        progress_timeout: How long [s] the robot may get no nearer, or wait for a shut door to open.
        wait_timeout: How long [s] it waits for people, for a robot of its fleet, for a pose or for the planner.
        recoveries: Whether a robot that stays blocked backs off, looks round and makes room.
        keep_left: Whether it makes room on the left, and not on the right.
    """

    goal_tolerance: float = ranged(0.02, 10, 0.2)
    yaw_tolerance: float = ranged(0.01, math.pi, 0.1)
    progress_timeout: float = ranged(0.1, 86_400, 20.0)
    wait_timeout: float = ranged(0.1, 86_400, 60.0)
    recoveries: bool = True
    keep_left: bool = False

    def __post_init__(self) -> None:
        check_fields(self)


class Patience:
    """A blocked way has a timer of its own, apart from that for a pose or for the planner."""

    def __init__(self) -> None:
        self.blocked = self.awaited = 0.0

    def reset(self) -> None:
        self.blocked = self.awaited = 0.0

    def wait(
        self, mission: Mission, problem: Problem, dt: float, settings: ExecutorSettings
    ) -> Problem | None:
        """Let the mission wait `dt` [s] more. Returns what it fails of, once that has gone on too long."""
        cause, reason = problem
        planning = cause in (Cause.NO_FIELD, Cause.UNSOLVED)
        mission.state, mission.reason = MissionState.PLANNING if planning else MissionState.WAITING, reason
        if cause in AWAITED:
            self.awaited += dt
            reason = f"{reason or 'the planner has not answered'} (waited {self.awaited:.0f} s)"
            over = self.awaited > settings.wait_timeout
            return Problem(Cause.NO_FIELD if planning else cause, reason) if over else None
        self.blocked += dt
        stall = f"no progress for {self.blocked:.0f} s; " if cause is Cause.NO_PROGRESS else ""
        return Problem(cause, stall + reason) if self.blocked > settings.progress_timeout else None
