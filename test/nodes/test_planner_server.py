import pytest

pytest.importorskip("nav2_msgs", reason="nav2_msgs is in no package index; it comes with Nav2")

import math

import numpy as np
from action_msgs.msg import GoalStatus
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav2_msgs.action import ComputePathThroughPoses, ComputePathToPose
from nav2_msgs.srv import ClearEntireCostmap, IsPathValid

from nustar_ros.nodes.adapters.messages import path_message, planar, pose_message
from support.actions import Client, several
from support.stack import room

CODES = ComputePathToPose.Result
BOXES = [(2.0, 2.0, 3.0, 3.0), (4.8, 0.0, 4.9, 4.0)]


def at(*pose, frame="map"):
    return pose_message(pose, frame, 0)


@pytest.fixture
def to_pose(stack, client):
    stack.set_map(room(boxes=BOXES))
    stack.ros.wait_for(lambda: not len(stack.plan((1, 1), (2.5, 2.5))), "the new map")
    return client


@pytest.fixture(scope="module")
def client(shared_ros):
    return Client(shared_ros, ComputePathToPose, "compute_path_to_pose")


def test_a_path_starts_at_the_robot_and_starts_no_mission(stack, to_pose):
    ended = to_pose.send(goal=at(4.0, 3.0, 1.0), planner_id="GridBased").end()
    assert (ended.status, ended.result.error_code) == (GoalStatus.STATUS_SUCCEEDED, CODES.NONE)
    path = ended.result.path
    assert path.header.frame_id == path.poses[0].header.frame_id == "map"
    assert planar(path.poses[0].pose)[:2] == pytest.approx((1, 1), abs=0.01)
    assert planar(path.poses[-1].pose) == pytest.approx((4, 3, 1))
    stack.sleep(0.5)
    assert not stack.base.commands


@pytest.mark.parametrize(
    ("start", "goal", "code"),
    [
        (at(1, 1), at(1, 1, frame="nowhere"), CODES.TF_ERROR),
        (at(-1, 1), at(1, 1), CODES.START_OUTSIDE_MAP),
        (at(1, 1), at(9, 1), CODES.GOAL_OUTSIDE_MAP),
        (at(2.5, 2.5), at(1, 1), CODES.START_OCCUPIED),
        (at(1, 1), at(2.5, 2.5), CODES.GOAL_OCCUPIED),
        (at(1, 1), at(5.5, 2), CODES.NO_VALID_PATH),
        (at(1, 1), at(math.nan, 2), CODES.UNKNOWN),
    ],
)
def test_each_failure_has_nav2_s_code(to_pose, start, goal, code):
    ended = to_pose.send(start=start, goal=goal, use_start=True).end()
    assert (ended.status, ended.result.error_code) == (GoalStatus.STATUS_ABORTED, code)
    assert ended.result.error_msg


def test_a_solve_that_takes_too_long_times_out(stack, to_pose):
    stack.ros.set_parameter("planner", "planning_timeout", 0.001)
    stack.set_map(room(60, 60))
    stack.ros.wait_for(lambda: to_pose.send(goal=at(58, 58)).end().result.error_code == CODES.TIMEOUT, "207")
    stack.ros.set_parameter("planner", "planning_timeout", 30)


def test_without_a_pose_the_code_is_that_of_tf(stack, to_pose):
    stack.base.localiser = None
    stack.sleep(1.0)
    assert to_pose.send(goal=at(4, 3)).end().result.error_code == CODES.TF_ERROR


def test_a_query_that_is_waiting_can_be_canceled(stack, to_pose):
    call = to_pose.send(goal=at(1, 1, frame="not there yet"))
    call.cancel()
    assert call.end().status == GoalStatus.STATUS_CANCELED


def test_a_goal_just_inside_an_obstacle_is_moved_out(to_pose):
    end = to_pose.send(goal=at(2.1, 2.5)).end().result.path.poses[-1]
    assert 1.6 <= end.pose.position.x < 1.85


def test_a_path_through_poses_visits_each_and_has_its_own_codes(stack, to_pose):
    client = Client(stack.ros, ComputePathThroughPoses, "compute_path_through_poses")
    path = client.send(goals=several([at(4, 1), at(4, 3.4), at(1, 3.4, 3.0)])).end().result.path
    points = np.array([planar(each.pose) for each in path.poses])
    assert all(np.hypot(*(points[:, :2] - via).T).min() < 1e-6 for via in [(4, 1), (4, 3.4)])
    assert np.hypot(*np.diff(points[:, :2], axis=0).T).min() > 0
    assert points[-1] == pytest.approx((1, 3.4, 3))
    codes = ComputePathThroughPoses.Result
    assert client.send(goals=several([])).end().result.error_code == codes.NO_VIAPOINTS_GIVEN
    assert client.send(goals=several([at(5.5, 2), at(1, 1)])).end().result.error_code == codes.NO_VALID_PATH


@pytest.mark.skipif(not hasattr(IsPathValid.Request, "footprint"), reason="the options came with Lyrical")
def test_the_options_of_is_path_valid(stack):
    def blocked(y, **options):
        request = IsPathValid.Request(
            path=path_message([(x, y, 0) for x in (1, 2, 3, 4, 7, 8)], "map", 0), **options
        )
        return list(stack.ros.call("is_path_valid", IsPathValid, request).invalid_pose_indices)

    assert (blocked(1), blocked(1, stop_at_first_collision=False)) == ([4], [4, 5])
    assert blocked(0.5, max_lookahead_distance=3.5) == []
    assert blocked(
        0.5, max_lookahead_distance=3.5, footprint="[[0.6, 0.6], [-0.6, 0.6], [-0.6, -0.6], [0.6, -0.6]]"
    )


def test_an_obstacle_makes_a_path_invalid_until_the_costmap_is_cleared(stack, to_pose):
    ros, request = stack.ros, IsPathValid.Request(path=to_pose.send(goal=at(4, 1)).end().result.path)
    assert ros.call("is_path_valid", IsPathValid, request).is_valid
    stack.base.discs, stack.base.laser = [(2.5, 1.0, 0.3)], True
    ros.wait_for(lambda: not ros.call("is_path_valid", IsPathValid, request).is_valid, "the obstacle")
    first = ros.call("is_path_valid", IsPathValid, request).invalid_pose_indices[0]
    assert request.path.poses[first].pose.position.x == pytest.approx(2.0, abs=0.15)
    stack.freeze_while(lambda: setattr(stack.base, "laser", False))
    ros.call("global_costmap/clear_entirely_global_costmap", ClearEntireCostmap)
    assert ros.call("is_path_valid", IsPathValid, request).is_valid


def test_the_first_path_after_a_clearing_avoids_what_is_in_plain_view(stack, to_pose):
    stack.base.discs, stack.base.laser = [(2.5, 1.0, 0.3)], True
    stack.sleep(0.5)
    for _ in range(3):
        stack.ros.call("global_costmap/clear_entirely_global_costmap", ClearEntireCostmap)
        poses = to_pose.send(goal=at(4, 1)).end().result.path.poses
        assert min(math.dist(planar(each.pose)[:2], (2.2, 1)) for each in poses) > 0.2


def test_a_manager_can_deactivate_it_and_forms_a_bond_when_it_activates_it(stack, to_pose):
    status = pytest.importorskip("bond.msg", reason="bond is in no package index; it comes with Nav2").Status
    beats = stack.ros.record("bond", status)

    def change(transition):
        stack.ros.call(
            "planner_server/change_state",
            ChangeState,
            ChangeState.Request(transition=Transition(id=transition)),
        )

    change(Transition.TRANSITION_DEACTIVATE)
    assert "inactive" in to_pose.send(goal=at(4, 1)).end().result.error_msg
    change(Transition.TRANSITION_ACTIVATE)
    assert to_pose.send(goal=at(4, 1)).end().status == GoalStatus.STATUS_SUCCEEDED
    stack.ros.wait_for(lambda: len(beats) > 2, "heartbeats")
    assert {(beat.id, beat.active) for beat in beats} == {("planner_server", True)}
