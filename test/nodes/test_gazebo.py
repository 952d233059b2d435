"""The nodes against Gazebo's physics. `make test-gazebo` installs what these need.

Every limit is in simulated time, which a busy machine slows down.
"""

import contextlib
import math
import os
import shutil

import numpy as np
import pytest

from support.ros import BEST_EFFORT, claim_domain  # isort: skip

from geometry_msgs.msg import Twist, TwistStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger

from nustar_ros.nodes.bringup.gazebo_trial import SIMULATION, running_trial
from nustar_ros.shipped import shipped_path

pytestmark = [
    pytest.mark.gazebo,
    pytest.mark.skipif(
        not shutil.which("gz"), reason="Gazebo is not installed; `make test-gazebo` installs it"
    ),
]

LAB = shipped_path("maps/lab.yaml")
FAR_AWAY = (30.0, 14.0)


@pytest.fixture
def start(tmp_path):
    domain, lock = claim_domain()
    with contextlib.ExitStack() as stack:
        stack.callback(os.close, lock)
        yield lambda pose, speed, **options: stack.enter_context(
            running_trial(LAB, pose, speed, tmp_path, domain=domain, **options)
        )


def record(trial, topic, kind):
    messages = []
    trial.node.create_subscription(kind, topic, lambda message: messages.append(message), BEST_EFFORT)
    return messages


def speed_of(trial):
    before, now = trial.track[-5:][0], trial.track[-1]
    return math.dist(before[1:3], now[1:3]) / max(now.time - before.time, 0.05)


def comes_to_rest(trial):
    """Whether it stands for a whole second, which the turning point of its roll back does not pass for."""
    return trial.wait(lambda: np.ptp(np.array(trial.track[-20:])[:, 1:3], axis=0).max() < 0.02, 30)


def call(trial, service, kind, request):
    client = trial.node.create_client(kind, service)
    assert trial.wait(client.service_is_ready, 60)
    answer = client.call_async(request)
    assert trial.wait(answer.done, 60)


def test_it_goes_round_a_box_that_is_not_on_the_map(start):
    trial = start((21.5, 6.2, 0.0), 1.0, boxes=[(25.0, 6.2)], parameters={"camera_stamps": "skewed"})
    commands = record(trial, "cmd_vel", Twist)
    leg = trial.drive((27.0, 6.2), limit=120)
    assert (leg.outcome, trial.contacts) == ("succeeded", 0)
    assert leg.miss < 0.5
    assert 0.03 < max(abs(state.pitch) for state in trial.track) < 0.3
    assert all(abs(each.linear.x) <= 1 and abs(each.angular.z) <= 1 for each in commands)


def test_it_docks_at_the_lab_s_charger_and_leaves_it_for_the_next_goal(start):
    site = {"places": str(shipped_path("maps/lab-places.yaml")), "dock_error": [-0.05, 0.1, 0.1]}
    trial = start((30.5, 4.5, 0.0), 0.5, parameters=site)
    assert trial.drive((31.25, 4.5, 0.0), limit=90).outcome == "succeeded"
    assert trial.track[-1][1:4] == pytest.approx((31.2, 4.6, 0.1), abs=0.02)
    assert trial.drive((30.0, 4.5), limit=90).outcome == "succeeded"
    assert "driving: undocking" in trial.statuses and not trial.contacts


def test_with_a_stamped_port_it_gives_up_while_the_motors_are_off_and_stops_when_canceled(start):
    # With this time-out, only a zero can stop the robot.
    faults = {"port": "stamped", "enabled": False, "motor_timeout": 600.0, "camera_stamps": "zero"}
    trial = start((7.0, 2.0, math.pi / 2), 0.5, parameters={**faults, "progress_timeout": 4.0})
    assert trial.drive(FAR_AWAY, limit=60).outcome.startswith("failed")
    assert math.dist(trial.track[-1][1:3], (7, 2)) < 0.02

    button = SetParameters.Request(parameters=[Parameter("enabled", value=True).to_parameter_msg()])
    call(trial, "gazebo_base/set_parameters", SetParameters, button)
    assert not trial.wait(lambda: math.dist(trial.track[-1][1:3], (7, 2)) > 0.05, 2)

    commands = record(trial, "cmd_vel", TwistStamped)
    trial.send(FAR_AWAY)
    assert trial.wait(lambda: speed_of(trial) > 0.3, 60)
    call(trial, "nustar/cancel", Trigger, Trigger.Request())
    assert comes_to_rest(trial)
    assert commands[-1].twist == Twist() and not trial.mishap
    assert trial.statuses[-1].startswith("canceled")


def test_with_a_best_effort_port_it_stops_when_the_executor_is_killed(start):
    trial = start((7.0, 2.0, math.pi / 2), 0.5, parameters={"port": "best_effort"})
    trial.send(FAR_AWAY)
    assert trial.wait(lambda: speed_of(trial) > 0.45, 90)
    trial.system.end("executor")
    assert comes_to_rest(trial)
    assert "succeeded" not in trial.statuses and not trial.mishap


def test_the_leaning_laser_sees_the_floor_unless_filtered_and_a_crash_is_noticed(start):
    trial = start((23.0, 9.8, 0.0), 1.0, nodes=SIMULATION)
    raw, filtered = record(trial, "scan_raw", LaserScan), record(trial, "scan", LaserScan)
    driver, full_ahead = trial.node.create_publisher(Twist, "cmd_vel", 1), Twist()
    full_ahead.linear.x = 1.0
    assert trial.wait(lambda: raw and filtered, 60)
    trial.node.create_subscription(Clock, "clock", lambda _: driver.publish(full_ahead), 1)
    assert trial.wait(lambda: trial.track[-1].x > 25, 60) and not trial.mishap

    # The wall ahead is at x = 31.7, which has been over 6 m away.
    assert min(scan.ranges[60] for scan in raw) < 4.5
    assert np.isinf([scan.ranges[60] for scan in filtered]).all()
    assert trial.wait(lambda: trial.mishap, 30)
    assert trial.track[-1].x == pytest.approx(31.72 - 0.305, abs=0.25)


def test_without_lockstep_the_world_is_started_as_with_ros_gz_bridge(start):
    trial = start((23.0, 9.8, 0.0), 1.0, nodes=SIMULATION[:2], parameters={"lockstep": False})
    assert trial.wait(lambda: trial.time > 1, 60)
