"""The sensing code alone, on a simulated robot that drives by fixed commands."""

import numpy as np

from nustar_ros.maps.terrain import MapRules
from nustar_ros.sensing.pose.tracking import PoseTracker
from nustar_ros.sensing.surroundings import Surroundings
from nustar_ros.simulation.rangers import Laser
from nustar_ros.simulation.simulator import Simulator
from support.traffic import ROUND
from support.worlds import drawn

HALL = drawn(12, 8)


class Watch:
    def __init__(self, sensor=None, robot=ROUND, grid=HALL, mapped=True, seed=0):
        self.world, self.tracker = Simulator(grid, robot, (2, 4, 0), seed), PoseTracker()
        self.world.add_sensor(sensor or Laser())
        self.surroundings = Surroundings(robot, self.tracker)
        if mapped:
            self.surroundings.set_terrain(MapRules().terrain(grid))
        self.jump, self.ever, self.tamper = (0, 0, 0), [], lambda reading: reading

    def run(self, seconds, movers=lambda now: [], command=(0.5, 0.0)):
        """Returns what moves at the end."""
        for _ in range(round(seconds / 0.05)):
            self.world.command(*command)
            self.world.set_movers(movers(self.world.time + 0.05))
            readings, now = self.world.step(0.05), self.world.time
            if readings.odometry:
                self.tracker.add_odometry(now, readings.odometry, now)
            for stamp, pose in readings.fixes:
                self.tracker.add_fix(stamp, tuple(np.add(pose, self.jump).tolist()), now)
            for reading in readings.others:
                self.surroundings.add(self.tamper(reading), now)
            self.ever += (moving := self.surroundings.moving(self.world.pose, now))
        return moving

    def sensed(self):
        """What stands, as x + iy, with the robot where it really is."""
        return self.surroundings.sensed(self.world.pose, 8, self.world.time) @ (1, 1j)

    def problem(self):
        return self.surroundings.problem(self.world.time, 0.5, True)
