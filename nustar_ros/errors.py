"""Everything that the package raises, or warns of, on purpose, and the causes of failure that it names."""

from enum import StrEnum, auto
from typing import NamedTuple


class Cause(StrEnum):
    """Why there is no route, or why a mission waits or fails. Each value is its name in lower case."""

    NO_PATH = auto()
    START_BLOCKED = auto()
    GOAL_BLOCKED = auto()
    START_OUTSIDE = auto()
    GOAL_OUTSIDE = auto()
    TOO_RISKY = auto()
    UNSOLVED = auto()
    TIMEOUT = auto()
    PLANNER_ERROR = auto()
    NO_FIELD = auto()
    BAD_FIELD = auto()
    BAD_GOAL = auto()
    TRANSFORM = auto()
    NO_POSE = auto()
    NO_PROGRESS = auto()
    IN_THE_WAY = auto()
    MANOEUVRING = auto()
    GIVING_WAY = auto()
    CANNOT_TURN = auto()
    NO_INPUT = auto()
    NO_DOCK = auto()
    BAD_DOCK = auto()
    DOCK_UNSEEN = auto()
    NOT_CHARGING = auto()
    CLOCK = auto()
    SHUTDOWN = auto()


class Problem(NamedTuple):
    """What keeps the robot from going on: the cause for programs, and the reason for people."""

    cause: Cause
    reason: str


class NustarError(Exception):
    """The base of every error that the package raises on purpose."""


class InputError(NustarError, ValueError):
    """Bad input. The message is one line that names the file or option, and the cause."""


class RouteError(NustarError):
    """There is no route.

    `status` is `no_path`, `start_blocked`, `goal_blocked`, `start_outside` or `goal_outside`.
    """

    def __init__(self, status: Cause, message: str) -> None:
        # Pickle rebuilds an exception from `args`, so both have to be there.
        super().__init__(status, message)
        self.status = status

    def __str__(self) -> str:
        return str(self.args[1])

    @property
    def problem(self) -> Problem:
        return Problem(self.status, str(self))


class SolverError(NustarError):
    """The solver could not reach an answer that can be trusted."""


class Canceled(NustarError):
    """The caller withdrew the request before the work was done."""


class NustarWarning(UserWarning):
    """The input is usable, but probably does not mean what its author intended."""
