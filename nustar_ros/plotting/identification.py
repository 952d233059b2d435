"""The picture of an identification: the track, the response to commands, the errors, and then γ."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from nustar_ros.identification.result import Identification, Tracking
from nustar_ros.identification.twin.drive import AXES, FORWARD
from nustar_ros.logs.log import Floats, Log
from nustar_ros.plotting.figures import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, new_figure, tidy

_MOST_DOTS = 2500
_BAND_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED)
# The response is shown for this long [s], with the poses' motion averaged over this long.
_SHOWN, _AVERAGED = 30.0, 0.5


def draw_identification(result: Identification, log: Log) -> Figure:
    responses = list(result.dynamics.axes) if result.dynamics else ["track", "track"]
    rows = [["track", name, name] for name in responses]
    rows += 2 * [["by speed", "errors", "slip"] if result.tracking else ["by speed", "by speed", "slip"]]
    rows += 2 * [["delays", "contour", "contour"]] if result.tracking else []
    figure = new_figure(12, 1.9 * len(rows))
    panels = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
    figure.suptitle(f"{result.robot.name}, from {result.seconds:,.0f} s of driving")
    _draw_track(panels["track"], log)
    if result.dynamics:
        for name in responses:
            _draw_response(panels[name], result, name)
        panels["speed"].set_title("Response to commands")
        panels[responses[-1]].set_xlabel("time [s]")
        panels["speed"].legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    _draw_by_speed(panels["by speed"], result)
    _draw_slip(panels["slip"], result)
    if result.tracking:
        _draw_errors(panels["errors"], result, result.tracking)
        _draw_delays(panels["delays"], result, result.tracking)
        _draw_contour(panels["contour"], result, result.tracking)
    return figure


def _draw_track(axes: Axes, log: Log) -> None:
    plan, step = "route" if log.has("route_x") else "target", len(log) // (8 * _MOST_DOTS) + 1
    if log.has(f"{plan}_x"):
        axes.plot(
            log[f"{plan}_x"][::step], log[f"{plan}_y"][::step], ".", color=ORANGE, markersize=4, label="plan"
        )
    axes.plot(log["x"][::step], log["y"][::step], ".", color=BLUE, markersize=1, label="poses")
    axes.set(title="Track", xlabel="x [m]", ylabel="y [m]")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(frameon=False, markerscale=3)
    tidy(axes)


def _draw_response(axes: Axes, result: Identification, name: str) -> None:
    """Over the part of the drive in which the speed was changed most."""
    assert result.twin
    drive, answer, axis = result.twin.drive, result.twin.fits[name], AXES[name]
    changes = np.cumsum(np.abs(np.diff(drive.commands[FORWARD], prepend=0)) * drive.known)
    ahead = np.interp(drive.switches + _SHOWN, drive.switches, changes)
    start = max(drive.switches[np.argmax(ahead - changes)] - 1, 0)
    t = np.arange(start, min(start + _SHOWN, drive.t[-1]), 0.05)

    def rate(steps: Floats) -> Floats:
        moved = np.cumsum(steps * drive.commanded)
        before, after = (np.interp(t + side * _AVERAGED / 2, drive.t, moved) for side in (-1, 1))
        return np.where(np.interp(t, drive.t, drive.commanded) > 0.5, (after - before) / _AVERAGED, np.nan)

    commands = drive.commands[axis, np.searchsorted(drive.switches, t, side="right") - 1]
    axes.plot(t, commands, color=ORANGE, label="command")
    axes.plot(t, rate(drive.steps[axis]), color=BLUE, linewidth=1, label="poses")
    if answer:
        axes.plot(t, rate(answer.steps), color=INK, linewidth=1, linestyle="--", label="model")
    axes.set_ylabel(f"{name} [{'rad/s' if name == 'turn' else 'm/s'}]")
    tidy(axes)


def _draw_by_speed(axes: Axes, result: Identification) -> None:
    for twin, face, label in ((False, BLUE, "driven"), (True, "white", "from the twin")):
        if bands := [band for band in result.errors.bands if band.twin == twin]:
            speeds, errors, doubts = np.array([(b.speed, b.across, b.standard_error) for b in bands]).T
            axes.errorbar(speeds, errors, 1.96 * doubts * errors, fmt="o", color=BLUE, mfc=face, label=label)
    axes.set(title="Error across the route (σ)", xlabel="speed [m/s]", ylabel="[m], with 95% interval")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False, loc="upper left")
    tidy(axes)


def _draw_delays(axes: Axes, result: Identification, tracking: Tracking) -> None:
    deviations = tracking.deviations
    driven = np.cumsum(np.bincount(deviations.interval, deviations.weight))
    axes.plot(driven, deviations.delays, ".", color=BLUE, label="each interval")
    axes.axhline(result.delay, color=INK, linewidth=1, label=f"median, {result.delay:.2f} s")
    top = max(1.3 * deviations.delays.max(), 0.5)
    axes.set(
        title="Delay", xlabel="time driven [s]", ylabel="delay [s]", xlim=(0, None), ylim=(-0.03 * top, top)
    )
    axes.legend(frameon=False, ncols=2, loc="upper right")
    tidy(axes)


def _draw_contour(axes: Axes, result: Identification, tracking: Tracking) -> None:
    contour, raw = tracking.contour, tracking.raw_contour
    reach = max(1.2 * contour.radii[np.searchsorted(np.cumsum(contour.shares), 0.999)], result.cell)
    edges = np.linspace(0, reach, 26)
    for shown, colour, label in ((raw, GREY, "raw"), (contour, BLUE, "after the delay")):
        outside = shown.radii > 0
        shares = np.histogram(shown.radii[outside], edges, weights=shown.shares[outside])[0]
        label = f"{label}: {1 - shown.shares[outside].sum():.0%} inside the cell"
        axes.stairs(100 * shares, edges, color=colour, fill=shown is contour, alpha=0.8, label=label)
    axes.set(
        title="Deviation contour", xlabel="distance outside the target cell [m]", ylabel="share of time [%]"
    )
    axes.set(xlim=(0, reach), ylim=(0, 1.25 * max(axes.get_ylim()[1], 0.1)))
    axes.legend(frameon=False, loc="upper right")
    tidy(axes)


def _draw_errors(axes: Axes, result: Identification, tracking: Tracking) -> None:
    route = tracking.deviations.route
    errors = route.errors[route.known & np.isfinite(route.errors)]
    errors = errors[:: len(errors) // _MOST_DOTS + 1]
    axes.plot(errors.real, errors.imag, ".", color=GREY, markersize=2, alpha=0.4)
    reach = max(np.quantile(np.abs(errors), 0.99) if len(errors) else 0, 0.02)
    for index, band in enumerate(band for band in result.errors.bands if not band.twin):
        colour = _BAND_COLOURS[index % len(_BAND_COLOURS)]
        outline = Ellipse((band.along_mean, band.across_mean), 4 * band.along, 4 * band.across, zorder=3)
        outline.set(fill=False, edgecolor=colour, linewidth=2, label=f"{band.speed:.2f} m/s")
        axes.add_patch(outline)
        reach = max(reach, abs(band.along_mean) + 2 * band.along, abs(band.across_mean) + 2 * band.across)
    axes.set(title="Errors, and 2σ without noise", xlabel="ahead [m]", ylabel="to the left [m]")
    axes.set(xlim=(-1.7 * reach, 1.7 * reach), ylim=(-1.15 * reach, 1.15 * reach), aspect="equal")
    axes.legend(frameon=False, loc="upper right")
    tidy(axes)


def _draw_slip(axes: Axes, result: Identification) -> None:
    axes.imshow(np.maximum(result.slip, 1e-5), cmap="Blues", norm=LogNorm(1e-5, 1), origin="lower")
    for (row, column), share in np.ndenumerate(result.slip):
        axes.text(
            column, row, f"{share:.4f}", ha="center", va="center", color="white" if share > 0.01 else INK
        )
    axes.set(
        title=f"γ = {result.gamma:.3f} on {result.cell:g} m cells",
        xlabel="cells along x",
        ylabel="cells along y",
    )
    axes.set_xticks(range(3), ["−1", "0", "+1"])
    axes.set_yticks(range(3), ["−1", "0", "+1"])
