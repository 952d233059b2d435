from support.ros import LATCHED

# isort: split
import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Twist
from std_msgs.msg import String

from nustar_ros.logs.reading import read_log
from nustar_ros.nodes.adapters.messages import planar, pose_message
from support.stack import PROGRAMS, room
from support.worlds import save_map

OMNI = """\
controller_server:
  ros__parameters:
    FollowPath: {motion_model: Omni, vx_max: 0.5, vy_max: 0.2}
global_costmap:
  global_costmap:
    ros__parameters:
      footprint: "[[0.4, 0.25], [-0.4, 0.25], [-0.4, -0.25], [0.4, -0.25]]"
"""


def test_a_base_that_nav2s_file_calls_omni_steps_aside_and_its_log_says_so(ros, tmp_path):
    save_map(room(), tmp_path / "room.yaml")
    (tmp_path / "nav2.yaml").write_text(OMNI)
    robot = {"robot": "small_diff", "nav2_params": tmp_path / "nav2.yaml"}
    statuses, truth = (
        ros.record("nustar/status", String, LATCHED),
        ros.record("nustar/true_pose", PoseStamped),
    )
    commands = ros.record("cmd_vel", Twist)
    for name in PROGRAMS:
        ros.start(name, **robot)
    ros.start("simulator", start=[1, 1, 0], **robot)
    ros.start("map_publisher", yaml_filename=tmp_path / "room.yaml")
    ros.start("identifier", log_file=tmp_path / "log.csv", **robot)
    ros.wait_for(lambda: statuses and truth and (tmp_path / "log.csv").exists(), "the nodes")
    ros.publisher("goal_pose", PoseStamped, listeners=1).publish(pose_message((1, 1.45, 0), "map", 0))
    ros.wait_for(lambda: statuses[-1].data.startswith(("succeeded", "failed")), "the end", timeout=120)

    assert statuses[-1].data == "succeeded"
    assert planar(truth[-1].pose) == pytest.approx((1, 1.45, 0), abs=0.1)
    assert max(abs(planar(each.pose)[2]) for each in truth) < 0.2
    assert 0.15 < max(each.linear.y for each in commands) <= 0.2
    assert np.nanmax(read_log(tmp_path / "log.csv")["cmd_sideways"]) > 0.15
