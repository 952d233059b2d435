import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose

Rows = NDArray[np.float64]

X: int
Y: int
Z: int
SENSOR: int
SEEN: int
MOTION: int
PASSES: int
BELIEVED: int
UNMAPPED: int
FACING: int
TRACK: int
MOVING: int
FLEETING: int
COLUMNS: int

def within(points: Rows, x: float, y: float, reach: float) -> NDArray[np.float64]: ...
def move(points: Rows, x: float, y: float, since: float, shift: Pose, drop_others: bool) -> None: ...
def drop_far_walls(points: Rows, sensor: int, x: float, y: float) -> None: ...
def bear_out(new: Rows, old: Rows, cell: float) -> None: ...
def weigh(
    old: Rows,
    verdicts: NDArray[np.uint8],
    worth: Rows,
    new: Rows,
    cell: tuple[float, float],
    sensor: tuple[float, float, float],
) -> None: ...
def sift(points: Rows, x: float, y: float, radius: float, now: float, lifetime: float) -> Rows: ...
