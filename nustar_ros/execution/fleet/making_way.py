"""Waiting for its turn: the robot drives to a refuge as to any goal, and afterwards takes its own leg up again."""

import functools
import math

from nustar_ros.control.guidance import HOLD, Guidance
from nustar_ros.errors import Cause, Problem
from nustar_ros.execution.fleet.turns import Turns
from nustar_ros.execution.leg import Leg
from nustar_ros.execution.mission import Mission, MissionState
from nustar_ros.robot.kinematics import STANDING, kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.exchange import RouteRequest
from nustar_ros.sensing.perception import Perception
from nustar_ros.sensing.pose.tracking import Estimate

_AT_REFUGE = 0.15  # m


class MakingWay:
    """Feed its `turns` the others' notices, and send its own."""

    def __init__(self, turns: Turns, perception: Perception) -> None:
        self.turns, self._perception = turns, perception
        # The leg to the refuge, where that is as x + iy [m], and what the mission had asked for.
        self._aside: tuple[Leg, complex, RouteRequest] | None = None

    def is_due(self, leg: Leg) -> bool:
        """Whether this leg leads to a refuge."""
        return self._aside is not None and self._aside[0] is leg

    def redirect(self, leg: Leg, state: Estimate, robot: Robot, now: float) -> Leg | None:
        """A leg to a refuge, or to the goal again, if that has changed. The robot brakes until it has a route."""
        self.turns.think(state, leg, robot, functools.partial(self._perception.room, now=now), now)
        _, present, wanted = self._aside if self._aside and self.is_due(leg) else (leg, None, leg.request)
        if (refuge := self.turns.refuge) == present:
            return None
        if refuge is None:
            other, self._aside = Leg(wanted.goal, wanted.tolerance, leg, flowing=0.0), None
        else:
            other = Leg((refuge.real, refuge.imag), _AT_REFUGE, leg, flowing=0.0)
            self._aside = other, refuge, wanted
        other.begun = True
        return other

    def step(
        self, mission: Mission, leg: Leg, state: Estimate, robot: Robot, now: float, dt: float, timeout: float
    ) -> Guidance | Problem:
        """Waiting for its turn is no lack of progress, for as long as the others get on within `timeout` [s]."""
        others = " and ".join(each.name.partition("#")[0] for each in self.turns.rivals[:3])
        if (waited := self.turns.waited_in_vain(now)) > timeout:
            return Problem(Cause.NO_PROGRESS, f"{others} has not got through (waited {waited:.0f} s)")
        stopped = leg.advance(state, dt, kinematics_of(robot), math.pi)
        mission.state = MissionState.WAITING if stopped else MissionState.DRIVING
        mission.reason = f"it is making way for {others}"
        if isinstance(stopped, Problem) and abs(state.speed) > STANDING:
            return leg.braking(state)
        return HOLD if stopped else leg.guidance(state)
