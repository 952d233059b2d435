"""From a chain of anchors, which turns by 45° at a time, to a line that a robot can flow along."""

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.windows import least_near
from nustar_ros.maps.clearance import at_pixels
from nustar_ros.routes.round._shortcuts import ElasticBand
from nustar_ros.routes.route import SPACING

# The clearance [m] that may be given up to round a corner, or to ignore the steps of a pixelled wall.
_SLACK = 0.015
_SPANS = (64, 32, 16, 8, 4)


def shortcut(field: Field, chain: NDArray[np.float64]) -> NDArray[np.float64]:
    """The chain as a smooth line [pixels], without the detours by which its ends joined their anchors."""
    for _ in range(2):
        for ahead in range(min(4, len(chain) - 1), 1, -1):
            if field.room.is_clear(chain[[0, ahead]]):
                chain = np.delete(chain, np.s_[1:ahead], axis=0)
                break
        chain = chain[::-1]
    return _smooth(field, field.room.to_blocked, chain)


def way_out_of_zone(
    field: Field, chain: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The line by which the chain leaves the keep-out zone that it starts in, if any, and the rest of it."""
    room = field.room
    blocked, walls = at_pixels(room.to_blocked, chain), at_pixels(room.to_walls, chain)
    out = int(np.argmax(blocked > room.needed)) if (blocked < np.minimum(walls, room.needed)).any() else 0
    # Inside the zone, a line can only be checked against the walls.
    way_out = _smooth(field, room.to_walls, chain[: out + 1])[:-1] if out else chain[:0]
    return way_out, chain[out:]


def _smooth(field: Field, distances: NDArray[np.float32], chain: NDArray[np.float64]) -> NDArray[np.float64]:
    """A line between the ends of `chain` with points at most about 5 cm apart, all in pixel coordinates."""
    room, cell = field.room, field.lattice.cell
    band = ElasticBand(distances, room.resolution, room.needed, field.regions, cell / room.resolution)
    points = subdivided(chain, 0.75 * cell / room.resolution)[0]
    band.load(points, np.zeros(len(points)))
    band.centre(room.needed + min(cell, field.ample), rounds=4)
    # Each point has to keep the least clearance among its neighbours, or zigzags would be kept too.
    floors = least_near(np.minimum(band.distances(points), room.needed + field.ample), 2, 2) - 1e-6
    band.load(points, floors)
    for span in _SPANS * 2:
        band.straighten(span)
        band.relax(2, 0.0)
    band.relax(12, _SLACK)
    if field.errors and field.limits and distances is room.to_blocked:
        # Refining follows, and rounds off what is left.
        return subdivided(points, SPACING / room.resolution)[0]
    points, places = subdivided(points, SPACING / room.resolution)
    band.load(points, np.interp(places, np.arange(len(floors)), floors))
    band.relax(12, 2 * _SLACK)
    return subdivided(points, 1.2 * SPACING / room.resolution)[0]


def subdivided(
    points: NDArray[np.float64], longest: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The same line with no step longer than `longest` or of no length, and each point's place among the old ones."""
    parts = np.ceil(np.hypot(*np.diff(points, axis=0).T) / longest - 1e-9).astype(np.intp)
    starts = np.repeat(np.arange(len(parts)), parts)
    within = np.arange(len(starts)) - np.repeat(np.cumsum(parts) - parts, parts)
    places = np.append(starts + within / parts[starts], len(parts))
    return np.column_stack([np.interp(places, np.arange(len(points)), axis) for axis in points.T]), places
