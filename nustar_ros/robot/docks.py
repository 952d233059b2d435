"""How a kind of dock is entered, and where a robot stands before one and in it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nustar_ros.checks import check_fields, ranged
from nustar_ros.geometry.poses import Pose, compose, wrapped
from nustar_ros.geometry.transforms import Transform, pose_matrix
from nustar_ros.maps.places import Dock

_LEVEL = 0.7  # The sine of the steepest slope that a detected dock's axis may have


@dataclass(frozen=True)
class Offsets:
    """From what a detector reports to the docked robot [m, rad]. The defaults are Nav2's, for a camera's tag."""

    x: float = ranged(-10, 10, -0.2)
    y: float = ranged(-10, 10, 0.0)
    roll: float = ranged(-7, 7, -1.57)
    pitch: float = ranged(-7, 7, 1.57)
    yaw: float = ranged(-7, 7, 0.0)

    def __post_init__(self) -> None:
        check_fields(self)

    def applied(self, detected: NDArray[np.float64]) -> Iterator[Pose]:
        """What a 4×4 pose may mean: Lyrical turns by the yaw in another order than the releases before it."""
        roll, pitch, yaw = (
            pose_matrix((0, 0, 0), np.append(axis * math.sin(angle / 2), math.cos(angle / 2)))
            for axis, angle in zip(np.eye(3), (self.roll, self.pitch, self.yaw), strict=True)
        )
        for turned in (detected @ pitch @ roll @ yaw, detected @ yaw @ pitch @ roll):
            if abs(turned[2, 0]) < _LEVEL:
                yield compose(Transform(turned).planar, (self.x, self.y, 0.0))


@dataclass(frozen=True)
class DockType:
    """The defaults are Nav2's. Where a flag is None, the detector or the battery is used if it is heard.

    Attributes:
        turns_round: Whether the robot looks at the dock before it turns its back, and then no longer sees it.
        staging_x, staging_yaw: Of the staging pose, from the dock's [m, rad].
        staging_tolerance: From this near [m] to the staging pose, no route to it is planned.
        tolerance: How near [m] to the dock's pose the robot is docked.
        leaving_tolerance: How near [m] to the staging pose it has left.
        speed, turn_rate: The most [m/s, rad/s].
        charging_current: More than this [A] is charging.
        search_timeout, detection_timeout: How long [s] the first detection may take, and each further one.
        approach_timeout, charge_timeout: How long [s] one approach may take, and charging to begin.
    """

    backwards: bool = False
    turns_round: bool = False
    staging_x: float = ranged(-10, -0.1, -0.7)
    staging_yaw: float = ranged(-7, 7, 0.0)
    staging_tolerance: float = ranged(0, 100, 0.5)
    tolerance: float = ranged(0.005, 1, 0.05)
    leaving_tolerance: float = ranged(0.005, 1, 0.05)
    speed: float = ranged(0.01, 10, 0.25)
    turn_rate: float = ranged(0.05, 20, 0.75)
    retries: int = ranged(0, 1000, 3)
    detector: bool | None = None
    offsets: Offsets | None = None
    battery: bool | None = None
    charging_current: float = ranged(-1000, 1000, 0.5)
    search_timeout: float = ranged(0.1, 86_400, 5.0)
    detection_timeout: float = ranged(0.05, 86_400, 1.0)
    approach_timeout: float = ranged(1, 86_400, 30.0)
    charge_timeout: float = ranged(0.1, 86_400, 5.0)

    def __post_init__(self) -> None:
        check_fields(self)

    def meanings(self, detected: NDArray[np.float64]) -> Iterator[Pose]:
        """The poses of the dock that a detector's 4×4 pose may stand for. They point far apart, or are the same."""
        for offsets in [self.offsets] if self.offsets else [Offsets(0, 0, 0, 0, 0), Offsets()]:
            for pose in offsets.applied(detected):
                yield from [pose, turned_round(pose)] if self.backwards else [pose]


@dataclass(frozen=True)
class DockTypes:
    """The `named` ones. Any `other` has what Nav2's docking server sets for all, and else the defaults."""

    named: Mapping[str, DockType] = field(default_factory=dict)
    other: DockType = field(default_factory=DockType)

    def __getitem__(self, name: str) -> DockType:
        if not name and len(self.named) == 1:
            return next(iter(self.named.values()))
        return self.named.get(name, self.other)


@dataclass(frozen=True)
class Berth:
    """A dock on the map, with its settings. As in Nav2, its pose points into it, whichever way the robot faces."""

    dock: Dock
    kind: DockType

    @property
    def staging(self) -> Pose:
        backs = self.kind.backwards and not self.kind.turns_round
        return compose(self.dock.pose, (self.kind.staging_x, 0.0, self.kind.staging_yaw or math.pi * backs))

    def facing(self, pose: Pose) -> Pose:
        """The robot's pose for one that points into the dock, and the other way round."""
        return turned_round(pose) if self.kind.backwards else pose


def turned_round(pose: Pose) -> Pose:
    return pose[0], pose[1], wrapped(pose[2] + math.pi)
