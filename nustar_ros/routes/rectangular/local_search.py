"""The lower level of the hierarchy: the body's poses, searched round one piece of a round field's line."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from nustar_ros.fields.field import Field
from nustar_ros.geometry.curves import Curve
from nustar_ros.maps.cells import cell_lattice, cells_near
from nustar_ros.measure.scattered import scattered
from nustar_ros.models.primitives import ALL_HEADINGS
from nustar_ros.models.rectangular import fitting_poses
from nustar_ros.routes.rectangular.entry import Manoeuvres, PixelGoal
from nustar_ros.routes.rectangular.joins import Joins, joins_from, joins_of, joins_to
from nustar_ros.routes.rectangular.search import Poses, cheapest_way

# A manoeuvre may leave the line, or come back to it, at so many of its points.
_CHOICES = 4


@dataclass(frozen=True)
class Piece:
    """The points of a line from `first` to `last`. A manoeuvre has to replace at least `tight_from` to `tight_to`.

    Attributes:
        start, goal: The route's own poses, if the piece reaches them.
        width: How far [pixels] a manoeuvre may go from the line.
    """

    first: int
    tight_from: int
    tight_to: int
    last: int
    start: PixelGoal | None
    goal: PixelGoal | None
    width: float


def manoeuvre(
    field: Field, manoeuvres: Manoeuvres, line: Curve, piece: Piece, aligned: int
) -> tuple[int, int, list[Curve]] | None:
    """The points at which the best manoeuvre leaves the line and comes back, and its curves, or None.

    The middle of a cell is put on the point `aligned`, so that the lattice goes through the tightest place.
    """
    if piece.start and piece.goal and (curves := manoeuvres.direct(piece.start, piece.goal)):
        return piece.first, piece.last, curves
    side, room = manoeuvres.side, field.room
    points = np.column_stack([line.places.real, line.places.imag])
    near = points[piece.first : piece.last + 1]
    margin = piece.width + manoeuvres.arm + field.ample / room.resolution + side
    low = np.maximum(near.min(axis=0) - margin, 0).astype(np.intp)
    low += np.round(points[aligned] - side / 2 - low).astype(np.intp) % side - side
    local = dataclasses.replace(manoeuvres, room=room.part(low, (near.max(axis=0) + margin).astype(np.intp)))
    corridor = cells_near(cell_lattice(local.room.pixels, side), (near - low) / side, piece.width / side)
    fitting, corner = fitting_poses(local.room, local.body, side, corridor * ALL_HEADINGS), complex(*low)
    usable, distance = scattered(fitting.clearance, corridor), line.distance

    def on_line(index: int, leaving: bool, rest: float) -> Joins:
        pose = line.places[index] - corner, float(line.yaw[index])
        joins = joins_of(local, pose, local.states_near(pose[0], usable, local.reach), leaving, passing=True)
        return dataclasses.replace(joins, costs=joins.costs + rest)

    firsts = [piece.first] if piece.start else _spread(piece.tight_from, piece.first)
    lasts = [piece.last] if piece.goal else _spread(piece.tight_to, piece.last)
    if piece.start:
        starts = [joins_from(local, (piece.start[0] - corner, piece.start[1]), usable)]
    else:
        starts = [on_line(index, True, distance[index] - distance[piece.first]) for index in firsts]
    if piece.goal:
        goals = [joins_to(local, (piece.goal[0] - corner, piece.goal[1]), usable)]
    else:
        goals = [on_line(index, False, distance[piece.last] - distance[index]) for index in lasts]
    poses = Poses(corridor, fitting.open_moves, local.danger(fitting.clearance).astype(np.float32))
    if not (found := cheapest_way(local, poses, starts, goals)):
        return None
    return firsts[found[0]], lasts[found[1]], [curve.moved(corner) for curve in found[2]]


def _spread(tight: int, furthest: int) -> list[int]:
    return list(dict.fromkeys(np.linspace(tight, furthest, _CHOICES + 1)[1:].round().astype(int).tolist()))
