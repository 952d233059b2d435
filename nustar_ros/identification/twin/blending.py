"""The errors that were measured and the twin's, as one set of bands, each as sure as its evidence."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from nustar_ros.identification.keeping import is_alike
from nustar_ros.identification.twin.fitting import Twin
from nustar_ros.identification.twin.straying import twin_band
from nustar_ros.logs.pairing import OWN_CONTROLLER
from nustar_ros.robot.profile import ErrorBand, Errors, Robot, Simulation

_PACES = (1.0, 0.6, 0.35, 0.2)  # shares of the top speed at which the twin gives errors
_SLOWEST = 0.1  # m/s
# How wrong the twin may be, as a share: at all speeds alike, and at one speed against another.
_OWN_DOUBTS = (0.1, 0.08)
_OTHER_DOUBTS = (1.0, 0.3)  # if another controller drove
_SPEED_SPAN = 0.7  # the logarithm of the ratio of those two speeds


def errors_with_twin(measured: Errors | None, twin: Twin, robot: Robot, driver: Robot) -> Errors:
    """`measured`, or nothing, completed by the twin.

    The controller went by the profile `driver` while the errors were measured, and goes by `robot` from now on.
    """
    if measured and twin.speed is None:
        return dataclasses.replace(measured, bias=twin.bias.spread, bias_length=twin.bias.length)
    controller = measured.controller if measured else OWN_CONTROLLER
    driven = measured.bands if measured else ()
    bands = _blended(driven, robot, driver, twin.simulation(robot), controller == OWN_CONTROLLER)
    errors = dataclasses.replace(measured, bands=bands) if measured else Errors(bands, controller=controller)
    return dataclasses.replace(errors, bias=twin.bias.spread, bias_length=twin.bias.length)


def _blended(
    measured: Sequence[ErrorBand], robot: Robot, driver: Robot, twin: Simulation, own: bool
) -> tuple[ErrorBand, ...]:
    """The twin's errors, scaled to fit the measured ones, at their speeds and at those that were not driven.

    A long drive outweighs the twin, and a short one hardly moves it. `own` says that this package's controller
    drove, or will.
    """
    top = robot.require_limits().speed
    paces = {round(max(top * share, min(top, _SLOWEST)), 2) for share in _PACES}
    undriven = sorted(pace for pace in paces if not any(is_alike(pace, band.speed) for band in measured))
    speeds = [band.speed for band in measured] + undriven
    twins = [twin_band(robot, twin, max(speed, 0.01)) for speed in speeds]
    before = [twin_band(driver, twin, band.speed) for band in twins] if own else twins
    factors, doubts = _factors(measured, before, _OWN_DOUBTS if own else _OTHER_DOUBTS)
    bands = []
    for index, (model, factor, doubt) in enumerate(zip(twins, factors, doubts, strict=True)):
        band = measured[index] if index < len(measured) else model
        changes = {"along": band.along, "noise": band.noise, "across": factor * model.across, "doubt": doubt}
        changes["correlation_length"] = (model if own else band).correlation_length
        if own:
            changes["unseen"] = factor * (model.unseen or 0.0)
        rounded = {name: round(min(value, 100), 4) for name, value in changes.items()}
        bands.append(dataclasses.replace(band, **{"unseen": None, **rounded}))  # type: ignore[arg-type]
    return tuple(bands)


def _factors(
    measured: Sequence[ErrorBand], twins: Sequence[ErrorBand], doubts: tuple[float, float]
) -> tuple[list[float], list[float]]:
    """What each of the twin's errors is multiplied by, and its standard error: a Gaussian process in logarithms."""
    count, speeds = len(measured), np.log([band.speed for band in twins])
    pairs = zip(measured, twins, strict=False)
    ratios = np.array([math.log(max(band.across, 1e-3) / max(twin.across, 1e-3)) for band, twin in pairs])
    sampling = np.array([max(band.standard_error, 0.01) ** 2 for band in measured])
    # A twin that is plainly wrong is believed the less.
    common = max(doubts[0], abs(np.average(ratios, weights=1 / sampling))) if count else doubts[0]
    apart = max(doubts[1], float(np.std(ratios)) - math.sqrt(sampling.mean())) if count else doubts[1]
    prior = common**2 + apart**2 * np.exp(-(((speeds[:, None] - speeds) / _SPEED_SPAN) ** 2) / 2)
    weights = np.linalg.solve(prior[:count, :count] + np.diag(sampling), prior[:count]).T
    variances = np.diag(prior - weights @ prior[:count])
    return np.exp(weights @ ratios).tolist(), np.sqrt(np.clip(variances, 0, 1)).tolist()
