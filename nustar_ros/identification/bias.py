"""The localiser's own error, as far as anything but the motion says what it is."""

import math
from typing import NamedTuple

import numpy as np

from nustar_ros.logs.log import Log
from nustar_ros.robot.profile import ErrorBand, Errors

# No localiser is taken to be better than this [m].
LEAST_BIAS = 0.01
# A steady offset of up to this much [m] is common, and nothing in a log would show it. A covariance that says
# more is only a bound: AMCL's is the spread of its particles, which is often ten times its error.
BELIEVED_BIAS = 0.08
_USUAL_BIAS = 0.04  # m


class Bias(NamedTuple):
    """A standard deviation [m] on each axis, where it is from, and the distance [m] over which it changes.

    The source is `given`, `profile`, `covariance`, `measured` or `assumed`.
    """

    spread: float
    source: str
    length: float = Errors.bias_length


def given_or_reported(given: float | None, log: Log, noise: float) -> Bias | None:
    """The user's, or else what the covariance leaves once the white `noise` [m] is taken out."""
    if given is not None:
        return Bias(given, "given")
    reported = log["pose_std"][np.isfinite(log["x"])]
    if np.sum(reported > 0) <= len(reported) / 2:
        return None
    variance = float(np.mean(reported[reported > 0] ** 2)) - noise**2
    return Bias(round(math.sqrt(max(variance, LEAST_BIAS**2)), 4), "covariance")


def unmeasured_bias(given: float | None, log: Log, bands: tuple[ErrorBand, ...]) -> Bias:
    """The bias of a log that has no commands or odometry, and these errors."""
    usual = max(bands, key=lambda band: band.samples)
    stated = given_or_reported(given, log, usual.noise)
    if stated is None:
        # With nothing to go on, a localiser is taken to be no more accurate than it is steady.
        return Bias(max(usual.noise, LEAST_BIAS), "assumed")
    if stated.source == "given" or stated.spread <= BELIEVED_BIAS:
        return stated
    # A bias that changes throws the robot off its route, so one that keeps to it has little.
    return Bias(min(stated.spread, max(usual.across, _USUAL_BIAS)), "assumed")
