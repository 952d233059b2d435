"""People who step out or turn, on the whole embedded stack. The robot must not move into them."""

import cmath

import numpy as np
import pytest

from nustar_ros import SimulatedRobot, load_robot
from nustar_ros.execution.behaviours.given_path import GivenPath
from nustar_ros.simulation.obstacles import Disc
from support.driving import SEGWAY, SMALL, room

DEFAULT, PROMPT = load_robot("rmp200"), SMALL.overridden(radius=0.22, speed=0.95)
SLUGGISH = SEGWAY.overridden(speed=0.8)
# The aisle runs along x at y = 0.85, and a side aisle opens from x = 4 to 5.2.
AISLES = room(7, 4.5, [(0, 1.65, 4, 4.5), (5.2, 1.65, 7, 4.5)])
HARMLESS = 0.15  # m/s


def fastest_into(robot, people, seconds):
    """The robot's speed [m/s] towards someone when it first touches anything, or 0. `people` gives x + iy."""
    for _ in range(round(seconds / 0.05)):
        places = np.array(people(), complex)
        if not robot.people:
            robot.world.set_movers([Disc(each.real, each.imag, 0.25) for each in places])
        velocity = cmath.rect(robot.world.speed, robot.pose[2])
        robot.step()
        away = min(places - complex(*robot.pose[:2]), key=abs)
        if robot.world.collided:
            return (velocity * abs(away) / away).real
        if not robot.stack.executor.running:
            break
    return 0.0


def stepping_out(robot, speed, lead):
    """From the side aisle into the robot's way, where they stop with its centre about `lead` [m] from theirs."""
    y = [3.6]

    def place():
        if y[0] < 3.6 or 4.35 - robot.pose[0] < lead + robot.world.speed * (3.6 - robot.pose[1]) / speed:
            y[0] = max(y[0] - speed * 0.05, min(y[0], robot.pose[1]))
        return [complex(4.35, y[0])]

    return place


@pytest.mark.parametrize(
    ("profile", "speed", "lead"),
    [(DEFAULT, 1.0, 0.3), (DEFAULT, 1.0, 0.8), (DEFAULT, 1.4, 0.6), (PROMPT, 1.0, 0.3), (PROMPT, 1.4, 0.5)],
)
def test_it_has_slowed_for_the_corner_and_stops_for_someone_who_steps_out(profile, speed, lead):
    robot = SimulatedRobot(AISLES, profile, (0.8, 0.85, 0))
    robot.send((6.3, 0.85))
    assert fastest_into(robot, stepping_out(robot, speed, lead), 8 if profile is PROMPT else 22) < HARMLESS
    assert robot.pose[0] > 3


def test_without_hidden_people_it_moves_into_them():
    robot = SimulatedRobot(AISLES, DEFAULT, (0.8, 0.85, 0), hidden_people=False)
    robot.send((6.3, 0.85))
    assert fastest_into(robot, stepping_out(robot, 1.4, 0.6), 12) > HARMLESS


def test_it_slows_for_a_corner_on_a_path_that_another_planner_made():
    robot = SimulatedRobot(AISLES, DEFAULT, (0.8, 0.85, 0))
    robot.wait(0.5)
    robot.stack.executor.perform(GivenPath([(0.8, 0.85, 0), (6.3, 0.85, 0)], 0.2, 0.2))
    assert fastest_into(robot, stepping_out(robot, 1.4, 0.6), 22) < HARMLESS
    assert robot.pose[0] > 3


def test_the_sluggish_robot_moves_into_none_of_six_who_wander():
    robot = SimulatedRobot(room(11, 7), SLUGGISH, (1.5, 3, 0), people=6, seed=3)
    mission = robot.send((7, 4))
    assert (
        fastest_into(
            robot, lambda: [complex(each.x, each.y) for each in robot.people.step(0, [robot.world.body])], 90
        )
        < HARMLESS
    )
    assert mission.status == "succeeded"


@pytest.mark.parametrize("turns_at", [2.0, 3.0])
def test_the_sluggish_robot_stops_for_someone_who_turns_into_its_way(turns_at):
    robot, place = SimulatedRobot(room(12, 6), SLUGGISH, (1, 3, 0)), [11 + 4.3j]

    def walking():
        """They come the other way, then cut across to just before the robot, and stand there."""
        ahead = place[0] - complex(*robot.pose[:2])
        place[0] += 0.06 * (-1 if ahead.real > turns_at else -1j * (ahead.imag > 0))
        return place

    robot.send((11, 3))
    assert fastest_into(robot, walking, 12) < HARMLESS
    assert abs(place[0] - complex(*robot.pose[:2])) < 3
