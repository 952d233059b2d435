"""Forecast times against driven ones on the real maps, and the time of a survey against that of single plans.

python benchmarks/survey.py [times|speed]
"""

import csv
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import click
import numpy as np
from scipy import ndimage

import nustar_ros

MAPS = Path(__file__).resolve().parents[2] / "shared/maps"
BUILDINGS = ("hospital", "depot", "warehouse", "willow", "turtlebot4_maze", "mir_maze")
CART = "[[0.45, 0.25], [-0.45, 0.25], [-0.45, -0.25], [0.45, -0.25]]"
ROBOTS = {
    "`small_diff`": nustar_ros.load_robot("small_diff"),
    "`rmp200`": nustar_ros.load_robot("rmp200"),
    "A cart of 0.9 by 0.5 m at 0.8 m/s": nustar_ros.load_robot("small_diff").overridden(
        footprint=CART, speed=0.8
    ),
}
PASSABLE, ROOMY = 0.5, 0.7  # m from the walls: of the way between two places, and of a place
PLACES, SINGLE_PLANS = 30, 10


def map_file(name):
    with (MAPS / "QUERIES.tsv").open() as file:
        return MAPS / next(row["yaml"] for row in csv.DictReader(file, delimiter="\t") if row["name"] == name)


def random_poses(grid, count, seed):
    """On the largest piece of floor."""
    room, random = (
        ndimage.distance_transform_edt(np.pad(grid.data == 0, 1))[1:-1, 1:-1],
        np.random.default_rng(seed),
    )
    pieces = ndimage.label(room * grid.resolution > PASSABLE)[0]
    pixels = np.argwhere(
        (pieces == np.bincount(pieces[pieces > 0]).argmax()) & (room * grid.resolution > ROOMY)
    )
    points = grid.to_world(random.choice(pixels, count)[:, ::-1] + 0.5)
    return np.column_stack([points, random.uniform(-np.pi, np.pi, count)]).round(2).tolist()


def time_errors(grid, robot, laser, trips, seed):
    """By what share the forecast exceeds the time of each trip of a round. NaN for one that failed."""
    start, *goals = random_poses(grid, trips + 1, seed)
    planner = nustar_ros.Planner(grid, robot=robot, laser=laser)
    simulated = nustar_ros.SimulatedRobot(grid, robot, start, laser=laser, seed=seed)
    for number, pose in enumerate(goals):
        simulated.wait(2)
        goal, began = pose[: 2 + number % 2], simulated.time
        forecast = planner.plan(goal, simulated.pose).forecast(simulated.pose).travel_time
        arrived = simulated.go_to(goal).state == "succeeded"
        yield forecast / (simulated.time - began) - 1 if arrived else np.nan


def times(trips, seed):
    print(
        "| Robot | Laser | Trips | Failed | Median error | 95% | Mean, signed |\n|---|---|---|---|---|---|---|"
    )
    grids, every = [nustar_ros.load_map(map_file(name)) for name in BUILDINGS], []
    for number, (name, robot) in enumerate(ROBOTS.items()):
        for laser in (False, True):
            rounds = (time_errors(grid, robot, laser, trips, seed + 2 * number + laser) for grid in grids)
            every += (errors := [error for each in rounds for error in each])
            print(f"| {name} | {'yes' if laser else 'no'} | {summary(errors)}", flush=True)
    print(f"| All | | {summary(every)}")


def summary(errors):
    median, most = np.nanpercentile(np.abs(errors), (50, 95))
    return (
        f"{len(errors)} | {np.isnan(errors).sum()} | {median:.1%} | {most:.1%} | {np.nanmean(errors):+.1%} |"
    )


def command(*words):
    """The processor time [s] of all its processes, and the time on the clock that it reports."""
    began = sum(os.times()[2:4])
    line = [sys.executable, "-m", "nustar_ros.cli", *map(str, words), "--json"]
    result = json.loads(subprocess.run(line, capture_output=True, check=True).stdout)
    return sum(os.times()[2:4]) - began, result["seconds"]


def speed(seed):
    file = map_file("hospital")
    poses = random_poses(nustar_ros.load_map(file), PLACES, seed)
    with tempfile.TemporaryDirectory() as folder:
        places = Path(folder, "places.yaml")
        places.write_text(json.dumps({"places": {f"P{at}": {"pose": pose} for at, pose in enumerate(poses)}}))
        survey = command("survey", file, "--places", places)
        ends = [("--start", f"P{at}", "--goal", f"P{at + 1}") for at in range(SINGLE_PLANS)]
        plans = 100 * np.mean([command("plan", file, "--places", places, *each) for each in ends], axis=0)
    began = time.process_time()
    for start, goal in itertools.pairwise(poses[: SINGLE_PLANS + 1]):
        nustar_ros.Planner(nustar_ros.load_map(file)).plan(goal, start).forecast(start)
    warm = 100 * (time.process_time() - began) / SINGLE_PLANS
    print(f"| | Survey of {PLACES} places [s] | 100 plans [s] | Ratio |\n|---|---|---|---|")
    for name, ours, theirs in (
        ("Processor time of the commands", survey[0], plans[0]),
        ("The `seconds` that they report", survey[1], plans[1]),
        ("Processor time, with the plans in one program", survey[0], warm),
    ):
        print(f"| {name} | {ours:.1f} | {theirs:.1f} | {ours / theirs:.2f} |")


@click.command(context_settings={"show_default": True})
@click.argument("part", type=click.Choice(["times", "speed"]), required=False)
@click.option("--trips", default=4, help="For each map, robot and laser.")
@click.option("--seed", default=0)
def main(part, trips, seed):
    """Run one PART, or both."""
    if not MAPS.is_dir():
        print(f"Skipped: the real maps are not in {MAPS}")
        return
    warnings.simplefilter("ignore", nustar_ros.NustarWarning)
    if part != "speed":
        times(trips, seed)
    if part != "times":
        speed(seed)


if __name__ == "__main__":
    main()
