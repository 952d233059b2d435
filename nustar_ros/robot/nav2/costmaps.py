"""What Nav2's costmaps say: the robot's size, its sensors, and where the map and its masks come from."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nustar_ros.checks import as_flag, as_number, in_range
from nustar_ros.errors import InputError
from nustar_ros.geometry.footprint import Footprint, parse_footprint
from nustar_ros.maps.grid import Grid
from nustar_ros.robot.nav2.parameter_file import ParameterFile, Parameters, names_in, under
from nustar_ros.robot.sources import Source

COSTMAPS = ("global_costmap", "local_costmap")
# The stock file of Kilted and later leaves these to its launch file.
PLACEHOLDERS = {"KEEPOUT_ZONE_ENABLED": "use_keepout_zones", "SPEED_ZONE_ENABLED": "use_speed_zones"}
# Our topic for each filter's mask.
MASKS = {"KeepoutFilter": "keepout_filter_mask", "SpeedFilter": "speed_filter_mask"}

_IN_METRES_PER_SECOND = 2
_USUAL_RANGE = 2.5  # m, Nav2's default for obstacle_max_range


@dataclass(frozen=True)
class SpeedScale:
    """A speed mask's value v means the limit `base + multiplier * v`, in m/s if `absolute` and else in percent."""

    base: float = 0.0
    multiplier: float = 1.0
    absolute: bool = False

    def percentages(self, mask: Grid, top_speed: float) -> Grid:
        """The mask in whole percent of `top_speed` [m/s], rounded down. As in Nav2, 0 is no limit."""
        limit = (self.base + self.multiplier * mask.data) * (100 / top_speed if self.absolute else 1)
        percent = np.clip(np.floor(limit + 1e-6), 1, 100)
        data = np.where((mask.data > 0) & (limit > 0), percent, 0).astype(np.int8)
        return Grid(data, mask.resolution, mask.origin)


def size_in(file: ParameterFile) -> float | Footprint:
    """The radius [m] or the footprint of the global costmap, or else of the local one, with its padding."""
    for costmap in (file[name] for name in COSTMAPS):
        footprint = costmap.get("footprint")
        padding = in_range(costmap.get("footprint_padding", 0), "footprint_padding", 0, 10)
        if footprint and "".join(str(footprint).split()) != "[]":
            return tuple((_padded(x, padding), _padded(y, padding)) for x, y in parse_footprint(footprint))
        if "robot_radius" in costmap:
            return _padded(as_number(costmap["robot_radius"], "robot_radius"), padding)
    raise InputError("neither global_costmap nor local_costmap has a robot_radius or a footprint")


def sources_in(file: ParameterFile) -> frozenset[Source]:
    """Those that mark obstacles in an enabled layer of either costmap."""
    found = set()
    for kind, layer in layers(file):
        if kind == "RangeSensorLayer":
            silence = in_range(layer.get("no_readings_timeout", 0), "no_readings_timeout", 0, 1e6)
            found |= {
                Source(topic_of(name), "Range", silence=silence) for name in names_in(layer.get("topics"))
            }
        for name in names_in(layer.get("observation_sources")):
            if as_flag(layer.get(f"{name}.marking", True), "marking"):
                found.add(_source(name, under(layer, name)))
    return frozenset(found)


def layers(file: ParameterFile) -> Iterator[tuple[str, Parameters]]:
    """The kind, such as `VoxelLayer`, and the parameters of each enabled layer and filter."""
    for costmap in (file[name] for name in COSTMAPS):
        groups = dict.fromkeys(key.partition(".")[0] for key in costmap if "." in key)
        yield from _layers(
            costmap, names_in(costmap.get("plugins", list(groups))) + names_in(costmap.get("filters"))
        )


def filter_server(file: ParameterFile, kind: str) -> Parameters:
    """The parameters of the info server that this kind of filter listens to. It may be in another file."""
    for layer in (layer for each, layer in layers(file) if each == kind):
        topic = str(layer.get("filter_info_topic")).lstrip("/")
        for server in file.nodes.values():
            sent_on = str(server.get("filter_info_topic", "costmap_filter_info")).lstrip("/")
            if "mask_topic" in server and sent_on == topic:
                return server
    return {}


def speed_scale_in(file: ParameterFile) -> SpeedScale:
    server = filter_server(file, "SpeedFilter")
    base, multiplier = (
        as_number(server.get(key, usual), key) for key, usual in (("base", 0), ("multiplier", 1))
    )
    return SpeedScale(base, multiplier, server.get("type") == _IN_METRES_PER_SECOND)


def topic_of(value: object) -> str:
    """Nav2's own file says /scan and /map, as a costmap has a namespace of its own. Those are the robot's."""
    topic = str(value).removeprefix("<robot_namespace>/")
    return topic[1:] if topic in [f"/{name}" for name in ("scan", "map", "odom", *MASKS.values())] else topic


def _source(name: str, given: Parameters) -> Source:
    """Nav2's rate is 0 unless it is given. That means events only for a cloud that says so, or clears nothing."""
    kind = "PointCloud2" if given.get("data_type") == "PointCloud2" else "LaserScan"
    usual = {"obstacle_max_range": given.get("obstacle_range", _USUAL_RANGE)}
    if not as_flag(given.get("clearing", True), "clearing"):
        usual["expected_update_rate"] = 0
    source = Source(topic_of(given.get("topic", name)), kind, by_odometry_frame=True).changed(usual | given)
    return (
        dataclasses.replace(source, silence=0.0)
        if kind == "LaserScan" and source.silence == math.inf
        else source
    )


def _layers(parameters: Parameters, names: list[str]) -> Iterator[tuple[str, Parameters]]:
    for layer in (under(parameters, name) for name in dict.fromkeys(names)):
        enabled = layer.get("enabled", True)
        if str(enabled) in PLACEHOLDERS or as_flag(enabled, "enabled"):
            yield str(layer.get("plugin", "")).replace("/", ":").rpartition(":")[2], layer
            # A container layer holds others.
            yield from _layers(layer, names_in(layer.get("plugins")))


def _padded(value: float, padding: float) -> float:
    return round(value + math.copysign(padding, value), 9) if value else value
