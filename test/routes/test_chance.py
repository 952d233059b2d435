import dataclasses
import math

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from nustar_ros.experiments.trials import run_trials
from nustar_ros.maps.grid import Grid
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.profile import ErrorBand, Errors, Limits, Robot
from nustar_ros.robot.risk import ErrorProcess, unstopped
from nustar_ros.routes.chance import Exposure, success_probability
from nustar_ros.routes.route import Route
from nustar_ros.routes.touch_rate import felt_speeds, step_hazards, survival
from support.driving import IDEAL, limited, room

START = (1.0, 2.025)


def robot_with(across, bias=0.0, length=1.0, **band):
    bands = (ErrorBand(0.0, 0, across, length, **band), ErrorBand(0.5, 0, across, length, **band))
    return Robot(radius=0.3, limits=Limits(0.5), errors=Errors(bands, bias))


def riskiest_places(field, route, robot, count=3):
    exposure = Exposure(field, route, robot)
    return exposure.places(exposure.speeds(), count)


def corridor(*narrows, **planning):
    """A straight route along the middle of narrows, each (from, to, width), with 3 m of room at both ends."""
    end = max(right for _, right, _ in narrows) + 4
    walls = [
        wall
        for left, right, width in narrows
        for wall in ((left, 0, right, 2.025 - width / 2), (left, 2.025 + width / 2, right, 4.05))
    ]
    plan = Planner(room(end, 4.05, walls), robot=robot_with(0.05), **planning).plan((end - 1, 2.025))
    route = plan.route(START)
    points = np.column_stack([START[0] + route.distance, np.full(len(route.distance), START[1])])
    return plan.field, dataclasses.replace(route, points=points, yaw=np.zeros(len(points)))


@pytest.mark.parametrize(("length", "across"), [(2, 0.06), (10, 0.05), (10, 0.08)])
def test_the_chance_in_an_aisle_is_that_of_sampled_errors(length, across):
    # Smoothing white noise with a Gaussian of half a metre gives a correlation of 1/e at one metre.
    errors = gaussian_filter1d(np.random.default_rng(0).normal(size=(4000, 500)), 10, mode="wrap")
    errors *= across / errors.std()
    # The round body meets the aisle's corners about 0.1 m before its centre is between the walls.
    sampled = (np.abs(errors[:, : 20 * length + 4]).max(axis=1) < 0.125).mean()
    assert success_probability(*corridor((4, 4 + length, 0.85)), robot_with(across)) == pytest.approx(
        sampled, abs=0.04
    )


def test_the_chance_between_jagged_walls_is_that_of_sampled_errors():
    errors = gaussian_filter1d(np.random.default_rng(0).normal(size=(4000, 500)), 10, mode="wrap")
    errors *= 0.04 / errors.std()
    distance = np.arange(200) * 0.05
    margin = np.where(distance > 4, 0.08 + 0.02 * (np.arange(200) % 2), 1.0)
    sampled = (np.abs(errors[:, :200]) < margin).all(axis=1).mean()
    process = ErrorProcess(*np.multiply.outer([0, 0.04, math.sqrt(2), 0, 0, 0], np.ones(200)))
    hazards = step_hazards(process, np.array([margin, margin]), distance)
    assert survival(hazards) == pytest.approx(sampled, abs=0.04)


@pytest.mark.parametrize(("room", "unseen"), [(0.04, 0.005), (0.04, 0.02), (0.08, 0.008), (0.08, 0.02)])
def test_the_rule_stops_the_error_that_it_sees_a_centimetre_before_the_wall_as_sampled_errors_say(
    room, unseen
):
    seen, hidden = np.random.default_rng(0).normal(size=(2, 1_000_000)) * [[0.03], [unseen]]
    sampled = np.mean(np.minimum(seen, room - 0.01) + hidden > room) / np.mean(seen + hidden > room)
    spread = math.hypot(0.03, unseen)
    share = unstopped(np.array(room / spread), np.array(0.01 / spread), np.array((0.03 / spread) ** 2))
    assert share == pytest.approx(sampled, abs=0.03)


@pytest.mark.parametrize(("spare", "laser"), [(0.005, False), (0.035, False), (0.012, True), (0.045, True)])
def test_a_gap_that_the_controller_refuses_counts_though_nothing_is_touched(spare, laser):
    exact = robot_with(0.002, unseen=0.001).errors
    robot = dataclasses.replace(IDEAL.overridden(radius=0.325 - spare), errors=exact)
    robot, door = (
        limited(robot, reaction_time=0.1),
        room(3.5, 3, [(1.5, 0, 1.7, 1.15), (1.5, 1.8, 1.7, 3)], 0.025),
    )
    plan = Planner(door, robot=robot, laser=laser).plan((2.7, 1.475), (0.7, 1.475))
    (run,) = run_trials(door, plan.robot, plan.field, (0.7, 1.475), laser=laser).runs
    assert run.outcome == ("reached" if spare > 0.02 else "timed_out")
    assert plan.success_probability((0.7, 1.475)) == pytest.approx(float(spare > 0.02), abs=0.02)


def test_a_bias_that_outlasts_a_door_counts_once_and_on_both_sides():
    chance = success_probability(*corridor((9, 9.05, 0.75)), robot_with(0.0, bias=0.05))
    assert chance == pytest.approx(math.erf(0.075 / 0.05 / math.sqrt(2)), abs=0.03)


def test_a_mean_error_and_a_higher_speed_lower_the_chance():
    (field, route), robot = corridor((5, 5.2, 0.85)), robot_with(0.05)
    door = dataclasses.replace(field, errors=None), route  # No slowing down for it.
    assert success_probability(*door, robot_with(0.05, across_mean=-0.125)) == pytest.approx(0.45, abs=0.08)
    assert success_probability(*door, robot.overridden(speed=1.0)) < success_probability(*door, robot) - 0.1


def test_the_errors_of_a_region_count_only_there():
    robot = robot_with(0.01)
    robot = dataclasses.replace(
        robot, errors=dataclasses.replace(robot.errors, regions={5: robot_with(0.1).errors.bands})
    )
    chances = []
    for left in (4, 7):
        wet = Grid(np.full((2, 1), 5), 2.0, (left, 0, 0))
        chances.append(success_probability(*corridor((5, 5.2, 0.85), regions=wet), robot))
    assert chances[0] < 0.8
    assert chances[1] > 0.999


def test_the_footprint_is_what_touches_not_the_circle_round_it():
    door, round_robot = corridor((5, 5.2, 0.75)), robot_with(0.03)
    narrow = round_robot.overridden(footprint=[[0.25, 0.15], [-0.25, 0.15], [-0.25, -0.15], [0.25, -0.15]])
    assert success_probability(*door, round_robot) < 0.99 < 0.9999 < success_probability(*door, narrow)


def test_the_riskiest_places_are_the_doors_the_narrowest_first():
    doors, robot = corridor((4, 4.1, 0.85), (8, 8.1, 0.75), (12, 12.1, 1.65)), robot_with(0.05)
    places = riskiest_places(*doors, robot)
    assert [(place.x, place.margin) for place in places] == [
        (pytest.approx(8.05, abs=0.15), pytest.approx(0.075, abs=0.01)),
        (pytest.approx(4.05, abs=0.15), pytest.approx(0.125, abs=0.01)),
    ]
    assert math.prod(1 - place.risk for place in places) == pytest.approx(
        success_probability(*doors, robot), abs=1e-3
    )


def test_a_margin_is_the_room_on_the_route_however_large_the_errors():
    places = riskiest_places(*corridor((4, 8, 0.85)), robot_with(1.0), count=9)
    assert min(place.margin for place in places) == pytest.approx(0.125, abs=0.01)


def test_a_robot_without_errors_is_sure_to_arrive_unless_it_does_not_fit():
    door = corridor((5, 5.2, 0.75))
    assert success_probability(*door, robot_with(0.0)) == pytest.approx(1)
    assert success_probability(*door, Robot(radius=0.3)) < 0.9, "an unmeasured robot is not a perfect one"
    assert success_probability(*door, robot_with(0.0).overridden(radius=0.39)) < 0.01


@pytest.mark.parametrize("start", [(0.3, 2), (0.37, 2), (3, 2)])
def test_a_start_against_a_wall_or_at_the_goal_is_no_risk(start):
    assert Planner(room(4, 4), robot=robot_with(0.03)).plan((3, 2)).success_probability(start) > 0.95


@pytest.mark.parametrize("footprint", [None, [[0.2, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.2, -0.2]]])
def test_a_margin_on_a_slant_runs_to_the_corner_of_the_pixel(footprint):
    robot = robot_with(0.1).overridden(radius=None if footprint else 0.2, footprint=footprint)
    plan = Planner(room(6, 6, [(3.2, 0, 6, 2.8)]), robot=robot).plan((5, 5))
    distance = np.arange(100) * 8**0.5 / 56  # One point is abreast of the corner.
    route = Route(
        1 + np.outer(distance, [0.5**0.5] * 2), 0 * distance + np.pi / 4, distance, 0 * distance, distance < 0
    )
    # An outline is tried at points a pixel apart, against interpolated distances.
    expected = pytest.approx(0.08**0.5 - 0.2, abs=0.012 if footprint else 0.001)
    assert riskiest_places(plan.field, route, robot)[0].margin == expected


def test_an_error_outlasts_the_speed_that_caused_it_by_a_correlation_length():
    distance = np.arange(201) / 20
    felt = felt_speeds(robot_with(0.05, length=2.0).errors, np.where(distance <= 5, 1.0, 0.4), distance)
    assert felt[[60, 100, 120, 145, 200]] == pytest.approx([1, 1, 0.7, 0.4, 0.4], abs=0.01)


def test_a_robot_that_reacts_late_gets_the_good_of_slowing_late_and_the_harm_of_speeding_at_once():
    distance, errors = np.arange(201) / 20, robot_with(0.05, length=1.0).errors
    slowing, speeding = np.where(distance <= 5, [[1.0], [0.4]], [[0.4], [1.0]])
    assert felt_speeds(errors, slowing, distance)[120] == pytest.approx(0.4, abs=0.04)
    assert felt_speeds(errors, slowing, distance, 2.0)[[120, 200]] == pytest.approx([0.9, 0.4], abs=0.06)
    assert felt_speeds(errors, speeding, distance, 2.0)[125] == pytest.approx(1.0)


def test_a_robot_that_overshoots_errs_for_a_while_as_at_a_higher_speed():
    distance, errors = np.arange(301) / 20, robot_with(0.05, length=1.0).errors
    felt = felt_speeds(errors, np.where(distance <= 5, 0.4, 0.8), distance, 1.0, 0.25)
    assert felt[[90, 150, 300]] == pytest.approx([0.4, 0.9, 0.8])


def test_the_ends_of_a_long_body_swing_out_as_sampled_errors_say():
    errors = gaussian_filter1d(np.random.default_rng(0).normal(size=(2000, 500)), 10, mode="wrap")
    errors *= 0.045 / errors.std()
    corners = np.abs(errors) + 0.6 * np.abs(np.gradient(errors, 0.05, axis=1))
    body = robot_with(0.045).overridden(footprint=[[0.6, 0.3], [-0.6, 0.3], [-0.6, -0.3], [0.6, -0.3]])
    assert success_probability(*corridor((4, 10, 0.85)), body) == pytest.approx(
        (corners[:, 1:121].max(axis=1) < 0.125).mean(), abs=0.1
    )


def test_a_route_that_grazes_one_wall_is_safer_than_an_aisle_as_near_since_the_controller_moves_aside():
    field, route = corridor((4, 8, 1.65))
    grazing, robot = dataclasses.replace(route, points=route.points + np.array([0, 0.5])), robot_with(0.05)
    assert success_probability(field, grazing, robot) > 0.75
    assert success_probability(*corridor((4, 8, 0.65)), robot) < 0.1
