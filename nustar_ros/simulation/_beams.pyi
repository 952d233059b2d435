import numpy as np
from numpy.typing import NDArray

def to_walls(
    values: NDArray[np.int8],
    least_wall: int,
    unknown_is_wall: bool,
    rays: NDArray[np.float64],
    reach: float,
    resolution: float,
    roughness: float,
) -> NDArray[np.float64]: ...
