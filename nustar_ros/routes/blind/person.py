"""What is assumed of someone whom the robot can't see."""

from dataclasses import dataclass


@dataclass(frozen=True)
class HiddenPerson:
    """They may be anywhere out of sight, and walk from there to wherever is worst for the robot."""

    radius: float = 0.22  # m
    speed: float = 1.4  # m/s
    unnoticed: float = 0.05  # m of them, that give too few echoes to count
    least_cover: float = (
        0.6  # m. Anything narrower hides a person only from one spot, which the robot soon leaves.
    )
    widest_bearing: float = 1.9  # rad from its motion. It has just looked into what lies further back.
    noticing: float = 0.2  # s from their coming into sight to the command that answers it
    harmless: float = (
        0.13  # m/s, at which the robot may still move towards them. With its slip, that is 0.15.
    )


HIDDEN = HiddenPerson()
