"""What a log says about a robot."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from nustar_ros.identification.deviations import Deviations
from nustar_ros.identification.motion import Jump
from nustar_ros.identification.twin.axis_fit import FittedAxis
from nustar_ros.identification.twin.fitting import Twin
from nustar_ros.identification.twin.trust import top_commands
from nustar_ros.logs.log import Floats
from nustar_ros.models.contour import Contour
from nustar_ros.robot.profile import Dynamics, Errors, Response, Robot
from nustar_ros.robot.profile_files import profile_values

_HARMLESS_DEAD_BAND = 0.03  # m/s or rad/s
_NEAR_THE_LIMIT = 0.75  # share of the top speed, or of the top rate of turn


@dataclass(frozen=True, eq=False)
class Tracking:
    """How the robot kept to its targets. The contours are of the deviation after the delay, and before it."""

    deviations: Deviations
    contour: Contour
    raw_contour: Contour


@dataclass(frozen=True, eq=False)
class Identification:
    """A log has `tracking`, or a `twin`, or both.

    Attributes:
        cell: The side [m] of the cells that `slip`, `gamma` and the contours are for.
        slip: The 3 by 3 probabilities, with γ in the middle.
        gamma_interval: Holds γ with 95% confidence.
        delay: The median of the intervals' delays [s].
        robot: `base` with all that was learned. Its top speed is the log's, if `base` has none.
        bias_source: Where `errors.bias` is from: `given`, `profile`, `covariance`, `measured` or `assumed`.
        notes: What a user should know before trusting the figures.
    """

    cell: float
    slip: Floats
    gamma_interval: tuple[float, float]
    delay: float
    robot: Robot
    base: Robot | None
    bias_source: str
    tracking: Tracking | None
    twin: Twin | None
    notes: tuple[str, ...]

    @property
    def gamma(self) -> float:
        return float(self.slip[1, 1])

    @property
    def errors(self) -> Errors:
        """In metres, so that they hold for any cell."""
        assert self.robot.errors
        return self.robot.errors

    @property
    def dynamics(self) -> Dynamics | None:
        """As fitted. The robot's are more cautious where the evidence is thin."""
        return self.twin.dynamics(self.robot) if self.twin and self.twin.speed else None

    @property
    def undetermined(self) -> dict[str, list[str]]:
        """For each axis, the keys of its response that the log neither shows nor rules out."""
        fits, tops = self.twin.fits if self.twin else {}, top_commands(self.twin, self.robot)
        return {name: _left_open(fits.get(name), top) for name, top in tops.items() if top}

    @property
    def samples(self) -> int:
        return len(self._durations())

    @property
    def seconds(self) -> float:
        """How much driving [s] counted."""
        return float(self._durations().sum())

    @property
    def outliers(self) -> list[Jump]:
        return self.tracking.deviations.jumps if self.tracking else []

    def profile(self) -> Robot:
        """The robot to save. Its limits are only ever the user's."""
        return dataclasses.replace(self.robot, limits=self.base.limits if self.base else None)

    def learned(self) -> dict[str, Any]:
        """The sections of a profile that this log adds to `base`, as plain values."""
        values = profile_values(self.profile())
        sections: dict[str, Any] = {key: values[key] for key in ("errors", "dynamics") if key in values}
        if self.twin and self.twin.speed:
            sections["simulation"] = self.twin.simulated(self.robot)
        return sections

    def summary(self) -> dict[str, Any]:
        """Plain values, for JSON."""
        errors = self.errors
        return {
            "gamma": self.gamma,
            "gamma_interval": list(self.gamma_interval),
            "delay_s": self.delay,
            "slip": self.slip.tolist(),
            "samples": self.samples,
            "cell_m": self.cell,
            "driving_s": round(self.seconds, 2),
            "bands": [vars(band) for band in errors.bands if not (band.twin and self.tracking)],
            "twin_bands": [vars(band) for band in errors.bands if band.twin],
            "regions": {str(key): [vars(band) for band in bands] for key, bands in errors.regions.items()},
            "curve_m": errors.curve,
            "tail": errors.tail,
            "bias_m": errors.bias,
            "bias_source": self.bias_source,
            "controller": errors.controller,
            "dynamics": self.dynamics
            and {name: dataclasses.asdict(each) for name, each in self.dynamics.axes.items()},
            "undetermined": self.undetermined,
            "outliers": [vars(jump) for jump in self.outliers],
            "notes": list(self.notes),
        }

    def _durations(self) -> Floats:
        """The seconds that each pose which counted stands for."""
        if self.tracking:
            return self.tracking.deviations.weight
        assert self.twin
        return np.diff(self.twin.drive.t, prepend=0)[self.twin.drive.commanded]


def _left_open(fit: FittedAxis | None, limit: float) -> list[str]:
    if fit is None:
        return [field.name for field in dataclasses.fields(Response)]
    found, names = fit.response, list(fit.undetermined)
    if not found.dead_band and fit.obeyed > _HARMLESS_DEAD_BAND:
        names.append("dead_band")
    if not found.saturation and ("gain" in names or fit.reached < _NEAR_THE_LIMIT * found.gain * limit):
        names.append("saturation")
    return names
