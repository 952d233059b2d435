"""Robot profiles as versioned YAML."""

import dataclasses
import difflib
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeVar

import yaml

from nustar_ros.checks import as_number
from nustar_ros.errors import InputError
from nustar_ros.files import MAX_YAML_BYTES, parse_yaml, read_yaml, write_atomically
from nustar_ros.geometry.footprint import enclosing_radius
from nustar_ros.robot.profile import Dynamics, ErrorBand, Errors, Limits, Response, Robot, Simulation
from nustar_ros.robot.response import dynamics_of, sideways_response
from nustar_ros.shipped import shipped_path

VERSION = 1
SHIPPED = ("rmp200", "small_diff")

_TEXT_KEYS = ("name", "controller", "learned_for")
_TIMING = ("delay_s", "lag_s", "acceleration")

_Section = TypeVar("_Section", Dynamics, ErrorBand, Errors, Limits, Response, Simulation)
_SECTIONS = (("limits", Limits), ("dynamics", Dynamics), ("errors", Errors), ("simulation", Simulation))


def load_robot(name_or_path: str | os.PathLike[str]) -> Robot:
    """The shipped profile of that name, or else the profile in that file."""
    path = profile_path(name_or_path)
    values = read_yaml(path, text_keys=_TEXT_KEYS)
    try:
        return _robot({"name": path.stem, **values})
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def profile_path(name_or_path: str | os.PathLike[str]) -> Path:
    """The file that `load_robot` reads."""
    path = shipped_path(f"config/{name_or_path}.yaml") if name_or_path in SHIPPED else Path(name_or_path)
    if not os.path.exists(os.path.expanduser(path)):
        raise InputError(f"{name_or_path}: no such file, nor a shipped profile ({', '.join(SHIPPED)})")
    return path


def robot_from_yaml(text: str) -> Robot:
    """The profile in `text`, as one program sends it to another."""
    if len(text) > MAX_YAML_BYTES:
        raise InputError(f"the profile is over {MAX_YAML_BYTES:,} characters long")
    return _robot(parse_yaml(text, "the profile", _TEXT_KEYS))


def save_robot(robot: Robot, path: str | os.PathLike[str]) -> None:
    """Write the profile, so that a reader finds the old file or the whole new one."""
    write_atomically(path, robot_to_yaml(robot))


def robot_to_yaml(robot: Robot) -> str:
    """The profile as text, from which `robot_from_yaml` makes an equal one."""
    return _dumped(profile_values(robot))


def profile_values(robot: Robot) -> dict[str, Any]:
    """The profile as plain values, without those that follow from others, so that they go on following them."""
    values: dict[str, Any] = _plain({"version": VERSION, **dataclasses.asdict(robot)})
    if robot.footprint and robot.radius == enclosing_radius(robot.footprint):
        del values["radius"]
    for axis, guess in _guessed_timing(robot.limits).items() if robot.dynamics else ():
        if guess.items() <= values["dynamics"].get(axis, {}).items():
            values["dynamics"][axis] = {k: v for k, v in values["dynamics"][axis].items() if k not in guess}
    return values


def save_with_learned(
    base: str | os.PathLike[str] | None, learned: dict[str, Any], path: str | os.PathLike[str]
) -> None:
    """Write the keys that the profile `base` has, and the `learned` sections. A simulation is added to key by key."""
    values = read_yaml(profile_path(base), text_keys=_TEXT_KEYS) if base else {"version": VERSION}
    values.pop("learned_for", None)
    simulation = (values.get("simulation") or {}) | learned.get("simulation", {})
    write_atomically(path, _dumped(_plain(values | learned | {"simulation": simulation})))


def _dumped(values: dict[str, Any]) -> str:
    return yaml.safe_dump(values, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100)


def _guessed_timing(limits: Limits | None) -> dict[str, dict[str, float]]:
    """For each axis, those values of its response that the limits imply."""
    if not limits:
        return {}
    guess = dynamics_of(Robot(limits=limits))
    axes = {"speed": guess.speed, "turn": guess.turn, "sideways": sideways_response(guess)}
    return {axis: {key: getattr(response, key) for key in _TIMING} for axis, response in axes.items()}


def _with_guessed_timing(dynamics: Any, limits: Limits | None) -> Any:
    """An axis that gives neither a delay nor a lag has those of the limits."""
    for axis, guess in _guessed_timing(limits).items() if isinstance(dynamics, dict) else ():
        given = dynamics.get(axis, None if axis == "sideways" else {})
        if isinstance(given, dict) and not given.keys() & {"delay_s", "lag_s"}:
            dynamics = dynamics | {axis: guess | given}
    return dynamics


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if item not in (None, {})}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _robot(values: dict[str, Any]) -> Robot:
    _check_version(values.pop("version", None))
    _check_keys(values, [field.name for field in dataclasses.fields(Robot)])
    given = {key: value for key, value in values.items() if value is not None}
    for key, kind in _SECTIONS:
        if key in given:
            if kind is Dynamics:
                given[key] = _with_guessed_timing(given[key], given.get("limits"))
            given[key] = _section(kind, given[key], key)  # type: ignore[type-var]
    robot = Robot(**given)
    for key in ("name", "learned_for"):
        if not isinstance(given.get(key, ""), str):
            raise InputError(f"{key} must be text")
    if robot.footprint and robot.require_radius() < (needed := enclosing_radius(robot.footprint)) - 1e-3:
        raise InputError(
            f"radius is {robot.radius:g} m, but the footprint reaches {needed:.3f} m: raise it, or drop it"
        )
    return robot


def _check_version(value: object) -> None:
    if value is None:
        raise InputError(
            f"it has no `version`, so it is not a robot profile; those start with `version: {VERSION}`"
        )
    version = as_number(value, "version")
    if version > VERSION:
        raise InputError(
            f"it is version {version:g}, and this release reads version {VERSION}: update nustar_ros"
        )
    if version != VERSION:
        raise InputError(f"version must be {VERSION}, not {version:g}")


def _check_keys(given: Collection[str], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            raise InputError(f"unknown key {key!r}; {_hint(key, known)}")


def _hint(key: str, known: Collection[str]) -> str:
    if close := difflib.get_close_matches(key.lower(), known, n=1):
        return f"did you mean {close[0]!r}?"
    for section, kind in _SECTIONS:
        if section in known and key in kind.__dataclass_fields__:
            return f"it belongs under `{section}:`"
    return f"the keys here are {', '.join(known)}"


def _section(kind: type[_Section], values: object, where: str) -> _Section:
    try:
        if not isinstance(values, dict):
            raise InputError("expected lines of `key: value`")
        fields = dataclasses.fields(kind)
        _check_keys(values, [field.name for field in fields])
        for field in fields:
            if field.name not in values and field.default is field.default_factory is dataclasses.MISSING:
                raise InputError(f"{field.name} is missing")
        if kind is Dynamics:
            values = {axis: _section(Response, given, axis) for axis, given in values.items()}
        return kind(**(_with_bands(values) if kind is Errors else values))
    except InputError as error:
        raise InputError(f"{where}: {error}") from error


def _with_bands(values: dict[str, Any]) -> dict[str, Any]:
    regions = values.get("regions") or {}
    if not isinstance(regions, dict):
        raise InputError("regions must be lines of `value: bands`")
    by_region = {value: _bands(bands, f"region {value}") for value, bands in regions.items()}
    return {**values, "bands": _bands(values["bands"], "bands"), "regions": by_region}


def _bands(values: object, where: str) -> tuple[ErrorBand, ...]:
    if not isinstance(values, list):
        raise InputError(f"{where} must be a list, with one entry for each speed")
    return tuple(_section(ErrorBand, band, f"{where}, entry {index}") for index, band in enumerate(values, 1))
