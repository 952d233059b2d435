"""The robot's errors for each band of speed, from sums that can be kept, added and forgotten.

White noise is told from real error by the variogram, half the mean squared difference between two errors.
As the two poses come closer, the real error's share of it goes to zero and the noise's stays.
Robots slow down for bends, where they also stray most, so bends are kept apart lest slow seem worse than fast.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from nustar_ros.geometry.bends import bends
from nustar_ros.identification.deviations import LOST, Deviations
from nustar_ros.identification.motion import recent_top
from nustar_ros.identification.timeline import sum_by
from nustar_ros.logs.log import Flags, Floats, Indices, Points
from nustar_ros.maps.clearance import at_pixels
from nustar_ros.maps.grid import Grid
from nustar_ros.robot.profile import MAX_SPEED, ErrorBand

_SPEED_EDGES = np.array([0.15, 0.27, 0.42, 0.65, 0.9, 1.3, 1.8, 2.5])
_LAGS = 0.05 * 2.0 ** np.arange(8)
# Between poses further apart than this [m, s] the real error changes too much to be told from noise.
_NEAR = (0.3, 0.55)
_FEWEST_PAIRS = 20
# A band or a region with less driving than this [s, m] says more about chance than about the robot.
_ENOUGH = (15.0, 5.0)
_USUAL_LENGTH = 1.0  # m of correlation
_LONGEST_LENGTH = 20.0  # m
_HEAVIEST_TAIL = 0.5
_BEND = 0.4  # rad; a route that turns by more is in a bend
_WORSE_IN_BENDS = 1.3  # Bends count apart if the error is so many times as large there.

# The columns of `Sums.values`. An axis has six: count, sum, sum of squares, near pairs and two variograms.
_POSES, _SECONDS, _DISTANCE, _SPEED = range(4)
_ALONG, _ACROSS = slice(4, 10), slice(10, 16)
_BEND_SQUARES, _CUBES, _FOURTH_POWERS = 16, 17, 18
_VARIOGRAM = slice(19, None)


@dataclass(frozen=True, eq=False)
class Sums:
    """One row of `values` for each interval, band of speed and region that has poses, in bends and not."""

    interval: Indices
    band: Indices
    region: Indices
    values: Floats


def sums_of(deviations: Deviations, regions: Grid | None) -> Sums:
    log, route = deviations.log, deviations.route
    points = log["x"] + 1j * log["y"]
    plausible = np.fmax(np.abs(route.errors.real), np.abs(route.errors.imag)) < LOST
    # A pose that is logged twice is one measurement, and would make the noise look correlated.
    rows = np.flatnonzero(route.known & plausible & (np.diff(points, prepend=np.inf) != 0))
    t, interval, errors = deviations.t[rows], deviations.interval[rows], route.errors[rows]
    counts = np.maximum(np.bincount(interval), 1)
    speed = route.speed[rows]
    if not log.has("speed"):
        speed = (np.bincount(interval, speed) / counts)[interval]
    covered = np.bincount(deviations.interval, deviations.weight * route.known)
    seconds = covered[interval] / counts[interval]
    steps = np.diff(t, prepend=-np.inf)
    distance = np.cumsum(np.where(steps < 30, speed * np.minimum(steps, 30), 4 * _LAGS[-1]))
    cruising = _band_speed(t, speed, log["speed"][rows])
    bend = bends(route.yaw[rows], distance)
    labels = np.stack([interval, np.searchsorted(_SPEED_EDGES, cruising), _regions_at(regions, points[rows])])
    _, firsts, group = np.unique(
        [20_000, 400, 2] @ labels + (bend > _BEND), return_index=True, return_inverse=True
    )

    def total(*columns: Floats | Flags) -> list[Floats]:
        return [sum_by(group, column, len(firsts)) for column in columns]

    near = (distance - np.roll(distance, 2) <= 2 * _NEAR[0]) & (t - np.roll(t, 2) <= 2 * _NEAR[1])
    near[:2] = False
    columns = total(np.ones(len(rows)), seconds, seconds * speed, cruising)
    columns += total(*_axis_terms(errors.real, near)) + total(*_axis_terms(errors.imag, near))
    columns += total(np.where(bend > _BEND, bend**2, 0), errors.imag**3, errors.imag**4)
    for lag in _LAGS:
        columns += total(*_variogram_terms(errors.imag, distance, lag))
    return Sums(labels[0, firsts], labels[1, firsts], labels[2, firsts], np.stack(columns, axis=1))


def bands_of(band: Indices, values: Floats, *, at_least_one: bool = False) -> tuple[ErrorBand, ...]:
    """The bands that these rows of sums have enough data for, or else one for all speeds together."""
    band, values = _without_bends(band, values)
    merged: list[Floats] = []
    for sums in (values[band == number].sum(axis=0) for number in np.unique(band)):
        # A steady speed near an edge falls on both sides of it.
        if merged and sums[_SPEED] / sums[_POSES] < 1.25 * merged[-1][_SPEED] / merged[-1][_POSES]:
            merged[-1] = merged[-1] + sums
        else:
            merged.append(sums)
    kept = [sums for sums in merged if _enough(sums)]
    if not kept and merged and (at_least_one or _enough(values.sum(axis=0))):
        kept = [values.sum(axis=0)]
    return _never_falling([_band(sums) for sums in kept])


def curve_of(values: Floats) -> float:
    """The error [m] for each radian of a bend; 0 unless bends are clearly worse than the rest."""
    straight, bent = (values[(values[:, _BEND_SQUARES] > 0) == side].sum(axis=0) for side in (False, True))
    if not (_enough(straight) and _enough(bent)):
        return 0.0
    usual, found = (max(_axis(sums[_ACROSS])[1], 1e-3) for sums in (straight, bent))
    found = math.hypot(found, _axis(bent[_ACROSS])[0] - _axis(straight[_ACROSS])[0])
    if found < _WORSE_IN_BENDS * usual:
        return 0.0
    return _rounded(math.sqrt((found**2 - usual**2) * bent[_POSES] / bent[_BEND_SQUARES]))


def tail_of(band: Indices, values: Floats) -> float:
    """How much the size of the error would have to vary, as a logarithm, to give it the tails that it clearly has."""
    band, values = _without_bends(band, values)
    groups = [values[band == number].sum(axis=0) for number in np.unique(band)]
    if not (groups := [sums for sums in groups if _enough(sums)]):
        return 0.0
    excess, variance = np.transpose([_excess_kurtosis(sums) for sums in groups])
    sure = np.average(excess, weights=1 / variance) - 2 / math.sqrt(np.sum(1 / variance))
    return _rounded(min(math.sqrt(math.log1p(max(sure, 0) / 3)) / 2, _HEAVIEST_TAIL))


def regional_bands(band: Indices, region: Indices, values: Floats) -> dict[int, tuple[ErrorBand, ...]]:
    """The bands of each region that has enough data. The others fall back on the overall bands."""
    found = {
        int(key): bands_of(band[region == key], values[region == key])
        for key in np.unique(region[region > 0])
    }
    return {key: bands for key, bands in found.items() if bands}


def spreads(values: Floats) -> Floats:
    """For each row of sums, the root mean square [m] of the error across the route."""
    return np.sqrt(values[:, _ACROSS][:, 2] / values[:, _POSES])


def _band_speed(t: Floats, speed: Floats, commanded: Floats) -> Floats:
    """The speed [m/s] that each error is put down to.

    Errors grow with the real speed, and take a moment to die down. The planner asks by the commanded speed,
    so an overshoot of that counts towards it.
    """
    limit = np.where(np.isfinite(commanded), np.abs(commanded), np.inf)
    return np.minimum(recent_top(t, speed, 1.5), recent_top(t, limit, 5))


def _regions_at(regions: Grid | None, points: Points) -> Indices:
    if regions is None:
        return np.zeros(len(points), dtype=np.intp)
    pixels = regions.to_pixels(np.column_stack([points.real, points.imag]))
    return at_pixels(regions.data, pixels).clip(min=0).astype(np.intp)


def _axis_terms(errors: Floats, near: Flags) -> list[Floats | Flags]:
    known = np.isfinite(errors)
    near = near & known & np.roll(known, 1) & np.roll(known, 2)
    errors = np.where(known, errors, 0)
    last, before = np.roll(errors, 1), np.roll(errors, 2)
    one_apart = ((errors - last) ** 2 + (last - before) ** 2) / 4
    return [known, errors, errors**2, near, near * one_apart, near * (errors - before) ** 2 / 2]


def _variogram_terms(errors: Floats, distance: Floats, lag: float) -> list[Floats | Flags]:
    earlier = np.maximum(np.searchsorted(distance, distance - lag + 1e-6) - 1, 0)
    apart = distance - distance[earlier]
    paired = (apart > 0.99 * lag) & (apart < 1.98 * lag)
    return [paired, paired * apart, paired * (errors - errors[earlier]) ** 2 / 2]


def _enough(sums: Floats) -> bool:
    return bool(sums[_SECONDS] >= _ENOUGH[0] and sums[_DISTANCE] >= _ENOUGH[1])


def _without_bends(band: Indices, values: Floats) -> tuple[Indices, Floats]:
    """All the rows, unless bends count apart."""
    kept = (values[:, _BEND_SQUARES] == 0) | (curve_of(values) == 0)
    return band[kept], values[kept]


def _excess_kurtosis(sums: Floats) -> tuple[float, float]:
    """That of the real error across the route, to which white noise adds nothing, and the variance of that estimate."""
    mean, real, noise = _axis(sums[_ACROSS])
    squares, cubes, fourth = np.array([sums[_ACROSS][2], sums[_CUBES], sums[_FOURTH_POWERS]]) / sums[_POSES]
    central = fourth - 4 * mean * cubes + 6 * mean**2 * squares - 3 * mean**4
    real = max(real, 1e-3)
    variance = 12 * _USUAL_LENGTH / sums[_DISTANCE] + 24 / sums[_POSES] * (1 + (noise / real) ** 2) ** 4
    return (central - 3 * (squares - mean**2) ** 2) / real**4, variance


def _never_falling(bands: list[ErrorBand]) -> tuple[ErrorBand, ...]:
    """No robot strays less for going faster. Bands that say so share one error, each by its distance."""
    variances = np.array([band.across**2 for band in bands])
    weights = np.array([max(band.distance, 0.1) for band in bands])
    found = []
    for index, band in enumerate(bands):
        pools = [
            [
                np.average(variances[first:end], weights=weights[first:end])
                for end in range(index + 1, len(bands) + 1)
            ]
            for first in range(index + 1)
        ]
        found.append(dataclasses.replace(band, across=_rounded(math.sqrt(max(map(min, pools))))))
    return tuple(found)


def _band(sums: Floats) -> ErrorBand:
    across_mean, across, noise = _axis(sums[_ACROSS])
    timed = sums[_ALONG][0] > sums[_POSES] / 2
    along_mean, along, _ = _axis(sums[_ALONG]) if timed else (0.0, across, noise)
    return ErrorBand(
        speed=min(_rounded(sums[_SPEED] / sums[_POSES]), MAX_SPEED),
        along=_rounded(along),
        across=_rounded(across),
        correlation_length=_rounded(_correlation_length(sums[_VARIOGRAM].reshape(-1, 3), across, noise)),
        along_mean=_rounded(along_mean),
        across_mean=_rounded(across_mean),
        noise=_rounded(noise),
        samples=int(sums[_POSES]),
        distance=round(float(sums[_DISTANCE]), 1),
    )


def _axis(sums: Floats) -> tuple[float, float, float]:
    """The mean, and the standard deviations of the real error and of the white noise [m]."""
    count, total, squares, pairs, one_apart, two_apart = sums
    variance = max(squares / count - (total / count) ** 2, 0)
    # A line through the variogram's first two points. For a smooth error it understates the noise.
    noise = min(max(2 * one_apart - two_apart, 0) / pairs, variance) if pairs >= _FEWEST_PAIRS else 0
    # Real error below the estimate's own standard error can't be ruled out, and must not be reported as none.
    hidden = noise * math.sqrt(5 / max(pairs, 1))
    return total / count, math.sqrt(max(variance - noise, hidden)), math.sqrt(noise)


def _correlation_length(variogram: Floats, spread: float, noise: float) -> float:
    """The distance [m] at which the correlation falls to 1/e, if it falls exponentially between lags."""
    pairs, apart, squares = variogram[variogram[:, 0] >= _FEWEST_PAIRS].T
    if len(pairs) == 0 or spread < max(1e-3, noise / 4):
        return _USUAL_LENGTH
    correlation = 1 - (squares / pairs - noise**2) / spread**2
    decay = np.maximum.accumulate(np.append(0, -np.log(np.clip(correlation, 0.05, 1))))
    lags = np.append(0, apart / pairs)
    if decay[-1] < 1:
        return float(lags[-1] / max(decay[-1], lags[-1] / _LONGEST_LENGTH))
    return float(np.interp(1, decay, lags))


def _rounded(value: float) -> float:
    return round(float(value), 4) + 0.0
