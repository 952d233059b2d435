"""How well a view fits the map at a pose.

People and new furniture only ever cut beams short. So an echo on free floor is no evidence against a pose, and an
echo from behind a wall is.
"""

from typing import NamedTuple

import numpy as np

from nustar_ros.geometry.poses import Pose
from nustar_ros.sensing.locating._matching import UNCHARTED, Window
from nustar_ros.sensing.samples import FEW, MUCH, SOME, Samples

_LEAD = 0.12  # of the view: by so much one pose has to fit better than another
_NEARLY_ALL = 0.85  # of the view
_POOR = 0.7  # of the view, if some of the rest is behind walls
_HARDLY_ANY = 0.25  # of the view


class Fit(NamedTuple):
    """How many samples the map puts where, for a robot at `pose`."""

    pose: Pose
    on_walls: int
    on_hidden_walls: int
    unmapped: int
    behind_walls: int
    uncharted: int

    @property
    def seen(self) -> int:
        return sum(self[1:])

    @property
    def share(self) -> float:
        """The share of the view that lies on walls. Where nothing is seen, nothing disagrees."""
        return (self.on_walls + self.on_hidden_walls) / self.seen if self.seen else 1.0

    @property
    def score(self) -> float:
        """An echo on a hidden wall may have passed furniture that is gone, or may be chance."""
        return self.on_walls + self.on_hidden_walls / 2 - self.behind_walls

    @property
    def lead(self) -> float:
        """By how much another pose's score has to be higher for it to fit better."""
        return max(1.5 * SOME, _LEAD * self.seen)

    @property
    def contradicted(self) -> bool:
        """Whether more is seen behind the walls than on them."""
        return self.behind_walls >= max(MUCH, self.on_walls + self.on_hidden_walls)

    @property
    def supported(self) -> bool:
        """Whether enough is seen to say that most of it lies on walls."""
        return self.seen >= SOME and self.share >= 0.5

    @property
    def convincing(self) -> bool:
        return self.seen >= MUCH and self.on_walls >= _NEARLY_ALL * self.seen

    @property
    def questionable(self) -> bool:
        """Whether enough is amiss for another pose to fit better."""
        return self.seen - self.score >= self.lead

    @property
    def poor(self) -> bool:
        """Whether the robot may be somewhere else altogether."""
        return self.seen >= MUCH and self.share < (_POOR if self.behind_walls >= FEW else _HARDLY_ANY)


def fit_at(window: Window, samples: Samples, pose: Pose) -> Fit:
    verdicts = window.verdicts(samples, complex(*pose[:2]), pose[2])
    return Fit(pose, *np.bincount(verdicts, minlength=UNCHARTED + 1).tolist())
