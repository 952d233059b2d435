"""What the package's nodes say to each other, in standard messages."""

import array
import base64
import dataclasses
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray
from std_msgs.msg import MultiArrayDimension, String, UInt8MultiArray

from nustar_ros.control.local_route import LocalRoute
from nustar_ros.errors import Cause, InputError, Problem
from nustar_ros.execution.mission import checked_goals
from nustar_ros.geometry.poses import Pose
from nustar_ros.maps.costs import Tolls
from nustar_ros.maps.terrain import MapRules
from nustar_ros.nodes.adapters.cdr import path_bytes
from nustar_ros.routes.encoding import decode_route, decoded_outcome, encode_route
from nustar_ros.routes.exchange import Answer, Briefing, RouteRequest, Sighting, Trip

VERSION = 2
_SLOWEST = 1e-3  # m/s
_FURTHEST = 1e9  # m


def briefing_message(briefing: Briefing) -> String:
    """For `nustar/goal`."""
    request, pose, start, sighting, trip, layers, again = briefing
    seen = [
        _text_of(sighting.obstacles),
        _text_of(sighting.cleared),
        sighting.fits_map,
        sighting.senses,
        sighting.sees_beside,
    ]
    discs = [layer.discs for layer in layers]
    return as_message(
        request=request, pose=pose, start=start, sighting=seen, trip=trip, layers=discs, again=again
    )


def read_briefing(message: String) -> Briefing:
    values = read_values(message.data)
    try:
        request, (obstacles, cleared, fits_map, senses, beside) = values["request"], values["sighting"]
        mission, stop, onward = values["trip"]
        return Briefing(
            request
            and RouteRequest(
                int(request[0]), checked_goals([request[1]])[0], float(request[2]), bool(request[3])
            ),
            _pose(values["pose"]),
            _pose(values["start"]),
            Sighting(_points_in(obstacles), _points_in(cleared), bool(fits_map), bool(senses), bool(beside)),
            Trip(int(mission), int(stop), checked_goals(onward) if onward else ()),
            tuple(map(Tolls, values["layers"])),
            bool(values.get("again")),
        )
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the executor's message is malformed: {error}") from error


def answer_message(answer: Answer) -> UInt8MultiArray:
    """For `nustar/field`."""
    if isinstance(answer.outcome, Problem):
        on_map = encode_route(answer.on_map) if answer.on_map else b""
        return route_message(answer.id, on_map, problem=answer.outcome)
    return route_message(answer.id, encode_route(answer.outcome))


def route_message(request_id: int, data: bytes, **more: object) -> UInt8MultiArray:
    message, label = UInt8MultiArray(data=array.array("B", data)), as_message(id=request_id, **more).data
    message.layout.dim = [MultiArrayDimension(label=label, size=len(data), stride=len(data))]
    return message


def read_answer(message: UInt8MultiArray) -> Answer:
    """The answer on `nustar/field`. A malformed route is a refusal."""
    label = read_values(message.layout.dim[0].label if message.layout.dim else "")
    match label:
        case {"id": int(request_id), "problem": [cause, reason]}:
            cause = next((each for each in Cause if each == cause), Cause.PLANNER_ERROR)
            on_map = decode_route(message.data.tobytes()) if message.data else None
            return Answer(request_id, Problem(cause, str(reason)), on_map)
        case {"id": int(request_id)}:
            return Answer(request_id, decoded_outcome(message.data.tobytes()))
    raise InputError("the planner's answer has no id")


def rules_message(rules: MapRules) -> String:
    """For `nustar/map_rules`."""
    return as_message(**vars(rules))


def read_rules(message: String) -> MapRules:
    values = read_values(message.data)
    return MapRules(**{field.name: values.get(field.name, "") for field in dataclasses.fields(MapRules)})


def course_message(course: LocalRoute, frame: str, now: float) -> bytes:
    """A Path for `nustar/route`. Each pose's stamp is when the robot would be there, which gives the speeds."""
    poses = np.array([course.x, course.y, course.yaw])
    times = np.hypot(*np.diff(poses[:2])) / np.maximum(np.abs(course.speed[:-1]), _SLOWEST)
    return path_bytes(poses.T, frame, now, np.append(0, np.cumsum(times))[: len(course)])


def as_message(**values: object) -> String:
    return String(data=json.dumps({"version": VERSION, **values}))


def read_values(text: str) -> dict[str, Any]:
    try:
        values = json.loads(text)
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise InputError("this is not a message from a nustar_ros node")
    if values.get("version") != VERSION:
        raise InputError(f"the message is of version {values.get('version')}, and this node reads {VERSION}")
    return values


def _pose(value: Any) -> Pose | None:
    if value is None:
        return None
    x, y, yaw = checked_goals([value])[0]
    return x, y, yaw


def _text_of(points: NDArray[np.float64]) -> str:
    return base64.b64encode(points.astype("<f8").tobytes()).decode()


def _points_in(text: str) -> NDArray[np.float64]:
    points = np.frombuffer(base64.b64decode(text), "<f8").reshape(-1, 2).copy()
    if not (np.abs(points) < _FURTHEST).all():
        raise ValueError("a point is not finite")
    return points
