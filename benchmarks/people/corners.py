"""Someone steps out at a blind corner, a door or the end of a shelf, just as the robot comes."""

import random
from typing import NamedTuple

import numpy as np

from benchmarks.crowd import Crossing, drive, person
from nustar_ros.control.command import PERIOD
from nustar_ros.experiments.calibration import floor
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulated import SimulatedRobot

ROBOTS = {
    "prompt": load_robot("small_diff").overridden(radius=0.22, speed=0.95),
    "default": load_robot("rmp200"),
    "sluggish": load_robot("rmp200").overridden(radius=0.3, speed=0.8),
}
FASTEST = 1.4  # m/s
TIME_LIMIT = 90.0  # s
_PAUSE = 2.0  # s, for which someone who stops in the robot's way stays there


class Layout(NamedTuple):
    """An errand on a floor of 9 × 7 m, the places x + iy [m] that someone walks through, and unmapped boxes."""

    walls: list
    start: tuple
    goal: tuple
    walk: list
    boxes: tuple = ()


def side_aisle(width, hugging):
    """The robot's aisle is `width` [m] wide. The walker's centre is `hugging` [m] from the wall that hides them."""
    walls = [(0, 3.5 + width, 5, 7), (6.2, 3.5 + width, 9, 7), (0, 0, 5, 3.5), (6.2, 0, 9, 3.5)]
    middle, x = 3.5 + width / 2, 5 + hugging
    return Layout(walls, (0.8, middle, 0), (8.2, middle), [x + 0.4j, x + 6.6j])


def side_door(width, hugging):
    """They come out of a room, and go on down the corridor to where the robot came from."""
    walls = [(0, 3.4, 5, 3.5), (5.9, 3.4, 9, 3.5), (0, 3.5 + width, 9, 7)]
    middle, x = 3.5 + width / 2, 5 + hugging
    walk = [x - 1.5 + 2j, x + 2.9j, complex(x, middle), x + 3.6j, x + 1j]
    return Layout(walls, (0.8, middle, 0), (8.2, middle), walk)


def behind_a_door(width, hugging):
    """The robot drives through a door, and they walk along the wall behind it."""
    half, x = max(width / 3, 0.55), 5.1 + hugging
    walls = [(5, 0, 5.1, 3.5 - half), (5, 3.5 + half, 5.1, 7)]
    return Layout(walls, (0.8, 3.5, 0), (8.2, 3.5), [x + 0.5j, x + 6.5j])


def bend(width, hugging):
    """They cut the corner that the robot turns round, and leave by the passage opposite."""
    walls = [(0, 0, 5, 4), (5 + width, 0, 9, 7), (0, 4 + width, 5, 7)]
    x = 5 + hugging
    return Layout(walls, (0.8, 4 + width / 2, 0), (5 + width / 2, 0.8), [x + 0.5j, x + 6.6j])


def shelf_end(width, hugging):
    """The robot turns round the end of a shelf, into the aisle that they come out of."""
    walls = [(0, 3, 5, 3.8), (0, 3.8 + width, 5, 7), (0, 0, 5, 3 - width)]
    x, y = 5 + hugging, 3 - hugging
    return Layout(
        walls, (0.8, 3.8 + width / 2, 0), (3.5, 3 - width / 2), [complex(2.2, y), complex(x, y), x + 6.5j]
    )


def pallet(width, hugging):
    """They cross an open floor from behind a stack that is on no map."""
    x = 5 + hugging
    return Layout([], (0.8, 3.5, 0), (8.2, 3.5), [x + 0.9j, x + 6.5j], ((4.4, 2.3 - width / 2, 1.2, 2.4),))


LAYOUTS = side_aisle, side_door, behind_a_door, bend, shelf_end, pallet


class Stepper:
    """Waits out of sight, and sets off so as to be in the robot's way when that is `lead` [m] short of touching them.

    They may stop there for a while, and take no notice of the robot. At the end of their walk they are gone.
    """

    def __init__(self, simulated, walk, speed, lead, stops):
        self._simulated, self._speed, self._lead, self._pause = simulated, speed, lead, _PAUSE * stops
        distance = np.append(0, np.cumsum(np.abs(np.diff(walk))))
        self._marks = np.arange(0, distance[-1], 0.02)
        self._walk, self._gone, self._meeting = np.interp(self._marks, distance, walk), 0.0, None

    def step(self, world):
        if self._meeting is None:
            self._watch(world)
        elif self._gone >= self._meeting and self._pause > 0:
            self._pause -= PERIOD
        else:
            self._gone += self._speed * PERIOD
        place = complex(np.interp(self._gone, self._marks, self._walk))
        return {0: person(place)} if self._gone < self._marks[-1] else {}

    def _watch(self, world):
        leg = self._simulated.stack.executor.leg
        if not (leg and leg.checked) or self._simulated.stack.steps % 2:
            return
        route = leg.checked.route
        line = route.points[::2] @ (1, 1j)
        apart = np.abs(np.subtract.outer(self._walk[::5], line))
        # The robot is met where the two ways first cross, or else where they come nearest.
        mark = (apart.min(axis=1) < apart.min() + 0.1).argmax()
        here, there = np.abs(line - complex(*world.pose[:2])).argmin(), apart[mark].argmin()
        to_go = (
            route.distance[2 * there]
            - route.distance[2 * here]
            - self._simulated.stack.controller.robot.radius
            - 0.25
        )
        if to_go <= self._lead + world.speed * self._marks[5 * mark] / self._speed:
            self._meeting = self._marks[5 * mark]


def meet(number, hidden_people=True):
    """The layouts and the robots take turns. Half the people walk at the top speed, and two in three stop."""
    source = random.Random(f"corner {number}")
    name = list(ROBOTS)[number // len(LAYOUTS) % len(ROBOTS)]
    layout = LAYOUTS[number % len(LAYOUTS)](source.uniform(1.4, 2.4), source.uniform(0.3, 0.55))
    grid = floor(9, 7, layout.walls)
    simulated = SimulatedRobot(grid, ROBOTS[name], layout.start, seed=number, hidden_people=hidden_people)
    for box in layout.boxes:
        simulated.world.add_box(*box)
    speed = min(source.uniform(0.7, 2 * FASTEST - 0.7), FASTEST)
    stepper = Stepper(simulated, layout.walk, speed, source.uniform(-0.3, 0.7), source.random() < 2 / 3)
    simulated.send(layout.goal)
    return drive(Crossing(number, name), simulated.world, simulated.stack, stepper, TIME_LIMIT)
