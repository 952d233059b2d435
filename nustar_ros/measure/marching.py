"""The compiled solver: the optimal measure of one layer after another."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import SolverError
from nustar_ros.measure.automaton import Automaton, checked_theta
from nustar_ros.measure.policy import iterate_policy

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
# How many moves of negative states a band keeps round its positive ones.
_MARGIN = 5
# The order of the states changes too much in the first passes for a sweep to follow it.
_MARCHES = 3
# The damping to begin with, and what to try each time that it stalls.
_CAUTIONS = (0.5, 0.8, 1.3)
# It has stalled if this many passes do not halve the error.
_PATIENCE = 10


class Solver:
    """Solves for a set of goals that only grows. `check` is called between passes, and may raise."""

    def __init__(self, automaton: Automaton, theta: float, check: Callable[[], None] = lambda: None) -> None:
        self._automaton, self._theta, self._check = automaton, checked_theta(theta), check
        self._kernel = Kernel(automaton, theta)
        self.measure = self._kernel.measures()

    def add_goals(self, goals: NDArray[np.int32], goal_weight: float) -> None:
        """From now on these states have ν = χ_G and no slips, like the goals before them."""
        self._kernel.goal_weight = goal_weight
        self._kernel.start_layer(goals)

    def solve_everywhere(self) -> None:
        """Find the measure of every state."""
        self._kernel.admit_all(self._automaton.free.view(np.uint8))
        self._kernel.march(True)
        self._converge(whole=True)

    def solve_connected(self) -> None:
        """Find the measure of every state that leads to a goal."""
        self._kernel.march(True)
        if self._automaton.headings > 1:
            # With directed moves, a slip can end in a state that leads nowhere.
            self._kernel.widen(self._automaton.size)
        self._converge(whole=True)

    def solve_band(self) -> None:
        """Find the measure where it is positive. Beyond a margin round that, every state counts as a collision."""
        self._kernel.march(False)
        self._kernel.widen(_MARGIN + 2)
        self._converge(whole=False)
        while self._kernel.widen(_MARGIN):
            self._kernel.widen(_MARGIN + 2)
            self._converge(whole=False)

    def joiners(self) -> NDArray[np.int32]:
        """The positive states from which controllable moves climb to a goal."""
        return self._kernel.joiners()

    def _converge(self, whole: bool) -> None:
        tolerance = TOLERANCE * self._kernel.goal_weight
        rounding = _ROUNDING * max(1.0, self._kernel.goal_weight)
        if any(self._iterate(caution, tolerance, rounding, whole) for caution in _CAUTIONS):
            return
        band = np.sort(self._kernel.band()).astype(np.intp)
        self.measure[band] = np.nan_to_num(self.measure[band]).clip(self._theta - 1, self._kernel.goal_weight)
        allowed = (tolerance * self._theta + rounding) / 2
        iterate_policy(self._automaton, band, self.measure, self._theta, allowed, self._check)
        error = self._kernel.update_hazards(_CAUTIONS[0], rounding)
        if error > tolerance:
            raise SolverError(f"the measure did not converge: its error may be {error:.2g}")

    def _iterate(self, caution: float, tolerance: float, rounding: float, whole: bool) -> bool:
        """Alternate between h and ν. True once the error is within the tolerance, and False on a stall."""
        last = milestone = math.inf
        passes = waited = 0
        while waited < _PATIENCE:
            self._check()
            error = self._kernel.update_hazards(caution, rounding)
            if error <= tolerance:
                return True
            milestone, waited = (error, 0) if error < milestone / 2 else (milestone, waited + 1)
            passes += 1
            if passes < _MARCHES or error >= last:
                self._kernel.march(whole)
            else:
                self._kernel.sweep()
            last = error
        return False
