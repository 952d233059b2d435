"""The race's tight routes with nobody about, for what it costs to allow for hidden people."""

import functools

from benchmarks.compare import RADIUS
from benchmarks.crowd import Crossing
from benchmarks.race.cases import RACE, read_cases
from benchmarks.race.robots import BASES
from benchmarks.race.scenes import Sources, real_map
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulated import SimulatedRobot

CASES = [case for case in read_cases(RACE) if case.kind == "tight"]
TIME_LIMIT = 180.0  # s

_map = functools.cache(real_map)


def drive(maps, number, hidden_people=True):
    """The robots have their shipped profiles, and not identified ones as in the race."""
    case = CASES[number]
    profile, speed = BASES[case.base]
    robot = load_robot(profile).overridden(radius=RADIUS, speed=speed)
    grid = _map(case.place, Sources(maps))
    simulated = SimulatedRobot(grid, robot, case.start, seed=case.seed, hidden_people=hidden_people)
    status = simulated.go_to(case.goal, timeout=TIME_LIMIT).status
    return Crossing(number, case.base, "collided" if simulated.world.collided else status, simulated.time)
