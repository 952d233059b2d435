"""The blind corners of a site: those that its trips pass, or without trips all that the robot can get to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.routes.blind.corners import SAME_CORNER, corners_of
from nustar_ros.survey.floor import Floor
from nustar_ros.survey.trips import Trip


class Corner(NamedTuple):
    """The least `speed` [m/s] that any of so many `trips` would need there, to stop for someone who steps out."""

    x: float
    y: float
    speed: float | None = None
    trips: int = 0


def corners_passed(trips: Sequence[Trip]) -> list[Corner]:
    """Those that most trips pass come first."""
    seen = sorted((at.speed, at.x, at.y, number) for number, trip in enumerate(trips) for at in trip.corners)
    rows, found = np.reshape(seen, (-1, 4)), []
    for group in _groups(rows[:, 1:3]):
        speed, x, y, _ = seen[group[0]]
        found.append(Corner(x, y, speed, len(np.unique(rows[group, 3]))))
    return sorted(found, key=lambda corner: -corner.trips)


def corners_beside(floor: Floor, room: ClearanceMap) -> list[Corner]:
    points = corners_of(room)
    points = points[floor.borders(points)]
    return [Corner(*points[group[0]].tolist()) for group in _groups(points)]


def _groups(points: NDArray[np.float64]) -> list[NDArray[np.intp]]:
    """The indices of the points (n, 2) [m] on each corner. The first of a group is the one that it is round."""
    tree, taken, groups = KDTree(points), np.zeros(len(points), bool), []
    for first, point in enumerate(points):
        if not taken[first]:
            near = np.sort(tree.query_ball_point(point, SAME_CORNER))
            groups.append(near[~taken[near]])
            taken[near] = True
    return groups
