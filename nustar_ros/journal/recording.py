"""The file of an incident: the scene and the decisions, which every release reads, and the tape that replays them."""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nustar_ros.checks import as_number, in_range
from nustar_ros.errors import InputError
from nustar_ros.files import describe_failure
from nustar_ros.geometry.footprint import Footprint, parse_footprint
from nustar_ros.journal.archives import MISREADINGS, Archive, map_archive, map_in, read_archive
from nustar_ros.journal.incidents import Incident
from nustar_ros.journal.steps import Decision, Step
from nustar_ros.journal.tape import Span
from nustar_ros.maps.grid import FURTHEST, Grid
from nustar_ros.navigator import Navigator

LAST_DATE = 1e11  # s since 1970

_FORMAT = "nustar incident"
_AROUND = 15.0  # m round the robot, of which the map and the obstacles are kept


@dataclass(frozen=True, eq=False)
class Recording:
    """Times are seconds after `date` [s since 1970], which is that of the first incident.

    Attributes:
        grid, obstacles, course: The map there; points (n, 2) [m] that were on no map; and those of the way ahead.
        tape, shared: For `tape.played`. The tape is empty if there is none.
        thinned: Whether its clouds lack points.
    """

    date: float
    incidents: list[Incident]
    steps: list[Step]
    radius: float
    footprint: Footprint | None
    grid: Grid | None
    obstacles: NDArray[np.float64]
    course: NDArray[np.float64]
    tape: bytes
    shared: list[bytes]
    thinned: bool


def scene_of(navigator: Navigator, incident: Incident) -> Archive:
    """What is round the robot now."""
    surroundings, robot = navigator.perception.surroundings, navigator.controller.robot
    place, course = np.array((incident.pose or (0.0, 0.0))[:2]), navigator.guidance.course
    obstacles = surroundings.memory.unmapped()
    header: dict[str, Any] = {"radius": robot.require_radius(), "footprint": robot.footprint}
    parts: dict[str, Sequence[Any]] = {
        "obstacles": [obstacles[np.abs(obstacles - place).max(axis=1) < _AROUND].astype("<f8").tobytes()],
        "course": [np.column_stack([course.x, course.y]).astype("<f8").tobytes()],
    }
    if (terrain := surroundings.terrain) and (piece := _piece_of(terrain.grid, place)):
        layout, pixels = map_archive(piece)
        return Archive({**layout, **header}, {**pixels, **parts})
    return Archive(header, parts)


def _piece_of(grid: Grid, place: NDArray[np.float64]) -> Grid | None:
    span = grid.to_pixels(place) + np.array([[-_AROUND], [_AROUND]]) / grid.resolution
    (left, top), (right, bottom) = span.clip(0, grid.data.shape[::-1]).astype(int).tolist()
    pixels, (x, y) = grid.data[top:bottom, left:right], grid.to_world((left, top))
    return Grid(pixels, grid.resolution, (x, y, grid.origin[2])) if pixels.size else None


def archive_of(
    scene: Archive, epoch: float, incidents: list[Incident], steps: Iterable[Step], spans: Sequence[Span]
) -> Archive:
    """`epoch` is the date [s since 1970] at the recorder's time 0. Of the states, only the first is needed."""
    copies = [copy for number, each in enumerate(spans) for copy in each.copies[bool(number) :]]
    shared = [buffer.raw() for copy in copies for buffer in copy.shared]
    header = {"format": _FORMAT, "epoch": epoch, "incidents": incidents, "shared": len(shared)}
    header["thinned"] = any(each.thinned for each in spans)
    parts: dict[str, Sequence[Any]] = {
        "steps.json": [json.dumps(list(steps)).encode()],
        "tape": [copy.data for copy in copies],
    }
    parts |= {f"shared/{number}": [each] for number, each in enumerate(shared)}
    return Archive({**scene.header, **header}, {**scene.parts, **parts})


def read_recording(path: str | os.PathLike[str]) -> Recording:
    """This leaves the tape as bytes, so it runs nothing of the file's."""
    header, parts = archive = read_archive(path, _FORMAT)
    try:
        zero = as_number(header["incidents"][0][0], "a time")
        return Recording(
            in_range(header["epoch"] + zero, "the date", 0, LAST_DATE),
            [_incident(zero, *each) for each in header["incidents"]],
            [_step(zero, *each) for each in json.loads(parts["steps.json"][0])],
            in_range(header["radius"], "the radius", 0, 100),
            parse_footprint(header["footprint"]) if header["footprint"] else None,
            map_in(archive) if "map" in parts else None,
            np.frombuffer(parts["obstacles"][0], "<f8").reshape(-1, 2),
            np.frombuffer(parts["course"][0], "<f8").reshape(-1, 2),
            parts["tape"][0],
            [parts[f"shared/{number}"][0] for number in range(header["shared"])],
            bool(header["thinned"]),
        )
    except MISREADINGS as error:
        raise InputError(f"{path}: it is damaged ({describe_failure(error)})") from error


def numbers_in(values: Any, count: int) -> Any:
    """A tuple of so many, or None for None."""
    if values is not None and len(values) != count:
        raise ValueError(f"expected {count} numbers")
    return values and tuple(in_range(each, "a number", -FURTHEST, FURTHEST) for each in values)


def _incident(zero: float, time: float, kind: str, reason: str, pose: Any, speed: float) -> Incident:
    time, speed = numbers_in((time - zero, speed), 2)
    return Incident(time, str(kind), str(reason), numbers_in(pose, 3), speed)


def _step(zero: float, time: float, pose: Any, speed: float, lost: bool, movers: Any, *rest: Any) -> Step:
    *gaps, (command, status, hold) = rest
    (time, speed), (moving, still) = (
        numbers_in((time - zero, speed), 2),
        (g and as_number(g, "a gap") for g in gaps),
    )
    decision = Decision(numbers_in(command, 3), str(status), str(hold))
    movers = [numbers_in(list(each), 4) for each in movers]
    return Step(time, numbers_in(pose, 3), speed, bool(lost), movers, moving, still, decision)
