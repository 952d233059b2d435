"""The chance that the robot gets along a route without touching anything.

The robot's error across the route is taken as a smooth Gaussian process: its own deviation, plus the
localiser's bias. It touches where that process first leaves the room on either side. Rice's formula gives the
rate of such crossings, so a long narrow aisle counts for more than a door, but not for a door at every step.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from nustar_ros.models.belief import UNMEASURED
from nustar_ros.models.robot import Errors, Robot
from nustar_ros.planning.margins import side_margins
from nustar_ros.planning.speeds import planned_speeds

if TYPE_CHECKING:
    from nustar_ros.planning.field import Field
    from nustar_ros.planning.route import Route

# No log shows how fast the localiser's bias changes. It is taken to hold for about a room's length [m].
_BIAS_LENGTH = 3.0
# Walls more standard deviations away than this don't matter.
_FAR = 5.0
_PLACE_LENGTH = 1.0
_LEAST_RISK = 1e-3


@dataclass(frozen=True)
class RiskyPlace:
    """About two metres of a route.

    Attributes:
        x, y, distance: Its worst point, and how far along the route that is [m].
        risk: The chance that a robot which gets this far touches something here.
        margin: The room [m] to spare on the tighter side.
    """

    x: float
    y: float
    distance: float
    risk: float
    margin: float


def success_probability(field: Field, route: Route, robot: Robot) -> float:
    """The chance of driving the route at the planned speeds without a touch, with no help from a laser."""
    return math.exp(-_hazards(field, route, robot)[0].sum())


def riskiest_places(field: Field, route: Route, robot: Robot, count: int = 3) -> list[RiskyPlace]:
    """Up to `count` places where the robot is most likely to touch something, the worst first."""
    hazards, margins = _hazards(field, route, robot)
    places: list[RiskyPlace] = []
    while len(places) < 4 * count and hazards.max(initial=0.0) > 0:
        near = np.abs(route.distance - route.distance[hazards.argmax()]) <= _PLACE_LENGTH
        near &= hazards > 0
        worst = np.flatnonzero(near)[margins[near].argmin()]
        x, y = route.points[worst].tolist()
        risk = -math.expm1(-hazards[near].sum())
        places.append(RiskyPlace(x, y, float(route.distance[worst]), risk, float(margins[worst])))
        hazards[near] = 0
    return sorted((place for place in places if place.risk >= _LEAST_RISK), key=lambda place: -place.risk)[
        :count
    ]


def _hazards(field: Field, route: Route, robot: Robot) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The expected number of first touches on the step to each point, and the margin [m] there."""
    if len(route.points) < 2:
        return np.zeros(len(route.points)), np.asarray(route.clearance)
    mean, spread, frequency = _error_process(field, route, robot, robot.errors or UNMEASURED)
    left, right = side_margins(field, route, robot, reach=float((_FAR * spread + np.abs(mean)).max()))
    # The robot starts where it is, not where its errors would have put it.
    spread = spread * np.sqrt(-np.expm1(-np.maximum(route.distance, 0.01) * frequency))
    cycles = np.diff(route.distance) * frequency[1:]
    hazards = _crossings(np.clip(np.array([left - mean, right + mean]) / spread, -_FAR, 2 * _FAR), cycles)
    margins = np.minimum(left, right)
    # A robot that starts nearer a wall than its size has not touched it, and is on its way out.
    return np.append(0.0, hazards * np.logical_or.accumulate(margins > 0)[:-1]), margins


def _error_process(field: Field, route: Route, robot: Robot, errors: Errors) -> NDArray[np.float64]:
    """At each point: the error's mean [m], its standard deviation [m], and its typical frequency [rad/m]."""
    top = np.full(len(route.points), errors.bands[-1].speed)
    speeds = np.round(planned_speeds(route, robot.limits) if robot.limits else top, 2).tolist()
    keys = list(zip(speeds, np.asarray(field.regions_at(route.points)).tolist(), strict=True))
    bands = {key: errors.at(*key) for key in set(keys)}
    mean, across, length = np.array(
        [(b.across_mean, b.across, b.correlation_length) for b in map(bands.__getitem__, keys)]
    ).T
    spread = np.maximum(np.hypot(across, errors.bias), 1e-6)
    # A correlation of exp(-(s / length)²) goes with a frequency of √2 / length.
    frequency = math.sqrt(2) * np.hypot(across / length, errors.bias / _BIAS_LENGTH) / spread
    return np.array([mean, spread, np.maximum(frequency, 1e-3)])


def _crossings(room: NDArray[np.float64], cycles: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rice's rate of leaving the room on each step, given that the error is inside it.

    `room` is (2, n): standard deviations to the left and right. `cycles` is each step's length [rad].
    """
    before, after, cycles = room[:, :-1], room[:, 1:], np.maximum(cycles, 1e-9)
    level, change = (before + after) / 2, np.abs(after - before)
    # The part due to the walls closing in has an exact integral, which holds however abrupt a door is.
    closing = np.log(_inside(before) / _inside(np.minimum(before, after)))
    wandering = np.maximum(cycles * _density(change / cycles) - change * ndtr(-change / cycles), 0)
    return closing + (wandering * _density(level)).sum(axis=0) / _inside(level)


def _inside(room: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.maximum(ndtr(room[0]) - ndtr(-room[1]), 1e-9)


def _density(x: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.exp(-0.5 * x**2) / math.sqrt(math.tau)
