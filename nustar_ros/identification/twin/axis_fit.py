"""The response of one axis to its commands, fitted so that the controller's model forecasts the poses best.

No real base is quite like the model, and a free parameter takes up whatever the others get wrong. So each part
beyond a delay, a lag and a gain has to beat the best fit without it, and has to show where only it could.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, optimize

from nustar_ros.control.command import PERIOD
from nustar_ros.identification.twin._kernel import innovations, travel
from nustar_ros.identification.twin.drive import FORWARD, TURN, Drive
from nustar_ros.logs.log import Floats
from nustar_ros.robot.profile import Response
from nustar_ros.robot.response import reaction_time

_RANGES = {
    "delay_s": (0.0, 2.0),
    "lag_s": (0.03, 5.0),
    "gain": (0.2, 5.0),
    "acceleration": (0.05, 1000.0),
    "overshoot": (0.01, 0.8),
    "saturation": (0.02, 100.0),
    "crosstalk": (0.0, 10.0),
}
_FIRST_TIMES = (0.1, 0.25, 0.6, 1.3, 2.5)  # s
# A further part has to make the log this much likelier, as a logarithm.
_CLEARLY = 8.0
# This much tells two fits apart that are equally simple.
_LIKELIER = 4.0
# A smaller share of a command, or of a motion, is within the model's own error.
_SLIGHT = 0.1
_USUAL_OVERSHOOT = 0.25
_QUICKEST_SWING = 0.2  # s of lag
_WINDOW = 2.0  # s, over which the motion is compared with the commands
_WELL_EXPLAINED = 0.95  # of its variance
_BLOCK = 15  # poses
_DEAD_BANDS = 40  # tried in one round


@dataclass(frozen=True, eq=False)
class FittedAxis:
    """What the log shows of one axis.

    Attributes:
        error: The standard error [s] of the response's reaction time.
        limited: Whether the acceleration was reached. If not, it is the most that was seen.
        steps: What the fit makes of the commands, step by step [m or rad].
        explained: The share of the motion's variance that those account for.
        obeyed: The least command that the base was seen to obey, which any dead band is below.
        reached: The fastest steady motion, which any saturation is above.
        undetermined: Which of `gain` and `overshoot` the log leaves open. The response has the plain value there.
    """

    response: Response
    error: float
    limited: bool
    steps: Floats
    explained: float
    obeyed: float
    reached: float
    undetermined: tuple[str, ...]

    @property
    def is_close(self) -> bool:
        """A controller's commands answer the motion, so a loose fit can be made even to what another has driven."""
        return self.explained > _WELL_EXPLAINED

    def completed(self, believed: Response) -> Response:
        """The response, with those parts of `believed` that the log neither shows nor refutes."""
        response = self.response
        kept = {name: getattr(believed, name) for name in self.undetermined}
        if not self.limited:
            kept["acceleration"] = max(response.acceleration, believed.acceleration)
        if not response.dead_band and believed.dead_band < self.obeyed:
            kept["dead_band"] = believed.dead_band
        if not response.saturation and (believed.saturation or 0) > (1 - _SLIGHT) * self.reached:
            kept["saturation"] = believed.saturation
        return dataclasses.replace(response, **kept)


class _Fit(NamedTuple):
    """A response's values, of which those in `free` were fitted.

    `crosstalk` is what the two axes take from each other once the wheels are at their top speed. It is fitted only
    so that the gain does not take it up: a controller that keeps under the saturation does not meet it.
    """

    free: tuple[str, ...]
    delay_s: float
    lag_s: float
    gain: float = 1.0
    acceleration: float = Response.acceleration
    dead_band: float = 0.0
    overshoot: float = 0.0
    saturation: float = math.inf
    crosstalk: float = 0.0

    def freeing(self, **starts: float) -> "_Fit":
        return self._replace(free=tuple(dict.fromkeys((*self.free, *starts)))).at(**starts)

    def at(self, **values: float) -> "_Fit":
        return self._replace(**values)  # type: ignore[arg-type]

    def lags(self) -> Response:
        """The part that takes time. The rest acts on each command as it comes."""
        return Response(self.delay_s, self.lag_s, acceleration=self.acceleration, overshoot=self.overshoot)


class AxisFit:
    """`axis` is FORWARD, LEFT or TURN, and `noise` is that axis's model of the disturbances.

    `top_speed` is the command [m/s] over which the speed saturates, if that is known.
    """

    def __init__(self, drive: Drive, axis: int, noise: Floats, top_speed: float = math.inf) -> None:
        self._drive, self._axis, self._noise, self._linear = drive, axis, noise, axis != TURN
        speeds, turns = drive.commands[[FORWARD, TURN]]
        self._measured, self._commands = drive.steps[axis], drive.commands[axis]
        self._load = np.abs(turns) if self._linear else 1.0 * (np.abs(speeds) > top_speed)
        self._scale: float = 1.0

    def best(self) -> FittedAxis:
        """The simplest response that explains the poses."""
        starts = [_Fit(("delay_s", "lag_s", "gain"), 0.3 * time, 0.7 * time) for time in _FIRST_TIMES]
        plain = self._refined(min(starts, key=self._cost))
        self._rescale(plain)
        if not self._linear and self._load.any():
            plain = self._with_gain(self._refined(_with_unit_gain(plain).freeing(crosstalk=0.3)))
        plain = self._with_dead_band(plain)
        fit, gain_is_told = self._with_saturation(plain, self._with_shape(plain))
        fit = self._with_dead_band(fit)

        limited = "acceleration" in fit.free
        found = fit if limited else fit.at(acceleration=self._hardest(fit))
        values: dict[str, Any] = {name: round(getattr(found, name), 3) for name in vars(fit.lags())}
        if not (gain_is_told and "saturation" in fit.free):
            values["saturation"] = None
        told = {"gain": gain_is_told, "overshoot": fit.overshoot or self._rules_out_overshoot(fit)}
        steps = self._drive.steps_of(self._travel(fit))
        return FittedAxis(
            Response(**values),
            self._error(fit),
            limited,
            steps,
            self._explained(steps),
            self._least_obeyed(fit),
            min(fit.gain * self._held(fit), fit.saturation),
            tuple(name for name in told if not told[name]),
        )

    def _with_shape(self, fit: _Fit) -> _Fit:
        """`fit` with a limit of acceleration, an overshoot, both or neither."""
        limited = self._limited(fit)
        swinging = self._refined(fit.freeing(delay_s=fit.delay_s / 2, overshoot=_USUAL_OVERSHOOT))
        if self._cost(swinging) < self._cost(fit) - 1:
            swinging = self._chosen(swinging, self._limited(swinging))
        swings = swinging.overshoot > _SLIGHT / 2 and swinging.lag_s > _QUICKEST_SWING
        return swinging if swings and self._beats(swinging, limited) else self._chosen(fit, limited)

    def _limited(self, fit: _Fit) -> _Fit:
        """A limit that is not reached has no slope to follow, and a lag may be standing in for it."""
        hardest = self._hardest(fit)
        starts = (
            fit.freeing(acceleration=0.6 * hardest),
            fit.freeing(acceleration=0.3 * hardest, lag_s=fit.lag_s / 3),
        )
        return min(fit, *map(self._refined, starts), key=self._cost)

    def _rules_out_overshoot(self, fit: _Fit) -> bool:
        if reaction_time(fit.lags()) < 2 * _QUICKEST_SWING:
            return True
        swinging = fit.at(
            delay_s=fit.delay_s / 2, lag_s=fit.lag_s + fit.delay_s / 2, overshoot=_USUAL_OVERSHOOT
        )
        swinging = self._refined(swinging)
        return swinging.lag_s < _QUICKEST_SWING or self._beats(fit, swinging)

    def _with_saturation(self, plain: _Fit, unbounded: _Fit) -> tuple[_Fit, bool]:
        """The better fit, and whether the log tells the two apart.

        A base that falls short of one steady command may have a low gain, or be at its top speed.
        """
        held = self._held(unbounded)

        def falls_short(fit: _Fit) -> bool:
            return fit.saturation < (1 - _SLIGHT) * min(fit.gain, 1) * held

        start = _with_unit_gain(plain).freeing(saturation=min(plain.gain, 1 - _SLIGHT) * held)
        bounded = self._with_gain(self._refined(start.freeing(crosstalk=0.01) if self._linear else start))
        if not falls_short(bounded) or not falls_short(bounded := self._with_gain(self._with_shape(bounded))):
            return unbounded, True
        if "gain" in bounded.free or unbounded.gain > 1 - _SLIGHT:
            return self._chosen(unbounded, bounded), True
        if self._beats(unbounded, bounded, _LIKELIER):
            return unbounded, True
        return bounded, self._beats(bounded, unbounded, _LIKELIER)

    def _with_gain(self, fit: _Fit) -> _Fit:
        return self._chosen(fit, self._refined(fit.freeing(gain=fit.gain)))

    def _held(self, fit: _Fit) -> float:
        """The largest command that lasted until the motion had followed it."""
        periods = 1 + round(2 * reaction_time(fit.lags()) / PERIOD)
        return float(ndimage.minimum_filter1d(np.abs(self._drive.by_period(self._commands)), periods).max())

    def _with_dead_band(self, fit: _Fit) -> _Fit:
        """Any band between the largest command that was ignored and the least that was obeyed fits as well."""
        bands = self._bands()
        costs = {band: self._cost(fit.at(dead_band=band)) for band in bands}
        best = min(costs, key=lambda band: costs[band])
        for band in np.linspace(max(best - 2 * bands[1], 0), best + 2 * bands[1], _DEAD_BANDS).tolist():
            costs[band] = self._cost(fit.at(dead_band=band))
        least = min(costs.values())
        alike = [band for band, cost in costs.items() if cost < least + 1]
        banded = fit.at(dead_band=min((min(alike) + max(alike)) / 2, 2 * min(alike)))
        unbanded = self._refined(fit.at(dead_band=0.0)) if fit.dead_band else fit
        if self._standing_evidence(banded) < _CLEARLY:
            return unbanded
        return self._chosen(unbanded, self._refined(banded))

    def _least_obeyed(self, fit: _Fit) -> float:
        wider = (band for band in self._bands() if band > fit.dead_band)
        refuted = (
            band
            for band in wider
            if self._standing_evidence(fit.at(dead_band=band), fit.dead_band) < -_CLEARLY
        )
        return round(next(refuted, float(np.abs(self._commands).max())), 3)

    def _bands(self) -> list[float]:
        return list(np.linspace(0, min(np.abs(self._commands).max() / 2, 4), _DEAD_BANDS).tolist())

    def _standing_evidence(self, banded: _Fit, known_band: float = 0.0) -> float:
        """How much likelier the log is if the base ignores those commands that it gets while it stands.

        While the motion changes, a dead band looks like a delay, or like harder braking.
        """
        half = round(reaction_time(banded.lags()) / PERIOD / 2)
        motion = np.abs(np.diff(self._travel(banded))) / PERIOD
        coming = ndimage.maximum_filter1d(motion, 2 * half + 1, origin=-half)
        periods = (self._drive.switches / PERIOD).astype(np.intp).clip(0, len(coming) - 1)
        standing = coming[periods] < banded.dead_band / 2
        bands = np.where(standing, known_band, banded.dead_band)
        return self._cost(banded, bands) - self._cost(banded)

    def _chosen(self, simple: _Fit, rich: _Fit) -> _Fit:
        return rich if self._beats(rich, simple) else simple

    def _beats(self, fit: _Fit, rival: _Fit, margin: float = _CLEARLY) -> bool:
        """The better of the two says how large the disturbances are."""
        self._rescale(fit)
        return self._cost(fit) < self._cost(rival) - margin

    def _rescale(self, fit: _Fit) -> None:
        """Residuals that run together say less than their number suggests."""
        residuals = self._residuals(fit)
        blocks = np.add.reduceat(residuals, np.arange(0, len(residuals), _BLOCK))
        self._scale = math.sqrt(
            max(float(residuals @ residuals), float(blocks @ blocks), 1e-9) / len(residuals)
        )

    def _refined(self, start: _Fit) -> _Fit:
        return _with(start, self._solved(start).x)

    def _solved(self, start: _Fit) -> optimize.OptimizeResult:
        low, high = np.transpose([_RANGES[name] for name in start.free])
        first = np.clip([getattr(start, name) for name in start.free], low + 1e-3, high - 1e-3)
        return optimize.least_squares(
            lambda values: self._residuals(_with(start, values)) / self._scale,
            first,
            bounds=(low, high),
            x_scale=np.maximum(first, 0.1),
            ftol=1e-5,
            max_nfev=25,
        )

    def _error(self, fit: _Fit) -> float:
        self._rescale(fit)
        slopes, units = self._solved(fit).jac, np.eye(len(fit.free))
        values = np.array([getattr(fit, name) for name in fit.free])
        times = [reaction_time(_with(fit, values + 1e-4 * unit).lags()) for unit in units]
        change = (np.array(times) - reaction_time(fit.lags())) / 1e-4
        return math.sqrt(abs(change @ np.linalg.solve(slopes.T @ slopes + 1e-2 * units, change)))

    def _explained(self, steps: Floats) -> float:
        """By the odometry, which the floor does not disturb, or by the poses: whichever is the better explained."""
        drive, shares = self._drive, []
        windows = (drive.t // _WINDOW).astype(np.intp)
        for motion in (drive.steps, drive.steps if drive.odometry is None else drive.odometry):
            seen = motion[self._axis] * drive.commanded
            moved, missed = np.bincount(windows, seen), np.bincount(windows, seen - steps * drive.commanded)
            shares.append(float(1 - missed @ missed / (moved @ moved + 1e-12)))
        return max(shares)

    def _hardest(self, fit: _Fit) -> float:
        return float(np.clip(np.abs(np.diff(self._travel(fit), 2)).max() / PERIOD**2, 0.1, 1000))

    def _cost(self, fit: _Fit, bands: Floats | None = None) -> float:
        """Minus the logarithm of the likelihood."""
        return float(np.sum((self._residuals(fit, bands) / self._scale) ** 2)) / 2

    def _residuals(self, fit: _Fit, bands: Floats | None = None) -> Floats:
        steps = self._measured - self._drive.steps_of(self._travel(fit, bands))
        return np.asarray(innovations(steps[None], self._noise)[0][0, self._drive.commanded])

    def _travel(self, fit: _Fit, bands: Floats | None = None) -> Floats:
        """A turn lowers the top speed, and a speed over the top slows the turn.

        `bands` gives each command a dead band of its own.
        """
        wanted = (
            fit.gain
            * self._commands
            * (np.abs(self._commands) >= (fit.dead_band if bands is None else bands))
        )
        share = 1 / (1 + fit.crosstalk * self._load)
        most = fit.saturation * share if self._linear else fit.saturation
        wanted = np.clip(wanted if self._linear else share * wanted, -most, most)
        return travel(fit.lags(), self._drive.by_period(wanted))


def _with(fit: _Fit, values: Floats) -> _Fit:
    return fit.at(**dict(zip(fit.free, values.tolist(), strict=True)))


def _with_unit_gain(fit: _Fit) -> _Fit:
    return fit._replace(gain=1.0, free=tuple(name for name in fit.free if name != "gain"))
