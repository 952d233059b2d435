"""Simulated robots of many kinds, the logs of their missions, and how well they drive on what those taught."""

import dataclasses
from typing import NamedTuple

import numpy as np

from nustar_ros.experiments.calibration import floor, hall
from nustar_ros.experiments.trials import run_trials
from nustar_ros.logs.log import Log
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.profile import Limits, Robot, Simulation

# Two doors at an angle to each other, and a goal 0.35 m short of a wall for a robot of 0.3 m.
DOORS = floor(9, 5, [(3, 0, 3.2, 5), (6, 0, 6.2, 5)], [(3, 3.2, 3.2, 4.5), (6, 0.6, 6.2, 1.9)])
START, GOAL = (1.0, 1.0, 0.0), (8.25, 1.3)


def drawn_robot(seed):
    """It has no dead band and no saturation. One in three balances, and one in four has no odometry."""
    between = np.random.default_rng([seed, 7]).uniform
    truth = Simulation(
        command_delay=between(0.02, 0.25),
        response_time=between(0.05, 0.6),
        turn_response_time=between(0.05, 0.3),
        gain=between(0.85, 1.15),
        turn_gain=between(0.8, 1.2),
        acceleration=between(0.6, 3),
        turn_acceleration=between(2, 8),
        slip=between(0.01, 0.06),
        turn_slip=between(0.02, 0.12),
        pose_noise=between(0.005, 0.03),
        yaw_noise=between(0.01, 0.05),
        pose_delay=between(0.05, 0.2),
        odometry=bool(seed % 4),
    )
    limits = Limits(round(between(0.4, 0.9), 2), reverse=True)
    if seed % 3 == 0:
        leaning = {
            "response_time": between(1, 2.5),
            "lean_time": between(0.15, 0.3),
            "catch_up": between(0.3, 0.9),
        }
        truth = dataclasses.replace(truth, gain=1, command_delay=0.05, **leaning)
        limits = dataclasses.replace(limits, reaction_time=1.0)
    return Robot("drawn", 0.3, limits=limits, simulation=truth)


def missions(robot, runs=3, seed=0):
    """The log of so many missions through a slalom."""
    errand = hall(robot)
    field = Planner(errand.grid, robot=robot).plan(errand.goal).field
    trials = run_trials(
        errand.grid, robot, field, (*errand.start, 0.0), runs=runs, seed=seed, log=True, workers=1
    )
    return Log.from_rows(row for run in trials.runs for row in run.log)


class Driving(NamedTuple):
    """`strays` is the root mean square [m] of the true distance from the route."""

    reached: int
    seconds: float
    strays: float


def with_and_without(robot, learned, runs=3):
    """How `robot` drives through the doors with the `learned` dynamics, and with none. All else is the same."""
    plain = dataclasses.replace(robot, errors=learned.errors, dynamics=None)
    field = Planner(DOORS, robot=plain).plan(GOAL).field
    found = []
    for driver in (dataclasses.replace(plain, dynamics=learned.dynamics), plain):
        trials = run_trials(DOORS, driver, field, START, runs=runs, seed=1, log=True, workers=1)
        rows = [row for run in trials.runs for row in run.log]
        across = [
            (complex(r.true_x - r.route_x, r.true_y - r.route_y) * np.exp(-1j * r.route_yaw)).imag
            for r in rows
        ]
        found.append(Driving(trials.reached, trials.mean_time, float(np.sqrt(np.nanmean(np.square(across))))))
    return found


def assert_no_worse(robot, learned):
    """A robot that knows how late it brakes may take a little longer."""
    taught, plain = with_and_without(robot, learned, runs=2)
    assert taught.reached == 2
    assert taught.seconds < 1.15 * plain.seconds
    assert taught.strays < 1.1 * plain.strays
