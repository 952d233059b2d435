"""The best way along the route, among candidates that keep to one side of it or go more slowly."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from nustar_ros.control._rollout import Rollouts
from nustar_ros.models.pace import slowest_speed
from nustar_ros.robot.risk import WIDEST_OFFSET


def either_side(offsets: Iterable[float]) -> list[float]:
    """0, and each offset to the left and to the right."""
    return [0.0, *(side * offset for offset in offsets for side in (1, -1))]


OFFSETS = either_side(
    WIDEST_OFFSET * step / 5 for step in range(1, 6)
)  # m, all of which are tried to get past something

_NUDGE = 0.015  # m, by which the offset otherwise moves in a step
_BEYOND = 0.5  # m, that a way round something has to get beyond it. Less would only put off the stop.


class Rollout(NamedTuple):
    """A candidate, and what came of rolling it out.

    Attributes:
        offset: To the left of the route [m].
        speed: The cap on the speed [m/s].
        reached: How far along the route it got [m].
        blocked: Whether it came too near to something there.
    """

    offset: float
    speed: float
    reached: float
    blocked: bool
    risk: float
    time: float


def best_rollout(
    rollouts: Rollouts, offset: float, top: float, until: float, end: float, price: float
) -> Rollout:
    """The best up to `until` [m] along a route that ends at `end`, starting from the `offset` in force.

    `price` is the risk that the time for a metre is worth, as in the planner. An offset is a detour of its length.
    """

    def tried(offsets: list[float], speed: float, until: float) -> list[Rollout]:
        return [Rollout(each, speed, *rollouts.follow(each, speed, until)) for each in offsets]

    (way,) = tried([offset], top, until)
    # Something that only just comes into view would seem to be passed by a candidate that ends beside it.
    until = min(until + _BEYOND, end)
    inwards = math.copysign(max(abs(offset) - _NUDGE, 0.0), offset)
    if way.blocked:
        beyond = min(way.reached + _BEYOND, end)
        for speed in (top, slowest_speed(top)) if rollouts.has_room(way.reached, beyond, OFFSETS) else ():
            ways = tried([offset, *OFFSETS], speed, until if speed == top else beyond)
            if past := [each for each in ways if not each.blocked or each.reached >= beyond]:
                return min(past, key=lambda each: (each.blocked, each.risk + price * abs(each.offset)))
        return way._replace(offset=inwards)
    if not offset and way.risk <= price * _NUDGE:
        return way
    # A nudge is weighed as the planner weighs a route. Rollouts would chase the noise of the pose, and swing a tail.
    wider = [each for each in (offset - _NUDGE, offset + _NUDGE) if abs(offset) < abs(each) <= WIDEST_OFFSET]
    best = min(
        [offset, inwards, *wider] if offset else [offset, *wider],
        key=lambda each: rollouts.risk_beside(each, until) + price * abs(each),
    )
    (nudged,) = [way] if best == offset else tried([best], top, until)
    return way if nudged.blocked else nudged
