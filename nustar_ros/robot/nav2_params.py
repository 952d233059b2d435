"""All that applies to this stack in a Nav2 parameter file."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nustar_ros.errors import InputError
from nustar_ros.files import read_yaml
from nustar_ros.geometry.footprint import Footprint
from nustar_ros.robot.nav2 import arrival, costmaps, left_out, motion, waypoints
from nustar_ros.robot.nav2.docking import DockingSetup, setup_in
from nustar_ros.robot.nav2.parameter_file import ParameterFile
from nustar_ros.robot.profile import Limits, Robot
from nustar_ros.robot.sources import Source

# For a file that names no top speed [m/s].
_CAUTIOUS_SPEED = 0.3
_LAG = 0.3  # s that a base is taken to need beyond its delay


@dataclass(frozen=True)
class Nav2Setup:
    """What a file says. Made without arguments, it says nothing.

    Attributes:
        limits: Fields of `Limits`.
        backs_up: Whether recoveries and docking may drive backwards, even if routes may not.
        parameters: Defaults for this package's node parameters.
        topics: Other names for this package's topics.
        layers: The kinds of the costmaps' layers and filters, such as `StaticLayer`.
        left_out: What is not taken over, by the node that says so.
        padding: What is added [m] to an outline that comes on a topic.
        delay: How late [s] the base obeys.
        local_frame: That of the local costmap.
    """

    name: str = ""
    size: float | Footprint | None = None
    limits: Mapping[str, Any] = field(default_factory=dict)
    backs_up: bool = False
    sources: frozenset[Source] = frozenset()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    topics: Mapping[str, str] = field(default_factory=dict)
    speed_scale: costmaps.SpeedScale = field(default_factory=costmaps.SpeedScale)
    layers: frozenset[str] = frozenset()
    left_out: Mapping[str, list[str]] = field(default_factory=dict, compare=False)
    padding: float = 0.0
    delay: float = 0.0
    local_frame: str = ""
    docking: DockingSetup = field(default_factory=DockingSetup)

    def robot(self, profile: Robot | None = None, *, recovering: bool = False) -> Robot:
        """The file's size and limits on a `profile`. Without one, the rest is cautious and no other robot's."""
        robot = profile or Robot(self.name)
        if self.size is None:
            return robot
        robot = (
            robot.overridden(footprint=self.size)
            if isinstance(self.size, tuple)
            else robot.overridden(self.size)
        )
        braking = min(Limits.deceleration, self.limits.get("acceleration", math.inf))
        limits = dataclasses.replace(
            robot.limits or Limits(_CAUTIOUS_SPEED, deceleration=braking), **self.limits
        )
        if self.delay:
            limits = dataclasses.replace(limits, reaction_time=max(limits.reaction_time, self.delay + _LAG))
        # A profile that forbids reversing has the last word.
        if profile and profile.limits and not profile.limits.reverse:
            limits = dataclasses.replace(limits, reverse=False)
        elif recovering and self.backs_up:
            limits = dataclasses.replace(limits, reverse=True)
        return dataclasses.replace(robot, limits=limits)


def read_nav2_params(path: str, namespace: str = "") -> Nav2Setup:
    """A key may be repeated, as Nav2 allows, unless it matters here which of its values is meant."""
    first, last = (ParameterFile(read_yaml(path, repeated=keep), namespace) for keep in ("first", "last"))
    try:
        setup = _setup(last, Path(path).stem, namespace)
        if first.nodes != last.nodes and _setup(first, setup.name, namespace) != setup:
            keys = {
                key
                for node in {*first.nodes, *last.nodes}
                for key in {*first[node], *last[node]}
                if first[node].get(key) != last[node].get(key)
            }
            raise InputError(f"given twice, with different values: {', '.join(sorted(keys)[:5])}; keep one")
        setup.robot()
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return setup


def with_nav2_params(robot: Robot | None, path: str) -> Robot:
    """`robot`, or a new one, with the file's size, kinematics and limits."""
    return read_nav2_params(path).robot(robot)


def _setup(file: ParameterFile, name: str, namespace: str) -> Nav2Setup:
    docking = setup_in(file)
    setup = Nav2Setup(
        name,
        costmaps.sizes_in(file)[0],
        motion.limits_in(file),
        motion.backs_up(file) or bool(docking.docks or docking.database),
        costmaps.sources_in(file, namespace),
        _frames(file, namespace) | arrival.parameters_in(file) | waypoints.parameters_in(file),
        _topics(file),
        costmaps.speed_scale_in(file),
        frozenset(kind for kind, _ in costmaps.layers(file)),
        docking=docking,
        padding=costmaps.padding_in(file),
        delay=motion.delay_in(file),
        local_frame=costmaps.frame_of(
            file["local_costmap"].get("global_frame", ""), "global_frame", namespace
        ),
    )
    # This comes last, as it names all that has not been read.
    return dataclasses.replace(setup, left_out=left_out.by_node(file))


def _frames(file: ParameterFile, namespace: str) -> dict[str, Any]:
    """The size is the costmap's, so the robot's frame has to be the costmap's too."""
    return {
        key: costmaps.frame_of(frame, key, namespace)
        for key in ("global_frame", "robot_base_frame")
        if (frame := file["global_costmap"].get(key) or file["bt_navigator"].get(key))
    }


def _topics(file: ParameterFile) -> dict[str, str]:
    odometry = (
        file[node].get("odom_topic") for node in ("controller_server", "bt_navigator", "velocity_smoother")
    )
    maps = (layer.get("map_topic") for kind, layer in costmaps.layers(file) if kind == "StaticLayer")
    stated = {
        "odom": next(filter(None, odometry), None),
        "map": next(maps, None) or file["global_costmap"].get("map_topic"),
        "speed_limit": file["controller_server"].get("speed_limit_topic"),
        "cmd_vel_teleop": file["behavior_server"].get("cmd_vel_teleop"),
        **{
            topic: costmaps.filter_server(file, kind).get("mask_topic")
            for kind, topic in costmaps.MASKS.items()
        },
    }
    return {ours: costmaps.topic_of(theirs) for ours, theirs in stated.items() if theirs}
