"""What the sensors show to stand on a route, and whether that may be a person."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.execution.floor import CELL
from nustar_ros.execution.width import gaps
from nustar_ros.routes.route import Route

_BESIDE = 0.25  # m from the body. What is this near may shut the way too, if nothing is right on it.
_PART = 100  # points of the route that are looked at together
_ONE_THING = 0.6  # m
_FLAT = 0.045  # m. A door or a crate is so flat,
_LEAST_PANEL = 0.55  # m, for so far,
_GAP = 0.15  # m, with no such gap as there is between legs.


class Obstruction(NamedTuple):
    """Its `place` x + iy [m], which is abreast of the point `along` [m] the route."""

    place: complex
    along: float
    may_be_someone: bool


def points_along(route: Route, start: float, end: float) -> NDArray[np.complex128]:
    """A cell apart, from `start` [m] along the route to `end` [m], as x + iy."""
    return np.asarray(
        np.interp(np.arange(start, max(end, start) + CELL / 2, CELL), route.distance, route.points @ (1, 1j))
    )


def first_obstruction(
    route: Route, done: float, obstacles: NDArray[np.complex128], half: float
) -> Obstruction | None:
    """The first after `done` [m], for a body of that `half` width [m]."""
    line = points_along(route, done, route.distance[-1])
    apart = np.full(len(line), np.inf)
    for first in range(0, len(line), _PART):
        part = line[first : first + _PART]
        near = obstacles[np.abs(obstacles - part[len(part) // 2]) < _PART * CELL / 2 + half + _BESIDE]
        if len(near):
            apart[first : first + _PART] = gaps(part, near)
        if apart.min() < half:
            break
    if apart.min() > half + _BESIDE:
        return None
    met = line[np.argmax(apart <= max(apart.min(), half))]
    place = obstacles[np.abs(obstacles - met).argmin()]
    along = done + CELL * np.abs(line - met).argmin() + abs(place - met)
    return Obstruction(
        complex(place), float(along), not _is_panel(obstacles[np.abs(obstacles - place) < _ONE_THING])
    )


def _is_panel(points: NDArray[np.complex128]) -> bool:
    centred = points - points.mean()
    lined_up = centred * np.exp(-0.5j * np.angle((centred**2).sum()))
    along = np.sort(lined_up.real)
    return bool(
        along[-1] - along[0] > _LEAST_PANEL and lined_up.imag.std() < _FLAT and np.diff(along).max() < _GAP
    )
