"""`nustar simulate`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from nustar_ros.cli.options import OutputFile, seed_option
from nustar_ros.cli.outcome import NO_RUNS, Forecast, draw, give_up, runs_as_json, stated, traces
from nustar_ros.cli.request import PlanRequest, request_options
from nustar_ros.cli.showing import print_json, progress
from nustar_ros.errors import InputError, RouteError
from nustar_ros.experiments.baselines import Recipe, inflation_field, shortest_field
from nustar_ros.experiments.trials import Trials, run_trials
from nustar_ros.models.belief import believed
from nustar_ros.planning.links import SpeedRule
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.risk import with_laser
from nustar_ros.routes.speed_for_risk import speed_ceiling
from nustar_ros.routes.tracing import trace_route

MAX_RUNS = 100_000
_BASELINES = {"inflation": inflation_field, "shortest": shortest_field}


@click.command()
@request_options
@click.option(
    "--runs", type=click.IntRange(1, MAX_RUNS), default=10, metavar="N", help="How many.  [default: 10]"
)
@seed_option
@click.option(
    "--planner",
    type=click.Choice(["nustar", *_BASELINES], case_sensitive=False),
    default="nustar",
    help="For comparison: Nav2's inflation recipe with its defaults, or the shortest route.",
)
@click.option(
    "--people",
    type=click.IntRange(0, 100),
    default=0,
    metavar="N",
    help="So many people stroll about. It implies --laser.",
)
@click.option("--log", type=OutputFile(), metavar="FILE.csv", help="Write every run, for `nustar identify`.")
def simulate(runs: int, seed: int, planner: str, people: int, log: Path | None, **options: Any) -> None:
    """Plan a route, and drive a simulated robot along it many times.

    The profile's `simulation` section alone says how the robot really moves: --gamma and its `errors` only
    change what the stack believes. Exits 0 if there was a route, however the runs went.
    """
    request = PlanRequest(**{**options, "laser": options["laser"] or people > 0})
    _check(request, planner, log)
    try:
        with progress("Planning") as report:
            forecast, robot = _forecast(request, planner, report)
        with progress("Driving") as report:
            trials = run_trials(
                request.grid,
                robot,
                forecast.field,
                request.start,
                runs=runs,
                seed=seed,
                laser=request.laser,
                people=people,
                log_file=log,
                regions=request.regions,
                allow_unknown=request.allow_unknown,
                speeds=_speeds(planner),
                progress=report,
            )
    except RouteError as error:
        give_up(request, error, {**NO_RUNS, "length_m": 0.0, "riskiest_places": []})

    headline = f"{trials.reached} of {runs} runs arrived. Predicted: {stated(request, forecast)}"
    draw(request, headline, forecast, **traces(trials))
    if request.as_json:
        print_json({"status": "ok", **runs_as_json(forecast, trials)})
    else:
        click.echo("\n".join([headline, *forecast.risks_as_text(), *_details(trials, forecast)]))


def _check(request: PlanRequest, planner: str, log: Path | None) -> None:
    request.robot.require_limits()
    request.check_outputs(log)
    if planner != "nustar" and request.model not in ("auto", "circular"):
        raise InputError(
            f"--planner {planner} plans for a round robot, so it can't take --model {request.model}"
        )


def _speeds(recipe: str) -> SpeedRule:
    return Recipe().ceiling if recipe == "inflation" else speed_ceiling


def _forecast(request: PlanRequest, recipe: str, report: Callable[[float], None]) -> tuple[Forecast, Robot]:
    """Also the robot, with the errors that the forecast believes."""
    planner = request.planner()
    if recipe == "nustar":
        found = planner.plan(request.goal, request.start, progress=report)
        route = found.route(request.start)
        return Forecast.of(found.field, route, found.robot, request.start, planner.max_risk), found.robot
    field = _BASELINES[recipe](planner, request.goal, request.start)
    errors = believed(planner.robot, request.gamma, planner.cell).errors
    robot = replace(planner.robot, errors=with_laser(errors) if request.laser else errors)
    route = trace_route(field, request.start)
    return Forecast.of(field, route, robot, request.start, rule=_speeds(recipe)), robot


def _details(trials: Trials, forecast: Forecast) -> list[str]:
    took = f", driven in {trials.mean_time:.1f} s on average" if trials.reached else ""
    reasons = [run.reason for run in trials.runs if run.outcome == "timed_out"]
    why = f" (the first: {reasons[0]})" if reasons else ""
    return [
        f"The route is {forecast.length:.1f} m long{took}.",
        f"{trials.collided} collided, and {trials.timed_out} timed out or gave up{why}.",
    ]
