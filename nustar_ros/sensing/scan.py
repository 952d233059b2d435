"""One sweep of a planar laser."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

# Lower than this [m] is floor, and the robot passes under what is higher.
HEIGHTS = (0.05, 2.0)


@dataclass(frozen=True, eq=False)
class Scan:
    """A sweep, with the meaning of a sensor_msgs/LaserScan.

    Attributes:
        ranges: [m]. +inf, 0 or `range_max` and more mean nothing there, and -inf too near to measure. NaN or
            anything else under `range_min` means that the beam says nothing.
        mount: The 4×4 matrix from the laser's frame into the robot's.
        sensor: Tells it from the robot's other sensors.
        heights: Between which [m] an echo is an obstacle, if the laser is tilted.
        time_increment: The time [s] from one beam to the next, or 0 for a sweep that takes none.
        marks_within: A further echo [m] may be the floor, and is not kept as an obstacle.
    """

    stamp: float
    angle_min: float
    angle_increment: float
    ranges: NDArray[np.float64]
    range_min: float
    range_max: float
    mount: NDArray[np.float64] = field(default_factory=lambda: np.eye(4))
    sensor: str = "scan"
    heights: tuple[float, float] = HEIGHTS
    time_increment: float = 0.0
    marks_within: float = math.inf

    def __post_init__(self) -> None:
        ranges = np.array(self.ranges, dtype=np.float64).ravel()
        ranges[ranges == -math.inf] = max(self.range_min, 1e-3)
        # Many drivers report "nothing there" as exactly the greatest range, and TurtleBot 3's as 0.
        ranges[(ranges >= self.range_max) | (ranges == 0)] = math.inf
        ranges[(ranges < self.range_min) | (ranges < 0)] = math.nan
        object.__setattr__(self, "ranges", ranges)

    @property
    def duration(self) -> float:
        """From the first beam to the last [s]. No laser takes a second, so a driver that says so is ignored."""
        duration = self.time_increment * (len(self.ranges) - 1)
        return duration if abs(duration) < 1 else 0.0

    @property
    def all_round(self) -> bool:
        return (len(self.ranges) + 0.5) * abs(self.angle_increment) > math.tau

    @property
    def usable(self) -> bool:
        """Whether it says anything at all about the surroundings."""
        geometry = self.stamp + self.angle_min + self.angle_increment + self.mount.sum()
        return math.isfinite(geometry) and self.range_max > 0 and not np.isnan(self.ranges).all()
