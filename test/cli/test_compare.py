"""`nustar compare`, as a user runs it."""

import csv
import json

import pytest
from PIL import Image

from nustar_ros.cli.main import main
from nustar_ros.robot.profile_files import save_robot
from support.driving import SMALL, behaving, room
from support.worlds import save_map

ROUTE = "hall.yaml --start 1 1 --goal 4 1 --robot small_diff --speed 0.6"
KEYS = ("shortest", "inflation_default", "inflation_tuned", "nustar")


@pytest.fixture
def nustar(tmp_path, monkeypatch, capsys):
    """Runs a command line beside a map with a wall to go round, and a gap of 1.45 m."""
    monkeypatch.chdir(tmp_path)
    save_map(room(5, 3, [(2.4, 0, 2.6, 1.5)]), "hall.yaml")

    def run(line):
        code = main(line.split())
        out, err = capsys.readouterr()
        return code, json.loads(out) if out and "--json" in line else out, err

    return run


def test_four_planners_drive_one_robot(nustar):
    # The controller keeps off the walls that it knows of, so the shortest route fails only for a poor robot.
    save_robot(behaving(SMALL, pose_bias=0.12, bias_length=0.5, side_slip=0.2), "poor.yaml")
    route = ROUTE.replace("small_diff", "poor.yaml")
    code, result, err = nustar(f"compare {route} --runs 12 --seed 3 --json --plot c.png --log c.csv")
    assert (code, result["status"], err) == (0, "ok", "")
    assert [sum(result[key][way] for way in ("reached", "collided", "timed_out")) for key in KEYS] == [12] * 4
    assert result["shortest"]["reached"] < result["nustar"]["reached"] == 12
    assert result["shortest"]["predicted_success"] < 0.9 < result["nustar"]["predicted_success"]
    assert min(KEYS, key=lambda key: result[key]["length_m"]) == "shortest"
    assert result["inflation_default"]["settings"]["inflation_radius"] == 0.7
    assert result["inflation_tuned"]["mean_time_s"] < 1.1 * result["nustar"]["mean_time_s"]
    with open("c.csv") as log, Image.open("c.png") as picture:
        assert len({row["run"] for row in csv.DictReader(log)}) == 12
        assert picture.width > 1000


def test_the_runs_are_those_that_simulate_drives_with_the_same_belief(nustar):
    options = f"{ROUTE} --gamma 0.9 --runs 3 --seed 3 --json"
    alone = nustar(f"simulate {options} --planner inflation")[1]
    among = nustar(f"compare {options}")[1]["inflation_default"]
    assert {key: among[key] for key in alone if key != "status"} == {
        key: alone[key] for key in alone if key != "status"
    }


def test_a_robot_that_is_already_there_gets_a_table_too(nustar):
    code, out, _ = nustar("compare hall.yaml --start 1 1 --goal 1 1 --gamma 0.9 --runs 1")
    assert code == 0
    assert out.count("1 of 1") == 4


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--radius 0.8", "no route"),
        ("--model rectangular --footprint [[.8,.1],[-.8,.1],[-.8,-.1],[.8,-.1]]", "circle"),
    ],
)
def test_without_a_route_the_keys_are_still_there(nustar, more, words):
    code, result, _ = nustar(f"compare {ROUTE} {more} --gamma 0.9 --json")
    assert (code, result["status"]) == (1, "no_path")
    assert words in result["message"]
    assert [result[key]["runs"] for key in KEYS] == [0] * 4


@pytest.mark.parametrize("bad", ["--runs 0", "--seed -1", "--log hall.yaml", "--log a.png --plot a.png"])
def test_bad_input_is_one_line_that_names_the_option(nustar, bad):
    code, out, err = nustar(f"compare {ROUTE} {bad}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert bad.split()[0] in err
