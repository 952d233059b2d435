"""Robots of a fleet, on whole embedded stacks. The scene fails at any touch, and a tenth of all messages are lost."""

import dataclasses
import json
import math

import numpy as np
import pytest

from nustar_ros.errors import InputError
from nustar_ros.execution.fleet.notice import Claim, Notice, Standing
from nustar_ros.execution.fleet.turns import SILENCE
from support.traffic import ROUND, Scene
from support.worlds import drawn

DOOR = drawn(7, 3, (3.4, 0, 3.6, 1.05), (3.4, 1.95, 3.6, 3), resolution=0.1)
DEAD_END = drawn(6, 3, (2, 0, 6, 1), (2, 2, 6, 3), resolution=0.1)
WESTWARDS = Claim(1, Standing.OUTSIDE, np.linspace(6, 1, 21) + 1.5j, 9, 14)
OTHER = Notice("works", "/other", 6 + 1.5j, 6 + 1.5j, 0.25, WESTWARDS)


def test_the_robot_that_is_cornered_in_a_dead_end_goes_first_and_the_other_backs_out():
    scene = Scene(DEAD_END, loss=0.1)
    entering = scene.add(ROUND, (2.3, 1.5, 0), (5.2, 1.5), "works")
    leaving = scene.add(ROUND, (4, 1.5, math.pi), (0.6, 1.5), "works")
    scene.run(25, until=lambda: entering.world.pose[0] > 3)
    assert "driving: it is making way for robot1" in entering.statuses
    assert entering.world.pose[0] > 3
    assert leaving.world.pose[0] < 1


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


def hearing(notice, seconds, scene=None):
    """A robot that is bound east through the door, after hearing this for so long."""
    if scene is None:
        scene = Scene(DOOR)
        scene.add(ROUND, (0.6, 1.5, 0), (6, 1.5), "works", laser=False)
    (robot,) = scene.members
    for _ in range(round(seconds / 0.25)):
        robot.stack.executor.fleet.turns.hear(notice, scene.time)
        scene.run(0.25)
    return scene, robot


def test_a_robot_waits_out_of_the_way_and_not_for_long_once_the_other_falls_silent():
    scene, robot = hearing(OTHER, 7)
    assert robot.status == "waiting: it is making way for /other"
    assert np.abs(WESTWARDS.route - complex(*robot.world.pose[:2])).min() > 0.65
    assert robot.world.pose[0] < 3
    scene.run(SILENCE + 0.5)
    assert robot.status == "driving"


def test_a_robot_keeps_its_turn_against_one_that_asks_later_so_none_starves():
    scene, robot = hearing(OTHER, 1)
    later = dataclasses.replace(OTHER, claim=dataclasses.replace(WESTWARDS, ticket=3))
    assert robot.stack.executor.fleet.turns.refuge is not None
    hearing(later, 1, scene)
    assert robot.status == "driving"


def test_a_mission_fails_and_says_why_if_the_other_never_gets_through():
    scene, robot = hearing(OTHER, 1)
    executor = robot.stack.executor
    executor.settings = dataclasses.replace(executor.settings, wait_timeout=2, progress_timeout=0.1)
    hearing(OTHER, 0.5, scene)
    assert executor.request
    hearing(OTHER, 1, scene)
    assert robot.status == "failed: /other has not got through (waited 2 s)"


@pytest.mark.parametrize(
    "notice",
    [
        dataclasses.replace(OTHER, fleet="another"),
        dataclasses.replace(OTHER, claim=Claim(1, Standing.INSIDE, np.linspace(3.3, 6, 12) + 1.5j, 0, 5)),
    ],
)
def test_nobody_waits_for_another_fleet_or_for_a_robot_that_goes_the_same_way(notice):
    assert hearing(notice, 1.5)[1].statuses <= {"waiting: no pose has come yet", "planning", "driving"}


def test_a_notice_comes_through_its_encoding_to_the_centimetre():
    read = Notice.decoded(OTHER.encoded())
    assert (read.fleet, read.name, read.place, read.half_width) == ("works", "/other", 6 + 1.5j, 0.25)
    assert (read.claim.ticket, read.claim.standing) == (1, Standing.OUTSIDE)
    assert read.claim.narrow == pytest.approx(np.arange(3.75, 2.7, -0.25) + 1.5j)


@pytest.mark.parametrize(
    "change",
    [{"version": 2}, {"places": [0, math.nan, 0, 0]}, {"places": [1]}, {"half_width": -1}, {"claim": [1, 7, 0, 1]},
     {"claim": [1, 1, 5, 99]}, {"claim": [math.inf, 1, 0, 1]}, {"route": None}, {"name": "x" * 30_000}],
)  # fmt: skip
def test_a_malformed_notice_is_refused(change):
    with pytest.raises(InputError, match="not a notice"):
        Notice.decoded(json.dumps(json.loads(OTHER.encoded()) | change))
