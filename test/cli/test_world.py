import xml.etree.ElementTree as xml

import pytest

from nustar_ros.cli.main import main
from nustar_ros.shipped import shipped_path

LAB = str(shipped_path("maps/lab.yaml"))


def test_the_world_is_named_after_the_map(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["world", LAB, "--start", "7.6", "4.6", "--start-yaw", "-1", "--box", "9", "6"]) == 0
    assert xml.parse("lab.sdf").findtext(".//model[@name='rmp200']/pose") == "7.6 4.6 0.24 0.0 0.0 -1.0"


def test_an_awkward_name_stays_out_of_the_xml(tmp_path):
    output = tmp_path / "R&D <é> #1%20.sdf"
    assert main(["world", LAB, "--output", str(output)]) == 0
    assert (tmp_path / xml.parse(output).findtext(".//mesh/uri")).is_file()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([LAB, "--start", "0.3", "0.3"], "free floor"),
        ([LAB, "--start", "1e300", "3"], "outside"),
        ([LAB, "--start", "nan", "3"], "--start"),
        ([LAB, "--output", "lab.yaml"], ".sdf"),
        (["missing.yaml"], "missing.yaml"),
    ],
)
def test_bad_input_gets_one_line(arguments, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["world", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
