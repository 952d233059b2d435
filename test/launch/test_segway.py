"""segway.launch.py under the real `launch`, with the stand-in as its driver."""

import importlib.util
import shutil
import signal

import pytest

from support.ros import Ros  # isort: skip

from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

from nustar_ros.shipped import shipped_path

pytestmark = pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("ros2")),
    reason="launch_ros and ros2cli come only with a ROS distribution",
)

STAND_IN = ["driver_package:=nustar_ros", "driver_executable:=gazebo_base", "remember:=false"]
LAUNCH = ["ros2", "launch", str(shipped_path("launch/segway.launch.py")), *STAND_IN]


def parameters(ros, node, *names):
    answer = ros.call(f"{node}/get_parameters", GetParameters, GetParameters.Request(names=names))
    return [parameter_value_to_python(value) for value in answer.values]


def readers(ros, topic):
    return {each.node_name for each in ros.node.get_subscriptions_info_by_topic(topic)}


def test_the_drivers_limits_follow_the_speed_and_only_the_adapters_read_raw_topics(tmp_path):
    with Ros(tmp_path) as ros:
        launch = ros.run([*LAUNCH, "max_speed:=0.5", "camera_topic:=/vision"])
        try:
            assert parameters(ros, "segway", "max_linear_vel", "motor_timeout") == pytest.approx([0.6, 0.25])
            assert parameters(ros, "controller", "max_speed", "require_scan") == [0.5, True]
            ros.wait_for(lambda: "controller" in readers(ros, "/scan_filtered") & readers(ros, "/pose"))
            ros.wait_for(lambda: readers(ros, "/scan") == {"laser_filter", "segway"})
            ros.wait_for(lambda: readers(ros, "/vision") == {"camera"})
        finally:
            launch.stop(signal.SIGINT)


@pytest.mark.parametrize(
    ("argument", "cause"), [("camera_topic:=/pose", "must differ"), ("params_file:=none.yaml", "no file")]
)
def test_a_bad_argument_starts_nothing(tmp_path, argument, cause):
    with Ros(tmp_path) as ros:
        launch = ros.run([*LAUNCH, argument])
        assert launch.wait() != 0
        assert cause in launch.output and "process started" not in launch.output
