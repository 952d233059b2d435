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
_maps = click.option("--maps", type=_FOLDER, help="The folder of the real maps that the cases name.")
_mrpb = click.option("--mrpb", type=_FOLDER, help="A clone of NKU-MobFly-Robotics/local-planning-benchmark.")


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
@_mrpb
@click.option(
    "--cases", "file", default=cases.RACE, type=_FILE, show_default=False, help="As `draw` writes them."
)
@click.option("--stack", "stacks", multiple=True, default=STACKS[:2], type=click.Choice(STACKS))
@click.option("--only", multiple=True, default=["*"], help="Only cases with such a name, as in 'barn-*'.")
@click.option("--gazebo", is_flag=True, help="Drive only tight routes, with the balancing robot in Gazebo.")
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
    mrpb: Path | None,
    file: Path,
    stacks: tuple[str, ...],
    only: tuple[str, ...],
    gazebo: bool,
    tuning: Path,
    shard: tuple[int, int],
    domain: int,
) -> None:
    """Drive the runs that have no result in FOLDER yet. The machine should be idle."""
    every = cases.read_cases(file)
    if gazebo:
        every = cases.for_gazebo(every)
    chosen = [case for case in every if any(fnmatch.fnmatch(case.name, pattern) for pattern in only)]
    if not chosen:
        raise click.UsageError(f"no case is called {' or '.join(only)}")
    sources = Sources(maps, barn, mrpb)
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
    race = Race(folder.resolve(), sources, read_yaml(tuning))
    race.run(cases.schedule(chosen, stacks, *shard))


@main.command("report")
@click.argument("folders", nargs=-1, required=True, type=_FOLDER)
def print_report(folders: tuple[Path, ...]) -> None:
    """Print the tables of a race, or of its shards, however far it has got."""
    click.echo(report(read_results(file for folder in folders for file in folder.glob("results.jsonl"))))


@main.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--seed", type=click.IntRange(0), required=True, help="One that was not used before.")
@_maps
@_mrpb
@click.option("--mrpb-tests", default=6, type=click.IntRange(6), help="How many of MRPB's 22. They are long.")
def draw(file: Path, seed: int, maps: Path | None, mrpb: Path | None, mrpb_tests: int) -> None:
    """Draw 100 fresh cases or more into FILE, on maps that no case for development uses."""
    drawn = drawing.fresh_cases(Sources(maps, mrpb=mrpb), seed, mrpb_tests)
    file.parent.mkdir(parents=True, exist_ok=True)
    cases.write_cases(file, drawn)
    click.echo(f"{len(drawn)} cases are in {file}")


if __name__ == "__main__":
    try:
        main()
    except NustarError as error:
        sys.exit(f"Error: {error}")
