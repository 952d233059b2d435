import math

import numpy as np
import pytest

from nustar_ros.geometry.poses import compose
from nustar_ros.sensing.pose.tracking import PoseTracker

ODOMETRY_FRAME = (7.0, -3.0, 2.0)


class Straight:
    """A robot that drives along x, with odometry in a frame of its own."""

    def __init__(self, odometry=True):
        self.tracker, self.now, self.x, self.odometry = PoseTracker(), 100.0, 0.0, odometry
        self.frame = ODOMETRY_FRAME

    def drive(self, seconds, speed, fix=None):
        """Returns the estimate at each step. `fix` gives a stamp and a pose, or None."""
        estimates = []
        for _ in range(round(seconds / 0.05)):
            self.now, self.x = self.now + 0.05, self.x + speed * 0.05
            if self.odometry:
                self.tracker.add_odometry(self.now, compose(self.frame, (self.x, 0, 0)), self.now)
            if fix and (news := fix()):
                self.tracker.add_fix(*news, self.now)
            estimates.append(self.tracker.estimate(self.now))
        return estimates

    def truth(self):
        return self.now, (self.x, 0.0, 0.0)


def lasts(estimates):
    return 0.05 * estimates.index(None)


@pytest.mark.parametrize("odometry", [True, False])
def test_late_fixes_are_carried_forward_to_now(odometry):
    robot = Straight(odometry)
    estimate = robot.drive(8, 1.0, lambda: (robot.now - 0.3, (robot.x - 0.3, 0, 0)))[-1]
    assert (*estimate.pose, estimate.speed) == pytest.approx((8, 0, 0, 1), abs=0.02)


def test_noise_is_smoothed_across_the_wrap_of_the_heading():
    tracker, noise = PoseTracker(), np.random.default_rng(0).normal(0, 0.05, (400, 3))
    estimates = []
    for step, (x, y, yaw) in enumerate(noise.tolist(), 1):
        tracker.add_odometry(step / 10, (0, 0, 0), step / 10)
        tracker.add_fix(step / 10, (x, y, math.remainder(math.pi + yaw, math.tau)), step / 10)
        estimates.append(tracker.estimate(step / 10).pose)
    x, _, yaw = np.array(estimates).T
    assert max(x.std(), np.sin(yaw).std()) < 0.025
    assert np.cos(yaw).max() < -0.98


@pytest.mark.parametrize(("odometry", "least", "most"), [(False, 0.3, 0.45), (True, 1.3, 1.5)])
@pytest.mark.parametrize("fault", ["silent", "repeated", "older", "nan", "future"])
def test_trust_ends_soon_after_the_last_good_fix_and_returns_with_the_next(fault, odometry, least, most):
    robot = Straight(odometry)
    robot.drive(2, 0.2, robot.truth)
    stamp, pose = robot.truth()
    faults = {
        "silent": None,
        "repeated": lambda: (stamp, pose),
        "older": lambda: (2 * stamp - robot.now, (robot.x, 0, 0)),
        "nan": lambda: (robot.now, (robot.x, math.nan, 0)),
        "future": lambda: (robot.now + 1e6, (robot.x, 0, 0)),
    }
    assert least <= lasts(robot.drive(2, 0.2, faults[fault])) <= most
    assert robot.tracker.problem(robot.now)
    assert robot.drive(1, 0.2, robot.truth)[-1].x == pytest.approx(robot.x, abs=0.03)


def test_a_frozen_pose_with_fresh_stamps_is_no_fix():
    robot = Straight()
    robot.drive(2, 0.5, robot.truth)
    _, pose = robot.truth()
    estimates = robot.drive(3, 0.5, lambda: (robot.now, pose))
    assert lasts(estimates) <= 1.5
    assert estimates[-1] is None
    assert "stays the same" in robot.tracker.problem(robot.now)


def test_odometry_that_stops_just_before_the_bridge_ends_wins_no_time():
    robot = Straight()
    robot.drive(2, 0.5, robot.truth)
    estimates = robot.drive(1.3, 0.5)
    robot.odometry = False
    assert 1.3 <= lasts(estimates + robot.drive(1, 0.5)) <= 1.5


@pytest.mark.parametrize("driven", [1.0, 1.3, 1.35, 1.4])
def test_a_bridge_that_has_ended_does_not_come_back_when_the_robot_has_stopped(driven):
    robot = Straight()
    robot.drive(2, 0.8, robot.truth)
    robot.drive(driven, 0.8)
    trusted = []
    for _ in range(40):
        robot.drive(0.05, 0)
        trusted += [robot.tracker.estimate(robot.now + wait) is not None for wait in (0.0, 0.04)]
    assert trusted == sorted(trusted, reverse=True)


def test_an_outlier_does_not_thaw_a_frozen_pose():
    robot = Straight()
    robot.drive(2, 0.2, robot.truth)
    _, pose = robot.truth()
    assert robot.drive(1.6, 0.2, lambda: (robot.now, pose))[-1] is None
    robot.drive(0.05, 0, lambda: (robot.now, (9.0, 9.0, 0.0)))
    assert not any(robot.drive(2, 0, lambda: (robot.now, pose)))
    assert robot.drive(1, 0, robot.truth)[-1]


def test_a_robot_may_be_put_back_where_its_pose_once_froze():
    robot = Straight()
    robot.drive(2, 0.2, robot.truth)
    _, pose = robot.truth()
    assert robot.drive(1.6, 0.2, lambda: (robot.now, pose))[-1] is None
    robot.drive(2, 0.5, robot.truth)
    assert robot.drive(1, 0, lambda: (robot.now, pose))[-1].pose == pytest.approx(pose, abs=0.01)


def test_a_pose_that_came_out_of_order_is_no_news_with_a_fresh_stamp():
    robot = Straight()
    robot.drive(2, 0.5, robot.truth)
    old = robot.x - 0.01, 0.0, 0.0
    estimates = robot.drive(0.3, 0.5, lambda: (robot.now - 1, old))
    estimates += robot.drive(3, 0.5, lambda: (robot.now, old))
    assert lasts(estimates) <= 1.5


def test_the_repeats_of_a_pose_that_froze_at_rest_win_no_time():
    robot = Straight()
    robot.drive(1, 0, robot.truth)
    estimates = robot.drive(3, 0.5, lambda: (robot.now, (0.0, 0.0, 0.0)))
    assert 1.3 <= lasts(estimates) <= 1.5


def test_a_parked_robot_may_report_the_same_pose_for_ever():
    robot = Straight()
    robot.drive(1, 0.5, robot.truth)
    assert None not in robot.drive(20, 0, robot.truth)


def test_one_wild_fix_is_never_driven_on_and_a_real_jump_is_followed():
    robot = Straight()
    robot.drive(1, 0.5, robot.truth)
    assert robot.drive(0.05, 0.5, lambda: (robot.now, (30, 0, 0))) == [None]
    assert robot.drive(0.05, 0.5, robot.truth)[0].x == pytest.approx(robot.x)
    assert robot.drive(0.1, 0.5, lambda: (robot.now, (robot.x, 5, 0)))[-1].y == pytest.approx(5)


def test_amcl_started_long_ago_lets_a_parked_robot_set_off_and_creep_between_its_fixes():
    robot = Straight()
    robot.tracker.add_fix(3.0, (0, 0, 0), robot.now)
    assert robot.tracker.estimate(robot.now) is None
    assert None not in robot.drive(30, 0)
    for _ in range(4):
        assert None not in robot.drive(2.5, 0.1) + robot.drive(0.05, 0.1, robot.truth)
    assert lasts(robot.drive(10, 0.1)) * 0.1 == pytest.approx(0.5, abs=0.02)


def test_a_balancing_robot_may_rock_beside_a_silent_amcl_for_ever():
    robot = Straight()
    robot.drive(0.05, 0, robot.truth)
    for _ in range(100):
        assert None not in robot.drive(0.5, 0.04) + robot.drive(0.5, -0.04)


@pytest.mark.parametrize("every", [0.05, 0.1, 0.25])
def test_amcl_at_any_update_distance_can_be_crept_on_after_driving_fast(every):
    robot = Straight()
    robot.drive(0.05, 0, robot.truth)
    for speed in [0.5] * 15 + [0.02] * 2:
        assert None not in robot.drive(every / speed, speed) + robot.drive(0.05, 0, robot.truth)


def test_a_single_fix_after_initialpose_is_followed():
    robot = Straight()
    robot.drive(1, 0, robot.truth)
    robot.drive(0.05, 0, lambda: (robot.now, (4, 5, 1)))
    assert robot.drive(0.5, 0)[-1].pose == pytest.approx((4, 5, 1))


def test_fixes_that_are_seconds_old_are_not_driven_on():
    robot = Straight(odometry=False)
    assert set(robot.drive(2, 0.5, lambda: (robot.now - 5, (robot.x, 0, 0)))) == {None}
    assert "clocks" in robot.tracker.problem(robot.now)


def test_odometry_that_restarts_or_dies_does_not_move_the_estimate():
    robot = Straight()
    robot.drive(2, 0.5, robot.truth)
    robot.frame = (-1.0, 0.0, 0.0)
    assert robot.drive(0.5, 0.5)[-1].pose == pytest.approx((robot.x, 0, 0), abs=0.03)
    robot.odometry = False
    assert max(abs(robot.drive(0.05, 0.5, robot.truth)[0].x - robot.x) for _ in range(40)) < 0.06


def test_after_the_clock_jumps_back_only_new_fixes_count():
    robot = Straight()
    robot.drive(2, 0.5, robot.truth)
    in_flight, robot.now = robot.truth(), 1.0
    assert set(robot.drive(0.2, 0, lambda: in_flight)) == {None}
    assert robot.drive(0.05, 0, robot.truth)[0].x == pytest.approx(robot.x)


def test_a_pose_without_a_stamp_is_taken_as_fresh():
    robot = Straight(odometry=False)
    assert None not in robot.drive(2, 0.3, lambda: (0.0, (robot.x, 0, 0)))


def test_odometry_that_comes_back_does_not_set_the_robot_off_again_without_a_pose():
    robot = Straight()
    robot.drive(2, 0.5, robot.truth)
    robot.odometry = False
    assert robot.drive(0.6, 0.5)[-1] is None
    robot.odometry = True
    assert set(robot.drive(1, 0)) == {None}
    assert robot.drive(0.05, 0, robot.truth)[0].x == pytest.approx(robot.x, abs=0.03)


def test_a_gap_in_the_odometry_does_not_strand_a_robot_beside_a_silent_amcl():
    robot = Straight()
    robot.drive(0.05, 0, robot.truth)
    robot.drive(0.5, 0.2)
    robot.odometry = False
    robot.drive(0.6, 0.2)
    robot.odometry = True
    assert None not in robot.drive(0.5, 0.2)


@pytest.mark.parametrize("reported", [(7.0, -3.0, 2.0), (1e300, 0.0, 0.0)], ids=["frozen", "absurd"])
def test_odometry_that_shows_none_of_the_commanded_motion_is_not_driven_on_alone(reported):
    robot = Straight(odometry=False)

    def only_odometry():
        robot.tracker.add_odometry(robot.now, reported, robot.now)

    robot.drive(0.05, 0, robot.truth)
    robot.tracker.add_command(0.5, 0, 0.1, robot.now)
    estimates = robot.drive(3, 0.5, only_odometry)
    assert lasts(estimates) <= 0.7
    assert estimates[-1] is None
    assert robot.drive(2, 0.5, lambda: only_odometry() or robot.truth())[-1].x == pytest.approx(
        robot.x, abs=0.1
    )


def test_a_robot_whose_motors_were_off_can_try_again_beside_a_silent_amcl():
    robot = Straight()
    robot.drive(0.05, 0, robot.truth)
    robot.tracker.add_command(0.5, 0, 0.1, robot.now)
    assert robot.drive(0.7, 0)[-1] is None
    robot.tracker.add_command(0, 0, 0.1, robot.now)
    robot.drive(20, 0)
    robot.tracker.expect_motion_afresh(robot.now)
    assert None not in robot.drive(1, 0.2)


@pytest.mark.parametrize("jump", [0.2, 1.0])
def test_a_repeated_fix_is_no_news_after_the_clock_has_jumped_back(jump):
    robot = Straight()
    robot.drive(2, 0.5, robot.truth)
    stuck = robot.truth()
    robot.drive(0.5, 0.5, lambda: stuck)
    robot.now -= jump
    assert set(robot.drive(2, 0, lambda: stuck)) == {None}
    assert robot.drive(0.05, 0, robot.truth)[0].x == pytest.approx(robot.x)


def test_odometry_that_thaws_far_from_the_last_fix_does_not_set_the_robot_off_again():
    robot = Straight()
    robot.drive(0.05, 0, robot.truth)
    frozen, robot.odometry = compose(robot.frame, (0, 0, 0)), False
    robot.tracker.add_command(0.5, 0, 0.1, robot.now)
    assert robot.drive(0.7, 0.5, lambda: robot.tracker.add_odometry(robot.now, frozen, robot.now))[-1] is None
    robot.tracker.add_command(0, 0, 0.1, robot.now)
    robot.drive(1, 0.4, lambda: robot.tracker.add_odometry(robot.now, frozen, robot.now))
    robot.odometry = True
    robot.drive(0.05, 0)
    robot.x += 0.01
    assert set(robot.drive(1, 0)) == {None}
    assert robot.drive(0.5, 0, robot.truth)[-1].x == pytest.approx(robot.x, abs=0.03)


@pytest.mark.parametrize("frozen", ["pose", "odometry"])
def test_brief_stops_do_not_let_the_robot_go_on_blind_bit_by_bit(frozen):
    robot = Straight(odometry=False)

    def report():
        if frozen == "pose":
            return robot.now, (0.0, 0.0, 0.0)
        return robot.tracker.add_odometry(robot.now, ODOMETRY_FRAME, robot.now)

    robot.drive(0.05, 0, robot.truth)
    for _ in range(5):
        while robot.drive(0.05, 0, report)[0]:
            robot.tracker.add_command(0.5, 0, 0.1, robot.now)
            robot.x += 0.5 * 0.05
        robot.tracker.add_command(0, 0, 0.1, robot.now)
        robot.drive(0.5, 0)
        robot.tracker.expect_motion_afresh(robot.now)
    assert 0.25 < robot.x < 0.6


def test_asking_for_the_estimate_changes_nothing():
    asked, left_alone = Straight(odometry=False), Straight(odometry=False)
    for robot in (asked, left_alone):
        robot.drive(1, 0.5, robot.truth)
        robot.drive(0.05, 0.5, lambda robot=robot: (robot.now, (30, 0, 0)))
    for when in (asked.now + 5, 0.0):
        asked.tracker.estimate(when)
    assert asked.drive(1, 0.5, asked.truth) == left_alone.drive(1, 0.5, left_alone.truth)


@pytest.mark.parametrize(("every", "silent_for"), [(0.1, 0.5), (0.45, 1.0)])
def test_an_aligned_view_carries_the_robot_further_only_beside_a_source_that_reports_seldom(
    every, silent_for
):
    robot = Straight()
    robot.drive(0.05, 0, robot.truth)
    for _ in range(10):
        robot.drive(every / 0.25, 0.25)
        robot.drive(0.05, 0, robot.truth)
    robot.tracker.aligned = True
    assert lasts(robot.drive(6, 0.25)) * 0.25 == pytest.approx(silent_for, abs=0.02)
