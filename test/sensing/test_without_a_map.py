"""A robot with no map, or with one that SLAM has only begun."""

import numpy as np
import pytest

from nustar_ros.control.command import PERIOD
from nustar_ros.execution.behaviours.moves import Straight
from nustar_ros.maps.extending import blank, extended
from nustar_ros.maps.grid import Grid
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.simulated import step
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack
from support.driving import SMALL, room

ROBOT = SMALL.overridden(radius=0.22, speed=0.6)
YARD = room(9, 6, [(4, 0, 4.2, 4)])


def drive(stack, goal, seconds=60, laser=True, start=(1.0, 1.5, 0.0)):
    world = Simulator(YARD, ROBOT, start, laser=laser)
    stack.executor.start([goal])
    while stack.executor.running and world.time < seconds:
        if command := stack.step(world.step(PERIOD), world.time):
            world.command(*command)
        assert not world.collided
    return stack.executor.status


def part_of_yard(left):
    return Grid(YARD.data[:, round(left / 0.05) :], 0.05, (left, 0.0, 0.0))


def test_with_no_map_it_drives_round_a_wall_that_it_sees():
    assert drive(Stack(ROBOT), (7, 1.5)) == "succeeded"


@pytest.mark.parametrize(("bottom", "state"), [(0.0, "failed"), (3.0, "succeeded")])
def test_with_no_map_the_controller_keeps_out_of_a_zone_and_takes_no_edge_of_its_mask_for_a_wall(
    bottom, state
):
    stack, world = Stack(ROBOT), Simulator(YARD, ROBOT, (1.0, 1.5, 0.0), laser=True)
    mask = np.zeros((100, 20), np.int8)
    mask[round(bottom / 0.05) :, 10:] = 100
    stack.set_grid("keepout", Grid(mask, 0.05, (2.0, 0.0, 0.0)))
    mission = stack.executor.perform(Straight(2.4, 0.4))
    while not mission.ended:
        step(stack, world)
    assert mission.state == state
    assert (world.pose[0] < 2.5 - 0.2) == (state == "failed")


def test_with_neither_a_map_nor_a_sensor_it_waits():
    assert drive(Stack(ROBOT), (7, 1.5), 2, laser=False) == "planning: the planner has no map"


def test_a_map_that_is_expected_is_waited_for():
    (stack := Stack(ROBOT)).replanner.expects_map = True
    assert drive(stack, (7, 1.5), 2) == "planning: the planner has no map"


@pytest.mark.parametrize("ahead", [0.1, -0.1, 1.0])
def test_it_sets_off_from_the_edge_of_the_first_map_of_slam(ahead):
    stack = Stack(ROBOT, part_of_yard(1 + ahead), options=PlannerOptions(allow_unknown=True))
    assert drive(stack, (3, 2)) == "succeeded"


@pytest.mark.parametrize(("ahead", "allow_unknown"), [(0.1, False), (2.5, True)])
def test_a_start_outside_the_map_is_otherwise_refused(ahead, allow_unknown):
    stack = Stack(ROBOT, part_of_yard(1 + ahead), options=PlannerOptions(allow_unknown=allow_unknown))
    assert "is outside the map" in drive(stack, (7, 5), 5)


def test_an_extended_map_keeps_its_walls_where_they_were_even_if_it_is_turned():
    grid = Grid(YARD.data, 0.05, (2.0, -1.0, 0.7))
    larger = extended(grid, grid.to_world((-4, 125)), 0.3)
    before, after = (each.to_world(np.argwhere(each.data == 100)[:, ::-1]) for each in (grid, larger))
    assert larger.data.size > grid.data.size
    assert after == pytest.approx(before)


def test_a_blank_map_is_bounded_and_serves_while_the_robot_moves_on():
    assert blank([(0, 0), (1e7, 1e7)]).data.size <= 4e6
    assert blank([(1, 0.5), (8, 0)], first := blank([(0, 0), (8, 0)])) is first
