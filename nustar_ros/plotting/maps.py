"""Layers of a picture in the map's frame: the map, masks, the field and its gradient."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.image import AxesImage
from matplotlib.transforms import Affine2D, Bbox
from numpy.typing import ArrayLike, NDArray

from nustar_ros.fields.field import Field
from nustar_ros.maps.grid import OCCUPIED_FROM, Grid
from nustar_ros.plotting.figures import INK

# Light all the way, so that walls, routes and tracks stand out on any part of it.
FIELD_COLOURS = LinearSegmentedColormap.from_list("field", ["#9dbbe0", "#b4dcdc", "#dcefc8", "#fff6bd"])
UNKNOWN_COLOUR = "#c9cbd0"

_SMALL_MAP = 12.0  # m. It is shown whole.
_SURROUNDINGS = 2.5  # m
_ARROWS_ACROSS = 36
_ARROW: dict[str, Any] = {
    "angles": "xy",
    "scale_units": "xy",
    "scale": 1.9,
    "pivot": "middle",
    "units": "inches",
    "width": 0.009,
    "headwidth": 4.5,
    "headlength": 5,
    "headaxislength": 4.5,
}


def choose_view(grid: Grid, points: NDArray[np.float64] | None = None) -> Bbox:
    """The part of the world [m] to show: the known map, or the surroundings of `points` (n, 2) if it dwarfs them."""
    outline = _known_outline(grid)
    points = outline if points is None else points
    # A mistyped goal far off the map would shrink the map to a dot.
    near = points[np.abs(points - outline.mean(axis=0)).max(axis=1) < 2 * _span(outline)]
    shown = np.concatenate([outline, near])
    whole = _around(shown, margin=0.015 * _span(shown))
    if len(near) < len(points) or _span(shown) < _SMALL_MAP:
        return whole
    close = _around(near, margin=max(0.3 * _span(near), _SURROUNDINGS))
    return Bbox.intersection(close, whole) or whole


def close_up(point: Sequence[float], size: float) -> Bbox:
    """A square view round something of this size [m]."""
    return _around(np.array([point[:2]]), margin=1.0 + 1.2 * size)


def not_thin(view: Bbox) -> Bbox:
    """The view, widened until the short side is a third of the long one, which leaves room for labels."""
    lacking = np.maximum([view.height / 3 - view.width, view.width / 3 - view.height], 0)
    return _around(view.corners(), margin=lacking / 2)


def _around(points: NDArray[np.float64], margin: float | NDArray[np.float64]) -> Bbox:
    return Bbox([points.min(axis=0) - margin, points.max(axis=0) + margin])


def _span(points: NDArray[np.float64]) -> float:
    return float(np.ptp(points, axis=0).max())


def _known_outline(grid: Grid) -> NDArray[np.float64]:
    step = math.ceil(max(grid.data.shape) / 500)
    known = _coarser(grid.data, step) >= 0
    rows, columns = np.nonzero(known if known.any() else ~known)
    corners = [np.column_stack([columns + across, rows + up]) for across in (0, 1) for up in (0, 1)]
    return grid.to_world(np.minimum(np.concatenate(corners) * step, grid.data.shape[::-1]))


def _coarser(data: NDArray[np.int8], step: int) -> NDArray[np.int8]:
    """The highest value in each block, so that a thin wall stays a wall."""
    rows = np.array([data[row : row + step].max(axis=0) for row in range(0, len(data), step)])
    return np.maximum.reduceat(rows, np.arange(0, data.shape[1], step), axis=1)


def draw_map(axes: Axes, grid: Grid, view: Bbox) -> None:
    """Set up the axes, and draw walls and unknown space. Free space stays clear, for a field to show."""
    axes.set(xlim=view.intervalx, ylim=view.intervaly, aspect="equal")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.spines[:].set_color(UNKNOWN_COLOUR)
    axes.tick_params(color=UNKNOWN_COLOUR, labelsize=9)
    # What lies off the map is as unknown as any grey pixel. Without this a turned map has no visible edge.
    height, width = grid.data.shape
    outline = grid.to_world([(0, 0), (width, 0), (width, height), (0, height)])
    axes.set_facecolor(UNKNOWN_COLOUR)
    axes.fill(*outline.T, color="white", linewidth=0, zorder=0)
    colours = np.array(
        [to_rgba(INK, 1.0 if value >= OCCUPIED_FROM else 0.05 + value / 250) for value in range(102)]
    )
    colours[0], colours[-1] = to_rgba(INK, 0), to_rgba(UNKNOWN_COLOUR)
    _draw_pixels(axes, grid, view, colours, zorder=3)


def draw_mask(axes: Axes, mask: Grid, view: Bbox, colour: str) -> None:
    """Tint the pixels that a keep-out or region mask marks."""
    colours = np.array([to_rgba(colour, 0.45)] * 102)
    colours[[0, -1], 3] = 0
    _draw_pixels(axes, mask, view, colours, zorder=2)


def _draw_pixels(axes: Axes, grid: Grid, view: Bbox, colours: NDArray[np.float64], zorder: int) -> None:
    """`colours` has a row for each value from 0 to 100, and a last one for -1."""
    rows, columns = _window(grid.to_pixels(view.corners()), grid.data.shape)
    data = grid.data[rows, columns]
    if data.size:
        step = _pixels_per_dot(axes, view, grid.resolution)
        image = (colours * 255).round().astype(np.uint8)[_coarser(data, step)]
        corner = grid.to_world((columns.start, rows.start))
        _place(axes, image, corner, grid.origin[2], grid.resolution * step).set_zorder(zorder)


def draw_field(axes: Axes, field: Field, view: Bbox) -> AxesImage:
    """Colour each cell by its rank: ν itself differs only in its fifth digit over open floor."""
    lattice = field.lattice
    rows, columns = _window(lattice.to_cells(view.corners()), field.layer.shape[:2])
    step = _pixels_per_dot(axes, view, lattice.cell)
    rank = field.rank()[rows, columns][::step, ::step]
    corner = lattice.to_world((columns.start, rows.start))
    image = _place(axes, rank, corner, lattice.yaw, lattice.cell * step)
    image.set(cmap=FIELD_COLOURS, zorder=1, clim=(0, 1), interpolation="nearest")
    return image


def draw_gradient(axes: Axes, field: Field, view: Bbox) -> None:
    """An arrow along the chosen move, for an even sample of the cells."""
    lattice = field.lattice
    rows, columns = _window(lattice.to_cells(view.corners()), field.layer.shape[:2])
    step = max(1, round(max(view.width, view.height) / _ARROWS_ACROSS / lattice.cell))
    row, column = np.mgrid[
        rows.start + step // 2 : rows.stop : step, columns.start + step // 2 : columns.stop : step
    ]
    directions = field.gradient()[row, column]
    moving = directions.any(axis=-1)
    if moving.any():
        places = lattice.centres(row[moving], column[moving])
        arrows = directions[moving] * step * lattice.cell
        axes.quiver(*places.T, *arrows.T, color=INK, alpha=0.4, zorder=2, **_ARROW)


def _pixels_per_dot(axes: Axes, view: Bbox, side: float) -> int:
    """How many squares of this side [m] fall on one dot of the picture, and at least one."""
    return max(1, round(max(view.width / axes.bbox.width, view.height / axes.bbox.height) / side))


def _window(column_row: NDArray[np.floating], shape: tuple[int, ...]) -> tuple[slice, slice]:
    low = np.clip(np.floor(column_row.min(axis=0))[::-1], 0, shape).astype(int)
    high = np.clip(np.floor(column_row.max(axis=0))[::-1] + 1, 0, shape).astype(int)
    return slice(low[0], high[0]), slice(low[1], high[1])


def _place(axes: Axes, image: NDArray[np.generic], corner: ArrayLike, yaw: float, side: float) -> AxesImage:
    """Lay an image on the world, with the outer corner of its pixel [0, 0] at `corner`."""
    to_world = Affine2D().scale(side).rotate(yaw).translate(*np.asarray(corner))
    extent = (0, image.shape[1], 0, image.shape[0])
    return axes.imshow(
        image, origin="lower", extent=extent, transform=to_world + axes.transData, interpolation="antialiased"
    )
