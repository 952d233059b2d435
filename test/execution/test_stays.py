"""Places with tolerances and waits of their own, and waypoints that wait for an input."""

import math

import pytest

from nustar_ros import SimulatedRobot
from nustar_ros.errors import Cause
from nustar_ros.maps.places import Place, Places
from support.driving import SMALL, room

HALL = room(6, 3)


def robot_with(*places):
    return SimulatedRobot(HALL, SMALL, (1, 1, 0), places=Places(places))


def until(robot, word):
    while not robot.status.startswith(word):
        assert robot.stack.executor.running
        robot.step()


def test_a_place_s_own_tolerances_hold_and_the_next_goal_has_the_usual_ones():
    robot = robot_with(Place("near", (1.15, 1, 0.08), 0.03, 0.03), Place("far", (1.6, 1, 1.0), 0.8, 1.5))
    assert robot.go_to("far").state == "succeeded"
    assert robot.pose[:2] == pytest.approx((1, 1), abs=0.02)
    assert robot.go_to((1.15, 1)).state == "succeeded"
    assert robot.pose[0] < 1.02
    assert robot.go_to("near").state == "succeeded"
    assert math.dist(robot.pose[:2], (1.15, 1)) < 0.03
    assert robot.pose[2] == pytest.approx(0.08, abs=0.03)


def test_the_robot_stays_for_a_place_s_wait_though_that_is_longer_than_every_time_out():
    robot = robot_with(Place("Ward 3", (2, 1), wait=70))
    mission = robot.send("Ward 3", (3, 1))
    until(robot, "waiting: at Ward 3, for 70 s")
    arrived = robot.time
    until(robot, "driving")
    assert robot.time - arrived == pytest.approx(70, abs=0.5)
    assert robot.pose[0] == pytest.approx(2, abs=0.1)
    until(robot, "succeeded")
    assert not mission.missed


@pytest.mark.parametrize(("skip", "state", "x"), [(True, "succeeded", 4), (False, "failed", 3)])
def test_a_waypoint_without_its_input_fails_and_an_early_input_does_not_count(skip, state, x):
    robot = robot_with()
    executor = robot.stack.executor
    mission = executor.start(
        [Place("", (x, 1), wait=5) for x in (2, 3, 4)], skip_failed=skip, awaits_input=True
    )
    while not mission.ended:
        if mission.index != 1 or mission.stayed is None:
            executor.take_input()
        robot.step()
    assert mission.missed == [(1, Cause.NO_INPUT, "no input came at waypoint 1 within 5 s")]
    assert (mission.state, robot.pose[0]) == (state, pytest.approx(x, abs=0.1))
