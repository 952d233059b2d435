"""The automatic model against the two that it chooses between, on seeded queries on other projects' maps.

    python benchmarks/models.py [QUERIES [SEED]]

A route's cost is its time at the planned speeds plus its risk at the price of time.
A circle's route counts only if the body can drive it, which a judge that shares no code with the planner decides.
"""

import csv
import math
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from nustar_ros import Planner, RouteError, load_map
from nustar_ros.models.pace import time_price
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.routes.speed_for_risk import speed_ceiling
from nustar_ros.routes.speed_limits import planned_speeds, step_times

MAPS = Path(__file__).resolve().parents[2] / "shared" / "maps"
LENGTH, WIDTH = 0.9, 0.6
CART = load_robot("small_diff").overridden(
    footprint=[(x * LENGTH / 2, y * WIDTH / 2) for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))], speed=0.8
)
MODELS = ("auto", "circular", "rectangular")


class Floor:
    """A map, its planners, and the poses on it at which the cart has 10 cm to spare."""

    def __init__(self, path):
        self.grid = grid = load_map(path)
        self.planners = {model: Planner(grid, robot=CART, model=model) for model in MODELS}
        free = np.pad(grid.data == 0, 1)
        edges = ~free & ndimage.binary_dilation(free)
        self.walls = KDTree(grid.to_world(np.argwhere(edges)[:, ::-1] - 0.5))
        labels = ndimage.label(ndimage.distance_transform_edt(free) * grid.resolution > WIDTH / 2 + 0.1)[0]
        self.places = np.argwhere(labels == np.bincount(labels[labels > 0]).argmax())[:, ::-1] - 0.5

    def pose(self, random):
        while True:
            pose = (
                *self.grid.to_world(random.choice(self.places)).tolist(),
                random.uniform(-math.pi, math.pi),
            )
            if not self.touches([pose], 0.1):
                return pose

    def touches(self, poses, spare=0.0):
        """Whether the middle of a wall's pixel is within the rectangle at any of the poses."""
        poses, spare = np.asarray(poses), spare + self.grid.resolution / 2
        near = self.walls.query_ball_point(poses[:, :2], math.hypot(LENGTH, WIDTH) / 2 + 2 * spare)
        x, y, yaw = poses.repeat(list(map(len, near)), axis=0).T
        walls = self.walls.data[np.concatenate(near).astype(int)] @ (1, 1j)
        local = (walls - x - 1j * y) * np.exp(-1j * yaw)
        return bool(((abs(local.real) < LENGTH / 2 + spare) & (abs(local.imag) < WIDTH / 2 + spare)).any())


def swept(path):
    """The path with poses at most 0.05 rad apart."""
    path = np.column_stack([path[:, :2], np.unwrap(path[:, 2])])
    along = np.append(0, np.cumsum(np.ceil(np.abs(np.diff(path[:, 2])) / 0.05 + 1e-9)))
    return np.column_stack([np.interp(np.arange(along[-1] + 1), along, axis) for axis in path.T])


def cost_of(plan, start):
    """[s], without and with the turns on the spot at the start and the goal, which a disc's route leaves out."""
    route, path, limits = plan.route(start), plan.path(start), kinematics_of(CART)
    speeds = planned_speeds(route, limits, speed_ceiling(plan.field, route, CART))
    turns = np.abs(np.diff(np.unwrap(path[:, 2])))
    pivots = np.diff(route.distance) < 1e-6
    at_ends = (route.distance[:-1] == 0) | (route.distance[1:] == route.distance[-1])
    seconds = step_times(speeds, route.distance).sum() + turns[pivots & ~at_ends].sum() / limits.turn_rate
    risk = -math.log(max(plan.success_probability(start), 1e-9))
    cost = seconds + risk / time_price(3e-4, 0.2) / limits.speed
    return cost, cost + turns[at_ends].sum() / limits.turn_rate


def tried(floor, model, start, goal):
    """The two costs, which are infinite with no route, whether the body touches, and the processor time [s]."""
    began = time.process_time()
    try:
        plan = floor.planners[model].plan(goal, start)
    except RouteError:
        return math.inf, math.inf, False, time.process_time() - began
    took = time.process_time() - began
    return *cost_of(plan, start), floor.touches(swept(plan.path(start))), took


def _ratio(costs, touches):
    """NaN where neither other model has a route that the body can drive."""
    best = np.where(touches[1:], np.inf, costs[1:]).min(axis=0)
    return costs[0] / np.where(np.isfinite(best), best, np.nan)


def main(count=200, seed=0):
    if not MAPS.is_dir():
        return print("Skipped: other projects' maps are not in ../shared/maps")
    rows = csv.DictReader((MAPS / "QUERIES.tsv").read_text().splitlines(), delimiter="\t")
    maps, results = [row for row in rows if float(row["radius"])], []
    for number, row in enumerate(maps):
        floor = Floor(MAPS / row["yaml"])
        for index in range(number, count, len(maps)):
            random = np.random.default_rng([seed, index])
            start, goal = floor.pose(random), floor.pose(random)
            results.append(found := np.array([tried(floor, model, start, goal) for model in MODELS]))
            if _ratio(found[:, 1], found[:, 2]) > 1.05 or found[[0, 2], 2].any():
                print(
                    f"{row['name']} {index}: costs {found[:, 1].round(1)}, touches {found[:, 2]}", flush=True
                )
    *both_costs, touches, seconds = np.array(results).T
    for model, cost, touched, took in zip(MODELS, both_costs[0], touches, seconds, strict=True):
        print(f"{model}: {np.isfinite(cost).sum()} routes of {count}, {touched.sum():.0f} touch;", end=" ")
        print(f"median {1000 * np.median(took):.0f} ms, worst {1000 * took.max():.0f} ms")
    for name, costs in zip(("cost", "cost with the turns at both ends"), both_costs, strict=True):
        ratios = _ratio(costs, touches)
        print(f"auto's {name} / the better model's: median {np.nanmedian(ratios):.3f},", end=" ")
        print(
            f"worst {np.nanmax(ratios):.3f}, over 1.05 in {(ratios > 1.05).sum()}, no route in {np.isinf(ratios).sum()}"
        )
    return None


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*map(int, sys.argv[1:]))
