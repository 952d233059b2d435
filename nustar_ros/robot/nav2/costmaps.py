"""What Nav2's costmaps say: the robot's size, its sensors, and where the map and its masks come from."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nustar_ros.checks import as_flag, as_number, in_range
from nustar_ros.errors import InputError
from nustar_ros.geometry.footprint import MAX_SIZE, Footprint, padded, parse_footprint
from nustar_ros.maps.grid import Grid
from nustar_ros.robot.nav2.parameter_file import ParameterFile, Parameters, class_of, names_in, under
from nustar_ros.robot.sources import PARAMETERS, Source

COSTMAPS = ("global_costmap", "local_costmap")
# The stock file of Kilted and later leaves these to its launch file.
PLACEHOLDERS = {"KEEPOUT_ZONE_ENABLED": "use_keepout_zones", "SPEED_ZONE_ENABLED": "use_speed_zones"}
# Our topic for each filter's mask.
MASKS = {"KeepoutFilter": "keepout_filter_mask", "SpeedFilter": "speed_filter_mask"}

_IN_METRES_PER_SECOND = 2
_USUAL_PADDING = 0.01  # m, Nav2's default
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


def sizes_in(file: ParameterFile) -> list[float | Footprint]:
    """The radius [m] or the footprint of each costmap that has one, with its padding. The global one's is first."""
    sizes: list[float | Footprint] = []
    for costmap in (file[name] for name in COSTMAPS):
        footprint, radius, padding = (
            costmap.get("footprint"),
            costmap.get("robot_radius"),
            _padding_of(costmap),
        )
        if footprint and "".join(str(footprint).split()) != "[]":
            sizes.append(padded(parse_footprint(footprint), padding))
        elif "robot_radius" in costmap:
            sizes.append(round(in_range(radius, "robot_radius", 0, MAX_SIZE) + padding, 9))
    if not sizes:
        raise InputError("neither global_costmap nor local_costmap has a robot_radius or a footprint")
    return sizes


def padding_in(file: ParameterFile) -> float:
    """The larger [m] of the two costmaps'."""
    return max(_padding_of(file[name]) for name in {*COSTMAPS} & {*file.nodes} or COSTMAPS)


def _padding_of(costmap: Parameters) -> float:
    return in_range(costmap.get("footprint_padding", _USUAL_PADDING), "footprint_padding", 0, 10)


def marking_sources(layer: Parameters) -> Iterator[tuple[str, Parameters]]:
    """The name and the parameters of each source of a layer that marks obstacles."""
    for name in names_in(layer.get("observation_sources")):
        if as_flag(layer.get(f"{name}.marking", True), "marking"):
            yield name, under(layer, name)


def sources_in(file: ParameterFile, namespace: str) -> frozenset[Source]:
    """Those that mark obstacles in an enabled layer of either costmap."""
    found = set()
    for kind, layer in layers(file):
        if kind == "RangeSensorLayer":
            silence = in_range(layer.get("no_readings_timeout", 0), "no_readings_timeout", 0, 1e6)
            found |= {
                Source(topic_of(name), "Range", silence=silence) for name in names_in(layer.get("topics"))
            }
        found |= {_source(name, given, layer, namespace) for name, given in marking_sources(layer)}
    return frozenset(found)


def clears(source: Parameters) -> bool:
    return as_flag(source.get("clearing", True), "clearing")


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
    return Parameters({})


def speed_scale_in(file: ParameterFile) -> SpeedScale:
    server = filter_server(file, "SpeedFilter")
    base, multiplier = (
        as_number(server.get(key, usual), key) for key, usual in (("base", 0), ("multiplier", 1))
    )
    return SpeedScale(base, multiplier, server.get("type") == _IN_METRES_PER_SECOND)


def topic_of(value: object) -> str:
    """Nav2's own file says /scan and /map, as a costmap has a namespace of its own. Those are the robot's."""
    topic = str(value).removeprefix("<robot_namespace>/")
    return (
        topic[1:]
        if topic in [f"/{name}" for name in ("scan", "map", "odom", "speed_limit", *MASKS.values())]
        else topic
    )


def frame_of(value: object, key: str, namespace: str) -> str:
    frame = str(value).replace("<robot_namespace>", namespace.strip("/")).lstrip("/")
    if "$(" in frame:
        raise InputError(f"{key} is {frame!r}, which only a launch file can fill in; write the frame's name")
    return frame


def _source(name: str, given: Parameters, layer: Parameters, namespace: str) -> Source:
    """Nav2's rate is 0 unless it is given. That means events only for a cloud that says so, or clears nothing."""
    kind = "PointCloud2" if given.get("data_type") == "PointCloud2" else "LaserScan"
    usual = {"obstacle_max_range": given.get("obstacle_range", _USUAL_RANGE)}
    if not clears(given):
        usual["expected_update_rate"] = 0
    stated = {key: given[key] for key in PARAMETERS if key in given}
    stated["sensor_frame"] = frame_of(given.get("sensor_frame") or "", "sensor_frame", namespace)
    source = Source(topic_of(given.get("topic", name)), kind, by_odometry_frame=True).changed(usual | stated)
    # The layer has a height of its own, above which it marks nothing.
    if (
        0 < (top := as_number(layer.get("max_obstacle_height", 0), "max_obstacle_height")) < source.high
        and top > source.low
    ):
        source = dataclasses.replace(source, high=top)
    return (
        dataclasses.replace(source, silence=0.0)
        if kind == "LaserScan" and source.silence == math.inf
        else source
    )


def _layers(parameters: Parameters, names: list[str]) -> Iterator[tuple[str, Parameters]]:
    for layer in (under(parameters, name) for name in dict.fromkeys(names)):
        enabled = layer.get("enabled", True)
        if str(enabled) in PLACEHOLDERS or as_flag(enabled, "enabled"):
            yield class_of(layer), layer
            # A container layer holds others.
            yield from _layers(layer, names_in(layer.get("plugins")))
