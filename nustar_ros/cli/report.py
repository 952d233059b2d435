"""`nustar report`: what happened in a shift, by the journal."""

import datetime
import math
from pathlib import Path

import click

from nustar_ros.cli.options import PageFile, json_option
from nustar_ros.cli.showing import print_json, table_lines
from nustar_ros.errors import InputError
from nustar_ros.journal import telling
from nustar_ros.journal.shift import read_shift
from nustar_ros.journal.trouble import by_map

_TIME = click.DateTime([f"%Y-%m-%d{rest}" for rest in ("", " %H:%M", "T%H:%M", " %H:%M:%S", "T%H:%M:%S")])


@click.command()
@click.argument("folder", type=click.Path(readable=False, path_type=Path))
@click.option(
    "--since", type=_TIME, metavar="TIME", help='Such as "2027-01-31 22:00".  [default: a day before the end]'
)
@click.option("--until", type=_TIME, metavar="TIME", help="The end.  [default: that of the journal]")
@click.option(
    "--output", type=PageFile(), metavar="FILE.html", help="Write it all as one page, with pictures."
)
@json_option
def report(
    folder: Path,
    since: datetime.datetime | None,
    until: datetime.datetime | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Show the missions and incidents that the identifier has kept in FOLDER, such as ~/.ros/nustar.

    That is what failed and why, where the robot was held up, and how its trips compare with their forecasts.
    """
    if since and until and since > until:
        raise InputError("--since is later than --until")
    shift = read_shift(folder.expanduser(), _seconds(since), _seconds(until) or math.inf)
    uses = by_map(shift)
    if output:
        # Matplotlib takes longer to load than a shift takes to read.
        from nustar_ros.plotting.journal_pages import save_report

        save_report(output, f"Report of {folder}", shift, uses)
    if as_json:
        print_json(telling.summary(shift, uses))
        return
    tables = [telling.incidents(shift), *map(telling.spots, uses), telling.missions(shift)]
    totals = [f"{meaning.capitalize()}: {value}" for value, meaning in telling.totals(shift)]
    parts = [
        [*telling.period(shift), *totals],
        *(table_lines(*each) for each in tables if each.rows),
        shift.notes,
    ]
    click.echo("\n\n".join("\n".join(part) for part in parts if part))


def _seconds(time: datetime.datetime | None) -> float | None:
    return max(time, datetime.datetime(1971, 1, 1)).timestamp() if time else None
