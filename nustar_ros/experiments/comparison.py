"""One robot on one errand, ready to be driven by ν★ and by the planners that it is compared with."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import betaincinv

from nustar_ros.experiments.baselines import Baselines, Recipe, at_usual_price
from nustar_ros.experiments.trials import Trials, run_trials
from nustar_ros.fields.field import Field
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.routes.chance import process_along
from nustar_ros.routes.margins import side_margins
from nustar_ros.routes.speed_for_risk import SpeedRule, speed_ceiling
from nustar_ros.routes.speed_limits import planned_speeds, step_times
from nustar_ros.routes.touch_rate import reach_of, step_hazards, survival
from nustar_ros.routes.tracing import trace_route

# "steady" is ν★'s route without planned speed. "lent" is the way that Nav2's defaults choose, with ν★'s
# refining and planned speed: what is left between that and ν★ is the measure's own doing.
Entrant = Recipe | Literal["shortest", "nustar", "steady", "lent"]


class Score(NamedTuple):
    """The share of runs that fail, and the time that the others take, as a multiple of ν★'s."""

    failures: float
    time: float


class Case:
    """Every entrant drives the same simulated robot, and meets the same seeds in each round.

    Args:
        planner: ν★'s. Its robot's `simulation` says how the robot really moves.
        round_planner: For the baselines, if ν★'s model is not the circular one.
        world: The `regions`, `allow_unknown` and `laser` of `run_trials`.

    Attributes:
        robot: With the errors that ν★ believes.
    """

    def __init__(
        self,
        planner: Planner,
        start: Sequence[float],
        goal: Sequence[float],
        seed: int,
        round_planner: Planner | None = None,
        **world: Any,
    ) -> None:
        planner = at_usual_price(planner)
        self._plan = planner.plan(goal, start)
        self._baselines = Baselines(at_usual_price(round_planner or planner), goal, start)
        self.grid, self.robot, self.start = planner.grid, self._plan.robot, start
        self._seed, self._world = seed, world
        self._driven: dict[tuple[Entrant, int, int], Trials] = {}
        self._forecasts: dict[Entrant, tuple[float, float]] = {}

    def field(self, entrant: Entrant) -> Field:
        if isinstance(entrant, Recipe):
            return self._baselines.inflated(entrant)
        if entrant == "shortest":
            return self._baselines.shortest()
        field = self._plan.field
        if entrant == "lent":
            default = self._baselines.inflated(Recipe())
            return dataclasses.replace(default, errors=field.errors, ample=field.ample)
        return field

    def test(self, entrant: Entrant, runs: int, **options: Any) -> Trials:
        """Runs on seeds that no tuning meets: those of `run_trials` with the case's own seed."""
        return self._drive(entrant, runs=runs, seed=self._seed, **options)

    def practice(self, entrant: Entrant, runs: int, round_number: int) -> Trials:
        """The runs of one round of tuning. They are driven once, however many tunings ask."""
        key = entrant, runs, round_number
        if key not in self._driven:
            seed = spare_seed(self._seed, 1 + round_number)
            self._driven[key] = self._drive(entrant, runs=runs, seed=seed, tracks=0)
        return self._driven[key]

    def forecasts(
        self, entrants: Sequence[Entrant], report: Callable[[float], None]
    ) -> list[tuple[float, float]]:
        """For each, the chance of a touch and the time [s], by the robot's errors and limits."""
        by_search: dict[Entrant, list[Entrant]] = {}
        for entrant in entrants:
            if entrant not in self._forecasts:
                by_search.setdefault(_search_of(entrant), []).append(entrant)
        for done, (search, alike) in enumerate(by_search.items(), 1):
            self._forecast(self.field(search), alike)
            report(done / len(by_search))
        return [self._forecasts[entrant] for entrant in entrants]

    def _drive(self, entrant: Entrant, **options: Any) -> Trials:
        field, speeds = self.field(entrant), speed_rule(entrant)
        return run_trials(self.grid, self.robot, field, self.start, speeds=speeds, **self._world, **options)

    def _forecast(self, field: Field, entrants: Sequence[Entrant]) -> None:
        """These entrants share the field's route, and so its margins, which are most of the work."""
        route, limits = trace_route(field, self.start), kinematics_of(self.robot)
        ceilings = [speed_rule(entrant)(field, route, self.robot) for entrant in entrants]
        speeds = np.array([planned_speeds(route, limits, ceiling) for ceiling in ceilings])
        process = process_along(field, route, self.robot, speeds)
        margins = side_margins(field, route, self.robot, reach_of(process) / 2)
        chances = 1 - survival(step_hazards(process, margins, route.distance))
        times = step_times(speeds, route.distance).sum(axis=1)
        self._forecasts.update(zip(entrants, zip(chances.tolist(), times.tolist(), strict=True), strict=True))


def speed_rule(entrant: Entrant) -> SpeedRule:
    if isinstance(entrant, Recipe):
        return entrant.ceiling
    return Recipe().ceiling if entrant == "steady" else speed_ceiling


def _search_of(entrant: Entrant) -> Entrant:
    if isinstance(entrant, Recipe):
        return dataclasses.replace(entrant, slow_distance=0.0, slow_gain=1.0)
    return entrant


def spare_seed(seed: int, purpose: int) -> int:
    """A seed for work that must not see the runs of `seed`, or those of another purpose."""
    return (seed + 1) * 2**40 + purpose


def scored(trials: Sequence[Trials], reference: Sequence[Trials]) -> Score:
    """An entrant's trials against ν★'s, case by case. Times count where both arrived, or are NaN."""
    runs = [run for one in trials for run in one.runs]
    pairs = [
        (own.mean_time, other.mean_time)
        for own, other in zip(trials, reference, strict=True)
        if own.reached and other.reached
    ]
    time = sum(own for own, _ in pairs) / sum(other for _, other in pairs) if pairs else math.nan
    return Score(sum(run.outcome != "reached" for run in runs) / len(runs), time)


def share_interval(count: int, runs: int) -> tuple[float, float]:
    """Clopper and Pearson's exact 95% interval for a share."""
    low = betaincinv(count, runs - count + 1, 0.025) if count else 0.0
    high = betaincinv(count + 1, runs - count, 0.975) if count < runs else 1.0
    return float(low), float(high)
