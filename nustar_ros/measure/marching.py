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
# The order of the states changes too much in the first passes for a sweep to follow it.
_MARCHES = 3
# Until this pass, residuals change sign because the order does, not because they oscillate.
_SETTLED = 8
# It has stalled if this many passes do not halve the error.
_PATIENCE = 25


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
        # How many moves of negative states a band keeps round its positive ones. An arc spans several cells.
        self._margin = 5 if automaton.offsets.shape[1] <= 8 else 1
        self._kernel = Kernel(automaton, theta)
        self._kernel.set_goals(np.array(goals, dtype=np.int32, ndmin=1), goal_weight)

    def solve_everywhere(self) -> NDArray[np.float64]:
        """Find and return the measure of every state."""
        self._kernel.admit_all(self._automaton.free.view(np.uint8))
        self._kernel.march()
        self._converge()
        return self._kernel.measures().copy()

    def solve_band(self) -> None:
        """Find the measure where it is positive. Beyond a margin round that, every state counts as a collision."""
        self._kernel.march()
        while True:
            self._kernel.widen(self._margin * 3 // 2)
            self._converge()
            if not self._kernel.widen(self._margin):
                return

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

    def _converge(self) -> None:
        kernel = self._kernel
        tolerance, rounding = TOLERANCE * kernel.goal_weight, _ROUNDING * max(1.0, kernel.goal_weight)
        if self._iterate(tolerance, rounding):
            return
        # SciPy takes longer to import than most fields take to solve.
        from nustar_ros.measure.policy import iterate_policy

        band, measure = np.sort(kernel.band()).astype(np.intp), kernel.measures()
        measure[band] = np.nan_to_num(measure[band]).clip(self._theta - 1, kernel.goal_weight)
        allowed = (tolerance * self._theta + rounding) / 2
        iterate_policy(self._automaton, band, measure, self._theta, allowed, self._check)
        if (error := kernel.update_hazards(rounding, False)) > tolerance:
            raise SolverError(f"the measure did not converge: its error may be {error:.2g}")

    def _iterate(self, tolerance: float, rounding: float) -> bool:
        """Alternate between h and ν. True once the error is within the tolerance, and False on a stall."""
        last = milestone = math.inf
        passes = waited = 0
        while waited < _PATIENCE:
            self._check()
            passes += 1
            error = self._kernel.update_hazards(rounding, passes > _SETTLED)
            if error <= tolerance:
                return True
            milestone, waited = (error, 0) if error < milestone / 2 else (milestone, waited + 1)
            if passes < _MARCHES or error >= last:
                self._kernel.march()
            else:
                self._kernel.sweep()
            last = error
        return False
