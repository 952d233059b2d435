"""What the executor needs for docking, without nav2_msgs: the docks, the detector and the battery."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PoseStamped
from numpy.typing import NDArray
from sensor_msgs.msg import BatteryState

from nustar_ros.errors import InputError
from nustar_ros.geometry.poses import relative
from nustar_ros.geometry.transforms import TransformError
from nustar_ros.maps.places import Dock, Places, load_places
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.messages import matrix_of, pose_message, seconds
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.nodes.controller import ControllerNode
from nustar_ros.sensing.dock import Detection


class DockLink:
    """Joins the site's places and Nav2's docks. Where a name is in both, the file of places counts.

    Attributes:
        places: All of them.
        on_change: Called when they have changed.
    """

    def __init__(self, node: NustarNode, controller: ControllerNode) -> None:
        self._node, self._frames, self._executor = node, controller.frames, controller.navigator.executor
        self._docks, setup = self._executor.docks, node.nav2.docking
        self._docks.types, self._nav2s, self._own = setup.types, list(setup.docks), Places()
        self.on_change: Callable[[], None] = lambda: None
        self._join()
        try:
            if setup.database:
                self.read_database(setup.database)
        except InputError as error:
            node.warn_once(f"not taken over from nav2_params: dock_database: {error}")
        Listener(node, "detected_dock_pose", [PoseStamped], self._take_detection, depth=5)
        Listener(node, "battery_state", [BatteryState], self._take_battery, stored=True)

    def set_places(self, places: Places) -> None:
        self._own = places
        self._join()

    def read_database(self, path: str) -> None:
        """Its docks replace those of Nav2's file."""
        self._nav2s = load_places(path).docks
        self._join()

    def named(self, name: str) -> Dock:
        """Raises an InputError with the nearest names."""
        if not isinstance(dock := self.places.find(name), Dock):
            raise InputError(f"{dock.name!r} is a place, and no dock")
        return dock

    def on_map(self, dock: Dock) -> Dock:
        """One in another frame is taken where that frame is now."""
        if self._is_on_map(dock):
            return dock
        pose = self._frames.on_map(pose_message(dock.pose, dock.frame, 0).pose, dock.frame)
        return dataclasses.replace(dock, pose=pose, frame="map")

    def _join(self) -> None:
        names = {each.name for each in self._own}
        self.places = Places([*self._own, *(dock for dock in self._nav2s if dock.name not in names)])
        self._docks.known = [dock for dock in self.places.docks if self._is_on_map(dock)]
        types = self._docks.types.named
        for unknown in {dock.type for dock in self.places.docks} - {"", *types} if types else ():
            self._node.warn_once(f"nav2_params has no type of dock {unknown!r}, so that gets the defaults")
        self.on_change()

    def _is_on_map(self, dock: Dock) -> bool:
        return dock.frame == "map" or self._node.is_map_frame(dock.frame)

    def _take_battery(self, message: BatteryState) -> None:
        """One that does not measure its current may still say that it charges. A full one draws next to nothing."""
        status, current = message.power_supply_status, message.current
        says_so = status == message.POWER_SUPPLY_STATUS_CHARGING and (math.isnan(current) or not current)
        if says_so or status == message.POWER_SUPPLY_STATUS_FULL:
            current = math.inf
        elif math.isnan(current) and status != message.POWER_SUPPLY_STATUS_UNKNOWN:
            current = -math.inf
        self._docks.senses.add_current(current, self._node.now())

    def _take_detection(self, message: PoseStamped) -> None:
        mission, now = self._executor.mission, self._node.now()
        if not (mission and mission.visit and self._executor.running):
            return
        stamp = min(seconds(message.header.stamp) or now, now)
        if now - stamp > mission.visit.berth.kind.detection_timeout:
            raise InputError(f"a detection came {now - stamp:.1f} s late; check the clocks and use_sim_time")
        pose = self._into_robot(message.header.frame_id, stamp, now) @ matrix_of(message.pose)
        self._docks.senses.add_detection(Detection(stamp, pose))

    def _into_robot(self, frame: str, stamp: float, now: float) -> NDArray[np.float64]:
        """TF comes first, since it undoes what a detector did to put its pose on the map."""
        settings, on_map = self._node.settings, self._node.is_map_frame(frame)
        try:
            source = settings["global_frame"] if on_map else frame
            return self._frames.lookup(settings["robot_base_frame"], source, stamp).matrix
        except TransformError:
            if not on_map or not (pose := self._docks.senses.tracker.pose_at(stamp, now)):
                raise
            return matrix_of(pose_message(relative(pose, (0.0, 0.0, 0.0)), frame, 0).pose)
