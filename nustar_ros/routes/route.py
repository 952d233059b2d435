"""A line that can be driven."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.maps.clearance import ClearanceMap

SPACING = 0.05  # m
SAME_PLACE = 1e-6  # m
# A robot is on a route if it is this near, and where its body has to keep a heading, no further off that.
ON_ROUTE = 0.35  # m
ASKEW = 0.6  # rad


@dataclass(frozen=True, eq=False)
class Route:
    """Points about 5 cm apart, from the exact start to the exact goal.

    Attributes:
        points: (n, 2) [m].
        yaw: The robot's heading at each [rad].
        distance: From the start [m].
        clearance: [m]
        reverse: Whether the step to the point is driven backwards.
        oriented: Whether the body has to keep to `yaw`. If not, `yaw` is the tangent.
    """

    points: NDArray[np.float64]
    yaw: NDArray[np.float64]
    distance: NDArray[np.float64]
    clearance: NDArray[np.float64]
    reverse: NDArray[np.bool_]
    oriented: bool = False

    @classmethod
    def along(cls, points: NDArray[np.float64], room: ClearanceMap) -> "Route":
        """A round robot's route, which it drives forwards through these points (n, 2) [m]."""
        steps = np.gradient(points, axis=0)
        yaw, reverse = np.arctan2(steps[:, 1], steps[:, 0]), np.zeros(len(points), dtype=np.bool_)
        return cls(points, yaw, distances_along(points), room.clearance(points), reverse)

    def part(self, first: int, end: int | None = None) -> "Route":
        """The route from this point on, to before `end`."""
        arrays = (self.points, self.yaw, self.distance - self.distance[first], self.clearance, self.reverse)
        return Route(*(values[first:end] for values in arrays), oriented=self.oriented)  # type: ignore[arg-type, misc]


def distances_along(points: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
