"""How often the robot's error leaves the room beside a route, at given speeds.

The robot touches where its error first leaves the room on either side. Rice's formula gives the rate of such
crossings, so a long narrow aisle counts for more than a door, but not for a door at every step.
"""

import dataclasses
import functools

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.windows import greatest_near, least_near
from nustar_ros.robot.profile import Errors, Robot
from nustar_ros.robot.response import plausible_dynamics, reaction_time
from nustar_ros.robot.risk import (
    CORNER_GAP,
    FOLLOWING,
    MAPPED_GAP,
    SENSED_GAP,
    UNMEASURED,
    WIDEST_OFFSET,
    ErrorProcess,
    SensedErrors,
    density,
    error_process,
    expected,
    in_spreads,
    lever_of,
    tail,
    unstopped,
)

Floats = NDArray[np.float64]

UNDER_WAY = 100.0  # m, after which the errors have long built up

_FAR = 5.0  # Standard deviations, beyond which a wall does not matter
_SURGE_TIME = 5.0  # Reaction times, for which an overshoot of the speed lasts
# The error hardly changes over this distance, so the teeth of a jagged wall are one chance to touch, and not many.
_NOTCH = 0.3  # m
_JITTER = 0.005  # m, of the gap that the controller sees from one step to the next


@functools.lru_cache(maxsize=8)
def lateness_of(robot: Robot) -> tuple[float, float]:
    """The robot's reaction time [s], and the overshoot of its speed that has to be allowed for."""
    if robot.limits is None:
        return 0.0, 0.0
    believed, slower, _ = plausible_dynamics(robot)
    return reaction_time(believed.speed), slower.speed.overshoot


def felt_speeds(
    errors: Errors, speeds: Floats, distance: Floats, reaction_time: float = 0.0, overshoot: float = 0.0
) -> Floats:
    """The speeds (…, n) that the errors go by. An error takes a correlation length to grow or to die down.

    A robot keeps a speed for its `reaction_time` [s] after the plan has dropped it, and for a while it exceeds a
    new one by the `overshoot`, as a share of the rise.
    """
    memory = errors.at(float(speeds.max())).correlation_length
    sums = np.cumsum(speeds * np.diff(distance, prepend=distance[0]), axis=-1)
    behind = np.maximum(np.searchsorted(distance, distance - memory) - 1, 0)
    felt = (sums - sums[..., behind]) / np.maximum(distance - distance[behind], 1e-9)

    def ago(time: float) -> Floats:
        return np.take_along_axis(felt, np.searchsorted(distance, distance - felt * time), axis=-1)

    surge = overshoot * np.maximum(felt - ago(_SURGE_TIME * reaction_time), 0)
    return np.maximum(felt + surge, ago(reaction_time))


def reach_of(process: ErrorProcess) -> float:
    """The distance [m] beyond which a wall is no risk."""
    return max(float((_FAR * process.spread + np.abs(process.mean)).max()), 2 * (SENSED_GAP + CORNER_GAP))


def step_hazards(process: ErrorProcess, margins: Floats, distance: Floats) -> Floats:
    """The expected number of first touches on each step of a route, given its left and right margins [m].

    The first axis is for three sizes of the error, which `expected` and `survival` weigh.
    """
    left, right = _without_notches(margins, distance)
    # The robot starts where it is, not where its errors would have put it, and soon steers after the bias.
    grown = np.sqrt(-np.expm1(-((np.maximum(distance, 0.01) / FOLLOWING) ** 2)))
    rooms = np.array([in_spreads(process, each) for each in (left - process.mean, right + process.mean)])
    rooms = np.clip(rooms / grown, -_FAR, 2 * _FAR)
    shares = unstopped(rooms, in_spreads(process, process.kept) / grown, process.seen)
    hazards = _crossings(rooms, np.diff(distance) * process.frequency[..., 1:], shares[..., 1:])
    # A robot that starts nearer a wall than its size has not touched it, and is on its way out.
    return hazards * np.logical_or.accumulate(margins.min(axis=0) > 0, axis=-1)[..., :-1]


def moved_aside(process: ErrorProcess, margins: Floats, distance: Floats) -> Floats:
    """The margins once the controller has moved off a wall that the route grazes, with room on its other side.

    It is counted on only up to two standard deviations from the wall, which is worth it at any price of time.
    """
    points = round(FOLLOWING / np.diff(distance).max(initial=1e-3))
    near = least_near(margins, points, points)
    away = np.clip(np.minimum((near[::-1] - near) / 2, 2 * process.spread - near), 0, WIDEST_OFFSET)
    from_ends = np.minimum(distance, distance[-1] - distance)
    return np.asarray(margins + (away - away[::-1]) * np.minimum(from_ends / (2 * FOLLOWING), 1))


def allowed_speeds(robot: Robot, top: float, margins: Floats) -> Floats:
    """How fast [m/s] the rule lets the robot go: a straight stop from its usual error has to fit between the walls."""
    errors, (reaction_time, _) = dataclasses.replace(robot.errors or UNMEASURED, bias=0.0), lateness_of(robot)
    speeds = np.linspace(0, top, 11)
    process = error_process(errors, speeds, np.zeros(11, np.intp), lever_of(robot), 0.0, reaction_time)
    needed = process.spread * np.hypot(1, process.frequency * speeds * reaction_time) + process.kept
    return np.interp(margins.mean(axis=0), np.maximum.accumulate(needed), speeds, right=np.inf)


def refusals(robot: Robot, process: ErrorProcess, margins: Floats, distance: Floats) -> Floats:
    """As `step_hazards`, for finding at each point that the controller's rule will not let the robot through."""
    needed = SENSED_GAP if isinstance(robot.errors, SensedErrors) else MAPPED_GAP
    spare = _without_notches(margins, distance).mean(axis=0) - needed - CORNER_GAP * bool(robot.footprint)
    # The gap that it sees jitters, and has to be wide enough at its worst.
    hazard = -np.log(tail(1 - spare / np.minimum(process.spread, _JITTER)))
    # A gap that the robot starts in is left, and one that it has got into is passed.
    return np.maximum(np.diff(hazard, prepend=hazard[0]), 0)


def survival(hazards: Floats) -> Floats:
    """The chance of meeting none of the hazards (3, …, n)."""
    return expected(np.exp(-hazards.sum(axis=-1)))


def _without_notches(margins: Floats, distance: Floats) -> Floats:
    points = round(_NOTCH / 2 / np.diff(distance).max(initial=1e-3))
    # The room at the start is no notch, however near the door: the robot has yet to get into that.
    margins = margins[..., np.arange(-points, margins.shape[-1]).clip(min=0)]
    return greatest_near(least_near(margins, points, points), points, points)[..., points:]


def _crossings(room: Floats, cycles: Floats, shares: Floats) -> Floats:
    """Rice's rate of leaving the room on each step, given that the error is inside it.

    `room` is (2, …, n): standard deviations to the left and right. `cycles` is each step's length [rad]. Of the
    crossings to each side, only the `shares` count.
    """
    before, after, cycles = room[..., :-1], room[..., 1:], np.maximum(cycles, 1e-9)
    level, change, beyond = (before + after) / 2, np.abs(after - before), tail(room)
    # The part due to the walls closing in has an exact integral, which holds however abrupt a door is.
    inside = _inside(beyond[..., :-1])
    caught = (shares * np.maximum(np.diff(beyond), 0)).sum(axis=0)
    closing = np.log(inside / np.maximum(inside - caught, 1e-9))
    wandering = np.maximum(cycles * density(change / cycles) - change * tail(change / cycles), 0)
    return closing + (shares * wandering * density(level)).sum(axis=0) / _inside(tail(level))


def _inside(beyond: Floats) -> Floats:
    return np.maximum(1 - beyond[0] - beyond[1], 1e-9)
