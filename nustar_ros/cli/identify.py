"""`nustar identify`: learn from a log or a bag how the robot responds and how it strays."""

from pathlib import Path
from typing import Any

import click

from nustar_ros.cli.options import Number, OutputFile, PictureFile, json_option, protect_inputs
from nustar_ros.cli.showing import print_json, progress
from nustar_ros.identification import estimate
from nustar_ros.identification.advice import Needs, lacking_from, needs_of
from nustar_ros.identification.estimate import CELL_RANGE
from nustar_ros.identification.result import Identification
from nustar_ros.logs.bag_topics import BagOptions
from nustar_ros.logs.plans import PLAN_AGE
from nustar_ros.logs.reading import read_log
from nustar_ros.maps.loading import load_map
from nustar_ros.models.pace import USUAL_MAX_RISK
from nustar_ros.robot.profile import Dynamics, ErrorBand, Errors
from nustar_ros.robot.profile_files import load_robot, save_with_learned

_BIAS_SOURCES = {
    "given": "as given",
    "profile": "as in the profile, since a log shows only the part that changes; give --bias to lower it",
    "covariance": "from the poses' covariance",
    "measured": "from how the poses wander against the robot's own motion",
    "assumed": "assumed, since this log does not show it; give --bias if you know it",
}
_JUMPS_SHOWN = 3


@click.command()
@click.argument("log", type=click.Path(readable=False, path_type=Path))
@click.option("--cell", type=Number(*CELL_RANGE), help="The side of a cell [m], if the log does not say.")
@click.option("--robot", metavar="BASE", help="The profile whose size and limits --output keeps.")
@click.option("--output", type=OutputFile(), help="Write a profile, which --robot and the nodes read.")
@click.option("--plot", type=PictureFile(), help="Draw the track, the response, the errors and γ.")
@json_option
@click.option("--bias", type=Number(0, 100), help="The localiser's own error [m, one σ].")
@click.option(
    "--max-risk",
    type=Number(1e-6, 1),
    default=USUAL_MAX_RISK,
    show_default=True,
    help="The chance of a touch that the report's doors allow.",
)
@click.option("--regions", metavar="MASK.yaml", help="A mask whose values 1 to 100 get errors of their own.")
@click.option("--ignore-map-yaw", is_flag=True, help="Take the yaw of the mask's origin as 0, as AMCL does.")
@click.option("--controller", metavar="NAME", help="The controller that drove, for the profile's record.")
@click.option("--pose-topic", metavar="TOPIC", help="A bag's topic of poses, or tf.")
@click.option("--base-frame", metavar="FRAME", help="The robot's frame in a bag's TF.")
@click.option("--cmd-vel-topic", metavar="TOPIC", help="A bag's topic of commands.")
@click.option("--plan-topic", metavar="TOPIC", help="A bag's topic of plans.")
@click.option(
    "--plan-age",
    type=Number(0, 30),
    default=PLAN_AGE,
    show_default=True,
    help="Compare each pose in a bag with a plan this much older [s].",
)
def identify(
    log: Path,
    cell: float | None,
    robot: str | None,
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    bias: float | None,
    max_risk: float,
    regions: str | None,
    ignore_map_yaw: bool,
    controller: str | None,
    **bag_options: Any,
) -> None:
    """Learn how the robot responds and strays, from LOG: a CSV file or a ROS 2 bag."""
    # --output may name the profile of --robot, which brings it up to date.
    protect_inputs({"--output": output, "--plot": plot}, [log, log / "metadata.yaml"], [regions])
    base = load_robot(robot) if robot else None
    mask = load_map(regions, ignore_yaw=ignore_map_yaw) if regions else None
    with progress("Identifying"):
        source = read_log(log, BagOptions(**bag_options))
        result = estimate.identify(
            source, cell=cell, bias=bias, regions=mask, controller=controller, base=base
        )
    needs, lacks = needs_of(result, max_risk), lacking_from(result)
    if output:
        save_with_learned(robot, result.learned(), output)
    if plot:
        # Matplotlib takes longer to load than most logs take to identify.
        from nustar_ros.plotting.figures import save_figure
        from nustar_ros.plotting.identification import draw_identification

        save_figure(draw_identification(result, source), plot)
    if as_json:
        print_json(result.summary() | {"needs": [_as_json(each) for each in needs], "lacking": lacks})
        return
    parts = [
        _needs_table(needs, result.errors, max_risk),
        lacks,
        _response_table(result.dynamics),
        _gamma(result),
    ]
    click.echo("\n\n".join("\n".join(part) for part in [*parts, _table(result.errors), result.notes] if part))
    if output:
        unset = (
            "" if base else " It has no size or limits: give --radius and --speed with it, or --robot here."
        )
        click.echo(f"Wrote {output}.{unset}")


def _as_json(needs: Needs) -> dict[str, float | None]:
    return {name if name == "speed" else f"{name}_m": value for name, value in needs._asdict().items()}


def _needs_table(needs: list[Needs], errors: Errors, max_risk: float) -> list[str]:
    def metres(value: float | None) -> str:
        return "unknown" if value is None else f"{value:.2f} m"

    lines = [f"{'At':<8}  {'it strays':>9}  {'stops in':>8}  {'and passes a door of':>24}  Known from"]
    for each, band in zip(needs, errors.bands, strict=True):
        door = metres(each.door) if each.door else f"its width + {metres(2 * each.margin)}"
        undriven = "its simulated twin" if band.twin else "its profile"
        source = f"{each.driven:.0f} m of driving" if each.driven else undriven
        lines.append(
            f"{each.speed:.2f} m/s  {metres(each.strays):>9}  {metres(each.stops_in):>8}  {door:>24}  {source}"
        )
    return [
        *lines,
        f"It strays less than that 95% of the time, and touches such a door in {100 * max_risk:g}% of passes.",
    ]


def _response_table(dynamics: Dynamics | None) -> list[str]:
    if dynamics is None:
        return []
    return ["response  delay [s]  lag [s]  gain  acceleration  dead band  overshoot  saturation"] + [
        f"{name:<8}  {axis.delay_s:9.2f}  {axis.lag_s:7.2f}  {axis.gain:4.2f}  {axis.acceleration:12.2f}"
        f"  {axis.dead_band:9.3f}  {axis.overshoot:9.0%}  "
        + (f"{axis.saturation:10.2f}" if axis.saturation else f"{'none':>10}")
        for name, axis in dynamics.axes.items()
    ]


def _gamma(result: Identification) -> list[str]:
    low, high = result.gamma_interval
    jumps = ", ".join(f"{jump.size:.2f} m at t = {jump.t:.1f}" for jump in result.outliers[:_JUMPS_SHOWN])
    more = ", ..." if len(result.outliers) > _JUMPS_SHOWN else ""
    return [
        f"gamma     {result.gamma:.3f} on {result.cell:g} m cells (95% interval {low:.3f} to {high:.3f})",
        f"slip      {result.slip[0, 1]:.4f} to each edge, {result.slip[0, 0]:.4f} to each corner",
        f"delay     {result.delay:.2f} s",
        f"driving   {result.seconds:,.0f} s, {result.samples:,} poses",
        f"bias      {result.errors.bias:.3f} m, {_BIAS_SOURCES[result.bias_source]}",
        f"bends     {result.errors.curve:.3f} m more error for each radian",
        f"outliers  {len(result.outliers)}"
        + (f" (jumps of the localiser, left out: {jumps}{more})" if jumps else ""),
    ]


def _table(errors: Errors) -> list[str]:
    lines = ["region  speed [m/s]       along [m]      across [m]  noise [m]  correlation [m]  driven [m]"]
    for region, bands in [("all", errors.bands), *sorted(errors.regions.items())]:
        lines += [f"{region:<6}  {_columns(band)}" for band in bands]
    return lines


def _columns(band: ErrorBand) -> str:
    return (
        f"{band.speed:11.2f}  {band.along_mean:+.3f} ± {band.along:.3f}"
        f"  {band.across_mean:+.3f} ± {band.across:.3f}"
        f"  {band.noise:9.3f}  {band.correlation_length:15.2f}  {band.distance:10.0f}"
    )
