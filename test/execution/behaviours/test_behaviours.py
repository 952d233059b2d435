import math

import numpy as np
import pytest

from nustar_ros.errors import Cause, InputError
from nustar_ros.execution.behaviours.given_path import GivenPath
from nustar_ros.execution.behaviours.moves import Spin, Straight
from nustar_ros.execution.patience import ExecutorSettings
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack
from support.driving import SEGWAY, SMALL, behaving, course_of, limited, rectangle, room

REVERSING = limited(SMALL, reverse=True)


class Run:
    """A simulated robot under the whole stack. The stack's map has none of the `boxes`."""

    def __init__(self, robot=REVERSING, start=(2.0, 2.0, 0.0), boxes=(), walls=()):
        self.simulator = Simulator(room(8, 4, [*walls, *boxes]), robot, start, 0, laser=bool(boxes))
        self.stack, self.poses, self.speeds = Stack(robot, room(8, 4, walls)), [], []
        self.executor = self.stack.executor
        self.wait(1.0)

    def step(self):
        if command := self.stack.step(self.simulator.step(0.05), self.simulator.time):
            self.simulator.command(*command)
            self.speeds.append(command.speed)
        self.poses.append(self.simulator.pose)
        assert not self.simulator.collided

    def wait(self, seconds):
        for _ in range(round(seconds / 0.05)):
            self.step()

    def finish(self):
        while self.executor.running:
            assert self.simulator.time < 90
            self.step()
        self.took = self.simulator.time - 1.0
        self.wait(1.5)
        return self.executor.mission

    def perform(self, behaviour):
        self.executor.perform(behaviour)
        return self.finish()

    @property
    def turned(self):
        return np.unwrap(np.array(self.poses)[:, 2]) - self.poses[0][2]


def path(start, *arcs, speed=1.0, headings=True):
    course = course_of(start, *arcs, speed=speed)
    poses = np.column_stack([course.x, course.y, course.yaw])
    poses[:-1, 2] *= headings
    return poses


@pytest.mark.parametrize(("robot", "angle"), [(SMALL, 1.57), (SMALL, -7.0), (SEGWAY, -3.5)])
def test_a_spin_goes_the_way_round_that_was_asked_for(robot, angle):
    run = Run(robot)
    assert run.perform(Spin(angle)).state == "succeeded"
    assert run.turned[-1] == pytest.approx(angle, abs=0.12)
    assert math.dist(run.simulator.pose[:2], (2, 2)) < 0.05


@pytest.mark.parametrize("odometry", [True, False])
@pytest.mark.parametrize(("distance", "speed"), [(-0.15, 0.025), (-0.3, 0.15), (3.5, 0.25)])
def test_a_straight_move_keeps_to_its_distance_and_speed(distance, speed, odometry):
    run = Run(behaving(REVERSING, odometry=odometry))
    assert run.perform(Straight(distance, speed, allowance=10 + 3 * abs(distance))).state == "succeeded"
    assert run.simulator.pose[0] - 2 == pytest.approx(distance, abs=0.04 + 0.02 * abs(distance))
    assert max(map(abs, run.speeds)) <= speed * 1.01


@pytest.mark.parametrize(
    ("behaviour", "box"),
    [
        (Straight(3.0, 0.5), (3.5, 1.0, 4.0, 3.0)),
        (Straight(-1.0, 0.3), (1.0, 1.0, 1.2, 3.0)),
        (Spin(1.57), (1.0, 2.3, 3.0, 2.5)),
    ],
)
def test_a_move_that_is_blocked_fails_at_once_and_touches_nothing(behaviour, box):
    run = Run(REVERSING.overridden(footprint=rectangle(0.9, 0.4)), boxes=[box])
    mission = run.perform(behaviour)
    assert (mission.code, mission.reason) == (Cause.NO_PROGRESS, "something is in the way")
    assert run.took < 9
    assert abs(run.simulator.pose[1] - 2) < 0.1


def test_a_move_ends_with_its_time_allowance():
    run = Run()
    assert run.perform(Straight(3.0, 0.1, allowance=2.0)).code is Cause.TIMEOUT
    assert run.took == pytest.approx(2.0, abs=0.2)


@pytest.mark.parametrize(
    ("behaviour", "words"), [(Spin(1.0), "on the spot"), (Straight(-1, 0.1), "backwards")]
)
def test_what_the_robot_cannot_do_is_refused(behaviour, words):
    run = Run(limited(SMALL, reverse=False, turn_on_spot=False, turning_radius=0.5))
    assert words in run.perform(behaviour).reason
    assert not any(run.speeds)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Spin(math.nan),
        lambda: Straight(1.0, 0.0),
        lambda: Straight(math.inf, 0.1),
        lambda: GivenPath([], 0.2, 0.1),
        lambda: GivenPath([(0, 0, 0), (math.nan, 0, 0)], 0.2, 0.1),
        lambda: GivenPath([(0, 0, 0), (1e8, 0, 0)], 0.2, 0.1),
    ],
)
def test_bad_numbers_are_refused(make):
    with pytest.raises(InputError):
        make()


@pytest.mark.parametrize(
    ("poses", "reverses"),
    [
        (path((1, 2, 0), (3, 0), (1.5, 1)), False),
        (path((2, 2, math.pi), (1, 0), headings=False), False),
        (path((2, 2, 0), (2 * math.pi * 0.7, 1 / 0.7)), False),
        (np.array([(3.0, 1.0, 0.0), (5.0, 1.0, 0.0), (5.0, 3.0, 1.0)]), False),
        (np.array([(3.0, 2.5, -1.0)]), False),
        (np.concatenate([path((2, 2, 0), (1.5, 0)), path((3.5, 2, 0), (1.2, 0.7), speed=-1)]), True),
    ],
    ids=["joined midway", "no headings", "a loop", "sparse and apart", "one pose", "a cusp"],
)
def test_a_given_path_is_driven_whole(poses, reverses):
    run = Run()
    assert run.perform(GivenPath(poses, 0.2, 0.1)).state == "succeeded"
    track, ahead = np.array(run.poses), poses[(poses[:, 0] >= 2) | (poses[:, 1] != 2)]
    assert max(np.hypot(*(track[:, :2] - pose[:2]).T).min() for pose in ahead) < 0.25
    assert math.dist(track[-1, :2], poses[-1, :2]) < 0.2
    assert math.cos(track[-1, 2] - poses[-1, 2]) > math.cos(0.15)
    assert (min(run.speeds) < -0.05) == reverses


def renew(run, poses):
    """As Nav2's default tree does, once a second."""
    while True:
        mission = run.executor.perform(GivenPath(poses, 0.2, 0.1))
        run.wait(1.0)
        if mission.ended or run.simulator.time > 40:
            return mission


def test_a_path_that_is_renewed_is_driven_as_fast_as_one_that_is_not():
    once, renewed, poses = Run(), Run(), path((2, 2, 0), (4, 0))
    once.perform(GivenPath(poses, 0.2, 0.1))
    assert renew(renewed, poses).state == "succeeded"
    assert renewed.simulator.time - 1 < once.took + 1.1


def test_renewing_a_path_does_not_hide_that_it_is_blocked():
    run = Run(boxes=[(3.0, 0, 3.2, 4)])
    run.executor.settings = ExecutorSettings(progress_timeout=3)
    assert renew(run, path((2, 2, 0), (4, 0))).code is Cause.NO_PROGRESS


@pytest.mark.parametrize("planned", [True, False])
def test_a_tolerance_of_half_a_turn_asks_for_no_heading(planned):
    run = Run()
    run.executor.settings = ExecutorSettings(yaw_tolerance=math.pi)
    if planned:
        run.executor.start([(3.5, 2.0, 3.0)])
    else:
        run.executor.perform(GivenPath([(2.0, 2.0, 0.0), (3.5, 2.0, 3.0)], 0.2, math.pi))
    assert run.finish().state == "succeeded"
    assert np.abs(run.turned).max() < 0.5
