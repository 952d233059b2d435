"""The planner's options, with their defaults and ranges, for Python, the command and the node alike."""

import math
from dataclasses import dataclass

from nustar_ros.checks import check_fields, ranged
from nustar_ros.errors import InputError
from nustar_ros.maps.grid import OCCUPIED_FROM
from nustar_ros.measure.automaton import MIN_THETA, checked_theta
from nustar_ros.models.circular import checked_gamma
from nustar_ros.models.pace import USUAL_MAX_RISK
from nustar_ros.models.states import MODELS

_ABOVE_ZERO = math.ulp(0)


@dataclass(frozen=True)
class PlannerOptions:
    """How to plan on a map.

    Attributes:
        gamma: Believe the paper's automaton with this γ, instead of the profile's errors.
        cell: The side of a planning cell [m], rounded to whole pixels. By default about 0.2 m.
        model: "auto", which is the circle where that is enough and else the footprint; or "circular",
            "history" or "rectangular".
        theta: θ, the cost of a step. Less gives safer and longer routes. By default 1.5e-3 for each metre.
        turn_penalty: β, how much a straight move is preferred.
        allow_unknown: Whether routes may cross unknown space.
        occupied_from: The least value of a pixel that is a wall. Use 100 for a costmap.
        max_risk: The chance of a touch that one route may have. By default 1%, or none if γ or θ is given.
        laser: Whether the robot's sensors hold its pose to the map, which takes out most of the localiser's bias.
        hidden_people: Whether a robot that has sensors passes blind corners wide, or slowly enough to stop.
    """

    gamma: float | None = ranged(_ABOVE_ZERO, 1, None)
    cell: float | None = ranged(1e-6, 100, None)
    model: str = "auto"
    theta: float | None = ranged(MIN_THETA, 1, None)
    turn_penalty: float = ranged(0, 1, 0.0)
    allow_unknown: bool = False
    occupied_from: int = ranged(1, 100, OCCUPIED_FROM)
    max_risk: float | None = ranged(1e-6, 1, None)
    laser: bool = False
    hidden_people: bool = True

    def __post_init__(self) -> None:
        if self.gamma is not None:
            checked_gamma(self.gamma)
        check_fields(self)
        if self.model not in MODELS:
            raise InputError(f"model must be one of {', '.join(MODELS)}, not {self.model!r}")
        if self.theta is not None:
            checked_theta(self.theta)

    @property
    def budget(self) -> float | None:
        """The chance of a touch to keep within, if any."""
        usual = self.gamma is None and self.theta is None
        return self.max_risk or (USUAL_MAX_RISK if usual else None)
