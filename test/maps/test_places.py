import unicodedata

import pytest

from nustar_ros import InputError
from nustar_ros.maps.places import Dock, Place, Places, load_places

SITE = """\
places:
  Ward 3: {pose: [4.5, 3.0, 1.57], tolerance: 0.03, yaw_tolerance: 0.05, wait: 20}
  Küche: {pose: [1, 2]}
  007: {pose: [0, 0, 0]}
docks:
  charger: {type: any, frame: map, pose: [5.5, 2.0, 0.0], id: 012, colour: red}
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "site.yaml").write_bytes(text.encode(encoding))
    return load_places(tmp_path / "site.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_gives_its_places_and_docks(tmp_path, encoding):
    site = load(tmp_path, SITE.replace("\n", "\r\n"), encoding)
    assert site.places == [
        Place("Ward 3", (4.5, 3.0, 1.57), 0.03, 0.05, 20.0),
        Place("Küche", (1.0, 2.0), None, None, 0.0),
        Place("007", (0.0, 0.0, 0.0)),
    ]
    assert site.docks == [Dock("charger", (5.5, 2.0, 0.0), "any", "map", "012")]


def test_a_name_is_found_however_its_accents_and_spaces_were_typed(tmp_path):
    site = load(tmp_path, SITE)
    assert site.find(unicodedata.normalize("NFD", "Küche")).pose == (1, 2)
    assert site.find(" Ward\xa03\n").wait == 20


@pytest.mark.parametrize(
    ("asked", "first"), [("ward 3", "Ward 3"), ("Ward 4", "Ward 3"), ("chargr", "charger")]
)
def test_an_unknown_name_is_refused_with_the_nearest(tmp_path, asked, first):
    with pytest.raises(InputError, match=f"no place is called '{asked}'; the nearest names are '{first}', "):
        load(tmp_path, SITE).find(asked)


def test_a_name_without_any_file_says_so():
    with pytest.raises(InputError, match="no file of places"):
        Places().find("Ward 3")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("places:\n  a: {wait: 1}", "places: 'a': pose must be"),
        ("places:\n  a: [1, 2]", "must be written as"),
        ("places:\n  a: {pose: [1, .nan]}", "finite number"),
        ("places:\n  a: {pose: [1,5, 2,5]}", "pose must be"),
        ("places:\n  a: {pose: [1, 2], tolerence: 1}", "the nearest is 'tolerance'"),
        ("places:\n  a: {pose: [1, 2], wait: -1}", "wait must be from 0"),
        ("place:\n  a: {pose: [1, 2]}", "the nearest is 'places'"),
        ("places:\n  - a", "places must hold lines"),
        ("places:\n  a: {pose: [1, 2]}\n  a: {pose: [1, 3]}", "given twice"),
        ("places:\n  a: {pose: [1, 2]}\ndocks:\n  a: {pose: [1, 2, 0]}", "given twice"),
        ("docks:\n  a: {pose: [1, 2]}", r"pose must be \[x, y, yaw\]"),
        ("places:", "names no place"),
        ("version: 2\nplaces:\n  a: {pose: [1, 2]}", "version is 2"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"site\.yaml: .*{cause}"):
        load(tmp_path, text)
