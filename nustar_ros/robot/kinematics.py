"""What a drive can do: its moves, its steering and its limits, by its measured response where that is known."""

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.robot.profile import Dynamics, Response, Robot
from nustar_ros.robot.response import (
    dynamics_of,
    reaction_time,
    sideways_response,
    steering_time,
    stopping_distance,
)

Floats = NDArray[np.float64]

STANDING = 0.05  # m/s. A robot that is slower stands.

_TIGHTEST_TURN = 0.05  # m, for a robot that can't turn on the spot and has no turning radius
_CURVE_SHARE = 0.6  # Of the turn rate. The rest is kept for correcting errors.
# A robot that can't turn on the spot steers only while it is told to drive.
_COASTING_TURN = 0.25  # rad, the most that it may need while it coasts to a stop


@dataclass(frozen=True)
class Kinematics:
    """The speeds, the controller and the executor all go by this. Its fields are named as in `Limits`.

    Attributes:
        speed, turn_rate: The most [m/s, rad/s] that it may be told and that it does.
        turning_radius: 0 if it can turn on the spot.
        dynamics: Its response, as measured or as the limits imply.
        sideways_speed: 0 if it can't move sideways.
    """

    speed: float
    turn_rate: float
    acceleration: float
    deceleration: float
    turn_acceleration: float
    reverse: bool
    turning_radius: float
    dynamics: Dynamics
    sideways_speed: float
    sideways_acceleration: float | None

    @functools.cached_property
    def sliding(self) -> "Kinematics":
        """The same for a slide, on which the body keeps its heading. The weaker axis counts in each respect."""
        most, forwards = self.sideways_acceleration or math.inf, self.dynamics.speed
        later = max(sideways_response(self.dynamics), forwards, key=reaction_time)
        return dataclasses.replace(
            self,
            speed=min(self.speed, self.sideways_speed or math.inf),
            acceleration=min(self.acceleration, most),
            deceleration=min(self.deceleration, most),
            dynamics=dataclasses.replace(self.dynamics, speed=later),
            sideways_speed=0.0,
        )

    @property
    def turn_on_spot(self) -> bool:
        return not self.turning_radius

    @functools.cached_property
    def reaction_time(self) -> float:
        """How long [s] the robot in effect keeps its speed after it is told to slow down."""
        return reaction_time(self.dynamics.speed)

    @property
    def steering_time(self) -> float:
        """The time [s] that the steering's gains go by."""
        return steering_time(self.dynamics.turn)

    @property
    def stop_time(self) -> float:
        """The time [s] that it costs to come to rest and to set off again."""
        return 1 + 3 * self.reaction_time

    def stopping_distance(self, speed: float) -> float:
        """How far [m] the robot goes on from `speed` [m/s] once it starts to brake, whichever way it moves."""
        response, aside = self.dynamics.speed, min(abs(speed), self.sideways_speed)
        forwards = stopping_distance(response, abs(speed) / response.gain, self.deceleration)
        return max(forwards, self.sliding.stopping_distance(aside)) if aside else forwards

    def usable_rate(self, rate: float) -> float:
        """How fast [m/s²] the speed changes in effect, when the robot follows at `rate` [m/s²], and late."""
        return 1 / (1 / min(rate, self.dynamics.speed.acceleration) + self.reaction_time / self.speed)

    def curve_speeds(self, curvature: Floats, entry: float) -> Floats:
        """The highest speed [m/s] on curves [1/m, above 0] that are entered over a distance of `entry` [m]."""
        # Besides the turn rate: reaching it in time, and a sideways pull no harder than braking.
        pull = min(self.deceleration, self.turn_acceleration * entry)
        speeds = np.minimum(_CURVE_SHARE * self.turn_rate / curvature, np.sqrt(pull / curvature))
        if self.turn_on_spot or not self.reaction_time:
            return speeds
        return np.minimum(speeds, _COASTING_TURN / curvature / self.reaction_time)


def is_standing(speed: float, turn_rate: float) -> bool:
    """Whether neither the robot's centre moves [m/s] nor, as it turns [rad/s], a point half a metre from there."""
    return max(abs(speed), abs(turn_rate) / 2) < STANDING


@functools.lru_cache(maxsize=8)
def kinematics_of(robot: Robot) -> Kinematics:
    """Raises InputError if the robot has no limits."""
    limits, dynamics = robot.require_limits(), dynamics_of(robot)
    return Kinematics(
        _below_saturation(limits.speed, dynamics.speed),
        _below_saturation(limits.turn_rate, dynamics.turn),
        limits.acceleration,
        limits.deceleration,
        limits.turn_acceleration,
        limits.reverse,
        0.0 if limits.turn_on_spot else max(limits.turning_radius, _TIGHTEST_TURN),
        dynamics,
        _below_saturation(limits.sideways_speed, sideways_response(dynamics)),
        limits.sideways_acceleration,
    )


def _below_saturation(limit: float, response: Response) -> float:
    """A larger command would buy nothing, and would bend every curve."""
    return min(limit, response.saturation / min(response.gain, 1)) if response.saturation else limit
