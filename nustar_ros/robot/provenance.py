"""Where a profile's figures come from: whether its errors were measured, and for which profile it was learned."""

import dataclasses
import functools
import hashlib
import json
from typing import Any

from nustar_ros.robot.profile import Errors, Robot
from nustar_ros.robot.profile_files import SHIPPED, load_robot

_FINGERPRINT_LENGTH = 10  # hexadecimal digits
# These say what the robot may do today, and not what it is. They may differ between the nodes of one robot.
_PERMISSIONS = ("speed", "reverse", "sideways_speed")


def has_measured_errors(robot: Robot) -> bool:
    """Whether its errors were identified or written down for this robot.

    A shipped profile's come from the simulator, so they are a guess, and stay one in an unchanged copy.
    """
    return robot.errors is not None and robot.errors not in _shipped_errors()


def fingerprint(robot: Robot) -> str:
    """A short name for a profile. It changes with every value but the top speeds and the leave to reverse."""
    values = _stated(dataclasses.replace(robot, learned_for=None))
    for name in _PERMISSIONS:
        values.get("limits", {}).pop(name, None)
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:_FINGERPRINT_LENGTH]


@functools.cache
def _shipped_errors() -> tuple[Errors | None, ...]:
    return tuple(load_robot(name).errors for name in SHIPPED)


def _stated(value: Any) -> Any:
    """Plain values without the defaults, so that a key which a later release adds changes no fingerprint."""
    if dataclasses.is_dataclass(value):
        pairs = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {field.name: _stated(item) for field, item in pairs if item != field.default}
    if isinstance(value, dict):
        return {key: _stated(item) for key, item in value.items()}
    return [_stated(item) for item in value] if isinstance(value, tuple) else value
