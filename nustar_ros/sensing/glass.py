"""Glass echoes only square on, so a laser sees just a glint of it, which follows the robot along the pane."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nustar_ros.geometry.poses import Pose, compose
from nustar_ros.sensing.views import RANGE, ScanView, View

# How wide [rad] a glint may be, and how much further [m] the beams on both sides of it go.
_NARROWEST, _WIDEST, _STEP = math.radians(6), math.radians(30), 0.1


class Glint(NamedTuple):
    """A flat patch that faces the laser, with nothing beside it. A small box can look the same.

    Attributes:
        centre: x + iy [m] on the map.
        facing: The direction of the beam that meets it, as a complex number of length 1.
        half_width: [m]
        laser: Where it was seen from, like `centre`.
    """

    centre: complex
    facing: complex
    half_width: float
    laser: complex


def glints(view: View, pose: Pose) -> Iterator[Glint]:
    """Those in a view that was taken at `pose`."""
    if not (isinstance(view, ScanView) and view.level):
        return
    scan, count = view.scan, len(view.scan.ranges)
    ranges = np.fmin(np.tile(scan.ranges, 1 + view.all_round), 2 * RANGE)
    steps = np.diff(ranges)
    edges = np.flatnonzero(np.abs(steps) > _STEP)
    first, last = edges[:-1], edges[1:]
    widths = (last - first) * abs(scan.angle_increment)
    apart = (steps[first] < 0) & (steps[last] > 0) & (first < count) & (last - first > 2)
    for index in np.flatnonzero(apart & (widths > _NARROWEST) & (widths < _WIDEST)):
        patch = ranges[first[index] + 1 : last[index] + 1]
        distance, third = float(patch.mean()), len(patch) // 3
        ends = patch[:third].mean(), patch[-third:].mean()
        bulge, slant = sum(ends) / 2 - patch[third:-third].mean(), ends[0] - ends[1]
        if max(abs(bulge), abs(slant) / 2) < 0.012 + 0.006 * distance:
            angle = scan.angle_min + scan.angle_increment * (first[index] + 1 + last[index]) / 2
            beam = view.mount[:2, :2] @ (math.cos(angle), math.sin(angle))
            x, y, yaw = compose(pose, (view.mount[0, 3], view.mount[1, 3], math.atan2(beam[1], beam[0])))
            laser, facing = complex(x, y), complex(math.cos(yaw), math.sin(yaw))
            yield Glint(laser + distance * facing, facing, distance * widths[index] / 2, laser)
