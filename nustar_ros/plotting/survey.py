"""A survey's pictures and its page."""

import dataclasses
import functools
import math
import os
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from nustar_ros.plotting.figures import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, add_legend, new_figure
from nustar_ros.plotting.labels import Label, add_labels
from nustar_ros.plotting.maps import choose_view, close_up, draw_map, draw_mask, not_thin
from nustar_ros.plotting.pages import DESK_WIDTH, Picture, Section, save_page
from nustar_ros.plotting.scenes import body_outline
from nustar_ros.survey import telling
from nustar_ros.survey.narrows import Narrow
from nustar_ros.survey.surveying import Survey

_CRIMSON = "#c1121f"  # The palette's red is too like its orange for a short line.
_COLOURS = {"closed": _CRIMSON, "risky": _CRIMSON, "slow": ORANGE, "wide": GREEN}
_MEANINGS = {_CRIMSON: "too narrow or too risky", ORANGE: "slows the robot", GREEN: "wide enough"}
_LOST_FLOOR = "#e8b08a"
_NUMBERED = 12  # Tight places on the map
_CLOSE_UPS = 6
_LABELS_PER_SQUARE_INCH = 1.2  # More places than that have none.
_MOST_ROWS = 2000
_MOST_ROUTES = 1000
_LONGEST_NAME = 20  # Characters on the map


def save_survey(survey: Survey, title: str, path: str | os.PathLike[str]) -> None:
    """Write the page."""
    overview = Picture("The map, with what the tables list", functools.partial(draw_survey, survey))
    close = Picture(
        "The worst tight places, with the robot to scale", functools.partial(draw_close_ups, survey)
    )
    tight, *others = map(_section, telling.listings(survey))
    sections = [
        Section(text=[telling.assumptions(survey)], pictures=[overview]),
        dataclasses.replace(tight, pictures=[close]),
        *others,
    ]
    save_page(path, title, [each for each in sections if each.rows or not each.title], telling.totals(survey))


def _section(listing: telling.Listing) -> Section:
    more = len(listing.rows) - _MOST_ROWS
    text = [listing.text, *[f"There are {more:,} more, which --json lists."] * (more > 0)]
    return Section(listing.title, text, head=listing.head, rows=listing.rows[:_MOST_ROWS])


def draw_survey(survey: Survey, width: float = DESK_WIDTH) -> Figure:
    """The site, so many inches wide. Places have their names where those fit, and else their numbers."""
    driven = [trip.points for trip in survey.trips if trip.has_route]
    matters = (
        np.concatenate([[place.pose[:2] for place in survey.places], *_some(driven)]) if driven else None
    )
    view, is_wide = not_thin(choose_view(survey.planner.grid, matters)), width >= DESK_WIDTH
    figure = new_figure(width, min((width - 0.7) * view.height / view.width, 1.3 * width) + 0.6)
    axes = figure.subplots()
    marked = _draw_site(axes, survey, view)
    add_legend(figure, 2.0)
    labels = [
        Label(each.x, each.y, str(number), _COLOURS[each.verdict])
        for number, each in enumerate(survey.tight_places[: _NUMBERED if is_wide else _CLOSE_UPS], 1)
    ]
    if len(survey.places) <= _LABELS_PER_SQUARE_INCH * width * figure.get_figheight():
        for number, place in enumerate(survey.places, 1):
            name = place.name if is_wide and _can_show(place.name) else f"P{number}"
            labels.append(Label(place.pose[0], place.pose[1], name, GREY))
    add_labels(axes, labels, marked)
    return figure


def draw_close_ups(survey: Survey, width: float) -> Figure:
    worst = survey.tight_places[:_CLOSE_UPS]
    columns = 3 if width >= DESK_WIDTH else 2
    rows = math.ceil(len(worst) / columns)
    figure = new_figure(width, rows * (width / columns + 0.35))
    for number, narrow in enumerate(worst, 1):
        axes = figure.add_subplot(rows, columns, number)
        _draw_site(axes, survey, close_up((narrow.x, narrow.y), max(survey.robot_width, narrow.width)))
        outline = body_outline(survey.planner.robot, _pose_in(narrow))
        axes.plot(*outline.T, color=INK, linewidth=1.0, zorder=8)
        axes.set(xticks=[], yticks=[], xlabel="", ylabel="")
        needs = f"needs {narrow.needed:.2f} m"
        if narrow.verdict == "slow":
            needs = f"slow under {narrow.needed_at_speed:.2f} m"
        axes.set_title(f"{number}. A {narrow.kind} of {narrow.width:.2f} m\n{needs}", loc="left", fontsize=10)
    return figure


def _draw_site(axes: Axes, survey: Survey, view: Bbox) -> NDArray[np.float64]:
    """Returns the points (n, 2) [m] that no label may cover."""
    draw_map(axes, survey.planner.grid, view)
    for mask, colour, label in (
        (survey.floor.mask, _LOST_FLOOR, "can't be reached"),
        (survey.planner.situation.ground.keepout, GREY, "keep-out"),
    ):
        if mask and (mask.data > 0).any():
            draw_mask(axes, mask, view, colour)
            axes.fill([], [], color=colour, alpha=0.45, linewidth=0, label=label)
    if routes := _some([trip.points for trip in survey.trips if trip.has_route]):
        alpha = max(0.06, 0.8 / math.sqrt(len(routes)))
        axes.add_collection(LineCollection(routes, colors=BLUE, linewidths=0.8, alpha=alpha), autolim=False)
        axes.plot([], [], color=BLUE, linewidth=1, label="routes")
    lines = []
    for colour, meaning in _MEANINGS.items():
        alike = [_line_of(each) for each in survey.narrows if _COLOURS[each.verdict] == colour]
        if alike:
            axes.add_collection(LineCollection(alike, colors=colour, linewidths=2.4, zorder=5), autolim=False)
            axes.plot([], [], color=colour, linewidth=2.4, label=meaning)
        lines += alike
    _draw_points(axes, [corner[:2] for corner in survey.corners], "^", 4.5, PURPLE, "blind corners")
    _draw_points(axes, [place.pose[:2] for place in survey.places], "o", 6, INK, "places")
    return np.concatenate([np.empty((0, 2)), *lines, *routes])


def _some(routes: list[NDArray[np.float32]]) -> list[NDArray[np.float32]]:
    return routes[:: len(routes) // _MOST_ROUTES + 1]


def _draw_points(
    axes: Axes, points: Sequence[Sequence[float]], marker: str, size: float, colour: str, label: str
) -> None:
    if points:
        (marks,) = axes.plot(*np.transpose(points), marker, color=colour, label=label, zorder=7)
        marks.set(markersize=size, markeredgecolor="white", markeredgewidth=0.4)


def _line_of(narrow: Narrow) -> NDArray[np.float64]:
    """Across a gap, or round a spot."""
    if narrow.gap:
        return narrow.gap.across(0.05)
    ring = narrow.needed / 2 * np.exp(1j * np.linspace(0, math.tau, 40))
    return np.column_stack([narrow.x + ring.real, narrow.y + ring.imag])


def _pose_in(narrow: Narrow) -> tuple[float, ...]:
    """In a gap the robot faces along the way."""
    if narrow.gap is None:
        return narrow.x, narrow.y
    across = narrow.gap.posts[1] - narrow.gap.posts[0]
    return narrow.x, narrow.y, math.atan2(across[0], -across[1])


def _can_show(name: str) -> bool:
    return len(name) <= _LONGEST_NAME and all(
        map(get_font(findfont("DejaVu Sans")).get_char_index, map(ord, name))
    )
