from support.ros import ROOT

# isort: split
import importlib
import math
import re
import runpy

import pytest
import yaml

from nustar_ros.errors import InputError
from nustar_ros.nodes.adapters.settings import COMMON, Setting

NODES = ("planner", "executor", "controller", "identifier", "simulator", "map_publisher")


def declared(node):
    return {
        each.name: each for each in (*COMMON, *importlib.import_module(f"nustar_ros.nodes.{node}").SETTINGS)
    }


@pytest.mark.parametrize(
    ("default", "given", "value"),
    [
        (0.5, 1, 1.0),
        (None, "5e-2", 0.05),
        (None, "null", None),
        (0, 1.0, 1),
        (False, "yes", True),
        ([0.0, 0.0], [1, 2], [1.0, 2.0]),
    ],
)
def test_a_value_is_taken_as_people_write_it(default, given, value):
    checked = Setting("name", default, "", 0, 1).checked(given)
    assert (checked, type(checked)) == (value, type(value))


@pytest.mark.parametrize(
    ("default", "given"),
    [
        (0.5, math.nan),
        (0.5, 2),
        (0.5, True),
        (0, 0.5),
        ("", 3),
        (False, 2),
        ([0.0], [1, 2]),
        ([0.0], [math.inf]),
    ],
)
def test_a_bad_value_is_refused_by_name(default, given):
    with pytest.raises(InputError, match="name must be"):
        Setting("name", default, "", 0, 1).checked(given)


@pytest.mark.parametrize("node", NODES)
def test_the_commented_file_lists_every_parameter_with_its_default(node):
    text = (ROOT / "config" / "nodes.yaml").read_text(encoding="utf-8")
    sections = yaml.safe_load(re.sub(r"(?m)^( +)# (\w+): ", r"\1\2: ", text))
    listed = {**sections["/**"]["ros__parameters"], **sections[f"/**/{node}"]["ros__parameters"]}
    for name, setting in declared(node).items():
        assert setting.checked(None) in (None, listed[name])
        setting.checked(listed[name])
    assert set(sections[f"/**/{node}"]["ros__parameters"]) <= set(declared(node))


def test_the_manual_has_the_parameters_as_the_code_has_them():
    writer = runpy.run_path(str(ROOT / "docs" / "parameters.py"))
    page = writer["PAGE"].read_text(encoding="utf-8")
    assert page == writer["page"](), "run `make docs`"
    assert {name for node in NODES for name in declared(node)} <= set(re.findall(r"(?m)^\| `(\w+)`", page))
