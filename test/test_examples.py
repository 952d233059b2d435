"""The examples work as they are. test/nodes/nav2/test_navigator.py runs the commander's."""

import os
import re
import runpy
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from nustar_ros.journal.shift import read_shift
from nustar_ros.robot.profile import Response
from nustar_ros.robot.profile_files import load_robot
from support.joystick import joystick

ROOT = Path(__file__).parents[1]


def test_a_smaller_budget_gives_a_safer_plan(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    runpy.run_path("examples/plan.py")
    bold, careful = map(float, re.findall(r"chance of (\S+)", capsys.readouterr().out))
    assert 0.5 <= bold < 0.999 <= careful


def test_a_shift_visits_eight_places_touches_nothing_and_ends_on_charge(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr("sys.argv", ["shift.py", str(tmp_path)])
    runpy.run_path("examples/shift.py")
    *visits, summary = capsys.readouterr().out.splitlines()
    assert (
        len({each.partition(": succeeded, ")[0] for each in visits if ": succeeded, " in each})
        == len(visits)
        == 9
    )
    assert summary.endswith("Charging: True. Touched anything: False.")
    assert len(read_shift(tmp_path).missions) == 9


CLUTTER = """
world: {height: 8, width: 8, collision_mode: stop}
robot:
  - {kinematics: {name: %s}, shape: %s, state: [1, 1, 0, 0], goal: [7, 7, 0], vel_max: [1, 0.9]}
obstacle:
  - number: 7
    distribution: {name: random, range_low: [2.5, 2.5, -3], range_high: [5.5, 5.5, 3]}
    shape: [{name: circle, radius: 0.3}, {name: rectangle, length: 0.8, width: 0.4}]
"""
PEOPLE = """
world: {height: 8, width: 8, collision_mode: stop}
robot:
  - {kinematics: {name: diff}, shape: {name: circle, radius: 0.25}, state: [1, 1, 0], goal: [7, 7, 0]}
obstacle:
  - number: 4
    kinematics: {name: omni}
    shape: [{name: circle, radius: 0.25}]
    distribution: {name: random, range_low: [3, 3, -3], range_high: [7, 7, 3]}
    behavior: {name: rvo, wander: true, vxmax: 0.7, vymax: 0.7, range_low: [0, 0, -3], range_high: [8, 8, 3]}
"""


@pytest.mark.parametrize(
    "world",
    [
        CLUTTER % ("diff", "{name: circle, radius: 0.25}"),
        CLUTTER % ("acker", "{name: rectangle, length: 0.7, width: 0.4, wheelbase: 0.5}"),
        PEOPLE,
    ],
    ids=["clutter", "a car", "people"],
)
def test_it_arrives_in_someone_elses_simulator_by_that_ones_own_judgement(world, tmp_path):
    pytest.importorskip("irsim", reason="ir-sim is not installed")
    (tmp_path / "world.yaml").write_text(world)
    command = [sys.executable, ROOT / "examples" / "ir_sim.py", tmp_path / "world.yaml"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[-1]
    assert said.startswith("succeeded") and said.endswith("Touched anything: False.")
    assert float(re.search(r"(\S+) m from", said)[1]) < 0.2


def test_a_bag_becomes_a_profile(tmp_path):
    from support import bags  # It skips without rosbags.

    bag = bags.write_bag(tmp_path / "bag", bags.by_hand(joystick(Response(0.1, 0.4), seconds=60)))
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    command = ["sh", ROOT / "examples" / "bag_to_profile.sh", bag, "0.3", "0.8", tmp_path / "my robot.yaml"]
    subprocess.run(command, env=os.environ | {"PATH": path}, check=True)
    robot = load_robot(tmp_path / "my robot.yaml")
    assert (robot.radius, robot.limits.speed) == (0.3, 0.8)
    assert robot.dynamics.speed.delay_s + robot.dynamics.speed.lag_s == pytest.approx(0.5, abs=0.05)
