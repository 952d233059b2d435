import pytest

from nustar_ros.identification.estimate import identify
from nustar_ros.robot.response import reaction_time
from support.driving import SEGWAY, SMALL, behaving
from support.overriding import learned_online, overridden_mission, weaving


@pytest.mark.parametrize(
    ("robot", "most"),
    [(SMALL, 0.02), (behaving(SMALL, odometry=False), 0.02), (SEGWAY, 0.06)],
    ids=["small", "no odometry", "Segway"],
)
def test_nothing_is_learned_from_41_s_in_which_something_else_drives(robot, most):
    rows = overridden_mission(robot, weaving(0.4, 8, robot.limits.speed), since=30, until=71, seconds=85)
    assert max(abs(row.y - 4) for row in rows) > 0.25
    offline = identify(rows, base=robot)
    assert any("something else drove" in note for note in offline.notes)
    for learned in (offline.profile(), *learned_online(robot, rows)):
        assert learned.errors.at(robot.limits.speed).across < most
        if learned.dynamics:
            assert (learned.dynamics.turn.gain, learned.dynamics.speed.gain) == pytest.approx((1, 1), abs=0.1)
            assert reaction_time(learned.dynamics.turn) < 0.3


def test_a_mission_that_is_overridden_from_its_start_teaches_nothing():
    rows = overridden_mission(SMALL, weaving(0.4, 8, 0.3), since=0, until=45, seconds=45)
    assert set(learned_online(SMALL, rows)) == {SMALL}


@pytest.mark.parametrize("odometry", [True, False])
def test_a_slippery_floor_is_not_taken_for_another_driver(odometry):
    robot = behaving(SMALL, slip=0.15, side_slip=0.1, turn_slip=0.25, odometry=odometry)
    rows = overridden_mission(robot, None, since=0, until=0, seconds=60)
    assert not any("something else" in note for note in identify(rows, base=robot).notes)
    assert learned_online(robot, rows)[-1].errors.at(0.3).across > 0.025
