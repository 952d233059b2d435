"""The picture of a plan: the map, the field and its gradient, the route, its risks and the driven tracks."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.maps.grid import Grid
from nustar_ros.plotting.figures import BLUE, GREEN, INK, ORANGE, PURPLE, RED, add_legend, new_figure
from nustar_ros.plotting.labels import Label, add_labels
from nustar_ros.plotting.maps import (
    FIELD_COLOURS,
    choose_view,
    close_up,
    draw_field,
    draw_gradient,
    draw_map,
    draw_mask,
    not_thin,
)
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.chance import RiskyPlace
from nustar_ros.routes.route import SAME_PLACE, Route

_TRACK_COLOUR = "#7a2a8c"
_LEGIBLE = 0.45  # inches across the robot, from which there is no need of close-ups
_CLOSE_UP = 3.6  # inches
_MOST_CLOSE_UPS = 4
_HALO = [withStroke(linewidth=4.2, foreground="white")]


@dataclass(frozen=True)
class Scene:
    """What one panel shows. Without a field and a route it shows why there is none.

    Attributes:
        start, goal: x, y [m] and perhaps a yaw [rad].
        tracks: Where the robot really went in each run, (n, 2) [m].
        touches: Where it touched something, x, y [m].
    """

    grid: Grid
    robot: Robot
    start: Sequence[float]
    goal: Sequence[float]
    title: str = ""
    field: Field | None = None
    route: Route | None = None
    risks: Sequence[RiskyPlace] = ()
    tracks: Sequence[NDArray[np.float64]] = ()
    touches: Sequence[Sequence[float]] = ()
    keepout: Grid | None = None
    regions: Grid | None = None
    speed_zones: Grid | None = None
    one_way: Grid | None = None

    def points(self) -> NDArray[np.float64]:
        """All that has to be in view [m]."""
        ends = np.array([self.start[:2], self.goal[:2]])
        return np.concatenate([ends, *self.tracks, *([self.route.points] if self.route else [])])


def draw_scenes(*scenes: Scene) -> Figure:
    """A figure with a panel for each scene, side by side, on the map of the first.

    Under a single panel in which the robot is small, there are close-ups of where it manoeuvres or is at risk.
    """
    view = not_thin(choose_view(scenes[0].grid, np.concatenate([scene.points() for scene in scenes])))
    shape, size = view.height / view.width, 2 * scenes[0].robot.require_radius()
    width = min(10.5 if len(scenes) == 1 else 13.0 / len(scenes), 9.0 / shape)
    is_small = len(scenes) == 1 and size / view.width * width < _LEGIBLE
    details = _details(scenes[0], size) if is_small else []
    whole, upper = max(width * len(scenes) + 1.4, 8.0), width * shape + 1.0
    lower = min(whole / max(len(details), 1), _CLOSE_UP) * bool(details)
    figure = new_figure(whole, upper + lower + 0.7)
    figure.set_layout_engine("compressed")
    parts: Any = figure.subfigures(2, height_ratios=(upper, lower)) if details else [figure]
    panels = parts[0].subplots(1, len(scenes), sharey=True, squeeze=False)[0]
    drawn = [(axes, scene, draw_scene(axes, scene, view)) for axes, scene in zip(panels, scenes, strict=True)]
    for axes in panels:
        axes.label_outer()
    for number, (title, point) in enumerate(details, 1):
        axes = parts[1].add_subplot(1, len(details), number)
        draw_scene(axes, dataclasses.replace(scenes[0], title=title), close_up(point, size))
        axes.set(xlabel="", ylabel="")
    if any(scene.field for scene in scenes):
        bar = parts[0].colorbar(
            ScalarMappable(cmap=FIELD_COLOURS), ax=panels, shrink=0.7, aspect=28, pad=0.015
        )
        bar.set_ticks([0, 1], labels=["low", "goal"], fontsize=9)
        bar.set_label("the field, by rank; arrows climb it", labelpad=-14, fontsize=9)
        bar.ax.tick_params(length=0)
        bar.ax.spines[:].set_visible(False)
    add_legend(figure)
    for axes, scene, marked in drawn:
        add_labels(axes, [Label(at.x, at.y, f"{at.risk:.1%}", ORANGE) for at in scene.risks], marked)
    return figure


def _details(scene: Scene, size: float) -> list[tuple[str, Sequence[float]]]:
    """A title and a point for each close-up of a robot of this size [m]."""
    found: list[tuple[str, Sequence[float]]] = [(f"{at.risk:.1%} risk", (at.x, at.y)) for at in scene.risks]
    if (route := scene.route) and route.oriented:
        stops = (route.reverse[1:] != route.reverse[:-1]) | (np.diff(route.distance) < SAME_PLACE)
        found += [("A manoeuvre", point) for point in route.points[:-1][stops].tolist()]
    apart: list[tuple[str, Sequence[float]]] = []
    for title, point in found:
        if not any(close_up(other, size).expanded(0.7, 0.7).contains(*point) for _, other in apart):
            apart.append((title, point))
    return apart[:_MOST_CLOSE_UPS]


def draw_scene(axes: Axes, scene: Scene, view: Bbox) -> NDArray[np.float64]:
    """Draw one panel, but for its labels. Returns the points (n, 2) [m] that those must not cover."""
    draw_map(axes, scene.grid, view)
    axes.set_title(scene.title, loc="left", fontsize=11.5, color=INK)
    for mask, colour, label in (
        (scene.keepout, RED, "keep-out"),
        (scene.regions, PURPLE, "marked region"),
        (scene.speed_zones, ORANGE, "speed zone"),
        (scene.one_way, GREEN, "one way"),
    ):
        if mask is not None:
            draw_mask(axes, mask, view, colour)
            axes.fill([], [], color=colour, alpha=0.45, linewidth=0, label=label)
    if scene.field is not None:
        draw_field(axes, scene.field, view)
        draw_gradient(axes, scene.field, view)
    if scene.route is not None:
        axes.plot(
            *scene.route.points.T, color=BLUE, linewidth=2.2, path_effects=_HALO, zorder=5, label="route"
        )
    bodies = _draw_bodies(axes, scene, view)
    _draw_runs(axes, scene)
    for place in scene.risks:
        (ring,) = axes.plot(place.x, place.y, "o", zorder=7, label="riskiest places")
        ring.set(markersize=20, markerfacecolor="none", markeredgecolor=ORANGE, markeredgewidth=1.8)
    marker: dict[str, Any] = {"linestyle": "", "markeredgecolor": "white", "zorder": 8}
    axes.plot(*scene.start[:2], "o", color=INK, markersize=8, label="start", **marker)
    axes.plot(*scene.goal[:2], "*", color=GREEN, markersize=17, label="goal", **marker)
    return np.concatenate([scene.points(), *bodies])


def _draw_bodies(axes: Axes, scene: Scene, view: Bbox) -> list[NDArray[np.float64]]:
    """The robot to scale at both ends, and all along a route on which its heading matters."""
    route, radius, poses = scene.route, scene.robot.require_radius(), [scene.start, scene.goal]
    if route is not None:
        along = np.column_stack([route.points, route.yaw])
        spacing = max(2.4 * radius, view.width / 30)
        marks = np.linspace(0, route.distance[-1], round(route.distance[-1] / spacing) + 1)[1:-1]
        between = along[np.searchsorted(route.distance, marks if route.oriented else [])]
        poses = [np.r_[scene.start, route.yaw[0]], *between, np.r_[scene.goal, route.yaw[-1]]]
    # The round models plan for the circle, whatever the footprint, so that is what has to fit.
    robot = scene.robot if route is not None and route.oriented else scene.robot.overridden(radius)
    outlines = [body_outline(robot, pose) for pose in poses]
    axes.add_collection(LineCollection(outlines, colors=INK, linewidths=0.8, zorder=6), autolim=False)
    return outlines


def body_outline(robot: Robot, pose: Sequence[float]) -> NDArray[np.float64]:
    """The body's edge, and a line from its centre to its front if its heading is known."""
    edge = robot.require_radius() * np.exp(1j * np.linspace(0, math.tau, 49))
    if robot.footprint and len(pose) > 2:
        corners = [complex(*xy) for xy in (*robot.footprint, robot.footprint[0])]
        edge = np.linspace(corners[:-1], corners[1:], 12, axis=1).ravel()
    if len(pose) > 2:
        edge = np.r_[edge, np.nan, 0, edge.real.max()] * np.exp(1j * pose[2])
    return np.column_stack([edge.real + pose[0], edge.imag + pose[1]])


def _draw_runs(axes: Axes, scene: Scene) -> None:
    if scene.tracks:
        alpha = max(0.3, 1 / math.sqrt(len(scene.tracks)))
        tracks = LineCollection(scene.tracks, colors=_TRACK_COLOUR, linewidths=0.7, alpha=alpha, zorder=6)
        axes.add_collection(tracks, autolim=False)
        axes.plot([], [], color=_TRACK_COLOUR, linewidth=0.9, label="driven")
    if scene.touches:
        (crosses,) = axes.plot(*np.transpose(scene.touches), "X", color=RED, zorder=7, label="collision")
        crosses.set(markersize=8, markeredgecolor="white", markeredgewidth=0.6)
