import pytest

from nustar_ros.plotting.figures import new_figure
from nustar_ros.plotting.pages import Link, Picture, Section, save_page
from support.browser import AWKWARD_NAME, opened, resize, rows_under


def line(width):
    figure = new_figure(width, 2)
    figure.subplots().plot([0, 1])
    return figure


def test_a_page_keeps_names_as_text_and_fits_a_phone_with_a_picture_of_its_own(tmp_path):
    name, path = AWKWARD_NAME + "W" * 200, tmp_path / "page.html"
    rows = [(Link("first", "end"), name, "1", "2", "3")]
    sections = [
        Section("Table", [name], [Picture(name, line)], (name[:50], *"bcde"), rows),
        Section(name, head="ab", rows=[(name, name)], command=name, anchor="end"),
    ]
    save_page(path, name, sections, [("3", name)])
    with opened(path) as page:
        assert page.title() == page.locator("pre").inner_text() == name
        assert rows_under(page, "Table") == [["first", name, "1", "2", "3"]]
        assert page.locator("img").count() == 1
        wide = page.locator("img").evaluate("image => image.currentSrc")
        resize(page, "phone")
        page.reload()
        assert page.locator("img").evaluate("image => image.currentSrc") != wide


def test_the_browser_finds_a_page_that_is_too_wide_or_needs_another_file(tmp_path):
    path = tmp_path / "page.html"
    path.write_text('<p style="width: 500px">nan</p><img alt="map" src="map.png">')
    with (
        pytest.raises(AssertionError, match=r"map\.png.*phone: the page is wider.*bad picture.*nan"),
        opened(path),
    ):
        pass
