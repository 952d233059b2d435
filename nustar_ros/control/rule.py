"""The one rule: a command goes out only if the robot can obey it, and then stop, without touching anything."""

import math

from nustar_ros.control._rollout import Rollouts
from nustar_ros.control.command import ZERO, Command
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.response import plausible_dynamics
from nustar_ros.sensing.walls import POINT_SPACING

# The gap [m] that is kept from what was sensed, and from what is mapped.
_MARGINS = 0.015, 0.01
# To rank candidates by risk, each of those gaps is taken to have this error [m] at rest, and this much more for
# each m/s. The second has a usual localiser's bias in it. They are estimates, and the rule does not use them.
_SPREADS, _SPREAD_GROWTH = (0.015, 0.03), 0.05
_HALVINGS = 4
# A gap that is under its margin by more than this [m] is a touch, and not just a graze of the margin.
_GRAZE = 0.05
# After this long [s], no limit on the change of a command holds it back.
_AT_ONCE = 100.0
_STRAIGHT = math.nan


def rollouts_for(robot: Robot) -> Rollouts:
    return Rollouts(robot, plausible_dynamics(robot), _MARGINS, _SPREADS, _SPREAD_GROWTH, POINT_SPACING / 2)


def safe_command(rollouts: Rollouts, wanted: Command, offset: float, dt: float) -> Command:
    """`wanted` if it keeps the rule, or else the nearest that does on the way to braking by a ramp.

    The ramp may steer along the route at `offset` [m], or go straight on. Zeros at once have to be safe as well,
    since a cancel or a new route can take the ramp away. If both ramps would touch, as when something has stepped
    in, the robot stops as hard as it can.
    """

    def is_safe(command: Command) -> bool:
        return any(
            rollouts.spare(command.speed, command.turn_rate, steering)[0] >= 0
            for steering in (offset, _STRAIGHT)
        )

    if is_safe(wanted):
        return wanted
    ramps = {steering: _braking(rollouts, steering, dt) for steering in (offset, _STRAIGHT)}
    (spare, touch), safe, steering = max(
        (rollouts.spare(ramp.speed, ramp.turn_rate, steering), ramp, steering)
        for steering, ramp in ramps.items()
    )
    if spare < 0:
        if touch < 0 and rollouts.spare(0.0, 0.0, _STRAIGHT)[1] > touch + 1e-3:
            return ZERO
        # Someone whose forecast leads right through the robot is met as closely by every stop, but not as fast.
        return _braking(rollouts, steering, _AT_ONCE) if touch < -_GRAZE else safe
    for _ in range(_HALVINGS):
        between = Command((safe.speed + wanted.speed) / 2, (safe.turn_rate + wanted.turn_rate) / 2)
        safe, wanted = (between, wanted) if is_safe(between) else (safe, between)
    return safe


def safe_stop(rollouts: Rollouts, dt: float) -> Command:
    """The next command of a straight ramp down to rest, or of a harder stop if the ramp would touch."""
    return safe_command(rollouts, _braking(rollouts, _STRAIGHT, dt), _STRAIGHT, dt)


def _braking(rollouts: Rollouts, steering: float, dt: float) -> Command:
    return Command(*rollouts.command(steering, 0.0, -math.inf, dt))
