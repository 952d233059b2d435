"""Figures with 95% intervals. Each case is driven once by each stack, so the cases are the samples."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from benchmarks.compare import estimate
from nustar_ros.experiments.comparison import share_interval


class Estimate(NamedTuple):
    """NaN stands for what the runs say nothing about."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def text(self, style: str) -> str:
        if math.isnan(self.value):
            return "–"
        interval = "" if math.isnan(self.low) else f" ({self.low:{style}} to {self.high:{style}})"
        return f"{self.value:{style}}{interval}"


def share(count: int, runs: int) -> Estimate:
    """With Clopper and Pearson's exact interval."""
    return Estimate(count / runs, *share_interval(count, runs))


def mean(values: Sequence[float]) -> Estimate:
    return ratio(values, [1.0] * len(values))


def ratio(values: Sequence[float], over: Sequence[float]) -> Estimate:
    """Of two sums over the same cases, with an interval from resampling those cases."""
    if not any(over):
        return Estimate()
    value, low, high = map(float, estimate(np.array(values, dtype=float), np.array(over, dtype=float)))
    return Estimate(value, low, high) if len(values) > 1 else Estimate(value)


def median(values: Sequence[float]) -> Estimate:
    """With the exact interval between two of the values, which takes six of them."""
    if not values:
        return Estimate()
    ordered, outside = sorted(values), int(binom.ppf(0.025, len(values), 0.5))
    bounds = (ordered[outside - 1], ordered[-outside]) if outside else ()
    return Estimate(float(np.median(ordered)), *bounds)


def failure_ratio(own: int, other: int) -> Estimate:
    """Of two counts in equally many runs. The interval is exact for their split, given their sum.

    Resampling would make a stack that never failed certain never to fail.
    """
    if not own + other:
        return Estimate()
    return Estimate(*(part / (1 - part) if part < 1 else math.inf for part in share(own, own + other)))
