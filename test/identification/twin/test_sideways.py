import numpy as np
import pytest

from nustar_ros.identification.advice import lacking_from
from nustar_ros.identification.estimate import identify
from nustar_ros.robot.profile import Limits, Response, Robot
from nustar_ros.robot.profile_files import robot_from_yaml, robot_to_yaml
from nustar_ros.robot.response import reaction_time
from nustar_ros.simulation.simulator import Simulator
from support.driving import room
from support.joystick import joystick
from support.logs import as_log

BASE = Robot(radius=0.3, limits=Limits(0.8, reaction_time=0.9, sideways_speed=0.5))
ROLLERS = Response(0.15, 0.45, 0.8)


def test_a_joystick_gives_back_the_sideways_response_and_the_twin_has_it():
    result = identify(as_log(joystick(sideways=ROLLERS)), base=BASE)
    profile = robot_from_yaml(robot_to_yaml(result.profile()))
    speed, sideways = profile.dynamics.speed, profile.dynamics.sideways
    assert (reaction_time(sideways), sideways.gain) == pytest.approx((0.6, 0.8), abs=0.04)
    assert (reaction_time(speed), speed.gain) == pytest.approx((0.4, 1), abs=0.04)
    assert profile.simulation.side_slip < 0.02
    assert not any("left out" in note for note in result.notes)
    twin = Simulator(room(9, 9), profile, (4, 4, 0))
    for _ in range(60):
        twin.command(0, 0, 0.5)
        twin.step(0.05)
    assert twin.sideways == pytest.approx(0.4, abs=0.02)


def test_a_robot_that_has_only_driven_forwards_is_not_trusted_to_stop_as_well_sideways():
    result = identify(as_log(joystick()), base=BASE)
    dynamics = robot_from_yaml(robot_to_yaml(result.profile())).dynamics
    assert [reaction_time(dynamics.speed), reaction_time(dynamics.sideways)] == pytest.approx(
        [0.4, 0.9], abs=0.05
    )
    assert "sideways" in " ".join(lacking_from(result))


def test_ordinary_wheels_that_ignore_a_sideways_command_are_identified_as_ever():
    columns = joystick()
    result = identify(as_log(columns | {"cmd_sideways": 0.4 * np.sign(np.sin(columns["t"]))}))
    assert list(result.summary()["dynamics"]) == ["speed", "turn"]
    assert reaction_time(result.dynamics.speed) == pytest.approx(0.4, abs=0.05)
    assert not any("left out" in note for note in result.notes)
