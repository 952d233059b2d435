"""`nustar simulate`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from nustar_ros.cli.naming import TakesNames
from nustar_ros.cli.options import OutputFile, seed_option
from nustar_ros.cli.outcome import NO_RUNS, draw, give_up, risks_as_text, runs_as_json, stated, traces
from nustar_ros.cli.request import PlanRequest, request_options
from nustar_ros.cli.showing import print_json, progress
from nustar_ros.errors import InputError, RouteError
from nustar_ros.experiments.baselines import Recipe, inflation_field, shortest_field
from nustar_ros.experiments.comparison import Entrant, speed_rule
from nustar_ros.experiments.trials import Trials, run_trials
from nustar_ros.routes.forecast import Forecast
from nustar_ros.routes.tracing import trace_route
from nustar_ros.simulated import MOST_PEOPLE

MAX_RUNS = 100_000
_ENTRANTS: dict[str, Entrant] = {"nustar": "nustar", "inflation": Recipe(), "shortest": "shortest"}


@click.command(cls=TakesNames)
@request_options
@click.option(
    "--runs", type=click.IntRange(1, MAX_RUNS), default=10, metavar="N", help="How many.  [default: 10]"
)
@seed_option
@click.option(
    "--planner",
    type=click.Choice(list(_ENTRANTS), case_sensitive=False),
    default="nustar",
    help="For comparison: Nav2's inflation recipe with its defaults, or the shortest route.",
)
@click.option(
    "--people",
    type=click.IntRange(0, MOST_PEOPLE),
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
            forecast = _forecast(request, _ENTRANTS[planner], report)
        with progress("Driving") as report:
            trials = run_trials(
                request.grid,
                forecast.robot,
                forecast.field,
                request.start,
                runs=runs,
                seed=seed,
                laser=request.laser,
                people=people,
                log_file=log,
                regions=request.regions,
                allow_unknown=request.allow_unknown,
                speeds=speed_rule(_ENTRANTS[planner]),
                progress=report,
            )
    except RouteError as error:
        give_up(request, error, {**NO_RUNS, "length_m": 0.0, "travel_s": None, "riskiest_places": []})

    headline = f"{trials.reached} of {runs} runs arrived. Predicted: {stated(request, forecast)}"
    draw(request, headline, forecast, **traces(trials))
    if request.as_json:
        print_json({"status": "ok", **runs_as_json(forecast, trials)})
    else:
        click.echo("\n".join([headline, *risks_as_text(forecast), *_details(trials, forecast)]))


def _check(request: PlanRequest, planner: str, log: Path | None) -> None:
    request.robot.require_limits()
    request.check_outputs(log=log)
    if planner != "nustar" and request.model not in ("auto", "circular"):
        raise InputError(
            f"--planner {planner} plans for a round robot, so it can't take --model {request.model}"
        )


def _forecast(request: PlanRequest, entrant: Entrant, report: Callable[[float], None]) -> Forecast:
    planner, start = request.planner(), request.start
    if entrant == "nustar":
        return planner.plan(request.goal, start, progress=report).forecast(start)
    field = (shortest_field if entrant == "shortest" else inflation_field)(planner, request.goal, start)
    return Forecast.of(field, trace_route(field, start), planner.believed_robot, start, speed_rule(entrant))


def _details(trials: Trials, forecast: Forecast) -> list[str]:
    took = f", driven in {trials.mean_time:.1f} s on average" if trials.reached else ""
    reasons = [run.reason for run in trials.runs if run.outcome == "timed_out"]
    why = f" (the first: {reasons[0]})" if reasons else ""
    return [
        f"The route is {forecast.length:.1f} m long{took}.",
        f"{trials.collided} collided, and {trials.timed_out} timed out or gave up{why}.",
    ]
