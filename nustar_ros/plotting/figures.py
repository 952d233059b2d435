"""What every picture shares: its colours, and how it is made and saved."""

import io
import os
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nustar_ros.files import write_atomically

# From Okabe and Ito's palette, whose colours stay apart for colour-blind readers.
BLUE = "#0072b2"
ORANGE = "#e69f00"
RED = "#d55e00"
GREEN = "#009e73"
PURPLE = "#cc79a7"
INK = "#22262b"
GREY = "#8a9099"

DOTS_PER_INCH = 150


def new_figure(width: float, height: float) -> Figure:
    """A figure of that size [inches]. Without pyplot, it needs no display and leaves no state behind."""
    return Figure(figsize=(width, height), dpi=DOTS_PER_INCH, layout="constrained", facecolor="white")


def tidy(axes: Axes) -> None:
    """Give a chart a light grid and no box."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=GREY, alpha=0.2, linewidth=0.6)
    axes.set_axisbelow(True)


def add_legend(figure: Figure, label_width: float = 1.3) -> None:
    """One legend under all the panels, with each label [inches wide] once. Call it last: it fixes the layout."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    style = {"frameon": False, "fontsize": 9.5, "columnspacing": 1.6, "labelspacing": 1.2, "borderpad": 0.8}
    columns = min(len(entries), int(figure.get_figwidth() / label_width))
    # It hangs below whatever the layout makes of the panels, and saving crops the picture to take it in.
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    drawn = figure.get_tightbbox()
    anchor = ((drawn.x0 + drawn.x1) / 2, drawn.y0) / figure.get_size_inches()
    legend = figure.legend(entries.values(), entries.keys(), loc="upper center", ncols=columns, **style)
    legend.set_bbox_to_anchor(tuple(anchor), figure.transFigure)


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write the figure atomically, in the format that the name's suffix gives."""
    write_atomically(path, picture_of(figure, Path(path).suffix.lower().removeprefix(".") or "png"))


def picture_of(figure: Figure, kind: str) -> bytes:
    """The figure as a file of that kind, such as `png`."""
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi="figure", bbox_inches="tight", pad_inches=0.12)
    return content.getvalue()
