import math
import random

import pytest

from benchmarks.race import cases, drawing
from benchmarks.race.robots import true_robot
from benchmarks.race.scenes import Sources, scene_of
from benchmarks.race.stage import Stage
from nustar_ros.simulation.simulator import Simulator

KNOWN = cases.read_cases(cases.RACE) + cases.read_cases(cases.PRACTICE)


def drawn(seed):
    source = random.Random(seed)
    trips = drawing.made_up_trips(source)
    return [case for kind, own in trips.items() for case in drawing.cases_of(kind, own, source)]


def test_the_seed_alone_decides():
    assert drawn(1) == drawn(1) != drawn(2)


def test_no_place_is_one_for_development():
    places = {case.place for seed in range(50) for case in drawn(seed)} | set(drawing.TIGHT_MAPS)
    assert not places & {case.place for case in KNOWN}


def test_barn_gives_only_public_worlds_from_easy_to_hard():
    for seed in range(50):
        worlds = [int(case.place) for case in drawn(seed) if case.kind == "barn"]
        assert {index % 3 for index in worlds} == {0}
        assert worlds == sorted(set(worlds)) and worlds[0] < 30 and 270 < worlds[-1] < 300


@pytest.mark.parametrize("seed", range(4))
def test_the_robot_fits_at_both_ends_on_every_made_up_floor(seed):
    for case in (case for case in drawn(seed) if case.kind != "barn"):
        walls, robot = scene_of(case, Sources()).walls, true_robot(case.kind, case.base)
        assert min(Simulator(walls, robot, pose).gap for pose in (case.start, case.goal)) > 0.09, case


def test_a_dock_is_a_little_off_and_has_room_for_the_robot():
    for case in (case for case in drawn(0) if case.kind == "docking"):
        scene = scene_of(case, Sources())
        assert 0 < math.dist(scene.dock.pose[:2], case.goal[:2]) <= 0.1
        (simulator := Stage(case, scene).simulator).place(scene.dock.pose)
        assert simulator.gap == pytest.approx(0.02, abs=0.002)
