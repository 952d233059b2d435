"""A robot whose heading matters: its outline, and how it can turn."""

from dataclasses import dataclass

from nustar_ros.models.footprint import Footprint


@dataclass(frozen=True)
class Body:
    footprint: Footprint
    turning_radius: float
    reverse: bool
    turn_on_spot: bool
