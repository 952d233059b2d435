"""Good company in doors and aisles, on the whole embedded stack."""

import dataclasses
import math

import pytest

from nustar_ros import SimulatedRobot
from nustar_ros.control.command import PERIOD
from nustar_ros.errors import Cause
from nustar_ros.execution.patience import ExecutorSettings
from nustar_ros.simulation.obstacles import Disc
from support.driving import SEGWAY, SMALL, limited, room

ROBOT = dataclasses.replace(SMALL, radius=0.22)
QUICK = limited(ROBOT, speed=0.6)
CART = limited(QUICK.overridden(footprint=((0.35, 0.22), (-0.35, 0.22), (-0.35, -0.22), (0.35, -0.22))))


def rooms(length, width):
    """Two rooms 5 m wide, joined along y = 2.5 by a way from x = 4."""
    sides = [(4, 0, 4 + length, 2.5 - width / 2), (4, 2.5 + width / 2, 4 + length, 5)]
    return room(8 + length, 5, sides)


class Visit:
    """A robot on its way from one room to the other, and someone at `x` who walks west while that line is clear."""

    def __init__(self, grid, robot, x=None, start=(1.5, 2.5, 0), seed=0):
        self.robot = SimulatedRobot(grid, robot, start, seed=seed)
        self.mission = self.robot.send((grid.data.shape[1] * grid.resolution - 1, 2.5))
        self.x, self.statuses, self.track = x, [], []

    def run(self, seconds, pace=0.0, until=lambda: False):
        robot, end = self.robot, self.robot.time + seconds
        while robot.time < end and not self.mission.ended and not until():
            if self.x is not None:
                x, y, _ = robot.pose
                is_in_the_way = 0 < (self.x - x) * -math.copysign(1, pace) < 1.5 and abs(y - 2.5) < 0.75
                self.x += 0 if is_in_the_way or self.x < 0.5 else pace * PERIOD
            robot.world.set_movers([] if self.x is None else [Disc(self.x, 2.5, 0.25, 1.7)])
            robot.step()
            self.statuses.append(robot.status)
            self.track.append(robot.pose[:2])
            assert not robot.world.collided
        return self.robot.status


@pytest.mark.parametrize(
    ("robot", "length", "width", "x"),
    [(ROBOT, 0.15, 0.9, 8.0), (CART, 0.15, 0.9, 6.5), (QUICK, 5, 1.0, 12.5), (SEGWAY, 0.15, 1.3, 6.5)],
    ids=["door", "cart", "aisle", "segway"],
)
def test_it_backs_out_for_someone_who_waits_for_it_and_then_goes_on(robot, length, width, x):
    visit = Visit(rooms(length, width), robot, x, start=(2.5, 2.5, 0))
    visit.run(30, until=lambda: visit.robot.pose[0] > (3.0 if length < 1 else 4.0))
    visit.x = 4.3 if length < 1 else 9.5
    assert visit.run(90, -1.0) == "succeeded"
    assert visit.x < 0.6
    assert "driving: it is making room for someone" in visit.statuses


@pytest.mark.parametrize(
    ("robot", "length", "width"), [(QUICK, 6, 0.95), (SEGWAY, 2, 1.45), (ROBOT, 6, 1.15)]
)
def test_it_backs_all_the_way_out_of_an_aisle_for_someone_who_follows_it_step_by_step(robot, length, width):
    visit = Visit(rooms(length, width), robot, 6.5 + length)
    visit.run(40, until=lambda: visit.robot.pose[0] > 3.2 + length / 2)
    assert visit.run(120, -1.0) == "succeeded"
    assert visit.x < 0.6


@pytest.mark.parametrize(
    "grid", [room(9, 5, [(0, 0, 9, 2), (0, 3, 9, 5)]), rooms(4, 1.0)], ids=["no room", "rooms"]
)
def test_it_waits_for_someone_who_stands_in_the_only_corridor(grid):
    visit = Visit(grid, QUICK, 6.0)
    visit.run(42)
    assert any(each.startswith("waiting: someone or something is in the way") for each in visit.statuses)
    visit.x = None
    assert visit.run(60) == "succeeded"


def test_the_wait_for_someone_ends_with_wait_timeout_and_outside_the_aisle():
    visit = Visit(rooms(4, 1.0), QUICK, 6.0)
    visit.robot.stack.executor.settings = ExecutorSettings(progress_timeout=3, wait_timeout=30)
    assert visit.run(60).startswith("failed: someone or something is in the way")
    assert visit.robot.time > 30
    x, y, _ = visit.robot.pose
    assert x < 4
    assert abs(y - 2.5) > 0.7


@pytest.mark.parametrize("start", [1.7, 0.5])
def test_it_drives_up_to_a_door_that_opens_for_what_comes_near(start):
    visit = Visit(rooms(0.15, 0.9), ROBOT, start=(start, 2.5, 0))
    visit.robot.cancel()
    door = visit.robot.world.add_box(4.05, 2.5, 0.05, 0.9)
    visit.robot.wait(1)
    visit.mission = visit.robot.send((7, 2.5))
    assert visit.run(20, until=lambda: visit.robot.pose[0] > 2.55).startswith("driving: the way is shut")
    visit.robot.world.remove_obstacle(door)
    assert visit.run(30) == "succeeded"


def test_on_its_way_up_to_a_shut_door_it_drives_round_a_crate():
    robot = SimulatedRobot(rooms(0.15, 0.9), QUICK, (0.6, 1.5, 0))
    robot.world.add_box(4.05, 2.5, 0.05, 0.9)
    robot.world.add_box(1.8, 1.7, 0.2, 0.3)
    robot.wait(1)
    robot.send((7, 2.5))
    robot.wait(10)
    assert math.dist(robot.pose[:2], (4, 2.5)) < 1.5


@pytest.mark.parametrize("recoveries", [True, False])
def test_a_mission_that_fails_at_a_shut_door_leaves_the_aisle_first(recoveries):
    visit = Visit(rooms(4, 1.0), QUICK)
    visit.robot.stack.executor.settings = ExecutorSettings(progress_timeout=4, recoveries=recoveries)
    visit.robot.world.add_box(7, 2.5, 0.05, 1.0)
    visit.run(40)
    assert visit.mission.code is Cause.NO_PATH
    assert max(visit.track)[0] == pytest.approx(5.95, abs=0.15)
    assert (visit.robot.pose[0] < 4) == recoveries
