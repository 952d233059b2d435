"""Robots that are carried across real maps during a mission.

    python benchmarks/carried.py ../shared/maps

Each is carried by 3 to 20 m, and has `relocalize` and a localiser that takes the offer as it is.
"""

import csv
import math
import random
import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import click
import numpy as np
from scipy import ndimage

from nustar_ros import load_map
from nustar_ros.sensing.locating.alignment import is_within

sys.path.append(str(Path(__file__).parents[1] / "test"))
from support.misleading import ROBOT, Misled

SPEED = 0.6  # m/s
ROOM = 0.5  # m round each start and goal
TRIP = 3.0, 6.0  # m from where the robot is put down to its goal
CARRIED = 3.0, 20.0  # m
RIGHT = 0.3, 0.15  # m, rad
PATIENCE = 6.0  # s of being lost, after which nothing more will happen in a world that stands still


def roomy_places(grid):
    """Points (n, 2) [m] of the largest part of the floor that hangs together."""
    room = ndimage.distance_transform_edt(np.pad(grid.data == 0, 1))[1:-1, 1:-1] * grid.resolution
    parts, _ = ndimage.label(room > ROBOT.radius + 0.15)
    largest = np.bincount(parts[parts > 0]).argmax()
    return grid.to_world(np.argwhere((parts == largest) & (room > ROOM))[:, ::-1] + 0.5)


def errand(places, source):
    """A start, a goal, and where the robot is put down."""
    while True:
        start, goal = (places[source.randrange(len(places))] for _ in range(2))
        trips = np.hypot(*(places - goal).T)
        near = places[(trips > TRIP[0]) & (trips < TRIP[1])]
        down = near[source.randrange(len(near))] if len(near) else start
        if CARRIED[0] < math.dist(start, down) < CARRIED[1] and math.dist(start, goal) > TRIP[0]:
            return (*start, source.uniform(-3, 3)), tuple(goal), (*down, source.uniform(-math.pi, math.pi))


def outcome(grid, start, goal, down, seed, searches):
    run = Misled(grid, start, robot=ROBOT.overridden(speed=SPEED), seed=seed, relocalize=True).start(goal)

    def timed(work, done):
        began = time.process_time()
        done(work(lambda: False))
        searches.append(time.process_time() - began)

    run.stack.perception.surroundings.locator.rivals.run = timed
    run.drive(2)
    run.carry(down)
    noticed = "lost" in run.drive_until_lost(2)
    while not run.status.startswith(("succeeded", "failed")):
        if "lost" in run.status and "lost" in run.drive(PATIENCE, lambda: "lost" not in run.status):
            break
        run.drive_until_lost(60)
    if not all(is_within(offer, truth, RIGHT) for offer, truth in run.offers):
        return "took a wrong place", noticed
    if run.world.collided:
        return "collided", noticed
    if run.status == "succeeded":
        return "finished" if math.dist(run.world.pose[:2], goal) < 0.3 else "claimed success", noticed
    return "waits, as several places fit" if "several places" in run.status else run.status, noticed


@click.command()
@click.argument("folder", default=Path(__file__).parents[2] / "shared/maps", type=click.Path(path_type=Path))
@click.option("--trials", default=10, help="For each map.")
@click.option("--seed", default=0)
def main(folder, trials, seed):
    """FOLDER has the maps, and QUERIES.tsv with the columns name, yaml and radius. A radius of 0 is left out."""
    if not folder.is_dir():
        click.echo(f"Left out, since there is no folder {folder}")
        return
    warnings.simplefilter("ignore")
    totals, noticed = Counter(), 0
    with (folder / "QUERIES.tsv").open() as file:
        queries = [row for row in csv.DictReader(file, delimiter="\t") if float(row["radius"])]
    for query in queries:
        grid, source = load_map(folder / query["yaml"]), random.Random(f"{query['name']} {seed}")
        places, searches = roomy_places(grid), []
        results = [outcome(grid, *errand(places, source), trial, searches) for trial in range(trials)]
        counts, noticed = Counter(result for result, _ in results), noticed + sum(each for _, each in results)
        totals += counts
        click.echo(f"{query['name']}: {dict(counts)}; a search took {np.median(searches or [0]):.2f} s")
    click.echo(f"in all: {dict(totals)}; {noticed} of {totals.total()} were lost within 2 s")


if __name__ == "__main__":
    main()
