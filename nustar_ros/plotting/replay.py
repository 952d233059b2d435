"""A replay on the map, and along its time."""

import functools
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from nustar_ros.maps.grid import Grid
from nustar_ros.plotting.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    add_legend,
    new_figure,
    tidy,
)
from nustar_ros.plotting.maps import choose_view, draw_map, not_thin
from nustar_ros.replay.findings import Findings

_COLOURS = {"slowed": ORANGE, "held": RED, "lost": PURPLE}
_AROUND = 4.0  # m that are shown round the robot's way
_TIMELINE = 1.5  # inches
_JUMP = 1.0  # m between two places of a track that are not joined


def draw_replay(findings: Findings, title: str, width: float) -> Figure:
    view = _view(findings)
    height = min(0.9 * width * view.height / view.width, width)
    figure = new_figure(width, height + _TIMELINE + 1)
    above, below = figure.subplots(2, height_ratios=(height, _TIMELINE))
    above.set_title(title, loc="left", parse_math=False)
    draw_floor(above, findings.grid, view)
    _draw_places(above, findings)
    _draw_times(below, findings)
    add_legend(figure, 1.7)
    return figure


def _view(findings: Findings) -> Bbox:
    trips = (place for trip in findings.trips for place in trip.route)
    movers = (place for thing in findings.movers for place in thing.places)
    places = np.array([*findings.track, *trips, *movers] or [0j])
    corners = np.column_stack([places.real, places.imag])
    view = Bbox([corners.min(axis=0) - _AROUND, corners.max(axis=0) + _AROUND])
    known = Bbox.intersection(view, choose_view(findings.grid, corners)) if findings.grid else None
    return not_thin(known or view)


def draw_floor(axes: Axes, grid: Grid | None, view: Bbox) -> None:
    """The map, or bare axes without one."""
    if grid:
        draw_map(axes, grid, view)
    else:
        axes.set(xlim=view.intervalx, ylim=view.intervaly, aspect="equal", xlabel="x (m)", ylabel="y (m)")


def plot_places(
    axes: Axes, places: Iterable[complex], style: str, label: str, colour: str, **more: float
) -> None:
    """Places are x + iy [m]. A line is not drawn across a jump."""
    points = np.array(list(places), dtype=complex)
    if "-" in style:
        points = np.insert(points, np.flatnonzero(np.abs(np.diff(points)) > _JUMP) + 1, np.nan)
    if len(points):
        axes.plot(points.real, points.imag, style, label=label, color=colour, **more)  # type: ignore[arg-type]


def _draw_places(axes: Axes, findings: Findings) -> None:
    plot = functools.partial(plot_places, axes)
    plot(findings.echoes, ".", "seen, on no map", GREY, markersize=2, markeredgewidth=0, zorder=4)
    for thing in findings.movers:
        plot(thing.places, ".-", "taken to move", GREEN, markersize=2, linewidth=0.8, alpha=0.7, zorder=5)
    for spell in findings.spells:
        plot(
            spell.places, "o", spell.action, _COLOURS[spell.action], markersize=8, markeredgewidth=0, zorder=6
        )
    plot(findings.track, "-", "the recorded way", INK, linewidth=1.2, zorder=7)
    plot(findings.track[:1], "s", "start", INK, markersize=5, zorder=7)
    for trip in findings.trips:
        axes.plot(
            trip.route.real, trip.route.imag, "--", label="our route", color=BLUE, linewidth=1.6, zorder=8
        )
        plot([trip.goal], "*", "goal", BLUE, markersize=12, zorder=8)


def _draw_times(axes: Axes, findings: Findings) -> None:
    rows = {
        action: [(each.start, each.end) for each in findings.spells if each.action == action]
        for action in _COLOURS
    }
    rows["moving things"] = [(each.start, each.end) for each in findings.movers]
    for row, (name, spans) in enumerate(rows.items()):
        bars = [(start, end - start) for start, end in spans]
        axes.broken_barh(bars, (row - 0.35, 0.7), color=_COLOURS.get(name, GREEN), linewidth=0.8)
    axes.set(xlim=(0, max(findings.seconds, 1)), ylim=(-0.6, len(rows) - 0.4), xlabel="time in the bag (s)")
    axes.set_yticks(range(len(rows)), list(rows))
    tidy(axes)
