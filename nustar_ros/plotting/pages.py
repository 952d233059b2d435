"""A report as one HTML page, which loads nothing from elsewhere."""

import base64
import os
from collections.abc import Sequence

import jinja2
from matplotlib.figure import Figure

from nustar_ros.files import write_atomically
from nustar_ros.plotting.figures import picture_of

# A title, the columns' names, and the rows.
Table = tuple[str, Sequence[str], Sequence[Sequence[str]]]


def save_page(
    path: str | os.PathLike[str],
    title: str,
    summary: Sequence[str],
    figure: Figure,
    tables: Sequence[Table] = (),
    notes: Sequence[str] = (),
) -> None:
    """Write the page atomically. All text is shown as text, whatever it holds."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or ""), autoescape=True, undefined=jinja2.StrictUndefined
    )
    picture = base64.b64encode(picture_of(figure, "png")).decode()
    page = environment.get_template("report.html.jinja").render(
        title=title, summary=summary, picture=picture, tables=tables, notes=notes
    )
    # A file's name need not be valid Unicode.
    write_atomically(path, page.encode(errors="replace"))
