"""Number fields that state their own range, for the frozen values of a robot profile."""

import dataclasses
from typing import Any

from nustar_ros.errors import InputError
from nustar_ros.files import as_flag, as_number


def ranged(low: float, high: float, default: Any = dataclasses.MISSING) -> Any:
    """A dataclass field that `check_fields` keeps from `low` to `high`."""
    return dataclasses.field(default=default, metadata={"range": (low, high)})


def in_range(value: object, name: str, low: float, high: float) -> float:
    """`value` as a float from `low` to `high`. `name` starts the message if it is none."""
    number = as_number(value, name)
    if not low <= number <= high:
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {number:g}")
    return number


def check_fields(instance: Any) -> None:
    """Check the ranged and boolean fields of a frozen dataclass, and store them as plain Python values."""
    for field in dataclasses.fields(instance):
        value = getattr(instance, field.name)
        if "range" in field.metadata:
            number = in_range(value, field.name, *field.metadata["range"])
            object.__setattr__(instance, field.name, round(number) if field.type is int else number)
        elif field.type is bool:
            object.__setattr__(instance, field.name, as_flag(value, field.name))
