"""Keeping a route to the zones: smoothing knows nothing of them, so what it makes is checked."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.maps.clearance import at_pixels
from nustar_ros.routes.round.shortcuts import subdivided
from nustar_ros.routes.route import SPACING, Route, distances_along

Line = NDArray[np.float64]

# A smoother line may cost this many times as much in zones, and go this much further [m] against a one-way zone.
_MORE_COST = 1.05
_MORE_WRONG_WAY = 0.05
# A zone that is crossed anyway may be crossed for so many more cells, or its edge would decide how a door is met.
_MORE_CELLS = 3
# Corners are rounded over one of these distances [m] to either side.
_ROUNDINGS = (1.0, 0.6, 0.3)


def is_as_lawful(field: Field, new: Line, old: Line) -> bool:
    """Whether the zones cost a line (n, 2) [pixels] no more than another."""
    if (zones := field.zones) is None:
        return True
    new, old = (field.room.pixels.to_world(subdivided(line, 1.0)[0]) for line in (new, old))
    lawful = zones.wrong_way(new) <= zones.wrong_way(old) + _MORE_WRONG_WAY
    slack = (
        _MORE_CELLS * field.lattice.cell * float(at_pixels(zones.costs, zones.lattice.to_cells(old)).max())
    )
    return lawful and zones.cost(new) <= _MORE_COST * zones.cost(old) + slack + 1e-9


def smoothed_lawfully(field: Field, chain: Line, smooth: Callable[[Field, Line], Line]) -> Line:
    """If its smooth line is less lawful, a chain [pixels] is cut where it is furthest from that line."""
    line = smooth(field, chain)
    if len(chain) < 3 or is_as_lawful(field, line, chain):
        return line
    along = distances_along(chain)
    beside = np.interp(along / along[-1], (own := distances_along(line)) / own[-1], line @ (1, 1j))
    cut = 1 + int(np.abs(chain @ (1, 1j) - beside)[1:-1].argmax())
    first, second = (smoothed_lawfully(field, part, smooth) for part in (chain[: cut + 1], chain[cut:]))
    return np.vstack([first, second[1:]])


def rounded(field: Field, line: Line) -> Line:
    """The line [pixels] with its corners rounded as far as the zones and its own clearance allow."""
    room = field.room
    least = min(room.clearance(room.pixels.to_world(line)).min(), field.ample)
    for width in _ROUNDINGS:
        count = min(round(width / SPACING), len(line) - 1)
        padded, weights = (
            np.pad(line, ((count, count), (0, 0)), "reflect", reflect_type="odd"),
            np.hanning(2 * count + 1),
        )
        new = np.column_stack([np.convolve(axis, weights / weights.sum(), "valid") for axis in padded.T])
        roomy = room.clearance(room.pixels.to_world(new)).min() >= least and room.is_clear(new)
        if roomy and is_as_lawful(field, new, line):
            return new
    return line


def zone_ceiling(field: Field, route: Route, top: float, radius: float) -> NDArray[np.float64]:
    """The highest speed [m/s] that the zones allow at each point, from `radius` [m] before each zone on."""
    if field.zones is None:
        return np.full(len(route.points), top)
    shares, distance = field.zones.shares_at(route.points), route.distance
    ends = np.searchsorted(distance, distance + radius, side="right")
    return top * np.array([shares[first:end].min() for first, end in enumerate(ends.tolist())])
