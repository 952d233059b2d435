import support.ros  # noqa: F401

# isort: split
import sys
from pathlib import Path


def test_the_demo_drives_in_a_namespace_of_its_own_and_takes_its_nodes_with_it(ros):
    demo = ros.run([sys.executable, "-m", "nustar_ros.nodes.demo"])
    ros.wait_for(lambda: "nustar/status: driving" in demo.output, "the robot to drive")
    topic = f"/nustar_demo_{demo.popen.pid}/cmd_vel"
    ros.wait_for(lambda: ros.node.count_publishers(topic), "the controller")
    assert not ros.node.count_publishers("/cmd_vel")
    nodes = Path(f"/proc/{demo.popen.pid}/task/{demo.popen.pid}/children").read_text().split()
    assert len(nodes) == 5
    assert demo.stop() == 130
    assert not any(Path("/proc", pid).exists() for pid in nodes)
