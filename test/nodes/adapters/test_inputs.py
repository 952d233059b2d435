from support.ros import BEST_EFFORT, LATCHED, RELIABLE

# isort: split
import math

import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from nustar_ros.nodes.adapters.messages import header, pose_message, set_pose
from support.stack import Amcl


def with_covariance(kind, pose, now):
    message = kind(header=header("map", now))
    set_pose(message.pose.pose, *pose)
    return message


@pytest.fixture
def localiser(stack):
    """Replaces the base's publisher of poses with one of another type or quality of service."""
    ros, base = stack.ros, stack.base

    def replace(kind, qos):
        with stack.clock.lock:
            base.localiser = None
            ros.between_spins(lambda: ros.node.destroy_publisher(base.poses))
            base.poses = ros.node.create_publisher(kind, "pose", qos)
        return base.poses

    yield replace
    replace(PoseStamped, RELIABLE)
    base.localiser = base.send_pose
    ros.wait_for(lambda: base.poses.get_subscription_count() == 1, "the nodes to go back to PoseStamped")


@pytest.mark.parametrize(("kind", "qos"), [(PoseStamped, BEST_EFFORT), (Odometry, RELIABLE)])
def test_poses_of_any_kind_and_quality_of_service_will_do(stack, localiser, kind, qos):
    poses = localiser(kind, qos)

    def send(now, pose):
        poses.publish(
            pose_message(pose, "map", now) if kind is PoseStamped else with_covariance(kind, pose, now)
        )

    stack.base.localiser = send
    stack.send(2.0, 1.0, 0.0)
    stack.arrives_at(2.0, 1.0)


def test_poses_without_stamps_or_a_frame_will_do(stack):
    stack.base.localiser = lambda _, pose: stack.base.poses.publish(pose_message(pose, "", 0))
    stack.send(2.0, 1.0, 0.0)
    stack.arrives_at(2.0, 1.0)


def test_poses_in_an_unknown_frame_are_refused_with_the_reason(stack):
    stack.base.localiser = lambda now, pose: stack.base.poses.publish(pose_message(pose, "mocap", now))
    stack.sleep(1.0)
    stack.send(2.0, 1.0, 0.0)
    stack.wait_for_status("waiting")
    assert "'mocap'" in stack.health("controller")["message"]
    assert not stack.base.commands


def test_beside_amcl_the_robot_sets_off_from_rest_follows_a_jump_and_stops_when_amcl_dies(stack, localiser):
    base, poses = stack.base, localiser(PoseWithCovarianceStamped, LATCHED)
    base.odometry = True
    base.localiser = amcl = Amcl(lambda now, pose: poses.publish(with_covariance(poses.msg_type, pose, now)))
    stack.ros.wait_for(lambda: poses.get_subscription_count() == 1, "the nodes to notice AMCL")
    stack.sleep(3.0)
    assert amcl.reports == 1
    stack.send(2.5, 1.0, 0.0)
    stack.arrives_at(2.5, 1.0)

    stack.place(1.0, 3.0, 0.0)
    stack.set_off(5.5, 3.0, 0.0)
    stack.ros.wait_for(lambda: base.pose[0] > 1.6, "some way")
    assert max(abs(y - 3) for _, y, _ in base.track) < 0.4

    died = stack.freeze_while(lambda: setattr(base, "localiser", None))
    assert stack.wait_until_stopped() < died + 1.7
    stack.wait_for_status("waiting: the poses have stopped")
    stack.stays_silent()


def test_a_restarted_executor_sets_off_on_the_pose_that_a_silent_amcl_latched(stack, localiser):
    base, poses = stack.base, localiser(PoseWithCovarianceStamped, LATCHED)
    base.odometry = True
    base.localiser = Amcl(lambda now, pose: poses.publish(with_covariance(poses.msg_type, pose, now)))
    stack.nodes["executor"].stop()
    stack.sleep(3.0)
    stack.nodes["executor"].start()
    stack.wait_until_ready()
    stack.send(1.0, 2.0, math.pi / 2)
    stack.arrives_at(1.0, 2.0)
