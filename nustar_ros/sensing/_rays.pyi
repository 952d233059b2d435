import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose
from nustar_ros.sensing.scan import Scan

HIDDEN: int
RENEWED: int
SILENT: int
PASSED: int

class Rays:
    def verdicts(
        self, places: NDArray[np.float64], pose: Pose, margin: float = 0, growth: float = 0
    ) -> NDArray[np.uint8]: ...

class Sweep(Rays):
    ranges: NDArray[np.float64]
    def __init__(self, scan: Scan, mount: NDArray[np.float64], motion: Pose, level: bool) -> None: ...
    def echoes(self) -> NDArray[np.float64]: ...

class Image(Rays):
    echoes: NDArray[np.float64]
    def __init__(
        self,
        points: NDArray[np.float32],
        mount: NDArray[np.float64],
        low: float,
        high: float,
        before: Image | None,
    ) -> None: ...

def nearest_in_columns(echoes: NDArray[np.float64]) -> NDArray[np.intp]: ...
