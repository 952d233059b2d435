"""The docks and their settings, from the section of Nav2's docking server."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from nustar_ros.checks import as_flag, as_number, range_of, shown
from nustar_ros.errors import InputError
from nustar_ros.maps.places import Dock
from nustar_ros.robot.docks import DockType, DockTypes, Offsets
from nustar_ros.robot.nav2.parameter_file import ParameterFile, Parameters, class_of, names_in, under

_OF_SERVER = {
    "dock_backwards": "backwards",
    "dock_prestaging_tolerance": "staging_tolerance",
    "undock_linear_tolerance": "leaving_tolerance",
    "controller.v_linear_max": "speed",
    "controller.v_angular_max": "turn_rate",
    "max_retries": "retries",
    "initial_perception_timeout": "search_timeout",
    "dock_approach_timeout": "approach_timeout",
    "wait_charge_timeout": "charge_timeout",
}
_OF_PLUGIN = {
    "rotate_to_dock": "turns_round",
    "staging_x_offset": "staging_x",
    "staging_yaw_offset": "staging_yaw",
    "docking_threshold": "tolerance",
    "use_external_detection_pose": "detector",
    "external_detection_timeout": "detection_timeout",
    "use_battery_status": "battery",
    "charging_threshold": "charging_current",
}
_OF_DETECTOR = {
    **{f"external_detection_translation_{name}": name for name in ("x", "y")},
    **{f"external_detection_rotation_{name}": name for name in ("roll", "pitch", "yaw")},
}
_KNOWN_PLUGINS = "SimpleChargingDock", "SimpleNonChargingDock"


@dataclass(frozen=True)
class DockingSetup:
    """`database` is the name of a file with more docks."""

    types: DockTypes = field(default_factory=DockTypes)
    docks: tuple[Dock, ...] = ()
    database: str = ""


def setup_in(file: ParameterFile) -> DockingSetup:
    server = file["docking_server"]
    shared = DockType(**_taken(server, _OF_SERVER, DockType))
    named = {name: _type(plugin, shared, "dock_backwards" in server) for name, plugin in _plugins(server)}
    docks = tuple(_dock(name, under(server, name)) for name in names_in(server.get("docks")))
    return DockingSetup(DockTypes(named, shared), docks, str(server.get("dock_database") or ""))


def left_out(file: ParameterFile) -> Iterator[str]:
    """What the file asks of docking that is not done."""
    server = file["docking_server"]
    if not as_flag(server.get("controller.use_collision_detection", True), "use_collision_detection"):
        yield "docking without a check for collisions (only the dock itself may be touched)"
    for name, plugin in _plugins(server):
        if class_of(plugin, _KNOWN_PLUGINS[0]) not in _KNOWN_PLUGINS:
            yield f"the plug-in of the dock type {name} (it is taken for a SimpleChargingDock)"
        if as_flag(plugin.get("use_stall_detection", False), "use_stall_detection"):
            yield f"the stall detection of {name} (a robot that gets no further has met the dock)"
        if plugin.get("detector_service_name"):
            yield f"switching the detector of {name} on and off (it has to run all the time)"
        if as_number(plugin.get("staging_x_offset", 0), "staging_x_offset") > 0:
            yield f"the sign of {name}'s staging_x_offset (a dock's pose has to point into it)"


def _plugins(server: Parameters) -> list[tuple[str, Parameters]]:
    return [(name, under(server, name)) for name in names_in(server.get("dock_plugins"))]


def _type(plugin: Parameters, shared: DockType, direction_is_shared: bool) -> DockType:
    values, direction = _taken(plugin, _OF_PLUGIN, DockType), plugin.get("dock_direction", "forward")
    if str(direction).lower() not in ("forward", "backward"):
        raise InputError(f"dock_direction must be forward or backward, not {shown(direction)}")
    if (staging := as_number(plugin.get("staging_x_offset", 0), "staging_x_offset")) > 0:
        values["staging_x"] = _clipped(-staging, range_of(DockType, "staging_x"))
    if not direction_is_shared:
        values["backwards"] = str(direction).lower() == "backward"
    if offsets := _taken(plugin, _OF_DETECTOR, Offsets):
        values["offsets"] = Offsets(**offsets)
    if "NonCharging" in class_of(plugin):
        values["battery"] = False
    return dataclasses.replace(shared, **values)


def _dock(name: str, given: Parameters) -> Dock:
    try:
        texts = {key: str(given[key]) for key in ("type", "frame", "id") if given.get(key)}
        return Dock(name, given.get("pose"), **texts)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"the dock {shown(name)}: {error}") from error


def _taken(given: Parameters, names: Mapping[str, str], kind: type) -> dict[str, Any]:
    """The fields of `kind` that are given under Nav2's names."""
    found = dict[str, Any]()
    for theirs in names.keys() & given.keys():
        if limits := range_of(kind, names[theirs]):
            found[names[theirs]] = _clipped(as_number(given[theirs], theirs), limits)
        else:
            found[names[theirs]] = as_flag(given[theirs], theirs)
    return found


def _clipped(value: float, limits: tuple[float, ...]) -> float:
    """Nav2 has no ranges, so a file that it takes is not refused."""
    return min(max(value, limits[0]), limits[1])
