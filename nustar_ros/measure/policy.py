"""Policy iteration on part of an automaton, for where marching stalls. It is slow, but always converges."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nustar_ros.measure.automaton import Automaton

_MAX_ROUNDS = 1000


def iterate_policy(
    automaton: Automaton,
    states: NDArray[np.intp],
    measure: NDArray[np.float64],
    theta: float,
    allowed: float,
    check: Callable[[], None],
) -> None:
    """Improve `measure` at the sorted `states`, with all others held, until no residual exceeds `allowed`."""
    # SciPy takes longer to import than most fields take to solve.
    from scipy import sparse
    from scipy.sparse.linalg import splu

    cost = theta / (1 - theta)
    control, slip, risk = automaton.weights(states)
    successors = automaton.successors(states)
    places = np.searchsorted(states, successors).clip(max=len(states) - 1)
    inside = states[places] == successors
    rows = np.nonzero(inside)[0]
    for _ in range(_MAX_ROUNDS):
        check()
        own = measure[states]
        steps = measure[successors] - own[:, None]
        rates = slip + control * (steps > 0)
        residual = (rates * steps).sum(axis=1) - risk * (own + (1 - theta)) - cost * own
        if np.abs(residual).max() <= allowed:
            return
        moves = sparse.csc_matrix((rates[inside], (rows, places[inside])), (len(states), len(states)))
        system = sparse.csc_matrix(sparse.diags(cost + risk + rates.sum(axis=1)) - moves)
        # The diagonal dominates, so no pivoting is needed, and the ordering for symmetric patterns holds.
        factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        measure[states] = own + factors.solve(residual)
