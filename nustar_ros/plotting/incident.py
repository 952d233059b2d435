"""An incident on the map, and the robot's speed round it."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from nustar_ros.geometry.poses import Pose
from nustar_ros.journal.recording import Recording
from nustar_ros.journal.steps import Decision
from nustar_ros.plotting.figures import BLUE, GREEN, GREY, INK, ORANGE, RED, add_legend, new_figure, tidy
from nustar_ros.plotting.replay import draw_floor, plot_places
from nustar_ros.replay.incident import findings_of

_AROUND = 2.5  # m that are shown round the robot, and two of its radii more
_TRAIL = 4.0  # s before the incident, for which what moves is drawn


def draw_incident(recording: Recording, width: float, replayed: Sequence[Decision] = ()) -> Figure:
    """Its two panels stand side by side if the width [inches] allows."""
    beside = width > 6
    figure = new_figure(width, 0.42 * width if beside else 1.35 * width)
    panels = (
        figure.subplots(1, 2, width_ratios=(1, 1.15))
        if beside
        else figure.subplots(2, height_ratios=(2.2, 1))
    )
    _draw_place(panels[0], recording)
    _draw_speeds(panels[1], recording, replayed)
    add_legend(figure, 1.8)
    return figure


def _draw_place(axes: Axes, recording: Recording) -> None:
    pose, findings = recording.incidents[0].pose, findings_of(recording)
    centre, reach = np.array((pose or (0.0, 0.0))[:2]), _AROUND + 2 * recording.radius
    draw_floor(axes, recording.grid, Bbox([centre - reach, centre + reach]))
    plot_places(
        axes,
        recording.obstacles @ (1, 1j),
        ".",
        "seen, on no map",
        RED,
        markersize=3,
        markeredgewidth=0,
        zorder=4,
    )
    plot_places(axes, recording.course @ (1, 1j), "--", "the way ahead", BLUE, linewidth=1.2, zorder=5)
    plot_places(axes, findings.track, "-", "the robot's track", INK, linewidth=1.2, zorder=6)
    trail = [step for step in recording.steps if -_TRAIL <= step.time <= 0]
    passed = [complex(x, y) for step in trail for x, y, *_ in step.movers]
    plot_places(axes, passed, ".", "something that moves", GREEN, markersize=3, markeredgewidth=0, zorder=6)
    for x, y, *velocity in trail[-1].movers if trail else ():
        axes.plot(x, y, "o", color=GREEN, markersize=8, zorder=7)
        axes.arrow(x, y, *np.multiply(velocity, 0.6), color=GREEN, head_width=0.1, zorder=7)
    if pose:
        outline = _outline(recording, pose)
        axes.fill(
            outline.real, outline.imag, facecolor=(BLUE + "55"), edgecolor=BLUE, label="the robot", zorder=8
        )
        nose = complex(*pose[:2]) + cmath.rect(recording.radius, pose[2])
        axes.plot([pose[0], nose.real], [pose[1], nose.imag], color=BLUE, zorder=8)


def _outline(recording: Recording, pose: Pose) -> np.ndarray:
    circle = recording.radius * np.exp(1j * np.linspace(0, 2 * math.pi, 40))
    corners = np.array(recording.footprint) @ (1, 1j) if recording.footprint else circle
    return corners * cmath.rect(1, pose[2]) + complex(*pose[:2])


def _draw_speeds(axes: Axes, recording: Recording, replayed: Sequence[Decision]) -> None:
    def speeds(decisions: Sequence[Decision]) -> list[float]:
        return [math.hypot(*each.command[::2]) if each.command else 0.0 for each in decisions]

    times = [step.time for step in recording.steps]
    axes.plot(
        times, [step.speed for step in recording.steps], color=GREY, linewidth=1, label="measured speed"
    )
    commanded = speeds([step.decision for step in recording.steps])
    axes.plot(times, commanded, color=BLUE, linewidth=1.8, label="commanded speed")
    if again := speeds(replayed[: len(times)]):
        axes.plot(times[: len(again)], again, ":", color=ORANGE, linewidth=1.8, label="in the replay")
    for incident in recording.incidents:
        axes.axvline(incident.time, color=RED, linewidth=1, zorder=1)
    axes.set(
        xlabel="time from the incident (s)",
        ylabel="speed (m/s)",
        ylim=(-0.02, 1.1 * max([0.2, *commanded, *(each.speed for each in recording.steps)])),
    )
    tidy(axes)
