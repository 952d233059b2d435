"""The response of one axis to its commands, fitted so that the controller's model forecasts the poses best."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from nustar_ros.control.command import PERIOD
from nustar_ros.identification.timeline import runs_of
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
}
_PLAIN: tuple[str, ...] = ("delay_s", "lag_s", "gain")
_FIRST_TIMES = (0.1, 0.25, 0.6, 1.3, 2.5)
# A limit, a dead band or an overshoot has to make the log this much likelier, as a logarithm, to be believed.
_CLEARLY = 8.0
_LEAST_OVERSHOOT, _QUICKEST_SWING = 0.04, 0.2
# A dead band is only seen where a command stays inside it for this long [s]. On a ramp it looks like a delay.
_DWELL = 0.6
_BLOCK = 15
_DEAD_BANDS = 40


@dataclass(frozen=True, eq=False)
class Answer:
    """What the log shows of one axis.

    Attributes:
        error: The standard error [s] of the response's reaction time.
        limited: Whether the acceleration was reached. If not, it is the most that was seen.
        steps: What the response makes of the commands, step by step [m or rad].
    """

    response: Response
    error: float
    limited: bool
    steps: Floats


class AxisFit:
    """`axis` is FORWARD or TURN, and `noise` is that axis's model of the disturbances."""

    def __init__(self, drive: Drive, axis: int, noise: Floats) -> None:
        self._drive, self._noise = drive, noise
        self._measured, self._commands = drive.steps[axis], drive.commands[(FORWARD, TURN).index(axis)]
        self._obeyed = 0.0, drive.by_period(self._commands)
        self._scale = 1.0

    def best(self) -> Answer:
        """The simplest response that explains the poses: each further part has to earn its place."""
        plain = [Response(0.3 * time, 0.7 * time) for time in _FIRST_TIMES]
        response, free = self._refined(min(plain, key=self._cost), _PLAIN), _PLAIN
        self._rescale(response)
        response = self._with_dead_band(response, free)
        for name in ("acceleration", "overshoot", "acceleration"):
            if name not in free:
                richer = (self._refined(start, (*free, name)) for start in self._starts(response, name))
                found = min(richer, key=self._cost)
                swings = name != "overshoot" or (
                    found.overshoot > _LEAST_OVERSHOOT and found.lag_s > _QUICKEST_SWING
                )
                if swings and self._cost(found) < self._cost(response) - _CLEARLY:
                    response, free = found, (*free, name)
                    self._rescale(response)
        response = self._with_dead_band(response, free)
        limited = "acceleration" in free
        error, steps = self._error(response, free), self._drive.steps_of(self._travel(response))
        if not limited:
            response = dataclasses.replace(response, acceleration=self._hardest(response))
        rounded = {name: round(value, 3) for name, value in vars(response).items() if value is not None}
        return Answer(Response(**rounded), error, limited, steps)

    def _rescale(self, response: Response) -> None:
        """Residuals that run together say less than their number suggests."""
        residuals = self._residuals(response)
        blocks = np.add.reduceat(residuals, np.arange(0, len(residuals), _BLOCK))
        self._scale = math.sqrt(
            max(float(residuals @ residuals), float(blocks @ blocks), 1e-9) / len(residuals)
        )

    def _dwells_within(self, band: float) -> bool:
        sizes = np.abs(self._commands)
        inside = (sizes < band) & (sizes > band / 3)
        first, last = runs_of(np.diff(inside, prepend=~inside[0]))
        return bool(
            np.any(inside[first] & (self._drive.switches[last] - self._drive.switches[first] >= _DWELL))
        )

    def _starts(self, response: Response, name: str) -> list[Response]:
        if name == "overshoot":
            return [dataclasses.replace(response, delay_s=response.delay_s / 2, overshoot=0.25)]
        # A limit that is not reached has no slope to follow, and a lag may be standing in for it.
        quicker = dataclasses.replace(response, lag_s=max(response.lag_s / 3, 0.02))
        hardest = self._hardest(response)
        return [
            dataclasses.replace(response, acceleration=0.6 * hardest),
            dataclasses.replace(quicker, acceleration=0.3 * hardest),
        ]

    def _with_dead_band(self, response: Response, free: tuple[str, ...]) -> Response:
        """Any band between the largest command that was ignored and the least that was obeyed fits as well."""
        low, high, best = 0.0, min(float(np.abs(self._commands).max()) / 2, 5.0), 0.0
        costs: dict[float, float] = {}
        for _ in range(2):
            for band in np.linspace(low, high, _DEAD_BANDS).tolist():
                costs[band] = self._cost(dataclasses.replace(response, dead_band=band))
            best, step = min(costs, key=lambda band: costs[band]), (high - low) / _DEAD_BANDS
            low, high = max(best - 2 * step, 0.0), min(best + 2 * step, 5.0)
        if costs[best] > costs[0.0] - _CLEARLY or not self._dwells_within(best):
            return dataclasses.replace(response, dead_band=0.0)
        alike = [band for band, cost in costs.items() if cost < costs[best] + 1]
        return self._refined(dataclasses.replace(response, dead_band=(min(alike) + max(alike)) / 2), free)

    def _refined(self, start: Response, free: tuple[str, ...]) -> Response:
        return _with(start, free, self._solved(start, free).x)

    def _solved(self, start: Response, free: tuple[str, ...]) -> optimize.OptimizeResult:
        low, high = np.transpose([_RANGES[name] for name in free])
        first = np.clip([getattr(start, name) for name in free], low + 1e-3, high - 1e-3)
        return optimize.least_squares(
            lambda values: self._residuals(_with(start, free, values)) / self._scale,
            first,
            bounds=(low, high),
            x_scale=np.maximum(first, 0.1),
            ftol=1e-5,
            max_nfev=25,
        )

    def _error(self, response: Response, free: tuple[str, ...]) -> float:
        slopes = self._solved(response, free).jac
        values = np.array([getattr(response, name) for name in free])
        times = [reaction_time(_with(response, free, values + 1e-4 * unit)) for unit in np.eye(len(free))]
        change = (np.array(times) - reaction_time(response)) / 1e-4
        return math.sqrt(abs(change @ np.linalg.solve(slopes.T @ slopes + 1e-2 * np.eye(len(free)), change)))

    def _hardest(self, response: Response) -> float:
        return float(np.clip(np.abs(np.diff(self._travel(response), 2)).max() / PERIOD**2, 0.1, 1000))

    def _cost(self, response: Response) -> float:
        """Minus the logarithm of the likelihood."""
        return float(np.sum((self._residuals(response) / self._scale) ** 2)) / 2

    def _residuals(self, response: Response) -> Floats:
        steps = self._measured - self._drive.steps_of(self._travel(response))
        return np.asarray(innovations(steps[None], self._noise)[0][0, self._drive.commanded])

    def _travel(self, response: Response) -> Floats:
        # The dead band acts on each command, not on a period's mean of them.
        if response.dead_band != self._obeyed[0]:
            obeyed = self._commands * (np.abs(self._commands) >= response.dead_band)
            self._obeyed = response.dead_band, self._drive.by_period(obeyed)
        return travel(dataclasses.replace(response, dead_band=0.0), self._obeyed[1])


def _with(response: Response, names: tuple[str, ...], values: Floats) -> Response:
    return dataclasses.replace(response, **dict(zip(names, values.tolist(), strict=True)))
