"""Is the predicted chance of success true? Identify a robot on one map, then predict and drive on others."""

import dataclasses
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from nustar_ros.experiments.trials import run_trials
from nustar_ros.identification.estimate import identify
from nustar_ros.maps.grid import Grid
from nustar_ros.models.robot import Robot
from nustar_ros.planning.planner import Planner


@dataclass(frozen=True)
class Errand:
    """A start and a goal [m] on a map."""

    name: str
    grid: Grid
    start: tuple[float, float]
    goal: tuple[float, float]


@dataclass(frozen=True)
class Comparison:
    """The predicted chance of one robot on one errand, and the share of its runs that arrived."""

    robot: str
    errand: str
    predicted: float
    observed: float


def identified(robot: Robot, errand: Errand, seconds: float = 300.0, seed: int = 0) -> Robot:
    """The robot with the errors that about `seconds` of driving the errand show. It starts out unmeasured."""
    plan = Planner(errand.grid, robot=dataclasses.replace(robot, errors=None)).plan(errand.goal)
    runs = math.ceil(seconds * robot.require_limits().speed / plan.route(errand.start).distance[-1])
    trials = run_trials(errand.grid, robot, plan.field, errand.start, runs=runs, seed=seed, log=True)
    rows = [row._replace(true_x=math.nan, true_y=math.nan) for run in trials.runs for row in run.log]
    return dataclasses.replace(robot, errors=identify(rows).errors)


def compare(robot: Robot, errand: Errand, runs: int, seed: int = 1, workers: int | None = None) -> Comparison:
    """Plan and predict without the simulator's settings, then drive with them."""
    plan = Planner(errand.grid, robot=dataclasses.replace(robot, simulation=None)).plan(
        errand.goal, errand.start
    )
    trials = run_trials(
        errand.grid, robot, plan.field, errand.start, runs=runs, seed=seed, tracks=0, workers=workers
    )
    return Comparison(robot.name, errand.name, plan.success_probability(errand.start), trials.reached / runs)


def mean_error(comparisons: Sequence[Comparison]) -> float:
    """The mean absolute error of the predictions."""
    return statistics.fmean(abs(pair.predicted - pair.observed) for pair in comparisons)


def constant_guess_error(comparisons: Sequence[Comparison]) -> float:
    """The same for the best single guess, which is the median of what was observed."""
    guess = statistics.median(pair.observed for pair in comparisons)
    return statistics.fmean(abs(guess - pair.observed) for pair in comparisons)
