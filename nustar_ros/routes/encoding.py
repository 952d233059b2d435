"""A checked route as bytes, to send between processes. The format is private, and both ends must speak one version.

After a tag comes a line of JSON, then the table of the route's points, and then that of the strip's cells.
"""

import dataclasses
import json
from typing import Any

import numpy as np

from nustar_ros.checks import as_flag, in_range
from nustar_ros.errors import Cause, InputError, Problem
from nustar_ros.geometry.curves import Gear
from nustar_ros.geometry.poses import checked_pose
from nustar_ros.maps.grid import FINEST, FURTHEST
from nustar_ros.maps.lattice import Lattice
from nustar_ros.routes.exchange import CheckedRoute
from nustar_ros.routes.route import Route, distances_along
from nustar_ros.routes.strip import CELLS, Strip

POINTS = np.dtype(
    [("points", "<f8", 2), ("yaw", "<f8"), ("clearance", "<f8"), ("ceiling", "<f8"), ("gears", "u1")]
)
_TAG = b"nustar route 2\n"
_LONGEST_STEP = 10.0  # m from one point to the next


def encode_route(checked: CheckedRoute) -> bytes:
    route, table = checked.route, np.empty(len(checked.ceiling), POINTS)
    for name in ("points", "yaw", "clearance", "gears"):
        table[name] = getattr(route, name)
    table["ceiling"] = checked.ceiling
    header = {
        "points": len(table),
        "oriented": route.oriented,
        "goal": checked.goal,
        "price": checked.price,
        "risk": checked.risk,
        "lattice": dataclasses.asdict(checked.strip.lattice),
    }
    return _TAG + json.dumps(header).encode() + b"\n" + table.tobytes() + checked.strip.cells.tobytes()


def decode_route(data: bytes) -> CheckedRoute:
    """Raises InputError for anything but a whole route of this version."""
    if not data.startswith(_TAG):
        raise InputError("the route is not one of this version: run the same release in every node")
    line, _, tables = data[len(_TAG) :].partition(b"\n")
    try:
        return _decoded(json.loads(line), tables)
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"the route is malformed: {error}") from error


def decoded_outcome(data: bytes) -> CheckedRoute | Problem:
    try:
        return decode_route(data)
    except InputError as error:
        return Problem(Cause.BAD_FIELD, f"the planner's answer is unusable: {error}")


def _decoded(header: Any, tables: bytes) -> CheckedRoute:
    table = np.frombuffer(tables, POINTS, round(in_range(header["points"], "its length", 1, 1e9)))
    points, yaw, clearance, ceiling = (
        table[name].copy() for name in ("points", "yaw", "clearance", "ceiling")
    )
    if not all((np.abs(each) <= 2 * FURTHEST).all() for each in (points, yaw, clearance)):
        raise ValueError("a point is not finite")
    distance = distances_along(points)
    if not (ceiling >= 0).all() or (np.diff(distance) > _LONGEST_STEP).any():
        raise ValueError("a speed or a step is out of its range")
    reverse, slides = (table["gears"] == gear for gear in (Gear.BACKWARDS, Gear.SLIDING))
    route = Route(points, yaw, distance, clearance, reverse, as_flag(header["oriented"], "oriented"), slides)
    cells = np.frombuffer(tables, CELLS, offset=table.nbytes)
    if not (np.abs(cells["value"]) <= 2).all() or (cells["layer"] <= 0).any():
        raise ValueError("a layer or a value is out of its range")
    strip, price = Strip(_lattice(**header["lattice"]), cells), in_range(header["price"], "price", 0, 1e9)
    risk = in_range(header["risk"], "risk", 0, 1)
    return CheckedRoute(route, checked_pose(header["goal"], "goal"), ceiling, strip, price, risk)


def _lattice(origin: Any, yaw: Any, cell: Any, rows: Any, columns: Any, headings: Any) -> Lattice:
    x, y, yaw = (in_range(value, "its origin", -2 * FURTHEST, 2 * FURTHEST) for value in (*origin, yaw))
    sizes = (round(in_range(value, "its size", 1, 1e9)) for value in (rows, columns, headings))
    return Lattice((x, y), yaw, in_range(cell, "its cell", FINEST, 1e4), *sizes)
