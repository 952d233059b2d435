"""Runs one of the studies, and prints its table."""

import functools
from pathlib import Path

import click
import numpy as np

from benchmarks.people import corners, crowdnav, tight, wanderers

STUDIES = {
    "corners": corners.meet,
    "wanderers": wanderers.cross,
    "crowdnav": crowdnav.cross,
    "crowdnav-sideways": functools.partial(crowdnav.cross, sideways=True),
    "crowdnav-nimble": functools.partial(crowdnav.cross, sideways=True, base=crowdnav.nimble(crowdnav.ROBOT)),
}
HARMFUL = 0.15  # m/s towards someone


def row(name, runs):
    times = [run.time for run in runs if run.status == "succeeded"] or [np.nan]
    counts = [
        len(runs),
        sum(run.status == "succeeded" for run in runs),
        sum(bool(run.contacts) for run in runs),
        sum(run.fastest > HARMFUL for run in runs),
    ]
    cells = [name, *counts, f"{max(run.fastest for run in runs):.2f}", f"{np.mean(times):.1f}"]
    return f"| {' | '.join(map(str, cells))} |"


@click.command(context_settings={"show_default": True})
@click.argument("study", type=click.Choice([*STUDIES, "tight"]))
@click.option("--runs", default=200, type=click.IntRange(1))
@click.option("--first", default=0, type=click.IntRange(0), help="The number, and so the seed, of the first.")
@click.option("--hidden-people/--no-hidden-people", default=True)
@click.option(
    "--maps", type=click.Path(exists=True, file_okay=False, path_type=Path), help="For the tight routes."
)
def main(study, runs, first, hidden_people, maps):
    """Exits with 1 if the robot has moved into anyone at over 0.15 m/s."""
    if study == "tight" and not maps:
        raise click.UsageError("the tight routes need --maps, as the race does")
    groups, numbers = {}, range(first, first + runs)
    for number in range(len(tight.CASES))[first : first + runs] if study == "tight" else numbers:
        run = STUDIES.get(study, functools.partial(tight.drive, maps))(number, hidden_people)
        groups.setdefault(run.crowd, []).append(run)
        if run.fastest > 0.8 * HARMFUL or run.status != "succeeded":
            print(run, flush=True)
    print("| | Runs | Arrived | With a contact | Moved into | Fastest into [m/s] | Mean time [s] |")
    print("|---" * 7 + "|", *(row(*group) for group in groups.items()), sep="\n")
    raise SystemExit(any(run.fastest > HARMFUL for runs in groups.values() for run in runs))


if __name__ == "__main__":
    main()
