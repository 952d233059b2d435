import pytest

pytest.importorskip("nav2_msgs", reason="nav2_msgs is in no package index; it comes with Nav2")

import math
import sys

from action_msgs.msg import GoalStatus
from nav2_msgs.action import FollowWaypoints, NavigateThroughPoses, NavigateToPose
from nav2_msgs.srv import ClearEntireCostmap

from nustar_ros.nodes.adapters.messages import planar, pose_message, seconds
from support.actions import Client, several
from support.ros import ROOT
from support.stack import PATIENT, room


def at(*pose, frame="map"):
    return pose_message(pose, frame, 0)


@pytest.fixture(scope="module")
def to_pose(shared_ros):
    return Client(shared_ros, NavigateToPose, "navigate_to_pose")


def test_navigate_to_pose_reports_its_progress_and_succeeds(stack, to_pose):
    call = to_pose.send(pose=at(3.0, 1.0))
    assert call.end().status == GoalStatus.STATUS_SUCCEEDED
    assert math.dist(stack.base.pose[:2], (3, 1)) < 0.25
    first, last = call.feedback[0], call.feedback[-1]
    assert first.distance_remaining == pytest.approx(2, abs=0.2)
    assert last.distance_remaining < 0.3
    assert seconds(last.navigation_time) > 2 > seconds(last.estimated_time_remaining)
    early = call.feedback[len(call.feedback) // 4]
    foreseen = seconds(early.navigation_time) + seconds(early.estimated_time_remaining)
    assert foreseen == pytest.approx(seconds(last.navigation_time), rel=0.25)
    assert planar(last.current_pose.pose)[0] > 2.7


def test_a_canceled_goal_stops_the_robot(stack, to_pose):
    call = to_pose.send(pose=at(5.0, 1.0))
    stack.wait_until_driving()
    canceled = stack.freeze_while(call.cancel)
    assert call.end().status == GoalStatus.STATUS_CANCELED
    assert stack.wait_until_stopped() <= canceled + 0.06
    stack.stays_silent()
    assert stack.status == "canceled"


def test_a_new_goal_pre_empts_the_old_one_whose_cancel_then_changes_nothing(stack, to_pose):
    old = to_pose.send(pose=at(5.0, 1.0))
    stack.wait_until_driving()
    new = to_pose.send(pose=at(2.0, 2.0))
    assert old.end().status == GoalStatus.STATUS_ABORTED
    assert "replaced" in old.end().result.error_msg
    old.cancel()
    assert new.end().status == GoalStatus.STATUS_SUCCEEDED
    assert math.dist(stack.base.pose[:2], (2, 2)) < 0.25


def test_the_cancel_service_ends_an_action_s_goal(stack, to_pose):
    call = to_pose.send(pose=at(5.0, 1.0))
    stack.wait_until_driving()
    stack.cancel()
    assert call.end().status == GoalStatus.STATUS_ABORTED


@pytest.mark.parametrize(
    ("goal", "code"), [(at(9.0, 1.0), 204), (at(0.1, 1.0), 206), (at(1, 1, frame="x"), 202)]
)
def test_a_goal_that_fails_has_nav2_s_code_and_a_reason(stack, to_pose, goal, code):
    ended = to_pose.send(pose=goal).end()
    assert (ended.status, ended.result.error_code) == (GoalStatus.STATUS_ABORTED, code)
    assert ended.result.error_msg


def test_navigate_through_poses_passes_each_without_stopping(stack):
    client = Client(stack.ros, NavigateThroughPoses, "navigate_through_poses")
    call = client.send(poses=several([at(2.5, 1.0), at(4.0, 2.0), at(5.0, 3.0, 1.0)]))
    assert call.end().status == GoalStatus.STATUS_SUCCEEDED
    assert all(stack.distance_to((*point, *point)) < 0.6 for point in [(2.5, 1.0), (4.0, 2.0), (5.0, 3.0)])
    assert sorted({each.number_of_poses_remaining for each in call.feedback}) == [1, 2, 3]
    assert client.send(poses=several([])).end().status == GoalStatus.STATUS_ABORTED


def test_follow_waypoints_drives_laps_and_lists_what_it_missed(stack):
    stack.set_map(room(boxes=[(4, 2, 5, 3)]))
    stack.ros.wait_for(lambda: not len(stack.plan((1, 1), (4.5, 2.5))), "the new map")
    client = Client(stack.ros, FollowWaypoints, "follow_waypoints")
    call = client.send(poses=[at(1.0, 1.0), at(2.0, 1.0), at(4.5, 2.5)], number_of_loops=1, goal_index=1)
    ended = call.end()
    assert ended.status == GoalStatus.STATUS_SUCCEEDED
    missed = ended.result.missed_waypoints
    assert [(getattr(each, "waypoint_index", None) or each.index, each.error_code) for each in missed] == [
        (2, 206)
    ] * 2
    visited = [each.current_waypoint for each in call.feedback if each.current_waypoint != 2]
    assert [index for index, before in zip(visited, [None, *visited], strict=False) if index != before] == [
        1,
        0,
        1,
    ]
    assert client.send(poses=[at(1, 1)], number_of_loops=2**32 - 1).end().status == GoalStatus.STATUS_ABORTED


SCRIPT = """
import rclpy
from geometry_msgs.msg import PoseStamped
from nav2_simple_commander.robot_navigator import BasicNavigator

rclpy.init()
navigator = BasicNavigator()
navigator.waitUntilNav2Active(localizer="robot_localization")
navigator.clearAllCostmaps()
poses = [PoseStamped(), PoseStamped()]
for pose, x in zip(poses, (2.0, 3.0)):
    pose.header.frame_id, pose.pose.position.x, pose.pose.position.y = "map", x, 1.0
print("poses in the path:", len(navigator.getPath(*poses, use_start=True).poses))
for start in (lambda: navigator.goToPose(poses[0]), lambda: navigator.followWaypoints(poses)):
    start()
    while not navigator.isTaskComplete():
        navigator.getFeedback()
    print(navigator.getResult())
navigator.lifecycleShutdown()
"""

CANCELING_SCRIPT = """
import rclpy
from nav2_simple_commander.robot_navigator import BasicNavigator
from nustar_ros.nodes.adapters.messages import pose_message

rclpy.init()
navigator = BasicNavigator()
navigator.waitUntilNav2Active(localizer="executor")
start, *poses = (pose_message(place, "map", 0) for place in [(1, 1), (3, 1), (5, 3)])
end = navigator.getPathThroughPoses(start, poses, use_start=True).poses[-1].pose.position
print(f"the path ends at {end.x:.2f} {end.y:.2f}")
navigator.followWaypoints(poses)
while not navigator.isTaskComplete():
    feedback = navigator.getFeedback()
    if feedback and feedback.current_waypoint == 1:
        navigator.cancelTask()
print(navigator.getResult())
"""


def output_of(stack, source, *arguments):
    pytest.importorskip("nav2_simple_commander", reason="it is in no package index; it comes with Nav2")
    script = stack.ros.run([sys.executable, "-c", source, *arguments])
    assert script.wait() == 0, script.output
    return script.output


def test_a_script_for_nav2_s_commander_runs_unchanged(stack):
    output = output_of(stack, SCRIPT)
    assert output.count("TaskResult.SUCCEEDED") == 2
    assert "poses in the path: 2" in output
    assert math.dist(stack.base.pose[:2], (3, 1)) < 0.25


def test_the_example_drives_and_spins(stack):
    assert "Arrived" in output_of(stack, (ROOT / "examples" / "commander.py").read_text(), "3", "2")
    assert stack.base.pose == pytest.approx((3, 2, 1.57), abs=0.25)


def test_the_commander_plans_through_poses_and_cancels_a_task(stack):
    output = output_of(stack, CANCELING_SCRIPT)
    assert "the path ends at 5.00 3.00" in output
    assert "TaskResult.CANCELED" in output
    stack.stays_silent()
    assert stack.status == "canceled"
    assert stack.base.pose[0] > 2


def test_the_result_names_a_silent_laser_as_the_reason(stack, to_pose):
    stack.base.laser = True
    call = to_pose.send(pose=at(5.0, 1.0))
    stack.wait_until_driving()
    stack.base.laser = False
    try:
        assert stack.ros.set_parameter("executor", "progress_timeout", 3).successful
        ended = call.end()
    finally:
        stack.base.laser = True
        stack.ros.set_parameter("executor", "progress_timeout", PATIENT["progress_timeout"])
    assert (ended.status, ended.result.error_code) == (GoalStatus.STATUS_ABORTED, 105)
    assert "the laser is silent" in ended.result.error_msg


def test_clearing_the_local_costmap_frees_a_robot_from_what_it_can_no_longer_see(stack):
    base = stack.base
    base.laser, base.discs = True, [(1 + 0.7 * math.cos(i), 1 + 0.7 * math.sin(i), 0.2) for i in range(19)]
    stack.sleep(1.0)
    # The ring goes, but no beam reaches far enough to show it.
    with stack.clock.lock:
        base.laser_range, base.discs = 0.1, []
    stack.send(3.0, 1.0, 0.0)
    stack.sleep(5.0)
    assert math.dist(base.pose[:2], (1, 1)) < 0.5
    stack.ros.call("local_costmap/clear_entirely_local_costmap", ClearEntireCostmap)
    stack.arrives_at(3.0, 1.0)


def test_a_goal_is_aborted_when_the_executor_shuts_down(stack, to_pose):
    call = to_pose.send(pose=at(5.0, 1.0))
    stack.wait_until_driving()
    assert stack.nodes["executor"].stop() == 0
    assert "shut down" in call.end().result.error_msg
