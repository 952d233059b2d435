"""A Field as bytes, to send between processes. The format is private, and both ends must speak one version.

After a tag comes NumPy's archive of a JSON header and the arrays, each compressed on its own.
Distances to walls are not sent: the walls are a fiftieth of their size, and give them again. Nor are the
lattice and the moves, which follow from the rest, so that no message can hold parts that do not fit together.
"""

import dataclasses
import functools
import io
import json
import math
import zipfile
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nustar_ros.checks import as_flag, in_range
from nustar_ros.errors import InputError
from nustar_ros.fields.field import Field
from nustar_ros.fields.recursion import UNSOLVED
from nustar_ros.geometry.footprint import MAX_SIZE, parse_footprint
from nustar_ros.geometry.poses import checked_pose
from nustar_ros.maps.cells import cell_lattice
from nustar_ros.maps.clearance import ClearanceMap, measure_room
from nustar_ros.maps.grid import COARSEST, FINEST, FURTHEST
from nustar_ros.maps.images import MAX_PIXELS
from nustar_ros.maps.lattice import Lattice
from nustar_ros.maps.zones import Zones
from nustar_ros.measure.automaton import MIN_THETA
from nustar_ros.measure.scattered import scattered
from nustar_ros.models.chassis import Chassis
from nustar_ros.models.primitives import arc_moves
from nustar_ros.models.states import MAX_FIELD_STATES, MAX_TURN, MODEL_HEADINGS, neighbour_moves
from nustar_ros.robot.profile import ErrorBand, Errors, Limits

_TAG = b"nustar field 5\n"
_RANGES = {"theta": (MIN_THETA, 1), "comfort": (0, 1e4), "turn_penalty": (0, 1)}
_STATE_ARRAYS = {"open_moves": "<u4", "clearance": "<f4", "risk": "<f4", "layer": "<i4", "value": "<f8"}


def encode_field(field: Field) -> bytes:
    room = field.room
    solved = ... if field.corridor is None else field.corridor
    arrays = {name: np.asarray(getattr(field, name)[solved], kind) for name, kind in _STATE_ARRAYS.items()}
    if field.corridor is not None:
        arrays["corridor"] = field.corridor
    arrays["anchors"] = (field.anchor_pixels - _corners(field.lattice, room.pixels)).astype("<f4")
    arrays["walls"] = np.packbits(room.to_walls == 0)
    if room.to_blocked is not room.to_walls:
        arrays["keepout"] = np.packbits(room.to_blocked == 0)
    if field.regions is not None:
        arrays["regions"] = field.regions
    if field.zones:
        arrays["zones"] = np.stack([field.zones.speed, field.zones.one_way])
    blobs = {name: _compressed(array) for name, array in arrays.items()}
    header = {
        **{name: getattr(field, name) for name in (*_RANGES, "partial", "end_arcs", "budget_price")},
        "side": round(field.lattice.cell / room.resolution),
        "headings": field.lattice.headings,
        "pixels": dataclasses.asdict(room.pixels),
        "radius": room.radius,
        "goal": field.goal,
        "body": field.body and dataclasses.asdict(field.body),
        "errors": field.errors and dataclasses.asdict(field.errors),
        "limits": field.limits and dataclasses.asdict(field.limits),
        "wall_slowing": field.wall_slowing,
    }
    # The header is last, so that an archive whose list of contents is cut short never seems whole.
    blobs["header"] = json.dumps(header).encode()
    parts: dict[str, Any] = {name: np.frombuffer(blob, np.uint8) for name, blob in blobs.items()}
    np.savez(archive := io.BytesIO(), **parts)
    return _TAG + archive.getvalue()


def decode_field(data: bytes) -> Field:
    """Raises InputError for anything but a whole field of this version."""
    if not data.startswith(_TAG):
        raise InputError("the field is not one of this version: run the same release in every node")
    try:
        return _checked(_decoded(data[len(_TAG) :]))
    except Exception as error:  # The archive, JSON, zlib and a header of the wrong shape each have their own.
        raise InputError(f"the field is malformed: {error}") from error


def _decoded(data: bytes) -> Field:
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        if any(part.compress_type != zipfile.ZIP_STORED for part in archive.zip.infolist()):
            raise ValueError("its archive could expand without bound")
        blobs = {name: archive[name].tobytes() for name in archive}
    header = json.loads(blobs["header"])
    pixels = _pixels(**header["pixels"])
    lattice = _lattice(pixels, header["side"], header["headings"])
    body = None if header["body"] is None else _body(lattice, **header["body"])
    oriented = lattice.headings == MODEL_HEADINGS["rectangular"]
    if oriented != (body is not None) and lattice.headings > 1:
        raise ValueError("its headings are not those of its model")
    cells = lattice.rows, lattice.columns
    corridor = _expanded(blobs["corridor"], "u1", cells) > 0 if "corridor" in blobs else None
    solved = np.ones(cells, dtype=np.bool_) if corridor is None else corridor
    shape = int(solved.sum()), lattice.headings
    radius, price = in_range(header["radius"], "radius", 0, 2 * MAX_SIZE), header["budget_price"]
    states: dict[str, Any] = {
        name: scattered(_expanded(blobs[name], kind, shape), solved) for name, kind in _STATE_ARRAYS.items()
    }
    numbers: dict[str, Any] = {name: in_range(header[name], name, *span) for name, span in _RANGES.items()}
    return Field(
        lattice=lattice,
        moves=arc_moves(body, lattice.cell) if body and oriented else neighbour_moves(lattice.headings),
        goal=checked_pose(header["goal"], "goal"),
        room=_room(pixels, radius, blobs["walls"], blobs.get("keepout")),
        anchor_pixels=_expanded(blobs["anchors"], "<f4", (*cells, 2)) + _corners(lattice, pixels),
        regions=_expanded(blobs["regions"], "u1", cells) if "regions" in blobs else None,
        zones=Zones(lattice, *_expanded(blobs["zones"], "u1", (2, *cells)).clip(max=100))
        if "zones" in blobs
        else None,
        body=body,
        corridor=corridor,
        errors=None if header["errors"] is None else _errors(**header["errors"]),
        limits=None if header["limits"] is None else Limits(**header["limits"]),
        wall_slowing=None if header["wall_slowing"] is None else _slowing(*header["wall_slowing"]),
        budget_price=None if price is None else in_range(price, "budget_price", 0, 1e9),
        partial=as_flag(header["partial"], "partial"),
        end_arcs=as_flag(header["end_arcs"], "end_arcs"),
        **states,
        **numbers,
    )


def _body(lattice: Lattice, footprint: Any, turning_radius: Any, reverse: Any, turn_on_spot: Any) -> Chassis:
    # The planner may have divided its cells since it checked the turning radius.
    body = Chassis(
        parse_footprint(footprint),
        in_range(turning_radius, "turning_radius", 1e-6, 4 * MAX_TURN * lattice.cell),
        as_flag(reverse, "reverse"),
        as_flag(turn_on_spot, "turn_on_spot"),
    )
    # A map's lattice leaves out what is not free, and a disc as wide as the body may be all that fits there.
    size = np.ptp(body.footprint, axis=0).max() if lattice.headings > 1 else 2 * body.sides[0]
    if size > math.hypot(lattice.rows, lattice.columns) * lattice.cell:
        raise ValueError("its robot is larger than its map")
    return body


def _errors(bands: list[Any], regions: dict[str, list[Any]], **rest: Any) -> Errors:
    own = {int(value): tuple(ErrorBand(**band) for band in part) for value, part in dict(regions).items()}
    return Errors(tuple(ErrorBand(**band) for band in bands), regions=own, **rest)


def _checked(field: Field) -> Field:
    lattice, pixels = field.lattice, field.room.pixels
    if not pixels.contains(*pixels.cell_of(field.goal)):
        raise ValueError("its goal is outside its map")
    side, anchors = round(lattice.cell / pixels.cell), field.anchor_pixels - _corners(lattice, pixels)
    solved = ... if field.corridor is None else field.corridor
    value, risk, layer, clearance = (
        each[solved] for each in (field.value, field.risk, field.layer, field.clearance)
    )
    limits = {"an anchor": (anchors, 0, side), "a value": (value, 0, 1), "a risk": (risk, 0, 1)}
    for name, (values, low, high) in limits.items():
        if not low - 1e-3 <= values.min() <= values.max() <= high + 1e-3:
            raise ValueError(f"{name} is out of its range")
    if layer.min() < UNSOLVED or np.isnan(clearance).any():
        raise ValueError("a layer or a clearance is out of its range")
    for heading, steps in enumerate(field.moves.steps.tolist()):
        for move, (down, right, _) in enumerate(steps):
            moves = field.open_moves[..., heading]
            edges = _last(moves, down), _last(moves.T, right)
            if field.moves.lengths[heading, move] and any((edge >> move & 1).any() for edge in edges):
                raise ValueError("a move leads off its lattice")
    return field


def _last(values: NDArray[np.uint32], step: int) -> NDArray[np.uint32]:
    """The rows from which a step of this many rows ends outside."""
    return values[-step:] if step > 0 else values[:-step]


# A mission's fields mostly share their walls, and measuring them takes longer than all the rest.
@functools.lru_cache(maxsize=1)
def _room(pixels: Lattice, radius: float, walls: bytes, keepout: bytes | None) -> ClearanceMap:
    def unpacked(blob: bytes) -> NDArray[np.bool_]:
        count = pixels.rows * pixels.columns
        bits = np.unpackbits(_expanded(blob, "u1", (-(-count // 8),)), count=count)
        return bits.view(np.bool_).reshape(pixels.rows, pixels.columns)

    return measure_room(pixels, radius, unpacked(walls), None if keepout is None else unpacked(keepout))


def _pixels(origin: Any, yaw: Any, cell: Any, rows: Any, columns: Any, headings: Any) -> Lattice:
    x, y, yaw = (in_range(value, "its origin", -2 * FURTHEST, 2 * FURTHEST) for value in (*origin, yaw))
    if not _are_counts(rows, columns, headings) or rows * columns > MAX_PIXELS:
        raise ValueError("its map is empty or too large")
    return Lattice((x, y), yaw, in_range(cell, "its resolution", FINEST, COARSEST), rows, columns)


def _lattice(pixels: Lattice, side: Any, headings: Any) -> Lattice:
    if (
        not _are_counts(side, headings)
        or side > max(pixels.rows, pixels.columns)
        or headings not in MODEL_HEADINGS.values()
    ):
        raise ValueError("its cells or its headings are impossible")
    lattice = dataclasses.replace(cell_lattice(pixels, side), headings=headings)
    if lattice.rows * lattice.columns * headings > 2 * MAX_FIELD_STATES:
        raise ValueError("it has too many states")
    return lattice


def _are_counts(*values: Any) -> bool:
    return all(type(value) is int and value > 0 for value in values)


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


def _slowing(distance: object, gain: object) -> tuple[float, float]:
    return in_range(distance, "a slow-down's distance", 0, 1e3), in_range(gain, "a slow-down's gain", 0, 1)
