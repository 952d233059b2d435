"""What has changed between the views of one sensor, once the robot's own motion is taken out."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.sensing._rays import PASSED, SILENT
from nustar_ros.sensing.hearing import Hearing
from nustar_ros.sensing.model import MOVERS, SENSORS
from nustar_ros.sensing.views import View, as_complex

_POSE_NOISE = 0.04  # m and rad by which a pose errs without odometry.
_MOST_FIT = 0.6  # The share of the echoes that has to fit, for one view to be laid over another.


class Sighting(NamedTuple):
    """A view, and the robot's pose for it in a frame that does not jump.

    Attributes:
        guide: The pose that odometry gave for it, or else the localiser, in a frame of its own.
        turn_rate: The robot's [rad/s].
        foreign: For each point of the view's outline, whether the map does not explain it.
        doubt: How far [rad] the heading may be out against that of the sightings before.
    """

    time: float
    view: View
    pose: Pose
    guide: Pose
    turn_rate: float
    foreign: NDArray[np.bool_]
    doubt: float = 0.0

    def placed(self, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Points of the view, in that frame."""
        return points * cmath.rect(1, self.pose[2]) + complex(*self.pose[:2])


class Changes(NamedTuple):
    """Points x + iy [m] that have come or gone, each with the worth of the beams that show it.

    Attributes:
        heights: [m], of those that have come.
    """

    come: NDArray[np.complex128] = np.empty(0, np.complex128)
    gone: NDArray[np.complex128] = np.empty(0, np.complex128)
    worth: NDArray[np.float64] = np.empty(0)
    heights: NDArray[np.float64] = np.empty(0)

    def __bool__(self) -> bool:
        return max(len(self.come), len(self.gone)) >= MOVERS.least_changed


def registered(new: Sighting, old: Sighting, still: NDArray[np.bool_], by_odometry: bool) -> Sighting:
    """`new`, with its pose mended so that the `still` points of its outline lie on that of `old`.

    An error of 0.03 rad in half a second would make a post 5 m away seem to move at 0.3 m/s.
    """
    x, y, turn = guess = relative(old.pose, new.pose)
    spread = SENSORS.slip * (math.hypot(x, y) + abs(turn)) if by_odometry else _POSE_NOISE
    spread = math.hypot(spread, SENSORS.jitter * (new.turn_rate - old.turn_rate))
    if spread > 1e-3 and len(points := new.view.landmarks(still)):
        pose, share = old.view.surfaces.laid_over(points, guess, spread)
        # People who walk in file take each other's places, so a part of a crowd can be laid over itself wrongly.
        if share >= _MOST_FIT:
            return new._replace(pose=compose(old.pose, pose))
    return new._replace(doubt=max(new.doubt, spread))


def changes(new: Sighting, old: Sighting, hearing: Hearing) -> Changes:
    """The foreign points that have come and gone. What merely comes into sight, or goes out of it, has done neither."""
    (come, how), (gone, how_gone) = _seen_through(new, old), _seen_through(old, new)
    if max(len(come), len(gone)) < MOVERS.least_changed:
        return Changes()
    worth = np.where(how == PASSED, 1.0, hearing.as_proof(np.abs(as_complex(come))))
    return Changes(
        new.placed(as_complex(come)),
        old.placed(as_complex(gone)),
        np.append(worth, how_gone == PASSED),
        come[:, 2],
    )


def _seen_through(one: Sighting, other: Sighting) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    """The foreign echoes of `one` whose places `other` shows to be empty, and its verdicts on them.

    That has to show both by the mended poses and by the guide's. The guide slips, and among things that look alike
    the mending may be wrong.
    """
    places, doubt = one.view.echoes.take(one.view.outlined[one.foreign], axis=0), max(one.doubt, other.doubt)
    verdicts = _verdicts(other, places, relative(one.pose, other.pose), doubt)
    empty = (verdicts >= SILENT).nonzero()[0]
    if len(empty):
        empty = empty[_verdicts(other, places[empty], relative(one.guide, other.guide)) >= SILENT]
    return places[empty], verdicts[empty]


def _verdicts(by: Sighting, places: NDArray[np.float64], pose: Pose, doubt: float = 0.0) -> NDArray[np.uint8]:
    return by.view.verdicts(places, pose, MOVERS.least_shift, MOVERS.bearing_error + doubt)
