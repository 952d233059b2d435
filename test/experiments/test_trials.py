import csv
import dataclasses
import io
import itertools
import math
import multiprocessing
from pathlib import Path

import numpy as np
import pytest

from nustar_ros.errors import RouteError
from nustar_ros.experiments.trials import run_trials
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.loading import load_map
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.profile import ErrorBand, Errors
from nustar_ros.simulated import SimulatedRobot
from nustar_ros.stack import Stack
from support.driving import IDEAL, SEGWAY, behaving, room

MAPS = Path(__file__).parents[3] / "shared/maps"
HALL = room(8, 4, [(3.5, 0, 4, 2.2)])
START, GOAL = (1, 1), (7, 1)


@pytest.fixture(scope="module")
def field():
    return Planner(HALL, robot=SEGWAY).plan(GOAL).field


def ends(trials):
    return [(run.outcome, run.time, run.end) for run in trials.runs]


@pytest.mark.skipif(not MAPS.is_dir(), reason="the real maps in ../shared/maps are not here")
@pytest.mark.filterwarnings("ignore:.*grey 205")
@pytest.mark.parametrize("name", ["depot", "house", "hospital"])
def test_the_segway_arrives_in_nineteen_of_twenty_runs_in_real_buildings(name):
    with (MAPS / "QUERIES.tsv").open() as file:
        query = next(row for row in csv.DictReader(file, delimiter="\t") if row["name"] == name)
    start, goal = ((float(query[f"{end}_x"]), float(query[f"{end}_y"])) for end in ("start", "goal"))
    grid = load_map(MAPS / query["yaml"])
    field = Planner(grid, robot=SEGWAY).plan(goal, start).field
    assert run_trials(grid, SEGWAY, field, start, runs=20, workers=1).reached >= 19


def test_results_depend_on_the_seed_and_not_on_the_workers(field):
    shares = []
    alone = ends(run_trials(HALL, SEGWAY, field, START, runs=4, workers=1))
    assert ends(run_trials(HALL, SEGWAY, field, START, runs=4, workers=2, progress=shares.append)) == alone
    assert len({*alone, *ends(run_trials(HALL, SEGWAY, field, START, runs=4, seed=1))}) == 8
    assert shares == [0.25, 0.5, 0.75, 1.0]


def test_what_a_profile_believes_does_not_change_how_the_robot_moves():
    gloomy = dataclasses.replace(SEGWAY, errors=Errors((ErrorBand(0.5, 1, 1, 1),), bias=1))
    robots = [
        SimulatedRobot(HALL, each, START, laser=False, stack=Stack(SEGWAY, HALL)) for each in (gloomy, SEGWAY)
    ]
    assert [each.go_to(GOAL).state for each in robots] == ["succeeded"] * 2
    assert robots[0].pose == robots[1].pose


def test_a_wall_that_the_plan_lacks_is_hit_and_with_the_laser_it_is_not(field):
    shut = room(8, 4, [(3.5, 0, 4, 4)])
    blind, seeing = (run_trials(shut, SEGWAY, field, START, laser=laser) for laser in (False, True))
    assert (blind.collided, seeing.timed_out) == (1, 1)
    assert blind.runs[0].end[0] == pytest.approx(3.2, abs=0.04)
    assert "no progress" in seeing.runs[0].reason
    assert math.isnan(blind.summary()["mean_time_s"])


def test_the_robot_strays_further_on_a_slippery_floor(field):
    def spread(regions):
        runs = run_trials(room(8, 4), SEGWAY, field, START, runs=8, regions=regions).runs
        return np.std([run.track[20, :2] for run in runs], axis=0).sum()

    assert spread(Grid(np.full((1, 1), 30), 8.0)) > 2 * spread(None)


def test_a_run_visits_each_waypoint_in_turn(field):
    back = Planner(HALL, robot=SEGWAY).plan(START).field
    first, second = run_trials(HALL, SEGWAY, [field, back] * 2, START, runs=2, tracks=1).runs
    near = [end for pose in first.track for end in (START, GOAL) if math.dist(pose[:2], end) < 0.2]
    assert [end for end, _ in itertools.groupby(near)] == [START, GOAL, START, GOAL, START]
    assert second.track is None


def test_the_log_has_each_fix_beside_the_truth_and_the_route_at_its_stamp(field, tmp_path):
    late = behaving(IDEAL, pose_delay=0.4, pose_noise=0.02)
    run_trials(HALL, late, field, START, runs=2, log_file=tmp_path / "log.csv")
    log = np.genfromtxt(tmp_path / "log.csv", delimiter=",", names=True)
    log = log[np.isfinite(log["route_x"])]
    assert set(log["run"]) == {0, 1}
    assert np.std(log["x"] - log["true_x"]) == pytest.approx(0.02, rel=0.15)
    assert np.hypot(log["route_x"] - log["true_x"], log["route_y"] - log["true_y"]).max() < 0.12
    assert (
        np.hypot(log["target_x"] - log["true_x"], log["target_y"] - log["true_y"]).max()
        < 2.5 * field.lattice.cell
    )


def test_no_route_is_an_error_not_a_time_out(field):
    with pytest.raises(RouteError):
        run_trials(HALL, SEGWAY, field, (3.7, 1))


def test_an_interrupt_leaves_no_workers(field):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_trials(HALL, SEGWAY, field, START, runs=1000, workers=2, progress=interrupt)
    assert not multiprocessing.active_children()


def test_a_log_is_written_as_the_runs_end_and_not_kept(field, tmp_path):
    sizes = []

    def note_size(_):
        sizes.append(sum(path.stat().st_size for path in tmp_path.iterdir()))

    # So many runs fill Python's buffer, which is larger from 3.14 on.
    step, file = 1 + io.DEFAULT_BUFFER_SIZE // 30_000, tmp_path / "log.csv"
    trials = run_trials(HALL, SEGWAY, field, START, runs=4 * step, log_file=file, progress=note_size)
    assert sizes[0] < sizes[step] < sizes[2 * step] < sizes[3 * step] < file.stat().st_size
    assert not any(run.log for run in trials.runs)
