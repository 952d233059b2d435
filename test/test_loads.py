"""The outline changes for the whole stack at once."""

import math

import numpy as np
import pytest

from nustar_ros import SimulatedRobot
from nustar_ros.errors import InputError
from nustar_ros.simulation.obstacles import Disc
from nustar_ros.simulation.rangers import Laser, mounted
from support.driving import SMALL, rectangle, room

ROBOT = SMALL.overridden(radius=0.22)
SHELF = rectangle(1.0, 1.0)
# A door of 0.9 m straight ahead, and one of 1.6 m further up.
DOORS = room(9, 6, [(4.4, 0, 4.6, 1.05), (4.4, 1.95, 4.6, 3.7), (4.4, 5.3, 4.6, 6)])
START, GOAL = (1.5, 1.5, 0.0), (7.5, 1.5)


def door_taken(robot, goal):
    """The y [m] at which it passes the wall."""
    mission, track = robot.send(goal), []
    while not mission.ended and robot.time < 200:
        robot.step()
        track.append(robot.pose)
    assert (mission.state, robot.world.collided) == ("succeeded", False)
    return min(track, key=lambda pose: abs(pose[0] - 4.5))[1]


@pytest.mark.parametrize("driven", [0, 2.0])
def test_with_a_shelf_it_takes_the_wider_door_and_without_it_the_nearer(driven):
    robot = SimulatedRobot(DOORS, ROBOT, START)
    robot.send(GOAL)
    robot.wait(driven)
    robot.set_footprint(SHELF)
    assert door_taken(robot, GOAL) == pytest.approx(4.5, abs=0.3)
    robot.set_footprint(None)
    assert door_taken(robot, START[:2]) == pytest.approx(1.5, abs=0.3)


def test_a_route_that_is_being_driven_is_given_up_for_the_new_outline():
    robot = SimulatedRobot(DOORS, ROBOT, START)
    mission = robot.send(GOAL)
    while robot.pose[0] < 2.8:
        robot.step()
    robot.set_footprint(SHELF)
    while not mission.ended:
        robot.step()
    assert (mission.state, robot.world.collided) == ("succeeded", False)
    assert robot.world.distance > 8


def test_the_legs_of_the_shelf_that_it_has_driven_under_do_not_hold_it_once_lifted():
    robot, corners = SimulatedRobot(DOORS, ROBOT, (1.0, 3.0, 0.0), laser=False), rectangle(0.88, 0.88)
    robot.world.add_sensor(Laser("scan", mounted(z=0.1)))
    legs = [robot.world.add_obstacle(2.5 + x, 3.0 + y, 0.02) for x, y in corners]
    assert robot.go_to((2.5, 3.0, 0.0)).state == "succeeded"
    for leg in legs:
        robot.world.remove_obstacle(leg)
    robot.world.add_sensor(Laser("scan", mounted(z=0.1), posts=tuple(Disc(x, y, 0.02) for x, y in corners)))
    robot.set_footprint(SHELF)
    mission = robot.send((7.5, 4.5))
    robot.wait(1)
    statuses = set()
    while not mission.ended:
        statuses.add(robot.status)
        robot.step()
    assert (statuses, mission.state, robot.world.collided) == ({"driving"}, "succeeded", False)


def test_the_world_judges_the_load():
    robot = SimulatedRobot(DOORS, ROBOT, (3.0, 1.5, 0.0), laser=False)
    robot.set_footprint(SHELF)
    for _ in range(100):
        robot.world.command(0.4, 0.0)
        robot.world.step(0.05)
    assert robot.world.collided
    assert robot.pose[0] == pytest.approx(4.4 - 0.5, abs=0.06)


@pytest.mark.parametrize("outline", [[], [(0, 0), (1, 1)], np.full((4, 2), math.nan)])
def test_a_bad_outline_is_refused_and_the_old_one_stays(outline):
    robot = SimulatedRobot(DOORS, ROBOT, START)
    with pytest.raises(InputError, match="footprint"):
        robot.set_footprint(outline)
    assert robot.stack.controller.robot.radius == 0.22
