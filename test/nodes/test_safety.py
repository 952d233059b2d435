from support.ros import RELIABLE

# isort: split
import math
import signal

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Path

from nustar_ros.nodes.messages import path_message, pose_message
from support.stack import ROBOT, Base, SimClock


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
    stack.sleep(1.8)
    assert failed + 0.8 < stack.wait_until_stopped() < failed + 1.6
    stack.base.localiser = stack.base.send_pose
    stack.arrives_at(5.0, 1.0)


def test_a_silent_executor_stops_the_robot(stack):
    stack.set_off(5.0, 1.0, 0.0)
    executor = stack.nodes["executor"].popen
    silenced = stack.freeze_while(lambda: executor.send_signal(signal.SIGSTOP))
    try:
        assert stack.wait_until_stopped() <= silenced + 0.3
        stack.stays_silent()
    finally:
        executor.send_signal(signal.SIGCONT)
    stack.wait_until_driving()


def test_a_clock_that_stops_stops_the_robot(stack):
    stack.set_off(5.0, 1.0, 0.0)
    stack.clock.running = False
    stack.wait_until_stopped()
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


def test_a_lower_max_speed_holds_at_once_and_a_bad_one_is_refused(stack):
    ros = stack.ros
    stack.set_off(5.0, 1.0, 0.0)
    for value in (-1.0, 0, math.nan, 11.0, "fast", True):
        assert not ros.set_parameter("controller", "max_speed", value).successful
    assert ros.set_parameter("controller", "max_speed", 0.1).successful
    lowered = stack.clock.time
    stack.sleep(1.0)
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


class Alone:
    """The controller with no other node, on a plain path from the test."""

    def __init__(self, ros, kind, **parameters):
        self.node = ros.start("controller", use_sim_time=True, **ROBOT, **parameters)
        self.routes = ros.publisher("nustar/route", Path, RELIABLE, listeners=1)
        self.path = [(1 + 0.05 * index, 1.0, 0.0) for index in range(400)]
        self.clock, self.base = SimClock(ros), Base(ros, kind=kind)
        self.base.localiser = self.send
        self.clock.bases.append(self.base)

    def send(self, now, pose):
        self.base.send_pose(now, pose)
        self.routes.publish(path_message([row for row in self.path if not row[0] < pose[0]][:40], "map", now))


@pytest.mark.parametrize(("kind", "how"), [(Twist, signal.SIGTERM), (TwistStamped, signal.SIGINT)])
def test_the_controller_sends_what_the_base_listens_for_and_zero_as_it_shuts_down(ros, kind, how):
    alone = Alone(ros, kind)
    ros.wait_for(lambda: alone.base.command[0] > 0.3, "the robot to drive")
    assert alone.node.stop(how) == 0
    ros.wait_for(lambda: alone.base.command == (0, 0), "zero velocity", timeout=20)
    assert "Traceback" not in alone.node.output


def test_a_route_with_nan_stops_the_robot(ros):
    alone = Alone(ros, TwistStamped, cmd_vel_type="stamped")
    ros.wait_for(lambda: alone.base.command[0] > 0.3, "the robot to drive")
    alone.path = [(math.nan, 1.0, 0.0), *alone.path]
    ros.wait_for(lambda: alone.base.command == (0, 0) and "finite" in alone.node.output, "zero velocity")
    assert all(map(math.isfinite, sum(alone.base.commands, ())))


def test_a_parameter_fixes_the_type_of_cmd_vel(ros):
    ros.record("cmd_vel", TwistStamped)
    reports = ros.record("/diagnostics", DiagnosticArray)
    ros.start("controller", cmd_vel_type="twist")
    ros.wait_for(lambda: len(reports) > 2, "diagnostics")
    assert [each.topic_type for each in ros.node.get_publishers_info_by_topic("/cmd_vel")] == [
        "geometry_msgs/msg/Twist"
    ]
