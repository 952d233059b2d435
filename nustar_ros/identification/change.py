"""Telling a real change, of a model or of the robot, from the noise of an estimate."""

import math

import numpy as np

from nustar_ros.logs.log import Floats
from nustar_ros.robot.profile import Dynamics, ErrorBand, Errors
from nustar_ros.robot.response import reaction_time, sideways_response

# A smaller change of the errors, in metres or as a ratio, hardly moves a route.
_LEAST_METRES = 0.01
_LEAST_RATIO = 1.2
_STANDARD_ERRORS = 2.5
_MOST_DOUBT = 0.3  # share of a spread
# Every split of every history is tried again and again, so this has to be far out in the tail.
_CHANGE_SCORE = 5.0
_FEWEST_ON_A_SIDE = 4


def really_changed(old: Errors | None, new: Errors | None) -> bool:
    """Whether `new` differs from `old` by enough to matter, and by more than chance explains.

    Compare with the model in use, not with the previous estimate, or a slow drift is never noticed.
    """
    if old is None or new is None:
        return old is not new
    if _differ(old.bias, new.bias, 0.0):
        return True
    for region in {0, *old.regions, *new.regions}:
        for band in new.regions.get(region, new.bands):
            before = old.at(band.speed, region)
            doubt = math.hypot(min(band.standard_error, _MOST_DOUBT), min(before.standard_error, _MOST_DOUBT))
            if any(_differ(*pair, doubt) for pair in zip(_spreads(before), _spreads(band), strict=True)):
                return True
    return False


def responds_otherwise(old: Dynamics | None, new: Dynamics | None) -> bool:
    """Whether the controller would brake or steer differently with `new`."""
    if old is None or new is None:
        return old is not new
    return any(
        not math.isclose(first, second, rel_tol=0.1, abs_tol=0.02)
        for before, after in (
            (old.speed, new.speed),
            (old.turn, new.turn),
            map(sideways_response, (old, new)),
        )
        for first, second in (
            (reaction_time(before), reaction_time(after)),
            (1 / before.acceleration, 1 / after.acceleration),
            (before.gain, after.gain),
            (before.dead_band, after.dead_band),
        )
    )


def since_last_change(values: Floats, least_ratio: float) -> int:
    """Where the present level of a positive series begins: 0 unless it clearly stepped by `least_ratio`."""
    count = len(values)
    if count < 2 * _FEWEST_ON_A_SIDE:
        return 0
    # Square roots make the skewed spread of such values nearly symmetric.
    roots = np.sqrt(values)
    before = np.arange(_FEWEST_ON_A_SIDE, count - _FEWEST_ON_A_SIDE + 1)
    earlier = np.cumsum(roots)[before - 1] / before
    later = (roots.sum() - earlier * before) / (count - before)
    between = (earlier - later) ** 2 * before * (count - before) / count
    best = int(between.argmax())
    within = max(roots.var() * count - between[best], 0) / (count - 2)
    low, high = sorted((earlier[best] ** 2, later[best] ** 2))
    clear = between[best] > _CHANGE_SCORE**2 * within and high > least_ratio * low
    return int(before[best]) if clear else 0


def _spreads(band: ErrorBand) -> tuple[float, float]:
    """What the planner allows for [m], along and across the travel."""
    return (
        math.hypot(band.along, band.along_mean, band.noise),
        math.hypot(band.across, band.across_mean),
    )


def _differ(first: float, second: float, doubt: float) -> bool:
    low, high = sorted((first, second))
    return high - low > _LEAST_METRES and high > low * max(_LEAST_RATIO, math.exp(_STANDARD_ERRORS * doubt))
