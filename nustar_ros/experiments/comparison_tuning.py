"""Nav2's recipe, tuned: the fewest failures among the settings that take at most 5% longer than ν★.

There are too many settings to drive them all. So the baseline is lent ν★'s own model of the robot, which
forecasts every one. The most promising are then driven, and the better half goes on to each further round.
"""

import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nustar_ros.experiments.baselines import Recipe
from nustar_ros.experiments.comparison import Case, Entrant, Score, scored
from nustar_ros.experiments.trials import Trials

TIME_ALLOWED = 1.05
# Distances [m] are beyond the robot's radius. The weights are Smac 2D's default, NavFn's, and a heavy one.
_INFLATIONS, _SCALINGS, _WEIGHTS = (0.25, 0.5, 1.2), (1.5, 3.0, 10.0), (0.4, 0.8, 4.0)
_SLOW_DISTANCES, _SLOW_GAINS = (0.1, 0.15, 0.2, 0.3, 0.45), (1.0, 0.7, 0.4)
# Forecast times are a little off, so the shortlist takes the safest setting under each of these in turn.
_FORECAST_TIMES = (TIME_ALLOWED, 1.1, 1.0, 0.9)


@dataclass(frozen=True)
class Tuning:
    """The winner, the forecast for every setting, and what those that were driven scored."""

    best: Recipe
    forecast: Mapping[Recipe, Score]
    driven: Mapping[Recipe, Score]


def settings_for(radius: float) -> list[Recipe]:
    """All that is searched for a robot of this radius [m], Nav2's defaults first."""
    inflations = [round(radius + extra, 3) for extra in _INFLATIONS]
    distances = [round(radius + extra, 3) for extra in _SLOW_DISTANCES]
    searches: list[tuple[float, float, float]] = [
        dataclasses.astuple(Recipe())[:3],
        *itertools.product(inflations, _SCALINGS, _WEIGHTS),
    ]
    slowdowns: list[tuple[float, float]] = [(0.0, 1.0), *itertools.product(distances, _SLOW_GAINS)]
    return list(dict.fromkeys(Recipe(*search, *slowdown) for search in searches for slowdown in slowdowns))


def tune(
    cases: Sequence[Case],
    shortlist: int,
    rounds: Sequence[int],
    progress: Callable[[float], None] = lambda share: None,
) -> Tuning:
    """One setting for all these cases of one robot. `rounds` are the runs on each case in each round."""
    forecast = _forecast(cases, lambda share: progress(share / (1 + len(rounds))))
    running = _shortlisted(forecast, shortlist)
    driven: dict[Recipe, Score] = {}
    for number in range(1, len(rounds) + 1):
        reference = _practised(cases, "nustar", rounds[:number])
        for done, recipe in enumerate(running, 1):
            driven[recipe] = scored(_practised(cases, recipe, rounds[:number]), reference)
            progress((number + done / len(running)) / (1 + len(rounds)))
        running.sort(key=lambda recipe: _standing(driven[recipe], forecast[recipe]))
        running = running[: math.ceil(len(running) / 2)]
    return Tuning(running[0], forecast, driven)


def _standing(driven: Score, forecast: Score) -> tuple[float, ...]:
    """Less is better: being in time, then the fewest failures. The forecast fills gaps and breaks ties."""
    time = forecast.time if math.isnan(driven.time) else driven.time
    return max(time, TIME_ALLOWED), driven.failures, round(forecast.failures, 4), time


def _forecast(cases: Sequence[Case], progress: Callable[[float], None]) -> dict[Recipe, Score]:
    recipes = settings_for(cases[0].robot.require_radius())
    table: list[list[tuple[float, float]]] = []
    for case in cases:
        table.append(
            case.forecasts(["nustar", *recipes], lambda share: progress((len(table) + share) / len(cases)))
        )
    (_, reference), *means = np.mean(table, axis=0).tolist()
    return {
        recipe: Score(failures, time / reference if reference else 1.0)
        for recipe, (failures, time) in zip(recipes, means, strict=True)
    }


def _shortlisted(forecast: Mapping[Recipe, Score], count: int) -> list[Recipe]:
    """Nav2's defaults and the most promising others. Settings with the same forecast count once."""
    by_score = {_rounded(score): recipe for recipe, score in reversed(list(forecast.items()))}
    del by_score[_rounded(forecast[Recipe()])]
    chosen = [Recipe()]
    for allowed in itertools.islice(itertools.cycle(_FORECAST_TIMES), min(count - 1, len(by_score))):
        *_, best = min((max(score.time, allowed), score) for score in by_score)
        chosen.append(by_score.pop(best))
    return chosen


def _rounded(score: Score) -> Score:
    return Score(round(score.failures, 3), round(score.time, 2))


def _practised(cases: Sequence[Case], entrant: Entrant, rounds: Sequence[int]) -> list[Trials]:
    """On each case, the runs of all these rounds together."""
    return [
        Trials(sum((case.practice(entrant, runs, number).runs for number, runs in enumerate(rounds)), ()))
        for case in cases
    ]
