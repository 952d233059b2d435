"""Standing aside: the robot drives to a lay-by as to any goal, and stays while someone makes use of the room."""

import math

import numpy as np

from nustar_ros.control.guidance import HOLD, Guidance
from nustar_ros.errors import Problem
from nustar_ros.execution.floor import CELL
from nustar_ros.execution.leg import Leg
from nustar_ros.execution.manners.lay_by import LayBy
from nustar_ros.execution.width import gaps
from nustar_ros.robot.kinematics import STANDING, Kinematics
from nustar_ros.sensing.perception import Perception
from nustar_ros.sensing.pose.tracking import Estimate
from nustar_ros.sensing.views import as_complex

WALKING = 0.7  # m/s, of someone who is in no hurry
AT_LAY_BY = 0.15  # m

_STUCK = 8.0  # s without progress, after which it has made what room it can
_ON_THE_WAY = 0.6  # m
_PAST = 0.8  # m beyond the robot, from where someone is through


class Aside:
    """One visit to a lay-by.

    Attributes:
        failure: What the mission is to fail of once the robot is there, if it is not making room for anyone.
        there: Whether it has got as far as it will.
    """

    def __init__(self, lay_by: LayBy, reason: str, stay: float = 0.0, failure: Problem | None = None) -> None:
        """It will `stay` so long [s] for someone who has not set off."""
        self.lay_by, self.reason, self.failure, self.there = lay_by, reason, failure, False
        self._stay, self._coming, self._blocked = stay, 0.0, 0.0

    @property
    def has_stayed(self) -> bool:
        """Whether they have had their time to come out."""
        return self._stay <= 0

    def drive(self, leg: Leg, state: Estimate, dt: float, limits: Kinematics) -> Guidance:
        """Along the `leg` to the lay-by."""
        if self.there:
            return HOLD
        outcome = leg.advance(state, dt, limits, math.pi)
        self.there = outcome is True or bool(leg.check_progress(dt, _STUCK, limits))
        if outcome is False:
            return leg.guidance(state)
        return leg.braking(state) if state.ground_speed > STANDING else HOLD

    def is_over(self, perception: Perception, state: Estimate, now: float, dt: float) -> bool:
        """Whether they are through, have left another way, or have had their chance."""
        way, self._coming = self.lay_by.way, self._coming - dt
        self._stay -= dt * self.there
        abreast = int(np.abs(way - complex(state.x, state.y)).argmin())
        for mover in perception.surroundings.moving(state.pose, now):
            apart = np.abs(way[:-1] - mover.points.mean())
            index = int(apart.argmin())
            if apart[index] < _ON_THE_WAY and (mover.velocity / (way[index + 1] - way[index] or 1)).real > 0:
                self._coming = max(
                    self._coming, (CELL * (abreast - index) + _PAST) / max(abs(mover.velocity), WALKING)
                )
        obstacles = as_complex(perception.sighting(now, True).obstacles)
        stands = len(obstacles) > 0 and gaps(way[: abreast + 1], obstacles).min() < _ON_THE_WAY / 2
        return self._coming <= 0 and (self.has_stayed or not stands)
