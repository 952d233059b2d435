import pytest

from nustar_ros.errors import InputError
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


def test_a_base_that_answers_later_sideways_is_taken_to_stop_as_far_off_as_it_slides():
    limits = Limits(1.0, deceleration=1.0, sideways_speed=0.5, sideways_acceleration=0.25)
    drive = kinematics_of(
        Robot(limits=limits, dynamics=Dynamics(Response(0, 0), Response(0, 0), Response(1, 0)))
    )
    assert [drive.stopping_distance(speed) for speed in (0.5, 2.0)] == pytest.approx([1.0, 2.0])


def test_a_car_that_moves_sideways_is_refused():
    with pytest.raises(InputError, match="sideways_speed needs turn_on_spot"):
        Limits(1.0, turn_on_spot=False, sideways_speed=0.5)
