from support.ros import LATCHED, RELIABLE

# isort: split
import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String, UInt8MultiArray
from std_srvs.srv import SetBool
from visualization_msgs.msg import MarkerArray

from nustar_ros.errors import Cause, Problem
from nustar_ros.nodes.adapters.messages import planar, seconds
from nustar_ros.nodes.adapters.wire import answer_message, read_answer, read_briefing
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.routes.exchange import Answer
from support.stack import PATIENT, RADIUS, SPEED, room


def test_a_goal_is_reached_within_the_limits_and_then_cmd_vel_falls_silent(stack):
    ros, wall = stack.ros, (2.0, 0.0, 2.2, 1.5)
    routes, targets = ros.record("nustar/route", Path), ros.record("nustar/target", PoseStamped)
    requests = ros.record("nustar/goal", String, LATCHED)
    stack.set_map(room(boxes=[wall]))
    ros.wait_for(lambda: requests and not len(stack.plan((1, 1), (2.1, 1))), "the new map")
    stack.send(3.2, 1.0, 0.0)
    stack.arrives_at(3.2, 1.0)
    stack.stays_silent()
    ros.stop_recording("nustar/route", "nustar/target")

    assert abs(math.remainder(stack.base.pose[2], math.tau)) < 0.15
    assert stack.distance_to(wall) > RADIUS
    assert np.all(np.abs(np.array(stack.base.commands)[:, 1:]) <= (SPEED, 1.5))
    assert read_briefing(requests[-1]).request is None
    assert {each.request.goal for each in map(read_briefing, requests) if each.request} == {(3.2, 1.0, 0.0)}
    driven = [route for route in routes if len(route.poses) > 1]
    assert np.count_nonzero(np.diff([seconds(route.header.stamp) for route in driven]) < 0.1) > 10
    assert not routes[-1].poses
    centres = np.array([planar(target.pose)[:2] for target in targets])
    assert centres % 0.2 == pytest.approx(0.1)


def test_a_cancel_stops_the_robot_at_once_and_for_good(stack):
    stack.set_off(5.0, 1.0, 0.0)
    canceled = stack.freeze_while(stack.cancel)
    assert stack.wait_until_stopped() <= canceled + 0.06
    assert stack.outcome() == "canceled"
    stack.stays_silent()


def test_after_a_new_goal_no_command_leads_to_the_old_one(stack):
    stack.set_off(5.0, 1.0, 0.0)

    def replace():
        stack.send(0.6, 1.0, math.pi)
        stack.wait_for_status("planning", "driving")

    stack.freeze_while(replace)
    turned_at = stack.base.pose[0]
    stack.arrives_at(0.6, 1.0)
    assert max(x for x, _, _ in stack.base.track) < turned_at + 0.1


def test_a_pause_holds_the_robot_until_it_is_lifted(stack):
    stack.set_off(2.5, 1.0, 0.0)
    paused = stack.freeze_while(lambda: stack.ros.call("nustar/pause", SetBool, SetBool.Request(data=True)))
    assert stack.wait_until_stopped() <= paused + 0.06
    stack.stays_silent()
    assert stack.status == "waiting: paused"
    stack.ros.call("nustar/pause", SetBool, SetBool.Request(data=False))
    stack.arrives_at(2.5, 1.0)


def test_goals_that_cannot_be_reached_fail_with_the_reason_and_the_robot_never_moves(stack):
    stack.set_map(room(boxes=[(4.0, 0.0, 4.1, 4.0)]))
    stack.ros.wait_for(lambda: not len(stack.plan((1, 1), (5, 2))), "the new map")
    for goal, frame, reason in [
        ((5.0, 2.0), "map", "no route"),
        ((4.05, 2.0), "map", "obstacle"),
        ((-3.0, 2.0), "map", "outside the map"),
        ((math.nan, 2.0), "map", "NaN"),
        ((2.0, 2.0), "elsewhere", "'elsewhere'"),
    ]:
        stack.send(*goal, frame=frame)
        assert stack.outcome().startswith("failed: ")
        assert reason in stack.outcome()
    assert not any(any(command[1:]) for command in stack.base.commands)


def test_a_query_for_a_path_leaves_the_mission_alone(stack):
    stack.set_off(3.0, 1.0, 0.0)
    assert stack.plan((1, 3), (5, 3))[[0, -1]] == pytest.approx(np.array([(1, 3), (5, 3)]))
    stack.arrives_at(3.0, 1.0)
    assert len(stack.plan((1, 3), (5, 2)))
    stack.stays_silent()
    assert stack.status == "succeeded"


def test_answers_for_other_missions_and_rubbish_are_ignored(stack):
    ros = stack.ros
    answers = ros.record("nustar/field", UInt8MultiArray, LATCHED)
    stack.set_off(1.0, 3.0, 0.0)
    old = read_answer(ros.wait_for(lambda: answers, "a field")[-1])
    stranger = ros.publisher("nustar/field", UInt8MultiArray, LATCHED, listeners=1)
    stack.set_off(3.0, 1.0, 0.0)
    stack.wait_for_status("driving")
    for message in (
        answer_message(old),
        answer_message(Answer(old.id, Problem(Cause.NO_PATH, "no"))),
        UInt8MultiArray(),
    ):
        stranger.publish(message)
        stack.sleep(0.2)
    stack.arrives_at(3.0, 1.0)


def test_a_new_goal_ahead_every_second_never_gives_a_step_in_the_command(stack):
    stack.set_map(room(16, 4))
    stack.set_off(4.0, 1.0)
    first = len(stack.base.commands)
    for second in range(8):
        stack.sleep(1.0)
        stack.send(stack.base.pose[0] + 3, 1.5 + 0.3 * (second % 2))
    stamps, speeds, _ = np.transpose(stack.base.commands[first:])
    assert speeds.max() == pytest.approx(SPEED)
    assert (np.diff(speeds) >= -load_robot("small_diff").limits.deceleration * np.diff(stamps) - 1e-6).all()


def test_a_robot_that_makes_no_progress_fails_with_the_reason(stack):
    assert stack.ros.set_parameter("executor", "progress_timeout", 1).successful
    stack.base.stuck, stack.base.odometry = True, True
    stack.send(4.0, 1.0, 0.0)
    outcome = stack.outcome()
    assert stack.ros.set_parameter("executor", "progress_timeout", PATIENT["progress_timeout"]).successful
    assert outcome.startswith("failed: no progress")
    stack.stays_silent()


def test_a_robot_too_near_a_wall_drives_clear_and_goes_on(stack):
    stack.place(1.0, 0.05 + RADIUS - 0.04, 0.0)
    stack.send(2.2, 1.0, 0.0)
    stack.arrives_at(2.2, 1.0)
    assert min(y for _, y, _ in stack.base.track) > 0.05 + RADIUS - 0.05


def test_a_viewer_that_comes_late_gets_every_picture_and_then_each_outcome(stack):
    ros = stack.ros
    stack.set_off(5.0, 3.0, 0.0)
    heat, cloud = (
        ros.record("nustar/heatmap", OccupancyGrid, LATCHED),
        ros.record("nustar/measure", PointCloud2, LATCHED),
    )
    arrows, plans = ros.record("nustar/gradient", MarkerArray, LATCHED), ros.record("plan", Path, LATCHED)
    markers = ros.record("nustar/markers", MarkerArray, RELIABLE)

    def shown():
        return {marker.ns: marker for message in list(markers) for marker in message.markers}

    ros.wait_for(
        lambda: heat and arrows and plans and "success" in getattr(shown().get("caption"), "text", "")
    )
    assert set(shown()) == {"robot", "heading", "contour", "caption", "goal", "target"}
    assert planar(plans[-1].poses[-1].pose) == pytest.approx((5, 3, 0))
    assert max(heat[-1].data) == 98
    assert arrows[-1].markers[0].points
    assert ros.wait_for(lambda: cloud, "the measure")[-1].width == np.count_nonzero(heat[-1].data)

    stack.arrives_at(5.0, 3.0)
    ros.wait_for(lambda: shown()["caption"].text == "arrived", "the arrival")
    goal = shown()["goal"]
    assert planar(goal.pose) == pytest.approx((5, 3, 0)) and goal.color.g > goal.color.r + goal.color.b

    stack.send(0.05, 2.0)
    reason = stack.outcome()
    ros.wait_for(lambda: shown()["caption"].text.split() == reason.split(), "the reason")
    goal = shown()["goal"]
    assert planar(goal.pose)[:2] == pytest.approx((0.05, 2)) and goal.color.r > goal.color.g + goal.color.b
    ros.wait_for(
        lambda: not (any(heat[-1].data) or cloud[-1].width or plans[-1].poses), "the old field to go"
    )
    assert arrows[-1].markers[0].action == arrows[-1].markers[0].DELETE
