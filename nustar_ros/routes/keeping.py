"""Keeping to the route that is being driven, so that the robot does not dither or begin a manoeuvre anew."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import wrapped
from nustar_ros.models.swept import body_clearance
from nustar_ros.routes.route import ASKEW, ON_ROUTE, Route, distances_along

_REJOINING = 1.5  # m, over which a robot comes back to its route
_SAME_WAY = 1.0  # m
# Another way is taken only if it takes less than this share of the time.
_WORTH_A_CHANGE = 0.85
_TURNING_BACK = 4.0  # m that could be driven in the time to stop and turn


def rest_of(field: Field, old: Route, pose: Sequence[float], short: float) -> Route | None:
    """The old route from the pose on, if the robot is on it, and it still leads to within `short` [m] of the goal."""
    misfit = np.hypot(*(old.points - pose[:2]).T) / ON_ROUTE
    if old.oriented and len(pose) > 2:
        misfit = np.maximum(misfit, np.abs(wrapped(old.yaw - pose[2])) / ASKEW) + 1e-3 * misfit
    first = int(misfit.argmin())
    if (
        misfit[first] > 1
        or first > len(misfit) - 3
        or math.dist(old.points[-1], field.goal[:2]) > short + 1e-6
    ):
        return None
    rest = old.part(first)
    if rest.slides.any() and not (field.limits and field.limits.sideways_speed):
        return None
    clearance = _clearance(field, rest)
    if _is_shut(field, clearance, rest.clearance):
        return None
    if field.zones and field.zones.wrong_way(rest.points) > field.lattice.cell:
        return None
    rest = dataclasses.replace(rest, clearance=clearance)
    return rest if rest.oriented else _led_from(field, pose, rest)


def is_worth_a_change(field: Field, old: Route, new: Route) -> bool:
    """Whether the new route has twice the room, or is clearly quicker.

    One that goes the same way is simply the better aimed, unless the old one is in the midst of manoeuvres.
    """
    if not old.oriented and same_way(old, new):
        return True
    if old.clearance.min() < min(new.clearance.min(), field.ample) / 2:
        return True
    ahead = [route.points[min(len(route.points) - 1, 20)] - route.points[0] for route in (new, old)]
    turns_back = ahead[0] @ ahead[1] < 0.5 * np.hypot(*ahead[0]) * np.hypot(*ahead[1])
    stops = int(old.oriented or turns_back)
    saved = _length(field, old) - _length(field, new) - _TURNING_BACK * stops
    if saved > ON_ROUTE and _has_nothing_between(field, old, new):
        return True
    # A toll lies in one place, so it is worth the same detour however long the rest of the route is.
    avoided = field.zones.toll(old.points) - field.zones.toll(new.points) if field.zones else 0.0
    return saved > (1 - _WORTH_A_CHANGE) * _length(field, old) or saved > max(avoided / 2, 0) > _SAME_WAY


def same_way(one: Route, other: Route) -> bool:
    """Whether the two stay near each other all along."""
    return bool(np.hypot(*(_beside(one, other) - one.points).T).max() < _SAME_WAY)


def _beside(one: Route, other: Route) -> NDArray[np.float64]:
    """For each point of one route, the other's at the same share of its length."""
    along = one.distance * other.distance[-1] / max(one.distance[-1], 1e-9)
    return np.column_stack([np.interp(along, other.distance, axis) for axis in other.points.T])


def _has_nothing_between(field: Field, old: Route, new: Route) -> bool:
    """Then the old one goes round something that has gone. Tolls come and go too often to count."""
    shares = np.linspace(0, 1, 16)[1:-1, None, None]
    between = old.points + shares * (_beside(old, new) - old.points)
    is_tolled = field.zones and max(map(field.zones.toll, (old.points, new.points))) > 0
    return not is_tolled and bool((field.room.clearance(between.reshape(-1, 2)) > 0).all())


def _length(field: Field, route: Route) -> float:
    """The time that the route takes, as a distance at top speed [m]."""
    shunts = int(np.count_nonzero(np.diff(route.gears)))
    return (
        float(route.distance[-1])
        + _TURNING_BACK * shunts
        + (field.zones.cost(route.points) if field.zones else 0)
    )


def _is_shut(field: Field, now: NDArray[np.float64], before: NDArray[np.float64]) -> bool:
    """Whether some point has lost its clearance [m]. One that had next to none, as at a tight start, may keep that."""
    return bool((now < np.minimum(before - 1e-6, field.room.resolution / 2)).any())


def _clearance(field: Field, route: Route) -> NDArray[np.float64]:
    room = field.room
    if field.body is None:
        return room.clearance(route.points)
    places = room.pixels.to_cells(route.points) @ np.array([1, 1j])
    return body_clearance(room, field.body, places, route.yaw - room.pixels.yaw) + room.resolution / 2


def _led_from(field: Field, pose: Sequence[float], rest: Route) -> Route | None:
    """The route with its beginning bent over to the pose, if there is room for that."""
    share = np.maximum(1 - rest.distance / min(_REJOINING, rest.distance[-1]), 0)[:, None]
    points = rest.points + (pose[:2] - rest.points[0]) * share**2 * (3 - 2 * share)
    points[0], count = pose[:2], np.count_nonzero(share) + 1
    lead = Route.along(points[:count], field.room)
    gaps, yaw, clearance = _clearance(field, lead), rest.yaw.copy(), rest.clearance.copy()
    if _is_shut(field, gaps, clearance[:count]):
        return None
    yaw[: count - 1], clearance[:count] = lead.yaw[:-1], np.minimum(clearance[:count], gaps)
    return Route(points, yaw, distances_along(points), clearance, rest.reverse)
