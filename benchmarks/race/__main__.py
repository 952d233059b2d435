"""Race this stack against Nav2 on one simulated robot. docs/evaluation.md has the rules."""

import fnmatch
import os
import signal
import sys
from pathlib import Path

import click

from benchmarks.race import cases, drawing, nav2_settings
from benchmarks.race.report import OURS, report
from benchmarks.race.results import read_results
from benchmarks.race.scenes import Sources, scene_of
from nustar_ros.errors import NustarError
from nustar_ros.files import read_yaml

STACKS = (OURS, "nav2-tuned", "nav2-shipped")

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_maps = click.option("--maps", type=_FOLDER, help="The folder of the real maps that cases.csv names.")


def _shard(_context: click.Context, _option: click.Parameter, text: str) -> tuple[int, int]:
    number, _, count = text.partition("/")
    if not (number.isdecimal() and count.isdecimal() and 1 <= int(number) <= int(count)):
        raise click.BadParameter(f"give a share such as 1/2 or 2/2, not {text!r}")
    return int(number), int(count)


@click.group(help=__doc__, context_settings={"show_default": True})
def main() -> None:
    pass


@main.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@_maps
@click.option("--barn", type=_FOLDER, help="A clone of Daffan/the-barn-challenge.")
@click.option("--stack", "stacks", multiple=True, default=STACKS, type=click.Choice(STACKS))
@click.option("--only", multiple=True, default=["*"], help="Only cases with such a name, as in 'barn-*'.")
@click.option("--gazebo", is_flag=True, help="Drive only tight routes, with the balancing robot in Gazebo.")
@click.option("--composed/--separate", default=True, help="Run Nav2's servers in one process, or one each.")
@click.option("--practice", is_flag=True, help="Drive the cases for tuning, and not the race's.")
@click.option(
    "--tuning", default=nav2_settings.TUNING, type=_FILE, show_default=False, help="Another one for Nav2."
)
@click.option(
    "--shard", default="1/1", callback=_shard, help="This share of the heats, in its own folder and domain."
)
@click.option(
    "--domain", default=17, type=click.IntRange(0, 101), help="A ROS domain that nothing else uses."
)
def run(
    folder: Path,
    maps: Path | None,
    barn: Path | None,
    stacks: tuple[str, ...],
    only: tuple[str, ...],
    gazebo: bool,
    composed: bool,
    practice: bool,
    tuning: Path,
    shard: tuple[int, int],
    domain: int,
) -> None:
    """Drive the runs that have no result in FOLDER yet. The machine should be idle."""
    every = cases.read_cases(cases.PRACTICE if practice else cases.RACE)
    if gazebo:
        every = cases.for_gazebo(every)
    chosen = [case for case in every if any(fnmatch.fnmatch(case.name, pattern) for pattern in only)]
    if not chosen:
        raise click.UsageError(f"no case is called {' or '.join(only)}")
    sources = Sources(maps, barn)
    # A missing file should stop the race now, and not in an hour.
    for case in {case.place: case for case in chosen}.values():
        scene_of(case, sources)
    os.environ.update(
        ROS_DOMAIN_ID=str(domain),
        ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
        ROS_STATIC_PEERS="",
        ROS_LOG_DIR=str(folder.resolve() / "logs/ros"),
        OPENBLAS_NUM_THREADS="1",
    )
    try:
        from benchmarks.race.racing import Race
    except ImportError as error:
        raise click.ClickException(f"the race needs ROS 2 and Nav2, so source them first: {error}") from None
    # So that the child processes are ended as they are by Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    race = Race(folder.resolve(), sources, read_yaml(tuning), composed)
    race.run(cases.schedule(chosen, stacks, *shard))


@main.command("report")
@click.argument("folders", nargs=-1, required=True, type=_FOLDER)
def print_report(folders: tuple[Path, ...]) -> None:
    """Print the tables of a race, or of its shards, however far it has got."""
    click.echo(report(read_results(file for folder in folders for file in folder.glob("results.jsonl"))))


@main.command()
@click.argument("folder", type=_FOLDER)
@_maps
def draw(folder: Path, maps: Path | None) -> None:
    """Draw the cases again into FOLDER, to check the files that are shipped. This takes minutes."""
    cases.write_cases(folder / cases.RACE.name, drawing.race_cases(Sources(maps)))
    cases.write_cases(folder / cases.PRACTICE.name, drawing.practice_cases(Sources(maps)))


if __name__ == "__main__":
    try:
        main()
    except NustarError as error:
        sys.exit(f"Error: {error}")
