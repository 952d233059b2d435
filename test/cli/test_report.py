"""`nustar report`, and `nustar replay` of an incident."""

import datetime
import json
import shlex
import shutil
import zipfile

import pytest

from nustar_ros import load_robot, save_robot
from nustar_ros.cli.main import main
from nustar_ros.journal.copying import copied
from nustar_ros.journal.folder import JournalFolder
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.places import Place, Places
from support.browser import AWKWARD_NAME, opened, rows_under
from support.journals import HALL, drive_to_speed, entry, in_the_hall, overtake
from support.worlds import two_rooms

HOUR = 3600


@pytest.fixture(scope="module")
def shift(tmp_path_factory):
    """A near miss on the way to a place with an awkward name, and then a goal in a wall."""
    folder = tmp_path_factory.mktemp("R&D <b>")
    robot = in_the_hall(folder / "robot.journal", places=Places([Place(AWKWARD_NAME, (7.0, 2.0))]))
    mission = drive_to_speed(robot, AWKWARD_NAME)
    overtake(robot, 0.08)
    while not mission.ended:
        robot.step()
    robot.go_to((7.2, 3.8))
    robot.stack.journal.close()
    return folder


@pytest.fixture
def incident(shift):
    return min(shift.glob("*/incident*"))


@pytest.fixture
def run(capsys):
    def run(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def edited(source, target, **parts):
    """A copy of a recording, in which each named part has gone through a function."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, parts.get(name.removesuffix(".json"), bytes)(old.read(name)))
    return target


def test_the_page_of_a_shift_leads_to_each_incident_and_to_the_command_that_replays_it(shift, tmp_path, run):
    found = run("report", shift, "--output", tmp_path / "shift.html")
    assert [(each["goals"], each["status"], each["cause"]) for each in found["missions"]] == [
        ([AWKWARD_NAME], "succeeded", None),
        (["(7.2, 3.8)"], "failed", "goal_blocked"),
    ]
    assert {"near miss", "failure"} <= {each["kind"] for each in found["incidents"]}
    with opened(tmp_path / "shift.html") as page:
        assert page.title() == f"Report of {shift}"
        assert "1 of 2" in page.locator(".totals").inner_text()
        assert [row[1] for row in rows_under(page, "Missions")] == ["(7.2, 3.8)", AWKWARD_NAME]
        for title in ("Timeline", "Tracks and trouble spots", "Forecast and real times"):
            assert (
                page.locator("section", has=page.get_by_role("heading", name=title)).locator("img").count()
                == 1
            )
        page.get_by_role("link", name="near miss").click()
        assert "cm of something that moves" in page.locator(":target").inner_text()
        _, *command, _, _ = shlex.split(page.locator(":target pre").inner_text())
    replayed = run(*command, "--output", tmp_path / "incident.html", "--plot", tmp_path / "incident.png")
    assert replayed["same_steps"] == replayed["steps"] > 100
    assert replayed["scans"] == pytest.approx(10 * replayed["seconds"], abs=3)
    assert replayed["movers"] == 1
    assert (tmp_path / "incident.png").read_bytes().startswith(b"\x89PNG")
    with opened(tmp_path / "incident.html") as page:
        assert "the same decisions" in page.locator("body").inner_text()
        assert "driving" in [row[3] for row in rows_under(page, "What the robot said")]


def test_a_replay_tells_the_step_that_the_robot_decided_otherwise(incident, tmp_path, run):
    def faster(data):
        steps = json.loads(data)
        steps[50][-1][0][0] += 1e-9
        return json.dumps(steps)

    found = run("replay", edited(incident, tmp_path / "a.zip", steps=faster))
    assert found["same_steps"] == found["steps"] - 1
    assert "decides otherwise in 1 of" in found["notes"][0]


def test_an_incident_of_another_release_still_shows_what_was_recorded(incident, tmp_path, capsys):
    file = edited(incident, tmp_path / "a.zip", tape=lambda data: data.replace(b"Controller", b"Regulator_"))
    assert main(["replay", str(file)]) == 0
    text = capsys.readouterr().out
    assert "Near miss at" in text
    assert "Only 0 of" in text
    assert "another release's" in text


def test_a_tape_that_would_save_a_file_is_stopped(incident, tmp_path, run):
    robot, target = load_robot("small_diff"), tmp_path / "written.yaml"
    tape = copied(HALL, lambda each: each is HALL and (save_robot, (robot, str(target)))).data
    found = run("replay", edited(incident, tmp_path / "a.zip", tape=lambda _: tape))
    assert "a replay may not use" in found["notes"][0]
    assert [each.name for each in tmp_path.iterdir()] == ["a.zip"]


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        (
            {"header": lambda data: data.replace(b'"version": 1', b'"version": 2')},
            "version 2, and this release reads 1",
        ),
        ({"header": lambda data: b"[]"}, "not a nustar incident"),
        ({"steps": lambda data: b"[[1, 2]]"}, "damaged"),
        ({"map": lambda data: data[1:]}, "damaged"),
        (None, "damaged or cut short"),
    ],
)
def test_a_damaged_recording_is_refused(incident, tmp_path, capsys, parts, words):
    file = edited(incident, tmp_path / "a.zip", **parts or {})
    file.write_bytes(file.read_bytes()[: None if parts else 1000])
    assert main(["replay", str(file)]) == 2
    assert words in capsys.readouterr().err


def test_damaged_files_are_named_and_the_rest_is_reported(shift, tmp_path, run):
    journal = shutil.copytree(shift / "robot.journal", tmp_path / "journal")
    for file in journal.glob("*.zip"):
        file.write_bytes(file.read_bytes()[:100])
    head, first, *rest = (journal / "entries-000001.jsonl").read_text().splitlines()
    (journal / "entries-000001.jsonl").write_text("\r\n".join([head, first, "[]", first, *rest, '{"time']))
    (journal / "entries-000002.jsonl").write_text(head.replace("1", "2"))
    found = run("report", tmp_path, "--output", tmp_path / "a.html")
    assert found["missions"] == run("report", shift)["missions"]
    notes = "\n".join(found["notes"])
    for words in ("damaged, and left out: 2", "version 2", "map-000001", "incident-000001"):
        assert words in notes


def write(folder, robot, missions):
    """Each mission is its map, its hour, and where it waits for how long."""
    journal = JournalFolder(folder, robot)
    for number, (grid, hour, at, wait) in enumerate(missions, 1):
        start, n = 1.8e9 + hour * HOUR, 3 * number
        journal.set_map(grid)
        journal.add_entry(entry(n, "mission", start, mission=number, goals=[{"name": str(hour), "pose": at}]))
        waits = {"state": "waiting", "reason": "a door", "held": True}
        journal.add_entry(entry(n + 1, "status", start, mission=number, at=at, **waits))
        journal.add_entry(
            entry(n + 2, "status", start + wait, mission=number, state="succeeded", last_delay_s=wait)
        )
    journal.close()


def test_the_hold_ups_of_a_fleet_add_up_by_place_over_edits_of_a_map_but_not_over_maps(tmp_path, run):
    pixels = HALL.data.copy()
    pixels[20:24, 60:64] = 100
    write(tmp_path / "a", "a", [(HALL, 0, (5, 2), 20), (two_rooms(), 1, (5, 2), 8), (HALL, 2, (9, 2), 2)])
    write(tmp_path / "b" / "c", "b", [(Grid(pixels, 0.05), 3, (5.5, 2.5), 10)])
    spots = run("report", tmp_path)["trouble_spots"]
    assert [(each["at"], each["held_s"], each["missions"]) for each in spots] == [
        ([5, 2], 30, 2),
        ([5, 2], 8, 1),
    ]


def test_the_shift_is_the_journal_s_last_day_unless_it_is_chosen(tmp_path, run):
    write(tmp_path, "a", [(HALL, hour, (5, 2), 20) for hour in (0, 10, 30, 40)])

    def hours(*options):
        return [int(each["goals"][0]) for each in run("report", tmp_path, *options)["missions"]]

    def local(hour):
        return f"{datetime.datetime.fromtimestamp(1.8e9 + hour * HOUR):%Y-%m-%d %H:%M}"

    assert hours() == [30, 40]
    assert hours("--until", local(11)) == [0, 10]
    assert hours("--since", local(5), "--until", local(35)) == [10, 30]


def test_a_folder_without_a_journal_is_an_empty_shift_and_a_missing_one_an_error(tmp_path, run, capsys):
    found = run("report", tmp_path, "--output", tmp_path / "a.html")
    assert (found["missions"], found["incidents"]) == ([], [])
    assert "holds no journal" in found["notes"][0]
    assert main(["report", str(tmp_path / "none")]) == 2
    assert "no such folder" in capsys.readouterr().err
