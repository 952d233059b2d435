import pytest

from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Dynamics, Limits, Response, Robot

LIMITS = Limits(1.0, deceleration=0.5, reaction_time=0.4)


def measured(speed, turn=None):
    return kinematics_of(Robot(limits=LIMITS, dynamics=Dynamics(speed, turn or Response(0, 0))))


def test_the_stopping_distance_is_reaction_plus_braking():
    assert kinematics_of(Robot(limits=LIMITS)).stopping_distance(-1.0) == pytest.approx(1.4)


def test_a_measured_response_takes_the_place_of_the_reaction_time():
    assert measured(Response(0.3, 0.6)).stopping_distance(1.0) == pytest.approx(1.9)


def test_a_base_that_brakes_less_hard_than_it_is_told_goes_further():
    assert measured(Response(0.3, 0, acceleration=0.25)).stopping_distance(1.0) == pytest.approx(2.3)
