import hashlib
import itertools
from collections import Counter

import pytest

from benchmarks.race import cases
from benchmarks.race.robots import LASER, data_sheet, true_robot
from benchmarks.race.scenes import Sources, scene_of
from nustar_ros.errors import InputError
from nustar_ros.robot.profile import Simulation
from nustar_ros.simulation.simulator import Simulator

RACE, PRACTICE = cases.read_cases(cases.RACE), cases.read_cases(cases.PRACTICE)
STACKS = ("a", "b", "c")


def runs_of(schedule):
    return [(stack, case) for stack, heat in schedule for case in heat]


def test_the_cases_are_those_that_were_fixed_before_any_run():
    assert hashlib.sha256(cases.RACE.read_text().encode()).hexdigest().startswith("5e51f6b1ac7c0ca3")


def test_both_bases_drive_a_like_share_of_over_a_hundred_cases():
    assert len({case.name for case in RACE}) == len(RACE) >= 100
    counts = Counter((case.kind, case.base) for case in RACE)
    assert all(counts[kind, "precise"] == counts[kind, "sluggish"] >= 8 for kind, _ in counts)


def test_the_race_has_public_worlds_and_the_practice_those_for_development():
    assert {int(case.place) % 6 for case in RACE if case.kind == "barn"} == {0}
    assert {int(case.place) % 3 for case in PRACTICE if case.kind == "barn"} == {2}


def test_no_practice_case_is_in_the_race():
    for key in (lambda case: case.name, lambda case: case.seed, lambda case: (case.place, case.start)):
        assert not set(map(key, RACE)) & set(map(key, PRACTICE))


def test_the_robot_fits_at_both_ends_on_the_generated_floors():
    for case in (case for case in RACE if case.kind in ("parking", "people")):
        walls, robot = scene_of(case, Sources()).walls, true_robot(case.kind, case.base)
        assert min(Simulator(walls, robot, pose).gap for pose in (case.start, case.goal)) > 0.09, case.name


@pytest.mark.parametrize(("kind", "option"), [("tight", "--maps"), ("barn", "--barn")])
def test_a_case_without_its_files_names_the_option(kind, option):
    with pytest.raises(InputError, match=option):
        scene_of(next(case for case in RACE if case.kind == kind), Sources())


def test_a_stack_is_told_nothing_but_size_and_limits():
    sheet = data_sheet("parking", "sluggish")
    assert (sheet.errors, sheet.dynamics, sheet.simulation) == (None, None, None)
    assert (max(sheet.footprint), sheet.limits.speed) == ((0.45, 0.3), 0.8)


def test_the_laser_has_the_simulators_usual_faults():
    usual = Simulation()
    assert (LASER.dropouts, LASER.sweep, LASER.delay) == (
        usual.laser_dropouts,
        usual.laser_sweep,
        usual.laser_delay,
    )
    assert true_robot("tight", "sluggish").simulation.wall_roughness == usual.wall_roughness > 0


def test_a_stack_starts_anew_for_each_docking():
    assert [len(heat) for heat in cases.heats_of(PRACTICE) if heat[0].kind == "docking"] == [1] * 4


@pytest.mark.parametrize("shards", [1, 2, 3])
def test_the_shards_together_run_every_stack_once_on_every_case(shards):
    parts = [runs_of(cases.schedule(RACE, STACKS, shard, shards)) for shard in range(1, shards + 1)]
    assert Counter(itertools.chain(*parts)) == Counter(itertools.product(STACKS, RACE))
    assert all(set(Counter(case for _, case in part).values()) == {3} for part in parts)


def test_a_heat_has_one_robot_and_one_map():
    for heat in cases.heats_of(RACE):
        assert len({(case.kind, case.base, case.kind == "barn" or case.place) for case in heat}) == 1


def test_half_a_race_has_half_of_every_kind_and_base_for_every_stack():
    runs = runs_of(cases.schedule(RACE, STACKS))
    for key in (lambda run: run[0], lambda run: run[1].kind, lambda run: run[1].base):
        whole, half = Counter(map(key, runs)), Counter(map(key, runs[: len(runs) // 2]))
        assert all(0.4 <= half[name] / count <= 0.6 for name, count in whole.items())


def test_the_stacks_take_turns_to_go_first():
    assert [stack for stack, _ in cases.schedule(RACE, STACKS)[:9:3]] == ["a", "b", "c"]
