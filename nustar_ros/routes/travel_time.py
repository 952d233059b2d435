"""How long a route takes in all: the planned speeds, and what the robot loses wherever it turns, sets off or stops."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import wrapped
from nustar_ros.robot.kinematics import Kinematics
from nustar_ros.routes.route import Route
from nustar_ros.routes.speed_limits import Stretch, step_times, stretches

# The controller eases up to a stop at a speed that would get it there in this time, plus so many reaction times.
_EASING = 0.4  # s
_EASING_REACTIONS = 1.7
_CREEP = 0.04  # m/s, that it adds to that speed
_STOPPED = 0.05  # m from the end of a stretch
_LATE_START = 0.7  # Reaction times, that pass before the robot moves
_SETTLING = 0.3  # s, for the robot to come to rest, plus as many reaction times as at the start
_FORESIGHT = 1.6  # Reaction times, by which the controller slows early
_SETS_OFF = 0.4  # rad from its way, the robot begins to drive as it turns.
_TURNED = 0.02  # rad from the goal's heading, it has stopped turning.
_TURN_STEERING_TIMES = 1.7  # The time constant of the end of a turn


def times_along(
    route: Route,
    limits: Kinematics,
    ceiling: NDArray[np.float64],
    start: Sequence[float],
    goal: Sequence[float],
) -> NDArray[np.float64]:
    """The time [s] by each point, from rest at `start` to rest at `goal`. Each is (x, y) or (x, y, yaw).

    A turn on the spot counts towards the point after it, and the last turn towards the last point.
    """
    steps, heading, turn = np.zeros(len(route.points)), start[2] if len(start) > 2 else None, 0.0
    for stretch in stretches(route, limits, ceiling):
        turn += 0.0 if heading is None else abs(wrapped(stretch.yaw[0] - heading))
        heading = stretch.yaw[-1]
        if len(stretch.indices) > 1:
            steps[stretch.indices[1:]] = _driving_times(
                stretch, route.distance[stretch.indices], stretch.limits(limits)
            )
            steps[stretch.indices[1]] += turning_time(turn, limits)
            turn = 0.0
    if heading is not None and len(goal) > 2:
        turn += abs(wrapped(goal[2] - heading))
    steps[-1] += turning_time(turn, limits, last=True)
    return np.cumsum(steps)


def _driving_times(
    stretch: Stretch, distance: NDArray[np.float64], limits: Kinematics
) -> NDArray[np.float64]:
    left, late = distance[-1] - distance, limits.reaction_time
    easing = _CREEP + left / (_EASING + _EASING_REACTIONS * late)
    setting_off = np.sqrt(2 * limits.usable_rate(limits.acceleration) * (distance - distance[0]))
    speeds = np.minimum.reduce(
        [np.maximum(_foreseen(stretch.speeds, distance, late), _CREEP), easing, setting_off]
    )
    times = step_times(speeds, np.minimum(distance, max(distance[-1] - _STOPPED, distance[0])))
    times[0] += _LATE_START * late
    times[-1] += _SETTLING + _LATE_START * late
    return times


def _foreseen(speeds: NDArray[np.float64], distance: NDArray[np.float64], late: float) -> NDArray[np.float64]:
    """The least speed [m/s] a little way ahead of each point, up to where the last slowing begins."""
    firsts, last = np.arange(len(speeds)), np.flatnonzero(np.diff(speeds, prepend=0) >= 0)[-1]
    ends = np.minimum(np.searchsorted(distance, distance + _FORESIGHT * late * speeds, "right"), last + 1)
    return np.minimum.reduceat(speeds, np.column_stack([firsts, ends.clip(0, firsts[-1])]).ravel())[::2]


def turning_time(angle: float, limits: Kinematics, last: bool = False) -> float:
    """The time [s] to turn on the spot by `angle` [rad]: until the robot sets off, or after the `last` turn, stands."""
    near = _TURNED if last else _SETS_OFF
    if angle <= near or not limits.turn_on_spot:
        return 0.0
    easing = _TURN_STEERING_TIMES * limits.steering_time
    slows_from = min(max(limits.turn_rate * easing, near), angle)
    rate = min(limits.turn_rate, angle / easing)
    speeding_up = limits.steering_time + rate / limits.turn_acceleration / 2
    return speeding_up + (angle - slows_from) / limits.turn_rate + easing * math.log(slows_from / near)
