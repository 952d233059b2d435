"""The compiled solver: the optimal measure of one layer after another."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nustar_ros.errors import SolverError
from nustar_ros.measure.automaton import Automaton, checked_theta

try:
    from nustar_ros.measure._kernel import Kernel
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
# So many passes in a row may look at the unsettled states alone.
_PARTIAL_PASSES = 6
# In a smaller band, a few more passes cost less than the exact solution of its pockets.
_LARGE_BAND = 50_000


class Solver:
    """Solves for a set of goals that only grows. `check` is called between passes, and may raise."""

    def __init__(
        self,
        automaton: Automaton,
        goals: ArrayLike,
        theta: float,
        goal_weight: float,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        self._automaton, self._theta, self._check = automaton, checked_theta(theta), check
        # An arc spans several cells, and with so many moves a march costs as much as eight sweeps.
        arcs = automaton.offsets.shape[1] > 8
        # The moves of negative states that a band keeps round its positive ones, and the rises that call for a march.
        self._margin, self._rises = (1, 3) if arcs else (5, 1)
        # The order changes too much in the first passes for a sweep to follow it, the more so with many slips.
        self._marches = 1 if arcs or automaton.slip.sum(axis=2).max() < 0.05 else 2
        self._kernel = Kernel(automaton, theta)
        self._kernel.set_goals(np.array(goals, dtype=np.int32, ndmin=1), goal_weight)

    def solve_everywhere(self) -> NDArray[np.float64]:
        """Find and return the measure of every state."""
        self._kernel.admit_all(self._automaton.free.view(np.uint8))
        self._kernel.march()
        self._converge(self._marches)
        return self._kernel.measures().copy()

    def solve_band(self) -> None:
        """Find the measure where it is positive. Beyond a margin round that, every state counts as a collision."""
        kernel = self._kernel
        kernel.march()
        kernel.widen(self._margin * 3 // 2)
        self._converge(self._marches)
        while kernel.widen(self._margin):
            kernel.widen(self._margin * 3 // 2)
            self._converge(1)

    def join(self, layer: int, goal_weight: float) -> int:
        """Make goals of the positive states from which controllable moves climb to a goal, and count them.

        `goal_weight` is χ_G from now on.
        """
        found = self._kernel.join(layer)
        if goal_weight != self._kernel.goal_weight:
            self._kernel.reweigh_goals(goal_weight)
        return found

    def finish(self) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """Each state's layer, and its measure there as a share of χ_G; both 0 if it never joined."""
        kernel = self._kernel
        del self._kernel
        return kernel.finish()

    @property
    def _tolerance(self) -> float:
        return TOLERANCE * self._kernel.goal_weight

    @property
    def _rounding(self) -> float:
        return _ROUNDING * max(1.0, self._kernel.goal_weight)

    def _converge(self, marches: int) -> None:
        if self._iterate(marches):
            return
        self._iterate_policy(np.sort(self._kernel.band()))
        if (error := self._update_hazards()) > self._tolerance:
            raise SolverError(f"the measure did not converge: its error may be {error:.2g}")

    def _iterate(self, marches: int) -> bool:
        """Alternate between h and ν. True once the error is within the tolerance, and False on a stall."""
        kernel, last, milestone = self._kernel, math.inf, math.inf
        passes = waited = rises = partial = 0
        while waited < _PATIENCE:
            self._check()
            passes += 1
            few = passes > 1 and kernel.unsettled < kernel.count // 8
            error = self._update_hazards(adapt=passes > _ORDERLY, note=few, everywhere=not partial)
            if error <= self._tolerance and not partial:
                return True
            milestone, waited = (error, 0) if error < milestone / 2 else (milestone, waited + 1)
            rises = rises + 1 if error >= last else 0
            if few and error > last / 3 and self._solve_pockets():
                rises = 0
            if passes <= marches or rises >= self._rises:
                kernel.march()
                partial = rises = 0
            else:
                kernel.sweep()
                partial = (
                    partial + 1 if few and error > 2 * self._tolerance and partial < _PARTIAL_PASSES else 0
                )
            last = error
        return False

    def _solve_pockets(self) -> bool:
        """Solve exactly round the unsettled negative states, if they are few. A flat pocket settles slowest."""
        kernel, automaton = self._kernel, self._automaton
        if kernel.count < max(_LARGE_BAND, 100 * kernel.unsettled) or automaton.headings > 1:
            return False
        band, measure, watch = kernel.band(), kernel.measures(), kernel.watched()
        states = band[watch[band] > 0].astype(np.intp)
        for _ in range(3):
            states = np.unique(automaton.successors(states[measure[states] <= 0]))
        states = states[np.isin(states, band, kind="table") & (measure[states] <= 0)]
        if len(states):
            self._iterate_policy(states)
            watch[states] = watch[automaton.successors(states)] = 2
            self._update_hazards(note=True, everywhere=False)
        return bool(len(states))

    def _iterate_policy(self, states: NDArray[np.integer]) -> None:
        # SciPy takes longer to import than most fields take to solve.
        from nustar_ros.measure.policy import iterate_policy

        measure = self._kernel.measures()
        measure[states] = np.nan_to_num(measure[states]).clip(self._theta - 1, self._kernel.goal_weight)
        allowed = (_SETTLED * self._tolerance * self._theta + self._rounding) / 2
        iterate_policy(self._automaton, states.astype(np.intp), measure, self._theta, allowed, self._check)

    def _update_hazards(self, adapt: bool = False, note: bool = False, everywhere: bool = True) -> float:
        return self._kernel.update_hazards(
            _SETTLED * self._tolerance, self._rounding, adapt, note, everywhere
        )
