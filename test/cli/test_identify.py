import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image

from nustar_ros.cli.main import main
from nustar_ros.robot.profile import Response
from nustar_ros.robot.profile_files import load_robot
from support.joystick import joystick, keyboard
from support.logs import as_text, closed_form_gamma, drive, straight


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text(as_text(drive(straight(), seconds=90, delay=1.5, left=0.16)))
    return "log.csv"


def test_json_is_one_object_with_the_papers_estimate(log, capsys):
    assert main(["identify", log, "--cell", "0.2", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["gamma"] == pytest.approx(closed_form_gamma(0.06, 0.2), abs=1e-3)
    assert result["gamma_interval"][0] <= result["gamma"] <= result["gamma_interval"][1]
    assert (result["delay_s"], result["samples"], np.shape(result["slip"])) == (1.5, 885, (3, 3))


def test_the_report_and_the_picture(log, capsys):
    assert main(["identify", log, "--cell", "0.2", "--plot", "picture.png"]) == 0
    report = capsys.readouterr().out
    assert f"{closed_form_gamma(0.06, 0.2):.3f} on 0.2 m cells" in report
    assert "1.50 s" in report
    assert "+0.160" in report
    assert np.asarray(Image.open("picture.png").convert("L")).std() > 20


@pytest.fixture
def by_hand(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    columns = joystick(Response(0.2, 0.4), top=0.5)
    (tmp_path / "joystick.csv").write_text(as_text(columns, tuple(columns)))
    return "joystick.csv"


def test_commands_and_poses_are_a_whole_log(by_hand, capsys):
    assert main(["identify", by_hand, "--json"]) == 0
    dynamics = json.loads(capsys.readouterr().out)["dynamics"]
    for axis in ("speed", "turn"):
        assert {"delay_s", "lag_s", "gain", "acceleration", "dead_band"} <= dynamics[axis].keys()
    assert dynamics["speed"]["delay_s"] + dynamics["speed"]["lag_s"] == pytest.approx(0.6, abs=0.05)


def test_the_report_starts_with_what_the_robot_needs_and_gamma_follows(by_hand, capsys):
    assert main(["identify", by_hand, "--robot", "small_diff", "--plot", "picture.png"]) == 0
    report = capsys.readouterr().out
    places = [
        report.index(words) for words in ("it strays", "stops in", "a door of", "No route was", "gamma")
    ]
    assert places == sorted(places)
    (row,) = (line.split() for line in report.splitlines() if line.startswith("0.30 m/s"))
    assert float(row[4]) == pytest.approx(0.3 * 0.6, abs=0.03)
    assert 0.34 + 2 * float(row[2]) < float(row[6]) < 0.6


def test_the_profile_has_a_size_only_if_a_robot_is_named(log):
    assert main(["identify", log, "--cell", "0.2", "--output", "bare.yaml", "--controller", "dwb"]) == 0
    assert (
        main(["identify", log, "--cell", "0.2", "--output", "r.yaml", "--robot", "rmp200", "--bias", "0"])
        == 0
    )
    bare, full, base = load_robot("bare.yaml"), load_robot("r.yaml"), load_robot("rmp200")
    assert (bare.radius, bare.limits, bare.errors.controller) == (None, None, "dwb")
    assert (full.radius, full.limits, full.errors.bias) == (base.radius, base.limits, 0)
    assert full.errors.at(0.5).across_mean == pytest.approx(0.16)


def test_it_writes_only_what_it_learned_so_the_users_later_edits_hold(by_hand, tmp_path):
    mine = {
        "version": 1,
        "footprint": [[0.3, 0.2], [-0.3, 0.2], [-0.3, -0.2], [0.3, -0.2]],
        "limits": {"speed": 2},
    }
    (tmp_path / "cart.yaml").write_text(yaml.safe_dump(mine))
    assert main(["identify", by_hand, "--robot", "cart.yaml", "--output", "cart.yaml"]) == 0
    written = yaml.safe_load((tmp_path / "cart.yaml").read_text())
    assert written.keys() - mine.keys() == {"errors", "dynamics", "simulation"}
    assert {key: written[key] for key in mine} == mine
    assert "laser_range" not in written["simulation"]
    written["footprint"][0][0] = 0.8
    (tmp_path / "cart.yaml").write_text(yaml.safe_dump(written))
    assert load_robot("cart.yaml").radius == pytest.approx(np.hypot(0.8, 0.2))


def test_the_json_and_the_report_say_what_the_log_could_not_tell(by_hand, capsys):
    assert main(["identify", by_hand, "--robot", "rmp200", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["dynamics"]["speed"]["saturation"] is None
    keys = joystick(Response(0.1, 0.2, saturation=0.3), commands=keyboard(0.5))
    Path("keys.csv").write_text(as_text(keys, tuple(keys)))
    assert main(["identify", "keys.csv", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert set(result["undetermined"]["speed"]) == {"gain", "saturation", "dead_band"}
    assert (result["dynamics"]["speed"]["gain"], result["dynamics"]["speed"]["saturation"]) == (1, None)
    assert any("can't tell a low gain from a saturation" in sentence for sentence in result["lacking"])


@pytest.fixture
def mask(tmp_path):
    Image.fromarray(np.array([[0, 0, 42, 42]], dtype=np.uint8)).save(tmp_path / "mask.png")
    settings = (
        "mode: raw\nresolution: 12\norigin: [0, -6, 0]\nnegate: 0\nfree_thresh: 0.2\noccupied_thresh: 0.6"
    )
    (tmp_path / "mask.yaml").write_text(f"image: mask.png\n{settings}\n")
    return "mask.yaml"


@pytest.mark.parametrize(("option", "file"), [("--output", "mask.yaml"), ("--plot", "mask.png")])
def test_the_mask_is_never_written_over(log, mask, tmp_path, option, file):
    before = (tmp_path / file).read_bytes()
    assert main(["identify", log, "--cell", "0.2", "--regions", mask, option, file]) == 2
    assert (tmp_path / file).read_bytes() == before


def test_the_yaw_of_a_mask_can_be_ignored_as_its_warning_says(log, tmp_path, capsys):
    Image.fromarray(np.full((2, 10), 7, dtype=np.uint8)).save("turned.png")
    (tmp_path / "turned.yaml").write_text(
        "{image: turned.png, mode: raw, resolution: 5, origin: [-1, -5, 3.14],"
        " negate: 0, occupied_thresh: 0.65, free_thresh: 0.196}"
    )
    command = ["identify", log, "--cell", "0.2", "--regions", "turned.yaml", "--json"]
    assert main(command) == 0
    out, err = capsys.readouterr()
    assert "--ignore-map-yaw" in err and not json.loads(out)["regions"]
    assert main([*command, "--ignore-map-yaw"]) == 0
    out, err = capsys.readouterr()
    assert (err, list(json.loads(out)["regions"])) == ("", ["7"])


def test_regions_come_from_a_mask_file(log, mask):
    assert main(["identify", log, "--cell", "0.2", "--regions", mask, "--output", "r.yaml"]) == 0
    assert list(load_robot("r.yaml").errors.regions) == [42]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["log.csv"], "--cell"),
        (["log.csv", "--cell", "0"], "--cell"),
        (["log.csv", "--cell", "nan"], "--cell"),
        (["absent.csv", "--cell", "0.2"], "absent.csv"),
        (["log.csv", "--cell", "0.2", "--output", "log.csv"], "one of the inputs"),
        (["log.csv", "--cell", "0.2", "--robot", "absent.yaml"], "absent.yaml"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(log, capsys, arguments, cause):
    assert main(["identify", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
