import importlib.util
import math
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

_spec = importlib.util.spec_from_file_location("barn", Path(__file__).parents[2] / "benchmarks/barn.py")
barn = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(barn)

CYLINDER = """<model name="post"><pose frame="">{} {} 0 0 0 0</pose><link><collision><geometry>
<cylinder><radius>0.075</radius><length>1</length></cylinder></geometry></collision></link></model>"""
# A straight reference path of 10 m takes 5 s.
OPEN = barn.World(0, np.array([[-1.25, 8, 0.075]]), 5.0)


@pytest.fixture
def clone(tmp_path):
    """World 3 has two posts, and its reference path has one bend, at (-0.075, 8.075)."""
    folder = tmp_path / "jackal_helper/worlds/BARN"
    (folder / "path_files").mkdir(parents=True)
    posts = CYLINDER.format(-2.25, 7) + CYLINDER.format(-1, 9.5)
    floor = "<model><link><collision><geometry><plane/></geometry></collision></link></model>"
    (folder / "world_3.world").write_text(f"<sdf><world>{floor}{posts}<state>{posts}</state></world></sdf>")
    np.save(folder / "path_files/path_3.npy", [[30, 20]])
    return str(tmp_path)


def straight_run(speed, wait=0.0, touch_at=math.inf):
    run, now = barn.Run(OPEN, 0), 0.0
    while not run.outcome:
        y = 3 + speed * max(now - wait, 0)
        run.judge(now, (-2.25, y, math.pi / 2), y >= touch_at, "driving")
        now += 0.01
    return run


def test_a_world_is_its_cylinders_and_the_time_of_its_reference_path(clone):
    world = barn.read_world(clone, 3)
    assert world.cylinders.tolist() == [[-2.25, 7, 0.075], [-1, 9.5, 0.075]]
    assert world.optimal_time == pytest.approx((math.hypot(2.175, 5.075) + math.hypot(2.175, 4.925)) / 2)


@pytest.mark.parametrize(("speed", "score"), [(2, 0.5), (0.5, 5 / 17.8), (0.1, 0.125)])
def test_the_clock_runs_from_ten_centimetres_out_to_a_metre_short(speed, score):
    run = straight_run(speed, wait=7)
    assert run.time == pytest.approx(8.9 / speed, abs=0.02)
    assert run.score == pytest.approx(score, abs=1e-3)
    assert run.least_gap == pytest.approx(1 - 0.215 - 0.075)


def test_a_touch_slowness_and_standing_still_score_nothing():
    runs = straight_run(2, touch_at=11), straight_run(0.08), straight_run(0)
    assert [(run.outcome, run.score) for run in runs] == [("collided", 0), ("timed out", 0), ("timed out", 0)]


@pytest.mark.parametrize(
    ("worlds", "reason"),
    [("3,4", "reserved"), ("0:3", "reserved"), ("300", "no world"), ("6", "not a whole"), ("x", "ranges")],
)
def test_reserved_and_missing_worlds_are_refused(clone, worlds, reason):
    result = CliRunner().invoke(barn.main, [clone, "--worlds", worlds])
    assert result.exit_code == 2
    assert reason in result.output


def test_the_stack_drives_round_a_post_that_is_on_no_map(clone, tmp_path):
    picture = tmp_path / "tracks.png"
    result = CliRunner().invoke(
        barn.main, [clone, "--worlds", "3", "--seeds", "0", "--picture", str(picture)]
    )
    assert "1 arrived, 0 collided" in result.output
    assert picture.exists()
