"""Kinds of option that every command checks alike, before any work starts."""

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from nustar_ros.checks import as_number
from nustar_ros.errors import InputError
from nustar_ros.files import read_yaml

PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
PAGE_SUFFIXES = (".html", ".htm")

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, metavar="S", help="The same seed, the same runs."
)


class Number(click.ParamType):
    """A finite number within bounds. Click's own floats let NaN through."""

    name = "number"

    def __init__(self, low: float = -math.inf, high: float = math.inf, *, above: float = -math.inf) -> None:
        self._low, self._high, self._above = low, high, above

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        name = _name_of(param)
        number = as_number(value, name)
        if number <= self._above:
            raise InputError(f"{name} must be more than {self._above:g}, not {value}")
        if number < self._low:
            raise InputError(f"{name} must be at least {self._low:g}, not {value}")
        if number > self._high:
            raise InputError(f"{name} must be at most {self._high:g}, not {value}")
        return number


class OutputFile(click.ParamType):
    """A file to write. A mistyped folder should not come to light only after minutes of work."""

    name = "file"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        path = Path(os.path.expanduser(value))
        if os.path.isdir(path) or str(value).endswith(os.sep):
            raise InputError(f"{_name_of(param)} {value}: that is a folder; give a file's name")
        if not os.path.isdir(path.parent):
            raise InputError(f"{_name_of(param)} {value}: there is no folder {path.parent}")
        if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
            raise InputError(f"{_name_of(param)} {value}: no permission to write it")
        return path


class PictureFile(OutputFile):
    """A picture to write, whose suffix gives its format."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        path = super().convert(value, param, ctx)
        if path.suffix.lower() not in PICTURE_SUFFIXES:
            endings = ", ".join(PICTURE_SUFFIXES)
            raise InputError(f"{_name_of(param)} {value}: the name must end in one of {endings}")
        return path


class PageFile(OutputFile):
    """An HTML page to write."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        path = super().convert(value, param, ctx)
        if path.suffix.lower() not in PAGE_SUFFIXES:
            raise InputError(f"{_name_of(param)} {value}: the name must end in .html")
        return path


def protect_inputs(
    outputs: Mapping[str, Path | None], files: Sequence[str | Path], maps: Sequence[str | None]
) -> None:
    """Refuse outputs, given by their options, that would replace each other or an input.

    `--plot map.png` beside map.yaml is an easy slip, so a map's image counts too.
    """
    given = {option: path for option, path in outputs.items() if path is not None}
    for first, second in itertools.combinations(given, 2):
        if given[first].resolve() == given[second].resolve():
            raise InputError(f"{first} and {second} both name {given[first]}")
    existing = {option: path for option, path in given.items() if path.exists()}
    inputs = [Path(os.path.expanduser(name)) for name in files]
    for name in filter(None, maps if existing else ()):
        path = Path(os.path.expanduser(name))
        inputs += [path, path.parent / str(read_yaml(name, text_keys=["image"]).get("image"))]
    for option, output in existing.items():
        if any(os.path.exists(path) and output.samefile(path) for path in inputs):
            raise InputError(f"{option} {output}: that file is one of the inputs; choose another name")


def _name_of(param: click.Parameter | None) -> str:
    return param.opts[0] if param else "the value"
