"""Lets a command take the name of a place wherever it takes a pose."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import click

from nustar_ros.errors import InputError
from nustar_ros.maps.places import Place, Places, load_places
from nustar_ros.robot.docks import Berth, DockTypes
from nustar_ros.robot.nav2_params import read_nav2_params

# All that is meant for a number, so that a bad one is refused as that, and not as an unknown name.
_NUMBER = re.compile(r"\s*[-+\N{MINUS SIGN}]?([\d.,]+(e[-+]?\d+)?|nan|inf|infinity)\s*", re.IGNORECASE)

places_option = click.option(
    "--places", "places_file", metavar="FILE", help="Named places. A name may stand wherever X Y does."
)


class TakesNames(click.Command):
    """A command with `places_option`. The name after an option for X Y or X Y YAW becomes those numbers.

    Where the heading has an option of its own, as `--goal-yaw` for `--goal`, the place's heading is its default.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options: dict[str, Any] = {name: each for each in self.params for name in each.opts}
        poses = {name: each.nargs for name, each in options.items() if (each.metavar or "").startswith("X Y")}
        words = list(_split(args, {*poses, "--places", "--nav2-params"}))
        given, defaults = dict(itertools.pairwise(words)), []
        places = Places(places_of(given.get("--places"), given.get("--nav2-params"), "--goal" not in poses))
        for index in reversed(range(len(words) - 1)):
            flag, name, after = [*words[index : index + 3], ""][:3]
            if flag not in poses or not _is_name(name, after, bool(places)):
                continue
            try:
                pose = places.find(name).pose
            except InputError as error:
                raise InputError(f"{flag}: {error}") from error
            words[index + 1 : index + 2] = map(repr, (*pose, 0.0)[: poses[flag]])
            if f"{flag}-yaw" in options and len(pose) > 2:
                defaults += [f"{flag}-yaw", repr(pose[2])]
        return super().parse_args(ctx, [*defaults, *words])


def places_of(places_file: str | None, nav2_params: str | None, docked: bool = False) -> list[Place]:
    """The places of the file. A dock gives its staging pose, where routes end, or else the `docked` robot's."""
    if not places_file:
        return []
    named, types = load_places(places_file), DockTypes()
    if named.docks and nav2_params:
        types = read_nav2_params(nav2_params).docking.types
    berths = (Berth(dock, types[dock.type]) for dock in named.docks)
    docks = (Place(at.dock.name, at.facing(at.dock.pose) if docked else at.staging) for at in berths)
    return [*named.places, *docks]


def _split(args: list[str], flags: set[str]) -> Iterator[str]:
    """The arguments, with `--flag=value` as two for these flags."""
    for word in args:
        yield from word.split("=", 1) if word.partition("=")[0] in flags else [word]


def _is_name(first: str, second: str, has_places: bool) -> bool:
    """A room may be called 101."""
    if first.startswith("--") or _NUMBER.fullmatch(second):
        return False
    return has_places or not _NUMBER.fullmatch(first)
