"""Another try at a manoeuvre, where the controller found none. Its search is random, and things may have moved."""

from nustar_ros.control.local_route import LocalRoute
from nustar_ros.errors import Problem
from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.execution.leg import Leg
from nustar_ros.robot.kinematics import Kinematics
from nustar_ros.sensing.pose.tracking import Estimate


class WorkingFree(Behaviour):
    """It takes one step, since the controller then searches and drives the manoeuvre by itself."""

    def __init__(self, leg: Leg) -> None:
        super().__init__()
        self._leg = leg

    def route(
        self, state: Estimate, hold: Problem | None, dt: float, limits: Kinematics
    ) -> LocalRoute | None:
        return None if self.elapsed else self._leg.guidance(state).course
