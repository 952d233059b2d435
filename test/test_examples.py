"""The examples work as they are. test/nodes/nav2/test_navigator.py runs the commander's."""

import os
import re
import runpy
import subprocess
import sysconfig
from pathlib import Path

import pytest

from nustar_ros.robot.profile import Response
from nustar_ros.robot.profile_files import load_robot
from support.joystick import joystick

ROOT = Path(__file__).parents[1]


def test_a_smaller_budget_gives_a_safer_plan(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    runpy.run_path("examples/plan.py")
    bold, careful = map(float, re.findall(r"chance of (\S+)", capsys.readouterr().out))
    assert 0.5 <= bold < 0.999 <= careful


def test_a_shift_visits_eight_places_touches_nothing_and_ends_on_charge(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    runpy.run_path("examples/shift.py")
    *visits, summary = capsys.readouterr().out.splitlines()
    assert (
        len({each.partition(": succeeded, ")[0] for each in visits if ": succeeded, " in each})
        == len(visits)
        == 9
    )
    assert summary.endswith("Charging: True. Touched anything: False.")


def test_a_bag_becomes_a_profile(tmp_path):
    from support import bags  # It skips without rosbags.

    bag = bags.write_bag(tmp_path / "bag", bags.by_hand(joystick(Response(0.1, 0.4), seconds=60)))
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    command = ["sh", ROOT / "examples" / "bag_to_profile.sh", bag, "0.3", "0.8", tmp_path / "my robot.yaml"]
    subprocess.run(command, env=os.environ | {"PATH": path}, check=True)
    robot = load_robot(tmp_path / "my robot.yaml")
    assert (robot.radius, robot.limits.speed) == (0.3, 0.8)
    assert robot.dynamics.speed.delay_s + robot.dynamics.speed.lag_s == pytest.approx(0.5, abs=0.05)
