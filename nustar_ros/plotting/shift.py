"""A shift along its time and on the map, and its forecasts against what the trips took."""

import datetime
from collections.abc import Sequence

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.transforms import Bbox

from nustar_ros.journal.incidents import IncidentKind
from nustar_ros.journal.shift import PastIncident, Phase, Shift, TripTime
from nustar_ros.journal.trouble import SPOT_RADIUS, MapUse
from nustar_ros.plotting.figures import BLUE, GREY, INK, ORANGE, PURPLE, RED, add_legend, new_figure, tidy
from nustar_ros.plotting.maps import not_thin
from nustar_ros.plotting.replay import draw_floor

_MARKS = {
    IncidentKind.NEAR_MISS: ("^", RED),
    IncidentKind.HARD_STOP: ("s", ORANGE),
    IncidentKind.LOST: ("D", PURPLE),
    IncidentKind.FAILURE: ("X", INK),
}
_ACTIVITIES = {"driving": BLUE, "held up": ORANGE, "planning or staying": GREY}
_DAY = 86_400.0  # s
_AROUND = 2.5  # m that are shown round the tracks
_RING = SPOT_RADIUS / 2  # m, at which those of two spots never overlap
_LONGEST_NAME = 14  # characters of a robot's name on an axis


def draw_timeline(shift: Shift, width: float) -> Figure:
    """A band for each robot, with its incidents above it. Between missions the band is empty."""
    robots = shift.robots
    figure = new_figure(width, 0.8 + 0.6 * len(robots))
    axes = figure.subplots()
    for row, robot in enumerate(robots):
        phases = [phase for mission in shift.missions if mission.robot == robot for phase in mission.phases]
        for name, colour in _ACTIVITIES.items():
            bars = [
                (each.start / _DAY, (each.end - each.start) / _DAY)
                for each in phases
                if _activity(each) == name
            ]
            axes.broken_barh(bars, (row - 0.1, 0.45), color=colour, linewidth=0, label=name if bars else None)
        own = [each for each in shift.incidents if each.robot == robot]
        _mark(axes, own, [(each.time / _DAY, row - 0.3) for each in own])
    zone, ticks = datetime.datetime.now().astimezone().tzinfo, max(round(width), 4)
    locator = dates.AutoDateLocator(zone, minticks=2, maxticks=ticks)
    formatter = dates.ConciseDateFormatter(locator, zone, show_offset=False)
    formatter.formats[-1] = formatter.zero_formats[-1] = "%H:%M:%S"
    axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    times = shift.times()
    margin = max(0.02 * (max(times) - min(times)), 3.0)
    axes.set(
        xlim=((min(times) - margin) / _DAY, (max(times) + margin) / _DAY), ylim=(len(robots) - 0.5, -0.55)
    )
    names = [each if len(each) <= _LONGEST_NAME else f"…{each[-_LONGEST_NAME:]}" for each in robots]
    axes.set_yticks(
        range(len(robots)) if len(robots) > 1 else [], names * (len(robots) > 1), parse_math=False
    )
    tidy(axes)
    axes.spines["left"].set_visible(False)
    axes.grid(False, axis="y")
    if axes.get_legend_handles_labels()[0]:
        add_legend(figure, 1.7)
    return figure


def _activity(phase: Phase) -> str:
    return "held up" if phase.held else "driving" if phase.state == "driving" else "planning or staying"


def _mark(axes: Axes, incidents: Sequence[PastIncident], places: Sequence[Sequence[float]]) -> None:
    for kind, (marker, colour) in _MARKS.items():
        if chosen := [place for each, place in zip(incidents, places, strict=True) if each.kind == kind]:
            style = {"markersize": 7, "markeredgecolor": "white", "markeredgewidth": 0.6, "zorder": 8}
            axes.plot(*np.transpose(chosen), marker, color=colour, label=kind.value, **style)  # type: ignore[arg-type]


def places_of(use: MapUse) -> np.ndarray:
    """All (n, 2) [m] where something happened."""
    tracks = (point for mission in use.missions for piece in mission.track for point in piece)
    others = [each.at for each in use.missions] + [each.at for each in use.incidents]
    return np.array([*tracks, *filter(None, others), *(each.at for each in use.spots)]).reshape(-1, 2)


def draw_tracks(use: MapUse, width: float) -> Figure:
    """Each trouble spot has its number beside it."""
    places = places_of(use)
    view = not_thin(Bbox([places.min(axis=0) - _AROUND, places.max(axis=0) + _AROUND]))
    figure = new_figure(width, min(0.9 * width * view.height / view.width + 0.5, 1.3 * width, 8.0))
    axes = figure.subplots()
    draw_floor(axes, use.grid, view)
    pieces = [piece for mission in use.missions for piece in mission.track]
    faint = float(np.clip(6 / max(len(use.missions), 1), 0.15, 0.8))
    axes.add_collection(
        LineCollection(pieces, colors=BLUE, linewidths=1.2, alpha=faint, zorder=4), autolim=False
    )
    axes.plot([], color=BLUE, label="track")
    for number, spot in enumerate(use.spots, 1):
        ring = Circle(
            spot.at, _RING, facecolor=ORANGE + "40", edgecolor=ORANGE, label="trouble spot", zorder=3.5
        )
        axes.add_patch(ring)
        corner = np.add(spot.at, _RING * np.sqrt(0.5))
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": ORANGE}
        axes.annotate(
            str(number), tuple(corner), (3, 3), textcoords="offset points", fontsize=9, bbox=box, zorder=7
        )
    placed = [each for each in use.incidents if each.at]
    _mark(axes, placed, [each.at for each in placed if each.at])
    add_legend(figure, 1.3)
    return figure


def draw_forecasts(trips: Sequence[TripTime], width: float) -> Figure:
    figure = new_figure(min(width, 5.5), 3.6)
    axes = figure.subplots()
    forecast, took = np.transpose([(each.forecast, each.took) for each in trips])
    most = 1.1 * max(forecast.max(), 1.0)
    axes.plot([0, most], [0, most], color=GREY, linewidth=1, label="as forecast")
    axes.plot(forecast, took, "o", color=BLUE, markersize=4, alpha=0.6, markeredgewidth=0, label="a trip")
    axes.set(xlabel="forecast (s)", ylabel="took (s)", xlim=(0, most), ylim=(0, max(most, 1.1 * took.max())))
    tidy(axes)
    add_legend(figure)
    return figure
