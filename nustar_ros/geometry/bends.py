"""How much a line bends round each of its points."""

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.windows import greatest_near, least_near

_BEFORE = 0.5  # m before a bend at which a robot starts to cut it
_AFTER = 1.5  # m after a bend by which it has recovered
_STEP = 0.1


def bends(yaw: NDArray[np.float64], distance: NDArray[np.float64]) -> NDArray[np.float64]:
    """The range [rad] of a line's direction near each point. `distance` [m] along it must not fall."""
    if len(yaw) < 2:
        return np.zeros(len(yaw))
    # A gap only has to be longer than the window.
    distance = np.cumsum(np.minimum(np.diff(distance, prepend=distance[0]), 10 * _AFTER))
    marks = np.arange(0, distance[-1] + _STEP, _STEP)
    even = np.interp(marks, distance, np.unwrap(yaw))
    near = round(_AFTER / _STEP), round(_BEFORE / _STEP)
    return np.interp(distance, marks, np.minimum(greatest_near(even, *near) - least_near(even, *near), np.pi))
