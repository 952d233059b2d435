"""What changes the speed while the nodes run."""

from support.ros import LATCHED

# isort: split
import pytest
from nav_msgs.msg import OccupancyGrid

from nustar_ros.nodes.adapters.messages import grid_message
from support.stack import SPEED, SimClock, Stack, room
from support.worlds import drawn


def test_max_speed_can_be_raised_on_the_controller_alone_and_a_zone_is_a_share_of_that(stack):
    ros = stack.ros
    stack.set_map(room(14, 2))
    assert ros.set_parameter("controller", "max_speed", 1.2).successful
    zones = grid_message(drawn(14, 2, (6, 0, 14, 2), value=50), "map", 0)
    ros.publisher("speed_filter_mask", OccupancyGrid, LATCHED, listeners=2).publish(zones)
    stack.set_off(13.0, 1.0, 0.0)
    ros.wait_for(lambda: stack.base.pose[0] > 6.5, "the robot to reach the zone")
    assert stack.base.command[0] == pytest.approx(0.6, abs=0.03)
    assert max(speed for _, speed, _ in stack.base.commands) > 1.1 > SPEED


def test_nav2s_speed_limit_is_obeyed(stack):
    messages = pytest.importorskip("nav2_msgs.msg", reason="no package index here has nav2_msgs")
    limit = messages.SpeedLimit(percentage=False, speed_limit=0.2)
    stack.ros.publisher("speed_limit", messages.SpeedLimit, listeners=1).publish(limit)
    stack.catch_up("controller")
    stack.set_off(5.0, 1.0, 0.0)
    stack.sleep(1.5)
    assert max(speed for _, speed, _ in stack.base.commands) == pytest.approx(0.2, abs=0.01)


ZONES_IN_METRES_PER_SECOND = """
global_costmap:
  global_costmap:
    ros__parameters:
      robot_radius: 0.2
      filters: [slow]
      slow: {plugin: "nav2_costmap_2d::SpeedFilter", filter_info_topic: /info}
info_server:
  ros__parameters: {type: 2, filter_info_topic: /info, mask_topic: /speed_filter_mask, base: 0.0, multiplier: 0.01}
"""


def test_a_zone_in_metres_per_second_does_not_rise_with_the_top_speed(ros, tmp_path):
    (file := tmp_path / "nav2.yaml").write_text(ZONES_IN_METRES_PER_SECOND)
    stack = Stack(ros, SimClock(ros), nav2_params=str(file), max_speed=0.5).wait_until_ready()
    zones = grid_message(drawn(6, 4, (0, 0, 6, 4), value=25), "map", 0)
    ros.publisher("speed_filter_mask", OccupancyGrid, LATCHED, listeners=2).publish(zones)
    stack.catch_up("planner")
    assert ros.set_parameter("controller", "max_speed", 1.0).successful
    stack.sleep(1.0)
    stack.set_off(5.0, 1.0, 0.0)
    stack.sleep(2.0)
    assert max(speed for _, speed, _ in stack.base.commands) == pytest.approx(0.25, abs=0.02)
