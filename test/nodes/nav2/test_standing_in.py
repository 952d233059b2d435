"""What Nav2's other programs need of the stack that stands in for it."""

from support.ros import LATCHED

# isort: split
import math

import numpy as np
import pytest
from geometry_msgs.msg import Point32, Polygon, PolygonStamped
from nav_msgs.msg import OccupancyGrid
from std_srvs.srv import SetBool, Trigger

from nustar_ros.nodes.adapters.messages import grid_of
from support.driving import rectangle
from support.stack import NODES, RADIUS, room

IS_ACTIVE = "lifecycle_manager_navigation/is_active"


def polygon(corners):
    return Polygon(points=[Point32(x=float(x), y=float(y)) for x, y in corners])


def corners_of(message):
    return np.array([(point.x, point.y) for point in message.polygon.points])


def value_at(message, x, y):
    grid = grid_of(message)
    column, row = grid.to_pixels((x, y)).astype(int)
    return grid.data[row, column]


@pytest.fixture
def outline(stack):
    """A function that announces corners, and returns those that the planner then publishes."""
    ros = stack.ros
    publisher = ros.publisher("local_costmap/footprint", Polygon, listeners=2)
    shown = ros.record("global_costmap/published_footprint", PolygonStamped)

    def announce(corners):
        before = corners_of(ros.wait_for(lambda: shown)[-1])
        publisher.publish(polygon(corners))
        ros.wait_for(lambda: not np.array_equal(corners_of(shown[-1]), before), "the new outline")
        return corners_of(shown[-1])

    announce.publisher = publisher
    yield announce
    ros.stop_recording("global_costmap/published_footprint")
    assert ros.set_parameter("controller", "footprint", "").successful
    stack.catch_up(*NODES)


def test_a_robot_that_has_lifted_a_shelf_takes_the_wider_door(stack, outline):
    stack.set_map(room(6, 4, [(2.9, 0, 3.1, 0.6), (2.9, 1.4, 3.1, 2.0), (2.9, 3.6, 3.1, 4)]))
    assert outline(rectangle(0.9, 0.9)) == pytest.approx(np.array(rectangle(0.9, 0.9)))
    stack.send(5.0, 1.2)
    stack.arrives_at(5.0, 1.2)
    assert min(stack.base.track, key=lambda pose: abs(pose[0] - 3))[1] == pytest.approx(2.8, abs=0.3)


def test_an_outline_that_crosses_itself_is_boxed_and_one_that_is_none_changes_nothing(stack, outline):
    for corners in ([], [(math.nan, 0), (1, 1), (0, 1)]):
        outline.publisher.publish(polygon(corners))
        stack.catch_up("controller")
    assert "local_costmap/footprint" in stack.health("controller")["message"]
    crossed = [(0.4, 0.3), (-0.4, -0.3), (0.4, -0.3), (-0.4, 0.3)]
    assert outline(crossed) == pytest.approx(np.array(rectangle(0.8, 0.6)))


def test_a_collision_monitor_gets_a_footprint_that_holds_the_robot_even_without_a_pose(stack):
    stack.base.localiser = None
    shown = stack.ros.record("local_costmap/published_footprint", PolygonStamped)
    stack.ros.wait_for(lambda: len(shown) > 2, "the footprint, again and again")
    corners = corners_of(shown[-1]) @ (1, 1j)
    assert shown[-1].header.frame_id == "base_link"
    assert np.abs(corners + np.roll(corners, 1)) / 2 == pytest.approx(RADIUS, abs=1e-4)
    stack.ros.stop_recording("local_costmap/published_footprint")


def test_the_panel_in_rviz_is_told_that_navigation_is_active_unless_it_is_paused(stack):
    for paused in (True, False):
        stack.ros.call("nustar/pause", SetBool, SetBool.Request(data=paused))
        assert stack.ros.call(IS_ACTIVE, Trigger).success is not paused


def test_the_costmaps_show_walls_and_what_is_seen_and_only_once_someone_listens(stack):
    stack.base.laser, stack.base.discs = True, [(2.2, 1.0, 0.2)]
    stack.sleep(1.0)
    listened = stack.clock.time
    for name in ("local_costmap/costmap", "global_costmap/costmap"):
        shown = stack.ros.record(name, OccupancyGrid, LATCHED)
        stack.ros.wait_for(lambda shown=shown: shown and value_at(shown[-1], 1.9, 1.0) == 99, name)
        assert shown[0].header.stamp.sec >= int(listened)
        assert shown[-1].header.frame_id == "map"
        assert (value_at(shown[-1], 1.0, 0.12), value_at(shown[-1], 1.0, 2.0)) == (99, 0)
        stack.ros.stop_recording(name)
