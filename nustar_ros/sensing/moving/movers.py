"""The one set of things that move, as all the sensors together show it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose
from nustar_ros.sensing.model import MOVERS, SENSORS
from nustar_ros.sensing.moving.finder import Finder


class Mover(NamedTuple):
    """Something that moves: its echoes as x + iy [m] on the map, its velocity [m/s], and the mean of `Misses` [m]."""

    points: NDArray[np.complex128]
    velocity: complex
    miss: float = 0.0


def movers_of(
    finders: Iterable[Finder], pose: Pose, guide_for: Callable[[Finder], Pose], now: float
) -> list[Mover]:
    """What moves, where it should be `now`, for a robot that is at `pose` on the map.

    Where people walk, what stands, has a person's size and is on no map may set off too. It has no velocity.
    """
    sighted: dict[int, list[tuple[float, Mover]]] = {}
    bystanders = []
    for finder in finders:
        if not (tracks := finder.moving):
            continue
        turn, shift = finder.onto(pose, guide_for(finder))
        for track in tracks:
            points = track.points + track.velocity * min(now - track.seen, 2 * SENSORS.fleeting)
            mover = Mover(points * turn + shift, track.velocity * turn, finder.misses.mean)
            sighted.setdefault(track.number, []).append((track.seen, mover))
        bystanders += [Mover(points * turn + shift, 0j) for points in finder.bystanders]
    return [_as_one(each) if len(each) > 1 else each[0][1] for each in sighted.values()] + bystanders


def _as_one(sighted: list[tuple[float, Mover]]) -> Mover:
    """By the sensors that still see it. The more of it one sees, the more its velocity counts."""
    latest = max(time for time, _ in sighted)
    movers = [mover for time, mover in sighted if latest - time <= 2 * MOVERS.period]
    points = np.concatenate([mover.points for mover in movers])
    return Mover(
        points, sum(mover.velocity * len(mover.points) for mover in movers) / len(points), movers[0].miss
    )
