"""CrowdNav++'s setting (Liu and others, 2023), seen through a laser: twenty people who ignore the robot."""

import cmath
import dataclasses
import math
import random

import numpy as np

from benchmarks.crowd import ROBOT, Crossing, drive, person
from nustar_ros.control.command import PERIOD
from nustar_ros.maps.grid import Grid
from nustar_ros.simulated import SimulatedRobot

PEOPLE = 20
CIRCLE = 6 * math.sqrt(2)  # m, on which they start and have their goals
ARENA = 6.0  # m from the middle, within which the robot does
SHORTEST = 8.0  # m, of the robot's trip
SIGHT = 5.0  # m
TIME_LIMIT = 50.0  # s
FLOOR = Grid(np.zeros((300, 300), dtype=np.int8), 0.1, (-15.0, -15.0, 0.0))

_STEP = 0.25  # s, at which people choose their velocities
_CHANGE_OF_MIND = 5.0  # s, after which each has an even chance of taking another goal
_SAFETY = 0.16  # m, that ORCA adds to each radius
_ROOM = 0.25  # m, that someone new has round them


class Circling:
    """Each walks to the other side of the circle. Whoever arrives is replaced by someone new."""

    def __init__(self, source, start):
        import pyrvo

        self._source, self._steps = source, 0
        self._orca = pyrvo.RVOSimulator(_STEP, 10.0, PEOPLE, 5.0, 5.0, 0.3, 1.0)
        self._places, self._goals, self._velocities = (
            np.full(PEOPLE, value, complex) for value in (99, 0, 0)
        )
        self._radii, self._speeds = np.zeros(PEOPLE), np.zeros(PEOPLE)
        for number in range(PEOPLE):
            self._orca.add_agent((0.0, 0.0))
            self._enter(number, start)

    def step(self, world):
        if self._steps % round(_STEP / PERIOD) == 0:
            self._choose(complex(*world.pose[:2]))
        self._steps += 1
        self._places += self._velocities * PERIOD
        return dict(enumerate(map(person, self._places.tolist(), self._radii.tolist())))

    def _choose(self, robot):
        orca, source = self._orca, self._source
        for number in range(PEOPLE):
            if self._steps and self._steps % round(_CHANGE_OF_MIND / PERIOD) == 0 and source.random() < 0.5:
                noise = complex(source.uniform(-0.5, 0.5), source.uniform(-0.5, 0.5)) * self._speeds[number]
                self._goals[number] = cmath.rect(CIRCLE, source.uniform(0, math.tau)) + noise
            if abs(self._goals[number] - self._places[number]) < self._radii[number]:
                self._enter(number, robot)
            wanted = self._goals[number] - self._places[number]
            wanted /= max(abs(wanted), 1)
            orca.set_agent_position(number, (self._places[number].real, self._places[number].imag))
            orca.set_agent_pref_velocity(number, (wanted.real, wanted.imag))
        orca.do_step()
        self._velocities[:] = [
            complex(each.x, each.y) for each in map(orca.get_agent_velocity, range(PEOPLE))
        ]

    def _enter(self, number, robot):
        uniform = self._source.uniform
        radius, self._speeds[number] = uniform(0.3, 0.5), uniform(0.5, 1.5)
        others, radii = np.append(self._places, robot), np.append(self._radii, ROBOT.radius)
        while True:
            place = cmath.rect(CIRCLE, uniform(0, math.tau)) + complex(uniform(0, 2), uniform(0, 2))
            if (np.abs(others - place) > radii + radius + _ROOM).all():
                break
        self._places[number], self._goals[number], self._radii[number] = place, -place, radius
        self._orca.set_agent_radius(number, radius + _SAFETY)
        self._orca.set_agent_max_speed(number, self._speeds[number])
        self._orca.set_agent_velocity(number, (0.0, 0.0))


def nimble(robot):
    """Theirs takes any velocity at once. This is as near to that as a base comes."""
    rates = {"acceleration": 4.0, "turn_acceleration": 10.0}
    limits = dataclasses.replace(robot.limits, deceleration=4.0, turn_rate=3.0, reaction_time=0.1, **rates)
    simulation = dataclasses.replace(robot.simulation, response_time=0.05, turn_response_time=0.05, **rates)
    return dataclasses.replace(robot, limits=limits, simulation=simulation)


def cross(number, hidden_people=True, sideways=False, base=ROBOT):
    """A run ends at its first contact, whoever made it, or once the goal is within the robot's radius."""
    source, start, goal = random.Random(f"crowdnav {number}"), 0j, 0j
    while abs(goal - start) < SHORTEST:
        start, goal = (
            complex(source.uniform(-ARENA, ARENA), source.uniform(-ARENA, ARENA)) for _ in range(2)
        )
    robot = dataclasses.replace(
        base,
        limits=dataclasses.replace(base.limits, sideways_speed=base.limits.speed * sideways),
        simulation=dataclasses.replace(base.simulation, laser_range=SIGHT + ROBOT.radius),
    )
    pose = start.real, start.imag, math.pi / 2
    simulated = SimulatedRobot(FLOOR, robot, pose, seed=number, hidden_people=hidden_people)
    crossing = Crossing(number, "sideways" if sideways else "differential")
    simulated.send((goal.real, goal.imag))

    def is_there():
        return abs(complex(*simulated.pose[:2]) - goal) < ROBOT.radius

    crowd = Circling(source, start)
    drive(
        crossing, simulated.world, simulated.stack, crowd, TIME_LIMIT, lambda: crossing.contacts or is_there()
    )
    crossing.status = "collided" if crossing.contacts else "succeeded" if is_there() else crossing.status
    return crossing
