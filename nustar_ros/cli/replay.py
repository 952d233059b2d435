"""`nustar replay`: what the stack would have done on the robot of a bag, or did in an incident."""

import dataclasses
import warnings
from pathlib import Path
from typing import Any

import click

from nustar_ros.cli.incident import show_incident
from nustar_ros.cli.naming import TakesNames, places_option
from nustar_ros.cli.options import (
    PAGE_SUFFIXES,
    PICTURE_SUFFIXES,
    Number,
    OutputFile,
    PictureFile,
    json_option,
    protect_inputs,
)
from nustar_ros.cli.request import robot_from, robot_options
from nustar_ros.cli.showing import print_json, progress, table_lines
from nustar_ros.errors import InputError, NustarWarning
from nustar_ros.maps.loading import load_map
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.replay import playing
from nustar_ros.replay.contents import ReplayOptions
from nustar_ros.replay.findings import Findings
from nustar_ros.replay.telling import headline, tables
from nustar_ros.robot.nav2_params import Nav2Setup, read_nav2_params

_POSE: dict[str, Any] = {"nargs": 3, "type": Number(-1e8, 1e8), "metavar": "X Y YAW"}


@click.command(cls=TakesNames)
@click.argument("bag", type=click.Path(readable=False, path_type=Path))
@click.option("--map", "map_file", metavar="MAP.yaml", help="The map.  [default: the bag's, if it has one]")
@click.option("--keepout", metavar="MASK.yaml", help="A map of the places to keep out of.")
@click.option("--allow-unknown", is_flag=True, help="Treat unknown space as free.")
@click.option("--ignore-map-yaw", is_flag=True, help="Take the yaw of a map's origin as 0, as AMCL does.")
@robot_options
@places_option
@click.option("--laser-pose", help="The laser's place on the robot, if the bag's TF lacks it.", **_POSE)
@click.option("--start", help="The robot's first pose on the map, if the bag has no localiser.", **_POSE)
@click.option(
    "--sensor-topic",
    "sensor_topics",
    multiple=True,
    metavar="TOPIC",
    help="A sensor to use. Repeat it for more.  [default: those of --nav2-params, or the lasers]",
)
@click.option("--pose-topic", metavar="TOPIC", help="The topic of poses on the map, or tf.")
@click.option("--base-frame", metavar="FRAME", help="The robot's frame in TF.")
@click.option("--plot", type=PictureFile(), help="Draw it, as .png, .svg, .pdf or .jpg.")
@click.option("--output", type=OutputFile(), metavar="FILE.html", help="Write it all as one page.")
@json_option
def replay(
    bag: Path,
    map_file: str | None,
    keepout: str | None,
    allow_unknown: bool,
    ignore_map_yaw: bool,
    plot: Path | None,
    output: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Play BAG, of ROS 2 or ROS 1, to the stack, and say what it would have done.

    That is when it would have held or slowed the robot and why, what it took to move, and when it was lost. Where
    the bag has goals, our route and time stand beside the recorded ones.

    BAG may also be an incident's .zip file from the journal. That has its own map and robot.
    """
    if output and output.suffix.lower() not in (*PAGE_SUFFIXES, *PICTURE_SUFFIXES):
        raise InputError(f"--output {output}: the name must end in .html")
    files = [bag, bag / "metadata.yaml", *filter(None, (given["profile"], given["nav2_params"]))]
    protect_inputs({"--plot": plot, "--output": output}, files, [map_file, keepout])
    if bag.suffix.lower() == ".zip":
        if any((map_file, keepout, allow_unknown, ignore_map_yaw, *given.values())):
            warnings.warn(
                "an incident has its own map, robot and sensors, so those options are ignored",
                NustarWarning,
                stacklevel=1,
            )
        show_incident(bag, [path for path in (plot, output) if path], as_json)
        return
    robot = robot_from(*(given[name] for name in ("profile", "nav2_params", "radius", "footprint", "speed")))
    nav2 = read_nav2_params(given["nav2_params"]) if given["nav2_params"] else Nav2Setup()
    chosen = {each.name: given[each.name] for each in dataclasses.fields(ReplayOptions) if each.name in given}
    grid, mask = (load_map(name, ignore_yaw=ignore_map_yaw) if name else None for name in (map_file, keepout))
    planning = PlannerOptions(allow_unknown=allow_unknown or nav2.parameters.get("allow_unknown", False))
    with progress("Replaying") as report:
        options = ReplayOptions(**chosen, nav2=nav2)
        findings = playing.replay(bag, robot, grid, options, planning=planning, keepout=mask, progress=report)
    findings.notes.append(f"The robot is {robot.name}, with a radius of {robot.require_radius():g} m.")
    for path in filter(None, (plot, output)):
        _save(findings, f"Replay of {bag}", path)
    if as_json:
        print_json(findings.summary())
    else:
        parts = [headline(findings), *(table_lines(*each) for each in tables(findings)), findings.notes]
        click.echo("\n\n".join("\n".join(part) for part in parts))


def _save(findings: Findings, title: str, path: Path) -> None:
    # Matplotlib takes longer to load than a short bag takes to play.
    from nustar_ros.plotting.figures import save_figure
    from nustar_ros.plotting.pages import DESK_WIDTH, Picture, Section, save_page
    from nustar_ros.plotting.replay import draw_replay

    if path.suffix.lower() in PAGE_SUFFIXES:
        picture = Picture(
            "The map, with what the tables list", lambda width: draw_replay(findings, "", width)
        )
        listed = [Section(name, head=head, rows=rows) for name, head, rows in tables(findings)]
        save_page(
            path,
            title,
            [Section("", headline(findings), [picture]), *listed, Section("Notes", findings.notes)],
        )
    else:
        save_figure(draw_replay(findings, "\n".join(headline(findings)), DESK_WIDTH), path)
