"""What a mission tries before it fails, on the whole embedded stack."""

import pytest

from nustar_ros.control.command import PERIOD
from nustar_ros.errors import Cause
from nustar_ros.execution.patience import ExecutorSettings
from nustar_ros.simulation.rangers import Laser
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack
from support.driving import SMALL, room

CORRIDOR = room(6, 1)


class Run:
    """A robot on its way along the corridor, which a door has just shut `ahead` [m] of it."""

    def __init__(self, laser, ahead):
        self.world, self.stack = Simulator(CORRIDOR, SMALL, (1, 0.5, 0)), Stack(SMALL, CORRIDOR)
        self.world.add_sensor(laser)
        self.furthest = 0
        self.mission = self.stack.executor.start([(4, 0.5)])
        self.drive(1.5)
        self.door = self.world.add_box(self.world.pose[0] + ahead + 0.05, 0.5, 0.1, 1.0)
        self.drive(2.5)

    def drive(self, seconds=60):
        end = self.world.time + seconds
        while not self.mission.ended and self.world.time < end:
            if command := self.stack.step(self.world.step(PERIOD), self.world.time):
                self.world.command(*command)
            self.furthest = max(self.furthest, self.world.pose[0])
            assert not self.world.collided


@pytest.mark.parametrize("opens", [True, False])
def test_it_goes_to_look_at_a_door_that_was_shut_when_it_last_saw_it(opens):
    run = Run(Laser(beams=180, rate=5), ahead=2.0)
    assert run.mission.reason.startswith("the way is shut")
    run.world.add_sensor(Laser(beams=180, rate=5, range_max=1.0))
    if opens:
        run.world.remove_obstacle(run.door)
    run.drive()
    assert (run.mission.state, run.mission.code) == (
        ("succeeded", None) if opens else ("failed", Cause.NO_PATH)
    )
    assert run.door.x - run.furthest < 1.1


@pytest.mark.parametrize("recoveries", [True, False])
def test_it_backs_off_to_see_that_something_too_near_for_its_laser_has_gone(recoveries):
    run = Run(Laser(beams=180, rate=5, range_min=0.5), ahead=0.6)
    run.stack.executor.settings = ExecutorSettings(recoveries=recoveries)
    run.world.remove_obstacle(run.door)
    run.drive()
    assert run.mission.state == ("succeeded" if recoveries else "failed")
