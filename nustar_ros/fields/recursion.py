"""The paper's recursion and assembly, which rid the measure of its local maxima."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nustar_ros.errors import Canceled
from nustar_ros.measure.automaton import Automaton
from nustar_ros.measure.marching import SolvedBand, Solver

UNREACHABLE = 0
UNSOLVED = -1
# Along a roomy corridor the measure only creeps up to zero, and where it is that flat its order takes hundreds of
# passes to settle. A layer that ends at this share of χ_G never gets there.
FLOOR = 0.02


@dataclass(frozen=True, eq=False)
class Layers:
    """The assembled plan, as a pair for each state. A lower layer is better, and in one layer a higher value.

    Attributes:
        layer: The first layer, from 1, in which the state is positive; UNREACHABLE if there is none.
        value: The state's measure in that layer, divided by χ_G; 0 if there is none.
        measure: The first layer's ν, which is negative in places.
        band: Without `measure`, the first layer's band.
    """

    layer: NDArray[np.int32]
    value: NDArray[np.float64]
    measure: NDArray[np.float64] | None
    band: SolvedBand | None


def solve_layers(
    automaton: Automaton,
    goals: ArrayLike,
    theta: float,
    goal_weight: float | None = None,
    *,
    keep_measure: bool = False,
    earlier: SolvedBand | None = None,
    floor: float = 0.0,
    cancel: Callable[[], bool] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Layers:
    """Solve, make goals of the positive states, and repeat until no more states join them.

    `goal_weight` is the first layer's χ_G. Later layers use a sufficient one, so the plan is always complete.
    `earlier` is the `band` of a like problem with the same goals, to start from. A layer ends where the
    measure falls to the `floor`, as a share of χ_G.
    """

    def check() -> None:
        if cancel is not None and cancel():
            raise Canceled("the plan was canceled")

    sufficient = automaton.sufficient_goal_weight(theta)
    weight = sufficient if goal_weight is None else goal_weight
    solver = Solver(automaton, goals, theta, weight, check, floor)
    measure = band = None
    if keep_measure:
        measure = solver.solve_everywhere()
    else:
        solver.solve_band(earlier)
        band = solver.band()
    number, done, total = 1, 0, np.count_nonzero(automaton.in_use(automaton.free))
    while (found := solver.join(number, max(weight, sufficient))) or number == 1:
        number, done = number + 1, done + found
        if progress is not None:
            progress(done / total)
        solver.solve_band()
    return Layers(*solver.finish(), measure, band)


def assemble(layer: NDArray[np.int32], value: NDArray[np.float64]) -> NDArray[np.float64]:
    """The paper's sum over the layers, for display: the sum rounds away differences that the pair keeps."""
    return np.where(layer > 0, (layer.max() - layer) + value, 0.0)
