"""An occupancy grid, placed in the world."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nustar_ros.errors import InputError
from nustar_ros.files import as_number

UNKNOWN = -1
FREE = 0
OCCUPIED = 100

# Overlaps thinner than this share of a pixel are rounding: a map message holds its resolution as a float32.
_SLIVER = 1e-3
_TILE = 256


@dataclass(frozen=True, eq=False)
class Grid:
    """A map, laid out like a nav_msgs/OccupancyGrid.

    Attributes:
        data: int8, shaped (height, width), read-only, with row 0 at the origin. 0 is free, 100 occupied and
            -1 unknown. Any other negative value becomes -1, and any value above 100 becomes 100.
        resolution: The side of a pixel [m].
        origin: x [m], y [m] and yaw [rad] of the outer corner of pixel [0, 0].
    """

    data: NDArray[np.int8]
    resolution: float
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "resolution", _checked_resolution(self.resolution))
        object.__setattr__(self, "origin", _checked_origin(self.origin))
        object.__setattr__(self, "data", _checked_data(self.data))

    def __reduce__(self) -> tuple[type["Grid"], tuple[object, ...]]:
        # An unpickled array is writable, so a copy goes through the checks again.
        return type(self), (self.data, self.resolution, self.origin)

    def to_pixels(self, xy: ArrayLike) -> NDArray[np.float64]:
        """Points (…, 2) [m] as continuous (column, row). Pixel [r, c] covers [c, c+1) by [r, r+1)."""
        offset = np.asarray(xy, dtype=np.float64) - self.origin[:2]
        return _rotated(offset, -self.origin[2]) / self.resolution

    def to_world(self, colrow: ArrayLike) -> NDArray[np.float64]:
        """Continuous (column, row) coordinates (…, 2) as points [m]."""
        offset = np.asarray(colrow, dtype=np.float64) * self.resolution
        return _rotated(offset, self.origin[2]) + self.origin[:2]

    def blocked(self, allow_unknown: bool = False, occupied_from: int = 1) -> NDArray[np.bool_]:
        """True for pixels of value `occupied_from` or more, and for unknown ones unless they are allowed."""
        blocked = self.data >= occupied_from
        if not allow_unknown:
            blocked |= self.data < 0
        return blocked


def _checked_resolution(value: object) -> float:
    resolution = as_number(value, "resolution")
    if resolution <= 0:
        raise InputError(f"resolution must be more than 0 metres a pixel, not {resolution:g}")
    return resolution


def _checked_origin(value: object) -> tuple[float, ...]:
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, list | tuple):
        raise InputError("origin must be a list of three numbers, [x, y, yaw]")
    if len(items) != 3:
        hint = "; write decimals with a point, not a comma" if len(items) > 3 else ""
        raise InputError(f"origin must be three numbers, [x, y, yaw], but has {len(items)}{hint}")
    return tuple(as_number(item, f"origin's {name}") for item, name in zip(items, ("x", "y", "yaw"), strict=True))


def _checked_data(value: ArrayLike) -> NDArray[np.int8]:
    """A read-only copy, so that nothing that the caller does later changes the grid."""
    try:
        values = np.asarray(value)
    except ValueError as error:
        raise InputError("a grid's rows must all be of one length") from error
    if values.ndim != 2 or values.size == 0:
        raise InputError(f"a grid's data must be 2-D and not empty, but its shape is {values.shape}")
    whole = values.dtype.kind in "iu" or (values.dtype.kind == "f" and (values == np.rint(values)).all())
    if not whole:
        raise InputError("a grid's data must be whole numbers: 0 for free, 100 for occupied, -1 for unknown")
    data = np.empty(values.shape, dtype=np.int8)
    np.clip(values, FREE if values.dtype.kind == "u" else UNKNOWN, OCCUPIED, out=data, casting="unsafe")
    data.flags.writeable = False
    return data


def _rotated(points: NDArray[np.float64], angle: float) -> NDArray[np.float64]:
    if angle == 0:
        return points
    cos, sin = math.cos(angle), math.sin(angle)
    x, y = points[..., 0], points[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)
