"""What the planner believes about how the robot strays, as probabilities for one step on a lattice."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.footprint import enclosing_radius
from nustar_ros.models.contour import slip_from_errors
from nustar_ros.models.pace import RISK_PER_THETA, speed_levels, time_price
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import ErrorBand, Errors, Robot
from nustar_ros.robot.risk import SCORES, UNMEASURED, risk_table

# Real errors have heavier tails than a Gaussian, so room is ample only if it would do for an error this much larger.
_RARE_SCALE = 2.0
_RARE_EXTRA = 0.035  # m, since maps are not exact
# The margins that `Belief.risk` has a table for, in standard deviations of the error at top speed.
_ROOMS = np.linspace(-5, 15, 2001)
# The measure lingers about three times as long in a tight place, so it has charged most of a delay there already.
_DELAY_SHARE = 0.3
# A field can't tell where a narrow place begins, so the chance of a touch on the way in is spread along it.
_NARROW_LENGTH = 1.0  # m
# A body passes walls side on. Its corners take the rest of the circle's room, in curves and as its heading errs.
_SLACK_SHARE = 0.5


@dataclass(frozen=True)
class Belief:
    """The robot's errors and its top speed. With a `gamma`, the paper's automaton is used instead of them.

    Attributes:
        price: The risk that the time for a metre at top speed is worth.
        slack: The room [m] that a footprint has to its sides beyond that of the circle round it.
    """

    errors: Errors
    speed: float
    gamma: float | None = None
    price: float = 0.0
    slack: float = 0.0

    def bands(self) -> list[ErrorBand]:
        """One for each table of moves: the overall errors, then those of each region."""
        return [self.errors.at(self.speed, region) for region in (0, *self.errors.regions)]

    def tables_for(self, regions: NDArray[np.uint8] | None) -> NDArray[np.uint8] | None:
        """The index in `bands` for each region's value. A region with no errors of its own has the overall ones."""
        if regions is None or not self.errors.regions:
            return None
        index = np.zeros(256, dtype=np.uint8)
        index[list(self.errors.regions)] = np.arange(1, len(self.errors.regions) + 1)
        return index[regions]

    def risk(
        self,
        margin: NDArray[np.floating],
        step: float,
        tables: NDArray[np.uint8] | None,
        spread: NDArray[np.floating] | None = None,
    ) -> NDArray[np.float32]:
        """c_i of a round robot: what a step of this length [m] costs beyond θ, given the margin [m].

        It is the chance of a touch plus the price of the time lost, at the speed where their sum is least.
        `spread` is the error's standard deviation [m] towards the wall at top speed, by default `across`.
        """
        which = 0 if tables is None else tables
        across = np.array([band.across for band in self.bands()])[which] if spread is None else spread
        costs = np.array([self._costs(region, step) for region in (0, *self.errors.regions)], np.float32)
        places = ((margin + self.slack) / self._with_bias(across) - _ROOMS[0]) / (_ROOMS[1] - _ROOMS[0])
        return np.asarray(costs[which, np.clip(places + 0.5, 0, len(_ROOMS) - 1).astype(np.intp)])

    @functools.lru_cache(maxsize=32)  # noqa: B019 (a belief is a few numbers)
    def _costs(self, region: int, step: float) -> NDArray[np.float64]:
        levels, top = speed_levels(max(self.speed, 0.01)), self.errors.at(self.speed, region)
        table, margins = risk_table(self.errors, levels, region), _ROOMS * self._with_bias(top.across)
        rows = zip(table.spreads, table.rate + table.chance / _NARROW_LENGTH, strict=True)
        rates = [np.interp(margins / spread, SCORES, rate, right=0) for spread, rate in rows]
        delay = _DELAY_SHARE * (levels[0] / levels[:, None] - 1)
        # A gap has a wall on each side.
        return np.asarray(step * (2 * np.array(rates) + self.price * delay).min(axis=0) / RISK_PER_THETA)

    def _with_bias(self, spread: NDArray[np.floating] | float) -> NDArray[np.float64]:
        return np.maximum(np.hypot(spread, self.errors.bias), 1e-6)

    def gamma_at(self, cell: float) -> float:
        """γ on cells of this side [m]."""
        return float(slip_from_errors(self.bands()[0], cell)[1, 1]) if self.gamma is None else self.gamma

    def ample(self, cell: float) -> float:
        """The clearance [m] beyond which more buys no safety."""
        if self.gamma is not None:
            return 0.0 if self.gamma == 1 else 4 * cell
        sigma = max(math.hypot(band.across, self.errors.bias) for band in self.bands())
        return 3.5 * (_RARE_SCALE * sigma + _RARE_EXTRA)


def believed(robot: Robot, gamma: float | None, cell: float, theta: float = 0.0) -> Belief:
    """The profile's errors, or, given γ, the round Gaussian errors that have that γ on cells of this side [m]."""
    speed = kinematics_of(robot).speed if robot.limits else (robot.errors or UNMEASURED).bands[-1].speed
    if gamma is None:
        return Belief(
            robot.errors or UNMEASURED, speed, price=time_price(theta, cell), slack=_slack_of(robot)
        )
    return Belief(Errors((_band_with(gamma, cell, speed),)), speed, gamma)


def _slack_of(robot: Robot) -> float:
    if not robot.footprint:
        return 0.0
    return _SLACK_SHARE * (enclosing_radius(robot.footprint) - max(abs(y) for _, y in robot.footprint))


def _band_with(gamma: float, cell: float, speed: float) -> ErrorBand:
    sigma = 0.0 if gamma == 1 else min(100.0, cell * float(np.interp(-gamma, *_gamma_by_spread())))
    return ErrorBand(speed, sigma, sigma, correlation_length=0.8)


@functools.cache
def _gamma_by_spread() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """−γ, rising, for errors whose standard deviations are given in sides of a cell."""
    spreads = np.geomspace(0.12, 4, 24)
    return np.array([-slip_from_errors(ErrorBand(1, s, s, 1), 1.0)[1, 1] for s in spreads]), spreads
