import dataclasses
import math

import pytest

from nustar_ros.errors import InputError, NustarWarning
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import ErrorBand, Errors, Robot
from nustar_ros.robot.profile_files import SHIPPED, load_robot, robot_from_yaml, robot_to_yaml, save_robot
from nustar_ros.shipped import shipped_path

NESTED_ALIASES = "[&a0 [1, 1], " + ", ".join(f"&a{n + 1} [*a{n}, *a{n}]" for n in range(18)) + "]"


@pytest.mark.parametrize("name", [*SHIPPED, None])
def test_a_profile_survives_saving_and_sending(name, tmp_path):
    bands = (ErrorBand(0.5, 1e-5, 0.03, 0.8, across_mean=-0.01, samples=12),)
    errors = Errors(bands, controller="no", regions={3: bands})
    robot = load_robot(name) if name else Robot("010: {a}\n# ü", errors=errors)
    save_robot(robot, tmp_path / "my robot.yaml")
    assert load_robot(tmp_path / "my robot.yaml") == robot_from_yaml(robot_to_yaml(robot)) == robot


def test_the_segway_is_slow_by_default_and_its_radius_encloses_it():
    robot = load_robot("rmp200")
    assert robot.limits.speed == 0.5
    assert robot.radius >= math.hypot(0.61 / 2, 0.65 / 2)
    assert kinematics_of(robot).stopping_distance(0.5) > 0.54


def test_a_profile_as_windows_saves_it_is_the_same(tmp_path):
    text = shipped_path("config/rmp200.yaml").read_text().replace("speed: 0.5 ", 'speed: "5e-1" ')
    (tmp_path / "r.yaml").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert load_robot(tmp_path / "r.yaml") == load_robot("rmp200")


def test_what_a_profile_leaves_out_stays_unset(tmp_path):
    (tmp_path / "mine.yaml").write_text("version: 1\nradius: 0.2\nlimits:\n")
    assert load_robot(tmp_path / "mine.yaml") == dataclasses.replace(Robot("mine"), radius=0.2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("radius: 0.3", "no `version`"),
        ("version: 2\nwings: 2", "version 2.*update"),
        ("version: 1\nraduis: 0.3", "did you mean 'radius'"),
        ("version: 1\nspeed: 0.3", "belongs under `limits:`"),
        ("version: 1\nlimits: {max_speed: 1}", "limits: .*did you mean 'speed'"),
        ("version: 1\nlimits: {turn_rate: 1}", "speed is missing"),
        ("version: 1\nlimits: {speed: .nan}", "speed must be a finite"),
        ("version: 1\nlimits: {speed: 1, reverse: maybe}", "reverse must be true"),
        ("version: 1\nlimits: 3", "limits: expected"),
        ("version: 1\nname: [a]", "name must be text"),
        ("version: 1\nerrors: {bands: []}", "one speed at least"),
        (
            "version: 1\nerrors: {bands: [{speed: 1, along: 0, across: -1, correlation_length: 1}]}",
            "entry 1: across",
        ),
        ("version: 1\nsimulation: {pose_rate: 0}", "simulation: pose_rate"),
        ("version: 1\nradius: 0.1\nfootprint: [[1, 0], [0, 1], [0, -1]]", "footprint reaches 1.000"),
        ("version: [1", "not valid YAML"),
        *(
            (f'version: 1\nname: "\\{code}"', "invalid Unicode character escape")
            for code in ("UFFFFFFFF", "U00110000", "ud800")
        ),
        (f"version: 1\nlimits: {{speed: 1, reverse: {NESTED_ALIASES}}}", "once its aliases are expanded"),
    ],
)
def test_a_bad_profile_gets_one_line_with_the_file_and_the_cause(text, cause, tmp_path):
    (tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(InputError, match=f"bad.yaml: .*{cause}") as caught:
        load_robot(tmp_path / "bad.yaml")
    assert "\n" not in str(caught.value)
    with pytest.raises(InputError, match=cause):
        robot_from_yaml(text)


def test_an_unknown_name_lists_the_shipped_profiles():
    with pytest.raises(InputError, match="rmp200, small_diff"):
        load_robot("rmp400")


def test_a_second_document_in_a_message_is_ignored_with_a_warning():
    with pytest.warns(NustarWarning, match="the profile: line 4: what follows `---` is ignored"):
        assert robot_from_yaml("version: 1\nradius: 0.3\n---\nradius: 0.5\n").radius == 0.3
