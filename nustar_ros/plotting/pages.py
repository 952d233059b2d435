"""A survey, a report or a replay as one HTML page, which loads nothing from elsewhere and runs no script."""

import base64
import io
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure
from PIL import Image

from nustar_ros.files import write_atomically
from nustar_ros.plotting.figures import DOTS_PER_INCH, picture_of

DESK_WIDTH = 9.0  # inches
PHONE_WIDTH = 4.2  # inches

_PIXELS_PER_INCH = 105  # of the page


class Picture(NamedTuple):
    """`draw` makes the figure for a width [inches]. A phone gets its own, whose labels it can read.

    `description` stands in for it with those who can't see it.
    """

    description: str
    draw: Callable[[float], Figure]


class Link(NamedTuple):
    """A table's cell that leads to the section with this `anchor`."""

    text: str
    anchor: str


@dataclass(frozen=True)
class Section:
    """A heading, and under it paragraphs, pictures, a table and a command to copy. Each may be left out."""

    title: str = ""
    text: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    head: Sequence[str] = ()
    rows: Sequence[Sequence[str | Link]] = ()
    command: str = ""
    anchor: str = ""


def save_page(
    path: str | os.PathLike[str],
    title: str,
    sections: Sequence[Section],
    totals: Sequence[tuple[str, str]] = (),
) -> None:
    """Write the page atomically. All text is shown as text, whatever it holds.

    `totals` stand under the title in large type, each a value and what it is, such as ("3", "tight places").
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html.jinja").render(
        title=title, sections=sections, totals=totals, drawn=_drawn, desk=DESK_WIDTH, phone=PHONE_WIDTH
    )
    # A file's name need not be valid Unicode.
    write_atomically(path, page.encode(errors="replace"))


def _drawn(picture: Picture, width: float, source: str) -> dict[str, object]:
    """The attributes of its element."""
    png = picture_of(picture.draw(width), "png")
    inches = Image.open(io.BytesIO(png)).width / DOTS_PER_INCH
    return {
        "width": round(inches * _PIXELS_PER_INCH),
        source: "data:image/png;base64," + base64.b64encode(png).decode(),
    }
