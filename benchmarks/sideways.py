"""A mecanum cart steps aside and parks, in the simulator with its laser.

    python benchmarks/sideways.py [RUNS]

Each run has its own seed, side, and angle of the room to the map's pixels. Times are from the goal to `succeeded`.
"""

import dataclasses
import math
import random
import statistics
import sys
from pathlib import Path

from nustar_ros import SimulatedRobot
from nustar_ros.geometry.poses import compose

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from support.driving import behaving, limited, room
from support.sideways import CART, parking_gap

_SLOW = limited(CART, reaction_time=0.5, acceleration=0.5, deceleration=0.5)
ROBOTS = {
    "prompt": CART,
    "default limits": dataclasses.replace(_SLOW, errors=None, simulation=None),
    "sluggish": behaving(limited(_SLOW, reaction_time=0.7), command_delay=0.2, response_time=0.5),
    "ordinary wheels": limited(CART, sideways_speed=0),
}


def stepping_aside(source):
    start = (4, 4, source.uniform(-math.pi, math.pi))
    return room(8, 8), start, compose(start, (0, source.choice([-0.45, 0.45]), 0))


def parking(source):
    gap = (4, 4, source.uniform(-math.pi, math.pi))
    start = (source.uniform(-2.5, 2.5), source.uniform(1.2, 2.5), source.uniform(-math.pi, math.pi))
    return parking_gap(gap[2]), compose(gap, start), gap


def run(task, robot, seed):
    """Whether it arrived and whether it touched, and the time [s], the way [m] and the miss [m]."""
    grid, start, goal = task(random.Random(seed))
    simulated = SimulatedRobot(grid, robot, start, seed=seed)
    simulated.wait(1)
    arrived = simulated.go_to(goal, timeout=60).state.value == "succeeded"
    seconds = simulated.time - 1
    simulated.wait(1.5)
    world = simulated.world
    return arrived, world.collided, seconds, world.distance, math.dist(world.pose[:2], goal[:2])


def main(runs=50):
    print("| Task | Robot | Arrived | Touched | Time [s]: median, worst | Way [m] | Worst miss [m] |")
    print("|---|---|---|---|---|---|---|")
    for task in (stepping_aside, parking):
        for name, robot in ROBOTS.items():
            results = [run(task, robot, seed) for seed in range(runs)]
            arrived = [result[2:] for result in results if result[0]]
            row = [task.__name__.replace("_", " "), name, f"{len(arrived)} of {runs}"]
            row.append(str(sum(result[1] for result in results)))
            if arrived:
                times, ways, misses = zip(*arrived, strict=True)
                row += [f"{statistics.median(times):.1f}, {max(times):.1f}", f"{statistics.median(ways):.2f}"]
                row.append(f"{max(misses):.2f}")
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
