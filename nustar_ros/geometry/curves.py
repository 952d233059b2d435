"""Curves that a robot can drive or slide along. A place is x + iy, in any one unit of length."""

import cmath
import enum
import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nustar_ros.geometry.poses import wrapped

# A cubic is a fair curve only while both ends point within this of its chord [rad].
_WIDEST_ANGLE = math.radians(60)


class Gear(enum.IntEnum):
    """A robot stops to change from one to another."""

    FORWARDS = 0
    BACKWARDS = 1
    ON_SPOT = 2
    SLIDING = 3


@dataclass(frozen=True, eq=False)
class Curve:
    """Poses along a drive in one direction, a turn on the spot or a slide. `yaw` has no jumps of 2π."""

    places: NDArray[np.complex128]
    yaw: NDArray[np.float64]
    reverse: bool = False
    slides: bool = False

    @property
    def gear(self) -> Gear:
        return Gear.SLIDING if self.slides else Gear.ON_SPOT if self.on_spot else Gear(self.reverse)

    @property
    def on_spot(self) -> bool:
        return bool((self.places == self.places[0]).all())

    @functools.cached_property
    def distance(self) -> NDArray[np.float64]:
        return np.append(0, np.cumsum(np.abs(np.diff(self.places))))

    @property
    def curvature(self) -> NDArray[np.float64]:
        """Of each step, without its sign."""
        return np.abs(np.diff(self.yaw)) / np.maximum(np.abs(np.diff(self.places)), 1e-12)

    def moved(self, shift: complex) -> "Curve":
        return replace(self, places=self.places + shift)

    def part(self, first: int, last: int) -> "Curve":
        return replace(self, places=self.places[first : last + 1], yaw=self.yaw[first : last + 1])


def cubic(
    start: complex, yaw: float, end: complex, end_yaw: float, reverse: bool, spacing: float, arm: float
) -> Curve:
    """The Hermite curve between two poses, which is very nearly an arc where one fits.

    No point within `arm` of the robot's origin moves much more than `spacing` from one pose to the next.
    """
    chord, sign = end - start, -1 if reverse else 1
    first, last = (wrapped(angle - cmath.phase(sign * chord)) for angle in (yaw, end_yaw))
    pull = sign * abs(chord) / math.cos((last - first) / 4) ** 2
    leaving, arriving = pull * cmath.exp(1j * yaw), pull * cmath.exp(1j * end_yaw)
    t = np.linspace(0, 1, 3 + math.ceil((abs(pull) + 2 * arm * max(abs(first), abs(last))) / spacing))
    square, cube = 3 * chord - 2 * leaving - arriving, leaving + arriving - 2 * chord
    places = start + t * (leaving + t * (square + t * cube))
    places[-1] = end
    return Curve(places, yaw + np.angle((leaving + t * (2 * square + t * 3 * cube)) / leaving), reverse)


def cubic_terms(
    chords: NDArray[np.complex128],
    yaw: NDArray[np.float64],
    end_yaw: NDArray[np.float64],
    signs: NDArray[np.intp],
) -> tuple[NDArray[np.complex128], ...]:
    """The terms in t, t² and t³ of many `cubic`s at once. A sign is −1 for one that is driven backwards."""
    direction = np.angle(signs * chords)
    pull = signs * np.abs(chords) / np.cos((wrapped(end_yaw - direction) - wrapped(yaw - direction)) / 4) ** 2
    leaving, arriving = pull * np.exp(1j * yaw), pull * np.exp(1j * end_yaw)
    return leaving, 3 * chords - 2 * leaving - arriving, leaving + arriving - 2 * chords


def spin(place: complex, yaw: float, turn: float, spacing: float, arm: float) -> Curve:
    """A turn on the spot by `turn` [rad]."""
    angles = yaw + np.linspace(0, turn, 2 + int(arm * abs(turn) / spacing))
    return Curve(np.full(len(angles), place, dtype=np.complex128), angles)


def slide(start: complex, yaw: float, end: complex, end_yaw: float, spacing: float, arm: float) -> Curve:
    """The straight line between two poses, along which the body turns evenly."""
    turn = wrapped(end_yaw - yaw)
    count = 2 + int((abs(end - start) + arm * abs(turn)) / spacing)
    return Curve(
        np.linspace(start, end, count, dtype=np.complex128), np.linspace(yaw, yaw + turn, count), slides=True
    )


def is_gentle(chord: ArrayLike, yaw: ArrayLike, end_yaw: ArrayLike, radius: float) -> NDArray[np.bool_]:
    """Whether the forward cubic along each chord bends no tighter than about `radius`. It bends most at an end."""
    length, direction = np.abs(chord), np.angle(np.asarray(chord))
    first, last = wrapped(np.subtract(yaw, direction)), wrapped(np.subtract(end_yaw, direction))
    bend = np.maximum(np.abs(4 * first + 2 * last), np.abs(2 * first + 4 * last))
    return np.asarray((np.maximum(abs(first), abs(last)) < _WIDEST_ANGLE) & (0.9 * bend * radius < length))


def joined(curves: list[Curve]) -> Curve:
    """One curve from several in one direction, each of which starts where the last one ends."""
    places = np.concatenate([curves[0].places[:1], *(curve.places[1:] for curve in curves)])
    yaw = np.concatenate([curves[0].yaw[:1], *(curve.yaw[1:] for curve in curves)])
    return replace(curves[0], places=places, yaw=np.unwrap(yaw))
