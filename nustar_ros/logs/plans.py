"""Comparing a pose with the plan that the robot was given a while before.

Nav2 plans again from the robot's own position every second. Against the newest plan every robot is perfect.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from nustar_ros.logs.log import Points

PLAN_AGE = 4.0  # s

_SPACING = 0.05  # m
_LONGEST_PLAN = 2000.0  # m
_MOST_PLANS = 400
# A robot further [m] from its plan than this is not following it: somebody drives it by hand, or it is lost.
FURTHEST = 2.0
_DETOUR = 0.5  # m; a new plan that strays further from the last is another route
_COMPARED = 4.0  # m of the two plans


@dataclass(frozen=True, eq=False)
class _Plan:
    stamp: float
    points: Points


class PlanHistory:
    """The recent plans for the route being driven. `age` [s] is how old one must be to be compared with."""

    def __init__(self, age: float = PLAN_AGE) -> None:
        self._age = age
        self._plans: deque[_Plan] = deque(maxlen=_MOST_PLANS)
        self._expiry = math.inf

    def clear(self) -> None:
        self._plans.clear()

    def add(self, stamp: float, points: ArrayLike, life: float = math.inf) -> None:
        """Take in a plan of (n, 2) points [m]. An empty one withdraws those before it.

        Unless another comes within `life` [s], they are all withdrawn then.
        """
        # Plans that came steadily and have stopped mean that the mission is over.
        steady = 3 * (stamp - self._plans[-1].stamp) if self._plans else math.inf
        self._expiry = stamp + min(life, max(self._age, steady))
        even = _evenly_spaced(np.asarray(points, dtype=np.float64).reshape(-1, 2) @ np.array([1, 1j]))
        if len(even) < 3 or (self._plans and _is_another_route(self._plans[-1].points, even)):
            self.clear()
        if len(even) >= 3:
            self._plans.append(_Plan(stamp, even))
        self._forget(stamp)

    def abreast(self, stamp: float, x: float, y: float) -> tuple[float, float, float] | None:
        """The point [m] of the old plan beside a pose, and its direction [rad]. Stamps must not fall."""
        self._forget(stamp)
        if not self._plans or self._plans[0].stamp > stamp - self._age:
            return None
        points, position = self._plans[0].points, complex(x, y)
        distances = np.abs(points - position)
        index = int(distances.argmin())
        if index == len(points) - 1 or distances[index] > FURTHEST:
            if len(self._plans) == 1:
                self.clear()
            return None
        if index == 0:
            return None
        # A grid planner's path has kinks from pixel to pixel, so the direction is taken over 0.2 m.
        tangent = complex(points[min(index + 2, len(points) - 1)] - points[max(index - 2, 0)])
        if tangent == 0:
            return None
        tangent /= abs(tangent)
        along = ((position - points[index]) / tangent).real
        point = complex(points[index] + tangent * min(max(along, -_SPACING), _SPACING))
        return point.real, point.imag, float(np.angle(tangent))

    def _forget(self, stamp: float) -> None:
        """Keep the newest plan that is old enough, and those after it."""
        plans = self._plans
        if stamp > self._expiry:
            self.clear()
        while len(plans) > 1 and plans[1].stamp <= stamp - self._age:
            plans.popleft()


def _evenly_spaced(points: Points) -> Points:
    if len(points) < 2 or not np.isfinite(points).all():
        return points[:0]
    distance = np.append(0, np.cumsum(np.abs(np.diff(points))))
    even = np.interp(np.arange(0, min(distance[-1], _LONGEST_PLAN), _SPACING), distance, points)
    return np.asarray(ndimage.convolve1d(even, [0.25, 0.5, 0.25], mode="nearest")) if len(even) else even


def _is_another_route(old: Points, new: Points) -> bool:
    ahead = old[np.abs(old - new[0]).argmin() :]
    count = min(len(ahead), len(new), round(_COMPARED / _SPACING))
    apart = np.abs(ahead[:count] - new[:count])
    return bool(apart[0] > FURTHEST or apart.max() > apart[0] + _DETOUR)
