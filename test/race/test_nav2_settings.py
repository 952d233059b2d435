import dataclasses

import pytest

from benchmarks.race import nav2_settings
from benchmarks.race.cases import BASES_OF
from benchmarks.race.robots import data_sheet
from nustar_ros.errors import InputError
from nustar_ros.files import read_yaml
from nustar_ros.robot.profile import Dynamics, Response

SETTINGS = [(kind, base) for kind, bases in BASES_OF.items() for base in bases]


def tuned(kind, base, dynamics=None):
    robot = dataclasses.replace(data_sheet(kind, base), dynamics=dynamics)
    return nav2_settings.tuned(robot, kind, base, read_yaml(nav2_settings.TUNING))


def test_as_shipped_it_is_told_only_the_size_the_tolerances_and_to_be_patient():
    file = nav2_settings.parameter_file(nav2_settings.shipped(data_sheet("people", "precise"), "people"))
    assert file.pop("controller_server")["ros__parameters"] == {
        "general_goal_checker.xy_goal_tolerance": 0.25,
        "general_goal_checker.yaw_goal_tolerance": 0.25,
    }
    assert file.pop("bt_navigator")["ros__parameters"] == {"default_server_timeout": 1000}
    size = {"ros__parameters": {"robot_radius": 0.3}}
    assert file == {"local_costmap": {"local_costmap": size}, "global_costmap": {"global_costmap": size}}


@pytest.mark.parametrize(("kind", "base"), SETTINGS)
def test_tuned_it_may_go_as_fast_as_ours_and_checks_a_box_as_a_box(kind, base):
    robot = data_sheet(kind, base)
    settings = tuned(kind, base)
    controller, smoother = settings["controller_server"], settings["velocity_smoother"]
    assert controller["FollowPath.vx_max"] <= smoother["max_velocity"][0] == robot.limits.speed
    assert controller["FollowPath.CostCritic.consider_footprint"] == (kind in ("barn", "parking", "sideways"))


@pytest.mark.parametrize(("kind", "base"), SETTINGS)
def test_tuned_it_is_told_the_identified_response(kind, base):
    settings = tuned(kind, base, Dynamics(Response(0.125, 0.5, acceleration=0.7), Response(0.0, 0.25)))
    names = "model_delay_vx", "model_delay_wz", "ax_max", "ax_min", "az_max"
    assert [settings["controller_server"][f"FollowPath.{name}"] for name in names] == [
        0.625,
        0.25,
        0.7,
        -0.7,
        3.5,
    ]
    assert settings["velocity_smoother"]["max_decel"] == [-0.7, -0.7, -3.5]


@pytest.mark.parametrize(
    ("kind", "base"), [("parking", "precise"), ("parking", "sluggish"), ("sideways", "omni")]
)
def test_a_cart_is_planned_for_on_the_lattice_of_its_drive(kind, base):
    planner = tuned(kind, base)["planner_server"]
    assert planner["GridBased.plugin"].endswith("SmacPlannerLattice")
    assert ("/omni/" if base == "omni" else "/diff/") in planner["GridBased.lattice_filepath"]


def test_nothing_keeps_the_omni_base_from_moving_sideways():
    settings = tuned("sideways", "omni")
    controller = settings["controller_server"]
    assert controller[f"FollowPath.{controller['FollowPath.motion_model']}.plugin"] == "mppi::OmniMotionModel"
    assert controller["FollowPath.vy_max"] == settings["velocity_smoother"]["max_velocity"][1] == 0.5
    assert controller["min_y_velocity_threshold"] < 0.01


def test_the_docking_server_is_set_up_only_for_dockings():
    assert {kind for kind, base in SETTINGS if "docking_server" in tuned(kind, base)} == {"docking"}


def test_a_tuning_cannot_widen_the_goal():
    tuning = {"barn": {"controller_server": {"general_goal_checker.xy_goal_tolerance": 1.0}}}
    with pytest.raises(InputError, match="xy_goal_tolerance"):
        nav2_settings.tuned(data_sheet("barn", "precise"), "barn", "precise", tuning)
