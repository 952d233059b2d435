"""Labels that keep off what a picture is about, and off each other."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import ndimage

from nustar_ros.plotting.figures import INK

_FONT_SIZE = 8.5  # points
_PAD = 4.0  # points round a label's text, that stay clear
_MARKER = 7.0  # points round the place that a label belongs to, that stay clear
# From a place to the near edge of its label [points], the nearest first.
_OFFSETS = np.outer(np.geomspace(9, 110, 12), np.exp(1j * np.radians(np.arange(90, 450, 22.5)))).ravel()


class Label(NamedTuple):
    """It belongs to the place `x`, `y` [m]. Its text is shown as it is."""

    x: float
    y: float
    text: str
    colour: str = INK


def add_labels(axes: Axes, labels: Iterable[Label], keep_clear: ArrayLike = ()) -> None:
    """Put each where it is nearest to its place and covers none of the points (n, 2) [m], with a line to it.

    Call it once the layout is fixed. The first get the best room, and one that finds none is left out.
    """
    shown = [label for label in labels if axes.viewLim.contains(label.x, label.y)]
    scale, box = 72 / axes.figure.dpi, axes.bbox

    def in_points(places: ArrayLike) -> np.ndarray:
        on_screen = axes.transData.transform(np.reshape(places, (-1, 2)))
        return np.asarray((on_screen - box.min) * scale)

    size = np.ceil(np.multiply(box.size, scale)).astype(int)
    places = in_points([label[:2] for label in shown])
    taken = _marks(in_points(keep_clear), size) | (
        ndimage.distance_transform_edt(~_marks(places, size)) < _MARKER
    )
    for label, place in zip(shown, places, strict=True):
        note = axes.annotate(
            label.text,
            label[:2],
            xytext=(0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=_FONT_SIZE,
            parse_math=False,
            zorder=9,
            in_layout=False,
            bbox={
                "boxstyle": "round,pad=0.2",
                "facecolor": "white",
                "edgecolor": label.colour,
                "linewidth": 0.8,
            },
        )
        half = np.multiply(note.get_window_extent().size, scale / 2) + _PAD
        for offset in np.column_stack([_OFFSETS.real, _OFFSETS.imag]):
            centre = offset + half * offset / np.hypot(*offset)
            low, high = np.floor([place + centre - half, place + centre + half + 1]).astype(int)
            room = taken[low[0] : high[0], low[1] : high[1]]
            if (low >= 0).all() and (high <= size).all() and not room.any():
                room[:] = True
                note.xyann = tuple(centre)
                line = {
                    "arrowstyle": "-",
                    "color": label.colour,
                    "linewidth": 0.7,
                    "shrinkA": 0,
                    "shrinkB": 4,
                }
                axes.annotate(
                    "", label[:2], tuple(centre), textcoords="offset points", arrowprops=line, zorder=8
                )
                break
        else:
            note.remove()


def _marks(points: np.ndarray, size: np.ndarray) -> np.ndarray:
    """By x and then y, whether any of the points lies in each square of one point."""
    marks = np.zeros(size, bool)
    marks[tuple(points[((points >= 0) & (points < size)).all(axis=1)].astype(int).T)] = True
    return marks
