"""A Field as bytes, to send between processes. The format is private, and both ends must speak one version.

After a tag come the length of a JSON header, the header, and each array that it lists, compressed on its own.
Distances to walls are not sent: the walls are a fiftieth of their size, and give them again.
"""

import dataclasses
import functools
import json
import math
import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import InputError
from nustar_ros.maps.clearance import Room, measure_room
from nustar_ros.maps.images import MAX_PIXELS
from nustar_ros.maps.lattice import Lattice
from nustar_ros.models.body import Body
from nustar_ros.models.footprint import parse_footprint
from nustar_ros.models.robot import ErrorBand, Errors, Limits
from nustar_ros.models.states import Moves
from nustar_ros.planning.field import Field
from nustar_ros.planning.setting import MAX_STATES

_TAG = b"nustar field 1\n"
_SCALARS = ("theta", "comfort", "turn_penalty", "partial")
_STATE_ARRAYS = {"open_moves": "<u4", "clearance": "<f4", "risk": "<f4", "layer": "<i4", "value": "<f8"}


def encode_field(field: Field) -> bytes:
    room = field.room
    arrays = {name: np.asarray(getattr(field, name), dtype=kind) for name, kind in _STATE_ARRAYS.items()}
    arrays["anchors"] = (field.anchor_pixels - _corners(field.lattice, room.pixels)).astype("<f4")
    arrays["walls"] = np.packbits(room.to_walls == 0)
    if room.to_blocked is not room.to_walls:
        arrays["keepout"] = np.packbits(room.to_blocked == 0)
    if field.regions is not None:
        arrays["regions"] = field.regions
    blobs = {name: _compressed(array) for name, array in arrays.items()}
    header = {
        **{name: getattr(field, name) for name in _SCALARS},
        "lattice": dataclasses.asdict(field.lattice),
        "pixels": dataclasses.asdict(room.pixels),
        "radius": room.radius,
        "goal": field.goal,
        "body": field.body and dataclasses.asdict(field.body),
        "errors": field.errors and dataclasses.asdict(field.errors),
        "limits": field.limits and dataclasses.asdict(field.limits),
        "moves": [part.tolist() for part in (field.moves.steps, field.moves.lengths, field.moves.reverse)],
        "sizes": {name: len(blob) for name, blob in blobs.items()},
    }
    text = json.dumps(header).encode()
    return b"".join([_TAG, struct.pack("<II", len(text), zlib.crc32(text)), text, *blobs.values()])


def decode_field(data: bytes) -> Field:
    """Raises InputError for anything but a whole field of this version."""
    if not data.startswith(_TAG):
        raise InputError("the field is not one of this version: run the same release in every node")
    try:
        return _checked(_decoded(data[len(_TAG) :]))
    except (
        ArithmeticError,
        LookupError,
        TypeError,
        ValueError,
        RecursionError,
        struct.error,
        zlib.error,
    ) as error:
        raise InputError(f"the field is malformed: {error}") from error


def _decoded(data: bytes) -> Field:
    length, checksum = struct.unpack_from("<II", data)
    if zlib.crc32(data[8 : 8 + length]) != checksum:
        raise ValueError("its header is damaged")
    header = json.loads(data[8 : 8 + length], parse_float=_finite, parse_constant=_finite)
    ends = np.cumsum([8 + length, *header["sizes"].values()])
    blobs = {name: data[ends[k] : ends[k + 1]] for k, name in enumerate(header["sizes"])}
    lattice, pixels = _lattice(header["lattice"], 2 * MAX_STATES), _lattice(header["pixels"], MAX_PIXELS)
    cells = (lattice.rows, lattice.columns)
    steps, lengths, reverse = header["moves"]
    body, shape = header["body"], (*cells, lattice.headings)
    states: dict[str, Any] = {
        name: _expanded(blobs[name], kind, shape) for name, kind in _STATE_ARRAYS.items()
    }
    return Field(
        lattice=lattice,
        moves=Moves(np.array(steps, np.int32), np.array(lengths, np.float64), np.array(reverse, np.bool_)),
        goal=tuple(map(float, header["goal"])),
        room=_room(pixels, float(header["radius"]), blobs["walls"], blobs.get("keepout")),
        anchor_pixels=_expanded(blobs["anchors"], "<f4", (*cells, 2)) + _corners(lattice, pixels),
        regions=_expanded(blobs["regions"], "u1", cells) if "regions" in blobs else None,
        body=body and Body(**{**body, "footprint": parse_footprint(body["footprint"])}),
        errors=header["errors"] and _errors(**header["errors"]),
        limits=header["limits"] and Limits(**header["limits"]),
        **states,
        **{name: header[name] for name in _SCALARS},
    )


def _errors(bands: list[Any], regions: dict[str, list[Any]], **rest: Any) -> Errors:
    own = {int(value): tuple(ErrorBand(**band) for band in part) for value, part in dict(regions).items()}
    return Errors(tuple(ErrorBand(**band) for band in bands), regions=own, **rest)


def _checked(field: Field) -> Field:
    steps, lattice = field.moves.steps, field.lattice
    if len(field.goal) not in (2, 3) or steps.shape != (lattice.headings, field.moves.lengths.shape[1], 3):
        raise ValueError("its goal or its table of moves has the wrong shape")
    if not (np.isfinite(field.value).all() and np.isfinite(field.anchor_pixels).all()):
        raise ValueError("it holds a number that is not finite")
    return field


# A mission's fields mostly share their walls, and measuring them takes longer than all the rest.
@functools.lru_cache(maxsize=1)
def _room(pixels: Lattice, radius: float, walls: bytes, keepout: bytes | None) -> Room:
    def unpacked(blob: bytes) -> NDArray[np.bool_]:
        count = pixels.rows * pixels.columns
        bits = np.unpackbits(_expanded(blob, "u1", (-(-count // 8),)), count=count)
        return bits.view(np.bool_).reshape(pixels.rows, pixels.columns)

    return measure_room(pixels, radius, unpacked(walls), None if keepout is None else unpacked(keepout))


def _lattice(values: dict[str, Any], limit: int) -> Lattice:
    x, y = values["origin"]
    lattice = Lattice(**{**values, "origin": (float(x), float(y))})
    counts = (lattice.rows, lattice.columns, lattice.headings)
    if min(counts) < 1 or math.prod(counts) > limit or lattice.cell <= 0:
        raise ValueError("a lattice is empty or too large")
    return lattice


def _corners(lattice: Lattice, pixels: Lattice) -> NDArray[np.float32]:
    """Each cell's first pixel. Anchors less these are nearly all alike, and so compress well."""
    rows, columns = np.indices((lattice.rows, lattice.columns), dtype=np.float32)
    return np.stack([columns, rows], axis=-1) * np.float32(round(lattice.cell / pixels.cell))


def _compressed(array: NDArray[Any]) -> bytes:
    # Neighbouring numbers share their high bytes, so each byte's place gets a run of its own.
    planes = np.ascontiguousarray(array).reshape(-1, 1).view(np.uint8).T
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return packer.compress(planes.tobytes()) + packer.flush()


def _expanded(blob: bytes, kind: str, shape: tuple[int, ...]) -> NDArray[Any]:
    count, width = math.prod(shape), np.dtype(kind).itemsize
    unpacker = zlib.decompressobj()
    raw = unpacker.decompress(blob, count * width + 1)
    if not unpacker.eof or len(raw) != count * width:
        raise ValueError("an array is cut short or too long")
    return np.frombuffer(raw, np.uint8).reshape(width, count).T.copy().view(kind).reshape(shape)


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError("its header holds a number that is not finite")
    return number
