"""How a robot slows down when someone steps out, and it is told at once to stop."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Response, Robot
from nustar_ros.robot.response import braking_model, damping_of, plausible_dynamics
from nustar_ros.routes.blind._hiding import safe_levels
from nustar_ros.routes.blind.person import HIDDEN

Floats = NDArray[np.float64]

_LEVELS = 32
_MOMENTS = 8  # Of a stop, that are looked at
_STEP = 0.01  # s
_LONGEST = 30.0  # s
_FURTHEST = 12.0  # m, to which hiding places are looked for
_NARROWLY = 0.3  # m between the body and a corner, at which the cost of passing it is matched


@dataclass(frozen=True, eq=False)
class Stopping:
    """A robot's sudden stops, from the moment at which someone comes into sight until its speed is harmless.

    Attributes:
        speeds: That it stops from [m/s], rising from the harmless one to its top speed.
        stops: For each but the first, rows of a time [s], the distance [m] by then, and the speed [m/s].
        radius: Of the circle round its body [m].
    """

    speeds: Floats
    stops: Floats
    radius: float

    @property
    def reach(self) -> float:
        """Nobody who is further off [m] can slow it."""
        time, distance, _ = self.stops[-1, -1].tolist()
        return float(min(distance + self.radius + HIDDEN.radius + HIDDEN.speed * time, _FURTHEST))

    @functools.cached_property
    def berth(self) -> float:
        """The distance [m] at which it passes a square corner at its top speed."""
        return float(self._berths[-1])

    @functools.cached_property
    def dearest(self) -> float:
        """A metre at a corner costs so many more [m]. That falls along a parabola to nothing at the berth."""
        near = min(self.radius + _NARROWLY, self.berth / 2)
        slowed = self.speeds[-1] / np.interp(near, self._berths, self.speeds[1:]) - 1
        return float(slowed / (1 - near / self.berth) ** 2)

    def safe_speeds(self, places: NDArray[np.complex128]) -> Floats:
        """The highest speed [m/s] for someone hidden at each place: so far ahead of the robot, and to its left [m]."""
        levels = safe_levels(places, self.stops, self.radius)
        return self.speeds[np.where(np.abs(np.angle(places)) < HIDDEN.widest_bearing, levels, -1)]

    @property
    def _berths(self) -> Floats:
        # They start a little way up the side aisle, and their centre has to come all the way to the route.
        return np.maximum(HIDDEN.speed * self.stops[:, -1, 0] - HIDDEN.radius, HIDDEN.radius)


@functools.lru_cache(maxsize=8)
def stopping_of(robot: Robot) -> Stopping | None:
    """None for a robot that has no limits, or is harmless at its top speed."""
    if robot.limits is None or (top := kinematics_of(robot).speed) <= HIDDEN.harmless:
        return None
    speeds, models = np.geomspace(HIDDEN.harmless, top, _LEVELS), plausible_dynamics(robot)
    response = models[braking_model(models)].speed
    stops = np.array([_stop(response, speed) for speed in speeds[1:].tolist()])
    return Stopping(speeds, stops, robot.require_radius())


def _stop(response: Response, speed: float) -> Floats:
    late, lag, damping = HIDDEN.noticing + response.delay_s, max(response.lag_s, _STEP), damping_of(response)
    frequency, change = min(2 * damping / lag, 0.5 / _STEP), 0.0
    rows = [(0.0, 0.0, speed), (late, speed * late, speed)]
    while speed > HIDDEN.harmless and rows[-1][0] < _LONGEST:
        if response.overshoot:
            change -= _STEP * frequency * (frequency * speed + 2 * damping * change)
        else:
            change = speed * math.expm1(-_STEP / lag) / _STEP
        change = max(change, -response.acceleration)
        speed = max(speed + _STEP * change, HIDDEN.harmless)
        rows.append((rows[-1][0] + _STEP, rows[-1][1] + _STEP * speed, speed))
    columns = np.transpose(rows)
    times = columns[0, -1] * np.sqrt(np.arange(1, _MOMENTS + 1) / _MOMENTS)
    return np.column_stack([np.interp(times, columns[0], column) for column in columns])
