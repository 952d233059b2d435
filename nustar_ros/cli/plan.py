"""`nustar plan`."""

import time
from typing import Any

import click

from nustar_ros.cli.naming import TakesNames
from nustar_ros.cli.outcome import draw, give_up, risks_as_json, risks_as_text, stated
from nustar_ros.cli.request import PlanRequest, request_options
from nustar_ros.cli.showing import print_json, progress
from nustar_ros.errors import RouteError


@click.command(cls=TakesNames)
@request_options
def plan(**options: Any) -> None:
    """Plan a route on a map, with its time and the chance that the robot arrives without touching anything.

    Exits 0 with a route, 1 if there is none, and 2 on bad input.
    """
    request = PlanRequest(**options)
    request.check_outputs()
    began = time.perf_counter()
    try:
        with progress("Planning") as report:
            found = request.planner().plan(request.goal, request.start, progress=report)
            forecast = found.forecast(request.start)
    except RouteError as error:
        seconds = time.perf_counter() - began
        keys: dict[str, object] = {
            "length_m": 0.0,
            "travel_s": None,
            "success_probability": 0.0,
            "seconds": seconds,
            "riskiest_places": [],
        }
        give_up(request, error, keys)
    seconds = time.perf_counter() - began

    taking = f", in {forecast.travel_time:.0f} s" if request.robot.limits else ""
    headline = f"A route of {forecast.length:.1f} m{taking}. Chance of success: {stated(request, forecast)}"
    draw(request, headline, forecast)
    if request.as_json:
        print_json(
            {
                "status": "ok",
                "path": found.path(request.start),
                "length_m": forecast.length,
                "travel_s": forecast.travel_time,
                "success_probability": forecast.chance,
                "seconds": seconds,
                **risks_as_json(forecast),
            }
        )
    else:
        click.echo("\n".join([headline, *risks_as_text(forecast)]))
        click.echo(f"Planned in {seconds:.2f} s, on cells of {forecast.field.lattice.cell:.3g} m.")
