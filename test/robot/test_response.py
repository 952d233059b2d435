import dataclasses

import numpy as np
import pytest
from scipy import signal

from nustar_ros.errors import InputError
from nustar_ros.robot.profile import Dynamics, Response
from nustar_ros.robot.profile_files import load_robot, robot_from_yaml, robot_to_yaml
from nustar_ros.robot.response import damping_of, dynamics_of, plausible_dynamics, reaction_time

PROFILE = """
version: 1
dynamics:
  speed: {delay_s: 0.05, lag_s: 0.55, overshoot: 0.35}
  turn: {delay_s: 0.05, lag_s: 0.15, gain: 0.9, acceleration: 4, dead_band: 0.1}
"""


def test_dynamics_are_read_and_written_whole():
    robot = robot_from_yaml(PROFILE)
    assert robot.dynamics == Dynamics(Response(0.05, 0.55, overshoot=0.35), Response(0.05, 0.15, 0.9, 4, 0.1))
    assert robot_from_yaml(robot_to_yaml(robot)) == robot


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lag_s: 0.15", "lag: 0.15", "dynamics: turn: unknown key 'lag'; did you mean 'lag_s'"),
        ("gain: 0.9", "gain: 0", "dynamics: turn: gain must be from"),
        ("  turn:", "  # turn:", "dynamics: turn is missing"),
    ],
)
def test_bad_dynamics_are_named(old, new, message):
    with pytest.raises(InputError, match=message):
        robot_from_yaml(PROFILE.replace(old, new))


def test_an_axis_without_a_delay_and_a_lag_follows_the_limits_through_saving_too():
    text = "version: 1\nlimits: {speed: 0.5, reaction_time: 0.4}\ndynamics: {speed: {saturation: 0.3}}"
    saved = robot_to_yaml(robot_from_yaml(text))
    speed = robot_from_yaml(saved.replace("reaction_time: 0.4", "reaction_time: 0.9")).dynamics.speed
    assert (reaction_time(speed), speed.saturation) == pytest.approx((0.9, 0.3))


@pytest.mark.parametrize("overshoot", [0.05, 0.35, 0.7])
def test_overshoot_and_reaction_time_are_those_of_the_second_order_lag(overshoot):
    response = Response(0.0, 0.5, overshoot=overshoot)
    frequency, time = 2 * damping_of(response) / response.lag_s, np.linspace(0, 20, 4001)
    _, step = signal.step(([frequency**2], [1, response.lag_s * frequency**2, frequency**2]), T=time)
    assert step.max() - 1 == pytest.approx(overshoot, abs=1e-3)
    assert np.cumsum(1 - step).max() * time[1] == pytest.approx(reaction_time(response), abs=0.01)


@pytest.mark.parametrize("name", ["rmp200", "small_diff"])
def test_without_dynamics_the_limits_give_the_reaction_time_and_doubt_goes_both_ways(name):
    robot = dataclasses.replace(load_robot(name), dynamics=None)
    assert reaction_time(dynamics_of(robot).speed) == pytest.approx(robot.limits.reaction_time)
    believed, slower, quicker = plausible_dynamics(robot)
    for axis in ("speed", "turn"):
        times = [reaction_time(getattr(each, axis)) for each in (quicker, believed, slower)]
        assert times[0] < times[1] < times[2]
