"""`nustar survey`, as a user runs it."""

import json

import pytest
import yaml

from nustar_ros.cli.main import main
from support.browser import AWKWARD_NAME, opened, rows_under
from support.wards import wards
from support.worlds import save_map

PLACES = {"Hall": [1, 1, 0], AWKWARD_NAME: [4.5, 4], "病室": [7.5, 4]}


@pytest.fixture
def survey(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save_map(wards(), "wards.yaml")
    places = {name: {"pose": pose} for name, pose in PLACES.items()}
    (tmp_path / "places.yaml").write_text(yaml.safe_dump({"places": places}, sort_keys=False))

    def run(line=""):
        code = main(["survey", "wards.yaml", "--radius", "0.3", *line.split()])
        return code, *capsys.readouterr()

    return run


def test_the_json_has_every_trip_and_the_tight_places(survey):
    code, out, _ = survey("--places places.yaml --json")
    result = json.loads(out)
    assert (code, len(result["trips"])) == (0, 6)
    driven, shut = result["trips"][:2]
    assert (driven["from"], driven["to"], driven["status"]) == ("Hall", AWKWARD_NAME, "ok")
    assert 4.6 < driven["length_m"] < 0.5 * driven["travel_s"]
    assert 0.01 < driven["risk"] < 0.2
    assert (shut["status"], shut["length_m"], shut["travel_s"], shut["risk"]) == ("no_path", None, None, 1)
    assert [(each["width_m"], each["trips"]) for each in result["tight_places"]] == [(0.5, 4), (0.7, 2)]
    assert all(0.7 < each["needed_width_m"] < each["full_speed_width_m"] for each in result["tight_places"])


def test_without_places_it_prints_the_doors_and_draws_them(survey, tmp_path):
    code, out, _ = survey("--plot survey.png")
    assert code == 0
    assert "3 doors" in out
    assert "the way in is 0.50 m wide at (7.5, 2.1)" in out
    assert (tmp_path / "survey.png").stat().st_size > 10_000


def test_the_page_shows_in_a_browser_with_names_as_text(survey, tmp_path):
    assert survey("--places places.yaml --output survey.html")[::2] == (0, "")
    with opened(tmp_path / "survey.html") as page:
        assert [row[1] for row in rows_under(page, "Places")] == list(PLACES)
        assert [row[2:4] for row in rows_under(page, "Tight places")] == [
            ["too narrow", "0.50 m"],
            ["too risky", "0.70 m"],
        ]
        assert rows_under(page, "Trips")[0][-1] == "no route: tight place 1"
        assert page.locator("img").count() == 2


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--output survey.txt", "must end in .html"),
        ("--places nowhere.yaml", "nowhere.yaml"),
        ("--plot wards.png", "one of the inputs"),
    ],
)
def test_bad_input_is_refused_with_its_cause(survey, line, cause):
    code, _, err = survey(line)
    assert code == 2
    assert cause in err
