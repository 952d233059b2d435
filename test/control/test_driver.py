"""How the driver weighs risk, brakes and stops, along the x axis."""

import dataclasses

import numpy as np
import pytest

from nustar_ros.control.command import PERIOD, ZERO
from nustar_ros.control.driver import Driver
from nustar_ros.control.local_route import STOP
from nustar_ros.robot.profile import Dynamics, ErrorBand, Errors, Response
from nustar_ros.sensing.pose.tracking import Estimate, PoseTracker
from nustar_ros.sensing.surroundings import Surroundings
from support.driving import SEGWAY, SMALL, Bench, behaving, course_of

ROBOT, ROUTE, STATE = SMALL.overridden(speed=0.5), course_of((0, 0, 0), (5, 0)), Estimate(0, 0, 0, 0.5)


class Told(Surroundings):
    points = np.empty((0, 2))

    def sensed(self, pose, reach, now):
        return self.points


def under_way(robot=ROBOT, price=None, points=Told.points):
    surroundings = Told(robot, PoseTracker())
    surroundings.points, driver = points, Driver(robot, surroundings)
    driver.price = price or driver.price
    commands = [driver.drive(ROUTE, STATE, None, PERIOD, 0.0) for _ in range(60)]
    return driver, surroundings, commands[-1]


def steering_beside_a_wall(across, price=None):
    robot = dataclasses.replace(ROBOT, errors=Errors((ErrorBand(0.5, 0, across, 0.7),)))
    wall = np.column_stack([np.arange(0.3, 5, 0.02), np.full(235, -ROBOT.radius - 0.12)])
    return under_way(robot, price, wall)[2].turn_rate


def test_it_keeps_further_from_a_wall_the_larger_its_errors_and_the_cheaper_its_time():
    assert steering_beside_a_wall(0.005) == 0
    assert steering_beside_a_wall(0.06, price=1e-3) > steering_beside_a_wall(0.06, price=0.3) > 0
    assert steering_beside_a_wall(0.06, price=10) == 0


def test_with_no_route_it_brakes_by_a_ramp():
    driver, *_ = under_way()
    commands = [driver.drive(STOP, STATE, None, PERIOD, 0.0) for _ in range(11)]
    assert [command.speed for command in commands[:3]] == pytest.approx([0.45, 0.4, 0.35])
    assert commands[-1] == ZERO


@pytest.mark.parametrize(("place", "danger"), [((0.45, 0), True), ((0.7, 0), True), ((0.7, 1), False)])
def test_it_tells_between_two_steps_that_something_has_come_into_its_way(place, danger):
    driver, surroundings, command = under_way()
    assert not driver.is_endangered(ROUTE, STATE, None, 0.0)
    surroundings.points = place + np.outer(np.arange(-0.5, 0.5, 0.02), [0, 1])
    assert driver.is_endangered(ROUTE, STATE, None, 0.0) == danger
    assert (driver.drive(ROUTE, STATE, None, 0.01, 0.0).speed < command.speed) == danger


@pytest.mark.parametrize("measured", [None, 0.13, 0.28])
@pytest.mark.parametrize("length", [0.6, 1.2, 2.0, 4.0])
def test_a_balancing_robot_does_not_roll_past_the_end_of_its_route_though_its_model_is_off(length, measured):
    dynamics = measured and Dynamics(
        Response(0, 1.3 - 2 * measured, overshoot=measured), Response(0.05, 0.15)
    )
    robot = behaving(SEGWAY.overridden(speed=0.8), pose_noise=0, pose_bias=0, slip=0, dropouts_per_minute=0)
    bench = Bench(dataclasses.replace(robot, dynamics=dynamics), course_of((2, 2, 0), (length, 0)))
    bench.run(20)
    assert max(x for x, _, _ in bench.poses) == pytest.approx(2 + length, abs=0.025)
