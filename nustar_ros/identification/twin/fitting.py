"""The whole fit: the response to commands, the disturbances, and the localiser's bias."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from nustar_ros.checks import range_of
from nustar_ros.identification import motion
from nustar_ros.identification.bias import BELIEVED_BIAS, LEAST_BIAS, Bias, given_or_reported
from nustar_ros.identification.twin.axis_fit import AxisFit, FittedAxis
from nustar_ros.identification.twin.disturbances import Disturbances, Evidence
from nustar_ros.identification.twin.drive import FORWARD, LEFT, TURN, Drive, drive_of
from nustar_ros.identification.twin.obedience import without_overrides
from nustar_ros.logs.log import Floats, Log
from nustar_ros.robot.profile import MAX_SPEED, Dynamics, Response, Robot, Simulation
from nustar_ros.robot.response import believed_axes, damping_of, sideways_response

# Less motion than this [m, rad] shows nothing.
_LEAST_MOTION = 2.0
_EXPLAINED = 0.6  # of the motion's variance, for a response to count
# Until the response is known, what it gets wrong counts as a large slip.
_LOOSE = Disturbances(slip=0.2, turn_slip=0.1)
# A large covariance is believed unless it makes the log this much less likely, as a logarithm.
_REFUTED = 3.0
# Poses with less noise than this [m] are carried by odometry, and corrected in steps that are not Gaussian.
# Taking them to be noisy keeps the response from being fitted to those steps, or to the jitter of their stamps.
_SMOOTH = 0.004
_ROUGHNESS = {"pose_noise": 0.04, "yaw_noise": 0.08}
# The steps show about this share of such a localiser's error. The rest changes as slowly as the odometry drifts.
_SHOWN_BY_CORRECTIONS = 0.5
_DROPOUT = 2.5  # usual periods of the poses


@dataclass(frozen=True, eq=False)
class Twin:
    """What a log's poses show against its commands, or against its odometry.

    Attributes:
        reckoned: The steps (3, n) by the odometry, or else by the fitted response.
        speed, turn, sideways: None for an axis that was hardly driven, or that the commands do not explain.
    """

    drive: Drive
    reckoned: Floats
    speed: FittedAxis | None
    turn: FittedAxis | None
    sideways: FittedAxis | None
    disturbances: Disturbances
    bias: Bias

    @property
    def fits(self) -> dict[str, FittedAxis | None]:
        """By the axes' names in `Dynamics`."""
        return {"speed": self.speed, "turn": self.turn, "sideways": self.sideways}

    @property
    def top_speed(self) -> float:
        """The highest speed [m/s] that was held for a while."""
        speeds = ndimage.median_filter(np.abs(self.reckoned[FORWARD, 1:] / np.diff(self.drive.t)), 15)
        return float(np.clip(np.quantile(speeds, 0.98), 0.05, MAX_SPEED).round(2))

    def dynamics(self, robot: Robot) -> Dynamics:
        """The best guess: as fitted, and `robot`'s for what the log does not show."""
        believed = believed_axes(robot)
        return Dynamics(
            self.speed.completed(believed.speed) if self.speed else believed.speed,
            self.turn.completed(believed.turn) if self.turn else believed.turn,
            self.sideways.completed(sideways_response(believed)) if self.sideways else believed.sideways,
        )

    def simulation(self, robot: Robot) -> Simulation:
        """`robot`'s, or a generic one, with all that the log shows."""
        return dataclasses.replace(robot.simulation or Simulation(), **self.simulated(robot))

    def simulated(self, robot: Robot) -> dict[str, Any]:
        """Those values of a simulation that the log shows."""
        dynamics, elapsed = self.dynamics(robot), np.diff(self.drive.t)[self.drive.joined[1:]]
        speed, turn = dynamics.speed, dynamics.turn
        period = float(np.median(elapsed))
        gaps = elapsed[elapsed > _DROPOUT * period]
        found = vars(self.disturbances) | {
            "command_delay": speed.delay_s,
            "response_time": speed.lag_s,
            "lean_time": speed.lag_s / (2 * damping_of(speed)) ** 2 if speed.overshoot else 0.0,
            "catch_up": 0.0,
            "gain": speed.gain,
            "acceleration": speed.acceleration,
            "dead_band": speed.dead_band,
            "saturation": speed.saturation,
            "turn_delay": turn.delay_s,
            "turn_response_time": turn.lag_s,
            "turn_gain": turn.gain,
            "turn_acceleration": turn.acceleration,
            "turn_dead_band": turn.dead_band,
            "turn_saturation": turn.saturation,
            "pose_rate": 1 / period,
            "pose_bias": self.bias.spread,
            "dropouts_per_minute": 60 * len(gaps) / elapsed.sum(),
            "dropout_time": float(np.mean(gaps - period)) if len(gaps) else 0.0,
        }
        del found["mistiming"]
        if self.sideways and (left := dynamics.sideways):
            found |= {
                "sideways_delay": left.delay_s,
                "sideways_response_time": left.lag_s,
                "sideways_gain": left.gain,
                "sideways_acceleration": left.acceleration,
                "sideways_dead_band": left.dead_band,
                "sideways_saturation": left.saturation,
            }
        shown = {name: _within(value, *range_of(Simulation, name)) for name, value in found.items()}
        return shown if self.drive.odometry is None else shown | {"odometry": True}


def fit_twin(log: Log, given_bias: float | None = None, robot: Robot | None = None) -> Twin | None:
    """The twin of the driving in which the base followed the log's commands. None if that shows too little."""
    whole, believed = _fitted(log, given_bias), believed_axes(_with_limits(robot))
    if whole:
        believed = Dynamics(
            _yardstick(whole.speed, believed.speed),
            _yardstick(whole.turn, believed.turn),
            _yardstick(whole.sideways, sideways_response(believed)) if whole.sideways else believed.sideways,
        )
    own = without_overrides(log, believed)
    return whole if own is log else _fitted(own, given_bias)


def own_driving(log: Log, twin: Twin | None, robot: Robot | None) -> Log:
    """The rows in which the base followed the log's commands, as far as the twin, or else `robot`, can tell."""
    robot = _with_limits(robot)
    return without_overrides(log, twin.dynamics(robot) if twin else believed_axes(robot))


def _with_limits(robot: Robot | None) -> Robot:
    return robot if robot and robot.limits else (robot or Robot()).overridden(speed=MAX_SPEED)


def _yardstick(fit: FittedAxis | None, believed: Response) -> Response:
    """What tells the robot's own driving from another's: a close fit, or else the profile with a fit's dead band."""
    if fit is None:
        return believed
    fitted = fit.completed(believed)
    return fitted if fit.is_close else dataclasses.replace(believed, dead_band=fitted.dead_band)


def _fitted(log: Log, given_bias: float | None) -> Twin | None:
    drive = drive_of(log)
    if drive is None:
        return None
    noise = motion.jitter(np.cumsum(drive.steps[FORWARD] + 1j * drive.steps[LEFT]))
    rough = dataclasses.replace(_LOOSE, pose_noise=max(noise, 1e-3))
    reckoned, known = drive.odometry, drive.joined
    if reckoned is None:
        obeyed = np.array([drive.steps_of(drive.integral(row)) for row in drive.commands])
        speed, turn, sideways = _fitted_axes(drive, obeyed, rough)
        if speed is None:
            return None
        reckoned, known = (
            np.array(
                [
                    speed.steps,
                    sideways.steps if sideways else 0 * drive.t,
                    turn.steps if turn else obeyed[TURN],
                ]
            ),
            drive.commanded,
        )
    if np.abs(reckoned[FORWARD] * known).sum() < _LEAST_MOTION:
        return None
    evidence = Evidence(drive, reckoned, known)
    free = evidence.likeliest(Disturbances(pose_noise=rough.pose_noise))
    stated = given_or_reported(given_bias, log, evidence.noise(free))
    corrected = free.pose_noise < _SMOOTH and free.pose_bias > _SHOWN_BY_CORRECTIONS * LEAST_BIAS
    if corrected and drive.odometry is not None and given_bias is None:
        disturbances, bias = free, _by_corrections(free, stated)
    else:
        disturbances, bias = _with_bias(evidence, free, stated)
    return Twin(drive, reckoned, *_fitted_axes(drive, reckoned, disturbances), disturbances, bias)


def _within(value: float | None, low: float, high: float) -> float | None:
    return None if value is None else round(min(max(float(value), low), high), 4)


def _fitted_axes(
    drive: Drive, reckoned: Floats, disturbances: Disturbances
) -> tuple[FittedAxis | None, FittedAxis | None, FittedAxis | None]:
    if disturbances.pose_noise < _SMOOTH:
        disturbances = dataclasses.replace(disturbances, **_ROUGHNESS)
    noises = Evidence(drive, reckoned, drive.commanded).models(disturbances)

    def fit_of(axis: int, top_speed: float = math.inf) -> FittedAxis | None:
        if (
            np.abs(drive.steps_of(drive.integral(drive.commands[axis])) * drive.commanded).sum()
            < _LEAST_MOTION
        ):
            return None
        found = AxisFit(drive, axis, noises[axis], top_speed).best()
        return found if found.explained > _EXPLAINED else None

    speed = fit_of(FORWARD)
    saturates = speed and (speed.response.saturation or "gain" in speed.undetermined)
    top_speed = speed.reached / speed.response.gain if speed and saturates else math.inf
    return speed, fit_of(TURN, top_speed), fit_of(LEFT)


def _by_corrections(free: Disturbances, covariance: Bias | None) -> Bias:
    """The bias of a localiser that corrects the odometry, as AMCL does. Its covariance is only a bound."""
    spread, length = round(free.pose_bias / _SHOWN_BY_CORRECTIONS, 4), round(free.bias_length, 2)
    if covariance and covariance.spread < spread:
        return covariance._replace(length=length)
    return Bias(spread, "measured", length)


def _with_bias(evidence: Evidence, free: Disturbances, stated: Bias | None) -> tuple[Disturbances, Bias]:
    """The bias that was stated, unless it is a large covariance that the steady poses refute."""
    if stated is not None:
        start = dataclasses.replace(free, pose_bias=max(stated.spread, 1e-4))
        fitted = evidence.likeliest(start, ("bias_length", "slip", "side_slip"))
        fits = evidence.surprise(fitted) <= evidence.surprise(free) + _REFUTED
        if fits or stated.source == "given" or stated.spread <= BELIEVED_BIAS:
            kept = fitted if fits else dataclasses.replace(free, bias_length=fitted.bias_length)
            return kept, stated._replace(length=round(kept.bias_length, 2))
    return free, Bias(round(max(free.pose_bias, LEAST_BIAS), 4), "measured", round(free.bias_length, 2))
