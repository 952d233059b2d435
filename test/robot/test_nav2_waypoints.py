import pytest
import yaml

from nustar_ros.robot.nav2_params import read_nav2_params

WAIT = {"plugin": "nav2_waypoint_follower::WaitAtWaypoint", "waypoint_pause_duration": 1500}
INPUT = {"plugin": "nav2_waypoint_follower/InputAtWaypoint", "input_topic": "go"}


def setup_with(tmp_path, follower):
    nodes = {"global_costmap": {"robot_radius": 0.2}, "waypoint_follower": follower}
    path = tmp_path / "nav2.yaml"
    path.write_text(yaml.safe_dump({name: {"ros__parameters": each} for name, each in nodes.items()}))
    return read_nav2_params(str(path))


def task(settings):
    return {"stop_on_failure": False, "waypoint_task_executor_plugin": "task", "task": settings}


@pytest.mark.parametrize(
    ("follower", "expected"),
    [
        ({"loop_rate": 20}, {"stop_on_failure": True, "waypoint_wait": 0}),
        (task(WAIT), {"stop_on_failure": False, "waypoint_wait": 1.5}),
        (task(WAIT | {"enabled": False}), {"stop_on_failure": False}),
        (task(INPUT), {"stop_on_failure": False, "waypoint_wait": 10, "waypoint_input": "go"}),
    ],
)
def test_the_waypoint_follower_s_settings_are_taken_over_with_nav2_s_defaults(tmp_path, follower, expected):
    setup = setup_with(tmp_path, follower)
    assert setup.parameters == expected
    assert "waypoint" not in str(setup.left_out)


def test_another_task_is_named_as_left_out(tmp_path):
    setup = setup_with(tmp_path, task({"plugin": "nav2_waypoint_follower::PhotoAtWaypoint"}))
    assert "the task at each waypoint (PhotoAtWaypoint)" in str(setup.left_out)
