import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose

class Outline:
    def __init__(self, points: NDArray[np.complex128]) -> None: ...
    def fits(
        self, points: NDArray[np.complex128], poses: NDArray[np.float64], reach: float
    ) -> NDArray[np.float64]: ...
    def laid_over(self, points: NDArray[np.complex128], guess: Pose, spread: float) -> tuple[Pose, float]: ...
