"""Tracks that were driven in Gazebo."""

import itertools
import os
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from nustar_ros.maps.grid import Grid
from nustar_ros.plotting.figures import BLUE, ORANGE, RED, add_legend, new_figure, save_figure
from nustar_ros.plotting.maps import choose_view, draw_map


def plot_tracks(
    grid: Grid,
    tracks: Mapping[str, NDArray[np.float64]],
    path: str | os.PathLike[str],
    boxes: Sequence[tuple[float, float, float]] = (),
) -> None:
    """Draw each labelled track, (n, 2) [m], on the map, with `boxes` of x, y and side [m]."""
    view = choose_view(grid, np.concatenate([*tracks.values()]))
    figure = new_figure(7, 0.5 + 6.5 * min(view.height / view.width, 1.2))
    axes = figure.subplots()
    draw_map(axes, grid, view)
    for (label, track), colour in zip(tracks.items(), itertools.cycle((BLUE, RED))):
        axes.plot(*track.T, color=colour, linewidth=0.6, label=label)
    for x, y, side in boxes:
        axes.add_patch(
            Rectangle((x - side / 2, y - side / 2), side, side, color=ORANGE, label="not on the map")
        )
    add_legend(figure)
    save_figure(figure, path)
