"""The simulated robot of the public interface, used only as its page describes it."""

import math
from pathlib import Path

import numpy as np
import pytest

import nustar_ros
from support.driving import room

HALL = room(6, 4)


@pytest.fixture
def places(tmp_path):
    file = tmp_path / "places.yaml"
    file.write_text("places:\n  Ward 3: {pose: [4.5, 2, 1.57]}\n  Store: {pose: [1, 2]}\n")
    return nustar_ros.load_places(file)


def test_it_drives_from_one_name_to_another_round_a_box_that_is_on_no_map(places):
    robot = nustar_ros.SimulatedRobot(HALL, "small_diff", "Store", places=places)
    robot.world.add_box(2.8, 2, 0.4, 0.8)
    assert robot.go_to("Ward 3").state == robot.status == "succeeded"
    assert math.dist(robot.pose[:2], (4.5, 2)) < 0.2
    assert robot.pose[2] == pytest.approx(1.57, abs=0.15)
    assert robot.world.distance > 3.6
    assert not robot.world.collided


def test_a_seed_fixes_a_run_among_people():
    def end(seed):
        robot = nustar_ros.SimulatedRobot(HALL, "small_diff", (1, 2), people=2, seed=seed)
        robot.send((5, 2))
        robot.wait(2)
        return robot.pose, robot.time

    assert end(1) == end(1) != end(2)
    assert end(1)[1] == pytest.approx(2)


def test_it_obeys_the_planner_s_masks():
    mask = np.zeros_like(HALL.data)
    mask[:, 55:60] = 100
    robot = nustar_ros.SimulatedRobot(HALL, "small_diff", (1, 2), keepout=nustar_ros.Grid(mask, 0.05))
    assert robot.go_to((5, 2)).state == "failed"


def test_a_mission_that_takes_too_long_is_canceled():
    robot = nustar_ros.SimulatedRobot(HALL, "small_diff", (1, 2), laser=False)
    assert robot.go_to((5, 2), timeout=1).state == "canceled"
    assert robot.time == pytest.approx(1, abs=0.06)


def test_an_unknown_name_is_refused_with_the_nearest(places):
    with pytest.raises(nustar_ros.InputError, match="'Ward 3'"):
        nustar_ros.SimulatedRobot(HALL, "small_diff", "ward3", places=places)


def test_it_goes_round_a_layer_of_cost():
    class Puddle:
        def costs(self, lattice):
            x, y = np.moveaxis(lattice.centres(*np.indices((lattice.rows, lattice.columns))), -1, 0)
            return 20.0 * (np.hypot(x - 3, y - 2) < 0.8)

    for layer in (Puddle(), nustar_ros.Tolls([(3, 2, 0.8, 20)])):
        robot, nearest = nustar_ros.SimulatedRobot(HALL, "small_diff", (1, 2), laser=False, layers=[layer]), 9
        mission = robot.send((5, 2))
        while not mission.ended:
            robot.step()
            nearest = min(nearest, math.dist(robot.pose[:2], (3, 2)))
        assert (mission.state, nearest > 0.6) == ("succeeded", True)


def test_a_profile_that_was_learned_from_a_log_can_be_saved_and_driven(tmp_path):
    base = nustar_ros.load_robot("small_diff").overridden(radius=0.2)
    learned = nustar_ros.identify(Path(__file__).parent / "released/log-v1.csv", base=base).profile()
    nustar_ros.save_robot(learned, tmp_path / "mine.yaml")
    assert learned.errors != base.errors
    assert nustar_ros.SimulatedRobot(HALL, tmp_path / "mine.yaml", (1, 2)).go_to((2, 2)).state == "succeeded"
