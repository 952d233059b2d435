"""`nustar compare`."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import click

from nustar_ros.cli.naming import TakesNames
from nustar_ros.cli.options import OutputFile, seed_option
from nustar_ros.cli.outcome import NO_RUNS, give_up, percent, runs_as_json, traces
from nustar_ros.cli.request import PlanRequest, request_options
from nustar_ros.cli.showing import print_json, progress
from nustar_ros.cli.simulate import MAX_RUNS
from nustar_ros.errors import RouteError
from nustar_ros.experiments.baselines import Recipe
from nustar_ros.experiments.calibration import hall, identified
from nustar_ros.experiments.comparison import Case, Entrant, scored, share_interval, spare_seed, speed_rule
from nustar_ros.experiments.comparison_tuning import TIME_ALLOWED, Tuning, tune
from nustar_ros.experiments.trials import Trials
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.forecast import Forecast
from nustar_ros.routes.tracing import trace_route

_NAMES = {
    "shortest": "Shortest route",
    "inflation_default": "Nav2's defaults",
    "inflation_tuned": "Nav2, tuned",
    "nustar": "nustar",
}
_LOGGED = {"nustar": "nustar", "inflation": "inflation_default", "shortest": "shortest"}
# The settings that are driven, and their runs in each round of tuning as a share of --runs.
_SHORTLIST, _ROUNDS = 8, (0.25, 0.25, 0.5)


Results = dict[str, tuple[Forecast, Trials]]


@click.command(cls=TakesNames)
@request_options
@click.option(
    "--runs",
    type=click.IntRange(1, MAX_RUNS),
    default=40,
    metavar="N",
    help="For each planner. Tuning drives five times as many.  [default: 40]",
)
@seed_option
@click.option(
    "--planner",
    type=click.Choice(list(_LOGGED), case_sensitive=False),
    default="nustar",
    help="Whose runs --log writes.",
)
@click.option("--log", type=OutputFile(), metavar="FILE.csv", help="Write them, for `nustar identify`.")
def compare(runs: int, seed: int, planner: str, log: Path | None, **options: Any) -> None:
    """Drive one simulated robot on the shortest route, on Nav2's recipe as it comes and tuned, and on ours.

    The robot is first measured by five minutes of simulated driving, unless --gamma says what to believe.
    All four get the same controller and the same seeds, which the tuning has not seen.
    """
    request = PlanRequest(**options)
    request.robot.require_limits()
    request.check_outputs(log=log)
    try:
        with progress("Measuring the robot"):
            case = _case(request, seed)
        with progress("Tuning Nav2's recipe") as report:
            tuning = tune([case], _SHORTLIST, [math.ceil(runs * share) for share in _ROUNDS], report)
        results = _driven(case, tuning.best, runs, {_LOGGED[planner]: log})
    except RouteError as error:
        give_up(request, error, dict.fromkeys(_NAMES, NO_RUNS))

    if request.plot is not None:
        _draw(case, tuning, results, request.plot)
    if request.as_json:
        print_json({"status": "ok", **_as_json(results, tuning.best)})
    else:
        click.echo("\n".join(_as_text(results, tuning)))


def _case(request: PlanRequest, seed: int) -> Case:
    planner = request.planner()
    planner.plan(request.goal, request.start)  # Without a route, the measuring would be time lost.
    if request.gamma is None:
        planner = planner.changed(robot=_measured(planner.robot, seed))
    circular = None
    if request.model != "circular":
        circular = dataclasses.replace(
            request, model="circular", reverse=None, turn_on_spot=None, turning_radius=None
        ).planner()
    world: dict[str, Any] = {
        "regions": request.regions,
        "allow_unknown": request.allow_unknown,
        "laser": request.laser,
    }
    try:
        return Case(planner, request.start, request.goal, seed, circular, **world)
    except RouteError as error:
        message = f"the other planners take the robot for the circle round it, and for that {error}"
        raise RouteError(error.status, message) from error


def _measured(robot: Robot, seed: int) -> Robot:
    """The robot with the errors that a hall shows. The hall has no regions, so those stay the profile's.

    So do the dynamics: the errors were measured with them, and `nustar simulate` drives by them.
    """
    errors = identified(robot, hall(robot), seed=spare_seed(seed, 0)).errors
    if robot.errors and errors:
        errors = dataclasses.replace(errors, regions=robot.errors.regions)
    return dataclasses.replace(robot, errors=errors)


def _driven(case: Case, tuned: Recipe, runs: int, logs: dict[str, Path | None]) -> Results:
    entrants: tuple[Entrant, ...] = ("shortest", Recipe(), tuned, "nustar")
    results = {}
    for (name, label), entrant in zip(_NAMES.items(), entrants, strict=True):
        with progress(f"Driving: {label}") as report:
            field = case.field(entrant)
            forecast = Forecast.of(
                field, trace_route(field, case.start), case.robot, rule=speed_rule(entrant)
            )
            trials = case.test(entrant, runs, log_file=logs.get(name), tracks=0, progress=report)
            results[name] = forecast, trials
    return results


def _as_json(results: Results, tuned: Recipe) -> dict[str, dict[str, object]]:
    objects = {name: runs_as_json(*result) for name, result in results.items()}
    objects["inflation_default"]["settings"] = dataclasses.asdict(Recipe())
    objects["inflation_tuned"]["settings"] = dataclasses.asdict(tuned)
    return objects


def _as_text(results: Results, tuning: Tuning) -> list[str]:
    row = "{:16}{:>16}{:>14}{:>10}{:>11}{:>9}{:>9}{:>12}".format
    lines = [row("", "arrived", "95% interval", "collided", "timed out", "time", "length", "predicted")]
    for name, (forecast, trials) in results.items():
        runs = len(trials.runs)
        interval = "{:.0%} to {:.0%}".format(*share_interval(trials.reached, runs))
        counts = f"{trials.reached} of {runs}", interval, trials.collided, trials.timed_out
        sizes = f"{trials.mean_time:.1f} s" if trials.reached else "-", f"{forecast.length:.1f} m"
        lines.append(row(_NAMES[name], *counts, *sizes, percent(forecast.chance)))
    return [
        *lines,
        f"Tuned: {tuning.best}.",
        f"It is the best of {len(tuning.forecast)} settings, of which {len(tuning.driven)} were driven.",
    ]


def _draw(case: Case, tuning: Tuning, results: Results, path: Path) -> None:
    # Matplotlib is slow to import, and most runs draw nothing.
    from nustar_ros.plotting.compare import ComparisonChart, draw_comparison
    from nustar_ros.plotting.figures import save_figure

    trials = {name: trials for name, (_, trials) in results.items()}
    runs = len(trials["nustar"].runs)
    chart = ComparisonChart(
        f"{runs} runs each",
        {name: scored([own], [trials["nustar"]]) for name, own in trials.items()},
        {name: share_interval(runs - own.reached, runs) for name, own in trials.items()},
        tuning.forecast.values(),
        tuning.driven.values(),
        TIME_ALLOWED,
    )
    routes = {name: forecast.route.points for name, (forecast, _) in results.items()}
    touches = {name: traces(own)["touches"] for name, own in trials.items()}
    save_figure(draw_comparison(chart, case.grid, routes, touches), path)
