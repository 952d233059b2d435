"""The moves of the rectangular model: short arcs from the centre of one cell to that of another."""

import functools
import math

import numpy as np

from nustar_ros.geometry.curves import Curve, cubic, is_gentle, slide, spin
from nustar_ros.geometry.poses import wrapped
from nustar_ros.maps.cells import pixels_per_cell
from nustar_ros.maps.lattice import NEIGHBOURS
from nustar_ros.models.chassis import Chassis
from nustar_ros.models.states import Moves

HEADINGS = 24
ALL_HEADINGS = np.uint32(2**HEADINGS - 1)
# Arcs span several cells and are smoothed afterwards, so cells may be a little larger [m] than a round robot's.
_USUAL_CELL = 0.25
HEADING_STEP = math.tau / HEADINGS
# The order of the moves: arcs forwards, the three gentlest backwards, turns on the spot, left and right.
TURNS = (0, 1, -1, 2, -2, 3, -3)
FORWARDS, BACKWARDS, SPINS, SIDEWAYS = slice(0, 7), slice(7, 10), slice(10, 12), slice(12, 14)
# An arc's chord points between its two headings. The lattice seldom has a point exactly there.
_CHORD_ERROR = math.radians(3.5)
# What other moves cost, in cells driven forwards. Few robots see behind them, and a spin needs a stop.
REVERSE_COST = 2.5
_SPIN_COST = 3.0


def side_for(body: Chassis, resolution: float, cell: float | None = None) -> int:
    """The pixels along a cell of this side [m], or of the usual one."""
    return pixels_per_cell(resolution, body.half_width, cell, _USUAL_CELL)


@functools.lru_cache(maxsize=8)
def arc_moves(body: Chassis, cell: float) -> Moves:
    """The table of moves on cells of this side [m]. One that the body can't drive has no length."""
    steps = np.zeros((HEADINGS, SIDEWAYS.stop, 3), dtype=np.int32)
    for heading in range(HEADINGS):
        if heading < HEADINGS // 4:
            ends = np.array([_nearest_end(heading, turn, body.turning_radius / cell) for turn in TURNS])
        else:
            ends = 1j * (steps[heading - HEADINGS // 4, FORWARDS, :2] @ (1j, 1))
        steps[heading, FORWARDS, :2] = np.column_stack([ends.imag, ends.real])
        steps[heading, BACKWARDS, :2] = -steps[heading, :3, :2]
        steps[heading, SIDEWAYS, :2] = NEIGHBOURS[(round(heading * 8 / HEADINGS) + np.array([2, -2])) % 8]
        steps[heading, :, 2] = (heading + np.array([*TURNS, *TURNS[:3], 1, -1, 0, 0])) % HEADINGS
    lengths, reverse = np.hypot(steps[..., 0], steps[..., 1]), np.zeros(steps.shape[:2], dtype=np.bool_)
    lengths[:, BACKWARDS] *= REVERSE_COST * body.reverse
    lengths[:, SPINS] = _SPIN_COST * body.turn_on_spot
    ahead = (
        steps[:, SIDEWAYS, :2] @ (1j, 1) * np.exp(-1j * HEADING_STEP * np.arange(HEADINGS))[:, None]
    ).real
    lengths[:, SIDEWAYS] *= body.slide_cost * (body.reverse | (ahead > -1e-6))
    reverse[:, BACKWARDS] = True
    return Moves(steps, lengths, reverse)


def move_curve(moves: Moves, heading: int, move: int, side: int, spacing: float, arm: float) -> Curve:
    """The curve of a move from the origin, in pixels, on cells of `side` pixels."""
    rows, columns, turned = moves.steps[heading, move].tolist()
    yaw, end_yaw = heading * HEADING_STEP, turned * HEADING_STEP
    if not rows and not columns:
        return spin(0j, yaw, wrapped(end_yaw - yaw), spacing, arm)
    if move >= SIDEWAYS.start:
        return slide(0j, yaw, side * complex(columns, rows), end_yaw, spacing, arm)
    reverse = bool(moves.reverse[heading, move])
    return cubic(0j, yaw, side * complex(columns, rows), end_yaw, reverse, spacing, arm)


def _nearest_end(heading: int, turn: int, radius: float) -> complex:
    """The nearest lattice point that an arc no tighter than `radius` [cells] reaches with this turn."""
    yaw, end_yaw = heading * HEADING_STEP, (heading + turn) * HEADING_STEP
    reach = math.ceil(1.5 * radius) + 10
    points = (np.arange(-reach, reach + 1) + 1j * np.arange(-reach, reach + 1)[:, None]).ravel()
    error = np.abs(wrapped(np.angle(points) - (yaw + end_yaw) / 2))
    points = points[(error < _CHORD_ERROR) & is_gentle(points, yaw, end_yaw, radius)]
    return next(
        end
        for end in sorted(points.tolist(), key=abs)
        if cubic(0j, yaw, end, end_yaw, False, abs(end) / 50, 0).curvature.max() * radius <= 0.97
    )
