"""Zones bind all motion, and not only the planner's routes."""

import numpy as np
import pytest

from nustar_ros import SimulatedRobot
from nustar_ros.control.command import Command
from nustar_ros.execution.behaviours.given_path import GivenPath
from nustar_ros.execution.behaviours.moves import Straight
from nustar_ros.execution.behaviours.teleop import Teleop
from nustar_ros.maps.grid import Grid
from nustar_ros.simulation.obstacles import Disc
from support.driving import SEGWAY, SMALL, limited, room

LINE = np.column_stack([np.linspace(1, 9, 161), np.full(161, 2.0), np.zeros(161)])


def zone(value, left=5, right=7):
    data = np.zeros((4, 10), np.int8)
    data[:, left:right] = value
    return Grid(data, 1.0)


@pytest.mark.parametrize(
    ("profile", "kind"), [(SMALL, "path"), (SEGWAY, "path"), (SMALL, "move"), (SMALL, "operator")]
)
def test_a_speed_zone_slows_every_behaviour_in_time(profile, kind):
    robot = SimulatedRobot(
        room(10, 4), profile.overridden(speed=0.8), LINE[0], laser=False, speed_zones=zone(30)
    )
    teleop = Teleop(lambda: robot.time)
    robot.stack.executor.perform(
        {"path": GivenPath(LINE, 0.2, 0.1), "move": Straight(8, 1), "operator": teleop}[kind]
    )
    track = []
    while robot.pose[0] < 8.5 and robot.time < 60:
        teleop.ask(Command(0.8, 0.0))
        robot.step()
        track.append((robot.pose[0], robot.world.speed))
    x, speed = np.transpose(track)
    assert speed[(x > 5) & (x < 6.9)].max() < 1.15 * 0.3 * 0.8
    assert speed[x < 4].max() > 0.6 and speed[x > 7].max() > 0.35


def test_it_gives_way_no_faster_than_the_zone_allows():
    profile = limited(SMALL, speed=0.8, reverse=True)
    robot = SimulatedRobot(room(10, 4), profile, LINE[0], speed_zones=zone(15, 0, 10))
    robot.send((9, 2))
    speeds, states = [], set()
    for step in range(200):
        robot.world.set_movers([Disc(max(7 - 0.03 * step, robot.pose[0] + 0.7), 2.0, 0.25)])
        speeds.append(abs(command.speed) if (command := robot.step()) else 0)
        states.add(robot.status)
    assert "driving: it is giving way" in states
    assert max(speeds) <= 0.15 * 0.8 + 1e-6


@pytest.mark.parametrize(("direction", "state"), [(100, "succeeded"), (25, "succeeded"), (50, "failed")])
def test_a_given_path_may_cross_a_one_way_zone_but_not_go_against_it(direction, state):
    robot = SimulatedRobot(room(10, 4), SMALL.overridden(speed=0.8), LINE[0], laser=False)
    mission = robot.stack.executor.perform(GivenPath(LINE, 0.2, 0.1, zone(direction)))
    robot.wait(16)
    assert mission.state == state
    assert ("one-way" in mission.reason) == (robot.world.distance < 0.1) == (state == "failed")
