"""What a body can drive between exact poses, and what that costs. Places are x + iy in pixels."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.curves import Curve, cubic, is_gentle, spin
from nustar_ros.geometry.poses import wrapped
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.models.chassis import Chassis
from nustar_ros.models.primitives import HEADING_STEP, HEADINGS, REVERSE_COST
from nustar_ros.models.swept import SPACING, body_clearance, covers_nothing

# A place, and a yaw [rad] in the frame of the pixels, which a goal may lack.
PixelPose = tuple[complex, float]
PixelGoal = tuple[complex, float | None]
# With no clearance, a step costs this many times its time. It is fitted to `Belief`'s risk at the usual price.
DANGER = 100.0
_FADING = 1 / 15  # of an ample clearance, over which that fades
_STOP = 1.5  # m that could be driven in the time of a stop
# A robot this near its goal is there, and does not drive a loop to get nearer.
_THERE = 0.05  # m
_ALIGNED = 0.1  # rad


@dataclass(frozen=True, eq=False)
class Manoeuvres:
    """What a body can drive in a room with cells of `side` pixels. It wants an `ample` [m] clearance.

    Attributes:
        turn_length: How far [m] the robot drives in the time that it takes to turn by a radian.
    """

    room: ClearanceMap
    body: Chassis
    side: int
    ample: float
    turn_length: float = 0.5

    @classmethod
    def on(cls, field: Field, body: Chassis, side: int) -> "Manoeuvres":
        turn_length = field.limits.speed / field.limits.turn_rate if field.limits else cls.turn_length
        return cls(field.room, body, side, field.ample, turn_length)

    @property
    def stop(self) -> float:
        return _STOP / self.room.resolution

    @property
    def fading(self) -> float:
        return max(_FADING * self.ample, 1e-3)

    def time(self, length: ArrayLike, turn: ArrayLike, reverse: ArrayLike) -> NDArray[np.float64]:
        """Of a drive or a turn [pixels, rad], as the pixels that the robot could drive straight on meanwhile."""
        turning = np.multiply(turn, self.turn_length / self.room.resolution)
        return np.asarray(np.hypot(length * np.where(reverse, REVERSE_COST, 1.0), turning))

    def danger(self, clearance: NDArray[np.floating]) -> NDArray[np.float64]:
        """What a step with this clearance [m] costs, as a multiple of its time."""
        return np.asarray(DANGER * np.exp(np.clip(clearance / -self.fading, -30, 0)))

    @property
    def arm(self) -> float:
        return self.body.outer_radius / self.room.resolution

    @property
    def radius(self) -> float:
        return self.body.turning_radius / self.room.resolution

    @property
    def reach(self) -> float:
        """A curve of this length can make up for an offset of half a cell and half a step of heading."""
        return max(5 * self.side, 1.3 * math.sqrt(6 * self.radius * self.side) + 0.5 * self.radius)

    def local(self, pose: Sequence[float]) -> PixelGoal:
        """A pose in the world, as it is here."""
        yaw = pose[2] - self.room.pixels.yaw if len(pose) > 2 else None
        return complex(*self.room.pixels.to_cells(pose[:2])), yaw

    def pose_of(self, state: Sequence[int]) -> PixelPose:
        return self.side * complex(state[1] + 0.5, state[0] + 0.5), state[2] * HEADING_STEP

    def clearance(self, curve: Curve, walls_only: bool = False) -> NDArray[np.float64]:
        return body_clearance(self.room, self.body, curve.places, curve.yaw, walls_only)

    def fitting_yaws(self, goal: PixelGoal) -> list[float]:
        """The goal's yaw, or else each of the lattice's, at which the body covers nothing that is blocked."""
        yaws = np.arange(HEADINGS) * HEADING_STEP if goal[1] is None else [goal[1]]
        curves = [Curve(np.array([goal[0]]), np.array([yaw])) for yaw in yaws]
        return [
            float(c.yaw[0])
            for c in curves
            if self.clearance(c)[0] > 0 and covers_nothing(self.room, self.body, c)
        ]

    def states_near(self, place: complex, usable: NDArray[Any], reach: float) -> NDArray[np.intp]:
        """(n, 3): the row, column and heading of the states within reach of a place where `usable` is positive."""
        centre = np.array([place.imag, place.real])
        low = np.maximum((centre - reach) // self.side, 0).astype(np.intp)
        high = np.maximum((centre + reach) // self.side + 1, 0).astype(np.intp)
        states = np.argwhere(usable[low[0] : high[0], low[1] : high[1]] > 0) + np.append(low, 0)
        return states[np.abs(self.places(states) - place) <= reach]

    def places(self, states: NDArray[np.intp]) -> NDArray[np.complex128]:
        return np.asarray(self.side * ((states[:, 1] + 0.5) + 1j * (states[:, 0] + 0.5)))

    def direct(self, start: PixelGoal, goal: PixelGoal) -> list[Curve]:
        """The way to a goal that is too near for the lattice: one curve, or else a turn to face it first."""
        away, facing = cmath.polar(goal[0] - start[0])
        if away > self.reach:
            return []
        if start[1] is None:
            yaws = sorted(self.fitting_yaws(start), key=lambda yaw: abs(wrapped(yaw - facing)))
            return next(filter(None, (self.direct((start[0], yaw), goal) for yaw in yaws)), [])
        pose = start[0], start[1]
        if away * self.room.resolution <= _THERE:
            if goal[1] is None or abs(wrapped(goal[1] - pose[1])) <= _ALIGNED:
                return [spin(*pose, 0.0, SPACING, 0.0)]
            if self.body.turn_on_spot and (turn := self.turning(pose, goal[1])):
                return turn
        if (curves := self.arriving(pose, goal)) or not self.body.turn_on_spot:
            return curves
        turn, rest = self.turning(pose, facing), self.arriving((pose[0], facing), goal)
        return [*turn, *rest] if turn and rest else []

    def arriving(self, start: PixelPose, goal: PixelGoal) -> list[Curve]:
        """A clear curve to the goal, then a turn on the spot if it needs one. Empty if there is none."""
        for turning in (False, True) if goal[1] is not None and self.body.turn_on_spot else (False,):
            for sign in (1, -1) if self.body.reverse else (1,):
                along_an_arc = 2 * cmath.phase(sign * (goal[0] - start[0])) - start[1]
                yaw = along_an_arc if goal[1] is None or turning else goal[1]
                curve = self.drive(start, (goal[0], yaw), sign < 0)
                if curve and self.is_clear(curve):
                    turn = self.turning((goal[0], yaw), goal[1]) if turning and goal[1] is not None else []
                    if turn or not turning:
                        return [curve, *turn]
        return []

    def turning(self, pose: PixelPose, yaw: float) -> list[Curve]:
        """A clear turn on the spot to this yaw, the shorter way round if possible. Empty if there is none."""
        short = wrapped(yaw - pose[1])
        for turn in (short, short - math.copysign(math.tau, short)):
            if self.is_clear(curve := spin(*pose, turn, SPACING, self.arm)):
                return [curve]
        return []

    def drive(self, start: PixelPose, end: PixelPose, reverse: bool) -> Curve | None:
        """The curve between two poses, if the robot can steer it."""
        if not is_gentle((end[0] - start[0]) * (-1 if reverse else 1), start[1], end[1], self.radius):
            return None
        curve = cubic(*start, *end, reverse, SPACING, self.arm)
        return curve if curve.curvature.max() * self.radius <= 1 else None

    def is_clear(self, curve: Curve) -> bool:
        return has_clearance(self.clearance(curve), self.room.resolution)


def has_clearance(clearance: NDArray[np.float64], resolution: float) -> bool:
    """Whether a curve has some [m] all along. If it starts with too little, it must never have less."""
    lacking = int(np.argmax(clearance > 0))
    touching = clearance[0] <= -resolution / 2
    return bool(
        clearance[lacking:].min() > 0 and clearance.min() >= min(clearance[0] - 1e-4, 0) and not touching
    )
