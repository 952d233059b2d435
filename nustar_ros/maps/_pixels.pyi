import numpy as np
from numpy.typing import NDArray

def wall_distances(walls: NDArray[np.uint8], resolution: float, reach: int) -> NDArray[np.float32]: ...
def find_anchors(distance: NDArray[np.float32], side: int, enough: float) -> NDArray[np.int32]: ...
def find_edges(
    distance: NDArray[np.float32], resolution: float, needed: float, anchors: NDArray[np.int32]
) -> NDArray[np.uint8]: ...
def all_in_sight(
    distance: NDArray[np.float32], resolution: float, needed: float, points: NDArray[np.float64]
) -> bool: ...
def outline_distances(
    distance: NDArray[np.float32],
    resolution: float,
    outline: NDArray[np.complex128],
    spacing: float,
    places: NDArray[np.complex128],
    yaw: NDArray[np.float64],
) -> NDArray[np.float64]: ...
