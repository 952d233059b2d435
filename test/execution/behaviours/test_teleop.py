import math

import numpy as np
import pytest

from nustar_ros import SimulatedRobot
from nustar_ros.control.command import ZERO, Command
from nustar_ros.errors import Cause, InputError
from nustar_ros.execution.behaviours.teleop import Teleop
from support.driving import SEGWAY, SMALL, limited, rectangle, room


class Operator:
    def __init__(self, robot=SMALL, start=(2.0, 2.0, 0.0), allowance=0.0, **masks):
        self.robot = SimulatedRobot(room(8, 4), robot, start, **masks)
        self.robot.wait(1)
        self.teleop = Teleop(lambda: self.robot.time, allowance)
        self.mission = self.robot.stack.executor.perform(self.teleop)

    def holds(self, seconds, *wish):
        """Returns the commands (n, 3). Without a wish, the joystick is silent."""
        commands = []
        for _ in range(round(seconds / 0.05)):
            if wish:
                self.teleop.ask(Command(*wish))
            commands.append(self.robot.step() or ZERO)
        assert not self.robot.world.collided
        return np.array(commands)


@pytest.mark.parametrize(
    ("limits", "wish", "sent"),
    [
        ({}, (0.3, 0.2, 0.3), (0.3, 0.2, 0)),
        ({}, (0.0, -0.4), (0, -0.4, 0)),
        ({"speed": 0.4}, (2.0, 1.0), (0.4, 0.2, 0)),
        ({"reverse": True}, (-0.15, 0.0), (-0.15, 0, 0)),
        ({"reverse": False}, (-0.2, 0.0), (0, 0, 0)),
        ({"turn_on_spot": False, "turning_radius": 1.0}, (0.2, 1.0), (0.2, 0.2, 0)),
        ({"sideways_speed": 0.4}, (0.0, 0.0, 0.2), (0, 0, 0.2)),
    ],
)
def test_in_the_open_it_obeys_within_its_limits(limits, wish, sent):
    operator = Operator(robot := limited(SMALL, **limits))
    commands = operator.holds(3, *wish)
    assert commands[-1] == pytest.approx(sent, abs=0.01)
    assert np.abs(np.diff(commands[:, 0], prepend=0)).max() <= robot.limits.acceleration * 0.05 + 1e-6


@pytest.mark.parametrize("robot", [SMALL, SEGWAY])
def test_it_stops_short_of_a_crate_and_never_goes_round_it_unasked(robot):
    operator = Operator(robot.overridden(speed=0.8))
    operator.robot.world.add_box(5.0, 2.0, 0.4, 1.6)
    commands = operator.holds(14, 1.0, 0.0)
    assert commands[:, 0].max() > 0.5
    assert not commands[:, 1].any() and commands[:, 0].min() >= 0
    assert operator.robot.pose[0] + robot.radius == pytest.approx(4.65, abs=0.12)
    assert operator.robot.status == "waiting: something is in the way"
    operator.holds(3, 0.0, 1.0)
    assert operator.robot.pose[2] > 1.5


def test_it_does_not_swing_a_corner_into_a_wall():
    operator = Operator(SMALL.overridden(footprint=rectangle(1.2, 0.4)), start=(2.0, 0.5, 0.0))
    operator.holds(6, 0.0, 1.0)
    assert 0.05 < operator.robot.pose[2] < 0.6


def test_it_stops_when_the_joystick_falls_silent_and_ends_only_when_released():
    operator = Operator()
    operator.holds(2, 0.4, 0.0)
    assert not operator.holds(25)[30:].any()
    operator.holds(1, 0.4, 0.0)
    assert not operator.mission.ended
    operator.teleop.release()
    operator.holds(2, 0.4, 0.0)
    assert (operator.mission.state, abs(operator.robot.world.speed) < 0.01) == ("succeeded", True)


def test_a_wish_that_is_no_number_stops_it_and_the_allowance_ends_it():
    operator = Operator(allowance=4)
    operator.holds(2, 0.4, 0.0)
    with pytest.raises(InputError, match="velocity"):
        operator.teleop.ask(Command(math.nan, 0.0))
    assert operator.holds(2.5)[0, 0] < 0.39
    assert operator.mission.code is Cause.TIMEOUT
