"""The quickest safe manoeuvre among a few thousand poses, with a price on every stop.

The measure chooses well between ways, but its states have no gear, so to it a shunt is as cheap as a drive.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.curves import Curve, Gear
from nustar_ros.models.primitives import (
    BACKWARDS,
    HEADING_STEP,
    HEADINGS,
    SIDEWAYS,
    SPINS,
    arc_moves,
    move_curve,
)
from nustar_ros.models.swept import SPACING
from nustar_ros.routes.rectangular._search import cheapest_moves
from nustar_ros.routes.rectangular.entry import Manoeuvres
from nustar_ros.routes.rectangular.joins import Joins

_GEARS = np.full(SIDEWAYS.stop, Gear.FORWARDS, dtype=np.int32)  # Of each move
_GEARS[BACKWARDS], _GEARS[SPINS], _GEARS[SIDEWAYS] = Gear.BACKWARDS, Gear.ON_SPOT, Gear.SLIDING


@dataclass(frozen=True, eq=False)
class Poses:
    """The poses in some cells. `cells` (rows, columns) says which, and the rest have a row of headings for each.

    Attributes:
        danger: What a pixel driven there costs beyond its time. It is infinite for a pose that may not be used.
    """

    cells: NDArray[np.bool_]
    open_moves: NDArray[np.uint32]
    danger: NDArray[np.float32]


def cheapest_way(
    manoeuvres: Manoeuvres, poses: Poses, starts: Sequence[Joins], goals: Sequence[Joins]
) -> tuple[int, int, list[Curve]] | None:
    """Which of the starts and which of the goals the best way has, and its curves. None if there is no way."""
    cells = np.ascontiguousarray(np.argwhere(poses.cells))
    slots = np.full(poses.cells.shape, -1, dtype=np.int32)
    slots[poses.cells] = np.arange(len(cells))
    gears = _GEARS if manoeuvres.body.slide_cost else _GEARS[: SIDEWAYS.start]
    count = int(gears.max()) + 1
    spent, left = (_costs_at_nodes(manoeuvres, slots, joins, count) for joins in (starts, goals))
    side = manoeuvres.side
    moves = arc_moves(manoeuvres.body, side * manoeuvres.room.resolution)
    steps, usable = moves.steps[:, : len(gears)], moves.lengths[:, : len(gears)] > 0
    lengths = side * np.hypot(steps[..., 0], steps[..., 1])
    turns = np.abs((steps[..., 2] - np.arange(HEADINGS)[:, None] + 3) % HEADINGS - 3) * HEADING_STEP
    costly = np.where(gears == Gear.SLIDING, manoeuvres.body.slide_cost, 1.0)
    nodes, chosen = cheapest_moves(
        slots,
        cells,
        poses.open_moves,
        poses.danger,
        moves.steps,
        np.where(usable, manoeuvres.time(lengths * costly, turns, gears == Gear.BACKWARDS), np.inf),
        np.maximum(lengths, turns * manoeuvres.arm),
        gears,
        manoeuvres.stop,
        spent,
        left,
        np.abs(manoeuvres.places(cells) - goals[-1].pose[0]),
    )
    if not nodes:
        return None
    states = [(*cells[node // count // HEADINGS].tolist(), node // count % HEADINGS) for node in nodes]
    arcs = [
        move_curve(moves, at[2], move, side, SPACING, manoeuvres.arm).moved(manoeuvres.pose_of(at)[0])
        for at, move in zip(states, chosen, strict=False)
    ]
    start, lead = _best_join(manoeuvres, starts, states[0], nodes[0] % count)
    goal, ending = _best_join(manoeuvres, goals, states[-1], nodes[-1] % count)
    return start, goal, [*lead, *arcs, *ending]


def _costs_at_nodes(
    manoeuvres: Manoeuvres, slots: NDArray[np.int32], all_joins: Sequence[Joins], gears: int
) -> NDArray[np.float64]:
    """The cost of the best join, for each pose in each gear."""
    costs = np.full(((slots.max() + 1) * HEADINGS, gears), np.inf)
    for joins in all_joins:
        rows, columns, headings = joins.states.T
        inside = slots[rows, columns] >= 0
        each = joins.costs[:, None] + manoeuvres.stop * (joins.gears[:, None] != np.arange(gears))
        np.minimum.at(costs, (slots[rows, columns] * HEADINGS + headings)[inside], each[inside])
    return costs.ravel()


def _best_join(
    manoeuvres: Manoeuvres, all_joins: Sequence[Joins], state: tuple[int, ...], gear: int
) -> tuple[int, list[Curve]]:
    _, number, index = min(
        (joins.costs[index] + manoeuvres.stop * (joins.gears[index] != gear), number, index)
        for number, joins in enumerate(all_joins)
        for index in np.flatnonzero((joins.states == state).all(axis=1)).tolist()
    )
    return number, all_joins[number].curves(manoeuvres, index)
