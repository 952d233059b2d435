"""Forecast times, against those that the whole stack takes in the simulator."""

import dataclasses
import math

import numpy as np
import pytest

import nustar_ros
from support.driving import SEGWAY, SMALL, limited, rectangle, room

HALL = room(8, 4, [(3.5, 0, 4, 2.2)])
CART = limited(SMALL.overridden(footprint=rectangle(0.8, 0.5), speed=0.7), turn_rate=0.6)


@pytest.mark.parametrize("robot", [SMALL, SEGWAY, CART], ids=["prompt", "sluggish", "cart"])
@pytest.mark.parametrize(
    ("start", "goal"), [((1, 1, 3), (7, 1, 2)), ((1, 3, 0), (3.5, 3))], ids=["turns", "short"]
)
def test_the_forecast_and_the_time_left_are_those_that_the_robot_takes(robot, start, goal):
    forecast = nustar_ros.Planner(HALL, robot=robot).plan(goal, start).forecast(start)
    simulated, said = nustar_ros.SimulatedRobot(HALL, robot, start, laser=False), []
    mission = simulated.send(goal)
    while not mission.ended:
        leg, state = simulated.stack.executor.leg, simulated.stack.perception.at(simulated.time).state
        if leg.progress and state:
            said.append(simulated.time + leg.progress.time_left(state))
        simulated.step()
    assert mission.state == "succeeded"
    assert forecast.travel_time == pytest.approx(simulated.time, rel=0.1)
    assert np.abs(np.subtract(said, simulated.time)).max() < 1 + 0.12 * simulated.time


def test_a_forecast_has_a_speed_a_time_and_a_risk_at_each_point():
    plan = nustar_ros.Planner(HALL, robot=SMALL).plan((7, 3.2))
    forecast = plan.forecast((1, 3.2))
    assert len(forecast.path) == len(forecast.speeds) == len(forecast.times) == len(forecast.risks)
    passed = np.interp([2, 5], forecast.path[:, 0], forecast.times)
    assert passed[1] - passed[0] == pytest.approx(3 / 0.3, rel=0.02)
    assert forecast.speeds.max() == pytest.approx(0.3)
    assert forecast.risk == forecast.risks[-1] == pytest.approx(1 - plan.success_probability((1, 3.2)))


def test_a_turn_on_the_spot_takes_time_although_it_leads_nowhere():
    time = nustar_ros.Planner(HALL, robot=SMALL).plan((1, 1, 3)).forecast((1, 1, 0)).travel_time
    assert 3 / 1.5 < time < 3 / 1.5 + 2


def test_a_robot_without_limits_has_no_time():
    planner = nustar_ros.Planner(HALL, robot=dataclasses.replace(SMALL, limits=None))
    assert math.isnan(planner.plan((7, 1)).forecast((1, 1)).travel_time)


def test_the_forecast_has_the_time_that_a_sluggish_robot_loses_at_blind_corners():
    doors = room(10, 4, [(x, low, x + 0.2, low + 1.4) for x in (2.5, 5, 7.5) for low in (0, 2.6)])
    start, goal = (0.8, 2, 0), (9.2, 2)
    slowed, heedless = (
        nustar_ros.Planner(doors, robot=SEGWAY, laser=laser).plan(goal).forecast(start)
        for laser in (True, False)
    )
    simulated = nustar_ros.SimulatedRobot(doors, SEGWAY, start)
    assert simulated.go_to(goal).state == "succeeded"
    assert slowed.travel_time == pytest.approx(simulated.time, rel=0.12)
    assert heedless.travel_time < 0.8 * simulated.time
