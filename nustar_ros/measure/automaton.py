"""A navigation automaton in the one form that the kernel solves: a small table of moves, and a mask a state."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import InputError

MAX_MOVES = 24
MAX_STATES = 2**31 - 3
MIN_THETA = 1e-12


@dataclass(frozen=True, eq=False)
class Automaton:
    """States are numbered cell by cell, with one for each heading in a cell.

    What the enabled moves, the slips and the collision leave over of a state's probability is a self-loop.

    Attributes:
        offsets: (headings, moves). Move j takes a state s to s + offsets[s % headings, j].
        control: (regions, headings, moves). The probability m_j of the move, which a supervisor may disable.
        slip: (regions, headings, moves). The probability p_j of making that move whether or not it is wanted.
        open_moves: (states,). Bit j is set if move j is open.
        free: (states,). False for a state that is itself a collision. No open move touches one.
        risk: (states,). The probability c_i of a collision in one step. If None, it is the sum of the
            state's slips along closed moves; else those slips are self-loops.
        region: (states,). Which table a state uses; the first if None.
        spans: (n, 2). If given, every free state lies from the first to before the second number of some row.
            Nothing is spent on the others, whose parts of the arrays need not even be in memory.
    """

    offsets: NDArray[np.int32]
    control: NDArray[np.float64]
    slip: NDArray[np.float64]
    open_moves: NDArray[np.uint32]
    free: NDArray[np.bool_]
    risk: NDArray[np.float32] | None = None
    region: NDArray[np.uint8] | None = None
    spans: NDArray[np.int32] | None = None

    def __post_init__(self) -> None:
        if self.size > MAX_STATES or self.offsets.shape[1] > MAX_MOVES:
            raise InputError(f"an automaton may have at most {MAX_STATES} states and {MAX_MOVES} moves")
        if self.control.shape != self.slip.shape or self.control.shape[1:] != self.offsets.shape:
            raise InputError("an automaton's tables of offsets, control and slip differ in shape")
        if any(
            part is not None and part.shape != (self.size,) for part in (self.free, self.risk, self.region)
        ):
            raise InputError("an automaton's arrays of states differ in length")
        if not (self.control.min() >= 0 and self.slip.min() >= 0 and self.control.max() > 0):
            raise InputError("an automaton needs a controllable move, and no negative probability")
        if (
            self.spans is not None
            and not 0 <= self.spans.min(initial=0) <= self.spans.max(initial=0) <= self.size
        ):
            raise InputError("a span of the automaton's states is outside it")
        if self.region is not None and self.in_use(self.region).max(initial=0) >= len(self.control):
            raise InputError("a state of the automaton is in a region that has no table")
        self._check_moves_stay_inside()

    def _check_moves_stay_inside(self) -> None:
        # The kernel follows open moves without looking, and only states near either end can get out.
        reach = min(int(np.abs(self.offsets).max()), self.size)
        states = np.r_[:reach, self.size - reach : self.size]
        ends = self.successors(states[self.open_moves[states] > 0])
        if ends.size and (ends.min() < 0 or ends.max() >= self.size):
            raise InputError("an open move leads out of the automaton")

    @property
    def size(self) -> int:
        return len(self.open_moves)

    @property
    def headings(self) -> int:
        return len(self.offsets)

    def in_use(self, values: NDArray[Any]) -> NDArray[Any]:
        """Of a value for each state, those within the spans."""
        return values if self.spans is None else values[self._states_in_use]

    @functools.cached_property
    def _states_in_use(self) -> NDArray[np.intp]:
        assert self.spans is not None
        counts = np.diff(self.spans)[:, 0]
        return np.arange(counts.sum()) + (self.spans[:, 1] - np.cumsum(counts)).repeat(counts)

    @functools.cached_property
    def collision(self) -> NDArray[np.float32]:
        """c_i of every state, to the precision that a picture or a comparison of routes needs."""
        if self.risk is not None:
            return self.risk
        result = np.zeros(self.size, dtype=np.float32)
        exposed = np.flatnonzero(self.free & (self.open_moves != (1 << self.offsets.shape[1]) - 1))
        for part in np.array_split(exposed, len(exposed) // 100_000 + 1):
            result[part] = self.weights(part)[2]
        return result

    @property
    def possible_moves(self) -> NDArray[np.uint32]:
        """(regions, headings): bit j is set if move j has any probability."""
        return np.asarray((self.control + self.slip > 0) @ (1 << np.arange(self.offsets.shape[1])), np.uint32)

    def is_open(self, states: NDArray[np.intp]) -> NDArray[np.bool_]:
        """(len(states), moves): which moves are open."""
        bits = np.arange(self.offsets.shape[1], dtype=np.uint32)
        return (self.open_moves[states, None] >> bits & 1).astype(np.bool_)

    def successors(self, states: NDArray[np.intp]) -> NDArray[np.intp]:
        """(len(states), moves): where each move ends. A closed one ends where it starts."""
        return states[:, None] + self.offsets[states % self.headings] * self.is_open(states)

    def weights(self, states: NDArray[np.intp]) -> tuple[NDArray[np.float64], ...]:
        """m_j and p_j of each move, which are 0 where it is closed, and c_i."""
        row = (0 if self.region is None else self.region[states], states % self.headings)
        is_open = self.is_open(states)
        slip = self.slip[row]
        risk = (slip * ~is_open).sum(axis=1) if self.risk is None else self.risk[states].astype(np.float64)
        return self.control[row] * is_open, slip * is_open, risk

    def sufficient_goal_weight(self, theta: float) -> float:
        """A χ_G of 1 or more that makes every state positive which has a controllable move to a goal.

        With n moves of γ/n each, the bound is the paper's n/(1−θ) · (1/γ − 1), for the worst state.
        """
        loss = self.slip.sum(axis=2) + (0.0 if self.risk is None else float(self.in_use(self.risk).max()))
        weakest = np.where(self.control > 0, self.control, np.inf).min(axis=2)
        return max(1.0, 1.001 * float((loss / weakest).max()) / (1 - theta))


def checked_theta(theta: float) -> float:
    """θ, if a field can be computed with it."""
    if not MIN_THETA <= theta < 1:
        raise InputError(f"theta must be at least {MIN_THETA:g} and less than 1, not {theta:g}")
    return theta
