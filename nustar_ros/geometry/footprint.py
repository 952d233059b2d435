"""A robot's outline, given as in Nav2: corners in metres, with x forward and y to the left."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from nustar_ros.checks import in_range
from nustar_ros.errors import InputError

Footprint = tuple[tuple[float, float], ...]

MAX_SIZE = 50.0
MAX_CORNERS = 256

_ROUND_CORNERS = 16
_FORM = 'footprint must be a list of at least three corners, such as "[[0.3, 0.2], [-0.3, 0.2], [0, -0.2]]"'
_PAIR = r"\[([^\[\],]+),([^\[\],]+)\]"


def parse_footprint(value: object) -> Footprint:
    """The corners in text such as "[[x, y], ...]", or in a list or array of pairs."""
    corners = _split(value) if isinstance(value, str) else getattr(value, "tolist", lambda: value)()
    if not isinstance(corners, list | tuple) or len(corners) < 3:
        raise InputError(_FORM)
    if len(corners) > MAX_CORNERS:
        raise InputError(f"footprint has {len(corners)} corners, and the limit is {MAX_CORNERS}")
    footprint = tuple(map(_corner, corners))
    if footprint[0] == footprint[-1]:
        footprint = footprint[:-1]
    edges = list(zip(footprint, footprint[1:] + footprint[:1], strict=True))
    if any(_cross(first, second) for index, first in enumerate(edges) for second in edges[:index]):
        raise InputError("footprint's edges cross each other: list the corners in order round the robot")
    if abs(sum(a[0] * b[1] - a[1] * b[0] for a, b in edges)) < 1e-9:
        raise InputError("footprint has no area: its corners lie on one line")
    return footprint


def enclosing_radius(footprint: Footprint) -> float:
    """The radius [m] of the least circle about the robot's origin that holds the footprint."""
    return max(math.hypot(x, y) for x, y in footprint)


def inscribed_radius(footprint: Footprint) -> float:
    """The radius [m] of the largest circle about the robot's origin that the footprint holds."""
    return max(-float(outside_by(footprint, np.zeros(1, np.complex128))[0]), 0.0)


def polygon_round(radius: float) -> Footprint:
    """A regular one that holds the circle of this radius [m]."""
    corners = (
        radius
        / math.cos(math.pi / _ROUND_CORNERS)
        * np.exp(2j * np.pi * np.arange(_ROUND_CORNERS) / _ROUND_CORNERS)
    )
    return tuple(zip(corners.real.tolist(), corners.imag.tolist(), strict=True))


def padded(footprint: Footprint, padding: float) -> Footprint:
    """As Nav2 pads it: each coordinate but 0 is `padding` [m] further from the origin."""
    return tuple((_further(x, padding), _further(y, padding)) for x, y in footprint)


def outside_by(footprint: Footprint, points: NDArray[np.complex128]) -> NDArray[np.float64]:
    """How far [m] each point, x + iy in the robot's frame, is outside the footprint; negative inside."""
    distances, inside = np.full(points.shape, np.inf), np.zeros(points.shape, dtype=bool)
    for (ax, ay), (bx, by) in zip(footprint, footprint[1:] + footprint[:1], strict=True):
        if length := math.hypot(bx - ax, by - ay):
            local = (points - complex(ax, ay)) * complex(bx - ax, ay - by) / length
            distances = np.minimum(distances, np.abs(local - np.clip(local.real, 0, length)))
            inside ^= ((points.imag < ay) != (points.imag < by)) & ((local.imag > 0) == (by > ay))
    return np.where(inside, -distances, distances)


def _further(value: float, by: float) -> float:
    return round(value + math.copysign(by, value), 9) if value else value


def _split(text: str) -> list[tuple[str, str]]:
    bare = "".join(re.sub(r"(?<=[\d.])\s+(?=[\d.])", "?", text).split()).replace("(", "[").replace(")", "]")
    if not re.fullmatch(rf"\[{_PAIR}(,{_PAIR})*,?\]", bare):
        raise InputError(_FORM)
    return re.findall(_PAIR, bare)


def _corner(value: object) -> tuple[float, float]:
    pair = getattr(value, "tolist", lambda: value)()
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise InputError(_FORM)
    x, y = (in_range(number, "a coordinate of the footprint", -MAX_SIZE, MAX_SIZE) for number in pair)
    return x, y


def _cross(first: Footprint, second: Footprint) -> bool:
    return _straddles(first, second) and _straddles(second, first)


def _straddles(edge: Footprint, other: Footprint) -> bool:
    (ax, ay), (bx, by) = edge
    one, two = ((bx - ax) * (y - ay) - (by - ay) * (x - ax) for x, y in other)
    return one * two < 0
