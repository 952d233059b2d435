"""The speeds that a robot may be slowed to, and the one price of time by which routes and speeds are chosen."""

import numpy as np
from numpy.typing import NDArray

# The risk that time is worth, as a multiple of θ. The measure gets θ and risks that are as many times smaller:
# it chooses alike, but stays positive behind a door, where it would otherwise have to start a new layer.
RISK_PER_THETA = 20.0
# The risk that the time for a metre at top speed is worth, at the usual θ.
USUAL_PRICE = 0.03  # 1/m
# The chance of a touch that one route may have, unless the user says otherwise.
USUAL_MAX_RISK = 0.01
# Unless a budget asks for it, the robot is not slowed below this share of its top speed.
_SLOWEST_SHARE = 0.35
_SLOWEST = 0.1  # m/s, even for a budget
_LEVELS = 6
_BUDGET_LEVELS = 10


def time_price(theta: float, cell: float) -> float:
    """The risk that is worth as much as the time to drive a metre at top speed, on cells of this side [m]."""
    return RISK_PER_THETA * theta / cell


def slowest_speed(top: float) -> float:
    """The least speed [m/s] that a want of room may ask of a robot with this top speed."""
    return min(top, max(_SLOWEST_SHARE * top, _SLOWEST))


def speed_levels(top: float) -> NDArray[np.float64]:
    """The speeds [m/s] to choose from, the fastest first."""
    return np.geomspace(top, slowest_speed(top), _LEVELS)


def budget_levels(top: float, known: float) -> NDArray[np.float64]:
    """Finer ones for keeping a budget, down to the slowest speed [m/s] whose errors are `known`."""
    return np.geomspace(top, min(slowest_speed(top), max(known, _SLOWEST)), _BUDGET_LEVELS)
