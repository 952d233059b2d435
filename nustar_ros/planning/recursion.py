"""The paper's recursion and assembly, which rid the measure of its local maxima."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nustar_ros.errors import Canceled
from nustar_ros.measure.automaton import Automaton
from nustar_ros.measure.marching import Solver

UNREACHABLE = 0
UNSOLVED = -1


@dataclass(frozen=True, eq=False)
class Layers:
    """The assembled plan, as a pair for each state. A lower layer is better, and in one layer a higher value.

    Attributes:
        layer: The first layer, from 1, in which the state is positive; UNREACHABLE if there is none.
        value: The state's measure in that layer, divided by χ_G; 0 if there is none.
        measure: The first layer's ν, which is negative in places.
    """

    layer: NDArray[np.int32]
    value: NDArray[np.float64]
    measure: NDArray[np.float64] | None


def solve_layers(
    automaton: Automaton,
    goals: ArrayLike,
    theta: float,
    goal_weight: float | None = None,
    *,
    keep_measure: bool = False,
    cancel: Callable[[], bool] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Layers:
    """Solve, make goals of the positive states, and repeat until no more states join them.

    `goal_weight` is the first layer's χ_G. Later layers use a sufficient one, so the plan is always complete.
    """

    def check() -> None:
        if cancel is not None and cancel():
            raise Canceled("the plan was canceled")

    sufficient = automaton.sufficient_goal_weight(theta)
    weight = sufficient if goal_weight is None else goal_weight
    joined = np.asarray(goals, dtype=np.int32)
    layer, value = np.zeros(automaton.size, dtype=np.int32), np.zeros(automaton.size)
    layer[joined], value[joined] = 1, 1.0

    solver = Solver(automaton, theta, check)
    solver.add_goals(joined, weight)
    solver.solve_everywhere() if keep_measure else solver.solve_connected()
    measure = solver.measure.copy() if keep_measure else None
    number, done, total = 1, 0, np.count_nonzero(automaton.free)
    while True:
        found = solver.joiners()
        if number > 1 and not found.size:
            return Layers(layer, value, measure)
        layer[found], value[found] = number, solver.measure[found] / weight
        done += found.size
        if progress is not None:
            progress(done / total)
        number, weight = number + 1, max(weight, sufficient)
        solver.add_goals(np.concatenate([joined, found]) if number == 2 else found, weight)
        solver.solve_band()


def assemble(layer: NDArray[np.int32], value: NDArray[np.float64]) -> NDArray[np.float64]:
    """The paper's sum over the layers, for display: the sum rounds away differences that the pair keeps."""
    return np.where(layer > 0, (layer.max() - layer) + value, 0.0)
