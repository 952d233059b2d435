"""Zones in any model: a costly cell makes each step dearer, and a one-way cell closes moves."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.windows import greatest_near
from nustar_ros.maps.zones import WRONG_WAY, Zones, directions_of
from nustar_ros.models.states import States

_DEAREST = 0.5


def zoned(states: States, zones: Zones | None, theta: float) -> States:
    """What the layers charge is added to the risk of a step."""
    if zones is None:
        return states
    automaton, shape = states.automaton, (*zones.costs.shape, states.lattice.headings)
    # With a cell to spare, a route that goes round a zone still does when its corners are rounded.
    costs = greatest_near(greatest_near(zones.costs.T, 1, 1).T, 1, 1)
    # A step takes θ times the measure away, which is about χ_G. A collision takes all of it, and 1 more.
    as_risk = theta / (1 + 1 / automaton.sufficient_goal_weight(theta))
    price = np.minimum(as_risk * costs, _DEAREST).astype(np.float32)
    risk = np.minimum(automaton.collision.reshape(shape) + price[..., None], np.float32(1))
    open_moves = automaton.open_moves.reshape(shape).copy()
    rows, columns = np.nonzero(zones.one_way)
    directions = directions_of(zones.one_way[rows, columns]) * np.exp(-1j * states.lattice.yaw)
    for heading, steps in enumerate(states.moves.steps.tolist()):
        for move, (down, right, _) in enumerate(steps):
            wrong = (complex(right, down) * directions.conj()).real < WRONG_WAY * abs(complex(right, down))
            # Both the moves that start in such a cell and those that end there.
            for back in (0, 1):
                _close(
                    open_moves[..., heading], rows[wrong] - back * down, columns[wrong] - back * right, move
                )
    automaton = dataclasses.replace(automaton, open_moves=open_moves.ravel(), risk=risk.ravel())
    return dataclasses.replace(states, automaton=automaton)


def _close(
    open_moves: NDArray[np.uint32], rows: NDArray[np.intp], columns: NDArray[np.intp], move: int
) -> None:
    inside = (rows >= 0) & (rows < open_moves.shape[0]) & (columns >= 0) & (columns < open_moves.shape[1])
    open_moves[rows[inside], columns[inside]] &= ~np.uint32(1 << move)
