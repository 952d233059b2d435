import dataclasses

import numpy as np
import pytest

from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Dynamics, Limits, Response, Robot
from nustar_ros.routes.route import Route
from nustar_ros.routes.speed_limits import planned_speeds, stretches
from support.driving import course_of

ROBOT = Robot(limits=Limits(1.0, turn_rate=0.5, acceleration=0.25, deceleration=0.5, reaction_time=0))
LIMITS = kinematics_of(ROBOT)


def route_of(x, y, yaw, reverse=False, oriented=False):
    points = np.column_stack([x, y]).astype(float)
    distance = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    reverse = np.broadcast_to(reverse, len(points))
    return Route(points, np.array(yaw), distance, np.ones(len(points)), reverse, oriented)


def test_a_straight_is_driven_from_rest_to_rest_at_the_limits():
    x = np.linspace(0, 6, 121)
    expected = np.minimum(1, np.minimum(np.sqrt(0.5 * x), np.sqrt(6 - x)))
    assert planned_speeds(route_of(x, 0 * x, 0 * x), LIMITS) == pytest.approx(expected, abs=1e-6)


def test_the_speeds_go_by_the_measured_response_and_not_by_the_reaction_time_of_the_limits():
    x, late = np.linspace(0, 12, 241), Dynamics(Response(0.5, 1.5), Response(0, 0))
    speeds = planned_speeds(
        route_of(x, 0 * x, 0 * x), kinematics_of(dataclasses.replace(ROBOT, dynamics=late))
    )
    # From 1 m/s it goes on for 2 s, and then brakes over 1 m. Planned as one steady ramp, that takes 2 m.
    assert x[speeds > 0.999].max() == pytest.approx(10, abs=0.06)


def test_a_curve_is_driven_with_turn_rate_to_spare():
    course = course_of((0, 0, 3), (5, 0), (3, 1), (5, 0))
    speeds = planned_speeds(route_of(course.x, course.y, course.yaw), LIMITS)
    assert 0.25 < speeds[110:150].min() <= speeds[110:150].max() < 0.4
    assert speeds[[60, 220]] == pytest.approx(1)


def test_cusps_and_turns_on_the_spot_are_stops():
    reverse = [False, False, False, True, False, False]
    route = route_of([0, 1, 2, 1, 1, 1], [0, 0, 0, 0, 0, 1], [0, 0, 0, 0, 1.57, 1.57], reverse, oriented=True)
    found = [(part.indices.tolist(), part.reverse, part.speeds[-1]) for part in stretches(route, LIMITS)]
    assert found == [([0, 1, 2], False, 0), ([2, 3], True, 0), ([4], False, 0), ([4, 5], False, 0)]
