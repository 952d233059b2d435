import itertools

import pytest

from benchmarks.race import nav2_settings
from benchmarks.race.cases import KINDS
from benchmarks.race.robots import BASES, data_sheet
from nustar_ros.errors import InputError
from nustar_ros.files import read_yaml


def test_as_shipped_it_is_told_only_the_size_the_tolerances_and_to_be_patient():
    file = nav2_settings.parameter_file(nav2_settings.shipped(data_sheet("people", "precise")))
    assert file.pop("controller_server")["ros__parameters"] == {
        "general_goal_checker.xy_goal_tolerance": 0.25,
        "general_goal_checker.yaw_goal_tolerance": 0.25,
    }
    assert file.pop("bt_navigator")["ros__parameters"] == {"default_server_timeout": 1000}
    size = {"ros__parameters": {"robot_radius": 0.3}}
    assert file == {"local_costmap": {"local_costmap": size}, "global_costmap": {"global_costmap": size}}


@pytest.mark.parametrize(("kind", "base"), list(itertools.product(KINDS, BASES)))
def test_tuned_it_may_go_as_fast_as_ours_and_checks_a_box_as_a_box(kind, base):
    robot = data_sheet(kind, base)
    settings = nav2_settings.tuned(robot, kind, base, read_yaml(nav2_settings.TUNING))
    controller, smoother = settings["controller_server"], settings["velocity_smoother"]
    assert controller["FollowPath.vx_max"] <= smoother["max_velocity"][0] == robot.limits.speed
    assert controller["FollowPath.CostCritic.consider_footprint"] == (kind in ("barn", "parking"))


def test_a_tuning_cannot_widen_the_goal():
    tuning = {"barn": {"controller_server": {"general_goal_checker.xy_goal_tolerance": 1.0}}}
    with pytest.raises(InputError, match="xy_goal_tolerance"):
        nav2_settings.tuned(data_sheet("barn", "precise"), "barn", "precise", tuning)
