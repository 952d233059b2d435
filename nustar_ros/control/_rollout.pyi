from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.robot.profile import Dynamics, Robot
from nustar_ros.robot.risk import RiskTable
from nustar_ros.sensing.moving.movers import Mover
from nustar_ros.sensing.pose.tracking import Estimate

class Points:
    def __init__(self, points: NDArray[np.float64]) -> None: ...

class Rollouts:
    gap: float
    movers: int
    fits_map: bool
    swerve_speed: float
    swerve_heading: float
    sidesteps: bool
    def __init__(
        self,
        robot: Robot,
        models: tuple[Dynamics, Dynamics, Dynamics],
        margins: tuple[float, float],
        tables: Sequence[RiskTable],
        bluntness: float,
    ) -> None: ...
    def take_over(self, earlier: Rollouts) -> None: ...
    def raise_to(self, least_speed: float, least_turn: float, least_side: float) -> None: ...
    def cap_speed(self, most: float) -> None: ...
    def sent(self, speed: float, turn: float, side: float, periods: int) -> tuple[float, float, float]: ...
    def begin(
        self, state: Estimate, measured: bool, sensed: Points, mapped: Points, unseen: Points
    ) -> None: ...
    def allow_ripple(self) -> None: ...
    def take_route(
        self,
        x: Sequence[float],
        y: Sequence[float],
        yaw: Sequence[float],
        speed: Sequence[float],
        slides: bool = False,
    ) -> tuple[float, float, float]: ...
    def meet(self, movers: Sequence[Mover], side: float) -> bool: ...
    def among(
        self,
        offset: float,
        speed: float,
        lasting: float,
        heading: float,
        duration: float,
        stand_off: float,
        most: float,
    ) -> tuple[float, bool, float, float, float]: ...
    def fastest(self) -> float: ...
    def heading_error(self) -> float: ...
    def follow(self, offset: float, speed: float, until: float) -> tuple[float, bool, float, float]: ...
    def command(
        self, offset: float, speed: float, stop_at: float, dt: float
    ) -> tuple[float, float, float]: ...
    def towards(self, speed: float, turn: float, side: float, dt: float) -> tuple[float, float, float]: ...
    def spare(self, speed: float, turn: float, side: float, offset: float) -> tuple[float, float]: ...
    def has_room(self, start: float, until: float, offsets: Sequence[float]) -> bool: ...
    def risk_beside(self, offset: float, until: float) -> float: ...
    def manoeuvre(
        self, arcs: NDArray[np.float64], offset: float, speed: float, until: float
    ) -> tuple[float, bool, float, float, float, float]: ...
