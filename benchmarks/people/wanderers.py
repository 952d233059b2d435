"""The race's sluggish robot crosses the race's hall, among six who wander."""

import random

from benchmarks.crowd import Crossing, drive
from benchmarks.race.scenes import HALL, PEOPLE
from nustar_ros.control.command import PERIOD
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulated import SimulatedRobot

ROBOT = load_robot("rmp200").overridden(radius=0.3, speed=0.8)
TIME_LIMIT = 90.0  # s


class Wandering:
    def __init__(self, people):
        self._people = people

    def step(self, world):
        return dict(enumerate(self._people.step(PERIOD, [world.body])))


def cross(number, hidden_people=True):
    source = random.Random(f"hall {number}")
    start, goal = (1.5, source.uniform(1.2, 5.8), 0.0), (9.5, source.uniform(1.2, 5.8), 0.0)
    simulated = SimulatedRobot(HALL, ROBOT, start, people=PEOPLE, seed=number, hidden_people=hidden_people)
    simulated.send(goal)
    crowd = Wandering(simulated.people)
    return drive(Crossing(number, "wandering"), simulated.world, simulated.stack, crowd, TIME_LIMIT)
