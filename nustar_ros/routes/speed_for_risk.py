"""Where to slow down: the speeds with the least sum of the risk of a touch and the price of the time.

The controller's rule is not counted on here, since it makes a hard stop of each touch that it prevents.
"""

import dataclasses
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.bends import bends
from nustar_ros.models.pace import budget_levels, speed_levels
from nustar_ros.robot.kinematics import Kinematics, kinematics_of
from nustar_ros.robot.profile import Errors, Robot
from nustar_ros.robot.risk import error_process, expected, lever_of
from nustar_ros.routes.blind.corners import blind_ceiling
from nustar_ros.routes.margins import side_margins
from nustar_ros.routes.route import Route
from nustar_ros.routes.speed_limits import planned_speeds, step_times
from nustar_ros.routes.touch_rate import UNDER_WAY, felt_speeds, lateness_of, reach_of, step_hazards
from nustar_ros.routes.zoning import zone_ceiling

_STRIDE = 2  # Points, from one whose risk is worked out to the next
_BLOCK = 3  # Strides, for which a speed holds: about 0.3 m

# Gives the highest speed [m/s] at each point of a route.
SpeedRule = Callable[[Field, Route, Robot], NDArray[np.float64]]


def speed_ceiling(field: Field, route: Route, robot: Robot) -> NDArray[np.float64]:
    """The highest speed [m/s] worth its risk at each point, by the errors that the field believes."""
    return SpeedChoice(field, route, robot).ceiling(field.price)


class SpeedChoice:
    """What each speed risks and takes along a route, and from that the best speeds at any price of time."""

    def __init__(self, field: Field, route: Route, robot: Robot) -> None:
        self._route, self._limits, errors = route, kinematics_of(robot), field.errors
        self._allowed = zone_ceiling(field, route, self._limits.speed, robot.radius or 0.0)
        if field.stopping:
            self._allowed = np.minimum(self._allowed, blind_ceiling(field.room, route.points, field.stopping))
        self._levels, self._lead = speed_levels(self._limits.speed), 0.0
        self._hazards = self._times = np.zeros((len(self._levels), 0))
        if errors is None or len(route.points) <= _STRIDE:
            return
        # An error outlasts the speed that caused it, so the robot is slow early.
        self._lead = errors.at(self._limits.speed).correlation_length / 2
        if field.budget_price is not None:
            self._levels = budget_levels(self._limits.speed, errors.bands[0].speed)
            self._lead += self._limits.reaction_time * self._limits.speed
        hazards, times = _by_level(field, route, robot, errors, self._levels)
        firsts = np.arange(0, hazards.shape[1], _BLOCK)
        self._hazards, self._times = (np.add.reduceat(each, firsts, axis=1) for each in (hazards, times))

    def ceiling(self, price: float) -> NDArray[np.float64]:
        """`price` is the risk that the time for a metre at top speed is worth."""
        distance, levels, price = self._route.distance, self._levels, price * self._limits.speed
        ceiling = self._allowed.copy()
        changes = price * _changing_times(levels, self._lead, self._limits)
        chosen = _cheapest((self._hazards + price * self._times).T, changes)
        for block in np.flatnonzero(chosen).tolist():
            first = block * _BLOCK * _STRIDE
            part = slice(
                np.searchsorted(distance, distance[first] - self._lead), first + _BLOCK * _STRIDE + 1
            )
            ceiling[part] = np.minimum(ceiling[part], levels[chosen[block]])
        return ceiling


def _by_level(
    field: Field, route: Route, robot: Robot, errors: Errors, levels: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The hazard and the time [s] of each stride under each ceiling, shaped (levels, strides)."""
    speeds = np.minimum(levels[:, None], planned_speeds(route, kinematics_of(robot))[::_STRIDE])
    arrays = {name: value[::_STRIDE] for name, value in vars(route).items() if isinstance(value, np.ndarray)}
    sparse = dataclasses.replace(route, **arrays)  # type: ignore[arg-type]
    budgeted = field.budget_price is not None
    process = error_process(
        errors,
        felt_speeds(errors, speeds, sparse.distance, *lateness_of(robot)) if budgeted else speeds,
        field.regions_at(sparse.points),
        lever_of(robot),
        errors.curve and bends(sparse.yaw, sparse.distance),
    )
    # Margins are looked for up to twice the reach. At the usual price, no risk beyond the reach is worth any time.
    margins = side_margins(field, sparse, robot, reach_of(process) / (1 if budgeted else 2))
    hazards = expected(step_hazards(process, margins, sparse.distance + UNDER_WAY))
    return hazards, step_times(speeds, sparse.distance)


def _changing_times(levels: NDArray[np.float64], lead: float, limits: Kinematics) -> NDArray[np.float64]:
    """The time [s] lost in going from each level to each other: on the ramp, and by being slow early."""
    before, after = levels[:, None], levels[None, :]
    braking, speeding = limits.usable_rate(limits.deceleration), limits.usable_rate(limits.acceleration)
    ramp = (before - after) ** 2 / (
        2 * np.where(after < before, braking, speeding) * np.maximum(before, after)
    )
    return ramp + lead * np.maximum(1 / after - 1 / before, 0)


def _cheapest(costs: NDArray[np.float64], changes: NDArray[np.float64]) -> NDArray[np.intp]:
    """The level for each block with the least sum of `costs` (blocks, levels) and `changes`; ties go fast."""
    chosen = np.zeros(len(costs), dtype=np.intp)
    if not costs.argmin(axis=1).any():
        return chosen
    total, sources = costs[0], []
    for cost in costs[1:]:
        options = total[:, None] + changes
        sources.append(options.argmin(axis=0))
        total = options.min(axis=0) + cost
    chosen[-1] = total.argmin()
    for block in range(len(sources) - 1, -1, -1):
        chosen[block] = sources[block][chosen[block + 1]]
    return chosen
