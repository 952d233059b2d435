import shutil
import subprocess
import sys

import pytest

from nustar_ros.errors import InputError
from nustar_ros.journal.archives import read_map
from nustar_ros.journal.folder import JournalFolder
from nustar_ros.journal.shift import read_shift
from nustar_ros.maps.grid import Grid
from support.disk import file_limit
from support.journals import HALL, entry
from support.worlds import random_grid


def speckled(seed):
    return Grid(100 * random_grid(seed, (100, 100))[0], 0.05)


def numbers(folder):
    """Of the missions, by their goals."""
    return [int(each.goals[0]) for each in read_shift(folder).missions]


def begin(folder, number):
    folder.add_entry(entry(number, "mission", mission=number, goals=[{"name": str(number), "pose": [0, 0]}]))


def test_it_keeps_the_newest_within_its_size_over_restarts_and_leaves_other_files_alone(tmp_path):
    (tmp_path / "incident-notes.zip").write_text("mine")
    for start in range(0, 600, 200):
        folder = JournalFolder(tmp_path, "one", size=0.2)
        for number in range(start + 1, start + 201):
            if number % 20 == 0:
                folder.set_map(speckled(number))
                folder.add_recording(f"{number:x}", bytes(20_000))
            begin(folder, number)
            assert sum(each.stat().st_size for each in tmp_path.iterdir()) <= 200_000
        folder.close()
    kept = numbers(tmp_path)
    assert kept == list(range(kept[0], 601))
    assert 50 < len(kept) < 400
    assert [each.name[9:15] for each in sorted(tmp_path.glob("incident-0*"))] == [
        f"{n:06}" for n in range(26, 31)
    ]
    assert (read_map(read_shift(tmp_path).missions[-1].map).data == speckled(600).data).all()
    assert (tmp_path / "incident-notes.zip").read_text() == "mine"


def test_a_full_disk_loses_nothing_older_and_the_entries_follow_once_there_is_room(tmp_path):
    folder = JournalFolder(tmp_path, "one", size=1)
    folder.add_recording("a", bytes(400_000))
    begin(folder, 1)
    before = {each.name: each.read_bytes() for each in tmp_path.iterdir()}
    with file_limit(len(before["entries-000001.jsonl"]) + 30):
        with pytest.raises(InputError, match="cannot write"):
            folder.add_recording("b", bytes(400_000))
        for number in (2, 3):
            with pytest.raises(InputError, match="cannot write the journal"):
                begin(folder, number)
    assert {each.name: each.read_bytes() for each in tmp_path.iterdir()} == before
    begin(folder, 4)
    assert numbers(tmp_path) == [1, 2, 3, 4]
    assert not read_shift(tmp_path).notes


WRITER = """
import sys
from nustar_ros.journal.folder import JournalFolder
folder = JournalFolder(sys.argv[1], "one", size=20)
for number, line in enumerate(sys.stdin):
    folder.add_entry(line)
    folder.add_recording(f"{number:x}", bytes(1_000_000))
    print(number + 1, flush=True)
"""


def test_a_kill_loses_nothing_that_was_written_and_the_next_start_goes_on(tmp_path):
    lines = "".join(
        entry(n, "mission", mission=n, goals=[{"name": n, "pose": [0, 0]}]) + "\n" for n in range(1, 200)
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", WRITER, tmp_path], **pipes) as writer:
        writer.stdin.write(lines)
        writer.stdin.flush()
        written = [int(writer.stdout.readline()) for _ in range(20)][-1]
        writer.kill()
    # Whatever it was doing, a kill may leave these too.
    (tmp_path / ".journal.tmp").write_bytes(b"PK")
    with next(tmp_path.glob("entries*")).open("a") as file:
        file.write('{"time":17')
    begin(JournalFolder(tmp_path, "one"), 1000)
    assert numbers(tmp_path)[:written] == list(range(1, written + 1))
    assert numbers(tmp_path)[-1] == 1000
    assert {each.stat().st_size for each in tmp_path.glob("incident*")} == {1_000_000}
    assert not (tmp_path / ".journal.tmp").exists()


def test_a_second_writer_keeps_out_until_the_first_has_gone(tmp_path):
    first, second = JournalFolder(tmp_path, "one"), JournalFolder(tmp_path, "two")
    begin(first, 1)
    with pytest.raises(InputError, match="another identifier holds"):
        second.add_recording("a", b"")
    first.close()
    begin(second, 2)
    assert [each.robot for each in read_shift(tmp_path).missions] == ["one", "two"]


def test_it_goes_on_with_its_map_after_the_folder_has_been_cleared_away(tmp_path):
    folder = JournalFolder(tmp_path / "journal", "one")
    folder.set_map(HALL)
    begin(folder, 1)
    shutil.rmtree(folder.path)
    begin(folder, 2)
    assert numbers(tmp_path) == [2]
    assert read_map(read_shift(tmp_path).missions[0].map).data.shape == HALL.data.shape


@pytest.mark.parametrize("name", ["../a", "", "a/b", "a" * 50])
def test_a_recording_cannot_name_a_file_elsewhere(tmp_path, name):
    with pytest.raises(InputError, match="no name for a file"):
        JournalFolder(tmp_path / "journal", "one").add_recording(name, b"")
    assert [each.name for each in tmp_path.rglob("*")] == ["journal", ".journal.lock"]
