"""Making a log's rows from separate streams of poses, commands, targets, plans and statuses, live or from a bag."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from nustar_ros.geometry.poses import Pose
from nustar_ros.logs.base_signals import BaseSignals
from nustar_ros.logs.log import CLOCK_RESET, RECOVERY, LogRow, is_driving, state_of
from nustar_ros.logs.plans import PLAN_AGE, PlanHistory
from nustar_ros.logs.target_cells import cell_of_targets
from nustar_ros.maps.cells import USUAL_CELL

OWN_CONTROLLER = "nustar"

# The executor keeps its route, so an old one need only be old enough to begin behind a late pose.
_ROUTE_AGE = 1.0
# A pose waits this long [s] for messages with earlier stamps on other topics. During a mission it waits until
# the targets have caught up, since after a stall their queue is the longer one, but only for so long.
_SHORTEST_WAIT = 0.5
_LONGEST_WAIT = 10.0
# The executor sends its target ten times a second or more. One this old [s] has been lost, or outlived it.
_TARGET_LIFE = 0.5
# A stamp this far [s] from the poses' is from another clock, or is missing.
_OTHER_CLOCK = 60.0
_MOST_WAITING = 2000
# Where poses are further apart than this [s], a new command gets a row of its own.
_SPARSE = 0.15


def with_cell(rows: list[LogRow]) -> list[LogRow]:
    """The rows, with a cell's side where they lack one: the step of their targets, or else the usual."""
    if all(row.cell > 0 for row in rows):
        return rows
    cell = cell_of_targets(np.array([complex(row.target_x, row.target_y) for row in rows])) or USUAL_CELL
    return [row if row.cell > 0 else row._replace(cell=cell) for row in rows]


class Pairing:
    """Pairs each pose with what was commanded at its stamp.

    While this package's executor has a mission, that is its target and route. Otherwise it is the point of an
    older plan abreast of the robot, and `follower` names whatever follows that plan.
    Stamps are in seconds. Where a message has none, pass None, and it counts from the latest pose.
    """

    def __init__(self, follower: str, plan_age: float = PLAN_AGE) -> None:
        self.follower = follower
        self._plans, self._routes = PlanHistory(plan_age), PlanHistory(_ROUTE_AGE)
        self._events: list[tuple[float, int, Callable[[float], None]]] = []
        self._poses: list[tuple[float, float, float, float, float]] = []
        self._order = itertools.count()
        self.base = BaseSignals()
        self._unposed: list[LogRow] = []
        self._latest = -math.inf
        self._targets_until, self._targeted = math.inf, -math.inf
        self._target: tuple[float, float] | None = None
        self._status, self._mission, self._speed = "", 0, math.nan
        self.cell, self.lattice_yaw = math.nan, math.nan

    def add_target(self, stamp: float | None, x: float, y: float) -> None:
        def apply(time: float) -> None:
            self._target, self._targeted = (x, y), time

        self._targets_until = self._schedule(stamp, apply)

    def add_status(self, stamp: float | None, status: str) -> None:
        if status.startswith("driving:") and not status.startswith("driving: risk"):
            # With any other reason, the robot has left its route on purpose, which says nothing of how it strays.
            status = "waiting"

        def apply(_: float) -> None:
            state = state_of(status)
            if state != self._status:
                self._plans.clear()
            if state != self._status and state not in ("driving", "waiting"):
                self._mission += state == "planning"
                self._target = None
                self._routes.clear()
            self._status = state

        self._schedule(stamp, apply)
        if not is_driving(status):
            self._targets_until = math.inf

    def add_plan(self, stamp: float | None, points: ArrayLike, life: float = math.inf) -> None:
        """A plan that something follows, for at most `life` [s] unless another comes."""
        self._schedule(stamp, lambda time: self._plans.add(time, points, life))

    def add_route(self, stamp: float | None, points: ArrayLike, speed: float = math.nan) -> None:
        """The executor's route ahead of the robot, and the speed [m/s] that it commands now."""

        def apply(time: float) -> None:
            self._routes.add(time, points)
            self._speed = abs(speed)

        self._schedule(stamp, apply)

    def add_command(self, stamp: float | None, speed: float, turn_rate: float, sideways: float = 0.0) -> None:
        """What the base is told from now on [m/s, rad/s, m/s], by anyone."""

        def apply(time: float) -> None:
            if self.base.add_command(time, speed, turn_rate, sideways) and len(self._unposed) < _MOST_WAITING:
                row = LogRow(time, math.nan, math.nan, math.nan, status="idle", mission=self._mission)
                self._unposed.append(self.base.with_command(row))

        self._schedule(stamp, apply)

    def add_own_command(
        self, stamp: float | None, speed: float, turn_rate: float, sideways: float = 0.0
    ) -> None:
        """What this stack sent. It counts a little early, since it may be heard after its twin on `cmd_vel`."""
        self._schedule(
            stamp,
            lambda time: self.base.add_own_command(time, speed, turn_rate, sideways),
            _SHORTEST_WAIT / 2,
        )

    def add_odometry(self, stamp: float, pose: Pose) -> None:
        self.base.add_odometry(stamp, pose)

    def add_pose(self, stamp: float, x: float, y: float, yaw: float, std: float = math.nan) -> list[LogRow]:
        """The rows that are now complete. `std` [m] is what the localiser reports."""
        if not all(map(math.isfinite, (stamp, x, y))):
            return []
        rows = []
        if stamp < self._latest - CLOCK_RESET:
            rows = self.flush()
            self._restart()
        self._latest = max(self._latest, stamp)
        heapq.heappush(self._poses, (stamp, x, y, yaw, std))
        until = min(self._latest - _SHORTEST_WAIT, max(self._targets_until, self._latest - _LONGEST_WAIT))
        return rows + list(self._rows(until))

    def flush(self) -> list[LogRow]:
        """The rows of all the poses that still wait."""
        return list(self._rows(math.inf))

    def _restart(self) -> None:
        """What is still to be applied was meant for now, and what was planned is on the old clock."""
        while self._events:
            self._apply_next()
        self._plans.clear()
        self._routes.clear()
        self._unposed.clear()
        self._latest, self._targets_until, self._target = -math.inf, math.inf, None

    def _schedule(self, stamp: float | None, apply: Callable[[float], None], early: float = 0.0) -> float:
        if stamp is None or (math.isfinite(self._latest) and not abs(stamp - self._latest) < _OTHER_CLOCK):
            stamp = self._latest + 1e-3
        heapq.heappush(self._events, (stamp - early, next(self._order), apply))
        if len(self._events) > _MOST_WAITING:
            self._apply_next()
        return stamp

    def _apply_next(self) -> None:
        time, _, apply = heapq.heappop(self._events)
        apply(time)

    def _rows(self, until: float) -> Iterator[LogRow]:
        while self._poses and (self._poses[0][0] <= until or len(self._poses) > _MOST_WAITING):
            stamp, x, y, yaw, std = heapq.heappop(self._poses)
            while self._events and self._events[0][0] <= stamp + 1e-6:
                self._apply_next()
            if self._unposed and stamp - self._unposed[0].t > _SPARSE:
                yield from self._unposed
            self._unposed.clear()
            row = LogRow(stamp, x, y, yaw, cell=self.cell, pose_std=std, mission=self._mission)
            yield self._commanded(self.base.filled(row))

    def _commanded(self, row: LogRow) -> LogRow:
        unknown = (math.nan,) * 3
        if self._target and abs(row.t - self.base.overridden_at) < RECOVERY:
            return row._replace(status="overridden")
        if self._target and row.t - self._targeted <= _TARGET_LIFE and is_driving(self._status):
            route_x, route_y, route_yaw = self._routes.abreast(row.t, row.x, row.y) or unknown
            target_x, target_y = self._target
            row = row._replace(speed=self._speed, lattice_yaw=self.lattice_yaw, controller=OWN_CONTROLLER)
        elif self._status in ("planning", "waiting", "driving"):
            return row._replace(status=self._status)
        elif abreast := self._plans.abreast(row.t, row.x, row.y):
            target_x, target_y, _ = route_x, route_y, route_yaw = abreast
            row = row._replace(controller=self.follower, cell=self.cell if self.cell > 0 else USUAL_CELL)
        else:
            return row._replace(status="idle")
        return row._replace(
            target_x=target_x, target_y=target_y, route_x=route_x, route_y=route_y, route_yaw=route_yaw
        )
