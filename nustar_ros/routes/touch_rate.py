"""How often the robot's error leaves the room beside a route, at given speeds.

The error across the route is taken as a smooth Gaussian process: the robot's own deviation, plus the
localiser's bias. It touches where that process first leaves the room on either side. Rice's formula gives the
rate of such crossings, so a long narrow aisle counts for more than a door, but not for a door at every step.
The size of the error is itself uncertain, which gives it heavy tails.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.special import ndtr

from nustar_ros.robot.profile import Errors, Robot
from nustar_ros.robot.response import plausible_dynamics, reaction_time

Floats = NDArray[np.float64]

# The robot steers after each change of the localiser's bias, and has followed it in about this distance [m].
_FOLLOWING = 0.6
# Walls more standard deviations away than this don't matter.
_FAR = 5.0
# An estimate, which docs/evaluation.md checks. Near a wall the controller slows down and steers clear, which leaves
# this share of the error that it can see.
_SEEN_SHARE = 0.8
# Likewise: how far the size of the error is off even for a robot that is known exactly, as a share.
_MODEL_DOUBT = 0.1
# Likewise: an overshoot of the speed lasts this many reaction times.
_SURGE_TIME = 5.0
# The controller's rule keeps this gap [m] from a mapped wall, which cuts off the error that it sees.
_KEPT = 0.01
# The error hardly changes over this distance [m], so the teeth of a jagged wall are one chance to touch, and not many.
_NOTCH = 0.3
# Gauss and Hermite's three points for a standard normal variable, and their weights.
_SCORES, _WEIGHTS = math.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6


class ErrorProcess(NamedTuple):
    """The error across a route, at each of its points.

    Attributes:
        mean, spread: To the left, and the standard deviation [m].
        frequency: The typical one [rad/m].
        seen: The part of the spread [m] that the controller knows of as it happens.
        doubt: The standard deviation of the logarithm of the spread.
    """

    mean: Floats
    spread: Floats
    frequency: Floats
    seen: Floats
    doubt: Floats


def error_process(
    errors: Errors, speeds: Floats, regions: NDArray[np.intp], lever: float = 0.0, bends: Floats | float = 0.0
) -> ErrorProcess:
    """The error at these speeds [m/s] and `bends` [rad], of a point `lever` [m] ahead of the centre or behind it."""
    columns = mean, across, length, unseen, doubt = np.zeros((5, *speeds.shape))
    for region in np.unique(regions).tolist():
        # Errors are linear in the speed between these.
        knots = sorted(
            {0.0, float(speeds.max()), *(b.speed for b in errors.regions.get(region, errors.bands))}
        )
        rows = [
            (
                b.across_mean,
                b.across,
                b.correlation_length,
                b.across if b.unseen is None else b.unseen,
                b.standard_error,
            )
            for b in (errors.at(speed, region) for speed in knots)
        ]
        here = regions == region
        for values, known in zip(columns, np.transpose(rows), strict=True):
            values[..., here] = np.interp(speeds[..., here], knots, known)
    # Until it has, the change shows in the log as an error of the robot's own, and must not count twice.
    across = np.sqrt(
        np.maximum(across**2 - errors.bias**2 * _FOLLOWING / (errors.bias_length + _FOLLOWING), 0)
    )
    seen = np.sqrt(np.maximum(across**2 - unseen**2, 0))
    # This package's controller, whose bands say what it can't see, does see that it cuts a bend.
    cut = errors.curve * bends
    across, seen = np.hypot(across, cut), np.hypot(seen, cut * (errors.bands[0].unseen is not None))
    spread = np.maximum(np.hypot(across, errors.bias), 1e-6)
    # A correlation of exp(-(s / length)²) goes with a frequency of √2 / length.
    slope = np.hypot(math.sqrt(2) * across / length, errors.bias / math.sqrt(errors.bias_length * _FOLLOWING))
    frequency = np.maximum(slope / spread, 1e-3)
    # The error's slope is an error of the heading, which swings the ends out, further and more often.
    swing = (lever * frequency) ** 2
    wider, quicker = np.sqrt(1 + swing), np.sqrt((1 + 3 * swing) / (1 + swing))
    doubt = np.sqrt(doubt**2 + errors.tail**2 + _MODEL_DOUBT**2)
    return ErrorProcess(mean, spread * wider, frequency * quicker, seen * wider, doubt)


def lever_of(robot: Robot) -> float:
    """How far [m] ahead of its centre, or behind it, the body still has nearly its full width."""
    x, y = np.abs(robot.footprint or [(0.0, 0.0)]).T
    return float(x[y >= 0.9 * y.max()].max())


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
    return float((_FAR * process.spread + np.abs(process.mean)).max())


def step_hazards(process: ErrorProcess, margins: Floats, distance: Floats) -> Floats:
    """The expected number of first touches on each step of a route, given its left and right margins [m].

    The first axis is for three sizes of the error, which `expected` and `survival` weigh.
    """
    left, right = _without_notches(margins, distance)
    # The robot starts where it is, not where its errors would have put it, and soon steers after the bias.
    grown = np.sqrt(-np.expm1(-((np.maximum(distance, 0.01) / _FOLLOWING) ** 2)))
    rooms = [in_spreads(process, each) / grown for each in (left - process.mean, right + process.mean)]
    hazards = _crossings(np.clip(rooms, -_FAR, 2 * _FAR), np.diff(distance) * process.frequency[..., 1:])
    # A robot that starts nearer a wall than its size has not touched it, and is on its way out.
    return hazards * np.logical_or.accumulate(margins.min(axis=0) > 0, axis=-1)[..., :-1]


def in_spreads(process: ErrorProcess, room: Floats) -> Floats:
    """The room [m] in standard deviations of the error that the controller leaves, for each size of the error."""
    sizes = np.exp(np.multiply.outer(_SCORES, process.doubt))
    seen = np.maximum(_SEEN_SHARE * process.seen, 1e-9)
    limit = np.maximum((room - _KEPT) / seen, 0.05)
    # The variance of a normal variable that is cut off at so many standard deviations.
    cut_off = seen**2 * (1 - 2 * limit * _density(limit) / (2 * ndtr(limit) - 1))
    left = np.sqrt(np.maximum(process.spread**2 - process.seen**2 + cut_off, 1e-12))
    return np.asarray(room / (sizes * left))


def expected(hazards: Floats) -> Floats:
    """The mean over the sizes of the error."""
    return np.tensordot(_WEIGHTS, hazards, 1)


def survival(hazards: Floats) -> Floats:
    """The chance of meeting none of the hazards (3, …, n)."""
    return expected(np.exp(-hazards.sum(axis=-1)))


def _without_notches(margins: Floats, distance: Floats) -> Floats:
    points = 1 + 2 * round(_NOTCH / 2 / np.diff(distance).max(initial=1e-3))
    return np.asarray(maximum_filter1d(minimum_filter1d(margins, points), points))


def _crossings(room: Floats, cycles: Floats) -> Floats:
    """Rice's rate of leaving the room on each step, given that the error is inside it.

    `room` is (2, …, n): standard deviations to the left and right. `cycles` is each step's length [rad].
    """
    before, after, cycles = room[..., :-1], room[..., 1:], np.maximum(cycles, 1e-9)
    level, change = (before + after) / 2, np.abs(after - before)
    # The part due to the walls closing in has an exact integral, which holds however abrupt a door is.
    closing = np.log(_inside(before) / _inside(np.minimum(before, after)))
    wandering = np.maximum(cycles * _density(change / cycles) - change * ndtr(-change / cycles), 0)
    return closing + (wandering * _density(level)).sum(axis=0) / _inside(level)


def _inside(room: Floats) -> Floats:
    return np.maximum(ndtr(room[0]) - ndtr(-room[1]), 1e-9)


def _density(x: Floats) -> Floats:
    return np.exp(-0.5 * x**2) / math.sqrt(math.tau)
