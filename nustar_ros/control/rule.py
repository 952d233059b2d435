"""The one rule: a command goes out only if the robot can obey it, and then stop, without touching anything."""

import dataclasses
import math

import numpy as np

from nustar_ros.control._rollout import Rollouts
from nustar_ros.control.command import ZERO, Command
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.response import plausible_dynamics
from nustar_ros.robot.risk import (
    CORNER_GAP,
    LASER_BIAS,
    MAPPED_GAP,
    SENSED_GAP,
    UNMEASURED,
    lever_of,
    risk_table,
)
from nustar_ros.sensing.walls import POINT_SPACING

_GRAZE = 0.05  # m. A gap that is under its margin by more is a touch, and not just a graze of the margin.
_HALVINGS = 4
_STRAIGHT = math.nan


def rollouts_for(robot: Robot) -> Rollouts:
    """The robot's model, which weighs risk by its errors. The rule itself does not use them."""
    kinematics, errors = kinematics_of(robot), robot.errors or UNMEASURED
    # What is sensed is placed by the robot itself, so the localiser's bias does not count, but the sensor's does.
    sensed, speeds = dataclasses.replace(errors, bias=LASER_BIAS), np.linspace(0, kinematics.speed, 9)
    tables = [risk_table(each, speeds, lever=lever_of(robot)) for each in (sensed, errors)]
    corners = max(CORNER_GAP, POINT_SPACING / 2)
    return Rollouts(robot, plausible_dynamics(robot), (SENSED_GAP, MAPPED_GAP), tables, corners)


def is_safe(rollouts: Rollouts, command: Command, offset: float) -> bool:
    """Whether a command keeps the rule, by a ramp that steers along the route at `offset` [m] or goes straight on."""
    return any(rollouts.spare(*command, each)[0] >= 0 for each in (offset, _STRAIGHT))


def safe_command(rollouts: Rollouts, wanted: Command, offset: float, dt: float) -> Command:
    """`wanted` if it keeps the rule, or else the nearest that does on the way to braking by a ramp.

    The ramp may steer along the route at `offset` [m], or go straight on. Zeros at once have to be safe as well,
    since a cancel or a new route can take the ramp away. If both ramps would touch, as when something has stepped
    in, the robot stops as hard as it can.
    """
    if is_safe(rollouts, wanted, offset):
        return wanted
    ramps = {steering: _braking(rollouts, steering, dt) for steering in (offset, _STRAIGHT)}
    (spare, touch), safe, steering = max(
        (rollouts.spare(*ramp, steering), ramp, steering) for steering, ramp in ramps.items()
    )
    if spare < 0:
        if touch < 0 and rollouts.spare(*ZERO, _STRAIGHT)[1] > touch + 1e-3:
            return ZERO
        # Someone whose forecast leads right through the robot is met as closely by every stop, but not as fast.
        return _braking(rollouts, steering, math.inf) if touch < -_GRAZE else safe
    for _ in range(_HALVINGS):
        between = Command(*((a + b) / 2 for a, b in zip(safe, wanted, strict=True)))
        safe, wanted = (between, wanted) if is_safe(rollouts, between, offset) else (safe, between)
    return safe


def safe_stop(rollouts: Rollouts, dt: float) -> Command:
    """The next command of a straight ramp down to rest, or of a harder stop if the ramp would touch."""
    return safe_command(rollouts, _braking(rollouts, _STRAIGHT, dt), _STRAIGHT, dt)


def _braking(rollouts: Rollouts, steering: float, dt: float) -> Command:
    return Command(*rollouts.command(steering, 0.0, -math.inf, dt))
