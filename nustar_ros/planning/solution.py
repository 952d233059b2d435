"""What the planner's node gets for one goal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.route import Route


@dataclass(frozen=True, eq=False)
class Solution:
    """A field, and the route on it if there was a start.

    Attributes:
        field: After a detour, it is still that of the last whole plan.
        route: The very route whose risk was weighed.
        robot, gamma, obstacles: What the planner believed.
        warning: Why the route is over the budget and what would help, if it is.
        ceiling: The highest speed [m/s] at each point of the route, as it was weighed. None without limits.
        risks: The chance of a touch by each point, at those speeds. None without limits.
    """

    field: Field
    route: Route | None
    robot: Robot
    gamma: float
    obstacles: NDArray[np.float64]
    warning: str = ""
    ceiling: NDArray[np.float64] | None = None
    risks: NDArray[np.float64] | None = None

    @property
    def risk(self) -> float | None:
        """The chance of a touch on the whole route."""
        return None if self.risks is None else float(self.risks[-1])

    def path(self) -> NDArray[np.float64]:
        """The route as rows of x, y and yaw, headed along itself, and ending in the goal's pose."""
        if self.route is None:
            return np.empty((0, 3))
        path = np.column_stack([self.route.points, self.route.yaw])
        path[-1, : len(self.field.goal)] = self.field.goal
        return path


def joined(legs: Sequence[Solution]) -> NDArray[np.float64]:
    """The paths of legs that follow each other, as one."""
    paths = [leg.path() for leg in legs]
    return np.concatenate([np.empty((0, 3)), *(path[:-1] for path in paths[:-1]), *paths[-1:]])
