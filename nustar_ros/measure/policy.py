"""Policy iteration on part of an automaton, for where marching stalls. It is slow, but always converges."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, SuperLU, gcrotmk, splu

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
        if np.abs(residual).max(initial=0) <= allowed:
            return
        moves = sparse.csc_matrix((rates[inside], (rows, places[inside])), (len(states), len(states)))
        system = sparse.csc_matrix(sparse.diags(cost + risk + rates.sum(axis=1)) - moves)
        # Headings add a third dimension, in which exact factors fill in until they take minutes.
        step = _solve_roughly(system, residual, np.argsort(-own)) if automaton.headings > 1 else None
        measure[states] = own + (_factors(system, "MMD_AT_PLUS_A").solve(residual) if step is None else step)


def _solve_roughly(
    system: sparse.csc_matrix, residual: NDArray[np.float64], order: NDArray[np.intp]
) -> NDArray[np.float64] | None:
    """GMRES, preconditioned by a sweep up and a sweep down the order of the measure. None if it fails."""
    ordered = system[order][:, order]
    down, up = (_factors(part(ordered, format="csc"), "NATURAL") for part in (sparse.tril, sparse.triu))
    diagonal, size = ordered.diagonal(), np.abs(residual).max()
    sweeps = LinearOperator(system.shape, lambda vector: down.solve(diagonal * up.solve(vector)))
    step, failed = gcrotmk(ordered, residual[order] / size, M=sweeps, atol=1e-4, maxiter=200)
    return None if failed else np.asarray(size * step[np.argsort(order)])


def _factors(system: sparse.csc_matrix, ordering: str) -> SuperLU:
    # The diagonal dominates, so no pivoting is needed, and an ordering for symmetric patterns holds.
    return splu(system, ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})
