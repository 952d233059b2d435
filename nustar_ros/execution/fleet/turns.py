"""Whose turn it is. Every robot works that out for itself, from the same notices."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from nustar_ros.execution.fleet.claims import claim, stands_on
from nustar_ros.execution.fleet.notice import SPACING, Notice, Standing
from nustar_ros.execution.fleet.passages import Passages, Sizes, Way
from nustar_ros.execution.fleet.peers import Peers
from nustar_ros.execution.route_progress import RouteProgress
from nustar_ros.execution.width import Rooms, gaps, half_width
from nustar_ros.robot.kinematics import is_standing, kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.pose.tracking import Estimate

PERIOD = 0.24  # s between notices

_NOTICE_TIME = 1.0  # s in which the others hear of a claim and answer, though a message is lost
_STUCK = 3.0  # s after which a robot that is free to drive, and stands, is held by the one beside it
_BESIDE = 0.6  # m between the two
_COMING = 48  # points of a route that are soon driven


class Turns:
    """Keeps the robot's own notice.

    Attributes:
        own: The latest, from the first pose on.
        blocker: Who keeps the robot from going on, now or within the next few metres.
        stop: How far [m] before its goal it has to wait for that one, if it has to.
    """

    def __init__(self, peers: Peers) -> None:
        self.own: Notice | None = None
        self.blocker: Notice | None = None
        self.stop: float | None = None
        self._peers, self._ticket, self._moved = peers, 0, math.inf
        self._passages: Passages | None = None

    def take_ticket(self) -> None:
        """Join the end of every queue."""
        self._ticket = self._peers.last_ticket = self._peers.last_ticket + 1

    def at_rest(self, state: Estimate, robot: Robot, standing: Standing, now: float) -> Notice:
        """Its notice if it had no route."""
        way, speed = Way.standing_at(complex(state.x, state.y)), kinematics_of(robot).speed
        names, size = (self._peers.fleet, self._peers.name), (robot.require_radius(), half_width(robot))
        stood = max(now - self._moved, 0.0)
        return Notice(*names, *size, speed, way.points, way.narrow, 1, 1, 1, standing, self._ticket, stood)

    def update(
        self,
        state: Estimate,
        progress: RouteProgress | None,
        standing: Standing,
        robot: Robot,
        rooms: Rooms,
        now: float,
    ) -> Notice:
        """Claim what is needed of the route, as far as the others leave it free."""
        if not is_standing(state.ground_speed, state.turn_rate) or now < self._moved:
            self._moved = now
        own, peers = self.at_rest(state, robot, standing, now), self._peers.claiming(now)
        self.blocker = self.stop = None
        if progress:
            way = self._way(own, progress, peers, rooms)
            own = self._asking(own, way, state, robot)
            held, self.blocker = claim(own, way.halts, peers)
            self.stop = float(way.remaining[held - 1]) if self.blocker else None
            self.blocker = self.blocker or _beside(own, peers)
            own = _placed(
                dataclasses.replace(own, held=held, waits_for=self.blocker.name if self.blocker else "")
            )
        self.own = own
        return own

    def rival(self, own: Notice, now: float) -> Notice | None:
        """The robot that this one has to make way for, if any."""
        present = {each.name: each for each in self._peers.present(now)}
        if own.standing is Standing.IDLE:
            return next((each for each in present.values() if _is_coming(each, own, own.place)), None)
        ring, name = [], own.waits_for
        while name in present and present[name] not in ring:
            ring.append(present[name])
            name = ring[-1].waits_for
        if name != own.name:
            # They do not wait for each other yet, but will if it waits on the other's route.
            ring = [each for each in ring[:1] if _is_coming(each, own, complex(own.route[own.held - 1]))]
        return ring[-1] if ring and all(each.rank < own.rank for each in ring) else None

    def _way(self, own: Notice, progress: RouteProgress, peers: Mapping[str, Notice], rooms: Rooms) -> Way:
        fleet = [own, *peers.values()]
        widest, largest = max(each.half_width for each in fleet), max(each.radius for each in fleet)
        sizes = Sizes(own.half_width, round(widest, 2), round(own.radius + largest, 2))
        if self._passages is None or not self._passages.serves(progress.route, progress.remaining, sizes):
            self._passages = Passages(progress.route, progress.remaining, rooms, sizes)
        return self._passages.ahead(own.place, progress.remaining)

    def _asking(self, own: Notice, way: Way, state: Estimate, robot: Robot) -> Notice:
        """With the route, what is wanted of it, and what is held of it so far."""
        drive, ahead = kinematics_of(robot), way.remaining[0] - way.remaining
        braking = drive.speed**2 / (2 * drive.usable_rate(drive.deceleration))
        far_enough = ahead >= max(braking, drive.stopping_distance(drive.speed)) + _NOTICE_TIME * drive.speed
        far_enough[-1] = True
        wanted = int((way.halts & far_enough).argmax()) + 1
        stopping = drive.stopping_distance(state.ground_speed)
        committed = min(max(int(np.count_nonzero(ahead < stopping)), 1), wanted)
        before = self.own.route[: self.own.held] if self.own else way.points[:1]
        kept = np.logical_and.accumulate(gaps(way.points[1:wanted], before) < 0.8 * SPACING)
        held = max(int(kept.sum()) + 1, committed)
        claims = {"committed": committed, "held": held, "wanted": wanted}
        return _placed(dataclasses.replace(own, route=way.points, narrow=way.narrow, **claims))  # type: ignore[arg-type]


def _placed(own: Notice) -> Notice:
    """With the standing that follows from what it holds."""
    if own.standing not in (Standing.INSIDE, Standing.OUTSIDE):
        return own
    return dataclasses.replace(
        own, standing=Standing.INSIDE if own.narrow[: own.held].any() else Standing.OUTSIDE
    )


def _beside(own: Notice, peers: Mapping[str, Notice]) -> Notice | None:
    """The controller may want more room than the route leaves."""
    if own.stood < _STUCK:
        return None
    nearest = min(peers.values(), key=lambda each: abs(each.place - own.place), default=None)
    is_near = nearest and abs(nearest.place - own.place) < own.radius + nearest.radius + _BESIDE
    return nearest if is_near else None


def _is_coming(other: Notice, own: Notice, place: complex) -> bool:
    """Whether the other needs that place of this robot's, now or soon."""
    return other.waits_for == own.name or stands_on(place, other.route[1:_COMING], own.radius + other.radius)
