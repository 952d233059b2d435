"""What the remembered places cost a route: the layer that makes the planner's way the quickest in expectation."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nustar_ros.maps.cells import USUAL_CELL
from nustar_ros.maps.costs import Tolls
from nustar_ros.robot.profile import Robot
from nustar_ros.site.spots import SQUARE, Spot

_TURNING_BACK = 2.0  # m that could be driven in the time to stop and turn
_LEAST_RADIUS = 1.25 * USUAL_CELL  # m. A thinner band costs more or less as it happens to lie on the cells.
_LATEST_COSTS = 20
# One meeting with a person says nothing of a place.
_FEWEST_MEETINGS = 2
_LEAST_TOLL = 0.25  # m
# Tolls are rounded to powers of this, since every change of them has the route planned again.
_STEP = 1.15


class Advice(NamedTuple):
    """What the memory tells the others.

    Attributes:
        tolls: For the planner.
        closures: For the navigator to look at: the points x + iy [m] of each place where the way has been shut.
    """

    tolls: Tolls = Tolls()
    closures: tuple[tuple[complex, ...], ...] = ()

    @property
    def layer(self) -> Tolls | None:
        """None if nothing is charged, so that the planner then works just as it does with no memory."""
        return self.tolls if self.tolls.discs else None


def advice_for(spots: Iterable[Spot], robot: Robot, now: float) -> Advice:
    discs, closures = [], []
    for spot in spots:
        # What shut the way left no gap for the robot, so discs of its size round that leave none either.
        radius = 0.6 * SQUARE if spot.busy else max(robot.require_radius() - USUAL_CELL / 2, _LEAST_RADIUS)
        depth = SQUARE if spot.busy else 2 * (radius + USUAL_CELL)
        if (price := toll(spot, robot, now)) >= _LEAST_TOLL:
            cost = _STEP ** round(math.log(price / depth, _STEP))
            discs += [(point.real, point.imag, radius, cost) for point in spot.points]
        if not spot.busy:
            closures.append(spot.points)
    return Advice(Tolls(tuple(discs)), tuple(closures))


def toll(spot: Spot, robot: Robot, now: float) -> float:
    """What it is worth to keep away from a spot at a time [s], as a distance at top speed [m].

    A way that saves s when it is open, and wastes w when it is shut, is worth a try if (1 − p)·s > p·w. So its toll
    is w times the odds that it is shut, whatever the trip saves by it.
    """
    costs = [look.cost for look in spot.looks if look.cost][-_LATEST_COSTS:]
    usual, chance = float(np.mean(costs)) if costs else 0.0, spot.odds.chance(now)
    if not spot.busy:
        return (usual + _TURNING_BACK) * chance / (1 - chance)
    return chance * usual * SQUARE * robot.require_limits().speed if len(costs) >= _FEWEST_MEETINGS else 0.0
