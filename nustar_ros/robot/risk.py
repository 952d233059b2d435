"""The robot's error across its route, and from that the one table of risk by margin and speed.

The error is taken as a smooth Gaussian process: the robot's own deviation, plus the localiser's bias. The size
of the error is itself uncertain, which gives it heavy tails. The planner, the speeds, the chance of success and
the controller all go by this model.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.robot.profile import ErrorBand, Errors, Robot, growth

Floats = NDArray[np.float64]

# What is believed of a robot whose profile has no errors: a mediocre robot, until it has been measured.
UNMEASURED = Errors((ErrorBand(speed=0.5, along=0.08, across=0.06, correlation_length=1.0),), bias=0.03)
LASER_BIAS = 0.02  # m, that is left of the bias while the sensors hold the pose to the map
LASER_ERROR = 0.01  # m, with which they place a wall beside the robot
FOLLOWING = 0.6  # m, in which the robot has steered after a change of the localiser's bias
WIDEST_OFFSET = 0.2  # m, that the controller may keep to one side of the route
# The gaps that the controller's rule keeps.
MAPPED_GAP = 0.01  # m
SENSED_GAP = 0.015  # m
CORNER_GAP = 0.01  # m more, for a corner, which could slip between two points of a surface
SLIP = 0.04  # They grow by this share of the motion that a stop takes, as wheels slip,
SURE_MOTION = 0.05  # m, beyond this much of it.
# The table's margins, in standard deviations of the error.
SCORES = np.linspace(-8, 8, 321)

_MODEL_DOUBT = 0.1  # How far the size of the error is off even for a robot that is known exactly
# Gauss and Hermite's three points for a standard normal variable, and their weights.
_SIZES, _WEIGHTS = math.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6
# SciPy has this function, but takes longer to import than most fields take to solve.
_FINE_SCORES = np.linspace(-8, 8, 16001)
_LOG_TAIL = np.log([math.erfc(score / math.sqrt(2)) / 2 for score in _FINE_SCORES.tolist()])


class SensedErrors(Errors):
    """Those of a robot whose sensors see the walls, and hold its pose to the map."""


class ErrorProcess(NamedTuple):
    """The error across a route, at each of its points.

    Attributes:
        mean, spread: To the left, and the standard deviation [m].
        frequency: The typical one [rad/m].
        doubt: The standard deviation of the logarithm of the spread.
        seen: The share of the variance that the controller knows of while it can still stop.
        kept: The gap [m] that it then keeps.
    """

    mean: Floats
    spread: Floats
    frequency: Floats
    doubt: Floats
    seen: Floats
    kept: Floats


class RiskTable(NamedTuple):
    """The risk of coming up against one wall, with a row for each speed and a column for each of the `SCORES`.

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


def with_laser(errors: Errors) -> SensedErrors:
    """The errors that are left for a robot with a laser."""
    return SensedErrors(**{**vars(errors), "bias": min(errors.bias, LASER_BIAS)})


def error_process(
    errors: Errors,
    speeds: Floats,
    regions: NDArray[np.intp],
    lever: float = 0.0,
    bends: Floats | float = 0.0,
    reaction_time: float | None = None,
) -> ErrorProcess:
    """The error at these speeds [m/s] and `bends` [rad], of a point `lever` [m] ahead of the centre or behind it.

    The controller's rule is counted on only if it is given a `reaction_time` [s].
    """
    mean, across, length, unseen, doubt = _bands_at(errors, speeds, regions)
    # The robot follows the slow part of the bias. The rest shows in the log as its own error, but does not move it.
    followed = errors.bias**2 * errors.bias_length / (errors.bias_length + FOLLOWING)
    own = np.maximum(across**2 - (errors.bias**2 - followed), 0)
    cut = (errors.curve * bends) ** 2
    variance = np.maximum(own + cut + followed, 1e-12)
    # A correlation of exp(-(s / length)²) goes with a frequency of √2 / length.
    slope = 2 * (own + cut) / length**2 + followed / (errors.bias_length * FOLLOWING)
    frequency = np.maximum(np.sqrt(slope / variance), 1e-3)
    seen = kept = np.zeros(speeds.shape)
    if reaction_time is not None:
        stop = speeds * reaction_time
        # What the error will be once the robot has stopped is known as far as it is correlated with what it is now.
        foreseen, kept = np.exp(-2 * (stop / length) ** 2), SLIP * np.maximum(stop - SURE_MOTION, 0)
        if isinstance(errors, SensedErrors):
            seen, kept = foreseen * (own + cut) + followed - LASER_ERROR**2, kept + SENSED_GAP
        else:
            # This package's controller, whose bands say what it can't see, does see that it cuts a bend.
            seen = foreseen * (np.maximum(own - unseen**2, 0) + cut * (errors.bands[0].unseen is not None))
            kept = kept + MAPPED_GAP
    # The error's slope is an error of the heading, which swings the ends out, further and more often.
    swing = (lever * frequency) ** 2
    return ErrorProcess(
        mean,
        np.sqrt(variance * (1 + swing)),
        frequency * np.sqrt((1 + 3 * swing) / (1 + swing)),
        np.sqrt(doubt**2 + errors.tail**2 + _MODEL_DOUBT**2),
        np.maximum(seen, 0) / variance,
        kept,
    )


def _bands_at(errors: Errors, speeds: Floats, regions: NDArray[np.intp]) -> Floats:
    """The mean, the spread, the correlation length, the unseen part and the doubt, shaped (5, …)."""
    columns = np.zeros((5, *speeds.shape))
    for region in np.unique(regions).tolist():
        bands, here = errors.regions.get(region, errors.bands), regions == region
        rows = [
            (
                b.across_mean,
                b.across,
                b.correlation_length,
                b.across if b.unseen is None else b.unseen,
                b.standard_error,
            )
            for b in bands
        ]
        knots, at = [band.speed for band in bands], speeds[..., here]
        values = np.array([np.interp(at, knots, known) for known in zip(*rows, strict=True)])
        values[[1, 3]] *= growth(at, knots[0], knots[-1])
        columns[..., here] = values
    return columns


def lever_of(robot: Robot) -> float:
    """How far [m] ahead of its centre, or behind it, the body still has nearly its full width."""
    x, y = np.abs(robot.footprint or [(0.0, 0.0)]).T
    return float(x[y >= 0.9 * y.max()].max())


def in_spreads(process: ErrorProcess, room: Floats) -> Floats:
    """The room [m] in standard deviations, for each of three sizes of the error."""
    return np.asarray(room / (np.exp(np.multiply.outer(_SIZES, process.doubt)) * process.spread))


def unstopped(scores: Floats, kept: Floats, seen: Floats) -> Floats:
    """Of the errors that reach a wall, the share for which the rule does not stop the robot in time.

    The rule holds what it sees of the error off the wall, so the rest has to be larger than the gap that it keeps.
    The wall's distance and that gap are in standard deviations, and `seen` is as in `ErrorProcess`.
    """
    if not seen.any():
        return np.ones(scores.shape)
    # An error that reaches the wall goes about this far on average. Given that sum, each part is normal.
    reached, seen = scores + 1 / (np.maximum(scores, 0) + 1), np.clip(seen, 1e-9, 1 - 1e-9)
    return tail((kept - (1 - seen) * reached) / np.sqrt(seen * (1 - seen)))


def expected(hazards: Floats) -> Floats:
    """The mean over the sizes of the error."""
    return np.tensordot(_WEIGHTS, hazards, 1)


def tail(scores: Floats) -> Floats:
    """The chance that a standard normal variable is larger."""
    return np.asarray(np.exp(np.interp(scores, _FINE_SCORES, _LOG_TAIL)))


def density(scores: Floats) -> Floats:
    """Of a standard normal variable."""
    return np.exp(-0.5 * scores**2) / math.sqrt(math.tau)
