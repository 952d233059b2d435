"""`nustar survey`."""

import textwrap
import time
from pathlib import Path
from typing import Any

import click

from nustar_ros.cli.naming import places_of
from nustar_ros.cli.options import PageFile
from nustar_ros.cli.request import SiteRequest, site_options
from nustar_ros.cli.showing import print_json, progress, table_lines
from nustar_ros.survey import surveying, telling


@click.command()
@site_options
@click.option("--output", type=PageFile(), metavar="FILE.html", help="Write it all as one page.")
def survey(output: Path | None, **options: Any) -> None:
    """Say whether the robot will work in this building.

    It gives the time and the risk of every trip between the --places, the tight places with the width that each
    would need, the blind corners, and the floor that can't be reached. Exits 0 whatever it finds.
    """
    request = SiteRequest(**options)
    request.check_outputs(output=output)
    request.robot.require_limits()
    began, places = time.perf_counter(), places_of(request.places_file, request.nav2_params)
    with progress("Surveying") as report:
        found = surveying.survey(request.planner(), places, report)
    seconds = time.perf_counter() - began
    if output or request.plot:
        _draw(found, request, output)
    if request.as_json:
        print_json(telling.as_json(found) | {"seconds": seconds})
        return
    headline = [" ".join(each) for each in telling.totals(found)]
    tables = (table_lines(each.title, each.head, each.rows) for each in telling.listings(found) if each.rows)
    parts = [headline, *tables, textwrap.wrap(telling.assumptions(found), 110)]
    click.echo("\n\n".join("\n".join(part) for part in parts))


def _draw(found: surveying.Survey, request: SiteRequest, page: Path | None) -> None:
    # Matplotlib takes longer to import than a small site takes to survey.
    from nustar_ros.plotting.figures import save_figure
    from nustar_ros.plotting.survey import draw_survey, save_survey

    if page:
        save_survey(found, f"Survey of {Path(request.map_file).name}", page)
    if request.plot:
        save_figure(draw_survey(found), request.plot)
