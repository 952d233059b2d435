"""The maps and the tests of MRPB 1.0, read from a clone of NKU-MobFly-Robotics/local-planning-benchmark."""

import re
from pathlib import Path

from nustar_ros.errors import InputError
from nustar_ros.geometry.poses import Pose
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.loading import load_map

_PARTLY_UNKNOWN = "_partially_unknown"
_NUMBER = re.compile(r'name="(?:initial|goal)_pose_[xya]"\s+default="([^"]+)"')


def read_tests(clone: Path) -> list[tuple[str, Pose, Pose]]:
    """The map, the start and the goal of each. Those with people have no map, and are left out."""
    tests = []
    for file in sorted(clone.glob("move_base_benchmark/map10cm/*/config.txt")):
        if _map_file(clone, file.parent.name).exists():
            numbers = [float(text) for text in _NUMBER.findall(file.read_text())]
            poses = list(zip(numbers[::3], numbers[1::3], numbers[2::3], strict=True))
            tests += [(file.parent.name, *ends) for ends in zip(poses[::2], poses[1::2], strict=True)]
    if not tests:
        raise InputError(f"{clone} is no clone of NKU-MobFly-Robotics/local-planning-benchmark")
    return tests


def given_map(clone: Path, name: str) -> Grid:
    return load_map(_map_file(clone, name))


def true_map(clone: Path, name: str) -> Grid:
    return given_map(clone, name.removesuffix(_PARTLY_UNKNOWN))


def _map_file(clone: Path, name: str) -> Path:
    return clone / "move_base_benchmark/maps" / name / "map.yaml"
