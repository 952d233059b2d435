"""The headings with which a line leaves its start and reaches its goal."""

import cmath
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import wrapped
from nustar_ros.routes.rectangular.hierarchy import circle_fits
from nustar_ros.routes.round.least_risk import Headings

# An arc turns by up to this [rad]. A wider one adds about as much time in driving as it saves in turning.
_WIDEST_ARC = 0.7
# The line's own direction at an end is taken over this many of its steps.
_END_STEPS = 10


def end_headings(field: Field, pose: Sequence[float], line: NDArray[np.float64]) -> Headings:
    """[rad, on the pixels], for a line (n, 2) [pixels] from the pose. None leaves an end free.

    An arc takes the place of a small turn on the spot, and of a part of a large one. A body that has no room to
    turn keeps its own heading.
    """
    body, pixels, places = field.body, field.room.pixels, line @ np.array([1, 1j])
    steps = min(_END_STEPS, len(places) - 1)

    def wanted(end: Sequence[float], chord: complex) -> float | None:
        if len(end) < 3:
            return None
        yaw, along = end[2] - pixels.yaw, cmath.phase(chord)
        if body and not (body.turn_on_spot and circle_fits(field, body, pixels.to_cells(end[:2]))):
            return yaw
        return along + min(max(wrapped(yaw - along), -_WIDEST_ARC), _WIDEST_ARC) if field.end_arcs else None

    return wanted(pose, places[steps] - places[0]), wanted(field.goal, places[-1] - places[-1 - steps])
