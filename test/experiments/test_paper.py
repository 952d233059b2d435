"""The paper's experiments judge claims by what they measure, and each runs and draws its figure."""

import json

import numpy as np
import pytest
from PIL import Image

from nustar_ros.cli.main import main
from nustar_ros.experiments.paper import laps, rectangular, round_robot, worlds
from nustar_ros.experiments.paper.findings import Effort, rises
from nustar_ros.experiments.trials import Run, Trials


def test_a_kink_is_a_change_of_direction():
    assert round_robot.kinks([(0, 0), (0, 1), (0, 2), (1, 3), (2, 4), (2, 5)]) == 2


def test_clearance_counts_the_outside_as_an_obstacle():
    blocked = np.zeros((9, 9), dtype=bool)
    blocked[4, 4] = True
    assert worlds.GridWorld(blocked, (0, 0), (8, 8)).mean_clearance([(0, 4), (4, 6)]) == (1 + 2) / 2


def test_a_world_keeps_its_cells_in_place_as_a_map():
    world = worlds.workspace()
    grid = world.as_map(0.25, pixels=5)
    for cell in np.ndindex(world.blocked.shape):
        column, row = grid.to_pixels(world.centre(cell, 0.25)).astype(int)
        assert grid.blocked()[row, column] == world.blocked[cell]


def test_random_maps_follow_their_seed():
    assert (worlds.maze(1).blocked == worlds.maze(1).blocked).all()
    assert (worlds.maze(1).blocked != worlds.maze(2).blocked).any()


@pytest.mark.parametrize(("values", "verdict"), [([1, 1, 2], True), ([1, 1, 1], False), ([1, 3, 2], False)])
def test_a_rise_is_never_lower_and_ends_higher(values, verdict):
    assert rises(values) is verdict


@pytest.mark.parametrize(
    ("longest_at", "peak", "as_claimed"), [(0.8, True, True), (0.9, True, False), (0.1, False, False)]
)
def test_a_peak_is_judged_by_where_it_lies(longest_at, peak, as_claimed):
    lengths = 100 - 50 * np.abs(np.array(round_robot.MAZE_GAMMAS) - longest_at)
    assert (round_robot.has_a_peak(lengths), round_robot.peaks_as_claimed(lengths)) == (peak, as_claimed)


@pytest.mark.parametrize(
    ("times", "quickest", "costly"),
    [
        ([70, 65, 60, 62, 63, 66], 0.93, True),
        ([70, 65, 64, 63, 62, 60], 1.0, False),
        ([None] * 5 + [60], 1, False),
    ],
)
def test_a_sweep_finds_its_quickest_setting(times, quickest, costly):
    runs = [Run("reached" if time else "collided", "", time or 1, 0, (0, 0, 0), None, ()) for time in times]
    sweep = laps.Sweep(1.0, [Trials((run,)) for run in runs], None)
    assert (sweep.quickest, sweep.perfection_costs_time()) == (quickest, costly)


def test_the_laps_identify_a_lower_gamma_at_the_higher_speed(monkeypatch):
    monkeypatch.setattr(laps, "ASSUMED", (0.93, 0.973, 1.0))
    report = laps.laps(Effort(maps=0, laps=1))
    assert report.findings[0].claim == "γ is lower at the higher speed"
    assert report.findings[0].holds


def test_reproduce_reports_each_claim_and_draws_each_figure(tmp_path, capsys):
    names = ["round", "turns", "history", "mazes"]
    assert main(["reproduce", *names, "--maps", "1", "--output", str(tmp_path / "new"), "--json"]) == 0
    results = json.loads(capsys.readouterr().out)
    assert list(results) == names
    for result in results.values():
        assert {claim["random_maps"] for claim in result["claims"]} == {1}
        with Image.open(result["figure"]) as figure:
            assert figure.width > 1000
    assert results["round"]["claims"][0]["holds"]


def test_the_way_through_a_passage_is_told_from_the_way_round():
    block, straight, detour = (
        worlds.passage(),
        np.array([(12, 5), (12, 42)]),
        np.array([(12, 5), (30, 24), (12, 42)]),
    )
    assert rectangular._only_rectangle_passes(block, {"rectangular": straight, "circular": detour})
    assert not rectangular._only_rectangle_passes(block, {"rectangular": detour, "circular": detour})


def test_the_rectangular_robot_joins_start_and_goal_in_every_panel():
    panels = rectangular.rectangular(Effort(maps=0)).panels
    for panel, world in zip(panels, [worlds.workspace(), worlds.workspace(), worlds.passage()], strict=True):
        for route in panel.routes.values():
            assert route[[0, -1]] == pytest.approx(np.array([world.start, world.goal]))
            assert not world.blocked[tuple(np.rint(route).astype(int).T)].any()


def test_an_output_folder_that_cannot_be_made_is_named(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main(["reproduce", "--output", str(tmp_path / "taken")]) == 2
    assert "--output" in capsys.readouterr().err
