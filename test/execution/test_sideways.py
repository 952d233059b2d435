"""Missions of a robot that moves sideways, on the whole stack."""

import math

import numpy as np
import pytest

from nustar_ros import Planner, SimulatedRobot
from nustar_ros.execution.behaviours.given_path import GivenPath
from nustar_ros.geometry.poses import compose
from nustar_ros.simulation.obstacles import Disc
from nustar_ros.simulation.rangers import Laser
from support.driving import behaving, limited, room
from support.sideways import CART, CORNER_LASERS, DISC, FRONT_LASER, parking_gap

START = (4, 2, 0.7)
ASIDE = compose(START, (0, 0.45, 0))
SLUGGISH = behaving(limited(CART, reaction_time=0.7, deceleration=0.5), command_delay=0.2, response_time=0.5)


def standing(robot, grid=None, start=START, lasers=None):
    """With the profile's laser, unless it is given others."""
    simulated = SimulatedRobot(grid or room(8, 5), robot, start, laser=lasers is None)
    for laser in lasers or ():
        simulated.world.add_sensor(laser)
    simulated.wait(1)
    return simulated


def driven_to(goal, simulated):
    """The commands of a mission that arrives without a touch."""
    mission, commands = simulated.send(goal), []
    while not mission.ended:
        commands.append(simulated.step())
    assert (simulated.status, simulated.world.collided) == ("succeeded", False)
    assert simulated.pose == pytest.approx(goal, abs=0.1)
    return [command for command in commands if command]


@pytest.mark.parametrize(
    ("robot", "lasers"),
    [(CART, None), (DISC, None), (CART, CORNER_LASERS), (CART, []), (behaving(CART, odometry=False), None)],
    ids=["cart", "disc", "two lasers", "no sensor", "no odometry"],
)
def test_a_mecanum_base_steps_45_cm_aside_in_under_three_seconds(robot, lasers):
    simulated = standing(robot, lasers=lasers)
    commands = driven_to(ASIDE, simulated)
    assert simulated.time - 1 < 3
    assert simulated.world.distance < 0.5
    assert max(abs(command.turn_rate) for command in commands) < 0.3


@pytest.mark.parametrize(("robot", "yaw"), [(CART, 0), (SLUGGISH, 0.4), (limited(CART, reverse=False), 2.2)])
def test_it_parks_in_a_gap_that_is_20_cm_longer_than_itself_and_leaves_again(robot, yaw):
    gap, road = (4, 4, yaw), compose((4, 4, yaw), (-1.5, 1.2, 0))
    simulated = standing(robot, parking_gap(yaw), road)
    driven_to(gap, simulated)
    simulated.wait(1)
    driven_to(compose(gap, (1.5, 1.2, 0)), simulated)


def test_it_parks_between_two_carts_that_are_on_no_map():
    simulated = standing(CART, start=(2.5, 1.8, 0))
    for x in (3, 5):
        simulated.world.add_box(x, 0.4, 1.0, 0.6)
    driven_to((4, 0.45, 0), simulated)


def test_a_robot_that_sees_only_ahead_turns_to_face_its_way():
    simulated = standing(DISC, lasers=[FRONT_LASER])
    assert not any(command.sideways for command in driven_to(ASIDE, simulated))


def test_nor_is_it_sent_into_a_gap_that_it_could_not_see_its_way_out_of():
    simulated = standing(CART, parking_gap(), (2.5, 5.2, 0), [FRONT_LASER])
    assert simulated.go_to((4, 4, 0)).state == "failed"
    assert simulated.world.distance < 0.01


def test_a_robot_whose_own_mast_hides_its_side_turns_and_does_not_hit_what_is_hidden_there():
    simulated = standing(DISC, start=(4, 2, 0), lasers=[Laser(posts=(Disc(0, 0.1, 0.04),))])
    simulated.world.add_obstacle(4, 2.65, 0.08)
    assert not any(command.sideways for command in driven_to((4, 3.5, 0), simulated))
    assert simulated.time < 14


def test_someone_who_steps_into_the_gap_is_waited_for():
    simulated = standing(CART, parking_gap(), (4, 5.6, 0))
    mission = simulated.send((4, 4, 0))
    while simulated.pose[1] > 5.3:
        simulated.step()
    person = simulated.world.add_obstacle(4, 4.1, 0.2)
    simulated.wait(8)
    simulated.world.remove_obstacle(person)
    while not mission.ended:
        simulated.step()
    assert (simulated.status, simulated.world.collided) == ("succeeded", False)
    assert math.dist(simulated.pose[:2], (4, 4)) < 0.1


def followed(path, simulated):
    mission, slid = simulated.stack.executor.perform(GivenPath(path, 0.1, 0.1)), 0.0
    while not mission.ended:
        slid += 0.05 * abs((simulated.step() or (0, 0, 0))[2])
    assert (simulated.status, simulated.world.collided) == ("succeeded", False)
    return slid


def test_the_planners_path_is_followed_into_a_gap_and_out_of_it():
    grid, gap, road = parking_gap(0.4), (4, 4, 0.4), compose((4, 4, 0.4), (-1.5, 1.2, 2))
    simulated, planner = standing(CART, grid, road), Planner(grid, robot=CART)
    for start, goal in ((road, gap), (gap, road)):
        assert followed(planner.plan(goal, start).path(start), simulated) > 0.5


@pytest.mark.parametrize(("length", "lasers", "slid"), [(1, None, 1), (1, [FRONT_LASER], 0), (3.5, None, 0)])
def test_a_path_across_its_headings_is_a_slide_if_it_is_short_and_in_view(length, lasers, slid):
    path = [(x, 2, math.pi / 2) for x in np.linspace(2, 2 + length, 21)]
    assert followed(path, standing(DISC, start=path[0], lasers=lasers)) == pytest.approx(slid, abs=0.1)
