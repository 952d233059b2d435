"""The robot's error across its route, and from that the one table of risk by margin and speed.

The error is taken as a smooth Gaussian process: the robot's own deviation, plus the localiser's bias. The size
of the error is itself uncertain, which gives it heavy tails. The planner, the speeds, the chance of success and
the controller all go by this model.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.robot.profile import ErrorBand, Errors, Robot

Floats = NDArray[np.float64]

# What is believed of a robot whose profile has no errors: a mediocre robot, until it has been measured.
UNMEASURED = Errors((ErrorBand(speed=0.5, along=0.08, across=0.06, correlation_length=1.0),), bias=0.03)
LASER_BIAS = 0.02  # m, that is left while the sensors hold the pose to the map. Most is the map's own error.
KEPT_GAP = 0.01  # m, that the controller's rule keeps from a mapped wall
FOLLOWING = 0.6  # m, in which the robot has steered after a change of the localiser's bias
# The table's margins, in standard deviations of the error.
SCORES = np.linspace(-8, 8, 321)

_SEEN_SHARE = 0.8  # Of the error that the controller can see, what it leaves near a wall
_MODEL_DOUBT = 0.1  # How far the size of the error is off even for a robot that is known exactly
# Gauss and Hermite's three points for a standard normal variable, and their weights.
_SIZES, _WEIGHTS = math.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6
# SciPy has this function, but takes longer to import than most fields take to solve.
_FINE_SCORES = np.linspace(-8, 8, 16001)
_LOG_TAIL = np.log([math.erfc(score / math.sqrt(2)) / 2 for score in _FINE_SCORES.tolist()])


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


class RiskTable(NamedTuple):
    """The risk from one wall, with a row for each speed and a column for each of the `SCORES`.

    Attributes:
        spreads: For each speed, the standard deviation [m] that the scores count in.
        chance: That the error is larger than the margin.
        rate: How often [1/m] it grows past the margin, along a wall that keeps its distance.
    """

    spreads: Floats
    chance: Floats
    rate: Floats


def risk_table(errors: Errors, speeds: Floats, region: int = 0, lever: float = 0.0) -> RiskTable:
    """For these speeds [m/s]. See `error_process` for the `lever`."""
    process = error_process(errors, speeds[:, None], np.array([region]), lever)
    scores = in_spreads(process, SCORES * process.spread)
    rate = expected(density(scores)) * process.frequency / math.sqrt(math.tau)
    # Rice's rate falls again for a body that is in the wall, where every metre is a touch.
    rate = np.maximum.accumulate(rate[:, ::-1], axis=1)[:, ::-1].copy()
    return RiskTable(process.spread[:, 0], expected(tail(scores)), rate)


def with_laser(errors: Errors) -> Errors:
    """The errors of a robot whose sensors hold its pose to the map."""
    return dataclasses.replace(errors, bias=min(errors.bias, LASER_BIAS))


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
    across = np.sqrt(np.maximum(across**2 - errors.bias**2 * FOLLOWING / (errors.bias_length + FOLLOWING), 0))
    seen = np.sqrt(np.maximum(across**2 - unseen**2, 0))
    # This package's controller, whose bands say what it can't see, does see that it cuts a bend.
    cut = errors.curve * bends
    across, seen = np.hypot(across, cut), np.hypot(seen, cut * (errors.bands[0].unseen is not None))
    spread = np.maximum(np.hypot(across, errors.bias), 1e-6)
    # A correlation of exp(-(s / length)²) goes with a frequency of √2 / length.
    slope = np.hypot(math.sqrt(2) * across / length, errors.bias / math.sqrt(errors.bias_length * FOLLOWING))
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


def in_spreads(process: ErrorProcess, room: Floats) -> Floats:
    """The room [m] in standard deviations of the error that the controller leaves, for each size of the error."""
    sizes = np.exp(np.multiply.outer(_SIZES, process.doubt))
    seen = np.maximum(_SEEN_SHARE * process.seen, 1e-9)
    limit = np.maximum((room - KEPT_GAP) / seen, 0.05)
    # The variance of a normal variable that is cut off at so many standard deviations.
    cut_off = seen**2 * (1 - 2 * limit * density(limit) / (1 - 2 * tail(limit)))
    left = np.sqrt(np.maximum(process.spread**2 - process.seen**2 + cut_off, 1e-12))
    return np.asarray(room / (sizes * left))


def expected(hazards: Floats) -> Floats:
    """The mean over the sizes of the error."""
    return np.tensordot(_WEIGHTS, hazards, 1)


def tail(scores: Floats) -> Floats:
    """The chance that a standard normal variable is larger."""
    return np.asarray(np.exp(np.interp(scores, _FINE_SCORES, _LOG_TAIL)))


def density(scores: Floats) -> Floats:
    """Of a standard normal variable."""
    return np.exp(-0.5 * scores**2) / math.sqrt(math.tau)
