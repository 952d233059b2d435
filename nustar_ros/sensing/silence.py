"""Whether every sensor still reports."""

import math
from dataclasses import dataclass

from nustar_ros.sensing.cloud import Cloud
from nustar_ros.sensing.marks import Cone, Drops, Touch
from nustar_ros.sensing.pose.fixes import MAX_LEAD
from nustar_ros.sensing.readings import Reading
from nustar_ros.sensing.scan import Scan

_KINDS = {Scan: "laser", Cloud: "point cloud", Drops: "point cloud", Cone: "range sensor", Touch: "bumper"}
_STEADY_AFTER = 10  # readings. A sensor has then shown its own rate, whatever silence it is allowed,
_MISSED = 3  # and may be silent for this many of its longest gaps.


@dataclass
class _Sensor:
    complaint: str = ""
    stamp: float = -math.inf
    heard: float = -math.inf
    allowed: float = 0.0
    readings: int = 0
    longest_gap: float = 0.0

    def limit(self, usual: float) -> float:
        """The longest silence [s] that is no fault."""
        if self.readings < _STEADY_AFTER:
            return self.allowed or usual
        return min(self.allowed or usual, max(usual, _MISSED * self.longest_gap))


class SensorWatch:
    """From its first reading on, a sensor is relied on. A bumper says nothing while all is well."""

    def __init__(self) -> None:
        self._sensors: dict[str, _Sensor] = {}

    def __len__(self) -> int:
        return len(self._sensors)

    def allow(self, name: str, silence: float) -> None:
        """Let a sensor be silent for so long [s], or for the usual time if that is 0."""
        self._sensors.setdefault(name, _Sensor()).allowed = silence

    def reset(self) -> None:
        """Each has to be heard anew."""
        for sensor in self._sensors.values():
            sensor.stamp = sensor.heard = -math.inf

    def admits(self, reading: Reading, now: float, max_delay: float) -> bool:
        """Take a reading. Returns whether it is sound, new, and at most `max_delay` [s] old."""
        stamp, sensor = reading.stamp, self._sensors.setdefault(reading.sensor, _Sensor())
        sensor.complaint = f"the {_KINDS[type(reading)]} is silent, late or blind ({reading.sensor})"
        news = not 0 <= sensor.stamp - stamp < MAX_LEAD and -MAX_LEAD <= now - stamp <= max_delay
        if admitted := reading.usable and (news or stamp == 0):
            if sensor.heard > -math.inf:
                sensor.longest_gap = max(sensor.longest_gap, now - sensor.heard)
            sensor.stamp, sensor.heard = stamp, now
            sensor.readings += not isinstance(reading, Touch)
        return admitted

    def refuse(self, name: str, reason: str) -> None:
        """A sensor reports, but its readings cannot be used."""
        self._sensors.setdefault(name, _Sensor()).complaint = reason

    def problem(self, now: float, timeout: float) -> str:
        for sensor in self._sensors.values():
            if not 0 <= now - sensor.heard <= sensor.limit(timeout):
                return sensor.complaint
        return ""
