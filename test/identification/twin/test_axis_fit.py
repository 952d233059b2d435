import dataclasses

import numpy as np
import pytest

from nustar_ros.identification.estimate import identify
from nustar_ros.robot.profile import Dynamics, Response
from nustar_ros.robot.profile_files import load_robot
from support.driving import SEGWAY, SMALL, behaving
from support.joystick import joystick, stick
from support.logs import as_log
from support.missions import assert_no_worse, drawn_robot, missions

BRISK = SMALL.overridden(radius=0.3, speed=0.5)


def learned_from_missions(robot, runs=2):
    return identify(missions(robot, runs), base=dataclasses.replace(robot, simulation=None))


def test_four_missions_of_the_default_robot_show_its_overshoot_and_no_dead_band():
    result = learned_from_missions(load_robot("rmp200"), runs=4)
    speed, turn = result.dynamics.speed, result.dynamics.turn
    assert (speed.dead_band, turn.dead_band, speed.saturation, turn.saturation) == (0, 0, None, None)
    assert speed.overshoot > 0.15
    assert_no_worse(SEGWAY, result.profile())


@pytest.mark.parametrize(
    ("robot", "gain", "saturation", "turn_dead_band"),
    [
        (behaving(BRISK, saturation=0.3), 1, 0.3, 0),
        (behaving(SEGWAY, saturation=0.35), 1, 0.35, 0),
        (behaving(BRISK, gain=0.7), 0.7, 0, 0),
        (behaving(BRISK, turn_dead_band=0.2), 1, 0, 0.2),
        (drawn_robot(4), drawn_robot(4).simulation.gain, 0, 0),
    ],
    ids=["top speed", "balancing at its top speed", "low gain", "dead band", "late, with no odometry"],
)
def test_missions_tell_the_parts_apart_and_the_robot_drives_no_worse(robot, gain, saturation, turn_dead_band):
    result = learned_from_missions(robot)
    speed, turn = result.dynamics.speed, result.dynamics.turn
    assert (speed.gain, speed.saturation or 0) == pytest.approx((gain, saturation), rel=0.06)
    assert (speed.dead_band, turn.dead_band) == pytest.approx((0, turn_dead_band), abs=0.02)
    assert_no_worse(robot, result.profile())


def test_a_base_that_is_mostly_sent_more_than_it_can_do_has_a_gain_of_1_and_a_saturation():
    random = np.random.default_rng(0)
    commands = np.minimum(stick(random, 120, (0, 2.5)), 0.5), stick(random, 120, (-1, 1))
    speed = identify(as_log(joystick(Response(0.1, 0.3, saturation=0.3), commands=commands))).dynamics.speed
    assert (speed.gain, speed.saturation) == pytest.approx((1, 0.3), rel=0.03)


def test_a_profiles_dead_band_and_saturation_stay_until_a_log_refutes_them():
    known = Dynamics(Response(0.05, 0.1, dead_band=0.08, saturation=0.3), Response(0.05, 0.08))
    robot = dataclasses.replace(behaving(BRISK, dead_band=0.08, saturation=0.3), dynamics=known)
    kept = learned_from_missions(robot).profile().dynamics.speed
    assert (kept.dead_band, kept.saturation) == (0.08, 0.3)
    refuted = identify(as_log(joystick(top=0.5, noise=0.005)), base=robot).profile().dynamics.speed
    assert (refuted.dead_band, refuted.saturation) == (0, None)
