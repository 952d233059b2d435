import numpy as np
from numpy.typing import NDArray

def side_room(
    distance: NDArray[np.float32],
    resolution: float,
    radius: float,
    points: NDArray[np.float64],
    lefts: NDArray[np.float64],
    reach: float,
) -> NDArray[np.float64]: ...
def outline_room(
    distance: NDArray[np.float32],
    resolution: float,
    outline: NDArray[np.float64],
    spacing: float,
    points: NDArray[np.float64],
    yaw: NDArray[np.float64],
    lefts: NDArray[np.float64],
    reach: float,
) -> NDArray[np.float64]: ...
def cheapest_levels(
    margins: NDArray[np.float64],
    spreads: NDArray[np.float64],
    weights: NDArray[np.float64],
    delays: NDArray[np.float64],
    scores: NDArray[np.float64],
    hazard: NDArray[np.float64],
) -> NDArray[np.intp]: ...
def wall_forces(
    margins: NDArray[np.float64],
    spreads: NDArray[np.float64],
    weights: NDArray[np.float64],
    shifts: NDArray[np.float64],
    scores: NDArray[np.float64],
    push: NDArray[np.float64],
    stiffness: NDArray[np.float64],
) -> NDArray[np.float64]: ...
def solve_five_diagonals(
    diagonal: NDArray[np.float64],
    first: NDArray[np.float64],
    second: NDArray[np.float64],
    right: NDArray[np.float64],
) -> NDArray[np.float64]: ...
