"""What is sent to the base."""

from typing import NamedTuple

PERIOD = 0.05  # s


class Command(NamedTuple):
    """A forward speed [m/s], a rate of turn [rad/s], and a speed to the left [m/s]."""

    speed: float
    turn_rate: float
    sideways: float = 0.0


ZERO = Command(0.0, 0.0)
