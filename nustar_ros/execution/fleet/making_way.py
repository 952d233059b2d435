"""Making way for another robot: the drive to a refuge, and the wait there until the other has passed."""

import cmath
import math

import numpy as np

from nustar_ros.control.guidance import HOLD, Guidance
from nustar_ros.errors import Problem
from nustar_ros.execution.fleet.claims import stands_on
from nustar_ros.execution.fleet.notice import Notice
from nustar_ros.execution.fleet.refuge import AT_REFUGE, Traffic, find_refuge
from nustar_ros.execution.leg import Leg
from nustar_ros.execution.width import Rooms
from nustar_ros.robot.kinematics import STANDING, kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.pose.tracking import Estimate

_PATIENCE = 4.0  # s for which a robot that is free to drive to its refuge may stand


class MakingWay:
    """The planner takes the robot to its `refuge` x + iy [m] as to any goal.

    Attributes:
        rival: Whom it makes way for, as that one was when it began.
        there: Whether it has arrived.
    """

    def __init__(self, refuge: complex, rival: Notice, before: Leg | None) -> None:
        self.refuge, self.rival, self.there = refuge, rival, False
        self.leg = Leg((refuge.real, refuge.imag), AT_REFUGE, before, flowing=0.0)
        self._passes_at = complex(rival.route[np.abs(rival.route - refuge).argmin()])
        self._stood = 0.0

    @classmethod
    def begun(
        cls, rooms: Rooms, robot: Robot, state: Estimate, traffic: Traffic, before: Leg | None, for_good: bool
    ) -> "MakingWay | None":
        """None if the robot is cornered."""
        course = state.yaw + math.atan2(state.sideways, state.speed)
        braking = kinematics_of(robot).stopping_distance(state.ground_speed)
        start = complex(state.x, state.y) + cmath.rect(braking, course)
        refuge = find_refuge(rooms, robot, start, traffic, for_good)
        return None if refuge is None else cls(refuge, traffic.rival, before)

    @property
    def has_failed(self) -> bool:
        return self._stood > _PATIENCE and not self.there

    def is_needed(self, rival: Notice | None, radius: float) -> bool:
        """Whether the rival, by its latest notice, has still to come past."""
        return bool(rival and stands_on(self._passes_at, rival.route[1:], radius + rival.radius))

    def drive(self, state: Estimate, robot: Robot, waits: bool, dt: float) -> Guidance:
        """`waits` is whether it has reason to wait for a third robot."""
        leg = self.leg
        outcome = self.there or leg.advance(state, dt, kinematics_of(robot), math.pi)
        moves = state.ground_speed + robot.require_radius() * abs(state.turn_rate) > 2 * STANDING
        is_planned = leg.checked or leg.refusal
        self.there, self._stood = (
            outcome is True,
            self._stood + dt if is_planned and not (moves or waits) else 0.0,
        )
        if isinstance(outcome, Problem):
            return leg.braking(state) if state.ground_speed > STANDING else HOLD
        return HOLD if self.there else leg.guidance(state)
