import math

import numpy as np
import pytest

from nustar_ros import Planner
from nustar_ros.errors import RouteError
from nustar_ros.geometry.poses import compose
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.routes.encoding import decode_route, encode_route
from nustar_ros.routes.speed_limits import planned_speeds
from nustar_ros.simulation.simulator import Simulator
from support.driving import checked, limited, rectangle, room
from support.sideways import CART, DISC, parking_gap

HALL = room(8, 5)


def route_of(robot, grid, start, goal, **options):
    route = checked(grid, robot, start, goal, **options).route
    judge = Simulator(grid, robot, start)
    for point, yaw in zip(route.points, route.yaw, strict=True):
        judge.place((*point, yaw))
        assert judge.gap > 0
    return route


def steps_in_body(route):
    """Each step as forwards + i·left [m]."""
    return np.diff(route.points @ (1, 1j)) * np.exp(-1j * route.yaw[1:])


@pytest.mark.parametrize("robot", [CART, DISC])
@pytest.mark.parametrize("goal", [(4, 2.45, 0), (4, 1.55), (4.3, 2.3, 0.1), (3.7, 2.4, 0), (4, 2.45, 2)])
def test_a_goal_close_beside_the_robot_is_one_straight_slide(robot, goal):
    route = route_of(robot, HALL, (4, 2, 0), goal)
    assert route.distance[-1] == pytest.approx(math.dist((4, 2), goal[:2]))
    assert route.slides[1:][np.diff(route.distance) > 1e-6].all()


@pytest.mark.parametrize("robot", [CART, DISC])
@pytest.mark.parametrize("goal", [(4, 4, 0), (4.5, 1, 0)])
def test_the_robot_faces_its_way_to_a_goal_that_is_far_or_ahead(robot, goal):
    assert not route_of(robot, HALL, (4, 1, 0), goal).slides.any()


def test_a_slide_that_would_graze_a_corner_is_not_taken():
    route = route_of(DISC, room(8, 5, [(4.3, 2.4, 5, 2.6)]), (4, 2, 0), (4.05, 3, 0))
    assert not route.slides.any()


@pytest.mark.parametrize("reverse", [True, False])
@pytest.mark.parametrize(("yaw", "model"), [(0, "auto"), (0.13, "auto"), (2.2, "rectangular")])
def test_it_slides_into_a_gap_and_out_of_it_and_backs_only_if_it_may(yaw, model, reverse):
    robot, gap, road = limited(CART, reverse=reverse), (4, 4, yaw), compose((4, 4, yaw), (-2, 1.5, 0))
    for start, goal, end in ((road, gap, -1), (gap, road, 1)):
        route = route_of(robot, parking_gap(yaw), start, goal, model=model)
        assert route.slides[end]
        assert reverse or steps_in_body(route).real.min() > -0.005


def test_a_gap_needs_no_heading_and_is_out_of_reach_of_ordinary_wheels():
    assert route_of(CART, parking_gap(), (2, 5.5, 0), (4, 4)).slides[-1]
    with pytest.raises(RouteError):
        Planner(parking_gap(), robot=limited(CART, sideways_speed=0)).plan((4, 4, 0), (2, 5.5, 0))


def test_it_slides_along_a_dogleg_with_no_room_to_turn():
    walls = [(2, 0, 5.1, 1.6), (2, 2.4, 4, 5), (4, 4, 7, 5), (5.1, 0, 7, 3.2)]
    route = route_of(
        CART.overridden(footprint=rectangle(0.9, 0.6)), room(9, 5, walls), (1, 2, 0), (8, 3.6, 0)
    )
    assert steps_in_body(route).imag[route.slides[1:]].sum() == pytest.approx(1.6, abs=0.1)


def test_a_slide_begins_at_rest_keeps_its_own_limit_and_survives_the_wire():
    robot = limited(CART, sideways_speed=0.15)
    sent = checked(parking_gap(), robot, (2, 5.5, 0), (4, 4, 0))
    route = decode_route(encode_route(sent)).route
    speeds = planned_speeds(route, kinematics_of(robot))
    assert np.array_equal(route.slides, sent.route.slides)
    assert (speeds[route.slides.argmax() - 1], speeds[route.slides].max()) == pytest.approx((0, 0.15))
    assert speeds.max() > 0.4


def test_a_slide_goes_backwards_no_faster_than_a_drive_does():
    route = route_of(CART, HALL, (4, 2, 0), (3, 2.3, 0))
    assert route.slides.all()
    assert planned_speeds(route, kinematics_of(CART)).max() == pytest.approx(0.6 * 0.5 * math.hypot(1, 0.3))
