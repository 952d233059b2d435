"""What the other robots' routes and queues would cost this one, as layers for its field."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from nustar_ros.execution.fleet.notice import MOST_POINTS, SPACING, Notice, Standing
from nustar_ros.execution.fleet.passages import GAP, directions
from nustar_ros.maps.costs import Tolls

# What it costs [s] to meet a robot head-on in an aisle, and to find one in the way that waits, is idle or is fixed.
_MEETING = 10.0
_WAITING = 4.0
_IDLE = 12.0
_FIXED = 120.0
_STUCK = 2.0  # s after which a robot that is free to drive counts as one that waits
_GONE_AFTER = 10.0  # s. One that waits is taken to be gone by then, plus as long again as it has stood.
# A time of arrival is off by so much [s], plus this share of it.
_LEAST_ERROR = 3.0
_ERROR_SHARE = 0.15
_ROUNDABOUT = 1.25  # A way is this many times as long as the straight line.
_EVERY = 3  # points, of which one has a disc
# The planner hears of new tolls at most this often [s], if they make the route dearer by this much [s] and share.
_PERIOD = 1.0
_DEARER = 2.0
_DEARER_SHARE = 0.3

Discs = NDArray[np.float64]


class Pricing:
    """Keeps the planner's `layers`, one for each robot, so that a queue adds up. Each change of them costs a solve."""

    def __init__(self) -> None:
        self.layers: tuple[Tolls, ...] = ()
        self._sent: list[Discs] = []
        self._checked = -math.inf

    def renew(self, own: Notice, peers: Iterable[Notice], now: float) -> None:
        """For a new goal."""
        self._send(_tolls(own, peers))
        self._checked = now

    def review(self, own: Notice, peers: Iterable[Notice], now: float) -> None:
        """Take new tolls if they matter to the route that is being driven."""
        if abs(now - self._checked) < _PERIOD:
            return
        self._checked, tolls = now, _tolls(own, peers)
        new, old = _charges(tolls, own.route), _charges(self._sent, own.route)
        if np.maximum(new - (1 + _DEARER_SHARE) * old, 0).sum() > _DEARER * own.speed:
            self._send(tolls)

    def _send(self, tolls: list[Discs]) -> None:
        self._sent, self.layers = tolls, tuple(Tolls(tuple(map(tuple, each.round(2)))) for each in tolls)


def _tolls(own: Notice, peers: Iterable[Notice]) -> list[Discs]:
    """Rows of x, y, radius and cost. Only the later of two robots goes round the other's route, or both would."""
    found = []
    for other in peers:
        radius = own.radius + other.radius + GAP
        places, seconds = other.route[:1], np.array([_standing_loss(own, other) / (2 * radius)])
        if len(other.route) > 1 and (other.standing <= Standing.ASIDE or other.ticket < own.ticket):
            points, rates = _route_losses(own, other, radius)
            places, seconds = np.append(places, points), np.append(seconds, rates)
        if (due := seconds > 0).any():
            rows = places.real, places.imag, np.full(len(places), radius), seconds * own.speed
            found.append(np.column_stack(rows)[due])
    return found


def _standing_loss(own: Notice, other: Notice) -> float:
    """The time [s] that a route through the other's place would lose."""
    if other.standing is Standing.FIXED:
        return _FIXED
    if other.standing is Standing.IDLE:
        return _IDLE
    if other.held > 1 and other.stood < _STUCK:
        return 0.0
    if other.waits_for == own.name and other.rank > own.rank and own.standing is not Standing.ASIDE:
        return 0.0  # It is about to make way.
    arrival = _ROUNDABOUT * abs(other.place - own.place) / own.speed
    loss = _MEETING if own.standing is Standing.ASIDE else _WAITING
    return min(loss + other.stood, _FIXED) if arrival < _GONE_AFTER + other.stood else 0.0


def _route_losses(
    own: Notice, other: Notice, radius: float
) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """Points of the other's route, and the time [s] that each metre there would lose."""
    indices = np.flatnonzero(other.narrow)[::-_EVERY]
    points, theirs = other.route[indices], indices * SPACING / other.speed
    arrival, heading = _arrivals(own, points, radius)
    error = _LEAST_ERROR + _ERROR_SHARE * arrival
    opposed = (heading * directions(other.route)[indices].conj()).real < 0
    # Two that meet are within the error of each other over as many metres as one drives in that time.
    rates = (opposed & (np.abs(arrival - theirs) < error)) * _MEETING / (error * own.speed)
    # What it holds or queues for has to be waited out.
    queued = (indices < other.wanted) & (opposed | bool(other.waits_for and other.held == 1))
    rates += (queued & (arrival < theirs + error + other.stood)) / other.speed
    if (
        len(other.route) < MOST_POINTS
        and len(indices)
        and -error[0] < arrival[0] - theirs[0] < error[0] + _WAITING
    ):
        rates[0] += _WAITING / (2 * radius)
    return points, rates


def _arrivals(
    own: Notice, points: NDArray[np.complex128], near: float
) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    """When [s] and in which direction the robot would pass each point: by its route, or else as the crow flies."""
    distances, away = np.abs(points[:, None] - own.route), points - own.place
    nearest = distances.argmin(axis=1)
    on_route = (distances.min(axis=1) < near) & (len(own.route) > 1)
    lengths = np.where(on_route, nearest * SPACING, _ROUNDABOUT * np.abs(away))
    return lengths / own.speed, np.where(on_route, directions(own.route)[nearest], away)


def _charges(tolls: list[Discs], route: NDArray[np.complex128]) -> NDArray[np.float64]:
    """For the step at each point of a route [m]."""
    charges = np.zeros(len(route))
    for x, y, radius, cost in (each.T for each in tolls):
        charges += SPACING * ((np.abs(route[:, None] - (x + 1j * y)) < radius) * cost).max(axis=1)
    return charges
