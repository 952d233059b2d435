"""What the navigator tells its listeners. Times are in seconds, on its own clock."""

from dataclasses import dataclass

from nustar_ros.execution.mission import Mission
from nustar_ros.routes.exchange import CheckedRoute


@dataclass(frozen=True)
class StatusChanged:
    """A mission has begun, or has another state or reason."""

    time: float
    mission: Mission
    status: str


@dataclass(frozen=True)
class RouteTaken:
    """The robot drives this route from now on."""

    time: float
    checked: CheckedRoute


@dataclass(frozen=True)
class RecoveryBegan:
    """The robot has stayed blocked, and tries what `name` says."""

    time: float
    name: str


Event = StatusChanged | RouteTaken | RecoveryBegan
