"""What the package's nodes say to each other, in standard messages."""

import array
import dataclasses
import json
import math
from typing import Any

import numpy as np
from std_msgs.msg import MultiArrayDimension, String, UInt8MultiArray

from nustar_ros.control.local_route import STOP, LocalRoute
from nustar_ros.errors import Cause, InputError, Problem
from nustar_ros.execution.mission import checked_goals
from nustar_ros.fields.exchange import Answer, FieldRequest
from nustar_ros.geometry.poses import Pose, Waypoint
from nustar_ros.maps.terrain import MapRules
from nustar_ros.nodes.adapters.cdr import PathArrays, path_bytes
from nustar_ros.robot.profile import MAX_SPEED
from nustar_ros.sensing.alignment import LARGEST_CORRECTION, is_within

VERSION = 1
_SLOWEST = 1e-3
_FURTHEST = 1e9


def request_message(request: FieldRequest | None, start: Pose | None = None) -> String:
    """For `nustar/goal`. None withdraws the request. `start` is where the robot was when it was made."""
    values = {"id": request.id, "goal": request.goal, "start": start} if request else {"id": None}
    return String(data=json.dumps({"version": VERSION, **values}))


def read_request(message: String) -> tuple[FieldRequest | None, Waypoint | None]:
    """The request on `nustar/goal`, unless it is withdrawn, and where the robot was, if the executor knew."""
    values = _parsed(message.data)
    request = None if values["id"] is None else FieldRequest(values["id"], _pose(values.get("goal")))
    return request, None if values.get("start") is None else _pose(values["start"])


def answer_message(answer: Answer) -> UInt8MultiArray:
    """For `nustar/field`. The id is outside the bytes, so that an unwanted field is never decoded."""
    message, size = UInt8MultiArray(data=array.array("B", answer.data)), len(answer.data)
    message.layout.dim = [
        MultiArrayDimension(label=_label(answer.id, answer.problem), size=size, stride=size)
    ]
    return message


def read_answer(message: UInt8MultiArray) -> Answer:
    """The answer on `nustar/field`."""
    label = _parsed(message.layout.dim[0].label if message.layout.dim else "")
    return Answer(label["id"], message.data.tobytes(), _problem(label))


def hold_message(hold: Problem | None, correction: Pose) -> String:
    """For `nustar/hold`: why the controller holds the robot, if it does, and its correction of the pose."""
    return String(data=_label(None, hold, correction=correction))


def read_hold(message: String) -> tuple[Problem | None, Pose]:
    values = _parsed(message.data)
    x, y, yaw = (*_pose(values.get("correction")), 0.0)[:3]
    if not is_within((x, y, yaw), LARGEST_CORRECTION):
        raise InputError("the correction of the pose is too large")
    return _problem(values), (x, y, yaw)


def rules_message(rules: MapRules) -> String:
    """For `nustar/map_rules`."""
    return String(data=json.dumps({"version": VERSION, "id": None, **vars(rules)}))


def read_rules(message: String) -> MapRules:
    values = _parsed(message.data)
    return MapRules(**{field.name: values.get(field.name, "") for field in dataclasses.fields(MapRules)})


def course_message(course: LocalRoute, frame: str, now: float) -> bytes:
    """A Path for `nustar/route`. Each pose's stamp is when the robot would be there, which gives the speeds."""
    poses = np.array([course.x, course.y, course.yaw])
    times = np.hypot(*np.diff(poses[:2])) / np.maximum(np.abs(course.speed[:-1]), _SLOWEST)
    return path_bytes(poses.T, frame, now, np.append(0, np.cumsum(times))[: len(course)])


def read_course(path: PathArrays) -> LocalRoute:
    """The course on `nustar/route`. A path without times is driven forwards, as fast as the limits allow."""
    if not len(path.times):
        return STOP
    if not (np.abs(path.placements) < _FURTHEST).all():
        raise InputError("a route's positions, headings and speeds must be finite numbers")
    east, north, _, i, j, k, w = path.placements.T
    angles, steps = np.arctan2(2 * (i * j + k * w), w * w + i * i - j * j - k * k), np.diff(east + 1j * north)
    x, y, yaw, lengths = east.tolist(), north.tolist(), angles.tolist(), np.abs(steps)
    if not steps.any():
        return LocalRoute(x[-1:], y[-1:], yaw[-1:], [0.0])
    if lengths.sum() > 2 * MAX_SPEED * (path.times[-1] - path.times[0]):
        return LocalRoute(x, y, _tangents(steps.tolist()), [MAX_SPEED] * len(x))
    ahead, speeds = (steps @ np.exp(-1j * angles[:-1])).real, [0.0]
    for length, elapsed in zip(lengths[::-1].tolist(), np.diff(path.times)[::-1].tolist(), strict=True):
        # A stamp is good to about a microsecond as a float, which says little of a very short step.
        speeds.append(length / elapsed if elapsed > 1e-4 else speeds[-1])
    return LocalRoute(x, y, yaw, np.copysign(speeds[::-1], ahead).tolist())


def _tangents(steps: list[complex]) -> list[float]:
    last, angles = next(filter(None, steps)), []
    for step in [*steps, 0j]:
        last = step or last
        angles.append(math.atan2(last.imag, last.real))
    return angles


def _label(request_id: int | None, problem: Problem | None, **more: object) -> str:
    status, reason = problem or ("ok", "")
    return json.dumps({"version": VERSION, "id": request_id, "status": status, "message": reason, **more})


def _problem(label: dict[str, Any]) -> Problem | None:
    if label.get("status") == "ok":
        return None
    cause = next((cause for cause in Cause if cause == label.get("status")), Cause.PLANNER_ERROR)
    return Problem(cause, str(label.get("message")))


def _parsed(text: str) -> dict[str, Any]:
    try:
        values = json.loads(text)
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict) or not isinstance(values.get("id", ""), int | None):
        raise InputError("this is not a message from a nustar_ros node")
    if values.get("version") != VERSION:
        raise InputError(f"the message is of version {values.get('version')}, and this node reads {VERSION}")
    return values


def _pose(value: Any) -> tuple[float, ...]:
    try:
        return checked_goals([value])[0]
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the request holds no usable pose: {error}") from error
