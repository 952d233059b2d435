"""One thing that has been seen to change its place."""

import itertools
import secrets
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.sensing.model import MOVERS, SENSORS

_BASELINE = 0.45  # s over which the velocity is measured,
_SMOOTHING = 0.1  # s, and over which it is smoothed.
# A random start keeps new tracks apart from those of a recorded state, when that is replayed.
_NUMBERS = itertools.count(1 + secrets.randbelow(2**52))


class Box(NamedTuple):
    """The least and the greatest x + iy [m] of some points."""

    low: complex
    high: complex

    @classmethod
    def round(cls, points: NDArray[np.complex128]) -> "Box":
        return cls(
            complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
        )

    @property
    def centre(self) -> complex:
        return (self.low + self.high) / 2

    @property
    def size(self) -> float:
        return abs(self.high - self.low)

    def holds(self, points: NDArray[np.complex128], margin: float) -> NDArray[np.intp]:
        """The indices of the points that are in it, or within `margin` [m] of it."""
        near = (np.abs(points.real - self.centre.real) <= (self.high - self.low).real / 2 + margin).nonzero()[
            0
        ]
        return near[np.abs(points.imag[near] - self.centre.imag) <= (self.high - self.low).imag / 2 + margin]

    def joined(self, other: "Box") -> "Box":
        return Box(
            complex(min(self.low.real, other.low.real), min(self.low.imag, other.low.imag)),
            complex(max(self.high.real, other.high.real), max(self.high.imag, other.high.imag)),
        )


class Track:
    """Its places are in the frame of the sightings.

    Attributes:
        points: Its latest echoes, as x + iy [m].
        velocity: [m/s]
        born, seen, stirred: When [s] it was first seen, last seen, and last shown to have changed its place.
        steps: How often it has been seen again.
        evidence: The worth of all the changes that it has shown.
        moving: Whether it has proved to move. Until then it may be something that was just put down.
        has_gone_far: Whether it has been further from its start than a mistake would take it.
        number: Tells it from every other thing. Tracks of one thing by several sensors have the same.
    """

    def __init__(self, box: Box, points: NDArray[np.complex128], now: float, evidence: float = 0.0) -> None:
        self.box, self.points, self.velocity, self.evidence = box, points, 0j, evidence
        self.born = self.seen = self.stirred = now
        self.moving = self.has_gone_far = False
        self.steps = 0
        self.number, self._origin, self._boxes = next(_NUMBERS), box, deque([(now, box, points)])

    @property
    def earlier_points(self) -> NDArray[np.complex128]:
        """Its echoes at the time from which its velocity is measured."""
        return self._boxes[0][2]

    def expected(self, now: float) -> Box:
        shift = self.velocity * (now - self.seen)
        return Box(self.box.low + shift, self.box.high + shift)

    def update(self, box: Box, points: NDArray[np.complex128], now: float) -> None:
        """A change of speed shows at both ends of the box. At one end alone, more or less of it has come in sight."""
        # What jumps about is several things, seen by turns. One jump of a walker says nothing of their speed.
        jump = abs(box.centre - self.expected(now).centre) - min(box.size, self.box.size) / 4
        if self.steps and jump > MOVERS.together:
            self.evidence = 0.0
            if self.moving and len(self._boxes) > 1:
                self._boxes = deque([(now, box, points)])
                self.box, self.points, self.seen = box, points, now
                return
        while len(self._boxes) > 1 and now - self._boxes[1][0] >= _BASELINE:
            self._boxes.popleft()
        then, before, _ = self._boxes[0]
        if now > self.seen:
            share = (now - self.seen) / (now - self.seen + _SMOOTHING)
            if then == self.born:
                self.velocity, share = 0j, 1.0
            low = (box.low - before.low) / (now - then) - self.velocity
            high = (box.high - before.high) / (now - then) - self.velocity
            self.velocity += share * complex(_agreed(low.real, high.real), _agreed(low.imag, high.imag))
            self.velocity /= max(abs(self.velocity) / MOVERS.top_speed, 1)
        self.steps += 1
        self._boxes.append((now, box, points))
        self.box, self.points, self.seen = box, points, now
        self.has_gone_far |= self.moving and abs(box.centre - self._origin.centre) > MOVERS.stride
        # In a swerve, views can't be compared finely. That must not end the track of someone who strides on.
        if self.has_gone_far and abs(self.velocity) > 3 * MOVERS.least_speed:
            self.stirred = now

    def join(self, other: "Track", turn: complex) -> None:
        """It is the thing that another sensor has proved to move. `turn` takes that one's directions into its frame."""
        if not self.moving:
            self.velocity, self.born, self.stirred = other.velocity * turn, other.born, other.stirred
        self.moving, self.has_gone_far = True, self.has_gone_far or other.has_gone_far
        self.number = other.number = min(self.number, other.number)

    def came_over(self, points: NDArray[np.complex128]) -> NDArray[np.bool_]:
        """Whether each point is where it was when it was first noticed, or was just before."""
        way = self.box.centre - self._origin.centre or 1
        offsets, half = (
            (points - self._origin.centre) * abs(way) / way,
            self._origin.size / 2 + SENSORS.thickness,
        )
        behind = offsets.real.clip(-abs(self.velocity) * SENSORS.fleeting, 0)
        return np.abs(offsets - behind) <= half


def _agreed(first: float, second: float) -> float:
    return min(first, second, key=abs) if first * second > 0 else 0.0
