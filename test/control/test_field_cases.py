"""Cases from the field that rest on the controller and on the chance, on the whole embedded stack."""

import dataclasses
import math

import numpy as np
import pytest

from nustar_ros import Planner
from nustar_ros.maps.grid import Grid
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.robot.profile import Dynamics, ErrorBand, Errors, Response
from nustar_ros.simulated import step
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack
from support.driving import SEGWAY, SMALL, behaving, room

ROUND = SMALL.overridden(radius=0.22)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("known", [False, True])
def test_it_arrives_within_three_centimetres_though_nothing_under_a_tenth_of_a_metre_a_second_moves_it(
    known, seed
):
    response = Dynamics(Response(0.05, 0.1, dead_band=0.1), Response(0.05, 0.08)) if known else None
    robot = dataclasses.replace(behaving(ROUND, dead_band=0.1, pose_bias=0), dynamics=response)
    world, stack = Simulator(room(4, 3), robot, (1, 1, 0), seed), Stack(robot, room(4, 3))
    stack.executor.settings = dataclasses.replace(stack.executor.settings, goal_tolerance=0.03)
    mission = stack.executor.start([(2.5, 1.5)])
    while not mission.ended and world.time < 15:
        step(stack, world)
    assert mission.status == "succeeded"
    assert math.dist(world.pose[:2], (2.5, 1.5)) < 0.04


@pytest.mark.parametrize("laser", [False, True])
def test_a_door_has_the_same_chance_at_the_desk_and_on_the_robot(laser):
    errors = Errors((ErrorBand(0.3, 0.02, 0.03, 0.5),), bias=0.04)
    robot, door = (
        dataclasses.replace(ROUND, errors=errors),
        room(5, 3, [(2.5, 0, 2.7, 1.2), (2.5, 1.8, 2.7, 3)]),
    )
    world, stack = Simulator(door, robot, (1, 1.5, 0), laser=laser), Stack(robot, door)
    mission = stack.executor.start([(4, 1.5)])
    while world.time < 1.5:
        step(stack, world)
    at_the_desk = 1 - Planner(door, robot=robot, laser=laser).plan((4, 1.5)).success_probability((1, 1.5))
    assert not mission.ended
    assert stack.replanner.sent.outcome.risk == pytest.approx(at_the_desk, rel=0.25)
    assert (at_the_desk < 0.01) == laser


@pytest.mark.parametrize("overshoot", [None, 0.13])
@pytest.mark.parametrize("start", [1.35, 1.85])
def test_a_balancing_robot_stops_at_a_goal_without_rolling_into_the_wall_behind_it(start, overshoot):
    # The measured response has less than half of the true overshoot, as one from a short log may.
    dynamics = overshoot and Dynamics(Response(0, 0.85, overshoot=overshoot), Response(0.05, 0.15))
    robot = behaving(SEGWAY.overridden(speed=0.9), pose_noise=0.005, pose_bias=0)
    precise = Errors((ErrorBand(0.5, 0.003, 0.003, 0.5),))
    robot = dataclasses.replace(robot, dynamics=dynamics, errors=precise)
    world, stack = Simulator(room(4, 2), robot, (start, 1, 0)), Stack(robot, room(4, 2))
    # With so tight a tolerance the route hardly ends short of the goal, which leaves 4 cm to the wall.
    stack.executor.settings = dataclasses.replace(stack.executor.settings, goal_tolerance=0.04)
    mission = stack.executor.start([(3.61, 1)])
    while world.time < 18:
        step(stack, world)
    assert (mission.status, world.collided) == ("succeeded", False)


def test_with_no_map_the_chance_counts_on_the_sensor_that_shows_the_walls():
    door = room(5, 3, [(2.5, 0, 2.7, 1.2), (2.5, 1.8, 2.7, 3)])
    robot = dataclasses.replace(ROUND, errors=Errors((ErrorBand(0.3, 0.02, 0.03, 0.5),), bias=0.04))
    blank = Grid(np.full_like(door.data, -1), door.resolution)
    world = Simulator(door, robot, (1, 1.5, 0), laser=True)
    stack = Stack(robot, blank, options=PlannerOptions(allow_unknown=True))
    stack.executor.start([(4, 1.5)])
    while world.time < 1.5:
        step(stack, world)
    without = 1 - Planner(door, robot=robot).plan((4, 1.5)).success_probability((1, 1.5))
    assert stack.replanner.sent.outcome.risk < without / 2
