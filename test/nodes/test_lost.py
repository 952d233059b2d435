"""A wrong pose and a stop button, on the real nodes."""

from support.stack import Amcl, SimClock, Stack, room

# isort: split
import math

import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64

from nustar_ros.nodes.adapters.locating import offer_message
from nustar_ros.nodes.adapters.messages import grid_message, planar, scan_message
from nustar_ros.simulation.rangers import Laser
from nustar_ros.simulation.simulator import Simulator
from support.driving import SMALL
from support.ros import LATCHED
from support.worlds import drawn

HALL = room(7, 5, [(0, 4, 1.5, 5), (5, 3.6, 5.4, 4)])
STAIRWELL = 1.6, 0.1, 3.0, 1.5


def test_a_robot_beside_a_stairwell_says_that_it_is_lost_offers_its_pose_and_outlasts_a_stop_button(ros):
    stack = Stack(ros, SimClock(ros), require_scan=True)
    base, world = stack.base, Simulator(HALL, SMALL, (1.0, 1.0, 0.0))
    world.add_sensor(Laser(rate=100))
    stack.set_map(HALL)
    mask = ros.publisher("keepout_filter_mask", OccupancyGrid, LATCHED)
    mask.publish(grid_message(drawn(7, 5, STAIRWELL), "map", 0))
    scans, fits = ros.publisher("scan", LaserScan), ros.record("nustar/map_fit", Float64)
    offers = ros.record("initialpose", PoseWithCovarianceStamped)

    def misplaced(now, pose):
        base.send_pose(now, (pose[0], pose[1] + 1.2, pose[2]))

    localiser = misplaced

    def sense(now, pose):
        localiser(now, pose)
        world.place(pose)
        scans.publish(scan_message(world.step(0.05).others[0], "base_link", now))

    base.localiser, base.odometry = sense, True
    ros.wait_for(lambda: fits and stack.status and stack.goals.get_subscription_count(), "the nodes")
    ros.wait_for(lambda: "lost" in stack.health("controller")["message"], "the map")
    stack.send(4.0, 2.2)
    ros.wait_for(lambda: "lost" in stack.status and "at (1.0, 1.0)" in stack.status, "the place to be named")
    stack.sleep(1.0)
    assert fits[-1].data < 0.6
    assert base.pose == (1.0, 1.0, 0.0)
    assert not offers

    ros.set_parameter("controller", "relocalize", True)
    offer = ros.wait_for(lambda: offers, "an offer")[0]
    assert offer.header.frame_id == "map"
    assert planar(offer.pose.pose) == pytest.approx(base.pose, abs=0.05)
    localiser = Amcl(base.send_pose)
    ros.wait_for(lambda: base.pose[0] > 2, "the robot to drive")
    assert fits[-1].data > 0.9

    base.stuck = True
    stack.sleep(4.0)
    assert "does not move" in stack.status
    assert 0 < base.command[0] <= 0.2
    base.stuck = False
    stack.arrives_at(4.0, 2.2)
    assert stack.distance_to(STAIRWELL) > 0


def test_the_simulator_is_carried_by_a_user_and_not_by_an_offer(ros):
    truth = ros.record("nustar/true_pose", PoseStamped)
    maps = ros.publisher("map", OccupancyGrid, LATCHED)
    maps.publish(grid_message(HALL, "map", 0))
    ros.start("simulator", robot="small_diff", robot_radius=0.2, start=[1.0, 1.0, 0.0])
    places = ros.publisher("initialpose", PoseWithCovarianceStamped, listeners=1)
    ros.wait_for(lambda: truth, "the simulator")
    wish = offer_message((3.0, 2.0, 0.0), "map", 0)
    wish.pose.covariance[0] = 0.25
    places.publish(wish)
    ros.wait_for(lambda: planar(truth[-1].pose) != (1.0, 1.0, 0.0), "the robot to be carried")
    places.publish(offer_message((5.0, 1.0, 0.0), "map", 0))
    seen = len(truth)
    ros.wait_for(lambda: len(truth) > seen + 10, "more poses")
    assert math.dist(planar(truth[-1].pose)[:2], (3, 2)) < 0.01
