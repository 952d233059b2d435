"""Poses that are wrong, and changes that only look like it, on the whole embedded stack."""

import dataclasses
import math
import re

import numpy as np
import pytest

from nustar_ros.maps.grid import Grid
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.simulation.obstacles import Disc
from nustar_ros.simulation.rangers import Laser
from support.misleading import ROBOT, Misled
from support.worlds import drawn


def walled(width, height, *boxes):
    rim = (0, 0, width, 0.1), (0, height - 0.1, width, height), (0, 0, 0.1, height)
    return drawn(width, height, *rim, (width - 0.1, 0, width, height), *boxes)


# Two rooms of different sizes, with a cupboard and a pillar.
FLAT = walled(16, 6, (9, 0, 9.1, 2.4), (9, 3.6, 9.1, 6), (0, 4.6, 2, 6), (12, 4, 12.6, 4.6), (14, 0, 16, 1))
STAIRWELL = 3.5, 0.1, 5.5, 2.2
START, GOAL = (1.5, 3.0, 0.0), (7.5, 3.0)


def under_way(grid=FLAT, start=START, goal=GOAL, **options):
    run = Misled(grid, start, **options).start(goal)
    run.drive(until=lambda: math.dist(run.world.pose[:2], start[:2]) > 1.0)
    return run


def assert_stays_lost(run):
    assert run.status.startswith("waiting: the robot is lost")
    run.drive(1.5)
    pose, sent = run.world.pose, len(run.commands)
    assert run.drive(3).startswith("waiting: the robot is lost")
    assert math.dist(run.world.pose[:2], pose[:2]) < 0.01
    assert not np.any(run.commands[sent:])
    assert not run.world.collided


def named_place(status):
    return tuple(map(float, re.search(r"does at \((\S+), (\S+)\) facing (\S+) rad", status).groups()))


@pytest.mark.parametrize("grid", [FLAT, drawn(9, 6)], ids=["walls", "only the map's edge"])
@pytest.mark.parametrize("wait", [0, 2])
def test_a_mission_that_starts_1_2_m_out_beside_a_stairwell_never_sets_off(grid, wait):
    run = Misled(grid, (3.1, 1.6, 0.0))
    run.stack.set_grid("keepout", drawn(16, 6, STAIRWELL))
    run.shift(0, 1.2)
    run.drive(wait)
    run.start((7, 2.8)).drive_until_lost(2)
    assert_stays_lost(run)
    assert not np.any(run.commands)


def test_a_mission_fails_as_lost_when_no_better_pose_comes():
    run = Misled(FLAT, START)
    run.stack.executor.settings = dataclasses.replace(run.stack.executor.settings, wait_timeout=3)
    run.shift(1.2, 0)
    assert run.start(GOAL).drive().startswith("failed: the robot is lost")


@pytest.mark.parametrize("jump", [(1.5, 0), (0, -1.5), (0, 0, 1.0), (1000, 0)])
def test_a_pose_that_jumps_and_stays_stops_the_robot_until_it_is_mended(jump):
    run = under_way()
    run.shift(*jump)
    run.drive_until_lost(0.6)
    assert_stays_lost(run)
    assert named_place(run.status) == pytest.approx(run.world.pose, abs=0.1)
    run.believe(run.world.pose)
    assert run.drive() == "succeeded"
    assert math.dist(run.world.pose[:2], GOAL) < 0.1


@pytest.mark.parametrize("direction", [1, 1j, -1])
def test_a_pose_that_drifts_by_1_2_m_stops_the_robot_on_its_true_route(direction):
    run, steps = under_way(), iter([0.012 * direction] * 100)
    run.drive_until_lost(5.5, lambda: run.shift((step := next(steps, 0j)).real, step.imag))
    assert_stays_lost(run)
    assert max(abs(y - 3) for _, y, _ in run.track) < 0.2


@pytest.mark.parametrize("left", [1.0, 0.0], ids=["it stays out", "it mends itself"])
def test_a_localiser_that_was_seen_to_stray_is_not_believed_again_along_bare_walls(left):
    short = dataclasses.replace(ROBOT, simulation=dataclasses.replace(ROBOT.simulation, laser_range=3))
    run = Misled(walled(20, 2), (1.5, 1, 0), robot=short.overridden(speed=0.6))
    run.drive(3, each_step=lambda: run.shift(0.012, 0))
    run.start((9, 1)).drive(until=lambda: run.world.pose[0] > 4)
    run.drive(3, each_step=lambda: run.shift(-0.012 * (1 - left), 0))
    assert run.drive() == "succeeded"
    assert abs(run.world.pose[0] - 9) < 0.2


def test_a_robot_that_is_carried_10_m_stops_and_names_the_place():
    run = under_way()
    run.carry((12.5, 2.0, 1.0))
    run.drive_until_lost(0.8)
    assert_stays_lost(run)
    assert named_place(run.status) == pytest.approx(run.world.pose, abs=0.1)


def test_a_robot_that_is_carried_off_as_it_arrives_claims_nothing():
    reference = under_way()
    assert reference.drive() == "succeeded"
    run = under_way()
    run.drive(reference.world.time - run.world.time - 0.3)
    run.carry((12.5, 2.0, 1.0))
    assert "lost" in run.drive(2)


def test_a_robot_that_is_carried_from_a_hall_into_a_small_room_is_lost_though_no_echo_is_behind_a_wall():
    grid = walled(24, 20, (20, 0, 20.1, 20), (20, 3, 24, 3.1), (23, 0, 24, 0.8))
    run = under_way(grid, (9, 10, 0), (14, 10))
    run.carry((21.5, 1.5, 0.5))
    assert named_place(run.drive_until_lost(2) and run.drive(0.5)) == pytest.approx(run.world.pose, abs=0.1)


def test_with_relocalize_a_carried_robot_offers_its_true_pose_and_arrives():
    run = under_way(relocalize=True)
    run.carry((12.5, 2.0, 1.0))
    assert run.drive() == "succeeded"
    assert run.was_lost and not run.world.collided
    assert math.dist(run.world.pose[:2], GOAL) < 0.1
    ((offer, truth),) = run.offers
    assert offer == pytest.approx(truth, abs=0.06)


def test_of_two_aisles_that_look_the_same_neither_is_offered():
    aisles = [(x, 0, x + 0.2, 12) for x in (5, 7, 9)] + [(x, 5, x + 0.5, 6) for x in (5.2, 7.2)]
    run = under_way(walled(9.2, 12, *aisles), (2.5, 2, 1.57), (2.5, 9), relocalize=True)
    run.carry((6.3, 3.0, 1.57))
    run.drive_until_lost(2)
    assert_stays_lost(run)
    assert "several places" in run.status
    assert not run.offers


def test_a_place_that_is_on_no_map_is_not_offered():
    run = under_way(relocalize=True)
    run.world.set_map(walled(20, 20, (6, 6, 7, 7), (3, 12, 5, 12.5), (10, 3, 10.5, 9)))
    run.carry((5, 9, 0.6))
    run.drive_until_lost(2)
    assert_stays_lost(run)
    assert run.status.endswith("or anywhere else")
    assert not run.offers


def test_people_who_gather_round_a_lost_robot_do_not_restore_its_pose():
    run = under_way()
    run.shift(0, 1.5)
    run.drive(2)
    x, y, _ = run.world.pose
    run.world.set_movers(
        Disc(x + 0.9 * math.cos(turn), y + 0.9 * math.sin(turn), 0.25) for turn in np.arange(12) / 1.9
    )
    assert_stays_lost(run)


def test_a_crowd_that_hides_every_wall_is_not_being_lost():
    run = Misled(FLAT, (4.5, 3, 0))
    run.world.set_movers(
        Disc(4.5 + 1.1 * math.cos(turn), 3 + 1.1 * math.sin(turn), 0.25) for turn in np.arange(14) / 2.2
    )
    run.start(GOAL).drive(3)
    assert run.stack.perception.surroundings.locator.fit.share < 0.1
    run.world.set_movers([])
    assert run.drive() == "succeeded"
    assert not run.was_lost


CHANGES = {
    "shelves along a whole wall": ([(0, 0, 9, 1.2)], []),
    "shelves along two walls": ([(0, 0, 9, 1.2), (0, 0, 0.8, 6)], []),
    "a new partition": ([(8.2, 0, 8.3, 6)], []),
    "crates": ([(x, y, x + 0.8, y + 0.8) for x in (2, 4, 6) for y in (1.2, 4)], []),
    "crates that have gone": ([], [(x, y, x + 0.8, y + 0.8) for x in (2, 4, 6) for y in (1.2, 4)]),
    "a crate that has been moved": ([(4, 4, 5, 5)], [(5, 4, 6, 5)]),
    "a wall that has gone": ([], [(0, 4, 9, 4.1)]),
}


def with_boxes(grid, boxes):
    return dataclasses.replace(grid, data=np.maximum(grid.data, drawn(16, 6, *boxes).data))


@pytest.mark.parametrize("change", CHANGES)
def test_furniture_that_has_come_or_gone_is_not_being_lost(change):
    real, mapped = (with_boxes(FLAT, boxes) for boxes in CHANGES[change])
    run = Misled(real, START, believed=mapped).start(GOAL)
    assert run.drive() == "succeeded"
    assert not run.was_lost
    assert math.dist(run.world.pose[:2], GOAL) < 0.1


@pytest.mark.parametrize("value", [0, -1], ids=["blank", "unknown"])
@pytest.mark.parametrize("real", [FLAT, drawn(60, 60)], ids=["a building", "an open field"])
def test_a_map_without_walls_is_not_being_lost(real, value):
    believed = Grid(np.full((200, 400), value, np.int8), 0.05, (-1.0, -1.5, 0.0))
    real = real if real is FLAT else dataclasses.replace(real, origin=(-30.0, -30.0, 0.0))
    run = Misled(real, START, believed=believed, options=PlannerOptions(allow_unknown=True))
    assert run.start((4.5, 3)).drive() == "succeeded"
    assert not run.was_lost


def test_a_door_that_the_map_has_shut_is_not_being_lost_for_a_laser_that_looks_ahead():
    run = Misled(walled(40, 2), (19.5, 1, 0), believed=walled(40, 2, (21, 0, 21.1, 2)), laser=False)
    run.world.add_sensor(Laser(field_of_view=math.pi))
    assert run.start((20.3, 1)).drive() == "succeeded"
    assert not run.was_lost


def test_without_stop_when_lost_a_sketch_of_a_map_is_driven_on():
    run = Misled(FLAT, (3, 3, 0), believed=drawn(16, 6, (2, 2, 7, 4), solid=True))
    assert "lost" in run.start((6, 3)).drive(1)
    run.tracker.settings = dataclasses.replace(run.tracker.settings, stop_when_lost=False)
    assert run.drive() == "succeeded"


def test_the_floor_that_a_leaning_laser_takes_for_level_is_no_sill(monkeypatch):
    run = Misled(drawn(40, 40), (20, 20, 0))
    step = run.world.step

    def with_floor(dt):
        readings = step(dt)
        if scan := readings.scan:
            ahead = np.cos(scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges)))
            floor = np.where(ahead > 0.1, 3 / ahead.clip(0.1), math.inf)
            scan = dataclasses.replace(scan, ranges=floor, marks_within=2.5)
        return readings._replace(scan=scan)

    monkeypatch.setattr(run.world, "step", with_floor)
    assert run.start((22.5, 20)).drive() == "succeeded"
    assert not any("stuck" in status for status in run.statuses)


def test_a_laser_of_short_range_and_few_beams_is_not_being_lost():
    sparse = dataclasses.replace(ROBOT.simulation, laser_beams=45, laser_range=2.5)
    run = Misled(FLAT, START, robot=dataclasses.replace(ROBOT, simulation=sparse))
    assert run.start((11, 3)).drive() == "succeeded"
    assert not run.was_lost


@pytest.mark.parametrize(("mapped", "x"), [(True, 1.5), (True, 4), (False, 4)])
def test_a_robot_that_hangs_on_a_sill_fails_as_stuck_or_lost(mapped, x):
    run = under_way(goal=(x + 3, 3), believed=None if mapped else drawn(40, 40), start=(x, 3, 0))
    run.stack.executor.settings = dataclasses.replace(run.stack.executor.settings, progress_timeout=3)
    run.base = "hung"
    assert re.match("failed: .*(stuck|lost)", run.drive(10))


def test_bare_walls_that_look_the_same_all_along_are_no_sill():
    run = Misled(walled(40, 1.6), (15, 0.8, 0)).start((20, 0.8))
    assert run.drive() == "succeeded"
    assert not any("stuck" in status for status in run.statuses)


@pytest.mark.parametrize("repeats", [False, True], ids=["silent", "repeated"])
@pytest.mark.parametrize("turning", [False, True])
def test_a_base_that_a_stop_button_held_goes_on_gently_though_amcl_reports_nothing_new(repeats, turning):
    run = Misled(FLAT, (1.5, 3, 3.0 * turning), robot=ROBOT.overridden(speed=0.8))
    run.every, run.repeats = 0.25, repeats
    run.start(GOAL).drive(until=lambda: abs(run.world.turn_rate) > 0.6 if turning else run.world.pose[0] > 3)
    run.base = "held"
    assert "does not move" in run.drive(4)
    run.base, sent = "free", len(run.commands)
    assert run.drive() == "succeeded"
    speeds, turn_rates = np.abs(run.commands[sent : sent + 30]).T
    assert speeds[0] <= 0.2 and turn_rates[0] <= ROBOT.limits.turn_rate / 2
    assert np.diff(speeds).max() <= 1.01 * ROBOT.limits.acceleration * 0.05


@pytest.mark.parametrize("phase", range(4))
def test_a_base_that_stops_dead_between_two_views_is_known_to_be_held(phase):
    run = Misled(FLAT, START, robot=ROBOT.overridden(speed=0.8))
    run.every = 0.25
    run.start(GOAL).drive(3 + 0.05 * phase)
    run.base = "held"
    run.world.place(run.world.pose)
    assert "does not move" in run.drive(2)


def test_frozen_odometry_is_not_taken_for_a_stop_button(monkeypatch):
    run = under_way()
    run.every, step, frozen = 0.25, run.world.step, run.world.step(0.05).odometry
    monkeypatch.setattr(run.world, "step", lambda dt: step(dt)._replace(odometry=frozen))
    began = run.world.pose
    assert run.drive(8).startswith("waiting")
    assert math.dist(run.world.pose[:2], began[:2]) < 0.6


@pytest.mark.parametrize("every", [0.48, 0.7])
def test_an_amcl_that_seldom_reports_does_not_hold_the_robot(every):
    run = Misled(FLAT, (1.5, 3, 2.0))
    run.every = every
    run.drive(0.5)
    assert run.start((11, 3, 1.5)).drive() == "succeeded"
    assert not any(status.startswith("waiting") for status in run.statuses)
