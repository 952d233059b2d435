"""Names in place of poses."""

import json

import pytest

from nustar_ros.cli.main import main
from support.driving import room
from support.worlds import save_map


@pytest.fixture
def plan(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save_map(room(6, 4), "hall.yaml")
    places = "places:\n  Ward 3: {pose: [4.5, 3, 1.5]}\n  101: {pose: [1, 1]}\n"
    (tmp_path / "places.yaml").write_text(places + "docks:\n  charger: {pose: [5.25, 2, 0]}\n")

    def run(*words):
        code = main(["plan", "--json", *words, "hall.yaml"])
        out, err = capsys.readouterr()
        return json.loads(out)["path"] if code == 0 else (code, err)

    return run


def test_a_name_gives_the_place_and_its_heading(plan):
    by_name = plan("--start", "101", "--goal=Ward 3", "--places", "places.yaml")
    assert by_name == plan("--start", "1", "1", "--goal", "4.5", "3", "--goal-yaw", "1.5")


def test_a_heading_that_is_given_wins_over_the_place_s(plan):
    path = plan("--places=places.yaml", "--goal-yaw", "-1", "--start", "2", "1", "--goal", "Ward 3")
    assert (path[0][:2], path[-1]) == ([2, 1], [4.5, 3, -1])


def test_a_dock_s_name_gives_its_staging_pose(plan, tmp_path):
    words = "--places", "places.yaml", "--start", "101", "--goal", "charger"
    assert plan(*words)[-1] == pytest.approx([5.25 - 0.7, 2, 0])
    docking = {"dock_plugins": ["own"], "own": {"staging_x_offset": -1.2}}
    nodes = {"docking_server": docking, "local_costmap": {"robot_radius": 0.2}}
    (tmp_path / "nav2.yaml").write_text(
        json.dumps({name: {"ros__parameters": each} for name, each in nodes.items()})
    )
    assert plan(*words, "--robot", "small_diff", "--nav2-params", "nav2.yaml")[-1] == pytest.approx(
        [5.25 - 1.2, 2, 0]
    )


def test_a_robot_that_is_put_down_at_a_dock_is_in_it(plan, capsys):
    assert main(["world", "hall.yaml", "--places", "places.yaml", "--start", "charger"]) == 0
    assert "(5.25, 2)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (
            ["--places", "places.yaml", "--goal", "ward3"],
            "the nearest names are 'Ward 3'",
        ),
        (["--goal", "Ward 3"], "no file of places was given"),
        (["--places", "hall.yaml", "--goal", "Ward 3"], "hall.yaml"),
        (["--places", "places.yaml", "--goal", "4,5", "3"], "use a decimal point"),
    ],
)
def test_a_bad_name_is_refused_with_its_cause(plan, words, cause):
    code, message = plan("--start", "1", "1", *words)
    assert code == 2
    assert cause in message
