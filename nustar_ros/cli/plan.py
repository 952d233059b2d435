"""`nustar plan`."""

import time
from typing import Any

import click

from nustar_ros.cli.outcome import Forecast, draw, give_up, stated
from nustar_ros.cli.request import PlanRequest, request_options
from nustar_ros.cli.showing import print_json, progress
from nustar_ros.errors import RouteError


@click.command()
@request_options
def plan(**options: Any) -> None:
    """Plan a route on a map, with the chance that the robot arrives without touching anything.

    Exits 0 with a route, 1 if there is none, and 2 on bad input.
    """
    request = PlanRequest(**options)
    request.check_outputs()
    began = time.perf_counter()
    try:
        with progress("Planning") as report:
            planner = request.planner()
            found = planner.plan(request.goal, request.start, progress=report)
            forecast = Forecast.of(
                found.field, found.route(request.start), found.robot, request.start, planner.max_risk
            )
    except RouteError as error:
        seconds = time.perf_counter() - began
        keys = {"length_m": 0.0, "success_probability": 0.0, "seconds": seconds, "riskiest_places": []}
        give_up(request, error, keys)
    seconds = time.perf_counter() - began

    headline = f"A route of {forecast.length:.1f} m. Chance of success: {stated(request, forecast)}"
    draw(request, headline, forecast)
    if request.as_json:
        print_json(
            {
                "status": "ok",
                "path": found.path(request.start),
                "length_m": forecast.length,
                "success_probability": forecast.chance,
                "seconds": seconds,
                **forecast.risks_as_json(),
            }
        )
    else:
        click.echo("\n".join([headline, *forecast.risks_as_text()]))
        click.echo(f"Planned in {seconds:.2f} s, on cells of {forecast.field.lattice.cell:.3g} m.")
