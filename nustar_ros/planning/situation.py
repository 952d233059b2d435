"""All that a field depends on, but for its goal."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.maps.costs import CostLayer
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import Terrain
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.robot.profile import Robot


@dataclass(frozen=True)
class Ground:
    """A map, its masks, further layers of cost, how to plan on it, and whether the robot `senses` at all."""

    grid: Grid
    keepout: Grid | None = None
    regions: Grid | None = None
    options: PlannerOptions = dataclasses.field(default_factory=PlannerOptions)
    speed_zones: Grid | None = None
    one_way: Grid | None = None
    layers: tuple[CostLayer, ...] = ()
    senses: bool = False

    @property
    def terrain(self) -> Terrain:
        rules = self.options.allow_unknown, self.options.occupied_from
        return Terrain(self.grid, self.keepout, self.regions, *rules, self.speed_zones, self.one_way)


@dataclass(frozen=True, eq=False)
class Situation:
    """A robot on its ground. `obstacles` are points (n, 2) [m] that are on no map.

    With `under_way`, the robot passes through the start and the goal, so routes keep to their headings.
    """

    ground: Ground
    robot: Robot
    obstacles: NDArray[np.float64] = dataclasses.field(default_factory=lambda: np.empty((0, 2)))
    under_way: bool = False

    def is_like(self, other: "Situation") -> bool:
        """Whether the two differ at most in their obstacles."""
        return (self.ground, self.robot) == (other.ground, other.robot)
