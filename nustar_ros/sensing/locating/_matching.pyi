import numpy as np
from numpy.typing import NDArray

FREE: int
SOLID: int
UNKNOWN: int
ON_WALL: int
ON_HIDDEN_WALL: int
UNMAPPED: int
BEHIND_WALL: int
UNCHARTED: int

def sampled(outline: NDArray[np.complex128], sensor: complex, spacing: float) -> NDArray[np.complex128]: ...

class Window:
    def __init__(
        self,
        kinds: NDArray[np.uint8],
        distances: NDArray[np.float32],
        furthest: float,
        corner: complex,
        to_pixels: complex,
    ) -> None: ...
    def clear_of_walls(
        self, places: NDArray[np.complex128], margins: NDArray[np.float64], slide: complex
    ) -> NDArray[np.bool_]: ...
    def verdicts(self, samples: NDArray[np.complex128], place: complex, yaw: float) -> NDArray[np.uint8]: ...
    def pull(
        self, samples: NDArray[np.complex128], place: complex, yaw: float, depth: float, scale: float
    ) -> tuple[NDArray[np.float64], float]: ...
    def search(
        self,
        points: NDArray[np.complex128],
        places: NDArray[np.complex128],
        yaws: NDArray[np.float64],
        half: float,
        swing: float,
        most: float,
        slack: float,
    ) -> NDArray[np.float64]: ...
