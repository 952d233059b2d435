"""Long runs of the balancing robot, judged by Gazebo. Logs and pictures go to out/gazebo/."""

import dataclasses
import itertools
import math
from collections import Counter
from pathlib import Path

import click
import numpy as np
from PIL import Image
from scipy import ndimage
from std_msgs.msg import String, UInt8MultiArray

from nustar_ros.experiments.baselines import Recipe
from nustar_ros.experiments.calibration import floor, hall, identified
from nustar_ros.experiments.comparison import Case, spare_seed
from nustar_ros.experiments.comparison_tuning import tune
from nustar_ros.experiments.trials import SETTLING
from nustar_ros.identification.estimate import identify
from nustar_ros.maps.loading import load_map
from nustar_ros.nodes.adapters.subscriptions import LATCHED
from nustar_ros.nodes.adapters.wire import answer_message, read_briefing
from nustar_ros.nodes.bringup.gazebo_trial import running_trial
from nustar_ros.nodes.gazebo_demo import A, B
from nustar_ros.planning.links import GivenFields
from nustar_ros.planning.planner import Planner
from nustar_ros.plotting.gazebo import plot_tracks
from nustar_ros.robot.profile_files import load_robot, save_robot
from nustar_ros.routes.tracing import trace_route
from nustar_ros.shipped import shipped_path

OUT = Path("out/gazebo").resolve()
PAPERS_CELL = 0.61
WITHOUT_LASER = ("gazebo_bridge", "gazebo_base", "camera", "executor")


@click.group()
def figures():
    """Long runs in Gazebo. `laps` and `route` exit with 1 unless the robot always arrives untouched."""


@figures.command()
@click.argument("speed", type=click.FloatRange(0.05, 1.1))
@click.option("--count", type=click.IntRange(1), default=10)
@click.option("--seed", type=click.IntRange(0), default=0)
def laps(speed, count, seed):
    """Drive from A to B and back in the lab at SPEED [m/s], and identify γ."""
    lab, folder = shipped_path("maps/lab.yaml"), OUT / f"laps-{speed:g}"
    arrived = run(lab, (*A, 0.0), [B, A] * count, speed, folder, seed)
    for cell in (PAPERS_CELL, None):
        found = identify(folder / "poses.csv", cell=cell)
        interval = "{:.4f} to {:.4f}".format(*found.gamma_interval)
        print(f"cells of {found.cell:.3f} m: γ {found.gamma:.4f} ({interval}), delay {found.delay:.2f} s")
    print(*found.errors.bands, sep="\n")
    tracks = {
        f"{each.name[5:]} m/s": np.load(each / "track.npy")[:, 1:3]
        for each in sorted(OUT.glob("laps-*"))
        if (each / "track.npy").exists()
    }
    plot_tracks(load_map(lab), tracks, OUT / "laps.png")
    raise SystemExit(not arrived)


@figures.command(context_settings={"ignore_unknown_options": True})
@click.argument("map_file", type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.argument("start", nargs=3, type=float)
@click.argument("goal", nargs=2, type=float)
@click.option("--speed", type=click.FloatRange(0.05, 1.1), default=0.5)
@click.option("--seed", type=click.IntRange(0), default=0)
def route(map_file, start, goal, speed, seed):
    """Drive from START (x, y, yaw) to GOAL (x, y) on any map."""
    raise SystemExit(not run(map_file, start, [goal], speed, OUT / map_file.stem, seed))


@figures.command(context_settings={"ignore_unknown_options": True})
@click.argument("map_file", type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.argument("start", nargs=2, type=float)
@click.argument("goal", nargs=2, type=float)
@click.option("--speed", type=click.FloatRange(0.05, 1.1), default=0.8)
@click.option("--runs", type=click.IntRange(1), default=10, help="For each planner.")
@click.option("--seed", type=click.IntRange(0), default=0)
def compare(map_file, start, goal, speed, runs, seed):
    """Drive the planners of `nustar compare`, measured and tuned in the embedded simulator, in Gazebo."""
    grid, robot = load_map(map_file), load_robot("rmp200").overridden(speed=speed)
    robot = identified(robot, hall(robot), seed=spare_seed(seed, 0))
    case = Case(Planner(grid, robot=robot), start, goal, seed)
    tuned = tune([case], 8, (25, 25, 50)).best
    entrants = {"shortest": "shortest", "defaults": Recipe(), "tuned": tuned, "nustar": "nustar"}
    print(f"tuned: {tuned}")
    for name, entrant in entrants.items():
        print(f"{name}, embedded: {case.test(entrant, 200, tracks=0, workers=1).summary()}", flush=True)
    results = {name: [] for name in entrants}
    for number, (name, entrant) in itertools.product(range(runs), entrants.items()):
        field = case.field(entrant)
        pose = (*start, float(trace_route(field, start).yaw[0]))
        options = {
            "nodes": WITHOUT_LASER,
            "parameters": {"seed": seed * runs + number, "require_scan": False},
        }
        with running_trial(map_file, pose, speed, OUT / "compare", **options) as trial:
            outcome, time = execute(trial, field, robot)
        gap = least_gap(grid, np.array(trial.track))
        print(f"{name}, run {number}: {outcome} after {time:.1f} s; least gap {gap:.2f} m", flush=True)
        results[name].append((outcome == "succeeded", time, gap))
    for name, rows in results.items():
        arrived, times, gaps = map(np.array, zip(*rows, strict=True))
        mean = times[arrived].mean() if arrived.any() else math.nan
        print(
            f"{name}: {arrived.sum()} of {runs} arrived, in {mean:.1f} s; median gap {np.median(gaps):.2f} m"
        )


@figures.command()
@click.argument("widths", nargs=-1, required=True, type=click.FloatRange(0.75, 1.5))
@click.option("--speed", type=click.FloatRange(0.05, 1.1), default=0.8)
@click.option("--runs", type=click.IntRange(1), default=20, help="For each door.")
@click.option("--seed", type=click.IntRange(0), default=0)
def doors(widths, speed, runs, seed):
    """Identify the robot in Gazebo, and then drive it through doors of these WIDTHS [m] without its laser."""
    folder, ends = OUT / "doors", [(1.0, 1.5), (4.0, 1.5)]
    options = {
        "nodes": (*WITHOUT_LASER, "planner", "map_publisher", "identifier"),
        "parameters": {"require_scan": False, "seed": seed},
    }
    base = dataclasses.replace(load_robot("rmp200").overridden(speed=speed), simulation=None)
    errand = hall(base)
    with running_trial(saved(errand.grid, folder), (*errand.start, 0.0), speed, folder, **options) as trial:
        for goal in [errand.goal, errand.start] * 3:
            print(f"identifying: {trial.drive(goal, 300)}", flush=True)
    robot = identify(folder / "poses.csv", base=dataclasses.replace(base, errors=None)).profile()
    save_robot(robot, folder / "identified.yaml")
    options["nodes"] = options["nodes"][:-1]
    for width in widths:
        grid = floor(5, 3, [(2.4, 0, 2.6, 3)], [(2.4, 1.1, 2.6, 1.1 + width)])
        planner, outcomes = Planner(grid, robot=robot), []
        chance = planner.plan(ends[1]).success_probability((*ends[0], math.pi))
        while len(outcomes) < runs:
            options["parameters"] |= {
                "robot": str(folder / "identified.yaml"),
                "seed": seed + 1 + len(outcomes),
            }
            with running_trial(saved(grid, folder), (*ends[0], math.pi), speed, folder, **options) as trial:
                # It goes to and fro until it fails, and is then set up afresh.
                for goal in itertools.islice(itertools.cycle(ends[::-1]), runs - len(outcomes)):
                    outcomes.append(trial.drive(goal, 120).outcome)
                    if outcomes[-1] != "succeeded":
                        break
        print(f"{width} m: predicted {chance:.2f}; {dict(Counter(outcomes))}", flush=True)


def saved(grid, folder):
    folder.mkdir(parents=True, exist_ok=True)
    Image.fromarray(grid.data[::-1].astype(np.uint8)).save(folder / "map.png")
    place = f"image: map.png, mode: raw, resolution: {grid.resolution}, origin: [0, 0, 0]"
    (folder / "map.yaml").write_text(f"{{{place}, negate: 0, free_thresh: 0.2, occupied_thresh: 0.65}}")
    return folder / "map.yaml"


def execute(trial, field, robot):
    """The outcome and the time [s] of a mission on this field, which is sent in place of the planner's."""
    planner = GivenFields([field], robot)
    answers = trial.node.create_publisher(UInt8MultiArray, "nustar/field", LATCHED)

    def answer(message):
        planner.ask(read_briefing(message))
        if news := planner.poll():
            answers.publish(answer_message(news))

    trial.node.create_subscription(String, "nustar/goal", answer, LATCHED)
    trial.wait(lambda: False, 2.0)
    leg = trial.drive(field.goal, 300)
    trial.wait(lambda: trial.mishap, SETTLING)
    return trial.mishap or leg.outcome, leg.time


def run(map_file, start, goals, speed, folder, seed):
    grid, legs = load_map(map_file), []
    with running_trial(map_file, start, speed, folder, parameters={"seed": seed}) as trial:
        for goal in goals:
            legs.append(trial.drive(goal, limit=300 + 100 / speed))
            print(
                f"to {goal}: {legs[-1].outcome} in {legs[-1].time:.1f} s, {legs[-1].miss:.2f} m off",
                flush=True,
            )
            if legs[-1].outcome != "succeeded":
                break
    track = np.array(trial.track)
    np.save(folder / "track.npy", track)
    plot_tracks(grid, {f"{speed:g} m/s": track[:, 1:3]}, folder / "track.png")
    arrived = sum(leg.outcome == "succeeded" for leg in legs)
    print(f"arrived {arrived} of {len(goals)} times; {trial.contacts} contacts")
    print(
        f"mean {np.mean([leg.time for leg in legs]):.1f} s; worst miss {max(leg.miss for leg in legs):.2f} m"
    )
    print(f"drove {np.hypot(*np.diff(track[:, 1:3], axis=0).T).sum():.1f} m")
    print(
        f"leaned up to {math.degrees(abs(track[:, 4]).max()):.1f}°; least gap {least_gap(grid, track):.2f} m"
    )
    return arrived == len(goals)


def least_gap(grid, track):
    """Between the upright hull's outline and a wall [m], to within a pixel."""
    side = np.linspace(-1, 1, 9)
    outline = np.concatenate(
        [0.305 * side + 0.325j, 0.305 * side - 0.325j, 0.325j * side + 0.305, 0.325j * side - 0.305]
    )
    points = (track[:, 1] + 1j * track[:, 2])[:, None] + np.exp(1j * track[:, 3:4]) * outline
    columns, rows = grid.to_pixels(np.stack([points.real, points.imag], axis=-1)).reshape(-1, 2).T
    distance = ndimage.distance_transform_edt(np.pad(~grid.blocked(), 1))
    return (
        ndimage.map_coordinates(distance, [rows + 0.5, columns + 0.5], order=1).min() - 0.5
    ) * grid.resolution


if __name__ == "__main__":
    figures()
