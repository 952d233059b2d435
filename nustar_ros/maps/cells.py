"""Planning cells with anchors, which are far fewer than the pixels and yet keep every doorway."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.maps._pixels import find_anchors, find_edges, wall_distances
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.maps.lattice import Lattice

USUAL_CELL = 0.2


@dataclass(frozen=True, eq=False)
class Cells:
    """A room cut into cells. Every array is shaped (rows, columns, …).

    Attributes:
        anchors: The centre of the pixel that the robot is sent to, as continuous (column, row).
        clearance: At the anchor [m]. A cell is free where it is positive.
        edges: Bit j is set where the anchor of neighbour j is in sight.
    """

    lattice: Lattice
    anchors: NDArray[np.float32]
    clearance: NDArray[np.float32]
    edges: NDArray[np.uint8]


def pixels_per_cell(
    resolution: float, radius: float, cell: float | None = None, usual: float = USUAL_CELL
) -> int:
    """The whole number nearest to `cell` [m], or by default to `usual` but at most √2 times the radius."""
    # A map message's resolution is a float32, and has to give the same cells as the file's.
    resolution = float(f"{resolution:.6g}")
    if cell is not None:
        return max(1, round(cell / resolution))
    return max(1, min(round(usual / resolution), math.floor(math.sqrt(2) * radius / resolution)))


def halved(side: int) -> int:
    """The pixels along the next finer cell."""
    return (side + 1) // 2


def cell_lattice(pixels: Lattice, side: int) -> Lattice:
    """Cells of `side` pixels that cover the pixels."""
    rows, columns = -(-pixels.rows // side), -(-pixels.columns // side)
    return dataclasses.replace(pixels, cell=side * pixels.cell, rows=rows, columns=columns)


def cells_near(lattice: Lattice, points: NDArray[np.float64], within: float) -> NDArray[np.bool_]:
    """(rows, columns): the cells near any of the continuous (column, row) `points`, all in cells."""
    reach = math.ceil(within)
    marks = np.zeros((lattice.rows + 2 * reach + 2, lattice.columns + 2 * reach + 2), dtype=np.uint8)
    marks[
        tuple(points[:, ::-1].astype(np.intp).clip(0, (lattice.rows - 1, lattice.columns - 1)).T + reach + 1)
    ] = 1
    return wall_distances(marks, 1.0, reach + 1)[reach + 1 : -reach - 1, reach + 1 : -reach - 1] <= within


def planning_cells(room: ClearanceMap, side: int) -> Cells:
    """Cut the room into cells of `side` pixels."""
    return Cells(cell_lattice(room.pixels, side), *_cut(room, room.to_blocked, side))


def cells_with_obstacles(cells: Cells, room: ClearanceMap, points: NDArray[np.float64]) -> Cells:
    """The cells of a room that has gained obstacles at the points (n, 2) [m]. Only those near them are cut anew."""
    found, side = room.pixels_of(points), round(cells.lattice.cell / room.resolution)
    if not len(found):
        return cells
    # An edge depends on the cells at both its ends, so one more cell changes, and two more are looked at.
    low = np.maximum((found.min(axis=0) - room.reach) // side - 1, 0)
    high = (found.max(axis=0) + room.reach) // side + 2
    outer = np.maximum(low - 1, 0)
    window = tuple(map(slice, outer * side, (high + 1) * side))
    anchors, clearance, edges = _cut(room, room.to_blocked[window], side)
    anchors += outer[::-1] * side
    place, inner = tuple(map(slice, low, high)), tuple(map(slice, low - outer, high - outer))
    new = Cells(cells.lattice, cells.anchors.copy(), cells.clearance.copy(), cells.edges.copy())
    new.anchors[place] = anchors[inner]
    new.clearance[place] = clearance[inner]
    new.edges[place] = edges[inner]
    return new


def _cut(
    room: ClearanceMap, distances: NDArray[np.float32], side: int
) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.uint8]]:
    distances = np.ascontiguousarray(distances)
    anchors = find_anchors(distances, side, room.needed + side * room.resolution)
    clearance = distances[anchors[..., 1], anchors[..., 0]].astype(np.float64) - room.needed
    edges = find_edges(distances, room.resolution, room.needed, anchors)
    return anchors.astype(np.float32) + 0.5, clearance.astype(np.float32), edges
