"""A localiser that is wrong, and whether the laser could have shown it. It asks the product nothing."""

import dataclasses
import math

import numpy as np

from nustar_ros.geometry.poses import compose, relative
from nustar_ros.simulation.simulator import Simulator

_ORIGIN = (0.0, 0.0, 0.0)
_BEYOND = 0.3  # m behind the wall at which the map has a beam end
_TELLING = 0.15  # of the beams: if so many echo from there, the scan shows that the pose is wrong
_LONG_ENOUGH = 0.7  # s of such scans in a row
_SCAN_GAP = 0.25  # s


class Lie:
    """People and furniture only cut beams short. An echo from behind a mapped wall has no such excuse.

    Attributes:
        told: Whether the localiser has been wrong in this mission.
        shown: Whether the laser has shown that for long enough to act on it.
    """

    def __init__(self, robot):
        self._robot, self._frame, self._believed = robot, _ORIGIN, None
        self.forget()

    @property
    def active(self):
        return self._frame != _ORIGIN

    def forget(self):
        self.told, self.shown, self._since, self._scanned = self.active, False, math.inf, -math.inf

    def set_map(self, grid):
        """None stands for a map that shows nothing."""
        quick = dataclasses.replace(self._robot.simulation, laser_rate=100)
        robot = dataclasses.replace(self._robot, simulation=quick)
        self._believed = grid and Simulator(grid, robot, _ORIGIN, laser=True)

    def tell(self, pose, believed):
        """From now on, the localiser takes `pose` for `believed`."""
        self._frame, self.told = compose(believed, relative(pose, _ORIGIN)), True

    def end(self):
        self._frame = _ORIGIN

    def about(self, pose):
        return compose(self._frame, pose) if self.active else pose

    def note(self, time, pose, scan):
        """Take the true pose, and the scan that the nodes are sent, if any."""
        if not scan:
            return
        if time - self._scanned > _SCAN_GAP or not self._shows(pose, scan):
            self._since = time
        self._scanned = time
        self.shown |= time - self._since >= _LONG_ENOUGH

    def _shows(self, pose, scan):
        if not (self.active and self._believed):
            return False
        self._believed.place(self.about(pose))
        expected = self._believed.step(0.05).scan.ranges
        return np.mean(np.isfinite(scan.ranges) & (scan.ranges > expected + _BEYOND)) >= _TELLING
