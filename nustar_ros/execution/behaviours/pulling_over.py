"""What blocks a corridor may be another robot, which can pass if both pull over to their side."""

import numpy as np

from nustar_ros.control.local_route import AT_END, STOP, LocalRoute, RoutePosition
from nustar_ros.errors import Problem
from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.execution.width import half_width, leeway
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.robot.kinematics import Kinematics
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.pose.tracking import Estimate

# Two robots can pass with this much [m] to spare in all. With the second, one can whatever the other does.
_LEAST_SPARE, _AMPLE_SPARE = 0.2, 0.4
# A robot pulls over to this far [m] from the wall, at this speed [m/s], over its radius and so many offsets.
_FROM_WALL, _SPEED, _OFFSETS = 0.1, 0.2, 1.5


class PullingOver(Behaviour):
    def __init__(self, way: LocalRoute) -> None:
        super().__init__()
        self._position = RoutePosition(way)

    def route(
        self, state: Estimate, hold: Problem | None, dt: float, limits: Kinematics
    ) -> LocalRoute | None:
        self._position.slide_to(state.x, state.y)
        return self._position.course if self._position.remaining > AT_END else None


def way_aside(room: ClearanceMap, state: Estimate, yaw: float, robot: Robot, side: float) -> LocalRoute:
    """In a corridor along `yaw` [rad]: to the left for a `side` of 1, and to the right for -1.

    It is `STOP`, unless two robots like this one fit there only if both make room.
    """
    half, ahead, place = half_width(robot), np.exp(1j * yaw), complex(state.x, state.y)
    own, other = leeway(room, np.full(2, place), side * ahead * np.array([1j, -1j]), half, 4 * half + 1)
    offset = own - _FROM_WALL
    if not 2 * half + _LEAST_SPARE <= own + other <= 4 * half + _AMPLE_SPARE or offset < AT_END:
        return STOP
    shares = np.linspace(0, 1, 25)
    length = robot.require_radius() + _OFFSETS * offset * (2 if robot.footprint else 1)
    aside = length * shares + 1j * side * offset * (1 - np.cos(np.pi * shares)) / 2
    points = place + ahead * aside
    speeds = [_SPEED] * (len(points) - 1) + [0.0]
    return LocalRoute(
        points.real.tolist(), points.imag.tolist(), np.angle(np.gradient(points)).tolist(), speeds
    )
