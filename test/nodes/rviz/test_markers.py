import support.ros  # noqa: F401

# isort: split
import math

import numpy as np
import pytest
import yaml

from nustar_ros.maps.grid import Grid
from nustar_ros.nodes.adapters.messages import grid_of, header
from nustar_ros.nodes.rviz import markers
from nustar_ros.nodes.rviz.layout import fitted_layout
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.profile import ErrorBand, Errors, Limits, Robot
from nustar_ros.shipped import shipped_path

HEAD = header("map", 0)
GOAL = (-10.0, 10.0)


@pytest.fixture(scope="module")
def field():
    """An open floor of 20 by 20 m, turned by a quarter."""
    floor = Grid(np.zeros((200, 200), dtype=np.int8), 0.1, (0, 0, math.pi / 2))
    return Planner(floor, radius=0.3, gamma=1, theta=1e-7).plan(GOAL).field


def test_the_heat_map_uses_every_colour_although_the_measure_hardly_varies(field):
    assert np.ptp(field.value[field.layer > 0]) < 1e-3
    heat = grid_of(markers.heat_map(field, HEAD))
    counts = np.bincount(heat.data.ravel())
    assert len(counts) == 99
    assert counts[2:98].min() > 0.5 * counts[2:98].mean()
    column, row = heat.to_pixels(GOAL).astype(int)
    assert heat.data[row, column] == 98


def test_the_cloud_holds_the_measure_itself(field):
    cloud = markers.measure_cloud(field, HEAD)
    kinds = {
        each.name: ("<f8" if each.datatype == each.FLOAT64 else "<f4", each.offset) for each in cloud.fields
    }
    points = np.frombuffer(cloud.data, dtype=np.dtype(kinds))
    best = points[points["measure"].argmax()]
    assert math.dist((best["x"], best["y"]), GOAL) < 0.3
    assert len(points) == cloud.width == np.count_nonzero(field.layer > 0)


def test_the_arrows_are_few_enough_for_rviz_and_point_towards_the_goal(field):
    points = np.array([complex(p.x, p.y) for p in markers.gradient_arrows(field, HEAD).markers[0].points])
    assert 6000 < len(points) < 20_000
    tails, tips = points[0::6], points[1::6]
    assert np.mean(np.abs(tips - complex(*GOAL)) < np.abs(tails - complex(*GOAL))) > 0.99


def test_the_contour_widens_the_robot_by_its_errors_along_and_across():
    robot = Robot(radius=0.3, limits=Limits(0.5), errors=Errors((ErrorBand(0.5, 0.1, 0.04, 1.0),)))
    contour = next(m for m in markers.robot_markers(robot, (1, 2, 0), "", HEAD).markers if m.ns == "contour")
    assert max(p.x for p in contour.points) == pytest.approx(0.3 + 2.448 * 0.1, abs=1e-3)
    assert max(p.y for p in contour.points) == pytest.approx(0.3 + 2.448 * 0.04, abs=1e-3)


def test_rviz_asks_for_the_stored_message_of_each_latched_topic_and_its_goal_tool_starts_a_mission():
    manager = yaml.safe_load(shipped_path("rviz/nustar.rviz").read_text())["Visualization Manager"]
    topics = {each["Topic"]["Value"]: each["Topic"]["Durability Policy"] for each in manager["Displays"]}
    latched = {name for name, policy in topics.items() if policy == "Transient Local"}
    assert latched == {
        "map",
        "plan",
        "nustar/heatmap",
        "nustar/gradient",
        "nustar/measure",
        "nustar/places",
        "nustar/site_markers",
    }
    assert set(topics) - latched == {"nustar/route", "nustar/markers", "nustar/tracks", "scan"}
    tools = {each["Class"]: each for each in manager["Tools"]}
    assert tools["rviz_default_plugins/SetGoal"]["Topic"]["Value"] == "goal_pose"


def test_a_cell_s_measure_can_be_selected_and_is_red_at_the_goal():
    layout = yaml.safe_load(fitted_layout({}, None, "map", []))
    manager = layout["Visualization Manager"]
    measure = next(each for each in manager["Displays"] if each["Name"] == "Measure")
    assert (measure["Position Transformer"], measure["Invert Rainbow"]) == ("XYZ", True)
    assert {"Class": "rviz_default_plugins/Select"} in manager["Tools"]
    assert "rviz_common/Selection" in [each["Class"] for each in layout["Panels"]]


def test_the_view_is_of_the_known_part_of_the_map_and_without_one_follows_the_robot():
    def manager(grid):
        frames = {"global_frame": "site", "robot_base_frame": "chassis"}
        return yaml.safe_load(fitted_layout(frames, grid, "map", ["front", "rear"]))["Visualization Manager"]

    data = np.full((400, 400), -1, dtype=np.int8)
    data[:20, 100:300] = 0
    view = manager(Grid(data, 0.5, (-100, 7, 0)))["Views"]["Current"]
    assert (view["X"], view["Y"], view["Target Frame"]) == (0, 12, "<Fixed Frame>")
    assert 800 < 100 * view["Scale"] < 1000
    assert manager(None)["Views"]["Current"]["Target Frame"] == "chassis"
    assert manager(None)["Global Options"]["Fixed Frame"] == "site"
    assert [each["Topic"]["Value"] for each in manager(None)["Displays"][-2:]] == ["front", "rear"]


def test_the_caption_covers_nothing_has_narrow_spaces_and_grows_with_the_map():
    def shown(zoom):
        array = markers.robot_markers(Robot(radius=0.3), (0, 0, 0), "failed: " + "far " * 99, HEAD, zoom)
        return {marker.ns: marker for marker in array.markers}

    small, large = shown(1), shown(10)
    assert all(marker.type in (marker.LINE_STRIP, marker.TEXT_VIEW_FACING) for marker in large.values())
    assert 0 < small["caption"].scale.x < small["caption"].scale.z / 2
    assert large["caption"].scale.z == pytest.approx(10 * small["caption"].scale.z)
    assert max(map(len, small["caption"].text.splitlines())) < 40
    assert set(large) - set(small) == {"overview"}
