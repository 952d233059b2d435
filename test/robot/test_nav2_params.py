import json
import textwrap

import numpy as np
import pytest

from nustar_ros.errors import InputError
from nustar_ros.maps.grid import Grid
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.robot.nav2_params import read_nav2_params, with_nav2_params
from nustar_ros.robot.profile import Limits
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack
from support.driving import limited, room

PARAMS = """\
controller_server:
  ros__parameters:
    FollowPath:
      vx_max: 0.7
      wz_max: 1.9
      ax_min: -3.0
local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.5
global_costmap:
  global_costmap:
    ros__parameters:
      footprint: "[]"
      robot_radius: 0.22
velocity_smoother:
  ros__parameters:
    max_velocity: [0.9, 0.0, 1.2]
    max_accel: [2.5, 0.0, 3.2]
    max_decel: [-2.0, 0.0, -3.2]
"""


def read(tmp_path, text):
    path = tmp_path / "nav2_params.yaml"
    path.write_bytes(text.encode())
    return with_nav2_params(load_robot("rmp200"), str(path))


def test_the_size_is_the_global_costmap_s_and_each_limit_the_lowest_that_is_stated(tmp_path):
    robot = read(tmp_path, PARAMS)
    limits = robot.limits
    assert (robot.radius, robot.footprint) == (0.23, None)
    assert (limits.speed, limits.turn_rate, limits.acceleration, limits.deceleration) == (0.7, 1.2, 2.5, 2.0)
    assert limits.reaction_time == load_robot("rmp200").limits.reaction_time


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + PARAMS.replace("\n", "\r\n"),
        PARAMS.replace("server:", "server\u00a0:").replace("vx_max:", "vx_max\u00a0:"),
        "usual: &usual {max_velocity: [0.9, 0.0, 1.2], max_decel: [-0.1, 0.0, -0.1]}\n"
        + PARAMS.replace("max_velocity: [0.9, 0.0, 1.2]", "<<: *usual"),
        "/**:\n" + textwrap.indent(PARAMS, "  "),
        PARAMS.replace("global_costmap:\n  global_costmap:", "/robot1/global_costmap/global_costmap:"),
        PARAMS.replace(
            "    FollowPath:\n      vx_max", "    FollowPath.max_vel_x: '0.7'\n    Other:\n      old"
        ),
    ],
)
def test_other_ways_of_writing_it_give_the_same_robot(tmp_path, text):
    assert read(tmp_path, text) == read(tmp_path, PARAMS)


def test_a_footprint_comes_before_a_radius(tmp_path):
    robot = read(tmp_path, PARAMS.replace('"[]"', '"[ [0.4, 0.3], [0.4, -0.3], [-0.4, -0.3], [-0.4, 0.3] ]"'))
    assert robot.radius == pytest.approx(np.hypot(0.41, 0.31))
    assert len(robot.footprint) == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("amcl: {ros__parameters: {}}", "robot_radius or a footprint"),
        (PARAMS.replace("0.22", "wide"), "robot_radius must be"),
        (PARAMS.replace("0.7", ".nan"), "vx_max must be"),
    ],
)
def test_a_file_that_does_not_say_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"nav2_params\.yaml: .*{cause}"):
        read(tmp_path, text)


def test_the_sensors_are_the_sources_that_mark_obstacles_in_either_costmap(tmp_path):
    layers = """\
        local_costmap:
          local_costmap:
            ros__parameters:
              robot_radius: 0.2
              plugins: [voxels]
              voxels:
                observation_sources: front depth wiper
                front: {topic: /scan, max_obstacle_height: 0.0}
                depth: {topic: <robot_namespace>/points, min_obstacle_height: 0.2, max_obstacle_height: 0.5}
                wiper: {topic: /wiper, marking: False}
              unlisted: {observation_sources: old}
        global_costmap:
          ros__parameters:
            disabled: {enabled: False, observation_sources: old}
            obstacles.observation_sources: depth rear
            obstacles.depth: {topic: points, min_obstacle_height: 0.3, max_obstacle_height: 0.9}
        """
    (path := tmp_path / "nav2.yaml").write_text(textwrap.dedent(layers))
    found = {(source.topic, source.heights((0.05, 2.0))) for source in read_nav2_params(str(path)).sources}
    assert found == {
        ("scan", (0.05, 2.0)),
        ("points", (0.2, 0.5)),
        ("points", (0.3, 0.9)),
        ("rear", (0.05, 2.0)),
    }


def setup_of(tmp_path, namespace="", **nodes):
    nodes["global_costmap"] = {"robot_radius": 0.2, **nodes.get("global_costmap", {})}
    path = tmp_path / "cart.yaml"
    path.write_text(json.dumps({name: {"ros__parameters": values} for name, values in nodes.items()}))
    return read_nav2_params(str(path), namespace)


def controlled_by(tmp_path, nodes=(), **controller):
    server = {"controller_plugins": ["Dock", "FollowPath"], "Dock.vx_max": 0.05, "FollowPath": controller}
    return setup_of(tmp_path, controller_server=server, **dict(nodes))


def test_a_robot_that_has_only_this_file_inherits_nothing(tmp_path):
    robot = controlled_by(tmp_path, vx_max=0.4).robot()
    assert (robot.name, robot.limits) == ("cart", Limits(0.4))
    assert robot.errors is robot.simulation is robot.dynamics is robot.footprint is None


def test_the_padding_is_added_as_nav2_adds_it(tmp_path):
    assert setup_of(tmp_path, global_costmap={"footprint_padding": 0.03}).size == 0.23
    costmap = {"footprint": "[[0.3, 0], [-0.2, 0.2], [-0.2, -0.2]]", "footprint_padding": 0.05}
    assert setup_of(tmp_path, global_costmap=costmap).size == ((0.35, 0), (-0.25, 0.25), (-0.25, -0.25))


HYBRID = {"planner_server": {"planner_plugins": ["GridBased"], "GridBased.minimum_turning_radius": 0.9}}


@pytest.mark.parametrize(
    ("controller", "nodes", "reverse", "radius"),
    [
        ({"min_vel_x": 0.0}, {"velocity_smoother": {"min_velocity": [-0.5, 0, -1]}}, False, 0),
        ({"vx_min": -0.3}, {"velocity_smoother": {"min_velocity": [0, 0, -1]}}, False, 0),
        ({"min_vel_x": -0.2, "allow_reversing": False}, {}, False, 0),
        (
            {"vx_min": -0.3, "motion_model": "DiffDrive", "AckermannConstraints.min_turning_r": 1},
            HYBRID,
            True,
            0,
        ),
        ({"vx_min": -0.3, "motion_model": "Ackermann", "AckermannConstraints.min_turning_r": 1}, {}, True, 1),
        ({"motion_model": "car", "car.plugin": "mppi::AckermannMotionModel"}, HYBRID, False, 0.9),
        ({"allow_reversing": True, "use_rotate_to_heading": False}, HYBRID, True, 0.9),
    ],
)
def test_the_kinematics(tmp_path, controller, nodes, reverse, radius):
    limits = controlled_by(tmp_path, nodes, **controller).robot().limits
    assert (limits.reverse, limits.turning_radius, limits.turn_on_spot) == (reverse, radius, not radius)


OMNI = {"motion_model": "Omni", "vy_max": 0.4}
MODELS = {"a.plugin": "mppi::OmniMotionModel", "omni.plugin": "mppi::DiffDriveMotionModel", "vy_max": 0.4}


def smoother(left, **more):
    return {"velocity_smoother": {"max_velocity": [0.5, left, 1.0], **more}}


@pytest.mark.parametrize(
    ("controller", "nodes", "speed", "acceleration"),
    [
        (OMNI | {"ay_max": 3.0, "ay_min": -2.0}, {}, 0.4, 2),
        ({"motion_model": "Omni"}, {}, 0.5, None),
        ({"motion_model": "Omni"}, smoother(0.8), 0.5, None),
        (OMNI | {"vy_max": 0.0}, smoother(0.3), 0, None),
        (OMNI | {"motion_model": "DiffDrive"}, smoother(0.3), 0, None),
        ({"vy_max": 0.4}, {}, 0, None),
        (MODELS | {"motion_model": "a"}, {}, 0.4, None),
        (MODELS | {"motion_model": "omni"}, {}, 0, None),
        ({"max_vel_y": 0.3, "min_vel_y": -0.2, "acc_lim_y": 1.5, "decel_lim_y": -1.0}, {}, 0.2, 1),
        ({"max_vel_y": 0.3, "differential_drive": True}, {}, 0, None),
        (OMNI, smoother(0.3, min_velocity=[-0.5, -0.25, -1], max_decel=[-1, -0.7, -1]), 0.25, 0.7),
        (OMNI, smoother(0.0), 0, None),
        ({"desired_linear_vel": 0.5}, smoother(0.3), 0, None),
    ],
)
def test_it_moves_sideways_if_nav2_would(tmp_path, controller, nodes, speed, acceleration):
    limits = controlled_by(tmp_path, nodes, **controller).robot().limits
    assert (limits.sideways_speed, limits.sideways_acceleration) == (speed, acceleration)


def test_it_says_so_if_the_smoother_holds_back_a_controller_that_moves_sideways(tmp_path):
    assert "sideways" in " ".join(controlled_by(tmp_path, smoother(0.0), **OMNI).left_out["controller"])


def test_a_robot_that_nav2_backs_up_may_do_so_to_recover_unless_its_profile_forbids_it(tmp_path):
    setup = controlled_by(tmp_path, {"behavior_server": {"behavior_plugins": ["backup"]}}, min_vel_x=0.0)
    assert not setup.robot().limits.reverse
    assert setup.robot(recovering=True).limits.reverse
    assert not setup.robot(limited(load_robot("rmp200"), reverse=False), recovering=True).limits.reverse
    assert not controlled_by(tmp_path, min_vel_x=0.0).robot(recovering=True).limits.reverse


def test_a_car_is_driven_round_a_wall_within_its_turning_radius(tmp_path):
    car = {"global_costmap": {"footprint": "[[0.4, 0.15], [-0.1, 0.15], [-0.1, -0.15], [0.4, -0.15]]"}}
    setup = controlled_by(tmp_path, car, vx_max=0.6, vx_min=-0.3, motion_model="Ackermann", min_turning_r=0.5)
    grid, options = room(6, 4, [(3, 0, 3.1, 2)]), PlannerOptions()
    world, stack = Simulator(grid, setup.robot(), (1.5, 1, 3)), Stack(setup.robot(), grid, options=options)
    mission = stack.executor.start([(4.5, 1)])
    while not mission.ended:
        if command := stack.step(world.step(0.05), world.time):
            assert abs(command.turn_rate) <= abs(command.speed) / 0.5 + 1e-9
            world.command(*command)
    assert (mission.state, world.collided) == ("succeeded", False)


def test_the_frames_the_tolerances_and_the_topics(tmp_path):
    setup = setup_of(
        tmp_path,
        "/one",
        global_costmap={"global_frame": "site", "robot_base_frame": "<robot_namespace>/chassis"},
        bt_navigator={"robot_base_frame": "base_link", "odom_topic": "wheels/odom"},
        planner_server={"GridBased": {"tolerance": 0.1}},
        controller_server={
            "goal_checker_plugins": ["usual", "precise"],
            "usual": {"xy_goal_tolerance": 0.3, "yaw_goal_tolerance": 6.28},
            "precise.xy_goal_tolerance": 0.03,
            "FollowPath.xy_goal_tolerance": 0.05,
            "progress_checker.movement_time_allowance": 90,
        },
    )
    assert setup.parameters == {
        "global_frame": "site",
        "robot_base_frame": "one/chassis",
        "goal_tolerance": 0.3,
        "yaw_tolerance": pytest.approx(np.pi),
        "progress_timeout": 90,
        "tolerance": 0.1,
    }
    assert setup.topics == {"odom": "wheels/odom"}


@pytest.mark.parametrize(
    ("server", "percent"),
    [
        ({"type": 1, "base": 100.0, "multiplier": -1.0}, [0, 0, 80, 10, 0]),
        ({"type": 2, "base": 0.0, "multiplier": 0.01}, [0, 0, 40, 100, 100]),
    ],
)
def test_a_speed_mask_is_read_as_its_info_server_says(tmp_path, server, percent):
    zones = {
        "plugin": "nav2_costmap_2d::SpeedFilter",
        "enabled": "SPEED_ZONE_ENABLED",
        "filter_info_topic": "/i",
    }
    setup = setup_of(
        tmp_path,
        global_costmap={"plugins": [], "filters": ["zones"], "zones": zones},
        info={"filter_info_topic": "i", "mask_topic": "slow", **server},
    )
    mask = Grid(np.array([[-1, 0, 20, 90, 100]], dtype=np.int8), 0.1)
    assert setup.topics == {"speed_filter_mask": "slow"}
    assert setup.speed_scale.percentages(mask, 0.5).data.tolist() == [percent]


def test_it_names_what_is_not_taken_over(tmp_path):
    nodes = {"collision_monitor": {}, "local_costmap": {"noise.plugin": "nav2_costmap_2d/DenoiseLayer"}}
    left_out = controlled_by(tmp_path, nodes, max_vel_x=0.5, max_vel_y=0.3).left_out
    assert [words.split()[1] for words in left_out["controller"]] == ["collision", "choice"]
    assert left_out["planner"] == ["the costmap's DenoiseLayer"]
    assert not any(setup_of(tmp_path, controller_server={"vx_max": 1, "max_vel_y": 0}).left_out.values())


def test_a_repeated_key_is_refused_only_if_it_matters(tmp_path):
    twice = PARAMS.replace("      vx_max", "      plugin: shim\n      plugin: dwb\n      vx_max")
    assert read(tmp_path, twice) == read(tmp_path, PARAMS)
    with pytest.raises(InputError, match=r"given twice.*robot_radius"):
        read(tmp_path, twice.replace("0.22\n", "0.22\n      robot_radius: 0.1\n"))


def test_of_several_robots_in_one_file_each_reads_its_own(tmp_path):
    robots = {name: PARAMS.replace("0.22", size) for name, size in (("/a", "0.3"), ("b", "0.4"))}
    text = "".join(f"{name}:\n{textwrap.indent(body, '  ')}" for name, body in robots.items())
    (path := tmp_path / "fleet.yaml").write_text(text)
    assert [read_nav2_params(str(path), namespace).size for namespace in ("/a", "/b")] == [0.31, 0.41]


PURSUIT = {"plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"}


@pytest.mark.parametrize(
    ("controller", "reverse"),
    [
        ({"min_linear_vel": -0.5}, False),
        (PURSUIT, False),
        ({"min_linear_vel": -0.5, "allow_reversing": True}, True),
    ],
)
def test_pure_pursuit_reverses_only_if_it_is_allowed_to_and_brakes_as_it_says(tmp_path, controller, reverse):
    rates = {
        "max_linear_vel": 0.6,
        "max_linear_accel": 0.3,
        "max_linear_decel": -0.2,
        "max_angular_decel": -0.9,
    }
    limits = (
        controlled_by(tmp_path, **controller, **rates)
        .robot(limited(load_robot("rmp200"), reverse=True))
        .limits
    )
    assert (limits.reverse, limits.speed, limits.acceleration) == (reverse, 0.6, 0.3)
    assert (limits.deceleration, limits.turn_acceleration) == (0.2, 0.9)


def test_a_delay_that_mppi_allows_for_lengthens_the_reaction_time(tmp_path):
    assert controlled_by(tmp_path, model_delay_vx=0.0).robot().limits.reaction_time == 0.5
    assert controlled_by(tmp_path, model_delay_vx=0.7).robot().limits.reaction_time > 0.7


@pytest.mark.parametrize(
    ("kind", "given", "place", "yaw"),
    [
        ("AdaptiveTolerance", {"fine_xy_goal_tolerance": 0.04, "coarse_xy_goal_tolerance": 0.3}, 0.04, None),
        ("AdaptiveTolerance", {"yaw_goal_tolerance": 0.2}, 0.1, 0.2),
        ("Axis", {"along_path_tolerance": 0.3, "cross_track_tolerance": 0.05}, 0.05, np.pi),
        ("Position", {"xy_goal_tolerance": 0.3}, 0.3, np.pi),
    ],
)
def test_lyricals_goal_checkers(tmp_path, kind, given, place, yaw):
    checker = {"plugin": f"nav2_controller::{kind}GoalChecker", **given}
    found = setup_of(tmp_path, controller_server={"goal_checker_plugins": ["it"], "it": checker}).parameters
    assert (found["goal_tolerance"], found.get("yaw_tolerance")) == (place, yaw)


def test_the_topic_of_the_speed_limit_and_stop_on_failure_are_taken_over(tmp_path):
    nodes = {
        "controller_server": {"speed_limit_topic": "lane/limit"},
        "waypoint_follower": {"stop_on_failure": True},
    }
    setup = setup_of(tmp_path, **nodes)
    assert (setup.topics["speed_limit"], setup.parameters["stop_on_failure"]) == ("lane/limit", True)


LAYER = {"plugins": ["seen"], "seen.observation_sources": "scan"}


@pytest.mark.parametrize(
    ("node", "given", "words"),
    [
        ("controller_server", {"goal_checker.symmetric_yaw_tolerance": True}, "symmetric_yaw_tolerance"),
        ("controller_server", {"goal_checker.xy_goal_tolerance": 0.005}, "goal_tolerance of 0.005"),
        ("controller_server", {"goal_checker_plugins": ["a", "b"]}, "several goal checkers"),
        ("controller_server", {"FollowPath.min_distance_to_obstacle": 0.8}, "min_distance_to_obstacle"),
        ("controller_server", {"of_a_later_release": 3}, "of_a_later_release"),
        ("velocity_smoother", {"deadband_velocity": [0.1, 0.0, 0.0]}, "deadband_velocity"),
        ("behavior_server", {"backup.deceleration_limit": -0.1}, "deceleration_limit"),
        ("planner_server", {"allow_partial_planning": True}, "allow_partial_planning"),
        ("local_costmap", {"robot_radius": 0.4}, "size in the local costmap"),
        ("global_costmap", {"track_unknown_space": False}, "track_unknown_space"),
        ("global_costmap", LAYER | {"seen.scan.observation_persistence": 5.0}, "observation_persistence"),
        ("global_costmap", LAYER | {"seen.scan.clearing": False}, "clearing: false of scan"),
    ],
)
def test_a_setting_that_is_not_read_is_named(tmp_path, node, given, words):
    left_out = setup_of(tmp_path, **{node: given}).left_out
    assert words in "; ".join(left_out["planner"] + left_out["controller"])


def test_what_is_read_is_off_or_only_tunes_a_method_is_not_named(tmp_path):
    sources = {
        "seen.scan": {"sensor_frame": "laser", "observation_persistence": 0.0},
        "unused.mark_threshold": 3,
    }
    setup = setup_of(
        tmp_path,
        controller_server={
            "controller_frequency": 20.0,
            "FollowPath": {"vx_max": 0.5, "vy_max": 0.5, "vx_std": 0.2},
        },
        velocity_smoother={"deadband_velocity": [0.0, 0.0, 0.0], "max_decel": [-1, 0, -1]},
        global_costmap=LAYER | sources | {"track_unknown_space": True},
    )
    assert setup.left_out == {"planner": [], "controller": []}
    assert [source.sensor_frame for source in setup.sources] == ["laser"]
