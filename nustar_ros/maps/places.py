"""The named places and docks of a site. Their file is Nav2's dock database with one more section."""

import dataclasses
import difflib
import math
import os
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from nustar_ros.checks import as_number, check_fields, ranged, shown
from nustar_ros.errors import InputError
from nustar_ros.files import read_yaml
from nustar_ros.geometry.poses import Pose, Waypoint

VERSION = 1


@dataclass(frozen=True)
class Place:
    """A goal. A tolerance that is None is the executor's.

    Attributes:
        pose: (x, y) or (x, y, yaw) in the map's frame [m, rad].
        tolerance: [m]
        yaw_tolerance: [rad]
        wait: How long [s] the robot stays there before its mission goes on or ends.
    """

    name: str
    pose: Waypoint
    tolerance: float | None = ranged(0.02, 10, None)
    yaw_tolerance: float | None = ranged(0.01, math.pi, None)
    wait: float = ranged(0, 86_400, 0.0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "pose", _numbers(self.pose, (2, 3), "[x, y] or [x, y, yaw]"))
        check_fields(self)


@dataclass(frozen=True)
class Dock:
    """An entry of Nav2's dock database. `type` names its settings, and `id` is for its detector."""

    name: str
    pose: Pose
    type: str = ""
    frame: str = "map"
    id: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "pose", _numbers(self.pose, (3,), "[x, y, yaw]"))


class Places:
    """Places and docks, no two of one name."""

    def __init__(self, entries: Iterable[Place | Dock] = ()) -> None:
        self._named: dict[str, Place | Dock] = {}
        for entry in entries:
            if self._named.setdefault(_key(entry.name), entry) != entry:
                raise InputError(f"the name {entry.name!r} is given twice")
        self.places = [each for each in self if isinstance(each, Place)]
        self.docks = [each for each in self if isinstance(each, Dock)]

    def __iter__(self) -> Iterator[Place | Dock]:
        return iter(self._named.values())

    def __len__(self) -> int:
        return len(self._named)

    def find(self, name: str) -> Place | Dock:
        """Raises an InputError with the nearest names, since a guess could send the robot anywhere."""
        if entry := self._named.get(_key(name)):
            return entry
        if not self._named:
            raise InputError(f"no place is called {shown(name)}, since no file of places was given")
        nearest = ", ".join(map(repr, _nearest(_key(name), self._named, 3)))
        raise InputError(f"no place is called {shown(name)}; the nearest names are {nearest}")


def load_places(path: str | os.PathLike[str]) -> Places:
    """The places and docks of a YAML file."""
    values = read_yaml(path, text_keys=("type", "frame", "id"))
    try:
        if values.get("version", VERSION) != VERSION:
            raise InputError(f"its version is {shown(values['version'])}, and this release reads {VERSION}")
        _require_known(values, ("version", "places", "docks"))
        places = Places([*_entries(values, "places", Place), *_entries(values, "docks", Dock)])
        if not places:
            raise InputError("it names no place under `places:`, and no dock under `docks:`")
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return places


_Entry = TypeVar("_Entry", Place, Dock)


def _entries(values: dict[str, Any], section: str, kind: type[_Entry]) -> Iterator[_Entry]:
    named, keys = values.get(section) or {}, [each.name for each in dataclasses.fields(kind)][1:]
    if not isinstance(named, dict):
        raise InputError(f"{section} must hold lines such as `name: {{pose: [x, y, yaw]}}`")
    for name, given in named.items():
        try:
            if not _key(name):
                raise InputError("the name is empty")
            if not isinstance(given, dict):
                raise InputError("it must be written as {pose: [x, y, yaw]}")
            if kind is Place:  # Nav2 lets a dock have keys that it does not know.
                _require_known(given, keys)
            rest = {key: given[key] for key in keys[1:] if given.get(key) not in (None, "")}
            yield kind(_key(name), given.get("pose"), **rest)  # type: ignore[arg-type]
        except InputError as error:
            raise InputError(f"{section}: {shown(name)}: {error}") from error


def _require_known(given: Iterable[str], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            raise InputError(f"{shown(key)} is not a key here; the nearest is {_nearest(key, known, 1)[0]!r}")


def _numbers(pose: object, counts: tuple[int, ...], form: str) -> tuple[float, ...]:
    if not isinstance(pose, list | tuple) or len(pose) not in counts:
        raise InputError(f"pose must be {form}, in metres and radians, not {shown(pose)}")
    return tuple(as_number(value, "each number of the pose") for value in pose)


def _key(name: str) -> str:
    """Names that look the same are the same, however their accents and spaces were typed."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def _nearest(name: str, names: Iterable[str], count: int) -> list[str]:
    folded = {each.casefold(): each for each in names}
    return [folded[each] for each in difflib.get_close_matches(name[:200].casefold(), folded, count, 0)]
