"""`nustar plan` and `nustar simulate`, as a user runs them."""

import csv
import json
import math
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from PIL import Image

from nustar_ros.cli.main import main
from nustar_ros.maps.grid import Grid
from nustar_ros.planning import search
from support.worlds import save_map

ROUTE = "--start -3 -1 --goal 3 -1"


def hall():
    """8 by 6 m about (0, 0), halved by a wall with a 0.9 m door at y = -1 and a 2 m one at y = 2."""
    data = np.zeros((120, 160), dtype=np.int8)
    data[[0, -1]] = data[:, [0, -1]] = 100
    data[:31, 79:81] = data[49:79, 79:81] = 100
    return data


def save(data, path, yaw=0.0):
    save_map(Grid(data, 0.05, (-4, -3, yaw)), path)


@pytest.fixture
def nustar(tmp_path, monkeypatch, capsys):
    """Runs a command line beside hall.yaml, and gives its exit code, its output and its errors."""
    monkeypatch.chdir(tmp_path)
    save(hall(), "hall.yaml")

    def run(line, *more):
        code = main([*line.split(), *more])
        out, err = capsys.readouterr()
        return code, json.loads(out) if out and "--json" in line else out, err

    return run


def door_taken(result):
    path = np.array(result["path"])
    return "wide" if path[np.abs(path[:, 0]).argmin(), 1] > 0 else "narrow"


def test_the_path_runs_from_the_exact_start_to_the_exact_goal(nustar):
    code, result, err = nustar("plan hall.yaml --start -3.01 -1.02 --goal 3.03 -1.04 --goal-yaw -2 --json")
    assert (code, result["status"], err) == (0, "ok", "")
    path = np.array(result["path"])
    assert path[0, :2] == pytest.approx([-3.01, -1.02])
    assert path[-1] == pytest.approx([3.03, -1.04, -2])
    assert result["length_m"] == pytest.approx(np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1).sum())
    assert 0.5 < result["success_probability"] <= 1
    assert result["seconds"] > 0


def test_the_size_and_the_belief_choose_the_door(nustar):
    def door(options):
        return door_taken(nustar(f"plan hall.yaml {ROUTE} --json {options}")[1])

    assert door("--radius 0.3 --gamma 1") == "narrow"
    assert door("--radius 0.5 --gamma 1") == "wide"
    assert door("--radius 0.1 --gamma 0.5 --theta 1e-9") == "wide"
    assert door("--radius 0.1 --gamma 0.5 --theta 0.1") == "narrow"


def test_the_riskiest_place_is_the_narrow_door(nustar):
    data = hall()
    data[79:, 79:81] = 100
    save(data, "hall.yaml")
    _, result, _ = nustar(f"plan hall.yaml {ROUTE} --radius 0.42 --json")
    worst = result["riskiest_places"][0]
    assert math.dist((worst["x"], worst["y"]), (0, -1)) < 0.4
    assert 0.05 < worst["risk"] <= 1 - result["success_probability"] + 1e-9


def test_a_radius_inside_the_footprint_does_not_shrink_the_robot(nustar):
    square = "[[0.4,0.4],[-0.4,0.4],[-0.4,-0.4],[0.4,-0.4]]"
    _, result, _ = nustar(
        f"plan hall.yaml {ROUTE} --model circular --gamma 1 --radius 0.1 --footprint {square} --json"
    )
    assert door_taken(result) == "wide"


def test_a_keep_out_mask_closes_a_door(nustar):
    mask = np.zeros_like(hall())
    mask[25:55, 75:85] = 100
    save(mask, "mask.yaml")
    _, result, _ = nustar(f"plan hall.yaml {ROUTE} --radius 0.2 --gamma 1 --keepout mask.yaml --json")
    assert door_taken(result) == "wide"


@pytest.mark.parametrize(
    ("option", "value", "door"),
    [
        ("--speed-zones", 5, "wide"),
        ("--speed-zones", 90, "narrow"),
        ("--one-way", 50, "wide"),
        ("--one-way", 100, "narrow"),
    ],
)
def test_a_door_is_left_alone_if_it_is_very_slow_or_one_way_against_the_robot(nustar, option, value, door):
    mask = np.zeros((120, 160), dtype=np.uint8)
    mask[25:55, 70:90] = value
    Image.fromarray(mask[::-1]).save("mask.png")
    Path("mask.yaml").write_text(
        "{image: mask.png, mode: raw, resolution: 0.05, origin: [-4, -3, 0], negate: 0, "
        "free_thresh: 0.2, occupied_thresh: 0.65}"
    )
    _, result, _ = nustar(f"plan hall.yaml {ROUTE} --robot small_diff {option} mask.yaml --json")
    assert door_taken(result) == door


def test_the_route_is_traced_once(nustar, monkeypatch):
    traced = mock.Mock(wraps=search.trace_route)
    monkeypatch.setattr(search, "trace_route", traced)
    # The usual route keeps this budget, so no other way is looked for.
    assert nustar(f"plan hall.yaml {ROUTE} --max-risk 0.02 --json")[1]["status"] == "ok"
    # A body with manoeuvres gets a route from each model, and no more.
    models = [(call.args[0].oriented, call.args[0].body is None) for call in traced.call_args_list]
    assert sorted(models) == [(False, False), (False, True), (True, False)]


def test_unknown_space_is_crossed_only_when_allowed(nustar):
    data = hall()
    data[1:-1, 100:104] = -1
    save(data, "hall.yaml")
    assert nustar(f"plan hall.yaml {ROUTE} --json")[1]["status"] == "no_path"
    assert nustar(f"plan hall.yaml {ROUTE} --json --allow-unknown")[1]["status"] == "ok"


def test_the_yaw_of_the_origin_is_honoured_with_a_warning_unless_ignored(nustar):
    save(hall(), "hall.yaml", yaw=math.pi / 2)
    _, result, err = nustar(f"plan hall.yaml {ROUTE} --json")
    assert result["status"] == "start_outside"
    assert err.startswith("nustar: warning:") and "--ignore-map-yaw" in err
    _, result, err = nustar(f"plan hall.yaml {ROUTE} --json --ignore-map-yaw")
    assert (result["status"], err) == ("ok", "")


@pytest.mark.parametrize("command", ["plan", "simulate"])
@pytest.mark.parametrize(
    ("options", "status"),
    [
        (f"{ROUTE} --radius 1.2 --start -2 0 --goal 2 0", "no_path"),
        ("--start 0 0 --goal 3 -1", "start_blocked"),
        ("--start -3 -1 --goal 0 0", "goal_blocked"),
        ("--start -30 -1 --goal 3 -1", "start_outside"),
        ("--start -3 -1 --goal 1e300 -1e300", "goal_outside"),
    ],
)
def test_no_route_is_exit_1_with_a_status(nustar, command, options, status):
    code, result, err = nustar(f"{command} hall.yaml {options} --json")
    assert (code, result["status"], result["path"], err) == (1, status, [], "")
    assert nustar(f"{command} hall.yaml {options}") == (
        1,
        "",
        f"nustar: error: {status}: {result['message']}\n",
    )


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--gamma 0", "--gamma must be more than 0"),
        ("--gamma 1.01", "--gamma must be at most 1"),
        ("--gamma nan", "--gamma must be a finite number"),
        ("--gamma 0,9", "decimal point"),
        ("--start nan 0", "--start must be a finite number"),
        ("--goal 1 inf", "--goal must be a finite number"),
        ("--goal 1", "--goal"),
        ("--radius -1", "--radius must be at least 0"),
        ("--speed 0", "--speed must be at least"),
        ("--cell 0", "--cell must be at least"),
        ("--theta 1e-13", "--theta must be at least"),
        ("--turn-penalty 2", "--turn-penalty must be at most 1"),
        ("--model square", "--model"),
        ("--footprint [[0,0],[1,1]]", "footprint"),
        ("--robot nobody.yaml", "nobody.yaml"),
        ("--robot hall.yaml", "hall.yaml"),
        ("--keepout nothing.yaml", "nothing.yaml"),
        ("--model circular --no-reverse", "--model rectangular"),
        ("--plot nowhere/plan.png", "no folder nowhere"),
        ("--plot plan.txt", ".png"),
        ("--plot hall.png", "one of the inputs"),
        ("--log hall.yaml", "one of the inputs"),
        ("--log a.png --plot a.png", "both name"),
        ("--runs 0", "--runs"),
        ("--seed -1", "--seed"),
        ("--planner shortest --model rectangular", "round robot"),
        ("--colour", "--colour"),
    ],
)
def test_a_bad_option_is_one_line_that_names_it(nustar, options, named):
    code, out, err = nustar(f"simulate hall.yaml {ROUTE} --json {options}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert named in err


@pytest.mark.parametrize(
    ("file", "spoil", "named"),
    [
        ("hall.png", lambda content: content[: len(content) // 2], "hall.png"),
        ("hall.yaml", lambda content: content.replace(b"hall.png", b"gone.png"), "gone.png"),
        ("hall.yaml", lambda content: content.replace(b"]", b""), "not valid YAML"),
        ("hall.yaml", lambda content: content.replace(b"resolution", b"scale"), "resolution"),
        ("hall.yaml", lambda content: content.replace(b"0.05", b".nan"), "resolution"),
        ("hall.yaml", lambda content: content.replace(b"0.05", b"0"), "resolution"),
        ("hall.png", lambda content: b"P5 40000 40000 255\n", "pixels"),
    ],
)
def test_a_bad_map_is_one_line_that_names_it(nustar, tmp_path, file, spoil, named):
    (tmp_path / file).write_bytes(spoil((tmp_path / file).read_bytes()))
    code, out, err = nustar(f"plan hall.yaml {ROUTE} --json")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert "hall.yaml" in err and named in err


@pytest.mark.parametrize(("goal", "code"), [("3 -1", 0), ("0 0", 1), ("1e300 0", 1)])
def test_a_picture_is_drawn_with_or_without_a_route(nustar, goal, code):
    assert nustar(f"plan hall.yaml --start -3 -1 --goal {goal} --plot", "my plan.png")[::2][0] == code
    with Image.open("my plan.png") as picture:
        assert 800 < picture.width < 2500


@pytest.mark.parametrize("planner", ["nustar", "inflation", "shortest"])
def test_every_run_is_accounted_for(nustar, planner):
    code, result, _ = nustar(f"simulate hall.yaml {ROUTE} --radius 0.2 --runs 2 --planner {planner} --json")
    assert (code, result["runs"], result["reached"], result["collided"], result["timed_out"]) == (
        0,
        2,
        2,
        0,
        0,
    )
    assert result["mean_time_s"] > 5.8 / 0.5
    assert 0.9 < result["predicted_success"] <= 1


def test_the_seed_decides_the_runs(nustar):
    times = [nustar(f"simulate hall.yaml {ROUTE} --runs 2 --seed {seed} --json")[1] for seed in (1, 1, 2)]
    assert times[0] == times[1] != times[2]


def test_believing_in_a_perfect_robot_does_not_make_it_one(nustar):
    _, result, _ = nustar(
        f"simulate hall.yaml {ROUTE} --radius 0.39 --speed 1 --gamma 1 --json --plot runs.svg"
    )
    assert result["collided"] >= 3
    assert result["predicted_success"] > 0.99


def test_a_simulated_log_makes_a_profile_that_plans(nustar):
    assert nustar(f"simulate hall.yaml {ROUTE} --runs 4 --log runs.csv")[0] == 0
    with open("runs.csv", newline="") as file:
        columns = set(next(csv.reader(file)))
    assert {"t", "x", "y", "yaw", "target_x", "target_y", "run", "true_x", "true_y"} <= columns
    assert nustar("identify runs.csv --output mine.yaml")[0] == 0

    code, _, err = nustar(f"plan hall.yaml {ROUTE} --robot mine.yaml")
    assert code == 2 and "--radius" in err
    assert nustar(f"plan hall.yaml {ROUTE} --robot mine.yaml --radius 0.3 --json")[1]["status"] == "ok"
    code, _, err = nustar(f"simulate hall.yaml {ROUTE} --robot mine.yaml --radius 0.3")
    assert code == 2 and "--speed" in err


def test_a_laser_raises_the_chance_of_a_robot_whose_localiser_is_biased_and_the_runs_bear_that_out(nustar):
    Path("biased.yaml").write_text(
        "{version: 1, radius: 0.37, limits: {speed: 0.6, reaction_time: 0.25}, simulation: {pose_bias: 0.08},"
        " errors: {bias: 0.08, bands: [{speed: 0.6, along: 0.02, across: 0.04, correlation_length: 0.6}]}}"
    )
    line = "hall.yaml --start -1.2 -1 --goal 1 -1 --robot biased.yaml --theta 0.01 --json"
    blind, seeing = (nustar(f"simulate {line} --runs 12 {more}")[1] for more in ("", "--laser"))
    assert blind["predicted_success"] < 0.8 < 0.95 < seeing["predicted_success"]
    assert blind["reached"] < 11 < seeing["reached"]
    assert nustar(f"plan {line} --laser")[1]["success_probability"] == seeing["predicted_success"]


def test_people_hold_the_robot_up_and_it_sees_them(nustar):
    line = "simulate hall.yaml --start -3 2 --goal 3 2 --robot small_diff --speed 0.8 --runs 2 --json"
    alone, among = (nustar(f"{line} {more}")[1] for more in ("--laser", "--people 6"))
    assert among["reached"] == 2
    assert among["mean_time_s"] > alone["mean_time_s"] + 1


NAV2_FILE = """
global_costmap:
  ros__parameters: {robot_radius: 0.2, filters: [zones], zones.plugin: "nav2_costmap_2d::KeepoutFilter"}
planner_server:
  ros__parameters: {GridBased.allow_unknown: true}
controller_server:
  ros__parameters: {FollowPath.vx_max: 0.5, goal_checker: {xy_goal_tolerance: 0.1, symmetric_yaw_tolerance: true}}
"""


def test_each_setting_of_nav2s_file_is_taken_over_or_named(nustar):
    Path("nav2.yaml").write_text(NAV2_FILE)
    data = hall()
    data[1:-1, 60:70] = -1
    save(data, "hall.yaml")
    assert nustar(f"plan hall.yaml {ROUTE} --radius 0.2")[0] == 1
    code, answer, errors = nustar(f"plan hall.yaml {ROUTE} --nav2-params nav2.yaml --json")
    assert (code, answer["status"]) == (0, "ok")
    assert all(words in errors for words in ("symmetric_yaw_tolerance", "goal_tolerance", "give --keepout"))
