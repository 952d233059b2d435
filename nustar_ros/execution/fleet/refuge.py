"""Where a robot can wait without being in the way."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.execution.fleet.claims import GRAZE
from nustar_ros.execution.fleet.notice import Notice
from nustar_ros.execution.fleet.passages import GAP
from nustar_ros.execution.floor import CELL, REACHES, Floor
from nustar_ros.execution.width import Rooms, gaps
from nustar_ros.robot.profile import Robot

AT_REFUGE = 0.15  # m

_FROM_WALLS = 0.1  # m
_AMPLE = 0.3  # m from the walls, up to which more room is worth the drive
# What counts as so much driving [m]: standing on a third robot's route, or where no other can pass;
_IN_THE_WAY = 3.0
_NARROW_FOR_NOW = 1.0
_NARROW_FOR_GOOD = 30.0
# and a way on which a third robot has to make way in turn, or the rival itself.
_PAST_OTHERS = 8.0
_PAST_RIVAL = 60.0
_MOST_TRIED = 1500  # places at a time


class Traffic(NamedTuple):
    """The robot to make way for, all the others, and places x + iy [m] that have proved to be out of reach."""

    rival: Notice
    others: Sequence[Notice]
    failed: Sequence[complex]


def find_refuge(
    rooms: Rooms, robot: Robot, start: complex, traffic: Traffic, for_good: bool
) -> complex | None:
    """The nearest place off the rival's route. A robot that stays there `for_good` leaves the aisles if it can."""
    radius, rival = robot.require_radius(), traffic.rival
    standing = [(each.route[:1], each.radius) for each in traffic.others if each.held == 1]
    coming = [(rival.route[: rival.held], rival.radius)]
    ways = [(0.0, coming + standing), *([(_PAST_OTHERS, coming)] if standing else [])]
    ways += [(_PAST_RIVAL, [])] if for_good else []
    least, refuge = math.inf, None
    for reach in REACHES:
        floor = Floor(rooms, robot, start, reach)
        spare = floor.to_blocked - radius
        narrow = spare < 2 * rival.half_width + GAP
        prices = narrow * (_NARROW_FOR_GOOD if for_good else _NARROW_FOR_NOW) + 4 * np.maximum(
            _AMPLE - spare, 0
        )
        prices[spare < _FROM_WALLS] = math.inf
        for price, shut_by in ways:
            if price < least and len(floor.places):
                distances = floor.distances([start], _shut(floor.places, start, radius, shut_by))
                cost, place = _cheapest(floor.places, price + prices + distances, radius, traffic, least)
                least, refuge = (cost, place) if cost < least else (least, refuge)
        if least <= reach + _PAST_OTHERS * (not for_good):
            break
    return refuge


def _shut(
    places: NDArray[np.complex128],
    start: complex,
    radius: float,
    others: Sequence[tuple[NDArray[np.complex128], float]],
) -> NDArray[np.bool_]:
    """The places too near these points of robots of these radii [m]. One that is that near already may drive away."""
    shut = np.zeros(len(places), bool)
    for points, other in others:
        apart = min(radius + other + GRAZE, np.abs(points - start).min() - CELL)
        near = np.flatnonzero(np.abs(places - points[0]) < np.abs(points - points[0]).max() + apart)
        shut[near] |= gaps(places[near], points) < apart
    return shut


def _cheapest(
    places: NDArray[np.complex128], costs: NDArray[np.float64], radius: float, traffic: Traffic, most: float
) -> tuple[float, complex | None]:
    """Of the places that are vacant and off the rival's route, if it costs less than `most` [m]."""
    rival, others, failed = traffic
    order = np.flatnonzero(costs < most)
    order, found = order[np.argsort(costs[order])], None
    for first in range(0, len(order), _MOST_TRIED):
        tried = order[first : first + _MOST_TRIED]
        if costs[tried[0]] >= most:
            break
        apart = radius + GAP + AT_REFUGE
        tried = tried[_clear_of(places[tried], rival.route, apart + rival.radius)]
        tried = tried[_clear_of(places[tried], np.array(failed, complex), 2 * radius)]
        for other in others:
            taken = other.route[[0, other.held - 1, -1]]
            tried = tried[_clear_of(places[tried], taken, apart + other.radius)]
        total = costs[tried]
        for other in others:
            total += _IN_THE_WAY * ~_clear_of(
                places[tried], other.route[: 2 * other.wanted], apart + other.radius
            )
        if len(tried) and total.min() < most:
            most, found = float(total.min()), complex(places[tried[total.argmin()]])
    return most, found


def _clear_of(
    places: NDArray[np.complex128], points: NDArray[np.complex128], apart: float
) -> NDArray[np.bool_]:
    """Whether each place is further than `apart` [m] from all the points."""
    if len(places):
        points = points[np.abs(points - places[0]) < np.abs(places - places[0]).max() + apart]
    return gaps(places, points) > apart
