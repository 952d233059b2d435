"""Glass echoes only square on, so a laser sees just a glint of it, which follows the robot along the pane."""

import cmath
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose
from nustar_ros.sensing._rays import PASSED, SILENT
from nustar_ros.sensing.model import MOVERS, SENSORS
from nustar_ros.sensing.views import ScanView, View

_NARROWEST = math.radians(6)  # How wide a glint is, at the least
_WIDEST = math.radians(30)  # and at the most.
_BEYOND = 1.0  # m that a pane is taken to go on beyond its glints.
_KEPT = 20  # Earlier glints of one pane.


class Glint(NamedTuple):
    """A flat patch that faces the laser, with nothing beside it. A small box can look the same.

    Attributes:
        centre: x + iy [m].
        facing: The direction of the beam that meets it, as a complex number of length 1.
        half_width: [m]
        laser: Where it was seen from, like `centre`.
        backed: Whether the beams on both sides of it have echoes.
        span: How far [m] to the right, which is negative, and to the left the same pane has glinted.
    """

    centre: complex
    facing: complex
    half_width: float
    laser: complex
    backed: bool
    span: tuple[float, float] = (0.0, 0.0)

    def placed(self, pose: Pose) -> "Glint":
        """In the frame that `pose` is given in, if this is in that of `pose`."""
        turn, shift = cmath.rect(1, pose[2]), complex(pose[0], pose[1])
        centre, laser = self.centre * turn + shift, self.laser * turn + shift
        return Glint(centre, self.facing * turn, self.half_width, laser, self.backed, self.span)

    def pane(self) -> NDArray[np.float64]:
        """Points (n, 2) [m] along which the glass may go on."""
        pane = self.centre + 1j * self.facing * np.arange(
            self.span[0] - _BEYOND, self.span[1] + _BEYOND, SENSORS.spacing
        )
        return np.column_stack([pane.real, pane.imag])


class _Trail:
    """The glints of what may be one pane."""

    def __init__(self, first: Glint, time: float) -> None:
        self.glints, self.seen, self._kept = deque([first], _KEPT), time, time
        self._right = self._left = first.centre

    def add(self, glint: Glint, time: float) -> tuple[float, float]:
        """Returns the glint's span.

        At rest, old glints give way to new ones, or a pane that is only guessed would hold the robot for ever.
        """
        if abs(self.glints[-1].laser - glint.laser) > SENSORS.spacing or time - self._kept > SENSORS.period:
            self.glints.append(glint)
            self._kept = time
        self.seen = time
        right, left = (((each - glint.centre) / glint.facing).imag for each in (self._right, self._left))
        self._right, self._left = (
            glint.centre if right > 0 else self._right,
            glint.centre if left < 0 else self._left,
        )
        return min(max(right, -SENSORS.near), 0), max(min(left, SENSORS.near), 0)


class Glass:
    """One laser's glints. One is glass once it has slid along with the laser, and has left its old place empty."""

    def __init__(self) -> None:
        self._trails: list[_Trail] = []

    def find(
        self, view: View, foreign: NDArray[np.complex128], guide: Pose, time: float, reliable: bool
    ) -> list[Glint]:
        """The glass among the echoes that are `foreign` to the map, in the robot's frame.

        `guide` is the robot's pose in a frame that does not jump. Dropouts cut glints out of any wall, so
        silence counts only if the sensor is `reliable`.
        """
        found, self._trails = [], [each for each in self._trails if 0 <= time - each.seen < SENSORS.fleeting]
        for own in glints(view) if len(foreign) else ():
            if not (own.backed or reliable) or np.abs(foreign - own.centre).min() > own.half_width:
                continue
            glint = own.placed(guide)
            if not (trail := next((each for each in self._trails if _in_line(each.glints[-1], glint)), None)):
                self._trails.append(trail := _Trail(glint, time))
            span = trail.add(glint, time)
            ends = [end for old in trail.glints if _in_line(old, glint) for end in _left_behind(old, glint)]
            if len(ends) < 2:
                continue
            places = np.array([(end.real, end.imag, view.height) for end in ends])
            if np.count_nonzero(view.verdicts(places, guide) >= (PASSED if own.backed else SILENT)) > 1:
                found.append(own._replace(span=span))
        return found


def _in_line(old: Glint, new: Glint) -> bool:
    offset = (old.centre - new.centre) / new.facing
    return abs(old.facing - new.facing) < SENSORS.square_on and abs(offset.real) < 0.04 + 0.02 * abs(
        offset.imag
    )


def _left_behind(old: Glint, new: Glint) -> Iterator[complex]:
    """The end of the old glint, if the laser has slid so far that a box would be seen in another direction.

    Slipping wheels shift a box too, but not the laser. Further off they shift it more, and there is no hurry.
    """
    away = abs(new.centre - new.laser)
    slid = ((old.laser - new.laser) / new.facing).imag
    end = old.centre + 1j * old.facing * math.copysign(old.half_width - SENSORS.spacing, slid)
    beyond = ((end - new.centre) / new.facing).imag * math.copysign(1, slid) - new.half_width
    if abs(slid) > 1.2 * SENSORS.square_on * max(away, 1) * max(away / 2, 1) and beyond > SENSORS.thickness:
        yield end


def glints(view: View) -> Iterator[Glint]:
    """Those in a view, in the robot's frame."""
    if not (isinstance(view, ScanView) and view.level):
        return
    scan, count, silent = view.scan, len(view.ranges), 10 * SENSORS.range
    ranges = np.fmin(np.concatenate([view.ranges, view.ranges[: scan.all_round * count // 8]]), silent)
    steps = ranges[1:] - ranges[:-1]
    edges = (np.abs(steps) > MOVERS.together / 2).nonzero()[0]
    first, last = edges[:-1], edges[1:]
    widths = (last - first) * abs(scan.angle_increment)
    for index in ((widths > _NARROWEST) & (widths < _WIDEST)).nonzero()[0].tolist():
        before, end = int(first[index]), int(last[index])
        if not (steps[before] < 0 < steps[end] and before < count and end - before > 2):
            continue
        patch = ranges[before + 1 : end + 1].tolist()
        distance, third = sum(patch) / len(patch), len(patch) // 3
        left, middle, right = (
            sum(part) / len(part) for part in (patch[:third], patch[third:-third], patch[-third:])
        )
        if max(abs((left + right) / 2 - middle), abs(left - right) / 2) < 0.012 + 0.006 * distance:
            # Posts on the robot cast narrow shadows. Beside glass with nothing behind it, silence goes on and on.
            steps_out = np.arange(round(_WIDEST / abs(scan.angle_increment)))
            sides = view.ranges.take(
                [before - steps_out, end + 1 + steps_out], mode="wrap" if scan.all_round else "clip"
            )
            backed = ((sides[:, :2] > distance + MOVERS.together / 2) & (sides[:, :2] < silent)).any(axis=1)
            if (backed | ~np.isfinite(sides).any(axis=1)).all():
                laser, facing = view.beam((before + 1 + end) / 2 % count)
                yield Glint(
                    laser + distance * facing, facing, distance * widths[index] / 2, laser, bool(backed.all())
                )
