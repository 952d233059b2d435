"""When a better fit elsewhere shows a pose to be wrong, and is not just furniture that happens to look like walls."""

import math

import numpy as np

from nustar_ros.geometry.poses import Pose
from nustar_ros.sensing.locating._matching import ON_HIDDEN_WALL, ON_WALL, Window
from nustar_ros.sensing.locating.alignment import is_within
from nustar_ros.sensing.locating.fit import Fit
from nustar_ros.sensing.locating.search import SAME_PLACE
from nustar_ros.sensing.samples import FEW, MUCH, SOME, Samples, besides_the_flattest

_DIRECTIONS = 12


def refutes_nearby(window: Window, samples: Samples, rival: Fit, own: Fit) -> bool:
    """It takes echoes from behind a wall, or more than a shut door or a row of shelves would put out of place."""
    if rival.score - own.score < own.lead:
        return False
    if _sees_through_less(rival, own):
        return True
    if rival.convincing and own.on_walls >= SOME and _is_a_pivot(rival.pose, own.pose):
        return True
    there, here = (window.verdicts(samples, complex(*fit.pose[:2]), fit.pose[2]) for fit in (rival, own))
    return (
        rival.convincing
        and besides_the_flattest(samples[(there == ON_WALL) & (here > ON_HIDDEN_WALL)]) >= SOME
    )


def refutes_from_afar(window: Window, samples: Samples, rival: Fit, own: Fit) -> bool:
    """Among all the places of a map, some will fit by chance. A flat thing, or a corner, fits in any building."""
    if not (own.poor and rival.convincing and rival.score - own.score >= 2 * own.lead):
        return False
    if _sees_through_less(rival, own):
        return True
    normals = samples[window.verdicts(samples, complex(*rival.pose[:2]), rival.pose[2]) == ON_WALL, 1]
    directions = np.exp(1j * math.tau / _DIRECTIONS * np.arange(_DIRECTIONS))
    facing = np.count_nonzero(np.outer(directions, normals).real > math.cos(math.tau / _DIRECTIONS), axis=1)
    return own.seen >= 2 * MUCH and bool(
        np.minimum(facing, np.roll(facing, _DIRECTIONS // 2)).max() >= 2 * SOME
    )


def _is_a_pivot(pose: Pose, other: Pose) -> bool:
    """Furniture hides a wall that it stands along. It does not turn the room about the robot."""
    return is_within(pose, other, (SAME_PLACE[0], math.pi)) and not is_within(pose, other, SAME_PLACE)


def _sees_through_less(rival: Fit, own: Fit) -> bool:
    least = FEW if rival.convincing else 2 * SOME
    return own.behind_walls - rival.behind_walls >= max(least, rival.behind_walls)
