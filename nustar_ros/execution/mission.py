"""A mission: one goal or several, and how it stands."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto

from nustar_ros.errors import Cause, InputError
from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.execution.behaviours.docking import Visit
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.maps.places import Dock, Place
from nustar_ros.routes.exchange import Trip

_STAGING_YAW_TOLERANCE = 0.25  # rad


class MissionState(StrEnum):
    PLANNING = auto()
    DRIVING = auto()
    WAITING = auto()
    SUCCEEDED = auto()
    FAILED = auto()
    CANCELED = auto()


@dataclass(eq=False)
class Mission:
    """The executor keeps this up to date until the mission ends.

    Attributes:
        places: The goals with their names, tolerances and waits. `goals` are their poses.
        through: Whether all goals but the last are passed without stopping.
        skip_failed: Whether a goal that fails is left out, instead of ending the mission.
        awaits_input: Whether the wait at a goal ends with an input, and the goal fails if none comes.
        behaviour: What the robot does in place of driving to a goal. If there are goals, it docks or undocks.
        visit: How the docking stands, if the present goal is a dock.
        index: Of the present goal.
        stayed: For how long [s] the robot has been at the present goal, if it has arrived.
        code: Why it failed.
        missed: The index, code and reason of each goal that failed.
    """

    id: int
    places: tuple[Place, ...]
    through: bool = False
    skip_failed: bool = False
    awaits_input: bool = False
    behaviour: Behaviour | None = None
    visit: Visit | None = None
    index: int = 0
    stayed: float | None = None
    state: MissionState = MissionState.PLANNING
    reason: str = ""
    code: Cause | None = None
    missed: list[tuple[int, Cause, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.goals = tuple(place.pose for place in self.places)

    @property
    def place(self) -> Place:
        """The present one."""
        return self.places[self.index]

    @property
    def ended(self) -> bool:
        return self.state in (MissionState.SUCCEEDED, MissionState.FAILED, MissionState.CANCELED)

    @property
    def status(self) -> str:
        """One word, and perhaps a reason after a colon."""
        return f"{self.state}: {self.reason}" if self.reason else self.state.value

    @property
    def goal(self) -> Waypoint:
        """The present one. A pose that is only to be passed has no heading. A dock's is its staging pose."""
        goal = self.visit.berth.staging if self.visit else self.goals[self.index]
        return goal[:2] if self.through and not self.at_last_goal else goal

    def yaw_tolerance(self, usual: float) -> float:
        """At the present goal [rad]. A dock has to be faced, whatever the `usual` one is."""
        return min(self.place.yaw_tolerance or usual, _STAGING_YAW_TOLERANCE if self.visit else math.inf)

    @property
    def trip(self) -> Trip:
        if not self.through:
            return Trip(self.id, self.index)
        onward = (*(goal[:2] for goal in self.goals[:-1]), self.goals[-1])[self.index + 1 :]
        return Trip(self.id, len(self.goals) - 1, onward)

    @property
    def at_last_goal(self) -> bool:
        return self.index == len(self.goals) - 1


def as_places(goals: Iterable[Place | Dock | Sequence[float]]) -> tuple[Place, ...]:
    """A bare pose is a place without a name."""
    places = tuple(map(_as_place, goals))
    if not places:
        raise InputError("a mission needs at least one goal")
    return places


def _as_place(goal: Place | Dock | Sequence[float]) -> Place:
    if isinstance(goal, Dock):
        return Place(goal.name, goal.pose)
    return goal if isinstance(goal, Place) else Place("", checked_goals([goal])[0])


def checked_goals(goals: Iterable[Sequence[float]]) -> tuple[Waypoint, ...]:
    """The goals as tuples of floats, or an InputError."""
    checked = tuple(tuple(map(float, goal)) for goal in goals)
    for goal in checked:
        if len(goal) not in (2, 3) or not all(map(math.isfinite, goal)):
            raise InputError(f"a goal must be finite numbers, (x, y) or (x, y, yaw), not {goal}")
    return checked
