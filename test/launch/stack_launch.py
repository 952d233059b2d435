import unittest

from geometry_msgs.msg import PoseStamped
from launch_testing import post_shutdown_test
from launch_testing.asserts import assertExitCodes
from sensor_msgs.msg import LaserScan, PointCloud2

from nustar_ros.shipped import shipped_path
from support.launched import description, parameters, probe, spin_until, wait_for_readers

FOOTPRINT = "[[0.3, 0.2], [0.3, -0.2], [-0.3, -0.2], [-0.3, 0.2]]"


def generate_test_description():
    return description(
        "stack",
        namespace="robot1",
        footprint=FOOTPRINT,
        map=str(shipped_path("maps/demo.yaml")),
        params_file=str(shipped_path("config/nodes.yaml")),
        pose_topic="/mocap/robot1",
        cmd_vel_topic="cmd_vel_nav",
        sensor_topics="scan,/camera/points",
        scan_topic="lidar",
    )


class Running(unittest.TestCase):
    def test_every_node_has_the_size_a_cautious_speed_and_the_topics(self):
        with probe() as node:
            for name in ("planner", "executor", "controller", "identifier", "map_publisher"):
                assert parameters(node, f"/robot1/{name}", "footprint", "max_speed") == [FOOTPRINT, 0.3]
            wait_for_readers(node, "/mocap/robot1", PoseStamped, {"controller", "identifier"})
            spin_until(node, lambda: node.count_publishers("/robot1/cmd_vel_nav") == 1)
            wait_for_readers(node, "/robot1/lidar", LaserScan, {"controller"})
            wait_for_readers(node, "/camera/points", PointCloud2, {"controller"})


@post_shutdown_test()
class Ended(unittest.TestCase):
    def test_every_node_ended_cleanly(self, proc_info):
        assertExitCodes(proc_info)
