from support.ros import LATCHED

# isort: split
import math
import signal

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid

from nustar_ros.maps.grid import Grid
from support.worlds import save_map


@pytest.fixture
def turned_map(tmp_path):
    """A map with a yaw, whose unknown pixel loads as free."""
    path = tmp_path / "a map.yaml"
    save_map(Grid(np.array([[0, 100, 0], [0, 0, -1]]), 0.05, (1.0, -2.0, 0.5)), path)
    lines = [line for line in path.read_text().splitlines() if not line.startswith("free_thresh")]
    path.write_text("\n".join([*lines, "free_thresh: 0.25"]))
    return path


def test_a_late_listener_gets_the_map_and_the_log_warns_of_its_yaw_and_its_grey(ros, turned_map):
    reports = ros.record("/diagnostics", DiagnosticArray)
    node = ros.start("map_publisher", yaml_filename=turned_map)
    ros.wait_for(lambda: reports, "diagnostics")
    maps = ros.record("map", OccupancyGrid, LATCHED)
    message = ros.wait_for(lambda: maps, "the map")[0]

    assert list(message.data) == [0, 100, 0, 0, 0, 0]
    assert (message.info.width, message.info.height, message.header.frame_id) == (3, 2, "map")
    assert (message.info.origin.position.x, message.info.origin.position.y) == (1, -2)
    assert message.info.origin.orientation.z == pytest.approx(math.sin(0.25))
    assert "AMCL" in node.output
    assert "grey 205" in node.output
    assert reports[0].status[0].name == "/map_publisher"
    assert node.stop(signal.SIGINT) == 0
    assert "Traceback" not in node.output


def test_the_yaw_can_be_ignored_and_the_topic_remapped(ros, turned_map):
    ros.start(
        "map_publisher", namespace="a", remap={"map": "mask"}, yaml_filename=turned_map, ignore_map_yaw=True
    )
    maps = ros.record("/a/mask", OccupancyGrid, LATCHED)
    assert ros.wait_for(lambda: maps, "the map")[0].info.origin.orientation.z == 0


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({}, "yaml_filename"),
        ({"yaml_filename": "missing.yaml"}, "missing.yaml"),
        ({"max_speed": -1}, "max_speed must be from"),
        ({"robot": "nobody.yaml"}, "nobody.yaml"),
    ],
)
def test_bad_input_ends_a_node_with_one_line(ros, parameters, cause):
    node = ros.start("map_publisher", **parameters)
    assert node.wait() == 2
    assert cause in node.output
    assert len(node.output.splitlines()) == 1
