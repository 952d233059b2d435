"""A robot whose heading matters: its outline, and how it can turn."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.footprint import Footprint, enclosing_radius, outside_by
from nustar_ros.robot.profile import Limits, Robot

# A slide costs this many metres for each metre beyond its time, so that the robot rather faces where it goes.
_LOOKING_AWAY = 1.0


@dataclass(frozen=True)
class Chassis:
    """`turning_radius` [m] is that of the tightest arc which a route may have.

    Attributes:
        slide_cost: What a metre of sliding costs, in metres driven forwards, or 0 if it can't move sideways.
    """

    footprint: Footprint
    turning_radius: float
    reverse: bool
    turn_on_spot: bool
    slide_cost: float = 0.0

    @functools.cached_property
    def outer_radius(self) -> float:
        return enclosing_radius(self.footprint)

    @functools.cached_property
    def inner_radius(self) -> float:
        """Of the largest disc about the robot's origin that the body holds [m]."""
        return max(0.0, -float(outside_by(self.footprint, np.zeros(1, dtype=np.complex128))[0]))

    @property
    def half_width(self) -> float:
        return float(np.ptp(self.footprint, axis=0).min()) / 2

    @functools.cached_property
    def sides(self) -> tuple[float, float]:
        """How far [m] the body reaches to its narrower and to its wider side."""
        left, right = max(y for _, y in self.footprint), -min(y for _, y in self.footprint)
        return max(min(left, right), 0.0), max(left, right)

    def swing(self, curvature: NDArray[np.float64]) -> NDArray[np.float64]:
        """How much further [m] than on a straight the body reaches to the outside of curves [1/m]."""
        x, y = np.abs(self.footprint).T[..., None]
        radius = 1 / np.maximum(np.abs(curvature), 1e-3)
        return np.asarray(np.hypot(x, radius + y).max(axis=0) - radius - self.sides[1])


def chassis_of(robot: Robot) -> Chassis:
    """A robot without a footprint gets a polygon round its circle."""
    footprint = robot.footprint or _polygon_round(robot.require_radius())
    limits = robot.limits or Limits(speed=1.0)
    # An arc much tighter than the body is long can only be crawled along, so it is left to a turn on the spot.
    gentle = 0.75 * enclosing_radius(footprint)
    tightest = gentle if limits.turn_on_spot else limits.turning_radius or gentle
    slide_cost = limits.sideways_speed and max(limits.speed / limits.sideways_speed, 1) + _LOOKING_AWAY
    return Chassis(footprint, tightest, limits.reverse, limits.turn_on_spot, slide_cost)


def _polygon_round(radius: float) -> Footprint:
    corners = max(radius, 0.01) / math.cos(math.pi / 16) * np.exp(1j * math.pi * (np.arange(16) + 0.5) / 8)
    return tuple((corner.real, corner.imag) for corner in corners.tolist())


@functools.lru_cache(maxsize=8)
def outline(footprint: Footprint, spacing: float) -> NDArray[np.complex128]:
    """Points x + iy round the footprint, at most `spacing` [m] apart."""
    corners = [complex(*corner) for corner in footprint]
    edges = zip(corners, corners[1:] + corners[:1], strict=True)
    return np.concatenate(
        [np.linspace(a, b, math.ceil(abs(b - a) / spacing), endpoint=False) for a, b in edges]
    )
