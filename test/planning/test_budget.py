import dataclasses
import json

import numpy as np
import pytest

from nustar_ros import InputError, Planner
from nustar_ros.cli.main import main
from nustar_ros.experiments.calibration import floor, hall, identified
from nustar_ros.experiments.trials import run_trials
from nustar_ros.robot.profile import ErrorBand, Errors, Limits, Robot
from nustar_ros.routes.chance import Exposure
from support.driving import SEGWAY, rectangle, room
from support.worlds import robot_with, save_map

FAST = SEGWAY.overridden(speed=1.0)
START, GOAL = (1.0, 2.0), (9.0, 2.0)


def aisle(width):
    return floor(10, 4, [(3.5, 0, 6.5, 4)], [(3.5, 2 - width / 2, 6.5, 2 + width / 2)])


def two_doors():
    """A narrow door straight ahead, and a wide one 4 m to the side."""
    return floor(10, 8, [(5, 0, 5.2, 8)], [(5, 1.55, 5.2, 2.45), (5, 5.2, 5.2, 6.8)])


def slowest(plan):
    exposure = Exposure(plan.field, plan.route(START), plan.robot)
    return exposure.speeds()[np.abs(exposure.route.points[:, 0] - 5) < 1].min()


def test_more_room_is_quicker_and_always_within_the_budget():
    plans = [Planner(aisle(width), robot=FAST).plan(GOAL, START) for width in (0.85, 1.0, 1.2, 1.6, 2.4)]
    assert min(plan.success_probability(START) for plan in plans) >= 0.99
    assert not any(plan.candidate(START).warning for plan in plans)
    speeds = [slowest(plan) for plan in plans]
    assert speeds == sorted(speeds)
    assert speeds[0] < 0.5 < 0.95 < speeds[-1]


@pytest.mark.parametrize("width", [0.9, 1.2])
def test_runs_keep_the_budget_in_an_aisle(width):
    plan = Planner(aisle(width), robot=FAST).plan(GOAL, START)
    assert run_trials(aisle(width), FAST, plan.field, START, runs=50, tracks=0, workers=1).reached == 50


def test_a_budget_sends_the_robot_round_and_theta_alone_does_not():
    def door(**options):
        path = Planner(two_doors(), robot=robot_with(0.07), **options).plan(GOAL, START).path(START)
        return "wide" if path[:, 1].max() > 4 else "narrow"

    assert door(theta=0.01) == door(theta=0.01, max_risk=0.5) == "narrow"
    assert door() == door(theta=0.01, max_risk=0.01) == "wide"


def test_a_larger_budget_buys_speed():
    tight, loose = (Planner(aisle(1.0), robot=FAST, max_risk=risk).plan(GOAL, START) for risk in (1e-3, 0.05))
    assert slowest(tight) < slowest(loose)
    assert tight.success_probability(START) >= 1 - 1e-3 > loose.success_probability(START) >= 0.95


def test_over_the_budget_it_still_goes_and_says_where_and_what_would_help(tmp_path, capsys):
    save_map(aisle(0.7), tmp_path / "map.yaml")
    command = f"plan {tmp_path}/map.yaml --start 1 2 --goal 9 2 --radius 0.3 --json".split()
    assert main(command) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["max_risk"], result["within_budget"]) == (0.01, False)
    place = result["riskiest_places"][0]
    assert 3.4 < place["x"] < 6.6
    assert f"({place['x']:.2f}, {place['y']:.2f})" in result["warning"]
    assert "more room on each side" in result["warning"]
    assert main([*command, "--max-risk", "1"]) == 0
    assert json.loads(capsys.readouterr().out)["within_budget"]


@pytest.mark.parametrize("risk", [0, -0.1, 5, float("nan")])
def test_a_budget_is_a_probability(risk):
    with pytest.raises(InputError, match="max_risk"):
        Planner(aisle(1), radius=0.3, max_risk=risk)


def test_a_robot_that_hardly_drove_slowly_is_still_known_to_pass_slowly():
    known = identified(FAST, hall(FAST), paces=((1.0, 0.97), (0.4, 0.03)))
    plan = Planner(aisle(0.8), robot=dataclasses.replace(known, simulation=None)).plan(GOAL, START)
    arrived = run_trials(aisle(0.8), known, plan.field, START, runs=40, tracks=0, workers=1).reached / 40
    assert plan.success_probability(START) == pytest.approx(arrived, abs=0.1)


def chance(errors, grid, start=START, goal=GOAL, **size):
    robot = Robot(limits=Limits(0.5), errors=errors, **size or {"radius": 0.3})
    return Planner(grid, robot=robot, theta=3e-4).plan(goal, start).success_probability(start)


def test_a_few_metres_of_driving_and_heavy_tails_both_lower_a_high_chance():
    def errors(distance, tail=0.0):
        return Errors((ErrorBand(0.5, 0.03, 0.05, 1.0, distance=distance),), tail=tail)

    long, short, tailed = (chance(each, aisle(0.9)) for each in (errors(500), errors(4), errors(500, 0.4)))
    assert 1 - short > 3 * (1 - long) > 0
    assert 1 - tailed > 3 * (1 - long)


def test_the_stop_at_the_goal_counts():
    errors = Errors((ErrorBand(0.5, 0.03, 0.03, 1.0),), bias=0.08)
    assert chance(errors, room(10, 4), goal=(9.6, 2)) < 0.99 < 0.999 < chance(errors, room(10, 4))


def test_the_first_pivot_counts():
    errors, body = Errors((ErrorBand(0.5, 0.01, 0.01, 1.0),), bias=0.05), rectangle(0.6, 0.6)
    away, towards = (
        chance(errors, room(10, 4), (5, 0.55, yaw), (5, 3), footprint=body) for yaw in (np.pi / 2, -np.pi / 2)
    )
    assert 1 - towards > 5 * (1 - away)


def test_a_gap_far_narrower_than_the_error_at_speed_is_passed_slowly():
    bands = tuple(ErrorBand(speed, 0.01, 0.13 * speed, 1.0, unseen=0.025 * speed) for speed in (0.15, 0.7))
    robot = Robot(radius=0.32, limits=Limits(0.7), errors=Errors(bands, bias=0.025))
    assert slowest(Planner(aisle(0.7), robot=robot).plan(GOAL, START)) < 0.25
