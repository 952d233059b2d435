"""The choice of the next move, and the chain of such moves that leads to the goal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields._chain import best_chain
from nustar_ros.models.states import Moves

# Row, column and heading.
State = tuple[int, int, int]


@dataclass(frozen=True, eq=False)
class Chooser:
    """Chooses among the moves that strictly improve the pair (layer, value), so it can never loop.

    Attributes:
        open_moves, layer, value: Shaped (rows, columns, headings).
        turn_penalty: β, from 0 (the best gain per metre) to 1 (the straightest move that gains at all).
        direct: Follow each layer's own measure, in which all earlier layers are alike, not the assembled plan.
    """

    moves: Moves
    open_moves: NDArray[np.uint32]
    layer: NDArray[np.int32]
    value: NDArray[np.float64]
    turn_penalty: float = 0.0
    direct: bool = False

    def chain(self, start: State) -> tuple[list[State], list[int]]:
        """The states from `start` until no move improves, and the move from each to the next."""
        arrays = self.open_moves, self.layer, self.value, self.moves.steps, self.moves.lengths
        return best_chain(*arrays, self.moves.reverse.view(np.uint8), self.turn_penalty, self.direct, *start)
