"""`nustar world`."""

from pathlib import Path

import click

from nustar_ros.cli.naming import TakesNames, places_option
from nustar_ros.cli.options import Number, OutputFile
from nustar_ros.errors import InputError
from nustar_ros.maps.loading import load_map
from nustar_ros.simulation.gazebo.world import BOX_SIDE, write_world


@click.command(cls=TakesNames)
@click.argument("map_file", metavar="MAP.yaml")
@click.option("--output", type=OutputFile(), help="The world to write.  [default: MAP.sdf, here]")
@click.option(
    "--start", nargs=2, type=Number(), metavar="X Y", help="The robot's place.  [default: the roomiest]"
)
@click.option("--start-yaw", type=Number(), default=0.0, metavar="A", help="The robot's heading.")
@click.option(
    "--box",
    "boxes",
    nargs=2,
    type=Number(),
    multiple=True,
    metavar="X Y",
    help=f"A {BOX_SIDE} m box that the map does not show. Repeat it for more.",
)
@places_option
def world(
    map_file: str,
    output: Path | None,
    start: tuple[float, float] | None,
    start_yaw: float,
    boxes: tuple[tuple[float, float], ...],
    places_file: str | None,
) -> None:
    """Turn a map into a Gazebo world, with a balancing Segway RMP 200 in it.

    Every pixel that is not free becomes wall. The walls are a mesh, written beside the world: keep the two
    files together.
    """
    output = output or Path(f"{Path(map_file).stem}.sdf")
    if output.suffix.lower() not in (".sdf", ".world"):
        raise InputError(f"--output {output}: the name must end in .sdf or .world")
    grid = load_map(map_file)
    try:
        x, y = write_world(grid, output, start, start_yaw, boxes)
    except InputError as error:
        raise InputError(f"{map_file}: {error}") from error
    click.echo(f"Wrote {output}, with the robot at ({x:g}, {y:g}).")
