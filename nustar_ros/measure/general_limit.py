"""The measure of a small automaton as θ goes to 0, and the critical θ★ below which its order is settled.

With ε = θ/(1−θ), the Cesàro limit C of Π and the deviation matrix D = [I − Π + C]⁻¹ − C,

    ν = Cχ + εDχ − ε²D²χ + ε³D³χ − …

so for small θ two states are ordered by the first term in which they differ. What follows the term in εᵏ is
exactly ±εᵏ⁺¹(I − R)Dᵏ⁺¹χ, where R = θ[I − (1−θ)Π]⁻¹ only averages. Between two states it can therefore differ
by at most 2εᵏ⁺¹ times the spread of Dᵏ⁺¹χ, which gives θ★. The paper's own bound does not shrink as an
automaton slows down, and fails for slow ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]

# Differences below this share of a term's scale are taken for rounding, and so for ties.
_TIE = 1e-10


@dataclass(frozen=True)
class Limit:
    """How an automaton behaves for small θ.

    Attributes:
        measure: The limit of each state's ν.
        ranks: Whole numbers in the order that the states' measures have at any θ up to `critical_theta`.
        critical_theta: θ★, or 1 if no θ can change the order.
    """

    measure: Vector
    ranks: NDArray[np.intp]
    critical_theta: float


def limit_of(moves: Matrix, weights: Vector) -> Limit:
    """`moves` is Π, whose diagonal is ignored, and `weights` is χ."""
    # Summing the chances of leaving, and not subtracting that of staying from 1, keeps rare events exact.
    leaving = moves - np.diag(moves.diagonal())
    outflow = np.diag(leaving.sum(axis=1)) - leaving
    cesaro = _cesaro_limit(outflow)
    ranks = np.zeros(len(weights), dtype=np.intp)
    bound = np.inf
    for term, noise, following in _terms(outflow, cesaro, weights):
        ranks, smallest_gap = _split_ties(ranks, term, noise)
        if np.isfinite(smallest_gap) and following > 0:
            # One part in a thousand is held back, so that the order is strict at θ★ itself.
            bound = min(bound, 0.999 * smallest_gap / (2 * following))
        if ranks.max() == len(ranks) - 1:
            break
    return Limit(cesaro @ weights, ranks, float(bound / (1 + bound)) if np.isfinite(bound) else 1.0)


def _cesaro_limit(outflow: Matrix) -> Matrix:
    """The share of all time spent in each state (columns), from each start (rows). `outflow` is I − Π."""
    links = outflow < 0
    count, classes = connected_components(links, connection="strong")
    transient = np.isin(classes, classes[(links & (classes[:, None] != classes)).any(axis=1)])
    limit = np.zeros_like(outflow)
    for members in (np.flatnonzero(classes == label) for label in range(count)):
        if not transient[members[0]]:
            limit[np.ix_(members, members)] = _stationary(outflow[np.ix_(members, members)])
    if transient.any():
        exits = -outflow[np.ix_(transient, ~transient)] @ limit[~transient]
        limit[transient] = np.linalg.solve(outflow[np.ix_(transient, transient)], exits)
    return limit


def _stationary(outflow: Matrix) -> Vector:
    shares = np.concatenate([[1.0], np.linalg.solve(outflow[1:, 1:].T, -outflow[0, 1:])])
    return shares / shares.sum()


def _terms(outflow: Matrix, cesaro: Matrix, weights: Vector) -> Iterator[tuple[Vector, float, float]]:
    """Each term of the series, its rounding noise, and the spread of the next term, on one scale."""
    # Bringing I − Π to the size of C first keeps the digits of an automaton in which everything is rare.
    rate = float(outflow.max()) or 1.0
    deviation = (np.linalg.inv(outflow / rate + cesaro) - cesaro) / rate
    scale = float(np.abs(deviation).sum(axis=1).max())
    # Only the order matters, which a shift and a scale leave alone.
    vector = (weights - weights.min()) / (np.ptp(weights) or 1.0)
    term, noise, following = cesaro @ vector, _TIE, deviation @ vector
    # By the Cayley-Hamilton theorem, states that tie in this many terms tie in all.
    for _ in range(len(weights) + 1):
        yield term, noise, float(np.ptp(following))
        size = float(np.abs(following).max())
        if size <= _TIE * scale:
            return
        vector = following / size
        term, noise, following = vector, _TIE * scale / size, -deviation @ vector


def _split_ties(ranks: NDArray[np.intp], term: Vector, noise: float) -> tuple[NDArray[np.intp], float]:
    """The ranks with their ties broken by `term`, and the smallest difference that broke one."""
    order = np.lexsort((term, ranks))
    gaps, tied = np.diff(term[order]), np.diff(ranks[order]) == 0
    broken = tied & (gaps > noise)
    finer = np.empty_like(ranks)
    finer[order] = np.concatenate([[0], np.cumsum(broken | ~tied)])
    return finer, float(gaps[broken].min(initial=np.inf))
