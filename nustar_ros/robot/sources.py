"""What a user says of one sensor, in the words of a source of Nav2's costmaps."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nustar_ros.checks import in_range
from nustar_ros.errors import InputError

_FURTHEST = 1e6  # m
_LONGEST = 1e6  # s
# Each parameter's field, and its least and greatest value.
_PARAMETERS = {
    "min_obstacle_height": ("low", -_FURTHEST, _FURTHEST),
    "max_obstacle_height": ("high", -_FURTHEST, _FURTHEST),
    "obstacle_min_range": ("near", 0, _FURTHEST),
    "obstacle_max_range": ("far", 0, _FURTHEST),
    "expected_update_rate": ("silence", 0, _LONGEST),
}
PARAMETERS = (*_PARAMETERS, "sensor_frame", "drop_depth")


@dataclass(frozen=True, order=True)
class Source:
    """Which echoes on a topic are obstacles. A topic may have several sources.

    Attributes:
        kind: `LaserScan`, `PointCloud2` or `Range`, as far as it is known before the first message.
        low, high: The heights [m] of obstacles, or 0 for the usual ones. If both are below the floor, it finds drops.
        near, far: The ranges [m] within which an echo marks an obstacle.
        silence: The longest time [s] between readings: 0 for the usual one, and inf if it speaks only on an event.
        by_odometry_frame: Whether the heights count from the odometry's frame, as Nav2's do, and not from the floor.
        sensor_frame: Where a cloud's rays begin, if its points are in another frame.
    """

    topic: str
    kind: str = "LaserScan"
    low: float = 0.0
    high: float = 0.0
    near: float = 0.0
    far: float = math.inf
    silence: float = 0.0
    by_odometry_frame: bool = False
    sensor_frame: str = ""

    def __post_init__(self) -> None:
        if self.near >= self.far:
            raise InputError(f"the source on {self.topic} sees nothing from {self.near:g} to {self.far:g} m")

    def changed(self, parameters: Mapping[str, Any]) -> "Source":
        """With those of these parameters that describe a source. A rate of 0 is none."""
        values: dict[str, Any] = {
            field: in_range(parameters[name], f"{name} of {self.topic}", least, most)
            for name, (field, least, most) in _PARAMETERS.items()
            if name in parameters
        }
        if "sensor_frame" in parameters:
            values["sensor_frame"] = str(parameters["sensor_frame"]).lstrip("/")
        if values.get("silence") == 0:
            values["silence"] = math.inf
        return dataclasses.replace(self, **values)

    def heights(self, usual: tuple[float, float], odometry_level: float = 0.0) -> tuple[float, float]:
        """Above the floor [m], if the odometry's frame is `odometry_level` [m] above it.

        Nav2's default of 0 would take the floor for an obstacle, or nothing at all.
        """
        shift = odometry_level * self.by_odometry_frame
        low, high = (
            given + shift if given else default
            for given, default in zip((self.low, self.high), usual, strict=True)
        )
        if low >= high:
            raise InputError(f"the source on {self.topic} sees nothing between {low:g} and {high:g} m")
        return low, high


def with_parameters(sources: list[Source], parameters: Mapping[str, Any]) -> list[Source]:
    """One topic's sources, with this package's `PARAMETERS` for that topic."""
    topic = sources[0].topic
    if unknown := parameters.keys() - {*PARAMETERS}:
        raise InputError(f"the sensor on {topic} has no {min(unknown)}, only {', '.join(PARAMETERS)}")
    above_floor = {name: value for name, value in parameters.items() if name.endswith("height")}
    others = {name: value for name, value in parameters.items() if name not in above_floor}
    sources = [source.changed(others if source.high < 0 else parameters) for source in sources]
    if above_floor:
        sources = [dataclasses.replace(each, by_odometry_frame=each.high < 0) for each in sources]
    if depth := in_range(parameters.get("drop_depth", 0), f"drop_depth of {topic}", 0, _FURTHEST):
        drops = dataclasses.replace(sources[0], low=-math.inf, high=-depth, by_odometry_frame=False)
        return [*(source for source in sources if source.high >= 0), drops]
    return sources
