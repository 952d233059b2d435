"""Cuts a laser's range to where it cannot be seeing the floor, however the robot leans.

It needs no measurement of the lean: the RMP driver rounds that to whole radians, and a camera's comes late.
"""

import array
import math
import sys
from collections.abc import Mapping
from typing import Any

from sensor_msgs.msg import LaserScan

from nustar_ros.errors import InputError
from nustar_ros.nodes.adapters.base import OK, Health, NustarNode, run
from nustar_ros.nodes.adapters.settings import Setting
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.laser_reach import floor_free_range

SETTINGS = (
    Setting("laser_height", 0.3, "Of the beams above the floor [m], with the robot upright.", 0.01, 5),
    Setting("laser_forward", 0.0, "Of the laser ahead of the axle [m].", -5, 5),
    Setting("max_pitch", 0.2, "The furthest that the robot leans [rad].", 0.001, 1),
)


class LaserFilter(NustarNode):
    """Reads `scan_raw` and writes `scan`."""

    def __init__(self) -> None:
        super().__init__("laser_filter", SETTINGS)
        self._reach = _reach(self.settings)
        self._scans = self.create_publisher(LaserScan, "scan", 5)
        Listener(self, "scan_raw", [LaserScan], self._take)

    def check(self, settings: Mapping[str, Any], robot: Robot) -> None:
        limits, reach = kinematics_of(robot), _reach(settings)
        needed = limits.stopping_distance(limits.speed) + robot.require_radius() - settings["laser_forward"]
        if reach < needed:
            raise InputError(
                f"the laser can meet the floor from {reach:.1f} m on, but stopping from {limits.speed:g} m/s "
                f"takes a view of {needed:.1f} m: mount it higher (laser_height) or lower max_speed"
            )

    def health(self) -> Health:
        return Health(OK, f"ranges are cut at {self._reach:.1f} m")

    def _take(self, scan: LaserScan) -> None:
        if scan.range_max > self._reach:
            scan.range_max = self._reach
            scan.ranges = array.array(
                "f", (math.inf if each >= self._reach else each for each in scan.ranges)
            )
        self._scans.publish(scan)


def _reach(settings: Mapping[str, Any]) -> float:
    return floor_free_range(settings["laser_height"], settings["laser_forward"], settings["max_pitch"])


def main() -> int:
    return run(LaserFilter)


if __name__ == "__main__":
    sys.exit(main())
