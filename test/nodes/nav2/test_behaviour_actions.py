import pytest

pytest.importorskip("nav2_msgs", reason="nav2_msgs is in no package index; it comes with Nav2")

import math
import sys

from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Twist, Vector3
from nav2_msgs.action import AssistedTeleop, BackUp, DriveOnHeading, FollowPath, Spin, Wait
from nav2_msgs.srv import GetCostmap, ManageLifecycleNodes
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Empty

from nustar_ros.nodes.adapters.messages import grid_message, path_message
from support.actions import Client
from support.ros import LATCHED
from support.stack import RADIUS, SPEED
from support.worlds import drawn

SCRIPT = """
import rclpy
from nav2_simple_commander.robot_navigator import BasicNavigator
from nustar_ros.nodes.adapters.messages import pose_message

rclpy.init()
navigator = BasicNavigator()
navigator.waitUntilNav2Active(localizer="executor")
for start in (
    lambda: navigator.followPath(navigator.getPath(*[pose_message((2.5, 1, 0), "map", 0)] * 2)),
    navigator.spin,
    lambda: navigator.driveOnHeading(1.0, 0.3),
    navigator.backup,
):
    start()
    while not navigator.isTaskComplete():
        navigator.getFeedback()
    print(navigator.getResult())
"""


def test_a_commander_s_behaviours_move_the_robot_as_asked(stack):
    pytest.importorskip("nav2_simple_commander", reason="it is in no package index; it comes with Nav2")
    script = stack.ros.run([sys.executable, "-c", SCRIPT])
    assert script.wait() == 0, script.output
    assert script.output.count("TaskResult.SUCCEEDED") == 4, stack.status
    assert stack.base.pose == pytest.approx((2.5, 1.85, 1.57), abs=0.15)


@pytest.mark.parametrize(
    ("kind", "name", "goal", "code"),
    [
        (BackUp, "backup", {"target": Point(x=2.0), "speed": 0.3}, "COLLISION_AHEAD"),
        (BackUp, "backup", {"target": Point(x=0.1, y=0.1), "speed": 0.3}, "INVALID_INPUT"),
        (DriveOnHeading, "drive_on_heading", {"target": Point(x=1.0), "speed": -0.3}, "INVALID_INPUT"),
        (Spin, "spin", {"target_yaw": 30.0, "time_allowance": Duration(sec=1)}, "TIMEOUT"),
        (Spin, "spin", {"target_yaw": math.nan}, "UNKNOWN"),
        (FollowPath, "follow_path", {}, "INVALID_PATH"),
        (FollowPath, "follow_path", {"path": path_message([(1, 1, 0)], "nowhere", 0)}, "TF_ERROR"),
    ],
)
def test_each_failure_has_its_action_s_code(stack, kind, name, goal, code):
    ended = Client(stack.ros, kind, name).send(**goal).end()
    assert (ended.status, ended.result.error_code) == (GoalStatus.STATUS_ABORTED, getattr(kind.Result, code))
    stack.stays_silent()


def test_a_spin_goes_on_through_a_wait_until_it_is_canceled(stack):
    spin = Client(stack.ros, Spin, "spin").send(target_yaw=-100.0)
    waited = Client(stack.ros, Wait, "wait").send(time=Duration(sec=2)).end()
    assert (waited.status, waited.result.total_elapsed_time.sec) == (GoalStatus.STATUS_SUCCEEDED, 2)
    assert stack.base.command[1] < 0 and spin.feedback[-1].angular_distance_traveled < -1
    spin.cancel()
    assert spin.end().status == GoalStatus.STATUS_CANCELED
    stack.stays_silent()


def test_a_path_is_followed_slowly_through_a_speed_zone(stack):
    mask = stack.ros.publisher("speed_filter_mask", OccupancyGrid, LATCHED, listeners=2)
    mask.publish(grid_message(drawn(6, 4, (3, 0, 6, 4), value=25), "map", 0))
    stack.catch_up("controller")
    Client(stack.ros, FollowPath, "follow_path").send(path=path_message([(1, 1, 0), (5, 1, 0)], "map", 0))
    stack.ros.wait_for(lambda: stack.base.pose[0] > 3, "the robot to reach the zone")
    assert stack.base.command[0] == pytest.approx(0.25 * SPEED, abs=0.02)
    assert max(speed for _, speed, _ in stack.base.commands) > 0.6
    mask.publish(grid_message(drawn(6, 4), "map", 0))


def test_assisted_teleop_obeys_until_a_wall_and_ends_when_it_is_preempted(stack):
    ros = stack.ros
    stack.place(4.5, 1.0, 0.0)
    wishes, preempt = (
        ros.publisher(*each, listeners=1) for each in (("cmd_vel_teleop", Twist), ("preempt_teleop", Empty))
    )
    goal = Client(ros, AssistedTeleop, "assisted_teleop").send()

    def pushed_to_the_wall():
        wishes.publish(Twist(linear=Vector3(x=0.5)))
        return stack.status == "waiting: something is in the way"

    ros.wait_for(pushed_to_the_wall, "the robot to be held")
    assert 5.4 < stack.base.pose[0] < 5.95 - RADIUS - 0.05
    preempt.publish(Empty())
    assert goal.end().status == GoalStatus.STATUS_SUCCEEDED
    assert goal.feedback[-1].current_teleop_duration.sec >= 1


def test_the_buttons_of_nav2s_panel_pause_resume_and_reset(stack):
    def press(command):
        request = ManageLifecycleNodes.Request(command=getattr(ManageLifecycleNodes.Request, command))
        assert stack.ros.call(
            "lifecycle_manager_navigation/manage_nodes", ManageLifecycleNodes, request
        ).success

    stack.set_off(5.0, 3.0)
    press("PAUSE")
    stack.wait_until_stopped()
    press("RESUME")
    stack.wait_until_driving()
    press("RESET")
    assert stack.outcome() == "canceled"


@pytest.mark.parametrize("name", ["local", "global"])
def test_a_costmap_can_be_asked_for(stack, name):
    costmap = stack.ros.call(f"{name}_costmap/get_costmap", GetCostmap).map
    about = costmap.metadata
    column = int((1.0 - about.origin.position.x) / about.resolution)
    rows = [int((y - about.origin.position.y) / about.resolution) for y in (0.12, 1.0)]
    assert [costmap.data[row * about.size_x + column] for row in rows] == [253, 0]


@pytest.mark.skipif(not hasattr(FollowPath.Feedback, "tracking_feedback"), reason="it came with Lyrical")
def test_the_tracking_errors_are_positive_left_of_the_path_and_facing_right_of_it(stack):
    stack.base.stuck = True
    stack.place(2.1, 1.1, -0.2)
    goal = Client(stack.ros, FollowPath, "follow_path").send(
        path=path_message([(x, 1, 0) for x in range(1, 6)], "map", 0)
    )
    tracking = stack.ros.wait_for(lambda: goal.feedback)[0].tracking_feedback
    assert (tracking.position_tracking_error, tracking.heading_tracking_error) == pytest.approx(
        (0.1, 0.2), abs=0.02
    )
    assert (tracking.current_path_index, tracking.remaining_path_length) == pytest.approx((1, 2.9), abs=0.05)
