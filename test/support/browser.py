"""The pages of the command in a real browser, at a desk's width and at a phone's."""

import contextlib
import shutil

import pytest

WIDTHS = {"desk": 1280, "phone": 360}
# A name that is markup in a page, a template and a formula, if it is not kept as text.
AWKWARD_NAME = '<img src=x onerror=alert(1)> "R&D" {{ 7*7 }} $x^$'
_QUIET = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
_FAULTS = """() => [
    ...document.documentElement.scrollWidth > innerWidth ? ["the page is wider than the window"] : [],
    ...[...document.querySelectorAll(".table")].filter(each => each.scrollWidth > each.clientWidth)
        .map(each => `a table is cut off: ${each.innerText.slice(0, 40)}`),
    ...[...document.images].filter(each => !each.naturalWidth || !each.alt).map(each => `a bad picture: ${each.alt}`),
    ...[...document.links].filter(each => !document.getElementById(each.hash.slice(1)))
        .map(each => `a link leads nowhere: ${each.href}`),
    ...[...document.scripts].map(() => "there is a script"),
    ...document.body.innerText.match(/[γν]|\\b(nan|inf|None)\\b/g) || [],
]"""


@contextlib.contextmanager
def opened(path):
    """Yield a Playwright page that shows the file at a desk's width, once it has proved sound at both widths.

    A sound page asks for nothing else, logs no error, fits the window, shows its pictures, and has no γ, ν or nan.
    """
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not installed")
    with (
        playwright.sync_playwright() as driver,
        contextlib.closing(driver.chromium.launch(executable_path=program, args=_QUIET)) as browser,
    ):
        page, address, faults = browser.new_page(offline=True), path.resolve().as_uri(), []
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.on("console", lambda message: faults.append(message.text))
        for name in ("phone", "desk"):
            resize(page, name)
            page.goto(address)
            faults += [f"{name}: {fault}" for fault in page.evaluate(_FAULTS)]
        assert not faults, faults
        yield page


def resize(page, name):
    page.set_viewport_size({"width": WIDTHS[name], "height": 800})


def rows_under(page, title):
    """The cells' texts of the table in the section with this heading."""
    section = page.locator("section", has=page.get_by_role("heading", name=title, exact=True))
    return section.locator("tbody tr").evaluate_all(
        "rows => rows.map(r => [...r.cells].map(c => c.textContent))"
    )
