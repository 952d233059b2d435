"""`nustar reproduce`."""

from pathlib import Path

import click

from nustar_ros.cli.options import json_option
from nustar_ros.cli.showing import print_json, progress
from nustar_ros.errors import InputError
from nustar_ros.experiments.paper.findings import CheckedClaim, Effort
from nustar_ros.experiments.paper.history import history
from nustar_ros.experiments.paper.laps import laps as lab_laps
from nustar_ros.experiments.paper.rectangular import rectangular
from nustar_ros.experiments.paper.round_robot import mazes, round_robot, turn_penalty
from nustar_ros.files import describe_failure
from nustar_ros.plotting.figures import save_figure
from nustar_ros.plotting.panels import draw_panels

EXPERIMENTS = {
    "round": round_robot,
    "turns": turn_penalty,
    "history": history,
    "rectangular": rectangular,
    "mazes": mazes,
    "laps": lab_laps,
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(EXPERIMENTS)), metavar="[EXPERIMENT]...")
@click.option(
    "--output", default="nustar-paper", show_default=True, metavar="FOLDER", help="For the figures."
)
@click.option(
    "--maps", type=click.IntRange(0, 1000), default=20, metavar="N", help="Random maps.  [default: 20]"
)
@click.option(
    "--laps", type=click.IntRange(1, 1000), default=30, metavar="N", help="Of the lab.  [default: 30]"
)
@json_option
def reproduce(names: tuple[str, ...], output: str, maps: int, laps: int, as_json: bool) -> None:
    """Run the paper's experiments, put each claim beside what is measured, and draw the figures.

    EXPERIMENT is round, turns, history, rectangular, mazes or laps; without one, all of them run. A claim
    that does not hold is a result, not an error.
    """
    folder = Path(output).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--output {output}: cannot make that folder: {describe_failure(error)}") from error
    results = {}
    for name in dict.fromkeys(names or EXPERIMENTS):
        with progress(name) as report:
            outcome = EXPERIMENTS[name](Effort(maps, laps, report))
        figure = folder / f"{name}.png"
        save_figure(draw_panels(outcome.panels), figure)
        results[name] = {"figure": str(figure), "claims": [_as_json(each) for each in outcome.findings]}
        if not as_json:
            click.echo("\n".join([f"{name} ({figure})", *map(_as_text, outcome.findings), ""]))
    if as_json:
        print_json(results)


def _as_json(finding: CheckedClaim) -> dict[str, object]:
    tally = {"random_maps": len(finding.on_random_maps), "holds_on": sum(finding.on_random_maps)}
    return {"claim": finding.claim, "measured": finding.measured, "holds": finding.holds, **tally}


def _as_text(finding: CheckedClaim) -> str:
    verdict = "holds" if finding.holds else "does NOT hold"
    tried = finding.on_random_maps
    elsewhere = f"\n    random maps: holds on {sum(tried)} of {len(tried)}" if tried else ""
    return f"  {finding.claim}\n    {verdict}: {finding.measured}{elsewhere}"
