"""The rectangular model: any polygon at 24 headings, with arcs that it can drive and whose whole sweep is clear."""

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.curves import Curve
from nustar_ros.maps.cells import cell_lattice
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.maps.lattice import NEIGHBOURS, Lattice
from nustar_ros.measure.automaton import Automaton
from nustar_ros.measure.scattered import scattered, spans_of
from nustar_ros.models._sweeps import Stencil
from nustar_ros.models.belief import Belief
from nustar_ros.models.chassis import Chassis
from nustar_ros.models.contour import slip_from_errors
from nustar_ros.models.primitives import (
    ALL_HEADINGS,
    BACKWARDS,
    HEADING_STEP,
    HEADINGS,
    SIDEWAYS,
    SPINS,
    arc_moves,
    move_curve,
)
from nustar_ros.models.states import Moves, States
from nustar_ros.models.swept import SPACING, covered_runs, outline_pixels
from nustar_ros.robot.profile import ErrorBand

_YAWS = np.arange(HEADINGS) * np.float64(HEADING_STEP)


@dataclass(frozen=True, eq=False)
class FittingPoses:
    """Where the body fits, whatever is believed of its errors.

    Attributes:
        cells: (rows, columns), those that were looked at. The other arrays have a row of headings for each.
    """

    lattice: Lattice
    side: int
    cells: NDArray[np.bool_]
    open_moves: NDArray[np.uint32]
    clearance: NDArray[np.float32]


def fitting_poses(
    room: ClearanceMap, body: Chassis, side: int, corridor: NDArray[np.uint32] | None = None
) -> FittingPoses:
    """The body at the centre of each cell of `side` pixels, or only at the headings whose bits a `corridor` has.

    Its clearance is positive exactly where it fits.
    """
    lattice = dataclasses.replace(cell_lattice(room.pixels, side), headings=HEADINGS)
    headings = np.full((lattice.rows, lattice.columns), ALL_HEADINGS) if corridor is None else corridor
    cells = headings > 0
    listed, resolution = np.ascontiguousarray(np.argwhere(cells)), room.resolution
    runs, starts, reaches, numbers = _swept_sets(body, resolution, side)
    stencil = Stencil(room.to_blocked, resolution, side, runs, starts, reaches)
    points = outline_pixels(body, resolution).view(np.float64)
    clearance = stencil.clearances(listed, headings[cells], _YAWS, points, SPACING, body.outer_radius)
    steps = arc_moves(body, lattice.cell).steps
    open_moves = stencil.open_moves(listed, (lattice.rows, lattice.columns), clearance, steps, numbers)
    return FittingPoses(lattice, side, cells, open_moves, clearance)


def rectangular_states(
    body: Chassis, poses: FittingPoses, belief: Belief, regions: NDArray[np.uint8] | None
) -> States:
    """The rectangular model's automaton on those poses."""
    lattice, cells, cell = poses.lattice, poses.cells, poses.lattice.cell
    moves, tables, risk = arc_moves(body, cell), None, None
    if belief.gamma is not None:
        slip = _slips_along_moves(moves, belief.gamma)[None]
    else:
        slip = np.array([_slips_from_errors(band, cell) for band in belief.bands()])
        if (by_cell := belief.tables_for(regions)) is not None:
            tables = by_cell[cells][:, None].repeat(HEADINGS, axis=1)
        # An error of the heading swings the corners out further than the centre.
        spread = np.array([math.hypot(b.across, body.outer_radius * _yaw_error(b)) for b in belief.bands()])
        spread = spread[0 if tables is None else tables]
        risk = dataclasses.replace(belief, slack=0.0).risk(poses.clearance, cell, tables, spread)
    # Each step costs θ, so a move is taken as often as it is short, or long ones would come cheap.
    rates = np.divide(1, moves.lengths, out=np.zeros(moves.lengths.shape), where=moves.lengths > 0)
    automaton = Automaton(
        offsets=moves.offsets(lattice.columns),
        control=(1 - slip.sum(axis=2, keepdims=True)) * rates / rates.sum(axis=1).max(),
        slip=slip,
        open_moves=scattered(poses.open_moves, cells).ravel(),
        free=scattered(poses.clearance > 0, cells).ravel(),
        risk=None if risk is None else scattered(risk, cells).ravel(),
        region=None if tables is None else scattered(tables, cells).ravel(),
        spans=None if cells.all() else spans_of(cells) * HEADINGS,
    )
    anchors = np.empty((*cells.shape, 2), dtype=np.float32)
    anchors[..., 0] = poses.side * (np.arange(lattice.columns) + 0.5)
    anchors[..., 1] = poses.side * (np.arange(lattice.rows)[:, None] + 0.5)
    return States(lattice, moves, automaton, anchors, scattered(poses.clearance, cells))


@functools.lru_cache(maxsize=8)
def _swept_sets(
    body: Chassis, resolution: float, side: int
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64], NDArray[np.int32]]:
    """The `Stencil`'s sets, of the body at each heading and then on each move, and the number of each move's."""
    moves, arm = arc_moves(body, side * resolution), body.outer_radius / resolution
    curves = [Curve(np.zeros(1, complex), _YAWS[[heading]]) for heading in range(HEADINGS)]
    numbers = np.full(moves.lengths.shape, -1, dtype=np.int32)
    # A slip to the side is taken to sweep nothing that its ends do not. A slide is looked at whole.
    numbers[:, SIDEWAYS] = np.arange(HEADINGS)[:, None]
    for heading, move in np.ndindex(HEADINGS, SIDEWAYS.stop if body.slide_cost else SIDEWAYS.start):
        if body.reverse or move not in range(BACKWARDS.start, BACKWARDS.stop):
            numbers[heading, move] = len(curves)
            curves.append(move_curve(moves, heading, move, side, SPACING, arm))
    sets = [covered_runs(body, resolution, curve.moved(complex(side, side) / 2)) for curve in curves]
    runs, starts = np.concatenate(sets), np.cumsum([0, *map(len, sets)], dtype=np.int32)
    rows, first, last = (
        runs[:, 0] - side // 2,
        runs[:, 1] - side // 2,
        runs[:, 1] + runs[:, 2] - 1 - side // 2,
    )
    reaches = np.maximum.reduceat(np.hypot(rows, np.maximum(abs(first), abs(last))), starts[:-1])
    return runs, starts, reaches + 0.01, numbers


def _slips_along_moves(moves: Moves, gamma: float) -> NDArray[np.float64]:
    """The paper's slips: the heading changes by a step, or the robot goes on along one of its gentler arcs."""
    slip = np.zeros(moves.lengths.shape)
    slip[:, :3] = slip[:, SPINS] = (1 - gamma) / 5
    return slip


@functools.lru_cache(maxsize=32)
def _slips_from_errors(band: ErrorBand, cell: float) -> NDArray[np.float64]:
    slip = np.zeros((HEADINGS, SIDEWAYS.stop))
    for heading in range(HEADINGS):
        table = slip_from_errors(band, cell, heading * HEADING_STEP)
        # Being early or late along its own route does the robot no harm, so only the sideways part counts.
        leftwards = np.sin(np.arange(8) * math.pi / 4 - heading * HEADING_STEP)
        slip[heading, SIDEWAYS] = np.maximum([leftwards, -leftwards], 0) @ table[tuple(NEIGHBOURS.T + 1)]
    turned = math.erfc(HEADING_STEP / 2 / max(math.sqrt(2) * _yaw_error(band), 1e-9))
    slip[:, SPINS] = (
        (1 - slip.sum(axis=1, keepdims=True)) * turned * min(0.5, cell / band.correlation_length) / 2
    )
    return slip


def _yaw_error(band: ErrorBand) -> float:
    """The standard deviation [rad] of the heading of a robot that weaves about its route like this."""
    return min(math.sqrt(2) * band.across / band.correlation_length, 0.5)
