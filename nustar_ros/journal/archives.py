"""The journal's maps and recordings as files: a ZIP archive with `header.json`, and parts that are plain bytes."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nustar_ros.errors import InputError
from nustar_ros.files import describe_failure
from nustar_ros.maps.grid import Grid

VERSION = 1
MOST_BYTES = 2**29  # when unpacked
# What reading a field of another type or shape than was written raises.
MISREADINGS = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)

_HEADER = "header.json"
_MAP_FORMAT = "nustar map"


class Archive(NamedTuple):
    """Each part is a sequence of pieces of bytes. Those of a file that was read are in one piece."""

    header: Mapping[str, Any]
    parts: Mapping[str, Sequence[Any]]

    def packed(self) -> bytes:
        """Other threads run meanwhile, as nearly all of the work is compressing."""
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_HEADER, json.dumps({**self.header, "version": VERSION}))
            for name, pieces in self.parts.items():
                archive.writestr(name, pieces[0] if len(pieces) == 1 else b"".join(pieces))
        return file.getvalue()


def read_archive(path: str | os.PathLike[str], kind: str) -> Archive:
    """`kind` is the header's `format`."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(each.file_size for each in archive.infolist()) > MOST_BYTES:
                raise InputError(f"{path}: it unpacks to over {MOST_BYTES // 2**20} MB, which no {kind} does")
            header = json.loads(archive.read(_HEADER)) if _HEADER in archive.namelist() else {}
            check_format(header, kind, path)
            return Archive(header, {name: [archive.read(name)] for name in archive.namelist()})
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {describe_failure(error)}") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, *MISREADINGS) as error:
        raise InputError(f"{path}: it is damaged or cut short ({describe_failure(error)})") from error


def check_format(header: object, kind: str, path: str | os.PathLike[str]) -> None:
    if not isinstance(header, dict) or header.get("format") != kind:
        raise InputError(f"{path}: it is not a {kind}")
    if header.get("version") != VERSION:
        raise InputError(
            f"{path}: it has version {header.get('version')!r}, and this release reads {VERSION}"
        )


def map_archive(grid: Grid) -> Archive:
    layout = {"shape": grid.data.shape, "resolution": grid.resolution, "origin": grid.origin}
    header = {"format": _MAP_FORMAT, "map": layout}
    return Archive(header, {"map": [np.ascontiguousarray(grid.data).reshape(-1).data]})


def map_in(archive: Archive) -> Grid:
    layout = archive.header["map"]
    pixels = np.frombuffer(archive.parts["map"][0], np.int8).reshape(layout["shape"])
    return Grid(pixels, layout["resolution"], layout["origin"])


def read_map(path: str | os.PathLike[str]) -> Grid:
    archive = read_archive(path, _MAP_FORMAT)
    try:
        return map_in(archive)
    except MISREADINGS as error:
        raise InputError(f"{path}: it is damaged ({describe_failure(error)})") from error
