"""An occupancy grid, placed in the world."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nustar_ros.checks import as_number
from nustar_ros.errors import InputError

UNKNOWN = -1
FREE = 0
OCCUPIED = 100
# A pixel more likely occupied than not is a wall. SLAM nodes that publish probabilities seldom reach 0 or 100.
OCCUPIED_FROM = 50

# Within these limits, a float places a point to a thousandth of a pixel.
FINEST = 1e-4  # m a pixel
COARSEST = 100.0  # m a pixel
FURTHEST = 1e8  # m from the origin

# An overlap thinner than this share of a pixel is rounding: a map message's resolution is a float32.
_SLIVER = 0.01
# A mask is laid over a map in tiles of this many pixels a side, which bounds the temporary memory.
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

    def blocked(self, allow_unknown: bool = False, occupied_from: int = OCCUPIED_FROM) -> NDArray[np.bool_]:
        """True for pixels of value `occupied_from` or more, and for unknown ones unless they are allowed."""
        blocked = self.data >= occupied_from
        if not allow_unknown:
            blocked |= self.data < 0
        return blocked


def grid_in(message: Any, origin: tuple[float, float, float]) -> Grid:
    """The map in an OccupancyGrid, live or from a bag, or an InputError if it contradicts itself."""
    info = message.info
    if len(message.data) != info.width * info.height or not len(message.data):
        raise InputError(
            f"the map is {info.width} by {info.height} pixels, but has {len(message.data)} values"
        )
    data = np.frombuffer(message.data, dtype=np.int8).reshape(info.height, info.width)
    # The resolution travels as a float32, and its shortest decimal form is the number that was meant.
    return Grid(data, float(str(np.float32(info.resolution))), origin)


def keepout_pixels(grid: Grid, mask: Grid) -> NDArray[np.bool_]:
    """True for each pixel of `grid` that a keep-out pixel of `mask` overlaps, not merely touches.

    Only the value 100 keeps out, as in Nav2's keep-out filter. The mask may have any resolution, origin, yaw
    and size.
    """
    height, width = grid.data.shape
    corners = _corners(0, 0, height, width)
    drift = np.abs(mask.to_pixels(grid.to_world(corners)) - corners).max()
    if mask.data.shape == grid.data.shape and drift < _SLIVER:
        return mask.data >= OCCUPIED

    keepout = np.zeros(grid.data.shape, dtype=np.bool_)
    side = max(1, int(_TILE * min(1, mask.resolution / grid.resolution)))
    for top, left in itertools.product(range(0, height, side), range(0, width, side)):
        _mark_tile(keepout[top : top + side, left : left + side], top, left, grid, mask)
    return keepout


def _mark_tile(tile: NDArray[np.bool_], top: int, left: int, grid: Grid, mask: Grid) -> None:
    """Fill in `tile`, the part of the answer that starts at the grid's pixel [top, left]."""
    outline = mask.to_pixels(grid.to_world(_corners(top, left, *tile.shape)))
    wanted = np.array([np.floor(outline.min(axis=0)), np.ceil(outline.max(axis=0))])
    low, high = bounds = wanted.clip(0, mask.data.shape[::-1]).astype(np.intp)
    window = mask.data[low[1] : high[1], low[0] : high[0]] >= OCCUPIED
    if not window.any():
        return
    if window.all() and (bounds == wanted).all():
        tile[:] = True
    elif mask.resolution <= grid.resolution:
        zone = np.argwhere(window)[:, ::-1] + low
        for _, pixels in _overlaps(mask, zone, grid, (left, top), tile.shape):
            tile[pixels[:, 1], pixels[:, 0]] = True
    else:
        own = np.argwhere(~tile)[:, ::-1]
        for which, pixels in _overlaps(grid, np.add(own, (left, top)), mask, low, window.shape):
            hit = own[which[window[pixels[:, 1], pixels[:, 0]]]]
            tile[hit[:, 1], hit[:, 0]] = True


def _overlaps(
    fine: Grid, pixels: NDArray[np.intp], coarse: Grid, start: ArrayLike, shape: tuple[int, ...]
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Every overlap of `pixels` of the finer grid with a window of the coarser one, in batches.

    The window has the given shape and begins at `start`. A batch holds indices into `pixels`, and for each a
    pixel of the window. All pixels are (column, row).
    """
    centres = coarse.to_pixels(fine.to_world(pixels + 0.5)) - np.asarray(start)
    half_side = (0.5 - _SLIVER) * fine.resolution / coarse.resolution
    turn = coarse.origin[2] - fine.origin[2]
    spread = abs(math.cos(turn)) + abs(math.sin(turn))
    first = np.floor(centres - half_side * spread).clip(min=0).astype(np.intp)
    end = np.minimum(np.ceil(centres + half_side * spread), shape[::-1])
    # Two squares overlap unless an axis of one of them separates them. `first` and `end` see to the coarse
    # square's axes, and leave at most three candidates along each.
    for step in itertools.product(range(3), repeat=2):
        candidates = first + step
        which = np.flatnonzero((candidates[:, 0] < end[:, 0]) & (candidates[:, 1] < end[:, 1]))
        apart = np.abs(_rotated(candidates[which] + 0.5 - centres[which], turn))
        which = which[np.maximum(apart[:, 0], apart[:, 1]) < half_side + 0.5 * spread]
        yield which, candidates[which]


def _corners(top: int, left: int, height: int, width: int) -> NDArray[np.float64]:
    return np.array(list(itertools.product((left, left + width), (top, top + height))), dtype=np.float64)


def _checked_resolution(value: object) -> float:
    resolution = as_number(value, "resolution")
    if resolution <= 0:
        raise InputError(f"resolution must be more than 0 metres a pixel, not {resolution:g}")
    if not FINEST <= resolution <= COARSEST:
        raise InputError(
            f"resolution must be from {FINEST:g} to {COARSEST:g} metres a pixel, not {resolution:g}"
        )
    return resolution


def _checked_origin(value: object) -> tuple[float, ...]:
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, list | tuple):
        raise InputError("origin must be a list of three numbers, [x, y, yaw]")
    if len(items) != 3:
        hint = "; write decimals with a point, not a comma" if len(items) > 3 else ""
        raise InputError(f"origin must be three numbers, [x, y, yaw], but has {len(items)}{hint}")
    origin = tuple(
        as_number(item, f"origin's {name}") for item, name in zip(items, ("x", "y", "yaw"), strict=True)
    )
    if abs(largest := max(origin, key=abs)) > FURTHEST:
        raise InputError(f"origin must hold numbers within ±{FURTHEST:g}, not {largest:g}")
    return origin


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
