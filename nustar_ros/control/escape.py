"""Working free: a short manoeuvre for a robot that can't join its route from where it stands."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nustar_ros.control._rollout import Rollouts
from nustar_ros.control.candidates import OFFSETS, Rollout
from nustar_ros.control.local_route import LocalRoute
from nustar_ros.geometry.poses import Pose, advanced
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.speed_limits import LONGEST_TURN

_SAMPLES = 60  # Random manoeuvres in each step of the controller
_ROUNDS = 15  # Steps that a search takes
_MOST_ARCS = 3
_SPIRAL = (0.1, 0.3, 1.0)  # How hard the arcs of a spiral turn
_SPEED = 0.25  # m/s
_SPACING = 0.03  # m
_GAIN = 0.25  # m, that a manoeuvre has to get further than the way that is blocked, and than its own end
_CRAMPED = 0.08  # m. With no such manoeuvre, a robot with less of a gap moves to where it has a quarter more.


class EscapeSearch:
    """Samples manoeuvres of a few arcs, and keeps the best. A touch costs `touch_price` [s], and `seed` repeats it.

    With `slides`, some of them begin by moving sideways.

    Attributes:
        finished: Whether it has tried all that it will.
    """

    def __init__(self, robot: Robot, touch_price: float, seed: int, slides: bool = False) -> None:
        self.finished, self._slides = False, slides
        self._limits, self._random, self._rounds = kinematics_of(robot), np.random.default_rng(seed), 0
        self._size = max(robot.require_radius(), 0.2)
        self._speed = min(_SPEED, self._limits.speed)
        self._touch_price = touch_price
        self._best: tuple[tuple[int, float], NDArray[np.float64]] | None = None

    def try_more(self, rollouts: Rollouts, direct: Rollout, along: float, until: float) -> None:
        """Try a round of manoeuvres against `direct`, the way from `along` to `until` [m] without one."""
        # Going round what stands on the route is the planner's job. Right where the robot is, it may not fit lined up.
        start = along + self._size
        passable = rollouts.has_room(start, max(start, direct.reached) + 2 * _GAIN, OFFSETS)
        if not passable and rollouts.gap >= _CRAMPED:
            self.finished = True
            return
        for arcs in self._samples():
            reached, blocked, risk, time, ended, gap = rollouts.manoeuvre(
                arcs, direct.offset, self._speed, until
            )
            gets_on = passable and (not blocked or reached > max(direct.reached, ended) + _GAIN)
            way = Rollout(direct.offset, self._speed, reached, blocked, risk, time) if gets_on else None
            cost = self._cost(way, arcs, direct, gap, rollouts.gap)
            if cost and (self._best is None or cost < self._best[0]):
                self._best = cost, arcs
        self._rounds += 1
        self.finished = self._rounds >= _ROUNDS

    def routes(self, pose: Pose) -> list[LocalRoute]:
        """The best manoeuvre from `pose`, cut wherever it stops; none if none is worth driving."""
        routes: list[LocalRoute] = []
        arcs = [arc for arc in self._best[1].tolist() if any(arc)] if self._best else []
        for (direction, aside), run in itertools.groupby(arcs, _gear):
            poses = [pose]
            for length, turn, left in run:
                parts = math.ceil(math.hypot(length, left) / _SPACING or abs(turn) / LONGEST_TURN)
                for _ in range(parts):
                    poses.append(pose := advanced(pose, length / parts, turn / parts, left / parts))
            if direction or aside:
                x, y, yaw = zip(*poses, strict=True)
                speeds = [(direction or 1) * self._speed] * (len(poses) - 1) + [0.0]
                routes.append(LocalRoute(x, y, yaw, speeds, bool(aside)))
            else:
                routes += [LocalRoute([x], [y], [yaw], [0.0]) for x, y, yaw in poses[1:]]
        return routes

    def _cost(
        self, way: Rollout | None, arcs: NDArray[np.float64], direct: Rollout, gap: float, gap_now: float
    ) -> tuple[int, float] | None:
        """A rank, and seconds: first those that get past, then those that get on, then those that gain room."""
        driven = [arc for arc in arcs.tolist() if any(arc)]
        stops = len(list(itertools.groupby(driven, _gear)))
        time = stops * self._limits.stop_time
        time += sum(
            abs(length) / self._speed + abs(turn) / self._limits.turn_rate for length, turn, _ in driven
        )
        time += sum(abs(left) / min(self._speed, self._limits.sliding.speed) for _, _, left in driven)
        if way is None:
            gains_room = direct.blocked and gap_now < _CRAMPED and gap > gap_now + _CRAMPED / 4
            return (2, -min(gap, 2 * _CRAMPED) * self._touch_price + time) if gains_room else None
        cost = time + self._touch_price * way.risk
        pays = direct.blocked or (not way.blocked and cost < self._touch_price * direct.risk)
        return (way.blocked, cost + way.time) if pays else None

    def _samples(self) -> Iterator[NDArray[np.float64]]:
        """Arcs (n, 3) of length [m], turn [rad] and slide [m]. Every other one is the best so far, changed a little."""
        limits, random, shape = self._limits, self._random, (_SAMPLES, _MOST_ARCS)
        lengths = self._size * random.uniform(0.4, 1.8, shape) ** 2
        lengths *= np.where(limits.reverse and random.random(shape) < 0.45, -1, 1)
        tightest = 2 / self._size if limits.turn_on_spot else 0.85 / limits.turning_radius
        turns = lengths * tightest * random.uniform(-1, 1, shape) ** 3
        pivots = limits.turn_on_spot & (random.random(shape) < 0.2)
        arcs = np.stack(
            [lengths * ~pivots, np.where(pivots, random.uniform(-3, 3, shape), turns), np.zeros(shape)],
            axis=-1,
        )
        # A body beside a wall gets away by a spiral: it can turn the harder, the more room its tail has.
        spirals = arcs[::6]
        spirals[..., 0] = lengths[::6, :1]
        spirals[..., 1] = spirals[..., 0] * tightest * random.uniform(-1, 1, (len(spirals), 1)) ** 3 * _SPIRAL
        if self._slides:
            sliding = arcs[4::6, 0]
            sliding[:] = np.outer(self._size * random.uniform(-1.5, 1.5, len(sliding)), (0, 0, 1))
        changes = random.uniform(0.7, 1.15, (*shape, 2))[..., [0, 1, 0]]
        changes[..., 1] = np.minimum(changes[..., 1], np.inf if limits.turn_on_spot else changes[..., 0])
        for number, sample in enumerate(arcs):
            if self._best and number % 2:
                yield self._best[1] * changes[number, : len(self._best[1])]
            else:
                yield sample[: _MOST_ARCS - number // 2 % _MOST_ARCS]


def _gear(arc: list[float]) -> tuple[int, int]:
    """The signs of its length and of its slide. The robot stops wherever they change."""
    return (arc[0] > 0) - (arc[0] < 0), (arc[2] > 0) - (arc[2] < 0)
