"""A node's parameters: each with a description and a range, and checked whenever it is set."""

import dataclasses
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor

from nustar_ros.checks import as_flag, as_number, in_range, range_of
from nustar_ros.errors import InputError
from nustar_ros.geometry.footprint import MAX_SIZE
from nustar_ros.robot.profile import MAX_SPEED

_Values = TypeVar("_Values")


@dataclass(frozen=True)
class Setting:
    """One ROS parameter.

    Attributes:
        default: Its type is the parameter's: bool, int, float, str, a list of floats or a tuple of names.
            None is a float that may stay unset, or a list of `length` floats.
        live: Whether it can change while the node runs.
    """

    name: str
    default: Any
    description: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    live: bool = False
    length: int = 0

    def checked(self, value: Any) -> Any:
        """`value` in this parameter's type, or an InputError. A whole number will do for a float."""
        # `ros2 param dump` writes an unset parameter as null, which ROS reads back as text.
        if value is None or (self.default is None and str(value) == "null"):
            return list(self.default) if isinstance(self.default, tuple) else self.default
        if isinstance(self.default, bool):
            return as_flag(value, self.name)
        if isinstance(self.default, str):
            return self._text(value)
        if isinstance(self.default, tuple):
            return self._names(value)
        if isinstance(self.default, list) or self.length:
            return self._numbers(value)
        number = in_range(value, self.name, self.low, self.high)
        if isinstance(self.default, int) and not number.is_integer():
            raise InputError(f"{self.name} must be a whole number, not {number:g}")
        return int(number) if isinstance(self.default, int) else number

    def descriptor(self) -> ParameterDescriptor:
        """What `ros2 param describe` shows."""
        # With a fixed type, ROS itself would refuse `max_speed:=1` for not being 1.0.
        descriptor = ParameterDescriptor(
            description=self.description, read_only=not self.live, dynamic_typing=True
        )
        if self.choices:
            descriptor.additional_constraints = "One of: " + ", ".join(self.choices)
        if math.isfinite(self.low) and isinstance(self.default, int):
            descriptor.integer_range = [IntegerRange(from_value=int(self.low), to_value=int(self.high))]
        elif math.isfinite(self.low):
            span = FloatingPointRange(from_value=float(self.low), to_value=float(self.high))
            descriptor.floating_point_range = [span]
        return descriptor

    def _text(self, value: Any) -> str:
        if not isinstance(value, str):
            raise InputError(f"{self.name} must be text, not {value!r}: put it in quotes")
        if self.choices and value not in self.choices:
            raise InputError(f"{self.name} must be one of {', '.join(self.choices)}, not {value!r}")
        return value

    def _names(self, value: Any) -> list[str]:
        """A launch argument is text, such as "scan,points" or "[scan, points]"."""
        items = re.findall(r"[^][\s,'\"]+", value) if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
            raise InputError(f"{self.name} must be a list of names, not {value!r}")
        return list(items) or [""]

    def _numbers(self, value: Any) -> list[float]:
        length = self.length or len(self.default)
        if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != length:
            raise InputError(f"{self.name} must be a list of {length} numbers, not {value!r}")
        return [as_number(item, self.name) for item in value]


def settings_for(kind: Any, **descriptions: str) -> tuple[Setting, ...]:
    """A live parameter for each described field of a dataclass, with that field's default and range."""
    return tuple(
        Setting(name, getattr(kind, name), text, *range_of(kind, name), live=True)  # type: ignore[arg-type, misc]
        for name, text in descriptions.items()
    )


def filled(kind: type[_Values], settings: Mapping[str, Any]) -> _Values:
    """A dataclass with the values of the parameters that are named like its fields."""
    names = {field.name for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in settings.items() if name in names})


def one_value_each(givens: Sequence[Mapping[str, Any]], warn: Callable[[str], None]) -> dict[str, Any]:
    """What several nodes were given, as one set. Where they differ, the safer value holds, or else the first."""
    found = {}
    for name in {name for given in givens for name in given}:
        values = [given[name] for given in givens if given.get(name) not in (None, "null")] or [None]
        found[name] = values[0]
        if any(value != values[0] for value in values):
            if choose := {"max_speed": min, "robot_radius": max}.get(name):
                found[name] = choose(as_number(value, name) for value in values)
            warn(f"{name} has one value for all nodes, but they were given {values}; {found[name]} holds")
    return found


NAV2_PARAMS = Setting("nav2_params", "", "A Nav2 parameter file to take the robot and its set-up from.")
COMMON = (
    Setting("robot", "rmp200", "The robot's profile: a file, or the name of a shipped one.", live=True),
    Setting("robot_radius", None, "Radius [m], in place of the profile's size.", 0, MAX_SIZE, live=True),
    Setting("footprint", "", "Outline [m] as '[[x, y], ...]', in place of the profile's size.", live=True),
    Setting("max_speed", None, "Top speed [m/s], in place of the profile's.", 0.01, MAX_SPEED, live=True),
    NAV2_PARAMS,
    Setting("shadow", False, "Plan and show all beside another stack, but send no command."),
    Setting("global_frame", "map", "The frame of the map."),
    Setting("robot_base_frame", "base_link", "The robot's frame, with its origin where the robot turns."),
)
