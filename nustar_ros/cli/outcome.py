"""What `plan` and `simulate` both say and draw, of a route or of the want of one."""

import dataclasses
import textwrap
from collections.abc import Mapping
from typing import Any, NoReturn

import click

from nustar_ros.cli.request import PlanRequest
from nustar_ros.cli.showing import print_json
from nustar_ros.errors import RouteError
from nustar_ros.experiments.trials import Trials
from nustar_ros.routes.forecast import Forecast

NO_RUNS = {**Trials(()).summary(), "predicted_success": 0.0}


def risks_as_json(forecast: Forecast) -> dict[str, object]:
    places = [
        {"x": at.x, "y": at.y, "risk": at.risk, "distance_m": at.distance, "margin_m": at.margin}
        for at in forecast.riskiest_places
    ]
    return {
        "riskiest_places": places,
        "max_risk": forecast.budget,
        "within_budget": None if forecast.budget is None else not forecast.warning,
        "warning": forecast.warning,
    }


def risks_as_text(forecast: Forecast) -> list[str]:
    places = [
        f"  {at.risk:6.1%} risk at ({at.x:.2f}, {at.y:.2f}), {at.distance:.1f} m along, "
        f"with {at.margin:.2f} m to spare"
        for at in forecast.riskiest_places
    ]
    return places + textwrap.wrap(forecast.warning, 110)


def runs_as_json(forecast: Forecast, trials: Trials) -> dict[str, object]:
    """How the runs went, beside what was predicted for them."""
    predicted = {"predicted_success": forecast.chance, **risks_as_json(forecast)}
    return {**trials.summary(), "length_m": forecast.length, "travel_s": forecast.travel_time, **predicted}


def percent(chance: float) -> str:
    """A chance in words that never round it up to a certainty."""
    return "over 99.9%" if chance > 0.999 else f"{chance:.1%}"


def stated(request: PlanRequest, forecast: Forecast) -> str:
    """The chance of success, and what it rests on if that is not the profile's errors."""
    if request.gamma is not None:
        return f"{percent(forecast.chance)}, if γ is {request.gamma:g}"
    return percent(forecast.chance) + ("" if request.robot.errors else ", guessed: the profile has no errors")


def traces(trials: Trials) -> dict[str, Any]:
    """A Scene's tracks and touches."""
    return {
        "tracks": [run.track[:, :2] for run in trials.runs if run.track is not None],
        "touches": [run.end[:2] for run in trials.runs if run.outcome == "collided"],
    }


def draw(request: PlanRequest, title: str, forecast: Forecast | None = None, **runs: Any) -> None:
    """Save the picture, if one was asked for. `runs` are a Scene's tracks and touches."""
    if request.plot is None:
        return
    # Matplotlib takes longer to import than most plans take to make.
    from nustar_ros.plotting.figures import save_figure
    from nustar_ros.plotting.scenes import Scene, draw_scenes

    scene = Scene(request.grid, request.robot, request.start, request.goal, title, **request.masks, **runs)
    if forecast is not None:
        scene = dataclasses.replace(
            scene, field=forecast.field, route=forecast.route, risks=forecast.riskiest_places
        )
    save_figure(draw_scenes(scene), request.plot)


def give_up(request: PlanRequest, error: RouteError, keys: Mapping[str, object]) -> NoReturn:
    """Say that there is no route, and exit. `keys` are the command's own, which its JSON always has."""
    draw(request, textwrap.fill(f"{error.status}: {error}", 80))
    if not request.as_json:
        raise error
    print_json({"status": error.status, "message": str(error), "path": [], **keys})
    raise click.exceptions.Exit(1)
