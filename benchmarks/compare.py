"""ν★ against the shortest route and Nav2's recipe, on fixed cases and on seeds that no tuning saw.

    python benchmarks/compare.py --runs 20 --seed 11 --plot comparison.png

The baselines are Nav2's formulas on this stack's cells and controller, so this shows what the planner alone gains.
Tuned means the fewest failures among the settings that take at most 5% longer than ν★. The routes are picked for
being tight, since with more room too few fail to tell planners apart, and ν★ was developed on them with other
seeds. NavFn itself searches pixels, and may do better in doors.
"""

import dataclasses
import functools
import itertools
import math
import multiprocessing
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from nustar_ros.errors import RouteError
from nustar_ros.experiments.baselines import Recipe, shortest_field
from nustar_ros.experiments.calibration import Errand, floor, hall, identified
from nustar_ros.experiments.comparison import Case, Entrant, scored, spare_seed
from nustar_ros.experiments.comparison_tuning import TIME_ALLOWED, Tuning, tune
from nustar_ros.experiments.trials import Trials
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.loading import load_map
from nustar_ros.planning.planner import Planner
from nustar_ros.plotting.compare import STYLES, ComparisonChart, draw_chart
from nustar_ros.plotting.figures import add_legend, new_figure, save_figure
from nustar_ros.robot.profile import Robot, Simulation
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.routes.tracing import trace_route
from nustar_ros.shipped import shipped_path

RADIUS = 0.4
# The bounds on a case's shortest route, and how much of the map is kept round it [m].
SHORTEST, LONGEST, SURROUNDINGS = 5.0, 9.0, 8.0
# Any way that leaves this much room [m] is so many times as long. On wide floors no planner ever fails.
ROOMY, DETOUR = 0.2, 1.25
# The settings that each tuning drives, and their runs in each round as a share of --runs.
SHORTLIST, ROUNDS = 5, (0.2, 0.3)
# The most failures that ν★ aims for, as a share of each of these entrants'.
TARGETS = {"inflation_default": 0.25, "inflation_single": 0.5, "inflation_tuned": 1.0}
REAL_MAPS = ("aws-house/map.yaml", "willow/willow-2010-02-18-0.10.yaml")


def robots() -> list[Robot]:
    segway, small = (load_robot(name).overridden(radius=RADIUS) for name in ("rmp200", "small_diff"))
    skidding = Simulation(slip=0.1, side_slip=0.1, turn_slip=0.25, slip_time=0.5, odometry=False)
    return [
        dataclasses.replace(small.overridden(speed=0.6), name="Precise, 0.6 m/s"),
        dataclasses.replace(segway.overridden(speed=0.8), name="RMP 200, 0.8 m/s"),
        dataclasses.replace(small.overridden(speed=0.6), name="Sloppy, 0.6 m/s", simulation=skidding),
    ]


def generated_maps(seed: int) -> dict[str, Grid]:
    """Offices with doors of 0.9 to 1.3 m, scattered posts, and aisles of 1 to 1.3 m."""
    random = np.random.default_rng(seed)
    walls = [(x, 0, x + 0.15, 12) for x in (4, 8)] + [(0, y, 12, y + 0.15) for y in (4, 8)]
    doors = []
    for wall, room in itertools.product((4, 8), (0, 4, 8)):
        (x, y), (wide, high) = room + random.uniform(0.5, 2.4, 2), random.uniform(0.9, 1.3, 2)
        doors += [(x, wall, x + wide, wall + 0.15), (wall, y, wall + 0.15, y + high)]
    corners = np.array(list(itertools.product(np.arange(1, 11, 1.6), repeat=2)))
    posts = [(x, y, x + 0.3, y + 0.3) for x, y in corners + random.uniform(-0.35, 0.35, corners.shape)]
    rows = 1.5 + np.cumsum([0, *(0.6 + random.permutation(np.linspace(1, 1.3, 4)))])
    shelves = [(x, y, x + 3.5, y + 0.6) for x in (1.8, 6.7) for y in rows]
    return {
        "offices": floor(12, 12, walls, doors),
        "posts": floor(12, 12, posts),
        "aisles": floor(12, 10, shelves),
    }


def errands_on(name: str, grid: Grid, seed: int) -> Iterator[Errand]:
    """Seeded routes through a narrow place, where the robot does fit. The choice rests on the map alone."""
    random = np.random.default_rng(seed)
    room = distance_transform_edt(np.pad(~grid.blocked(), 1))[1:-1, 1:-1] * grid.resolution
    pixels = np.argwhere(room > RADIUS + ROOMY + grid.resolution)
    for _ in range(20_000):
        ends = random.choice(pixels, 2)
        if not SHORTEST / 2 < np.hypot(*(ends[0] - ends[1])) * grid.resolution < LONGEST:
            continue
        start, goal = map(tuple, grid.to_world(ends[:, ::-1] + 0.5).tolist())
        window = _window(grid, ends.mean(axis=0))
        errand = Errand(name, window, start, goal)
        length = _shortest(errand, RADIUS + grid.resolution)
        if SHORTEST < length < LONGEST and _shortest(errand, RADIUS + ROOMY) > DETOUR * length:
            yield errand


def _shortest(errand: Errand, radius: float) -> float:
    try:
        field = shortest_field(Planner(errand.grid, radius=radius), errand.goal, errand.start)
    except RouteError:
        return np.inf
    return float(trace_route(field, errand.start).distance[-1])


def _window(grid: Grid, middle: NDArray[np.float64]) -> Grid:
    reach = SURROUNDINGS / grid.resolution
    (bottom, left), (top, right) = np.maximum(middle - reach, 0).astype(int), (middle + reach).astype(int)
    origin = (*grid.to_world((left, bottom)).tolist(), grid.origin[2])
    return Grid(grid.data[bottom:top, left:right], grid.resolution, origin)


@dataclass(frozen=True)
class Outcome:
    """One robot's tuning for all maps and for each, and every entrant's trials on each errand."""

    single: Tuning
    tuned: dict[str, Recipe]
    trials: dict[str, list[Trials]]


def study(errands: list[Errand], runs: int, seed: int, numbered: tuple[int, Robot]) -> Outcome:
    number, robot = numbered
    first = (seed * 10 + number) * 10_000
    known = identified(robot, hall(robot), seed=spare_seed(first, 0))
    cases = [
        Case(Planner(errand.grid, robot=known), errand.start, errand.goal, first + index)
        for index, errand in enumerate(errands)
    ]
    rounds = [math.ceil(runs * share) for share in ROUNDS]
    single, tuned = tune(cases, SHORTLIST, rounds), {}
    trials: dict[str, list[Trials]] = {name: [] for name in STYLES}
    for name in dict.fromkeys(errand.name for errand in errands):
        own = [case for case, errand in zip(cases, errands, strict=True) if errand.name == name]
        tuned[name] = tune(own, SHORTLIST, rounds).best
        entrants: list[Entrant] = ["shortest", Recipe(), single.best, tuned[name], "lent", "steady", "nustar"]
        for case in own:
            driven = {entrant: case.test(entrant, runs, tracks=0, workers=1) for entrant in set(entrants)}
            for key, entrant in zip(STYLES, entrants, strict=True):
                trials[key].append(driven[entrant])
        click.echo(f"{robot.name} on {name}: {tuned[name]}", err=True)
    return Outcome(single, tuned, trials)


def columns(trials: dict[str, list[Trials]]) -> dict[str, NDArray[np.float64]]:
    """For each entrant and case: the shares that failed and collided, and the arrivals' mean time and length.

    Times and lengths count only on cases where every entrant but the shortest route arrived at least once.
    """
    common = np.all(
        [[one.reached for one in own] for name, own in trials.items() if name != "shortest"], axis=0
    )

    def row(one: Trials, counts: bool) -> list[float]:
        arrivals = [(run.time, run.length) for run in one.runs if run.outcome == "reached"]
        means = np.mean(arrivals, axis=0) if arrivals and counts else (np.nan, np.nan)
        return [1 - one.reached / len(one.runs), one.collided / len(one.runs), *means]

    return {name: np.array(list(map(row, own, common))).T for name, own in trials.items()}


def estimate(
    values: NDArray[np.float64], over: NDArray[np.float64] | None = None
) -> tuple[float, float, float]:
    """The mean over the cases, or a ratio of two, with a 95% interval from resampling the cases."""
    over = np.ones(len(values)) if over is None else over
    values, over = (column[np.isfinite(values + over)] for column in (values, over))
    draws = np.random.default_rng(0).integers(max(len(values), 1), size=(4000, len(values)))
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = values[draws].sum(axis=1) / over[draws].sum(axis=1)
        whole = values.sum() / over.sum()
    if np.isnan(ratios).all():
        return np.nan, np.nan, np.nan
    return whole, *np.nanpercentile(ratios, [2.5, 97.5], method="nearest")


def report(title: str, trials: dict[str, list[Trials]]) -> None:
    table, runs = columns(trials), sum(len(one.runs) for one in trials["nustar"])
    click.echo(f"\n{title}: {runs} runs each, times on {np.isfinite(table['nustar'][2]).sum()} cases")
    for name, (failed, collided, time, length) in table.items():
        figures = [
            *estimate(100 - 100 * failed),
            *estimate(100 * collided),
            *estimate(time),
            *estimate(length),
        ]
        cells = (
            "{:.1f}% ({:.1f} to {:.1f}) | " * 2 + "{:.1f} s ({:.1f} to {:.1f}) | {:.2f} m ({:.2f} to {:.2f})"
        )
        click.echo(f"| {STYLES[name][0]} | {cells.format(*figures)} |")
    for name in (*TARGETS, "lent", "steady"):
        ratios = [estimate(table["nustar"][column], table[name][column]) for column in (0, 2)]
        failures, time = ("{:.2f} ({:.2f} to {:.2f})".format(*ratio) for ratio in ratios)
        click.echo(
            f"ν★ over {STYLES[name][0]}: failures {failures}, target {TARGETS.get(name, 'none')}; time {time}"
        )


def report_maps(errands: list[Errand], outcomes: dict[str, Outcome]) -> None:
    click.echo(f"\nFailures on each map: {', '.join(label for label, _, _ in STYLES.values())}")
    for (robot, outcome), name in itertools.product(outcomes.items(), dict.fromkeys(e.name for e in errands)):
        here = [errand.name == name for errand in errands]
        own = {key: list(itertools.compress(trials, here)) for key, trials in outcome.trials.items()}
        counts = " | ".join(
            str(sum(len(one.runs) - one.reached for one in trials)) for trials in own.values()
        )
        time = scored(own["inflation_tuned"], own["nustar"]).time
        click.echo(f"| {robot} | {name} | {counts} | tuned: {outcome.tuned[name]}; {time:.2f} of ν★'s time")


def chart(title: str, outcome: Outcome) -> ComparisonChart:
    results = {name: scored(own, outcome.trials["nustar"]) for name, own in outcome.trials.items()}
    intervals = {name: estimate(table[0])[1:] for name, table in columns(outcome.trials).items()}
    tuning = outcome.single
    return ComparisonChart(
        title, results, intervals, tuning.forecast.values(), tuning.driven.values(), TIME_ALLOWED
    )


def draw_charts(charts: list[ComparisonChart]) -> Figure:
    """The charts side by side."""
    figure = new_figure(max(4.8 * len(charts), 6.0), 5.0)
    for axes, chart in zip(figure.subplots(1, len(charts), squeeze=False)[0], charts, strict=True):
        draw_chart(axes, chart)
    add_legend(figure, label_width=2.6)
    return figure


@click.command(help=__doc__)
@click.option("--runs", default=10, type=click.IntRange(1), show_default=True, help="On each case.")
@click.option("--routes", default=5, type=click.IntRange(1), show_default=True, help="On each map.")
@click.option(
    "--seed", default=0, type=click.IntRange(0), show_default=True, help="Of the runs, not the cases."
)
@click.option("--cases", default=0, type=click.IntRange(0), help="The seed of the routes and generated maps.")
@click.option("--maps", type=click.Path(path_type=Path), default=Path(__file__).parents[2] / "shared/maps")
@click.option("--workers", default=1, type=click.IntRange(1, 3), show_default=True)
@click.option("--plot", type=click.Path(dir_okay=False, path_type=Path))
def main(runs: int, routes: int, seed: int, cases: int, maps: Path, workers: int, plot: Path | None) -> None:
    grids = {**generated_maps(cases), "demo": load_map(shipped_path("maps/demo.yaml"))}
    for file in REAL_MAPS:
        if (maps / file).exists():
            grids[Path(file).parent.name] = load_map(maps / file)
        else:
            click.echo(f"Left out: there is no {maps / file}")
    errands = [
        errand for item in grids.items() for errand in itertools.islice(errands_on(*item, cases), routes)
    ]
    with multiprocessing.Pool(workers) as pool:
        found = pool.map(functools.partial(study, errands, runs, seed), enumerate(robots()), chunksize=1)
    outcomes = {robot.name: outcome for robot, outcome in zip(robots(), found, strict=True)}
    report(
        "All robots", {name: [one for outcome in found for one in outcome.trials[name]] for name in STYLES}
    )
    for name, outcome in outcomes.items():
        report(f"{name} (one tuning: {outcome.single.best})", outcome.trials)
    report_maps(errands, outcomes)
    if plot:
        save_figure(draw_charts([chart(*item) for item in outcomes.items()]), plot)


if __name__ == "__main__":
    main()
