"""Finds the pose near a given one at which a view lies best on the map's walls."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose
from nustar_ros.maps.grid import UNKNOWN, Grid
from nustar_ros.sensing.locating._matching import Window
from nustar_ros.sensing.samples import Samples

# The gaps [m] that count, step by step: from a pose that may be some way off, and from one that was right just now.
FROM_AFAR = (0.3, 0.2, 0.1, 0.06, 0.06)
FROM_NEAR = (0.06, 0.06)
AGREEING = 0.1, 0.05  # m, rad: poses nearer than this are as good as the same
_EVIDENCE = 1.2  # samples that have to face a direction for the pose to be moved along it
_LEVER = 2.0  # m: a turn counts as much as the shift that it makes at this distance
_UNITS = np.array([1, 1, 1 / _LEVER, 1, 1])
_SLAM_DEPTH = 0.7  # as learned on real robots' maps
_DEPTH_DOUBT = 0.005  # m²: the weight of the first guess at the depth, which is that of two samples
_DEPTH_MEMORY = 0.98  # of the evidence for the depth is kept from view to view


class Aligned(NamedTuple):
    """A pose, and what speaks for it.

    Attributes:
        fitting: How many samples lie on walls.
        loose: The direction on the map in which nothing holds the pose, as along a corridor, or 0.
        depth_evidence: The weight [m²] of what the view says of the depth, and that times the change it asks for.
    """

    pose: Pose
    fitting: float
    loose: complex
    depth_evidence: tuple[float, float]


class Alignment:
    """A drawn map has its echoes on the faces of its walls. SLAM smears a wall to both sides of them.

    Attributes:
        depth: Where this map has them, from 0 at the face to 1 in the middle. It is learned between opposite walls.
    """

    def __init__(self) -> None:
        self.depth, self._depth_weight = 0.0, 0.0

    def expect(self, grid: Grid) -> None:
        """Until the views have said more, take a map that has unknown space for SLAM's."""
        if self._depth_weight < _DEPTH_DOUBT:
            self.depth = _SLAM_DEPTH if grid.data[::8, ::8].min() == UNKNOWN else 0.0

    def aligned(self, window: Window, samples: Samples, pose: Pose, scales: tuple[float, ...]) -> Aligned:
        """Gauss-Newton steps from `pose`, in just those directions that enough samples speak for."""
        x, y, yaw = pose
        for scale in scales:
            sums, fitting = window.pull(samples, complex(x, y), yaw, self.depth, scale)
            sums *= _UNITS * _UNITS[:, None]
            evidence, directions = np.linalg.eigh(sums[:3, :3])
            # The steps that the depth and the gaps each ask of the pose.
            steps = (
                directions / np.where(evidence > _EVIDENCE, evidence, math.inf) @ directions.T @ sums[:3, 3:]
            )
            east, north, turn = steps[:, 1].tolist()
            x, y, yaw = x + east, y + north, yaw + turn / _LEVER
        weight, change = (sums[3, 3:] - sums[3, :3] @ steps).tolist()
        return Aligned((x, y, yaw), fitting, _loose_direction(sums), (weight, change))

    def learn(self, aligned: Aligned) -> None:
        """Take a view that fits. Only what no move of the pose could mend says anything of the depth."""
        weight, change = aligned.depth_evidence
        self._depth_weight = _DEPTH_MEMORY * self._depth_weight + weight
        self.depth = min(max(self.depth + change / (self._depth_weight + _DEPTH_DOUBT), 0.0), 1.0)


def _loose_direction(sums: NDArray[np.float64]) -> complex:
    squares = complex(sums[0, 0] - sums[1, 1], 2 * sums[0, 1])
    least = (sums[0, 0] + sums[1, 1] - abs(squares)) / 2
    return 0j if least > _EVIDENCE or not squares else 1j * (squares / abs(squares)) ** 0.5


def is_within(pose: Pose, other: Pose, limits: tuple[float, float]) -> bool:
    """Whether two poses are within a distance [m] and a turn [rad] of each other."""
    turn = math.remainder(pose[2] - other[2], math.tau)
    return math.dist(pose[:2], other[:2]) <= limits[0] and abs(turn) <= limits[1]
