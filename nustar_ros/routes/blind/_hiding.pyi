import numpy as np
from numpy.typing import NDArray

def hiding_places(
    distances: NDArray[np.float32], resolution: float, eyes: NDArray[np.float64], reach: float
) -> NDArray[np.float64]: ...
def safe_levels(
    places: NDArray[np.complex128], stops: NDArray[np.float64], radius: float
) -> NDArray[np.intp]: ...
