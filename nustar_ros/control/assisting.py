"""How much of an operator's wish there is room for. By the rule alone, steady pushing creeps up to a touch."""

import math

import numpy as np

from nustar_ros.control._rollout import Rollouts
from nustar_ros.control.command import Command
from nustar_ros.control.local_route import LocalRoute
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot

_GAP = 0.06  # m, within which the robot is driven no nearer to anything
_LEAD = 0.04  # m beyond where it would stop, at which that is measured
_HALVINGS = 5


def assisted(
    wish: Command, route: LocalRoute, rollouts: Rollouts, robot: Robot, stop_at: float, dt: float
) -> Command:
    """The next command. The speed eases up to `stop_at` [m] as on any route, and the curve is the wish's."""
    if len(route) < 2:
        return Command(*rollouts.towards(*_with_room(Command(0.0, wish.turn_rate), rollouts, robot), dt))
    allowed = _with_room(wish, rollouts, robot)
    speed, _, sideways = rollouts.command(0.0, math.hypot(allowed.speed, allowed.sideways), stop_at, dt)
    share = min(math.hypot(speed, sideways) / math.hypot(wish.speed, wish.sideways), 1.0)
    _, turn_rate, _ = rollouts.towards(share * wish.speed, share * wish.turn_rate, share * wish.sideways, dt)
    return Command(speed, turn_rate, sideways)


def _with_room(wish: Command, rollouts: Rollouts, robot: Robot) -> Command:
    """The same curve, as fast as lets the robot stop on it with the gap left."""
    drive = kinematics_of(robot)
    motion = math.hypot(wish.speed, wish.sideways) + abs(wish.turn_rate) * robot.require_radius() * bool(
        robot.footprint
    )

    def fits(share: float) -> bool:
        arc = np.array([wish]) * (drive.stopping_distance(share * motion) + _LEAD) / motion
        driven = arc.copy()
        gap = rollouts.manoeuvre(driven, 0.0, 0.0, 0.0)[-1]
        return np.array_equal(driven, arc) and gap >= min(_GAP, rollouts.gap)

    if not motion or fits(1.0):
        return wish
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return Command(*(low * part for part in wish))
