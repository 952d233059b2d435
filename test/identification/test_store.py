import dataclasses
import shutil
from pathlib import Path

import pytest

from nustar_ros.identification.store import Store
from nustar_ros.logs.log import LogRow
from nustar_ros.logs.reading import read_log
from nustar_ros.robot.profile import Dynamics, Response
from nustar_ros.robot.profile_files import load_robot, save_robot

SEGWAY = load_robot("rmp200")
SMALL = SEGWAY.overridden(radius=0.17)
QUICK = Dynamics(Response(0.02, 0.1, dead_band=0.05), Response(0.02, 0.1))
SLOW = Dynamics(Response(0.1, 0.9), Response(0.1, 0.2))
SAMPLES = Path(__file__).resolve().parents[3] / "shared" / "released"


@pytest.fixture
def start(tmp_path):
    def run(given, learns=None, x=None):
        """One start of the identifier. Returns what it remembered."""
        store = Store(given, tmp_path / "r.yaml", tmp_path / "r.csv")
        if learns:
            store.save(dataclasses.replace(store.remembered, dynamics=learns))
        if x is not None:
            store.write(LogRow(x, x, 0, 0, 0, 0))
        store.close()
        return store.remembered

    return run


def test_each_robot_gets_only_its_own_profile_and_log_and_none_is_lost(start, tmp_path):
    start(SMALL, QUICK, x=1)
    assert start(SEGWAY, SLOW, x=2) == SEGWAY
    assert read_log(tmp_path / "r.csv")["x"].tolist() == [2]
    assert start(SMALL, x=3).dynamics == QUICK
    assert read_log(tmp_path / "r.csv")["x"].tolist() == [1, 3]
    assert start(SEGWAY.overridden(speed=0.3)).dynamics == SLOW


@pytest.mark.parametrize(
    "edit",
    [
        {"dynamics": SLOW},
        {"errors": dataclasses.replace(SEGWAY.errors, bias=0.06)},
        {"limits": dataclasses.replace(SEGWAY.limits, reaction_time=2)},
    ],
    ids=lambda edit: next(iter(edit)),
)
def test_an_edited_profile_wins_over_the_saved_one_and_keeps_its_log(start, tmp_path, edit):
    start(SEGWAY, QUICK, x=1)
    edited = dataclasses.replace(SEGWAY, **edit)
    assert start(edited, x=2) == edited
    assert read_log(tmp_path / "r.csv")["x"].tolist() == [1, 2]
    assert start(SEGWAY).dynamics == QUICK


def test_nothing_is_set_aside_over_another_file(start, tmp_path):
    for learned in (QUICK, SLOW):
        save_robot(dataclasses.replace(SMALL, dynamics=learned), tmp_path / "r.yaml")
        start(SEGWAY)
    assert {load_robot(path).dynamics for path in tmp_path.glob("*.yaml")} == {QUICK, SLOW}


def test_a_file_without_a_fingerprint_serves_its_own_robot_but_for_its_dead_bands(start, tmp_path):
    save_robot(dataclasses.replace(SMALL.overridden(speed=0.3), dynamics=QUICK), tmp_path / "r.yaml")
    measured = dataclasses.replace(SMALL, errors=dataclasses.replace(SMALL.errors, bias=0.06))
    assert (start(SEGWAY), start(measured)) == (SEGWAY, measured)
    assert start(SMALL).dynamics == Dynamics(Response(0.02, 0.1), QUICK.turn)


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the released files are not beside the checkout")
@pytest.mark.parametrize("name", ["profile-v1.yaml", "profile-v1-twin.yaml"])
def test_what_a_release_saved_is_taken_up_whole(start, tmp_path, name):
    shutil.copy(SAMPLES / name, tmp_path / "r.yaml")
    remembered, saved = start(load_robot("small_diff")), load_robot(SAMPLES / name)
    assert (remembered.errors, remembered.dynamics) == (saved.errors, saved.dynamics)


def test_a_second_writer_keeps_out_until_the_first_is_gone(start, tmp_path):
    start(SMALL, QUICK, x=1)
    first = Store(SMALL, tmp_path / "r.yaml", tmp_path / "r.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert start(SEGWAY, SLOW, x=2) == SEGWAY
    assert start(SMALL, SLOW, x=2).dynamics == QUICK
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    first.close()
    start(SMALL, x=3)
    assert read_log(tmp_path / "r.csv")["x"].tolist() == [1, 3]
