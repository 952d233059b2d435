"""The site's file. Nothing that is wrong with it raises, and nothing that was in it is overwritten."""

import json
import os

import pytest

from nustar_ros.site.keeper import SiteKeeper
from support.disk import file_limit
from support.site import AISLES, NOON, WALLS, door, terrain_of
from support.traffic import ROUND
from support.worlds import drawn

OTHER = drawn(20, 20, (5, 5, 9, 9))
# As the first release with a memory wrote it. It must keep opening.
VERSION_1 = """{"format":"nustar site","version":1,
"map":{"resolution":0.4,"origin":[-0.2,-0.2,0.0],"rows":["#### ","#..# ","#..# ","#### ","     "]},
"spots":[{"kind":"shut","points":[[0.5,0.5],[0.5,0.7]],"looks":[[100.0,1,12.5],[4000.0,0,0.0]]},
{"kind":"busy","points":[[1.0,1.0]],"looks":[[50.0,1,0.75]]}]}"""


def started(path, grid=AISLES):
    told = []
    keeper = SiteKeeper(path, told.append)
    keeper.set_map(terrain_of(grid))
    return keeper, told


@pytest.fixture
def path(tmp_path):
    """A file that remembers one door."""
    keeper, _ = started(path := tmp_path / "robot.site.json")
    keeper.take([door((0, 1))])
    keeper.close()
    return path


def files(path):
    return sorted(each.name for each in path.parent.glob("[!.]*"))


def test_a_file_of_version_1_opens_whole(tmp_path):
    (path := tmp_path / "site.json").write_text(VERSION_1)
    shut, busy = started(path, drawn(1.2, 1.2))[0].memory.spots
    assert (shut.busy, shut.points, shut.looks) == (
        False,
        (0.5 + 0.5j, 0.5 + 0.7j),
        ((100, 1, 12.5), (4000, 0, 0)),
    )
    assert (busy.busy, busy.points, busy.looks) == (True, (1 + 1j,), ((50, 1, 0.75),))


def test_a_shut_way_is_saved_at_once_and_a_site_with_nothing_to_learn_leaves_no_file(tmp_path):
    keeper, _ = started(path := tmp_path / "new" / "site.json")
    keeper.step(ROUND, NOON)
    assert files(path) == []
    keeper.take([door((0, 1))])
    keeper.step(ROUND, NOON + 1)
    assert started(path)[0].memory.spots == (door((0, 1)),)


def test_the_memory_follows_one_edit_after_another(path):
    boxes = []
    for x in (0.4, 2.4, 4.4, 6.4, 8.4):
        boxes.append((x, 3.4, x + 1.2, 3.8))
        keeper, told = started(path, drawn(10, 4.2, *WALLS, *boxes))
        keeper.close()
        assert (keeper.memory.spots, told) == ((door((0, 1)),), [])


def test_another_maps_memory_is_set_aside_and_comes_back_with_its_map(path):
    keeper, told = started(path, OTHER)
    assert not keeper.memory.spots
    assert told == [f"{path} is set aside as robot.site.1.json: it is of another map"]
    keeper.take([elsewhere := door((0, 1), points=(3 + 3j,))])
    for grid, spot in [(AISLES, door((0, 1))), (OTHER, elsewhere)]:
        keeper.set_map(terrain_of(grid))
        assert keeper.memory.spots == (spot,) and len(files(path)) == 2


def test_only_so_many_other_maps_are_kept_but_every_damaged_file_is(path):
    for number in range(2, 40):
        path.with_suffix(f".{number}.json").write_bytes(path.read_bytes())
    path.with_suffix(".1.json").write_text("notes")
    started(path, OTHER)
    assert files(path) == sorted(f"robot.site.{number}.json" for number in (1, *range(21, 41)))


def changed(**values):
    return lambda text: json.dumps(json.loads(text) | values)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: "", "damaged"),
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "\0\xff" * 99, "damaged"),
        (lambda text: "[" * 100_000, "damaged"),
        (lambda text: text + " " * 5_000_000, "over 5,000,000 bytes"),
        (lambda text: "[1, 2]", "not the memory of a site"),
        (lambda text: text.replace("7.85", "NaN"), "not finite"),
        (lambda text: text.replace("12.0]", "-1]"), "a cost must be"),
        (lambda text: text.replace('"shut"', '"ajar"'), "'ajar' is missing or unknown"),
        (changed(version=2), "of version 2, and this release reads 1"),
        (changed(map=None), "damaged"),
        (changed(map={"resolution": 0, "origin": [0, 0, 0], "rows": ["#"]}), "resolution"),
        (changed(spots=[{"kind": "shut", "points": [], "looks": []}]), "no points"),
    ],
    ids=range(13),
)
def test_a_damaged_file_is_set_aside_with_its_cause_and_the_learning_begins_again(path, damage, cause):
    path.write_text(text := damage(path.read_text()))
    keeper, (told,) = started(path)
    assert "is set aside as robot.site.1.json" in told and cause in told
    keeper.take([door((5, 1))])
    keeper.close()
    assert path.with_suffix(".1.json").read_text() == text
    assert started(path)[0].memory.spots == (door((5, 1)),)


def test_a_second_keeper_reads_the_file_and_keeps_out_of_it(path):
    first, before = started(path)[0], path.read_bytes()
    second, told = started(path)
    assert second.memory.spots == first.memory.spots and "another identifier holds it" in told[0]
    second.take([door((5, 0))])
    second.set_map(terrain_of(OTHER))
    second.close()
    assert files(path) == [path.name] and path.read_bytes() == before


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo])
def test_what_is_no_file_is_left_alone_and_the_robot_learns_without_it(tmp_path, make):
    make(path := tmp_path / "site.json")
    keeper, told = started(path)
    keeper.take([door((0, 1))])
    assert keeper.step(ROUND, NOON) and keeper.advice.layer
    assert "not a regular file" in told[0] and files(path) == [path.name] and not path.is_file()


def test_a_full_disk_leaves_the_last_file_whole(path):
    (keeper, told), before = started(path), path.read_bytes()
    keeper.take([door((5, 0))])
    with file_limit(100):
        keeper.step(ROUND, NOON)
    assert "cannot write it" in told[0] and path.read_bytes() == before
    keeper.close()
    assert len(started(path)[0].memory.spots[0].looks) == 2
