"""What the journal makes of simulated missions."""

import math

import pytest

from nustar_ros.errors import NustarWarning
from nustar_ros.journal.shift import read_shift
from nustar_ros.maps.places import Place
from support.journals import HALL, assert_replays_exactly, drive_to_speed, in_the_hall, overtake
from support.misleading import Misled


def told(robot, folder):
    robot.stack.journal.close()
    return read_shift(folder)


def test_a_quiet_mission_has_its_goals_track_and_times_and_no_incident(tmp_path):
    robot = in_the_hall(tmp_path)
    robot.wait(0.5)
    mission = robot.stack.executor.start([Place("Ward 3", (5.0, 2.0), wait=3.0), (5.0, 4.0)])
    while mission.stayed is None:
        robot.step()
    first = robot.time - 0.5
    while not mission.ended:
        robot.step()
    shift = told(robot, tmp_path)
    (past,) = shift.missions
    assert (past.goals, past.status, past.cause) == (["Ward 3", "(5.0, 4.0)"], "succeeded", None)
    assert past.end - past.start == pytest.approx(robot.time - 0.55, abs=0.02)
    assert past.length == pytest.approx(6.0, abs=0.3)
    assert past.held == 0
    assert [trip.goal for trip in past.trips] == past.goals
    assert past.trips[0].took == pytest.approx(first, abs=0.11)
    assert past.trips[0].forecast == pytest.approx(first, rel=0.15)
    assert not shift.incidents
    assert not list(tmp_path.glob("incident*"))


@pytest.mark.parametrize(("gap", "kinds"), [(0.08, ["near miss"]), (0.5, [])])
def test_somebody_who_brushes_past_is_a_near_miss_though_the_mission_succeeds(tmp_path, gap, kinds):
    robot = in_the_hall(tmp_path)
    mission = drive_to_speed(robot, (7.0, 2.0))
    overtake(robot, gap)
    while not mission.ended:
        robot.step()
    shift = told(robot, tmp_path)
    assert shift.missions[0].status == "succeeded"
    assert [each.kind for each in shift.incidents if each.kind != "hard stop"] == kinds
    for recording in assert_replays_exactly(tmp_path) if kinds else ():
        assert min(step.mover_gap or 1 for step in recording.steps) == pytest.approx(gap, abs=0.06)


def test_a_box_that_falls_in_front_of_it_is_a_hard_stop_at_that_place(tmp_path):
    robot = in_the_hall(tmp_path)
    drive_to_speed(robot)
    place = robot.pose[:2]
    robot.world.add_box(place[0] + 0.65, 2.0, 0.2, 0.8)
    robot.wait(2.5)
    (incident,) = told(robot, tmp_path).incidents
    assert (incident.kind, incident.reason) == ("hard stop", "something was suddenly in its way")
    assert math.dist(incident.at, place) < 0.25
    assert incident.speed == pytest.approx(0.6, abs=0.1)
    assert_replays_exactly(tmp_path)


def test_a_stop_that_was_asked_for_is_no_incident_and_no_hold_up(tmp_path):
    robot = in_the_hall(tmp_path)
    drive_to_speed(robot, past=2.0)
    robot.stack.executor.paused = True
    robot.wait(2)
    robot.stack.executor.paused = False
    drive_to_speed(robot, past=3.5)
    robot.cancel()
    robot.wait(1)
    robot.send((1, 1))
    robot.wait(0.5)
    shift = told(robot, tmp_path)
    ends = [(each.status, each.reason) for each in shift.missions]
    assert ends == [("canceled", "replaced by a new goal"), ("canceled", ""), ("unfinished", "")]
    assert not shift.incidents
    assert sum(each.held for each in shift.missions) < 0.2


def test_being_carried_off_is_one_incident(tmp_path):
    run = Misled(HALL, (1, 2, 0)).start((9, 2))
    run.stack.keep_journal(tmp_path)
    run.drive(2)
    run.carry((6, 3, 2))
    run.drive(8)
    shift = told(run, tmp_path)
    (lost,) = (each for each in shift.incidents if each.kind == "lost")
    assert "does not fit the map" in lost.reason
    assert_replays_exactly(tmp_path)


def test_a_failure_has_its_cause_and_counts_once_however_often_it_is_tried_again(tmp_path):
    robot = in_the_hall(tmp_path)
    for goal in [(7.2, 3.8)] * 5 + [(20, 2)]:
        robot.go_to(goal)
    shift = told(robot, tmp_path)
    assert [each.cause for each in shift.missions] == ["goal_blocked"] * 5 + ["goal_outside"]
    assert [each.reason for each in shift.incidents] == [each.reason for each in shift.missions[-2:]]
    assert_replays_exactly(tmp_path)


def test_time_in_the_journal_goes_on_when_a_simulation_starts_again(tmp_path):
    robot = in_the_hall(tmp_path)
    robot.go_to((2, 2))
    robot.world.time = 0.0
    robot.stack.perception.tracker.reset()
    robot.go_to((7.2, 3.8))
    first, second = told(robot, tmp_path).missions
    assert (first.status, second.status) == ("succeeded", "failed")
    assert second.start >= first.end
    assert_replays_exactly(tmp_path)


def test_a_robot_whose_journal_cannot_be_written_says_so_and_drives(tmp_path):
    (tmp_path / "file").touch()
    with pytest.warns(NustarWarning, match="cannot write the journal"):
        assert in_the_hall(tmp_path / "file" / "journal").go_to((2, 2)).status == "succeeded"
