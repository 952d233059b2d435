import contextlib
import csv
import datetime
import re
from pathlib import Path

import numpy as np
import pytest

from nustar_ros.errors import InputError
from nustar_ros.identification.estimate import identify
from nustar_ros.logs import tables
from nustar_ros.logs.log import LogRow
from nustar_ros.logs.reading import read_log
from nustar_ros.logs.writing import LogWriter, write_log
from support.disk import file_limit
from support.logs import as_rows, as_text, drive

COLUMNS = drive(seconds=40, lattice=0j, across=0.1, noise=0.02)
CLEAN = as_text(COLUMNS)
HEADER, BODY = CLEAN.split("\n", 1)


def each_line(change, header=None):
    lines = [",".join(change(line.split(","))) for line in BODY.splitlines()]
    return "\n".join([header or HEADER, *lines]) + "\n"


def with_times(spell, header=None):
    return each_line(lambda fields: [spell(float(fields[0])), *fields[1:]], header)


def iso(t):
    return (datetime.datetime(2025, 3, 1, 23, 59, 50) + datetime.timedelta(seconds=t)).isoformat()


SAVED = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_line(lambda fields: [f'"{field.replace(".", ",")}"' for field in fields]),
    "full-width digits": CLEAN.replace("20.0000,", "\uff12\uff10\uff0e\uff10,"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "byte-order mark": "\ufeff" + CLEAN,
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "latin-1 title": ("Größe\n" + CLEAN).encode("latin-1"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "other case": "Time (s),X [m],Y,YAW,Target X,TargetY\n" + BODY,
    "commented header": "# " + CLEAN,
    "other order": each_line(lambda fields: fields[::-1], "target_y,target_x,yaw,y,x,t"),
    "extra columns": each_line(lambda fields: ["1", *fields, '"a, b"', "9"], f",{HEADER},note,true_x"),
    "trailing commas": each_line(lambda fields: [*fields, "", ""]),
    "blank lines": "\n\n" + CLEAN.replace("\n", "\n\n,,,,,\n \n"),
    "title": "Run 7, lab; x and y in metres\nsep=,\n\n" + CLEAN,
    "footer": CLEAN + "Total,1,2,3,4,5\nExported by someone\n",
    "header repeated": CLEAN.replace("\n20.0000,", f"\n{HEADER}\n20.0000,"),
    "backwards": "\n".join([HEADER, *BODY.splitlines()[::-1]]) + "\n",
    "rows twice": HEADER + "\n" + re.sub(r"(.*\n)", r"\1\1", BODY),
    "epoch": with_times(lambda t: f"{t + 1766633375.25:.4f}"),
    "epoch with separators": with_times(lambda t: f'"{t + 1766633375.25:,.4f}"'),
    "epoch nanoseconds": with_times(lambda t: str(1766633375 * 10**9 + round(t * 1e9))),
    "epoch milliseconds": with_times(lambda t: str(1766633375000 + round(t * 1e3))),
    "milliseconds by name": with_times(lambda t: f"{t * 1e3:.0f}", HEADER.replace("t,", "t [ms],", 1)),
    "a row of units": with_times(lambda t: f"{t * 1e3:.0f}", HEADER + "\n[ms],m,m,rad,m,-"),
    "inches": each_line(
        lambda fields: [fields[0], repr(float(fields[1]) / 0.0254), *fields[2:]],
        HEADER.replace(",x,", ",x (in),"),
    ),
    "dates": with_times(iso),
    "no last line end": CLEAN.rstrip(),
    "cut between fields": CLEAN + "40.0000,4.51,",
    "cut inside the last number": CLEAN + "40.0000,4.5100,4.0000,3.1416,4.0000,1",
    "zeros after a power cut": CLEAN + "\0" * 300_000,
}


def result_of(tmp_path, content):
    path = tmp_path / "log.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    result = identify(path, cell=0.2)
    return result.gamma, *result.gamma_interval, result.delay, result.samples, result.errors.bands[0].across


@pytest.mark.parametrize("way", SAVED)
def test_a_log_as_people_save_it_gives_the_clean_result(tmp_path, way):
    assert result_of(tmp_path, SAVED[way]) == pytest.approx(result_of(tmp_path, CLEAN), abs=1e-9)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "too little data: the file is empty"),
        (HEADER, "too little data"),
        (CLEAN.replace("target_y", "other"), "the column target_y is missing"),
        (CLEAN.replace("t,x,y,", "t,true_x,true_y,"), "the columns x, y are missing"),
        (BODY, "no header"),
        (CLEAN.replace(HEADER, HEADER + ",X"), "line 1: two columns are called x"),
        (CLEAN.replace(".", ","), "line 2: it has 12 fields.*semicolons"),
        (with_times(lambda t: "noon"), "line 2: t is 'noon', no number"),
        (each_line(lambda fields: [*fields[:5], ""]), "target_y holds no values"),
        (each_line(lambda fields: [*fields, "3"], HEADER + ",log_version"), "version 3.*upgrade"),
        (each_line(lambda fields: [*fields, "OK"], HEADER + ",status"), "never `driving`, but such as 'OK'"),
        (b"PK\3\4 and so on", "spreadsheet"),
        (np.random.default_rng(0).bytes(5000), "neither a bag nor a CSV log"),
        ("x" * 200_000, "characters long"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_log_gets_one_line_with_its_name_and_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"log.csv: .*{cause}") as caught:
        result_of(tmp_path, content)
    assert "\n" not in str(caught.value)


def test_a_log_over_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MAX_LINES", 100)
    with pytest.raises(InputError, match="over 100 lines"):
        result_of(tmp_path, CLEAN)


def test_an_unknown_status_and_an_unknown_unit_are_named(tmp_path):
    statuses = {"1.0000": "waiting: paused", "2.0000": "drivign", "3.0000": "drivign"}
    header = HEADER.replace(",x,", ",x [yd],") + ",status"
    (tmp_path / "log.csv").write_text(each_line(lambda row: [*row, statuses.get(row[0], "Driving")], header))
    log = read_log(tmp_path / "log.csv")
    status, unit = log.notes
    assert log.driving.sum() == 397 and "'drivign': 2." in status and "x [yd]" in unit


def test_an_unreadable_line_is_left_out_and_named(tmp_path):
    (tmp_path / "log.csv").write_text(CLEAN.replace("\n20.0000,", "\n2O.0,"))
    log = read_log(tmp_path / "log.csv")
    assert len(log) == 399
    assert "line 202: t is '2O.0'" in log.notes[0]


def test_a_written_log_reads_back_and_its_true_columns_are_never_read(tmp_path):
    columns = drive(seconds=40, across=0.1, with_route=True)
    rows = as_rows(columns, pose_std=0.05, status='driving: a, "b"\n', controller="=mppi", true_x=1.5)
    write_log(tmp_path / "log.csv", rows, truth=True)
    with (tmp_path / "log.csv").open() as file:
        plain = list(csv.DictReader(file))
    assert (len(plain), plain[7]["t"], plain[7]["true_x"], plain[7]["log_version"]) == (
        400,
        "0.7",
        "1.5",
        "2",
    )
    log = read_log(tmp_path / "log.csv")
    assert (log.controller, "true_x" in log.numbers) == ("mppi", False)
    assert identify(log).errors.bands == identify(rows).errors.bands


@pytest.mark.parametrize("scar", [b"", b"12.5,3", b"\0" * 20_000])
def test_appending_after_a_kill_loses_nothing_but_the_torn_row(tmp_path, scar):
    path, rows = tmp_path / "new" / "log.csv", as_rows(COLUMNS)
    first = LogWriter(path)
    for row in rows[:200]:
        first.write(row)
    assert len(read_log(path)) == 200
    first.close()
    path.write_bytes(path.read_bytes() + scar)
    second = LogWriter(path)
    for row in rows[200:]:
        second.write(row)
    second.close()
    np.testing.assert_allclose(read_log(path)["x"], COLUMNS["x"], atol=1e-6)
    assert not read_log(path).notes


def test_a_log_of_version_1_gains_the_commands_and_loses_nothing(tmp_path):
    simulated, path = Path(__file__).parents[1] / "released" / "log-v1.csv", tmp_path / "log.csv"
    # The identifier's log had all of the simulator's columns but the three before the last.
    old = [
        ",".join(line.split(",")[:-4] + line.split(",")[-1:]) for line in simulated.read_text().splitlines()
    ]
    path.write_text("\n".join(old) + "\n")
    before = read_log(path)
    writer = LogWriter(path)
    writer.write(LogRow(before["t"][-1] + 1, 1.0, 2.0, 0.0, cmd_speed=0.4, cmd_turn_rate=-0.2))
    writer.close()
    after = read_log(path)
    assert (len(after), after["cmd_speed"][-1], after["cmd_turn_rate"][-1]) == (len(before) + 1, 0.4, -0.2)
    for was, now in zip(old[1:], path.read_text().splitlines()[1:], strict=False):
        assert now == was.removesuffix("1") + ",,,,,,2"


def test_a_log_from_before_sideways_motion_gains_its_column_and_loses_nothing(tmp_path):
    header = "t,x,y,yaw,target_x,target_y,route_x,route_y,route_yaw,speed,cell,lattice_yaw,pose_std,status,mission,"
    header += "controller,cmd_speed,cmd_turn_rate,odom_x,odom_y,odom_yaw,log_version\n"
    (path := tmp_path / "log.csv").write_text(
        header + "1,2,3,0.5,,,,,,,,,,driving,1,nustar,0.4,0.1,7,8,2,2\n"
    )
    writer = LogWriter(path)
    writer.write(LogRow(2.0, 2.0, 3.0, 0.5, cmd_speed=0.0, cmd_turn_rate=0.0, cmd_sideways=-0.3))
    writer.close()
    log = read_log(path)
    assert [log[name][0] for name in ("x", "cmd_speed", "odom_x", "odom_yaw")] == [2, 0.4, 7, 2]
    np.testing.assert_array_equal(log["cmd_sideways"], [np.nan, -0.3])


def test_the_writer_leaves_somebody_elses_file_alone(tmp_path):
    (tmp_path / "notes.csv").write_text("mine")
    with pytest.raises(InputError, match="not a log"):
        LogWriter(tmp_path / "notes.csv")
    assert (tmp_path / "notes.csv").read_text() == "mine"


def test_a_full_log_makes_way_for_a_new_one(tmp_path):
    writer = LogWriter(tmp_path / "log.csv", max_bytes=5000)
    for row in as_rows(COLUMNS):
        writer.write(row)
    writer.close()
    assert max(file.stat().st_size for file in tmp_path.iterdir()) < 5200
    stamps = np.concatenate([read_log(tmp_path / name)["t"] for name in ("log.1.csv", "log.csv")])
    np.testing.assert_allclose(stamps, COLUMNS["t"][-len(stamps) :])


@pytest.mark.parametrize(("max_bytes", "room"), [(10**6, 1000), (10**6, 1003), (500, 60)])
def test_a_full_disk_costs_only_the_rows_that_did_not_fit(tmp_path, max_bytes, room):
    path, rows, written = tmp_path / "log.csv", as_rows(COLUMNS), []
    writer = LogWriter(path, max_bytes)
    for index, row in enumerate(rows[:42]):
        with file_limit(room if 10 <= index < 40 else None), contextlib.suppress(InputError):
            writer.write(row)
            written.append(row.t)
    writer.close()
    log = read_log(path)
    assert len(written) < 42 and not log.notes
    np.testing.assert_allclose(log["t"], written if max_bytes > 500 else written[-len(log) :])
    assert log["t"][-1] == pytest.approx(rows[41].t)
