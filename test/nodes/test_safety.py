import support.ros  # noqa: F401

# isort: split
import math

import pytest

from nustar_ros.nodes.adapters.messages import pose_message
from support.stack import PATIENT, ROBOT


def silence(base):
    base.localiser = None


def repeat_the_message(base):
    old = pose_message(base.pose, "map", base.time)
    base.localiser = lambda *_: base.poses.publish(old)


def repeat_the_pose_with_new_stamps(base):
    old = base.pose
    base.localiser = lambda now, _: base.send_pose(now, old)


def send_nan(base):
    base.localiser = lambda now, _: base.send_pose(now, (math.nan, 1.0, 0.0))


@pytest.mark.parametrize(
    ("fault", "limit"),
    # The first pose of a repeated series is still news, and comes up to 0.1 s later.
    [(silence, 0.5), (send_nan, 0.5), (repeat_the_message, 0.6), (repeat_the_pose_with_new_stamps, 0.7)],
)
def test_without_fresh_poses_the_robot_stops_and_goes_on_when_they_return(stack, fault, limit):
    stack.set_off(5.0, 1.0, 0.0)
    stack.sleep(0.5)
    failed = stack.freeze_while(lambda: fault(stack.base))
    assert stack.wait_until_stopped() < failed + limit - 0.05
    stack.stays_silent()
    assert "pose" in stack.health("controller")["message"]
    stack.base.localiser = stack.base.send_pose
    stack.wait_until_driving()


def test_odometry_bridges_a_gap_in_the_poses_but_only_for_a_set_time(stack):
    stack.base.odometry = True
    stack.set_off(5.0, 1.0, 0.0)
    stack.sleep(0.5)
    failed = stack.freeze_while(lambda: silence(stack.base))
    stack.sleep(1.2)
    assert failed + 0.6 < stack.wait_until_stopped() < failed + 1.6
    stack.base.localiser = stack.base.send_pose
    stack.wait_until_driving()


def test_a_clock_that_stops_stops_the_robot(stack):
    stack.set_off(5.0, 1.0, 0.0)
    stack.clock.running = False
    stack.ros.set_parameter("controller", "clock_timeout", 0.4)
    stack.ros.wait_for(lambda: not any(stack.base.command), "zero velocity")
    stack.ros.set_parameter("controller", "clock_timeout", PATIENT["clock_timeout"])
    stack.clock.running = True
    stack.wait_until_driving()


def test_a_clock_that_jumps_back_ends_the_mission_and_the_next_one_works(stack):
    stack.set_off(5.0, 1.0, 0.0)
    with stack.clock.lock:
        stack.clock.time -= 500
        jumped = stack.clock.time
    assert stack.outcome() == "failed: the clock jumped back"
    stack.stays_silent()
    assert not any(any(command) for stamp, *command in stack.base.commands if stamp < jumped + 100)
    goal = (stack.base.pose[0] + 0.8, 1.0)
    stack.send(*goal, 0.0)
    stack.arrives_at(*goal)


def test_a_repeated_pose_is_no_news_after_the_clock_has_jumped_back(stack):
    base, clock = stack.base, stack.clock
    with clock.lock:
        stamp = clock.time + 0.05
        base.odometry, base.localiser = True, lambda _, pose: base.send_pose(stamp, pose)
    stack.sleep(3.0)
    stack.catch_up("executor")
    with clock.lock:
        clock.time -= 2
    stack.sleep(0.5)
    stack.catch_up("executor")
    stack.send(2.0, 1.0, 0.0)
    assert stack.wait_for_status("waiting", "driving") == "waiting: no pose has come yet"


def test_a_lower_max_speed_holds_at_once_and_a_bad_one_is_refused(stack):
    ros = stack.ros
    stack.set_off(5.0, 1.0, 0.0)
    for value in (-1.0, 0, math.nan, 11.0, "fast", True):
        assert not ros.set_parameter("controller", "max_speed", value).successful
    assert ros.set_parameter("controller", "max_speed", 0.1).successful
    lowered = stack.clock.time
    ros.wait_for(lambda: stack.base.commands[-1][0] > lowered + 1 and stack.base.command[0], "commands")
    speeds = [speed for stamp, speed, _ in stack.base.commands if stamp > lowered + 0.05]
    assert ros.set_parameter("controller", "max_speed", ROBOT["max_speed"]).successful
    assert 0 < max(speeds) <= 0.1


def test_a_laser_that_falls_silent_stops_the_robot(stack):
    stack.base.laser = True
    stack.set_off(5.0, 1.0, 0.0)
    failed = stack.freeze_while(lambda: setattr(stack.base, "laser", False))
    assert stack.wait_until_stopped() <= failed + 0.55
    stack.stays_silent()
    assert "laser" in stack.health("controller")["message"]
    stack.base.laser = True
    stack.wait_until_driving()
