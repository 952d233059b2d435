"""Whose turn it is. Every robot works that out for itself, from the same notices."""

import cmath
import dataclasses
import math

import numpy as np

from nustar_ros.execution.fleet.notice import Claim, Notice, Standing
from nustar_ros.execution.fleet.passages import SPACING, Passages, clash
from nustar_ros.execution.fleet.refuge import Traffic, find_refuge
from nustar_ros.execution.leg import Leg
from nustar_ros.execution.width import Rooms, gaps, half_width
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.pose.tracking import Estimate

# A robot speaks this often [s], and is forgotten after this long a silence.
PERIOD, SILENCE = 0.24, 2.5
# It claims a narrow place from this far [m], and the way that it needs to stop, before it.
_APPROACH = 2.5
# A refuge is given up after this long [s] below this speed [m/s]. After so many, the robot is cornered.
_PATIENCE, _MOVING, _MOST_FAILURES = 4.0, 0.1, 3
# Robots that it waits for are getting on while they move this far [m].
_GETTING_ON = 0.5
_MOST_ROBOTS = 500


class Turns:
    """All claims are in one order, so the first waits for nobody, and a ticket only ever gets older.

    Attributes:
        refuge: Where the robot has to wait now, as x + iy [m], if it has to.
        rivals: Whom it waits for.
    """

    def __init__(self, fleet: str, name: str) -> None:
        self.fleet, self.name = fleet, name
        self.rivals: list[Notice] = []
        self.refuge: complex | None = None
        self._peers: dict[str, tuple[float, Notice]] = {}
        self._own: Notice | None = None
        self._claim: Claim | None = None
        self._passages: Passages | None = None
        self._failed: list[complex] = []
        self._last_ticket = 0
        self._thought = self._spoke = -math.inf
        # When [s] it was last moving or out of the way, and where the first rival has been since when.
        self._content, self._rival_at = 0.0, (complex(math.inf), 0.0)

    def peers(self, now: float) -> list[Notice]:
        """The latest notice of each robot that has not fallen silent."""
        self._peers = {name: each for name, each in self._peers.items() if abs(now - each[0]) <= SILENCE}
        return [notice for _, notice in self._peers.values()]

    def hear(self, notice: Notice, now: float) -> None:
        """Take any notice. Its own and those of other fleets are ignored."""
        if notice.fleet == self.fleet and notice.name != self.name and len(self.peers(now)) <= _MOST_ROBOTS:
            self._peers[notice.name] = now, notice
            self._last_ticket = max(self._last_ticket, notice.claim.ticket if notice.claim else 0)

    def notice(self, now: float) -> Notice | None:
        """What to tell the others, if it is time to. A robot that is not under way soon falls silent."""
        if self._own is None or abs(now - self._spoke) < PERIOD or abs(now - self._thought) > SILENCE:
            return None
        self._spoke = now
        bound = self._own.place if self.refuge is None else self.refuge
        return dataclasses.replace(self._own, bound=bound, claim=self._claim)

    def withdraw(self) -> None:
        """Give up its place in the queue."""
        self._claim, self.refuge, self.rivals, self._failed = None, None, [], []

    def waited_in_vain(self, now: float) -> float:
        """For how long [s] the robot that it waits for has not got on."""
        return now - self._rival_at[1]

    def think(self, state: Estimate, leg: Leg, robot: Robot, rooms: Rooms, now: float) -> None:
        """Bring the claim and the `refuge` up to date. While there is a refuge, the `leg` leads to that."""
        if abs(now - self._thought) < PERIOD:
            return
        place, peers = complex(state.x, state.y), self.peers(now)
        self._thought, self._own = now, Notice(self.fleet, self.name, place, place, half_width(robot))
        if self.refuge is None:
            self._renew_claim(leg, robot, rooms, peers)
        elif self._claim:
            inside = gaps(np.array(place), self._claim.narrow) < self._own.half_width + SPACING / 2
            self._stand(
                Standing.INSIDE if inside and self._claim.standing is Standing.INSIDE else Standing.OUTSIDE
            )
        claim, rivals = self._claim, []
        ahead = [
            each
            for each in peers
            if claim and each.claim and _rank(each.claim, each.name) < _rank(claim, self.name)
        ]
        for each in ahead:
            if claim and each.claim and clash(each.claim, claim, each.half_width + self._own.half_width):
                rivals.append(each)
        if not rivals:
            self.refuge, self.rivals, self._failed = None, [], []
            return
        if not self.rivals or abs(rivals[0].place - self._rival_at[0]) > _GETTING_ON:
            self._rival_at = rivals[0].place, now
        self.rivals = rivals
        traffic = Traffic(ahead, [each for each in peers if each not in ahead], self._failed)
        self._make_way(state, robot, rooms, traffic, now)

    def _renew_claim(self, leg: Leg, robot: Robot, rooms: Rooms, peers: list[Notice]) -> None:
        """The ticket is kept for as long as the route leads through the same place."""
        if leg.progress is None:
            return
        own, route, before = half_width(robot), leg.progress.route, self._claim
        other = max([own, *(each.half_width for each in peers)])
        if self._passages is None or not self._passages.serves(route, leg.remaining, other):
            self._passages = Passages(route, leg.remaining, rooms, own, other)
        claim, limits = (
            self._passages.next_claim(leg.progress.remaining, self._last_ticket + 1),
            kinematics_of(robot),
        )
        if claim and before and gaps(claim.narrow, before.narrow).min() < own + SPACING:
            standing = before.standing if before.standing is Standing.CORNERED else claim.standing
            self._claim = dataclasses.replace(claim, ticket=before.ticket, standing=standing)
        elif claim and claim.first * SPACING <= _APPROACH + limits.stopping_distance(limits.speed):
            self._claim, self._last_ticket = claim, claim.ticket
        else:
            self._claim = None

    def _make_way(self, state: Estimate, robot: Robot, rooms: Rooms, traffic: Traffic, now: float) -> None:
        place, radius = complex(state.x, state.y), robot.require_radius()
        if self.refuge is not None:
            if abs(state.speed) + radius * abs(state.turn_rate) > _MOVING or traffic.leaves_clear(
                place, radius
            ):
                self._content = now
            elif now - self._content > _PATIENCE:
                self._failed.append(self.refuge)
            if traffic.leaves_clear(self.refuge, radius):
                return
        stop = place + cmath.rect(
            math.copysign(kinematics_of(robot).stopping_distance(abs(state.speed)), state.speed), state.yaw
        )
        self.refuge, self._content = None, now
        if len(self._failed) < _MOST_FAILURES:
            self.refuge = find_refuge(rooms, robot, stop, self.rivals, traffic)
        if self.refuge is None:
            self._stand(Standing.CORNERED)

    def _stand(self, standing: Standing) -> None:
        if self._claim and self._claim.standing is not Standing.CORNERED:
            self._claim = dataclasses.replace(self._claim, standing=standing)


def _rank(claim: Claim, name: str) -> tuple[int, int, str]:
    return claim.standing, claim.ticket, name
