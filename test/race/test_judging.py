import math

import pytest

from benchmarks.race.judging import AT_A_DOCK, Run, rules_of

GOAL = (5.0, 0.0, math.pi)


def judged(
    answer_at=10.0,
    succeeded=True,
    touch_at=math.inf,
    pose=lambda now: GOAL,
    believed=None,
    rests_at=math.inf,
    rules=None,
):
    run, step = Run(GOAL, rules or rules_of("tight")), 0
    while not run.outcome:
        now, step = step / 10, step + 1
        if now >= answer_at:
            run.hear_answer(now, succeeded)
        run.observe(
            now, pose(now), believed or pose(now), 0.2 + abs(now - 4), now >= touch_at, now < rests_at
        )
    return run


def test_an_arrival_is_timed_to_the_answer_and_keeps_its_least_gap():
    run = judged()
    assert (run.outcome, run.time, run.least_gap) == ("arrived", 10.0, 0.2)


@pytest.mark.parametrize(
    ("end", "outcome"),
    [
        ((5.3, 0.39, math.pi), "arrived"),
        ((5.3, 0.41, math.pi), "missed"),
        ((5.0, 0.0, 0.49 - math.pi), "arrived"),
        ((5.0, 0.0, math.pi - 0.51), "missed"),
    ],
)
def test_a_reported_success_counts_only_where_the_robot_comes_to_rest(end, outcome):
    assert judged(pose=lambda now: end if now > 12 else GOAL).outcome == outcome


def test_a_stack_does_not_answer_for_the_localisers_error():
    assert judged(pose=lambda now: (5.8, 0.0, math.pi), believed=GOAL).outcome == "arrived"
    assert judged(believed=(5.8, 0.0, math.pi)).outcome == "arrived"


@pytest.mark.parametrize(("touch_at", "outcome"), [(5, "collided"), (12.9, "collided"), (13.1, "arrived")])
def test_a_touch_counts_until_three_seconds_after_the_answer(touch_at, outcome):
    run = judged(touch_at=touch_at)
    assert (run.outcome, run.least_gap == 0) == (outcome, outcome == "collided")


@pytest.mark.parametrize(("touch_at", "outcome"), [(11.3, "collided"), (11.6, "arrived")])
def test_a_run_ends_once_the_robot_has_stood_for_half_a_second(touch_at, outcome):
    assert judged(touch_at=touch_at, rests_at=11.0).outcome == outcome


def test_a_robot_that_stood_before_the_answer_is_still_watched_after_it():
    assert judged(touch_at=10.3, rests_at=2.0).outcome == "collided"


@pytest.mark.parametrize(("x", "outcome"), [(5.09, "arrived"), (5.11, "missed")])
def test_a_docking_has_to_end_within_ten_centimetres(x, outcome):
    assert judged(pose=lambda now: (x, 0.0, math.pi), rules=AT_A_DOCK).outcome == outcome


def test_mrpb_allows_more_time_and_less_of_a_turn():
    assert judged(answer_at=200, rules=rules_of("mrpb")).outcome == "arrived"
    assert judged(pose=lambda now: (5.0, 0.0, math.pi - 0.21), rules=rules_of("mrpb")).outcome == "missed"


def test_a_stack_that_gives_up_at_the_goal_has_not_arrived():
    assert judged(succeeded=False).outcome == "gave up"


def test_an_answer_has_to_come_within_ninety_seconds():
    assert (judged(answer_at=89.9).outcome, judged(answer_at=90.1).outcome) == ("arrived", "timed out")
