"""The places on a map where two walls face each other most closely. The doors are among them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from nustar_ros.maps.clearance import ClearanceMap

_FACING = -0.94  # The cosine of the least angle between the two walls, as seen from the middle
_NARROWEST = 0.2  # m. Less is a crack.
_NARROWEST_DOOR = 0.4  # m, unless the robot fits
_LINK = 0.75  # m. Cross-sections this near to each other are of one gap, unless one is wider by `_OPENS`.
_OPENS = 0.2  # m
_LOOK = 2.5  # m from a door, within which the way has to open
_FURNITURE = 0.8  # m. Whatever is no longer than this is walked round, and is no door's post.

# A (row, column).
Pixel = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Gap:
    """A stretch of the way that is narrower than the rest.

    Attributes:
        posts: The two ends (2, 2) [m] of the middle one of its narrowest cross-sections.
        width, depth: Across the way and along it [m].
        fits: Whether the robot can get through at all.
        sides: A pixel with room for the robot on each side of it, if it leads from floor to floor.
        is_door: Whether it does, and lies between walls or things as large as walls.
    """

    posts: NDArray[np.float64]
    width: float
    depth: float
    fits: bool
    sides: tuple[Pixel, Pixel] | None
    is_door: bool

    @property
    def centre(self) -> NDArray[np.float64]:
        return np.asarray(self.posts.mean(axis=0))

    def across(self, spacing: float) -> NDArray[np.float64]:
        """Points (n, 2) [m] from post to post, at most so far apart [m]."""
        return np.linspace(self.posts[0], self.posts[1], math.ceil(math.dist(*self.posts) / spacing) + 1)


def find_gaps(room: ClearanceMap, widest: float) -> list[Gap]:
    """Those up to the `widest` [m] that no keep-out zone reaches into."""
    pixel, distances = room.resolution, np.pad(room.to_walls, 1)
    middles = _ridges(distances, _NARROWEST / 2, widest / 2 + pixel)
    middles = middles[(room.to_blocked >= room.to_walls)[tuple((middles - 1).T)]]
    middles, posts = _cross_sections(distances == 0, middles)
    # Pixels are squares, which are nearer to each other than their centres.
    widths = pixel * np.hypot(*np.maximum(np.abs(posts[:, 0] - posts[:, 1]) - 1, 0).T)
    large, gaps = _large_walls(distances == 0, _FURNITURE / pixel), []
    for run in _runs(middles * pixel, widths):
        width = float(widths[run].min())
        if not _NARROWEST <= width <= widest:
            continue
        narrow = run[widths[run] <= width + pixel / 2]
        central = narrow[np.hypot(*(middles[narrow] - middles[narrow].mean(axis=0)).T).argmin()]
        middle, ends = middles[central], posts[central]
        depth = pixel * (1 + float(np.hypot(*np.ptp(middles[narrow], axis=0))))
        reach = _LOOK + width + pixel * float(np.abs(middles[run] - middle).max())
        sides = _sides(room, middle - 1, ends - 1, reach)
        is_door = bool(
            sides and width >= min(_NARROWEST_DOOR, 2 * room.radius) and large[tuple(ends.T)].all()
        )
        fits = _connects(room, [middle - 1, *(sides or ())])
        gaps.append(Gap(room.pixels.to_world(ends[:, ::-1] - 0.5), width, depth, fits, sides, is_door))
    return gaps


def _ridges(distances: NDArray[np.float32], least: float, most: float) -> NDArray[np.intp]:
    """The pixels (n, 2) from which a step to either side, along a row or along a column, leads nearer to a wall."""
    here, ridge = distances[1:-1, 1:-1], np.zeros(distances.shape, bool)
    for before, after in (
        (distances[:-2, 1:-1], distances[2:, 1:-1]),
        (distances[1:-1, :-2], distances[1:-1, 2:]),
    ):
        ridge[1:-1, 1:-1] |= (here > before) & (here >= after) & (here >= least) & (here <= most)
    return np.argwhere(ridge)


def _cross_sections(
    walls: NDArray[np.bool_], middles: NDArray[np.intp]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Those of the pixels that lie between two walls, and for each the nearest pixel of both (n, 2, 2)."""
    faces = np.argwhere(walls & ndimage.binary_dilation(~walls))
    tree = KDTree(faces.reshape(-1, 2))
    nearest = faces[tree.query(middles)[1]]
    away = (middles - nearest) / np.hypot(*(middles - nearest).T)[:, None]
    # Two pixels further on, the other wall is the nearer one.
    other = faces[tree.query(middles + 2 * away)[1]]
    towards = (middles - other) / np.hypot(*(middles - other).T)[:, None]
    facing = (away * towards).sum(axis=1) < _FACING
    return middles[facing], np.stack([nearest, other], axis=1)[facing]


def _runs(middles: NDArray[np.floating], widths: NDArray[np.float64]) -> Iterator[NDArray[np.intp]]:
    """The indices of the cross-sections of each gap, the narrowest gap first."""
    tree, taken = KDTree(middles), np.zeros(len(widths), bool)
    for first in widths.argsort(kind="stable"):
        run, front = [], np.array([] if taken[first] else [first], np.intp)
        while len(front):
            run.append(front)
            taken[front] = True
            near = np.unique(np.concatenate(tree.query_ball_point(middles[front], _LINK)))
            front = near[~taken[near] & (widths[near] < widths[first] + _OPENS)]
        if run:
            yield np.concatenate(run)


def _large_walls(walls: NDArray[np.bool_], pixels: float) -> NDArray[np.bool_]:
    labels = ndimage.label(walls, np.ones((3, 3)))[0]
    lengths = [max(part.stop - part.start for part in box) for box in ndimage.find_objects(labels)]
    return np.asarray((np.array([0, *lengths]) > pixels)[labels])


def _connects(room: ClearanceMap, pixels: ArrayLike) -> bool:
    """Whether pixels with room for the robot join all these (n, 2), without a long way round."""
    margin = round(_LINK / room.resolution)
    low, high = np.maximum(np.min(pixels, axis=0) - margin, 0), np.max(pixels, axis=0) + margin + 1
    labels = ndimage.label(room.to_blocked[low[0] : high[0], low[1] : high[1]] > np.float32(room.needed))[0]
    found = labels[tuple((pixels - low).T)]
    return bool(found[0] and (found == found[0]).all())


def _sides(
    room: ClearanceMap, middle: NDArray[np.intp], posts: NDArray[np.intp], reach: float
) -> tuple[Pixel, Pixel] | None:
    """Where the way opens on each side, for what only just gets through. None if not within `reach` [m]."""
    pixels, level = round(reach / room.resolution), room.to_walls[tuple(middle)]
    low = np.maximum(middle - pixels, 0)
    window = room.to_blocked[low[0] : middle[0] + pixels, low[1] : middle[1] + pixels]
    rows, columns = np.ogrid[: window.shape[0], : window.shape[1]]
    rows, columns, across = rows + (low - middle)[0], columns + (low - middle)[1], posts[1] - posts[0]
    along = (rows * across[1] - columns * across[0]) / np.hypot(*across)
    away = np.hypot(rows, columns)
    doorway = away <= np.hypot(*across) / 2
    labels = ndimage.label((window > level - room.resolution) & ~(doorway & (np.abs(along) < 1)))[0]
    opened, sides = window > max(level + _OPENS / 2, room.needed), []
    for side in (along, -along):
        beside = labels[(side >= 1) & (away <= 3)]
        found = np.flatnonzero(opened & np.isin(labels, beside[beside > 0]) & (side > 0))
        if not len(found):
            return None
        row, column = np.unravel_index(found[away.flat[found].argmin()], window.shape) + low
        sides.append((int(row), int(column)))
    return sides[0], sides[1]
