"""Predicted chances of success against observed rates.

    python benchmarks/calibration.py small [--budget 0.001] [--laser]
    python benchmarks/calibration.py pairs --runs 80 --plot calibration.png

Robots are drawn at random, with their size, limits, lag, slips and localiser. Each drives for five minutes in a
hall, and is identified from that log alone. Each short run then passes one gap, at any angle. The model was
developed on other robots and shapes, but its laser was corrected once on these. A budget's runs are only those that
were predicted at a fifth of it or more.
"""

import dataclasses
import itertools
import math
import sys
from collections import Counter, defaultdict
from pathlib import Path

import click
import numpy as np
from drawn_cases import SHAPES, errand, known_robot, pose_near_a_wall, tight_errand, width_of

from nustar_ros import Planner, RouteError
from nustar_ros.experiments.calibration import Errand, floor
from nustar_ros.experiments.trials import run_trials
from nustar_ros.planning.links import GivenFields
from nustar_ros.planning.plan import Plan
from nustar_ros.plotting.figures import BLUE, GREY, ORANGE, new_figure, save_figure, tidy
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulated import SimulatedRobot
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from support.calibration import Comparison, constant_guess_error, mean_error

PARTS = ("small", "pairs", "sure", "aisles")
LOGS = ("all speeds", "little slow driving")
RUNS_A_ROUTE, ROUTES_A_MAP, RUNS_A_GAP = 5, 5, 20
SMALL = "predicted at 0.1% to 3%"
BUDGETS = (0.01, 0.03, 0.01, 0.001, 0.03)
# A short run ends this near [m] to its goal, where the gap is behind it, or after this long [s].
THROUGH, LONGEST = 0.6, 60.0


def shape_of(number: int) -> str:
    return list(SHAPES)[number % len(SHAPES)]


def planned(robot: Robot, gap: Errand, laser: bool, budget: float | None = None) -> tuple[Plan | None, float]:
    """The plan, if there is one, and its risk."""
    planner = Planner(
        gap.grid, robot=dataclasses.replace(robot, simulation=None), laser=laser, max_risk=budget
    )
    try:
        plan = planner.plan(gap.goal, gap.start)
    except RouteError:
        return None, 1.0
    return plan, 1 - plan.success_probability(gap.start)


def short_run(robot: Robot, gap: Errand, plan: Plan, seed: int, laser: bool) -> str:
    """Whether it got `through` the gap, `touched` something or `stayed` before it."""
    stack = Stack(robot, planner=GivenFields([plan.field], robot))
    stack.perception.set_grid("grid", gap.grid)
    start = *gap.start, plan.route(gap.start).yaw[0]
    simulated = SimulatedRobot(gap.grid, robot, start, laser=laser, seed=seed, stack=stack)
    world, mission = simulated.world, simulated.send(gap.goal)
    while not (world.collided or mission.ended or world.time > LONGEST):
        if math.dist(world.pose[:2], gap.goal) < THROUGH:
            return "through"
        simulated.step()
    return "touched" if world.collided else "stayed"


def small_risks(robots: dict, runs: int, laser: bool, only: float | None) -> None:
    """Gaps that are planned for under several budgets, until so many runs were predicted at 0.1% to 3%.

    With `only` one budget, it goes on until so many runs were said to keep that.
    """
    groups, tries = defaultdict(Counter), itertools.count()
    while groups[f"said to keep {only:.1%}" if only else SMALL]["runs"] < runs:
        turn, index = divmod(next(tries), len(robots))
        number, robot = list(robots.items())[index]
        case, budget = 1001 * number + turn, only or BUDGETS[(turn + index) % len(BUDGETS)]
        gap = tight_errand(robot, case, *((1.5, 5) if laser else (2.2, 4.5)), laser)
        plan, risk = planned(robot, gap, laser, budget)
        names = [SMALL] * (0.001 <= risk <= 0.03 and not only)
        names += [f"said to keep {budget:.1%}"] * (budget / 5 <= risk <= budget)
        for seed in range(RUNS_A_GAP if names else 0):
            outcome = short_run(robot, gap, plan, RUNS_A_GAP * case + seed, laser)
            for name in names:
                groups[name].update({"runs": 1, "predicted": risk, outcome: 1})
    for name, group in sorted(groups.items()):
        print(f"{name}: {group['runs']} runs, {group['predicted']:.1f} failures predicted,", end=" ")
        print(f"{group['touched']} touched, {group['stayed']} stayed")


def pairs(robots: dict, runs: int, laser: bool, plot: Path | None) -> None:
    """Each robot in one tight place."""
    found: list[list[Comparison]] = [[], []]
    for number, robot in robots.items():
        gap = tight_errand(robot, 1001 * number + number // 4, 0.7, 4, laser)
        plan, risk = planned(robot, gap, laser)
        if plan:
            rate = np.mean(
                [short_run(robot, gap, plan, runs * number + run, laser) == "through" for run in range(runs)]
            )
            print(f"{robot.name}, {gap.name}: predicted {1 - risk:.2f}, observed {rate:.2f}", flush=True)
            found[number % 2].append(Comparison(robot.name, gap.name, 1 - risk, rate))
    for name, group in zip((*LOGS, "both"), (*found, found[0] + found[1]), strict=True):
        print(f"{name}: {len(group)} pairs, mean error {mean_error(group):.3f},", end=" ")
        print(f"best constant guess {constant_guess_error(group):.3f}")
    if plot:
        draw(found, runs, plot)


def sure_routes(robots: dict, runs: int) -> None:
    """Routes between poses near walls. Only those that are predicted at 99% or more are driven."""
    counts = Counter[str]()
    for index, (number, robot) in enumerate(robots.items(), 1):
        random, believed = np.random.default_rng([number, 4]), dataclasses.replace(robot, simulation=None)
        while counts["runs"] < runs * index / len(robots):
            case = int(random.integers(10**6))
            grid = errand(shape_of(case), width_of(robot) + random.uniform(0.25, 0.8), case).grid
            planner = Planner(grid, robot=believed)
            for seed in range(case, case + ROUTES_A_MAP):
                start, goal = (pose_near_a_wall(grid, robot, random) for _ in range(2))
                if Simulator(grid, robot, start).gap < 0.02:
                    continue
                try:
                    plan = planner.plan(goal, start)
                except RouteError:
                    continue
                counts["routes"] += 1
                if (chance := plan.success_probability(start)) >= 0.99:
                    trials = run_trials(
                        grid, robot, plan.field, start, runs=RUNS_A_ROUTE, seed=seed, workers=1
                    )
                    counts.update(sure=1, runs=RUNS_A_ROUTE, arrived=trials.reached, collided=trials.collided)
                    for run in (run for run in trials.runs if run.outcome != "reached"):
                        print(f"{robot.name}, route {seed}, predicted {chance:.4f}: {run.reason}", flush=True)
    print(", ".join(f"{count} {name}" for name, count in counts.items()))


def aisles(runs: int) -> None:
    """The default profile as it is shipped, at 1 m/s, in aisles 3 m long."""
    robot, start = load_robot("rmp200").overridden(radius=0.3, speed=1.0), (1.0, 2.0)
    for width in (0.7, 0.8, 0.9, 1.0, 1.2, 1.6):
        grid = floor(10, 4, [(3.5, 0, 6.5, 4)], [(3.5, 2 - width / 2, 6.5, 2 + width / 2)])
        plan = Planner(grid, robot=robot).plan((9.0, 2.0), start)
        trials = run_trials(grid, robot, plan.field, start, runs=runs, tracks=0, workers=1)
        print(f"{width} m: predicted {plan.success_probability(start):.3f}, {trials.summary()}", flush=True)


def draw(groups: list[list[Comparison]], runs: int, path: Path) -> None:
    figure = new_figure(5.4, 5.4)
    axes = figure.subplots()
    axes.fill_between(
        [0, 1], [-0.05, 0.95], [0.05, 1.05], color=GREY, alpha=0.15, linewidth=0, label="within 0.05"
    )
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=1)
    for name, group, colour, marker in zip(LOGS, groups, (BLUE, ORANGE), "os", strict=True):
        predicted, observed = np.array([(pair.predicted, pair.observed) for pair in group]).T
        interval = 1.96 * np.sqrt(observed * (1 - observed) / runs)
        label = f"identified from {name}"
        axes.errorbar(predicted, observed, interval, fmt=marker, color=colour, elinewidth=1, label=label)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), xlabel="Predicted chance of success", aspect="equal")
    axes.set_ylabel(f"Share of {runs} runs that arrived, with 95% interval")
    axes.legend(loc="lower right", frameon=False)
    tidy(axes)
    save_figure(figure, path)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--first", default=400, type=click.IntRange(0), help="The number of the first robot.")
@click.option("--robots", default=32, type=click.IntRange(2))
@click.option(
    "--runs",
    default=100,
    type=click.IntRange(1),
    help="For each pair and aisle; 30 times as many for sure, and 100 times for small.",
)
@click.option("--budget", type=click.FloatRange(1e-6, 1), help="For small: only this one.")
@click.option("--laser", is_flag=True, help="For small and pairs.")
@click.option("--plot", type=click.Path(dir_okay=False, path_type=Path))
def main(
    parts: tuple[str, ...],
    first: int,
    robots: int,
    runs: int,
    budget: float | None,
    laser: bool,
    plot: Path | None,
) -> None:
    parts = parts or PARTS
    known = {} if parts == ("aisles",) else {each: known_robot(each) for each in range(first, first + robots)}
    if "small" in parts:
        small_risks(known, 100 * runs, laser, budget)
    if "pairs" in parts:
        pairs(known, runs, laser, plot)
    if "sure" in parts:
        sure_routes(known, 30 * runs)
    if "aisles" in parts:
        aisles(runs)


if __name__ == "__main__":
    main()
