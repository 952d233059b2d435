"""A line that can be driven."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.curves import Gear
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
        slides: Whether the step to the point is part of a slide, on which the body need not face its way.
    """

    points: NDArray[np.float64]
    yaw: NDArray[np.float64]
    distance: NDArray[np.float64]
    clearance: NDArray[np.float64]
    reverse: NDArray[np.bool_]
    oriented: bool = False
    slides: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, dtype=np.bool_))

    def __post_init__(self) -> None:
        if not len(self.slides):
            object.__setattr__(self, "slides", np.zeros(len(self.points), dtype=np.bool_))

    @property
    def gears(self) -> NDArray[np.intp]:
        """The `Gear` of the step to each point, as if no step were on the spot."""
        return np.where(self.slides, Gear.SLIDING, self.reverse.astype(np.intp))

    def directions(self, frame: float = 0.0) -> NDArray[np.complex128]:
        """In which the robot travels at each point, as x + iy of length 1, in a frame with this yaw [rad]."""
        along = np.exp(1j * (self.yaw - frame)) * np.where(self.reverse, -1, 1)
        if len(along) > 1 and self.slides.any():
            steps = np.diff(self.points @ (1, 1j))
            along[self.slides] = np.exp(1j * (np.angle(np.append(steps[0], steps)[self.slides]) - frame))
        return np.asarray(along)

    @classmethod
    def along(cls, points: NDArray[np.float64], room: ClearanceMap) -> "Route":
        """A round robot's route, which it drives forwards through these points (n, 2) [m]."""
        steps = np.gradient(points, axis=0)
        yaw, reverse = np.arctan2(steps[:, 1], steps[:, 0]), np.zeros(len(points), dtype=np.bool_)
        return cls(points, yaw, distances_along(points), room.clearance(points), reverse)

    def part(self, first: int, end: int | None = None) -> "Route":
        """The route from this point on, to before `end`."""
        arrays = {
            name: value[first:end] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays | {"distance": arrays["distance"] - self.distance[first]})  # type: ignore[arg-type]


def distances_along(points: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
