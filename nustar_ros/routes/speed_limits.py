"""How fast a route is driven: its stretches between stops, their curves, and the robot's limits.

A `ceiling` is the speed [m/s] that the room at each point allows; see `speed_for_risk`.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.robot.kinematics import Kinematics
from nustar_ros.robot.profile import REVERSE_SHARE
from nustar_ros.routes.route import SAME_PLACE, Route

# Headings and curvatures are taken over this distance [m] either way, which rounds off a route's kinks.
_WINDOW = 0.15
# A robot turns the shorter way to a heading [rad]. It is sent the next part a whole part early, so as not to brake.
LONGEST_TURN = 1.3
_KINK = 0.3  # rad. A slide that bends by more in one step stops there.


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of a route that is driven in one direction and ends at rest, or a turn on the spot (one point).

    Attributes:
        indices: Of its points in the route.
        yaw: The body's heading at each [rad], without jumps of 2π.
        speeds: The highest speed [m/s] at each that leaves room to slow down for what follows.
    """

    indices: NDArray[np.intp]
    yaw: NDArray[np.float64]
    speeds: NDArray[np.float64]
    reverse: bool = False
    slides: bool = False

    def limits(self, kinematics: Kinematics) -> Kinematics:
        """Those that hold on it."""
        return kinematics.sliding if self.slides else kinematics


def stretches(
    route: Route, kinematics: Kinematics, ceiling: NDArray[np.float64] | None = None
) -> list[Stretch]:
    """The route, cut wherever the robot has to stop."""
    steps = np.arange(1, len(route.points))
    directions = np.where(np.diff(route.distance) > SAME_PLACE, np.where(route.reverse[1:], -1, 1), 0)
    if route.slides.any():
        # Each straight slide has a number of its own.
        kinks = np.abs(np.diff(route.directions())) > _KINK
        directions = np.where(route.slides[1:] & (directions != 0), 2 + np.cumsum(kinks), directions)
    turns = route.oriented & (np.cos(np.diff(route.yaw)) < 1 - SAME_PLACE)
    ceiling = np.full(len(route.points), kinematics.speed) if ceiling is None else ceiling
    found = []
    for direction, group in itertools.groupby(steps[(directions != 0) | turns], lambda i: directions[i - 1]):
        indices = np.array(list(group))
        if direction:
            found.append(
                _drive(route, np.append(indices[0] - 1, indices), direction < 0, kinematics, ceiling)
            )
        else:
            found += [Stretch(np.array([i]), route.yaw[[i]], np.zeros(1)) for i in _turn_ends(route, indices)]
    return found


def planned_speeds(
    route: Route, kinematics: Kinematics, ceiling: NDArray[np.float64] | None = None
) -> NDArray[np.float64]:
    """The speed [m/s] at each point of the route, for a robot that starts at rest."""
    speeds = np.zeros(len(route.points))
    for stretch in stretches(route, kinematics, ceiling):
        from_rest = np.append(0.0, stretch.speeds[1:])
        limits = stretch.limits(kinematics)
        speeds[stretch.indices] = _ramped(
            from_rest, route.distance[stretch.indices], limits.acceleration, limits
        )
    return speeds


def step_times(speeds: NDArray[np.float64], distance: NDArray[np.float64]) -> NDArray[np.float64]:
    """The time [s] for each step between points that have these speeds (…, n)."""
    return np.diff(distance) / np.maximum((speeds[..., 1:] + speeds[..., :-1]) / 2, 0.01)


def _turn_ends(route: Route, indices: NDArray[np.intp]) -> list[int]:
    """A turn on the spot in as few parts as still say which way round it goes, as only that is known to be clear."""
    yaw = np.unwrap(route.yaw[np.append(indices[0] - 1, indices)])
    ends, begun = [], yaw[0]
    for place in range(1, len(indices)):
        if abs(yaw[place + 1] - begun) > LONGEST_TURN:
            ends.append(int(indices[place - 1]))
            begun = yaw[place]
    return [*ends, int(indices[-1])]


def _drive(
    route: Route,
    indices: NDArray[np.intp],
    reverse: bool,
    kinematics: Kinematics,
    ceiling: NDArray[np.float64],
) -> Stretch:
    distance, slides = route.distance[indices], bool(route.slides[indices[-1]])
    backwards = REVERSE_SHARE * kinematics.speed
    if slides:
        kinematics, way = (
            kinematics.sliding,
            route.directions()[indices[-1]] * np.exp(-1j * route.yaw[indices[-1]]),
        )
        backwards /= max(-way.real, SAME_PLACE)
    if route.oriented or slides:
        yaw = np.unwrap(route.yaw[indices])
    else:
        x, y = (_slope(values, distance) for values in route.points[indices].T)
        yaw = np.unwrap(np.arctan2(y, x) + np.pi * reverse)
    curvature = np.maximum(np.abs(_slope(yaw, distance)), 1e-9)
    top = np.minimum(min(kinematics.speed, backwards if reverse or slides else np.inf), ceiling[indices])
    speeds = np.minimum(top, kinematics.curve_speeds(curvature, 2 * _WINDOW))
    speeds = np.append(_ramped(speeds, distance, kinematics.acceleration, kinematics)[:-1], 0.0)
    return Stretch(
        indices,
        yaw,
        _ramped(speeds[::-1], -distance[::-1], kinematics.deceleration, kinematics)[::-1],
        reverse,
        slides,
    )


def _ramped(
    speeds: NDArray[np.float64], distance: NDArray[np.float64], rate: float, kinematics: Kinematics
) -> NDArray[np.float64]:
    """`speeds`, lowered where they rise faster than the robot follows."""
    gained = 2 * distance * kinematics.usable_rate(rate)
    return np.minimum(speeds, np.sqrt(np.maximum(np.minimum.accumulate(speeds**2 - gained) + gained, 0)))


def _slope(values: NDArray[np.float64], distance: NDArray[np.float64]) -> NDArray[np.float64]:
    behind, ahead = np.maximum(distance - _WINDOW, distance[0]), np.minimum(distance + _WINDOW, distance[-1])
    return (np.interp(ahead, distance, values) - np.interp(behind, distance, values)) / (ahead - behind)
