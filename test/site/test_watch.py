"""The whole stack in one process, on a site that it has to learn."""

import numpy as np
import pytest

from nustar_ros import SimulatedRobot, Tolls
from nustar_ros.simulation.obstacles import Disc
from nustar_ros.site.odds import DAY, HOUR
from support.site import AISLES, DOOR, GOAL, START, WALLS, goes_round
from support.traffic import ROUND
from support.worlds import drawn


def started(file=None, time=0.0, shut=False, grid=AISLES, start=START, remembers=True):
    robot = SimulatedRobot(grid, ROUND, start, hidden_people=False)
    robot.world.time = time
    if remembers:
        robot.stack.remember_site(file)
    if shut:
        robot.world.add_box(*DOOR)
    return robot


def track(robot, goal=GOAL, each_step=lambda: None):
    mission, points = robot.send(goal), []
    while not mission.ended:
        each_step()
        robot.step()
        points.append(robot.pose[:2])
    assert robot.status == "succeeded" and not robot.world.collided
    if robot.stack.site:
        robot.stack.site.close()
    return np.array(points)


def test_a_shut_way_is_gone_round_after_a_restart_and_used_again_once_it_is_clear(tmp_path):
    file = tmp_path / "site.json"
    track(first := started(file, shut=True))
    track(second := started(file, DAY, shut=True))
    assert second.world.distance < 12.5 < 19 < first.world.distance
    later = started(file, 6 * DAY)
    assert not goes_round(track(later))
    (spot,) = later.stack.site.memory.spots
    assert spot.looks[0].cost == pytest.approx(first.world.distance - second.world.distance, abs=1.5)
    assert not spot.looks[-1].hindered


def test_a_robot_that_sees_a_door_open_has_no_reason_to_keep_away():
    robot = started(start=(5.5, 0.7, 0.0), grid=drawn(10, 4.2, *WALLS, (5, 2.8, 5.2, 4.2)))
    door = robot.world.add_box(*DOOR)
    robot.send(GOAL)
    robot.wait(12)
    assert robot.stack.site.advice.layer and "waiting" in robot.status
    robot.world.remove_obstacle(door)
    robot.cancel()
    robot.wait(3)
    (spot,) = robot.stack.site.memory.spots
    assert spot.looks[0].hindered and not spot.looks[-1].hindered
    assert robot.stack.site.advice.layer is None
    track(robot)


def test_a_site_with_nothing_to_learn_is_driven_exactly_as_without_a_memory(tmp_path):
    robots = [started(tmp_path / "site.json", remembers=remembers) for remembers in (True, False)]
    for robot in robots:
        robot.world.add_obstacle(4.5, 0.2, 0.15)
    assert np.array_equal(*map(track, robots))
    assert not robots[0].stack.site.memory.spots and not (tmp_path / "site.json").exists()


def test_the_time_that_is_lost_behind_someone_slow_is_put_down_to_that_aisle(tmp_path):
    aisle = drawn(12, 1.2)

    def seconds(time, busy):
        robot = started(tmp_path / "site.json", time, grid=aisle, start=(0.6, 0.6, 0.0), remembers=busy)

        def walk():
            x = 3 + 0.4 * (robot.time - time)
            robot.world.set_movers([Disc(x, 0.6, 0.25)] if busy and x < 8 else [])

        track(robot, (11.4, 0.6), walk)
        return robot.time - time, robot.stack.site

    (alone, _), (slowed, site) = seconds(0, False), seconds(HOUR, True)
    lost = {spot.centre.real: 2 * spot.looks[0].cost for spot in site.memory.spots if spot.busy}
    assert slowed - alone > 2 and sum(lost.values()) == pytest.approx(slowed - alone, rel=0.35)
    assert max(lost) < 9


def test_what_stands_beside_a_route_that_is_given_up_for_a_toll_is_not_blamed():
    robot = started()
    robot.world.add_obstacle(4.5, 0.1, 0.3)
    robot.send(GOAL)
    robot.wait(1.5)
    robot.stack.set_layer("mine", Tolls([(7.2, 1.4, 1, 50)]))
    robot.wait(6)
    assert robot.pose[1] > 1.5 and not robot.stack.site.memory.spots
