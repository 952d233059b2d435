"""The compiled solver: the optimal measure of one layer after another.

It alternates the kernel's two passes. The first two marches take nearly equal states in any order; after them it
sweeps, and marches again only when the error rises. Once few states are unsettled, both passes look only at those. It
stops when every residual, divided by ε + c_i, is under the tolerance, which bounds the error. Slow pockets, and the
whole problem if it stalls, go to policy iteration.

A layer is solved in a band: its positive states and a few moves round them. What lies beyond counts as a collision, so
the last values before a layer's edge can be low by some thousandths, and such a state may join a layer later.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nustar_ros.errors import SolverError
from nustar_ros.measure.automaton import Automaton, checked_theta

try:
    import nustar_ros.measure._kernel as _kernel
except ImportError as error:
    raise SolverError(
        f"the compiled solver is missing ({error}); build the package with colcon or pip, which needs a C compiler"
    ) from error

# The largest error of a measure, as a share of χ_G.
TOLERANCE = 1e-6
# A residual below this share of the measure's range is float64's rounding.
_ROUNDING = 4e-16
# A state is unsettled while its residual could cause this share of the tolerance.
_SETTLED = 0.25
# Until this pass, residuals change sign because the order does, not because they oscillate.
_ORDERLY = 8
# It has stalled if this many passes do not halve the error.
_PATIENCE = 25
# Once so small a share of the band is unsettled, passes look at those states alone.
_FEW = 1 / 8
# Such a sweep follows a change that could cause this share of the tolerance.
_FOLLOWED = 0.025
# At this pass a new band is cut back to its positive states and their margin.
_TRIM_AT = 4
_WIDEST = 256  # moves that a band grows by at once
# In a smaller band, a few more passes cost less than the exact solution of its pockets.
_LARGE_BAND = 50_000
# They are solved once it has so many states for each unsettled one.
_POCKETS = 500


@dataclass(frozen=True, eq=False)
class SolvedBand:
    """A solved band, from which a like problem can start: its states in order, their measures, and χ_G."""

    states: NDArray[np.int32]
    measure: NDArray[np.float64]
    goal_weight: float


class Solver:
    """Solves for a set of goals that only grows. `check` is called between passes, and may raise.

    A state counts as positive only above the `floor`, which is a share of χ_G.
    """

    def __init__(
        self,
        automaton: Automaton,
        goals: ArrayLike,
        theta: float,
        goal_weight: float,
        check: Callable[[], None] = lambda: None,
        floor: float = 0.0,
    ) -> None:
        self._automaton, self._theta, self._check = automaton, checked_theta(theta), check
        # An arc spans several cells, and with so many moves a march costs as much as eight sweeps.
        arcs = automaton.offsets.shape[1] > 8
        # The moves of negative states that a band keeps round its positive ones, and the rises that call for a march.
        self._margin, self._rises = (1, 3) if arcs else (5, 1)
        # The first two marches only have to tell apart measures that are some steps apart, unless nothing slips.
        self._coarseness = max(0, 53 + round(math.log2(theta))) if automaton.slip.any() else 0
        self._goals, self._first_layer = np.array(goals, dtype=np.int32, ndmin=1), True
        self._trim, self._floor = False, floor
        self._begin(goal_weight)

    def rough_measure(self, until: int) -> NDArray[np.float64]:
        """The measure without the slips back, of the states that are better than `until`. It ends the solver's use."""
        _kernel.march(self._kernel, self._coarseness, True, until)
        return self._kernel.measures()

    def solve_everywhere(self) -> NDArray[np.float64]:
        """Find and return the measure of every state."""
        self._guess_hazards()
        _kernel.admit_all(self._kernel)
        _kernel.march(self._kernel, self._coarseness, True)
        self._converge()
        return self._kernel.measures().copy()

    def solve_band(self, earlier: SolvedBand | None = None) -> None:
        """Find the measure where it is positive. Beyond a margin round that, every state counts as a collision.

        The first layer may start from the `earlier` band of a like problem on the same states.
        """
        if earlier is None or not self._resume(earlier):
            self._guess_hazards()
            _kernel.march(self._kernel, self._coarseness, True)
            _kernel.widen(self._kernel, self._margin * 3 // 2)
            self._converge(trim=True)
        # Where the measure falls slowly, the edge of the band may be all that ends the positive states.
        further = self._margin * 3 // 2
        while _kernel.widen(self._kernel, self._margin):
            _kernel.widen(self._kernel, further)
            self._converge()
            further = min(2 * further, _WIDEST)

    def band(self) -> SolvedBand:
        states = self._kernel.band()
        return SolvedBand(states, self._kernel.measures()[states], self._kernel.goal_weight)

    def join(self, layer: int, goal_weight: float) -> int:
        """Make goals of the positive states from which controllable moves climb to a goal, and count them.

        `goal_weight` is χ_G from now on.
        """
        found, self._first_layer = _kernel.join(self._kernel, layer), False
        if goal_weight != self._kernel.goal_weight:
            _kernel.reweigh_goals(self._kernel, goal_weight)
        return found

    def finish(self) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """Each state's layer, and its measure there as a share of χ_G; both 0 if it never joined."""
        kernel = self._kernel
        del self._kernel
        return _kernel.finish(kernel)

    @property
    def _tolerance(self) -> float:
        return TOLERANCE * self._kernel.goal_weight

    @property
    def _rounding(self) -> float:
        return _ROUNDING * max(1.0, self._kernel.goal_weight)

    def _begin(self, goal_weight: float) -> None:
        self._kernel = _kernel.Kernel(self._automaton, self._theta, self._floor)
        _kernel.set_goals(self._kernel, self._goals, goal_weight)

    def _guess_hazards(self) -> None:
        # A risk of its own already spreads a wall's hazard.
        if self._first_layer and self._automaton.risk is None:
            _kernel.guess_hazards(self._kernel)

    def _resume(self, earlier: SolvedBand) -> bool:
        """Mend an earlier solution. If that stalls, as it can in a room that has been cut off, begin again."""
        kernel = self._kernel
        _kernel.resume(kernel, earlier.states, earlier.measure, kernel.goal_weight / earlier.goal_weight)
        self._update_hazards()
        # A sweep marks the states whose ways pass a local change, and only those are marched over. A small change
        # everywhere leaves the order nearly right.
        local = kernel.unsettled < _FEW * kernel.count
        self._sweep(everywhere=not local)
        if local:
            _kernel.march(kernel, 0, False)
        _kernel.widen(kernel, self._margin * 3 // 2)
        if not (converged := self._iterate(ordered=True)):
            self._begin(kernel.goal_weight)
        return converged

    def _converge(self, trim: bool = False) -> None:
        self._trim = trim
        if self._iterate(ordered=False):
            return
        self._iterate_policy(np.sort(self._kernel.band()))
        if (error := self._update_hazards()) > self._tolerance:
            raise SolverError(f"the measure did not converge: its error may be {error:.2g}")

    def _iterate(self, ordered: bool) -> bool:
        """Alternate between h and ν. True once the error is within the tolerance, and False on a stall.

        Unless the band is `ordered` already, its order is found afresh once the hazards are near enough.
        """
        kernel, last, milestone = self._kernel, math.inf, math.inf
        passes = waited = rises = 0
        while waited < _PATIENCE:
            self._check()
            passes += 1
            error = self._update_hazards(adapt=passes > _ORDERLY)
            if error <= self._tolerance:
                return True
            milestone, waited = (error, 0) if error < milestone / 2 else (milestone, waited + 1)
            rises = rises + 1 if error >= last else 0
            few = kernel.unsettled < _FEW * kernel.count
            if few and error > last / 3 and self._solve_pockets():
                rises = 0
                if self._update_hazards() <= self._tolerance:
                    return True
            wrong_order = error > last / 2 and passes > 2 if ordered else passes == 2
            # A march that took in far too much leaves wide, flat negative parts, which are the slowest to settle.
            if self._trim and passes == _TRIM_AT:
                _kernel.widen(kernel, self._margin * 5 // 2, trim=True)
            if wrong_order or (rises >= self._rises and (few or passes > _ORDERLY)):
                _kernel.march(
                    kernel, self._coarseness if passes == 2 and not few and not ordered else 0, not few
                )
                rises, ordered = 0, False
            else:
                self._sweep(everywhere=not few)
            last = error
        return False

    def _sweep(self, everywhere: bool) -> None:
        _kernel.sweep(self._kernel, _FOLLOWED * self._tolerance * self._theta, everywhere)

    def _solve_pockets(self) -> bool:
        """Solve exactly round the unsettled negative states, if they are few. A flat pocket settles slowest."""
        kernel, automaton = self._kernel, self._automaton
        if kernel.count < max(_LARGE_BAND, _POCKETS * kernel.unsettled) or automaton.headings > 1:
            return False
        band, measure = kernel.band(), kernel.measures()
        states = kernel.stale().astype(np.intp)
        for _ in range(4):
            states = np.unique(automaton.successors(states[measure[states] <= 0]))
        states = states[np.isin(states, band, kind="table") & (measure[states] <= 0)]
        if len(states):
            self._iterate_policy(states)
        return bool(len(states))

    def _iterate_policy(self, states: NDArray[np.integer]) -> None:
        # SciPy takes longer to import than most fields take to solve.
        from nustar_ros.measure.policy import iterate_policy

        measure = self._kernel.measures()
        measure[states] = np.nan_to_num(measure[states]).clip(self._theta - 1, self._kernel.goal_weight)
        allowed = (_SETTLED * self._tolerance * self._theta + self._rounding) / 2
        iterate_policy(self._automaton, states.astype(np.intp), measure, self._theta, allowed, self._check)
        self._kernel.touch(states.astype(np.int32))

    def _update_hazards(self, adapt: bool = False) -> float:
        return _kernel.update_hazards(self._kernel, _SETTLED * self._tolerance, self._rounding, adapt)
