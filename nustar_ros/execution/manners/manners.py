"""What the robot does about whoever is in its way to one goal: drive up, wait, make room, or leave."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.control.command import PERIOD
from nustar_ros.control.guidance import Guidance
from nustar_ros.errors import Cause, Problem
from nustar_ros.execution.floor import CELL
from nustar_ros.execution.leg import Leg
from nustar_ros.execution.manners.aside import WALKING, Aside
from nustar_ros.execution.manners.lay_by import LayBy, find_lay_by, is_narrow
from nustar_ros.execution.manners.obstruction import Obstruction, first_obstruction, points_along
from nustar_ros.execution.width import gaps, half_width
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.perception import Perception
from nustar_ros.sensing.pose.tracking import Estimate
from nustar_ros.sensing.views import as_complex

_STAND_OFF = 0.8  # m from the body: near enough for an automatic door, and clear of one that swings
_SAME_ONE = 0.7  # m
_FURTHER = 0.4  # m, that it goes back beyond where it saw something from
_TO_SET_OFF = 4.0  # s that someone is given
# Only a route that something stands on is still as safe as it was, up to there.
_SHUT = (Cause.NO_PATH, Cause.GOAL_BLOCKED)


class Manners:
    """Have it `look` in each step in which the robot is held up.

    Attributes:
        ahead: What stood on the route at the last look.
        approaches: Whether the robot is still driving up to that.
        aside: Set while the robot's leg leads to a lay-by, and not to its goal.
        waited: For how long [s] someone has kept the robot from getting on.
    """

    def __init__(self, perception: Perception) -> None:
        self._perception = perception
        self.ahead: Obstruction | None = None
        self.aside: Aside | None = None
        self.waited, self.approaches = 0.0, False
        # Where the one stood that the robot has made room for.
        self._met: complex | None = None
        # Where the robot first saw what is ahead from, and what it has gone back to look at, once for each.
        self._seen_from: complex | None = None
        self._looked_again: list[complex] = []
        self._looked_at: tuple[object, object] = None, None

    @property
    def waits_for_someone(self) -> bool:
        return bool(self.ahead and self.ahead.may_be_someone)

    def look(self, leg: Leg, robot: Robot, now: float, peers: Sequence[complex]) -> None:
        """`peers` are the robots that a fleet takes turns with, which are no people."""
        sighting = self._perception.sighting(now, True)
        if leg.progress is None or self._looked_at == (leg.progress, sighting):
            return
        self._looked_at, obstacles = (leg.progress, sighting), as_complex(sighting.obstacles)
        ahead = first_obstruction(leg.progress.route, leg.done, obstacles, half_width(robot))
        if ahead and self.ahead and abs(ahead.place - self.ahead.place) > _SAME_ONE:
            self._seen_from = None
        self.ahead = ahead
        if ahead and any(abs(ahead.place - each) < robot.require_radius() + _SAME_ONE / 2 for each in peers):
            self.ahead = ahead._replace(may_be_someone=False)

    def note_progress(self, leg: Leg) -> None:
        """Driving back to someone who has been given room is no progress."""
        if self._met is not None and leg.progress:
            line = points_along(leg.progress.route, leg.done, leg.done + leg.remaining)
            if gaps(np.array(self._met), line) < _SAME_ONE:
                return
        self.waited, self._met = 0.0, None

    def approach(self, leg: Leg, state: Estimate, robot: Robot, cause: Cause, now: float) -> Guidance | None:
        """The way up to what shuts the route, since doors open and people step aside. None once it is there.

        For someone who has been given room already, it only goes as far as it must to see them.
        """
        self.approaches = False
        if self.ahead is None or cause not in _SHUT or (self._is_met(self.ahead) and not self.is_unseen(now)):
            return None
        if self._seen_from is None and not self.is_unseen(now):
            self._seen_from = complex(state.x, state.y)
        guidance = leg.up_to(state, self.ahead.along - robot.require_radius() - _STAND_OFF)
        self.approaches = guidance is not None
        return guidance

    def make_room(self, leg: Leg, state: Estimate, robot: Robot, now: float) -> bool:
        """Go aside for the one ahead, if they can't get past. Returns whether it will."""
        if self.ahead and (lay_by := self._lay_by(leg, state, robot, now)):
            walk = CELL * np.abs(lay_by.way - lay_by.place).argmin() / WALKING
            # Whoever has not come out the first time is only looked in on.
            self.aside = Aside(
                lay_by, "it is making room for someone", _TO_SET_OFF + walk * (not self._is_met(self.ahead))
            )
            self._met = self.ahead.place
        return self.aside is not None

    def go_back_to_look(self, state: Estimate, robot: Robot, now: float) -> bool:
        """Return to where what is ahead was seen from, if it is only remembered now. Returns whether it will."""
        here, there = complex(state.x, state.y), self._seen_from
        if not self.ahead or there is None or abs(there - here) < _FURTHER:
            return False
        if any(abs(self.ahead.place - each) < _SAME_ONE for each in self._looked_again):
            return False
        beyond = there + _FURTHER * (there - here) / abs(there - here)
        room = self._perception.room(
            np.array([[beyond.real, beyond.imag]]), 2 * robot.require_radius() + 1, now
        )
        fits = room and room.clearance((beyond.real, beyond.imag)) > CELL
        line = np.linspace(
            self.ahead.place, here, round(abs(self.ahead.place - here) / CELL) + 2, dtype=np.complex128
        )
        self.aside = Aside(LayBy(beyond if fits else there, line), "it is going back to look", PERIOD)
        self._looked_again.append(self.ahead.place)
        return True

    def leave(self, leg: Leg, state: Estimate, robot: Robot, now: float, failure: Problem) -> bool:
        """Get out of a door or an aisle before giving up. Returns whether it will."""
        if lay_by := self._lay_by(leg, state, robot, now):
            self.aside = Aside(lay_by, "it is getting out of the way before it gives up", failure=failure)
        return self.aside is not None

    def _is_met(self, ahead: Obstruction) -> bool:
        return self._met is not None and abs(ahead.place - self._met) < _SAME_ONE

    def is_unseen(self, now: float) -> bool:
        """Whether something is ahead that no sensor sees now."""
        if self.ahead is None:
            return False
        seen = self._perception.surroundings.memory.unmapped(now - self._perception.settings.scan_timeout)
        return not np.any(np.abs(seen @ (1, 1j) - self.ahead.place) < _SAME_ONE / 2)

    def _lay_by(self, leg: Leg, state: Estimate, robot: Robot, now: float) -> LayBy | None:
        """None if the robot is in nobody's way where it is. What shuts every route stands in a narrow place."""
        if leg.progress is None:
            return None
        rooms, here = functools.partial(self._perception.room, now=now), complex(state.x, state.y)
        end = self.ahead.along if self.ahead else leg.done + _STAND_OFF
        way: NDArray[np.complex128] = np.append(points_along(leg.progress.route, leg.done, end)[:0:-1], here)
        near = 2 * _STAND_OFF + robot.require_radius()
        if not (self.ahead and end - leg.done < near and leg.refusal and leg.refusal.cause is Cause.NO_PATH):
            room = rooms(np.array([state.pose[:2]]), near + 4 * robot.require_radius())
            # Right before a door, the robot is in the way too. Right before someone, every place seems narrow.
            mouth = way[
                max(len(way) - round(_STAND_OFF / CELL), min(round(_STAND_OFF / CELL), len(way) - 1)) :
            ]
            if room is None or not is_narrow(room, mouth, robot).any():
                return None
        return find_lay_by(rooms, robot, way)
