import math

import numpy as np
import pytest

from nustar_ros.logs.pairing import Pairing
from nustar_ros.logs.plans import PlanHistory


def line(*corners):
    return np.array(corners, dtype=float)


def test_a_pose_is_compared_with_the_newest_plan_that_is_old_enough():
    history = PlanHistory(age=4)
    for second in range(6):
        history.add(second, line((second / 2, second / 100), (20, second / 100)))
        if second < 4:
            assert history.abreast(second + 0.5, second / 2 + 0.2, 0.3) is None
    assert history.abreast(5.5, 2.77, 0.3) == pytest.approx((2.77, 0.01, 0))


@pytest.mark.parametrize(
    "new",
    [line((3, 0), (4, 1), (6, 1), (7, 0), (20, 0)), line((3, 0), (0, 0)), line()],
    ids=["round an obstacle", "back to a new goal", "withdrawn"],
)
def test_a_robot_is_not_charged_with_a_change_of_route(new):
    history = PlanHistory(age=4)
    history.add(0, line((0, 0), (20, 0)))
    assert history.abreast(5.9, 2.9, 0) is not None
    history.add(6, new)
    assert history.abreast(7, 2.8, 0.5) is None


def test_driving_by_hand_after_the_plans_have_stopped_does_not_count():
    history = PlanHistory(age=4)
    for second in range(10):
        history.add(second, line((second / 2, 0), (20, 0)))
    assert history.abreast(15, 6, 0.7) is None


@pytest.mark.parametrize("period", [2, 3])
def test_the_last_of_slow_plans_does_not_outlive_them(period):
    history = PlanHistory(age=4)
    for second in range(0, 13, period):
        history.add(second, line((second / 2, 0), (20, 0)))
    counted = [second for second in range(13, 60) if history.abreast(second, 8, 0.7)]
    assert counted[-1] == 12 + 3 * period


def test_a_single_plan_holds_until_its_end_is_reached():
    history = PlanHistory(age=4)
    history.add(0, line((0, 0), (20, 0)))
    assert history.abreast(30, 15, 0.1) == pytest.approx((15, 0, 0))
    assert history.abreast(40, 20, 0) is None
    assert history.abreast(50, 15, 0.1) is None


@pytest.mark.parametrize("lateness", [-0.3, 0.0, 0.9])
def test_a_pose_gets_the_target_of_its_stamp_whichever_arrives_first(lateness):
    pairing, rows = Pairing("nav2"), []
    stamps = [100 + step / 10 for step in range(50)]
    for _, is_pose, stamp in sorted(
        [(t, False, t) for t in stamps] + [(t + lateness, True, t) for t in stamps]
    ):
        if is_pose:
            rows += pairing.add_pose(stamp, 0, 0, 0)
        else:
            pairing.add_target(stamp, stamp, 0)
    assert [(row.t, row.target_x) for row in rows + pairing.flush()] == list(zip(stamps, stamps, strict=True))


def test_poses_wait_for_a_backlog_of_targets_but_not_for_ever():
    pairing = Pairing("nav2")
    pairing.add_target(100, 100, 0)
    rows = [row for t in range(100, 106) for row in pairing.add_pose(t, 0, 0, 0)]
    for t in range(101, 106):
        pairing.add_target(t, t, 0)
    rows += [row for t in range(106, 118) for row in pairing.add_pose(t, 0, 0, 0)]
    np.testing.assert_equal([row.target_x for row in rows], [*range(100, 106), math.nan, math.nan])


def test_a_pose_is_never_paired_with_an_old_target_when_the_newer_ones_are_held_up_or_lost():
    pairing = Pairing("nav2")
    pairing.add_status(None, "driving")
    pairing.add_target(100, 0.2, 0)
    rows = [row for step in range(25) for row in pairing.add_pose(100 + step / 10, step / 10, 0, 0)]
    paired = [row.x for row in rows + pairing.flush() if math.isfinite(row.target_x)]
    assert paired == [0, 0.1, 0.2, 0.3, 0.4, 0.5]


def test_plans_count_while_this_stacks_executor_is_idle_and_its_own_targets_otherwise():
    pairing = Pairing("nav2")

    def row_at(stamp):
        return [*pairing.add_pose(stamp, 3, 0.1, 0), *pairing.flush()][-1]

    pairing.add_status(None, "idle")
    pairing.add_plan(0, line((0, 0), (20, 0)))
    assert (row_at(5).controller, row_at(6).target_x) == ("nav2", pytest.approx(3))
    pairing.add_status(None, "driving")
    pairing.add_target(6.5, 3.2, 0)
    assert (row_at(6.6).controller, row_at(6.7).target_x) == ("nustar", 3.2)
    pairing.add_status(None, "canceled: by the user")
    assert (row_at(9).status, math.isnan(row_at(10).target_x)) == ("idle", True)


def test_nothing_planned_on_the_old_clock_is_used_after_a_jump_back():
    pairing = Pairing("nav2")
    pairing.add_plan(1, line((0, 0), (20, 0)))
    pairing.add_pose(50, 3, 0, 0)
    rows = pairing.add_pose(10, 3, 0, 0) + pairing.flush()
    assert [(row.t, row.status) for row in rows] == [(50, "driving"), (10, "idle")]


def mission_rows(own, other):
    """Twenty seconds of a mission. `own` and `other` give each sender's command at a time, or None."""
    pairing, rows = Pairing("nobody"), []
    pairing.base.knows_own = True
    pairing.add_status(0, "driving")
    for t in np.arange(0, 20, 0.05):
        pairing.add_target(t, t + 0.2, 0)
        if command := own(t):
            pairing.add_command(t, *command)
            pairing.add_own_command(t + 0.03, *command)
        if command := other(t):
            pairing.add_command(t + 0.02, *command)
        rows += pairing.add_pose(t, t, 0, 0)
    return rows


def test_while_another_sender_commands_the_base_no_row_has_a_target_or_a_command():
    rows = mission_rows(lambda t: (0.5, math.sin(t)), lambda t: (0.2, 0) if 5 <= t < 10 else None)
    overridden = [row.t for row in rows if row.status == "overridden"]
    assert (overridden[0], overridden[-1]) == pytest.approx((5, 15), abs=0.11)
    assert all(math.isnan(row.target_x) == (row.status == "overridden") for row in rows)
    assert all(math.isnan(row.cmd_speed) for row in rows if 5.1 < row.t < 10)


def test_beside_another_stack_its_commands_are_logged_and_our_targets_are_not():
    rows = mission_rows(lambda t: None, lambda t: (0.2, 0))[1:]
    assert {(row.status, row.cmd_speed) for row in rows} == {("overridden", 0.2)}
