"""What a robot tells the rest of its fleet."""

import base64
import json
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from nustar_ros.checks import in_range
from nustar_ros.errors import InputError
from nustar_ros.geometry.footprint import MAX_SIZE

SPACING = 0.25  # m between the points of a route
MOST_POINTS = 200

_VERSION = 2
_MOST_CHARACTERS = 20_000
_FURTHEST = 1e7  # m from the map's origin
_CENTIMETRE = 0.01  # m


class Standing(IntEnum):
    """Of two robots that are in each other's way, the greater makes way."""

    FIXED = 0  # It is paused, docked or at work where it is.
    CORNERED = 1  # It has nowhere to make way.
    ASIDE = 2  # It is on its way to a refuge.
    INSIDE = 3  # It holds a narrow place.
    OUTSIDE = 4
    IDLE = 5


@dataclass(frozen=True, eq=False)
class Notice:
    """Each one is whole, so any may be lost. No clock enters.

    Attributes:
        name: Tells the robot from the others.
        radius, half_width: [m]
        speed: Its top speed [m/s].
        route: Points x + iy [m]. The first is the robot's place.
        narrow: For each, whether only one robot at a time can be there.
        committed, held, wanted: So many of the first points it can't stop short of, may drive, and needs next.
        ticket: Its place in every queue, as at a bakery: one more than any that it had heard of when it set off.
        stood: For how long [s] it has not moved.
        waits_for: The name of another robot, or nothing.
    """

    fleet: str
    name: str
    radius: float
    half_width: float
    speed: float
    route: NDArray[np.complex128]
    narrow: NDArray[np.bool_]
    committed: int = 1
    held: int = 1
    wanted: int = 1
    standing: Standing = Standing.IDLE
    ticket: int = 0
    stood: float = 0.0
    waits_for: str = ""

    @property
    def place(self) -> complex:
        return complex(self.route[0])

    @property
    def rank(self) -> tuple[int, int, str]:
        """All robots are in this one order. The least goes first."""
        return self.standing, self.ticket, self.name

    @property
    def label(self) -> str:
        """The name without the part that only makes it unique."""
        return self.name.partition("#")[0]

    def encoded(self) -> str:
        """As JSON that fits one packet. The route is its steps in whole centimetres, a byte for each number."""
        points = np.rint(self.route / _CENTIMETRE)
        steps = np.diff(points[1:], prepend=points[1:2])
        rows = np.column_stack([steps.real, steps.imag, self.narrow[1:]]).astype(np.int8)
        values = {
            "version": _VERSION,
            "fleet": self.fleet,
            "name": self.name,
            "robot": [round(each, 3) for each in (self.radius, self.half_width, self.speed)],
            "start": [[int(each.real), int(each.imag)] for each in points[:2].tolist()],
            "narrow": bool(self.narrow[0]),
            "steps": base64.b64encode(rows.tobytes()).decode(),
            "claim": [self.committed, self.held, self.wanted, self.standing, self.ticket],
            "stood": round(self.stood, 1),
            "waits_for": self.waits_for,
        }
        return json.dumps(values, separators=(",", ":"))

    @classmethod
    def decoded(cls, text: str) -> "Notice":
        """The notice, or an InputError."""
        try:
            if len(text) > _MOST_CHARACTERS:
                raise ValueError(f"it has over {_MOST_CHARACTERS:,} characters")
            values = json.loads(text)
            if values["version"] != _VERSION:
                raise ValueError(f"it is of version {values['version']}, and this robot reads {_VERSION}")
            rows = np.frombuffer(base64.b64decode(values["steps"], validate=True), np.int8).reshape(-1, 3)
            route, (radius, half_width, speed) = _route(values["start"], rows), values["robot"]
            committed, held, wanted, standing, ticket = map(int, values["claim"])
            if not (1 <= committed <= held <= wanted <= len(route) <= MOST_POINTS):
                raise ValueError("what it claims is not on its route")
            return cls(
                str(values["fleet"]),
                str(values["name"]),
                in_range(radius, "radius", 0, MAX_SIZE),
                in_range(half_width, "half_width", 0, MAX_SIZE),
                in_range(speed, "speed", 1e-3, 100),
                route,
                np.append(bool(values["narrow"]), rows[:, 2] != 0),
                committed,
                held,
                wanted,
                Standing(standing),
                ticket,
                in_range(values["stood"], "stood", 0, 1e9),
                str(values["waits_for"]),
            )
        except (InputError, ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
            raise InputError(f"this is not a notice of a fleet: {error}") from None


def _route(start: list[list[int]], rows: NDArray[np.int8]) -> NDArray[np.complex128]:
    place, *first = (complex(x, y) for x, y in start)
    if len(first) != min(len(rows), 1):
        raise ValueError("its route has no start")
    route = np.append(place, sum(first) + np.cumsum(rows[:, 0] + 1j * rows[:, 1])) * _CENTIMETRE
    if not (np.abs(route) < _FURTHEST).all():
        raise ValueError("a place is out of range")
    return route
