"""Robots of a fleet, on whole embedded stacks. The scene fails at any touch, and a tenth of all messages are lost."""

import dataclasses
import math

import numpy as np
import pytest

from nustar_ros.maps.places import Dock, Place
from support.traffic import CART, ROUND, Scene
from support.worlds import drawn

DOOR = drawn(9, 3.5, (4.4, 0, 4.6, 1.3), (4.4, 2.2, 4.6, 3.5), resolution=0.1)
# An aisle of 1 m between two rooms, from x = 3 to 7; the same with its far end shut; and with another at y = 3.5.
AISLE = drawn(10, 4, (3, 0, 7, 1.5), (3, 2.5, 7, 4), resolution=0.1)
DEAD_END = drawn(7, 4, (3, 0, 7, 1.5), (3, 2.5, 7, 4), resolution=0.1)
TWO_AISLES = drawn(10, 4.5, (3, 0, 7, 1.5), (3, 2.5, 7, 3), (3, 4, 7, 4.5), resolution=0.1)
# Four aisles that cross at (3.5, 3.5).
CROSSING = drawn(7, 7, *((x, y, x + 3, y + 3) for x in (0, 4) for y in (0, 4)), resolution=0.1)


def fleet(grid, *robots):
    """Each robot is its start and its goal, which it is given once all have heard of each other."""
    scene = Scene(grid, loss=0.1)
    members = [scene.add(ROUND, start, fleet="works") for start, _ in robots]
    scene.run(0.8, until=lambda: False)
    for member, (_, goal) in zip(members, robots, strict=True):
        if goal:
            member.stack.executor.start([goal])
            scene.run(0.4, until=lambda: False)
    return scene, *members


def waited_at(member):
    """The x [m] of each step in which it waited for another robot."""
    return member.log[1][[status.startswith("waiting: it") for status in member.history]]


def test_an_idle_robot_leaves_the_aisle_and_the_other_waits_outside():
    scene, idle, other = fleet(AISLE, ((5.5, 2, 0), None), ((0.6, 2, 0), (9.3, 2)))
    assert scene.run(40) == ["idle", "succeeded"]
    assert not 3 < idle.world.pose[0] < 7
    assert waited_at(other).max() < 3


def test_an_idle_robot_leaves_the_goal_in_a_dead_end_before_the_other_drives_in():
    scene, idle, other = fleet(DEAD_END, ((6, 2, math.pi), None), ((0.6, 2, 0), (6, 2)))
    assert scene.run(45) == ["idle", "succeeded"]
    assert idle.world.pose[0] < 3
    assert other.log[1][idle.log[1] > 3].max() < 3


def test_a_paused_robot_stays_and_the_mission_that_it_blocks_fails_outside_the_aisle_with_its_name():
    scene, paused, other = fleet(AISLE, ((5.5, 2, 0), None), ((0.6, 2, 0), None))
    paused.stack.executor.paused, executor = True, other.stack.executor
    executor.settings = dataclasses.replace(executor.settings, wait_timeout=5, progress_timeout=1)
    executor.start([(9.3, 2)])
    assert scene.run(15) == ["idle", "failed: robot0 stays in the way (waited 5 s)"]
    assert "waiting: it waits for robot0" in other.statuses
    assert paused.world.distance == 0
    assert other.log[1].max() < 3


def test_a_docked_robot_stays_where_an_idle_one_would_make_way():
    scene, docked, other = fleet(AISLE, ((1, 3.4, math.pi / 2), None), ((1, 1, math.pi / 2), None))
    docked.stack.executor.docks.known = [Dock("charger", (1, 3.4, math.pi / 2))]
    other.stack.executor.start([(1, 3.4)])
    assert scene.run(7) == ["idle", "waiting: it waits for robot0"]
    assert docked.world.distance == 0


def test_a_robot_that_is_paused_while_it_makes_way_stops():
    scene, idle, _ = fleet(AISLE, ((4, 2, 0), None), ((0.6, 2, 0), (9.3, 2)))
    scene.run(10, until=lambda: idle.world.speed > 0.3)
    idle.stack.executor.paused, moving = True, idle.world.speed
    scene.run(1.5)
    assert moving > 0.3
    assert abs(idle.world.speed) < 0.01


def test_two_robots_with_one_goal_queue_outside_while_the_first_stays_there():
    goal = Place("shelf", (5, 2), wait=4)
    scene, first, second = fleet(DEAD_END, ((2, 2, 0), goal), ((0.5, 1, 0), goal))
    assert scene.run(50) == ["succeeded"] * 2
    staying = np.array(["at shelf" in status for status in first.history])
    assert np.ptp(first.log[1][staying]) < 0.05
    assert second.log[1][first.log[1] > 3].max() < 3


@pytest.mark.parametrize(("start", "goal"), [((8, 2, math.pi), (0.6, 0.6)), ((5, 2, 0), None)])
def test_a_robot_takes_the_other_aisle_if_one_comes_at_it_or_is_parked_in_the_nearest(start, goal):
    scene, _, later = fleet(TWO_AISLES, (start, goal), ((0.6, 2, 0), (9.3, 2)))
    assert scene.run(25)[1] == "succeeded"
    _, x, y, *_ = later.log
    assert y[(x > 3) & (x < 7)].min() > 3
    assert not any("robot" in status for each in scene.members for status in each.statuses)


def test_a_robot_follows_one_that_goes_the_same_way_into_the_aisle():
    scene, first, second = fleet(AISLE, ((2.2, 2, 0), (9.3, 1)), ((0.6, 2, 0), (9.3, 2.6)))
    assert scene.run(25) == ["succeeded"] * 2
    assert second.log[1][first.log[1] < 7].max() > 3.5


def test_robots_that_meet_between_shelves_pass_by_way_of_a_side_aisle():
    scene, *robots = fleet(CROSSING, ((0.6, 3.5, 0), (6.4, 3.5)), ((6.4, 3.5, math.pi), (0.6, 3.5)))
    assert scene.run(45) == ["succeeded"] * 2
    assert sorted(np.abs(each.log[2] - 3.5).max() > 0.7 for each in robots) == [False, True]


def test_the_robot_that_is_cornered_in_a_dead_end_goes_first_and_the_other_backs_out():
    scene, leaving, entering = fleet(DEAD_END, ((5.5, 2, math.pi), None), ((3.6, 2, 0), (6.4, 2)))
    leaving.stack.executor.start([(0.6, 2)])
    assert scene.run(45) == ["succeeded"] * 2
    assert "driving: it is making way for robot0" in entering.statuses


def test_what_a_robot_held_stays_its_own_when_it_is_cut_off_but_not_for_ever():
    scene, first, second = fleet(DOOR, ((2.5, 1.75, 0), (8.4, 0.6)), ((8.4, 1.75, math.pi), (0.6, 1.75)))
    scene.silent.append(first)
    assert scene.run(35) == ["succeeded"] * 2
    assert any("robot0" in status for status in second.statuses)
    assert second.log[1][first.log[1] < 5].min() > 5.5


def test_carts_that_meet_in_an_aisle_get_through_with_one_that_waits_behind():
    scene = Scene(drawn(11, 5, (4, 0, 7, 1.95), (4, 3.05, 7, 5), resolution=0.1), loss=0.1)
    scene.add(CART, (5, 2.5, 0), (10, 2.5), "works")
    scene.add(CART, (6.5, 2.5, math.pi), (1, 1), "works")
    scene.add(ROUND, (8.5, 2.5, math.pi), (1, 4), "works")
    assert scene.run(70) == ["succeeded"] * 3


def test_robots_of_another_fleet_are_not_waited_for():
    scene = Scene(AISLE)
    parked, other = scene.add(ROUND, (9, 2, 0), fleet="theirs"), scene.add(ROUND, (7.5, 2, 0), (9, 2), "ours")
    scene.run(4)
    assert parked.world.distance == 0
    assert not any("robot0" in status for status in other.statuses)


def test_two_robots_without_a_link_that_stand_face_to_face_both_pull_over():
    scene = Scene(drawn(6, 1.35))
    east, west = (
        scene.add(ROUND, (1, 0.67, 0), (5.4, 0.67)),
        scene.add(ROUND, (5, 0.67, math.pi), (0.6, 0.67)),
    )
    scene.run(25, until=lambda: east.world.pose[0] > west.world.pose[0])
    assert east.world.pose[1] < 0.55 < 0.8 < west.world.pose[1]
    scene.run(15, until=lambda: east.status == west.status == "succeeded")
    assert east.status == west.status == "succeeded"
