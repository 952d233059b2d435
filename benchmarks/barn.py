"""The BARN benchmark in the embedded simulator, by the rules of its organisers' run.py.

The robot starts at (-2.25, 3), and has 100 s to come within 1 m of (-2.25, 13) without a touch. The clock starts
when it has moved 0.1 m. With OT the reference path's length over 2 m/s, an arrival scores OT / clip(time, 2 OT, 8
OT).

The stack gets jackal.yaml, a grid that is all unknown, and an exact pose. The base is kinematic, with a lag and no
slip. The public test is worlds 0, 6, ... 294, and those whose index is 2 modulo 3 serve for development. Those
whose index is 1 modulo 3 are reserved for outside checks, and are refused.
"""

import dataclasses
import functools
import itertools
import math
import multiprocessing
import random
import time
import xml.etree.ElementTree as xml
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle, Polygon

from nustar_ros.geometry.poses import placed
from nustar_ros.maps.grid import UNKNOWN, Grid
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.plotting.figures import GREEN, INK, RED, new_figure, save_figure
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulated import SimulatedRobot
from nustar_ros.simulation.rangers import Laser, mounted
from nustar_ros.stack import Stack

PROFILE = Path(__file__).with_name("jackal.yaml")
LASER = Laser("scan", mounted(0.055, 0, 0.3), math.radians(270), beams=720, range_min=0.1, range_max=10.0)

# The organisers' rules [m, rad, s, m/s].
START, GOAL = (-2.25, 3.0, 1.57), (-2.25, 13.0)
UNDER_WAY, ARRIVED = 0.1, 1.0
TIME_LIMIT, TOP_SPEED, BEST_SCORE = 100.0, 2.0, 0.5
# Their reference paths are in cells of this side [m], and the cell (0, 0) is here.
PATH_CELL, PATH_ORIGIN = 0.15, (-4.575, 5.075)

# All that the robot is told: 8.5 × 16 m of unknown space, with room to spare round the arena.
NO_MAP = Grid(np.full((320, 170), UNKNOWN, dtype=np.int8), 0.05, (-6.5, -1.0, 0.0))
# The true floor, whose edge is beyond the laser's reach.
FLOOR = Grid(np.zeros((20, 20), dtype=np.int8), 5.0, (-50.0, -50.0, 0.0))
MOST_PANELS = 50


@dataclass(frozen=True, eq=False)
class World:
    """`cylinders` has a row of x, y and radius [m] for each. `optimal_time` [s] is the organisers' OT."""

    index: int
    cylinders: np.ndarray
    optimal_time: float


def require_open(index):
    if index not in range(300):
        raise click.UsageError(f"there is no world {index}: they go from 0 to 299")
    if index % 3 == 1:
        raise click.UsageError(
            f"world {index} is reserved for outside checks, as are all that are 1 modulo 3"
        )


def read_world(clone, index):
    require_open(index)
    folder = Path(clone, "jackal_helper/worlds/BARN")
    try:
        models = xml.parse(folder / f"world_{index}.world").findall("world/model")
        cells = np.load(folder / f"path_files/path_{index}.npy")
    except (OSError, ValueError, xml.ParseError) as error:
        raise click.UsageError(f"{clone} is not a whole clone of the-barn-challenge: {error}") from None
    cylinders = [
        [*model.findtext("pose").split()[:2], radius]
        for model in models
        if (radius := model.findtext("link/collision/geometry/cylinder/radius"))
    ]
    if not cylinders:
        raise click.UsageError(f"world {index} of {clone} has no cylinders")
    path = [START[:2], *(cells * PATH_CELL + PATH_ORIGIN), GOAL]
    length = sum(itertools.starmap(math.dist, itertools.pairwise(path)))
    return World(index, np.array(cylinders, dtype=float), length / TOP_SPEED)


def start_of(seed):
    """The organisers' start, give or take 3 cm and 0.03 rad."""
    source = random.Random(f"start {seed}")
    return tuple(value + source.uniform(-0.03, 0.03) for value in START)


class Run:
    """One attempt at a world, judged by the organisers' rules.

    Attributes:
        outcome: `arrived`, `collided`, `timed out` or `gave up`; empty until it is over.
        time: [s] since the robot got under way.
        track: Rows of the clock [s] and the true x, y [m] and yaw [rad].
        status: The executor's latest.
    """

    def __init__(self, world, seed):
        self.world, self.seed = world, seed
        self.outcome, self.time, self.status = "", 0.0, ""
        self.track = []
        self._set_off = None

    def judge(self, now, pose, touched, status):
        """Take the true state, from the moment at which the goal is sent."""
        if self.outcome:
            return
        self.track.append((now, *pose))
        self.status, first = status, self.track[0]
        if self._set_off is None and math.dist(pose[:2], first[1:3]) >= UNDER_WAY:
            self._set_off = now
        # The organisers would wait for ever for a robot that never sets off.
        self.time = now - (first[0] if self._set_off is None else self._set_off)
        if touched:
            self.outcome = "collided"
        elif self.time >= TIME_LIMIT:
            self.outcome = "timed out"
        elif math.dist(pose[:2], GOAL) <= ARRIVED:
            self.outcome = "arrived"
        elif status.startswith("failed"):
            self.outcome = "gave up"

    @property
    def score(self):
        optimal = self.world.optimal_time
        return optimal / min(max(self.time, 2 * optimal), 8 * optimal) if self.outcome == "arrived" else 0.0

    @property
    def least_gap(self):
        """Between the Jackal's rectangle and any cylinder [m], at the poses of the track."""
        _, x, y, yaw = np.array(self.track).T[:, :, None]
        centres, radii = self.world.cylinders[:, :2] @ [1, 1j], self.world.cylinders[:, 2]
        seen = (centres - (x + 1j * y)) * np.exp(-1j * yaw)
        ahead, aside = np.max(load_robot(PROFILE).footprint, axis=0)
        return (np.hypot((abs(seen.real) - ahead).clip(0), (abs(seen.imag) - aside).clip(0)) - radii).min()

    def __str__(self):
        _, x, y, _ = self.track[-1]
        return (
            f"world {self.world.index:3} seed {self.seed}: {self.score:.4f}, {self.outcome} after {self.time:.2f} s "
            f"(full score within {2 * self.world.optimal_time:.2f} s) at ({x:.2f}, {y:.2f}), "
            f"least gap {self.least_gap:.3f} m; {self.status}"
        )


def drive(world, seed, lag_factor=1.0, latency=0.1):
    robot = load_robot(PROFILE)
    lags = {
        key: lag_factor * getattr(robot.simulation, key) for key in ("response_time", "turn_response_time")
    }
    true_robot = dataclasses.replace(robot, simulation=dataclasses.replace(robot.simulation, **lags))
    stack = Stack(
        dataclasses.replace(robot, simulation=None), NO_MAP, options=PlannerOptions(allow_unknown=True)
    )
    stack.local.latency = latency
    simulated = SimulatedRobot(
        FLOOR, true_robot, start_of(seed), laser=False, seed=1000 * seed + world.index, stack=stack
    )
    simulated.world.add_sensor(LASER)
    for cylinder in world.cylinders:
        simulated.world.add_obstacle(*cylinder)
    simulated.send(GOAL)
    run = Run(world, seed)
    while not run.outcome:
        simulated.step()
        run.judge(simulated.time, simulated.pose, simulated.world.collided, simulated.status)
    return run


def summary(runs):
    counts = Counter({"arrived": 0, "collided": 0})
    counts.update(run.outcome for run in runs)
    text = f"score {np.mean([run.score for run in runs]):.4f} in {len(runs)} runs: "
    text += ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
    if arrivals := [run for run in runs if run.outcome == "arrived"]:
        times, gap = [run.time for run in arrivals], min(run.least_gap for run in arrivals)
        text += f"; arrivals took {np.mean(times):.2f} s, at most {max(times):.2f} s, least gap {gap:.3f} m"
    return text


def draw(runs, path):
    """A panel for each world, the worst first, with the tracks coloured by speed and the body where each ends."""
    by_world = {}
    for run in sorted(runs, key=lambda run: run.score):
        by_world.setdefault(run.world.index, []).append(run)
    panels = list(by_world.values())[:MOST_PANELS]
    columns = min(len(panels), 10)
    rows = math.ceil(len(panels) / columns)
    figure, outline = new_figure(1.9 * columns + 0.8, 4.3 * rows), np.array(load_robot(PROFILE).footprint)
    for number, attempts in enumerate(panels, start=1):
        axes, world = figure.add_subplot(rows, columns, number), attempts[0].world
        for x, y, radius in world.cylinders:
            axes.add_artist(Circle((x, y), radius, color=INK, linewidth=0))
        for run in attempts:
            track = np.array(run.track)
            steps = np.stack([track[:-1, 1:3], track[1:, 1:3]], axis=1)
            speeds = np.hypot(*np.diff(track[:, 1:3], axis=0).T) / np.diff(track[:, 0])
            lines = axes.add_collection(
                LineCollection(steps, array=speeds, clim=(0, TOP_SPEED), linewidth=1.2)
            )
            colour = GREEN if run.outcome == "arrived" else RED
            axes.add_artist(Polygon(placed(track[-1, 1:], outline), fill=False, color=colour))
        axes.set(xlim=(-4.8, 0.3), ylim=(2, 13), aspect="equal", xticks=[], yticks=[])
        axes.set_title(f"World {world.index}: {np.mean([run.score for run in attempts]):.3f}", fontsize=9)
    figure.colorbar(lines, ax=figure.axes, label="Speed [m/s]", shrink=0.8 / rows, fraction=0.3 / columns)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    save_figure(figure, path)


def report(attempts, picture, every_run):
    """Print the runs as they end and then their summary, and exit with 1 if any has collided."""
    runs, began = [], time.monotonic()
    for run in attempts:
        runs.append(run)
        if every_run or run.score < BEST_SCORE:
            print(run, flush=True)
    print(f"{summary(runs)} ({time.monotonic() - began:.0f} s of real time)")
    if picture:
        draw(runs, picture)
    raise SystemExit(any(run.outcome == "collided" for run in runs))


def numbers(_context, _option, text):
    """Such as `0,6,12` or `2:300:3`. A range leaves out its end, as in Python."""
    try:
        parts = [[int(number) for number in part.split(":")] for part in text.split(",")]
        chosen = [number for part in parts for number in (range(*part) if len(part) > 1 else part)]
    except (ValueError, TypeError):
        chosen = []
    if not chosen:
        raise click.BadParameter(f"give numbers or ranges, as in 0,6,12 or 2:300:3, not {text!r}")
    return chosen


def read_worlds(clone, indices):
    if clone is None:
        print("Skipped: give the path of a clone of Daffan/the-barn-challenge. See docs/evaluation.md.")
        raise SystemExit(0)
    for index in indices:
        require_open(index)
    return [read_world(clone, index) for index in indices]


def _drive(case, **conditions):
    return drive(*case, **conditions)


@click.command(context_settings={"show_default": True})
@click.argument("clone", required=False, type=click.Path(exists=True, file_okay=False))
@click.option(
    "--worlds", default="0:300:6", callback=numbers, help="Numbers and ranges, such as 0,6 or 2:300:3."
)
@click.option("--seeds", default="0:3", callback=numbers, help="Likewise.")
@click.option(
    "--lag-factor", default=1.0, type=click.FloatRange(0, 20), help="Multiplies the true lag alone."
)
@click.option("--latency", default=0.1, type=click.FloatRange(0, 20), help="How long [s] each solve takes.")
@click.option(
    "--workers", default=1, type=click.IntRange(1), help="Processes. They do not change the result."
)
@click.option("--picture", type=click.Path(dir_okay=False), help="Draw the tracks into this file.")
@click.option("--every-run", is_flag=True, help="Print the runs with a full score too.")
def main(clone, worlds, seeds, lag_factor, latency, workers, picture, every_run):
    """Drive the stack, with no map, through the worlds in CLONE, the organisers' repository."""
    cases = list(itertools.product(read_worlds(clone, worlds), seeds))
    attempt = functools.partial(_drive, lag_factor=lag_factor, latency=latency)
    if workers == 1:
        report(map(attempt, cases), picture, every_run)
    else:
        with multiprocessing.Pool(workers) as pool:
            report(pool.imap(attempt, cases), picture, every_run)


if __name__ == "__main__":
    main()
