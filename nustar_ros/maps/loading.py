"""Map files as Nav2's map server reads them: a YAML file, and the image that it names."""

import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nustar_ros.checks import as_flag, as_number
from nustar_ros.errors import InputError, NustarWarning
from nustar_ros.files import read_yaml
from nustar_ros.maps.grid import FREE, OCCUPIED, UNKNOWN, Grid
from nustar_ros.maps.images import GreyImage, read_image
from nustar_ros.maps.raster import row_ranges

_REQUIRED_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_IMAGE_SUFFIXES = (".pgm", ".png", ".bmp", ".ppm", ".pbm", ".pnm", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")
_IGNORING_YAW = "--ignore-map-yaw (ignore_yaw=True in Python)"
# ROS 1's map saver wrote `nan` or `-nan` for the yaw of a map whose orientation was never set.
_NAN = re.compile(r"[-+.]?nan", re.IGNORECASE)

# What the tools that save maps write for unknown, and a threshold that reads it back.
_UNKNOWN_GREY = 205
_FREE_THRESH = 0.196


@dataclass(frozen=True)
class _Shading:
    """What an image's grey levels mean."""

    mode: str
    negate: bool
    free_thresh: float
    occupied_thresh: float

    def __post_init__(self) -> None:
        if self.mode not in _MODES:
            raise InputError(f"mode must be trinary, scale or raw, not {self.mode!r}")
        if self.mode != "raw" and not 0 <= self.free_thresh <= self.occupied_thresh <= 1:
            raise InputError(
                f"free_thresh is {self.free_thresh:g} and occupied_thresh is {self.occupied_thresh:g}, "
                "but they must keep 0 <= free_thresh <= occupied_thresh <= 1"
            )

    def table(self) -> NDArray[np.int8]:
        """The occupancy value of each grey level."""
        levels = np.arange(256)
        if self.mode == "raw":
            return np.where(levels <= OCCUPIED, levels, UNKNOWN).astype(np.int8)
        # Nav2 works in float32, which decides the side for a grey level that lies on a threshold.
        brightness = levels.astype(np.float32) / np.float32(255)
        occupancy = brightness if self.negate else np.float32(1) - brightness
        free, occupied = np.float32(self.free_thresh), np.float32(self.occupied_thresh)
        table = np.full(256, UNKNOWN, dtype=np.int8)
        table[occupancy >= occupied] = OCCUPIED
        table[occupancy <= free] = FREE
        if self.mode == "scale":
            between = table == UNKNOWN
            span = np.float32(self.occupied_thresh - self.free_thresh)
            percent = (occupancy[between] - free) / span * np.float32(100)
            table[between] = np.floor(percent.astype(np.float64) + 0.5)
        return table


def load_map(path: str | os.PathLike[str], *, ignore_yaw: bool = False) -> Grid:
    """The map that a Nav2 map YAML file describes.

    With `ignore_yaw`, the yaw of the origin is taken as 0, as AMCL and Nav2's static layer take it.
    """
    if Path(path).suffix.lower() in _IMAGE_SUFFIXES:
        raise InputError(f"{path}: it is an image; give the map's YAML file, which names the image")
    values = read_yaml(path, text_keys=("image", "mode"))
    try:
        _require_keys(values)
        shading = _read_shading(values)
        origin = values["origin"]
        if isinstance(origin, list) and len(origin) == 3 and _NAN.fullmatch(str(origin[2])):
            if not ignore_yaw:
                raise InputError(f"origin's yaw is {origin[2]}; to take it as 0, use {_IGNORING_YAW}")
            origin = [*origin[:2], 0.0]
        # A one-pixel grid checks the geometry before the image, which may take seconds, is read.
        placed = Grid(np.zeros((1, 1), dtype=np.int8), values["resolution"], origin)
        image = read_image(_image_path(values["image"], path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error

    data, lost_unknown = _shade(image, shading)
    x, y, yaw = placed.origin
    if shading.mode != "raw" and image.translucent is not None and image.translucent.all():
        _warn(f"{path}: no pixel of the image is opaque, so the whole map is unknown; save it without alpha")
    if lost_unknown:
        _warn(
            f"{path}: {lost_unknown:,} pixels of grey 205, which map savers use for unknown, load as free "
            f"because free_thresh is {shading.free_thresh:g}; set it to {_FREE_THRESH} to keep them unknown"
        )
    if yaw and not ignore_yaw:
        _warn(
            f"{path}: the origin's yaw of {yaw:g} rad is honoured, but AMCL and Nav2's static layer ignore "
            f"it; to do as they do, use {_IGNORING_YAW}"
        )
    return Grid(data, placed.resolution, (x, y, 0.0 if ignore_yaw else yaw))


def _require_keys(values: dict[str, Any]) -> None:
    if missing := [key for key in _REQUIRED_KEYS if key not in values]:
        raise InputError(f"a map needs {'the key' if len(missing) == 1 else 'the keys'} {', '.join(missing)}")


def _read_shading(values: dict[str, Any]) -> _Shading:
    negate = values["negate"]
    return _Shading(
        mode=str(values.get("mode", "trinary")).strip().lower(),
        negate=bool(negate) if isinstance(negate, int) else as_flag(negate, "negate"),
        free_thresh=as_number(values["free_thresh"], "free_thresh"),
        occupied_thresh=as_number(values["occupied_thresh"], "occupied_thresh"),
    )


def _image_path(name: object, yaml_path: str | os.PathLike[str]) -> Path:
    if not isinstance(name, str) or not name or "\n" in name:
        raise InputError("image must be the name of an image file")
    if "\N{REPLACEMENT CHARACTER}" in name:
        raise InputError(f"the image's name, {name}, is not in UTF-8; save the YAML file as UTF-8")
    folder = Path(os.path.expanduser(yaml_path)).parent
    return folder / name if os.path.exists(folder / name) else folder / os.path.expanduser(name)


def _shade(image: GreyImage, shading: _Shading) -> tuple[NDArray[np.int8], int]:
    """The occupancy values, and how many pixels of the grey for unknown came out free.

    The values take the place of the image's grey levels, which saves a copy of the map.
    """
    table = shading.table()
    loses_unknown = table[_UNKNOWN_GREY] == FREE and not shading.negate
    data = image.grey.view(np.int8)
    lost_unknown = 0
    for top, end in row_ranges(*reversed(data.shape)):
        grey = image.grey[top:end]
        strip = table.take(grey)
        if image.translucent is not None and shading.mode != "raw":
            strip[image.translucent[top:end]] = UNKNOWN
        if loses_unknown:
            lost_unknown += int(np.count_nonzero((grey == _UNKNOWN_GREY) & (strip == FREE)))
        data[top:end] = strip
    return data[::-1], lost_unknown


def _warn(message: str) -> None:
    warnings.warn(message, NustarWarning, stacklevel=3)
