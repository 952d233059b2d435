"""What a robot tries when its way stays blocked: one ordered list, the gentlest first.

An obstacle is remembered until a sensor sees its place again, and one that has gone may have been too near for the
sensor, or beside its view. So the robot goes and looks. Forgetting it unseen would be a gamble.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nustar_ros.control.guidance import Guidance
from nustar_ros.control.local_route import LocalRoute
from nustar_ros.errors import Cause, Problem
from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.execution.behaviours.moves import Spin, Straight
from nustar_ros.execution.behaviours.pulling_over import PullingOver, way_aside
from nustar_ros.execution.behaviours.working_free import WorkingFree
from nustar_ros.execution.leg import Leg
from nustar_ros.execution.manners.manners import Manners
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.perception import Perception, WorldView
from nustar_ros.sensing.pose.tracking import Estimate

_WAIT = 5.0  # s. Most people have moved on by then.
_EFFECT = 1.5  # s that a recovery gets to show its effect before the next begins
_ELSEWHERE = 1.0  # m from where it last began, from which on the list begins again
_BACK = 0.25  # m
_BACKING_SPEED = 0.2  # m/s
_GLANCE = 0.8  # rad
_ALLOWANCE = 4.0  # s for each move


class Predicament(NamedTuple):
    """What a recovery may go by.

    Attributes:
        hold: Why the controller held the robot in the last step.
        side: 1 if robots make room on the left, and -1 for the right.
        may_move: Whether the robot may back off, look round and make room.
    """

    leg: Leg
    state: Estimate
    view: WorldView
    hold: Problem | None
    robot: Robot
    perception: Perception
    manners: Manners
    side: float
    may_move: bool

    @property
    def is_shut(self) -> bool:
        """Whether the planner finds no way."""
        return self.leg.refusal is not None

    @property
    def is_held(self) -> bool:
        """Whether there is a route, but the controller finds something in the way."""
        return not self.is_shut and self.hold is not None and self.hold.cause is Cause.IN_THE_WAY

    @property
    def may_back_off(self) -> bool:
        """A robot that is held up within the goal's tolerance has as good as arrived, and must not back out."""
        return self.may_move and self.leg.remaining > self.leg.request.tolerance

    @property
    def is_unseen(self) -> bool:
        """Whether what shuts the way is only remembered."""
        return self.manners.is_unseen(self.view.now)

    @property
    def sees_goal_taken(self) -> bool:
        """Then no other way helps. With its far side forgotten, the robot would circle whoever stands there."""
        return bool(self.leg.refusal and self.leg.refusal.cause is Cause.GOAL_BLOCKED and not self.is_unseen)

    @property
    def meets_someone(self) -> bool:
        return (self.is_shut or self.is_held) and self.manners.waits_for_someone


class Recovery(NamedTuple):
    """`begin` gives the behaviours to drive in turn, or None if it is of no use here after all.

    `once` is for the whole way to a goal, and not for each place. It is due `after` so long [s].
    """

    name: str
    applies: Callable[[Predicament], bool]
    begin: Callable[[Predicament], list[Behaviour] | None]
    once: bool = False
    after: float = _WAIT


def _look_afresh(at: Predicament) -> list[Behaviour]:
    """A door that was shut when the robot last saw it may be open by now, so the planner may lead there again."""
    at.perception.look_afresh(at.view.now)
    return []


def _go_back_to_look(at: Predicament) -> list[Behaviour] | None:
    """From close by, a camera can't see that the top of something tall has gone."""
    return [] if at.manners.go_back_to_look(at.state, at.robot, at.view.now) else None


def _work_free(at: Predicament) -> list[Behaviour]:
    return [WorkingFree(at.leg)]


def _pull_over(at: Predicament) -> list[Behaviour] | None:
    reach = 1 + 6 * at.robot.require_radius()
    room = at.perception.room(np.array([at.state.pose[:2]]), reach, at.view.now)
    if room is None or at.leg.progress is None:
        return None
    way = way_aside(room, at.state, at.leg.progress.position.pose_ahead(0.0)[2], at.robot, at.side)
    return [PullingOver(way)] if way else None


def _make_room(at: Predicament) -> list[Behaviour] | None:
    """The planner leads the robot to the lay-by, so there is no behaviour."""
    return [] if at.manners.make_room(at.leg, at.state, at.robot, at.view.now) else None


def _back_off_and_look_round(_: Predicament) -> list[Behaviour]:
    """What the robot can't do, or has no room for, fails at once and is left out."""
    glances = map(functools.partial(Spin, allowance=_ALLOWANCE), (_GLANCE, -2 * _GLANCE))
    return [Straight(-_BACK, _BACKING_SPEED, _ALLOWANCE), *glances]


RECOVERIES = (
    Recovery("working free", lambda at: at.is_held, _work_free),
    Recovery(
        "going back to look",
        lambda at: at.is_shut and at.may_back_off and at.is_unseen,
        _go_back_to_look,
        after=_EFFECT,
    ),
    # Once only, or two shut doors would send the robot to and fro for ever.
    Recovery("looking afresh", lambda at: at.is_shut and not at.sees_goal_taken, _look_afresh, once=True),
    Recovery("pulling over", lambda at: at.is_shut, _pull_over),
    Recovery("making room", lambda at: at.meets_someone and at.may_back_off, _make_room),
    Recovery(
        "backing off and looking round", lambda at: at.is_held and at.may_back_off, _back_off_and_look_round
    ),
)


class Recoveries:
    """Goes through the list for one goal, on one timer.

    Attributes:
        hold: Why the controller held the robot, for as long as a recovery drives it instead.
    """

    def __init__(self) -> None:
        self.hold: Problem | None = None
        self._left, self._blocked = list(RECOVERIES), 0.0
        self._begun_at: tuple[float, ...] | None = None
        self._moves: list[Behaviour] = []
        self._shut, self._is_new = False, True

    def begin_again(self) -> None:
        """The robot is elsewhere, or on another leg."""
        self._left = [each for each in RECOVERIES if each in self._left or not each.once]
        self._begun_at, self._moves, self._blocked = None, [], 0.0

    def choose(self, at: Predicament, dt: float) -> str:
        """Note whether the way is blocked, and begin the next recovery if that is due. Returns its name if so."""
        if self._moves:
            return ""
        if at.is_shut and self._is_new:
            # What shuts a new goal's way may be long gone.
            _look_afresh(at)
        self._is_new = False
        blocked = at.is_held or (at.is_shut and (at.hold is not None or not at.manners.approaches))
        self._blocked = self._blocked + dt if blocked else max(self._blocked - dt, 0.0)
        if self._begun_at and math.dist(self._begun_at, at.state.pose[:2]) > _ELSEWHERE:
            self.begin_again()
        for recovery in [each for each in self._left if self._blocked > each.after and each.applies(at)]:
            self._left.remove(recovery)
            self._begun_at = self._begun_at or at.state.pose[:2]
            if (moves := recovery.begin(at)) is not None:
                self._blocked, self._moves, self._shut, self.hold = (
                    _WAIT - _EFFECT,
                    moves,
                    at.is_shut,
                    at.hold,
                )
                return recovery.name
        return ""

    def guidance(self, at: Predicament, dt: float) -> Guidance | None:
        """What to drive in place of the mission's route, if anything. A way that has opened is taken at once."""
        limits = kinematics_of(at.robot)
        while self._moves and (at.is_shut or not self._shut):
            course = self._moves[0].step(at.state, at.view.reckoned, at.hold, dt, limits, math.inf)
            if isinstance(course, LocalRoute):
                return Guidance(course, works_free=isinstance(self._moves[0], WorkingFree))
            self._moves.pop(0)
        self._moves, self.hold = [], None
        return None
