"""`nustar demo`: plan for a perfect robot, drive, identify, plan again, and compare."""

import dataclasses
from pathlib import Path

import click

from nustar_ros.cli.options import PictureFile
from nustar_ros.cli.outcome import percent, traces
from nustar_ros.cli.showing import progress
from nustar_ros.experiments.trials import Trials, run_trials
from nustar_ros.identification.estimate import Identification, identify
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.loading import load_map
from nustar_ros.planning.planner import Plan, Planner
from nustar_ros.plotting.figures import save_figure
from nustar_ros.plotting.scenes import Scene, draw_scenes
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.routes.forecast import Forecast
from nustar_ros.shipped import shipped_path

START, GOAL = (1.8, 3.0), (15.5, 2.5)
SPEED = 1.0
RUNS = 40


@click.command()
@click.option("--plot", type=PictureFile(), default="nustar-demo.png", show_default=True, help="The picture.")
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="S", help="Another seed, other luck.")
def demo(plot: Path, seed: int) -> None:
    """Plan as if a simulated Segway were perfect, drive it, learn how it deviates, and plan again.

    It needs no ROS, and takes under a minute.
    """
    grid = load_map(shipped_path("maps/demo.yaml"))
    # The shipped profile knows the robot's errors already. Here they have to be learned.
    robot = dataclasses.replace(load_robot("rmp200").overridden(speed=SPEED), errors=None)
    click.echo(f"A simulated Segway RMP 200 has to cross a store room, at up to {SPEED} m/s.\n")

    click.echo(f"1. Plan as if the robot were perfect, and drive {RUNS} times.")
    perfect = Planner(grid, robot=robot, gamma=1.0).plan(GOAL)
    before = _drive(grid, robot, perfect, seed)

    click.echo("2. Learn from the log of those runs how the robot deviates.")
    learned = identify((row for run in before.runs for row in run.log), base=robot)
    # The second half is driven by the real robot again, not by its twin.
    robot = dataclasses.replace(learned.profile(), simulation=robot.simulation)
    _describe(learned)

    click.echo(f"3. Plan again with that, and drive {RUNS} new runs.")
    informed = Planner(grid, robot=robot).plan(GOAL)
    after = _drive(grid, robot, informed, seed + 1)

    stages = {
        "Planned for a perfect robot": (Forecast.of(perfect.field, perfect.route(START), robot), before),
        "Planned for this robot": (Forecast.of(informed.field, informed.route(START), robot), after),
    }
    _compare(stages)
    save_figure(draw_scenes(*(_scene(grid, robot, name, *stage) for name, stage in stages.items())), plot)
    click.echo(f"\nBoth predictions come from step 2. The picture is {plot}.")


def _drive(grid: Grid, robot: Robot, plan: Plan, seed: int) -> Trials:
    with progress("   Driving") as report:
        trials = run_trials(grid, robot, plan.field, START, runs=RUNS, seed=seed, log=True, progress=report)
    click.echo(f"   {trials.reached} arrived, {trials.collided} hit something, {trials.timed_out} timed out.")
    return trials


def _describe(learned: Identification) -> None:
    across = learned.errors.at(SPEED).across
    click.echo(
        f"   From {learned.samples:,} poses: it strays {100 * across:.1f} cm from its route (one sigma)."
    )


def _compare(stages: dict[str, tuple[Forecast, Trials]]) -> None:
    click.echo(f"\n{'':28}{'route':>8}{'time':>9}{'predicted':>12}{'arrived':>11}")
    for name, (forecast, trials) in stages.items():
        time = f"{trials.mean_time:.1f} s" if trials.reached else "-"
        arrived = f"{trials.reached} of {RUNS}"
        click.echo(f"{name:28}{forecast.length:6.1f} m{time:>9}{percent(forecast.chance):>12}{arrived:>11}")


def _scene(grid: Grid, robot: Robot, name: str, forecast: Forecast, trials: Trials) -> Scene:
    predicted = f"A route of {forecast.length:.1f} m. Predicted: {percent(forecast.chance)}"
    title = f"{name}: {trials.reached} of {RUNS} runs arrive\n{predicted}"
    return Scene(
        grid,
        robot,
        START,
        GOAL,
        title,
        forecast.field,
        forecast.route,
        forecast.riskiest_places,
        **traces(trials),
    )
