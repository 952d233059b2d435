"""What the controller makes of motion that it did not command: that of a recording, or of another stack."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.control.local_route import LocalRoute
from nustar_ros.geometry.poses import advanced
from nustar_ros.sensing.pose.tracking import Estimate
from nustar_ros.sensing.surroundings import Surroundings
from nustar_ros.sensing.views import as_complex

# A planner may end its plan this far from the goal, so a plan that ends no further from the last is to the same one.
SAME_GOAL = 0.5  # m

_STEP = 0.1  # m between the points of the way ahead
_MOST_TURN = math.pi / 2  # rad for which a turn is taken to go on
_CRAWL = 0.02  # m/s. A slower robot that turns does so on the spot.
_SAME_THING = 0.1  # m. What is sensed no more than this before a wall is that wall.


class Verdict(NamedTuple):
    """`action` is `held`, `slowed`, or empty if the stack would have moved the robot like that."""

    action: str = ""
    reason: str = ""

    def __str__(self) -> str:
        return f"{self.action}: {self.reason}" if self.action else "free"


def way_ahead(state: Estimate, length: float) -> LocalRoute:
    """Where the robot goes in `length` [m] if it keeps its speed and its turn rate."""
    if state.ground_speed < _CRAWL:
        return LocalRoute(
            [state.x], [state.y], [state.yaw + math.copysign(_MOST_TURN, state.turn_rate)], [0.0]
        )
    times = np.arange(0, length + _STEP, _STEP) / state.ground_speed
    turning = np.minimum(times, _MOST_TURN / max(abs(state.turn_rate), 1e-9))
    poses = [
        advanced(
            advanced(state.pose, state.speed * bent, state.turn_rate * bent, state.sideways * bent),
            state.speed * (time - bent),
            0.0,
            state.sideways * (time - bent),
        )
        for time, bent in zip(times.tolist(), turning.tolist(), strict=True)
    ]
    x, y, yaw = zip(*poses, strict=True)
    slides = abs(state.sideways) > _CRAWL / 2
    return LocalRoute(x, y, yaw, [state.ground_speed if slides else state.speed] * len(poses), slides)


def nearest_cause(surroundings: Surroundings, state: Estimate, reach: float, now: float) -> str:
    """In words, what is nearest to the way on which the robot would stop, which is `reach` [m] long."""
    way = way_ahead(state, reach)
    places, around = np.add(way.x, np.multiply(way.y, 1j)), reach + surroundings.robot.require_radius() + 1

    def gap(points: NDArray[np.complex128]) -> float:
        return float(np.abs(np.subtract.outer(points, places)).min(initial=math.inf))

    movers = [gap(each.points) - abs(each.velocity) for each in surroundings.moving(state.pose, now)]
    gaps = {
        "something that moves is too near": min(movers, default=math.inf),
        "a wall or a keep-out zone is too near": gap(as_complex(surroundings.mapped(state.pose, around)))
        - _SAME_THING,
        "an obstacle is too near": gap(as_complex(surroundings.sensed(state.pose, around, now))),
    }
    if state.speed < 0 or way.slides:
        unseen = surroundings.unseen(state.pose, around, now, way.slides)
        gaps[f"it {'slides' if way.slides else 'backs'} into space that it has not seen"] = gap(
            as_complex(unseen)
        )
    return min(gaps, key=gaps.__getitem__)
