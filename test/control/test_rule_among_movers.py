"""What the rule lets a sluggish robot do at 0.8 m/s along the x axis, with one person about."""

import numpy as np
import pytest

from nustar_ros.control._rollout import Points
from nustar_ros.control.command import PERIOD, Command
from nustar_ros.control.rule import rollouts_for, safe_command
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.sensing.hidden import NOBODY
from nustar_ros.sensing.moving.movers import Mover
from nustar_ros.sensing.pose.tracking import Estimate

SLUGGISH, NOTHING = load_robot("rmp200").overridden(radius=0.3, speed=0.8), Points(np.empty((0, 2)))
ONWARDS = Command(0.8, 0.0)


def among(place, velocity, miss=0.0, robot=SLUGGISH):
    rollouts, x = rollouts_for(robot), np.linspace(0, 8, 81)
    rollouts.sent(*ONWARDS, 400)
    rollouts.begin(Estimate(0, 0, 0, ONWARDS.speed), False, NOTHING, NOTHING, NOTHING)
    rollouts.take_route(x, 0 * x, 0 * x, np.full(81, ONWARDS.speed))
    rollouts.meet([Mover(np.array([place], dtype=complex), velocity, miss)], NOBODY, -1)
    return rollouts


def allowed(*situation, **more):
    return safe_command(among(*situation, **more), ONWARDS, 0.0, PERIOD)


@pytest.mark.parametrize("miss", [0.0, 0.3])
def test_it_keeps_its_speed_past_someone_whose_forecasts_come_true(miss):
    assert allowed(3.5 + 1.2j, -1, miss) == ONWARDS


def test_it_slows_by_a_ramp_for_the_same_person_where_forecasts_miss():
    assert 0.7 < allowed(3.5 + 1.2j, -1, miss=0.8).speed < ONWARDS.speed


def test_a_prompt_robot_has_no_need_to():
    prompt = load_robot("small_diff").overridden(radius=0.3, speed=0.8)
    assert allowed(1.8 + 1.0j, -1, 0.8, prompt) == ONWARDS


@pytest.mark.parametrize("place", [1.0, 1.2 + 0.1j, 1.8 + 0.2j, 2.6 + 0.2j])
def test_it_stops_hard_for_someone_whom_no_stop_would_keep_clear_of(place):
    assert allowed(place, -1).speed == 0


def test_it_does_not_count_on_dashing_across_someones_way_since_a_cancel_would_leave_it_rolling_there():
    assert allowed(1.2 + 1.9j, -1.2j).speed < ONWARDS.speed


def test_a_prompt_robot_passes_someone_the_more_slowly_the_nearer_they_are():
    prompt = load_robot("small_diff").overridden(radius=0.3, speed=1.0)
    near, further, far = (among(1 + 1j * y, -0.8, robot=prompt).prudent_speed(1, 0) for y in (0.35, 0.42, 1))
    assert near < further < 1 <= far
