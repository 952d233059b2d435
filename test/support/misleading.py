"""The embedded stack with a localiser that can be wrong, and a base that can be held or hung up."""

import math

from nustar_ros.control.command import PERIOD
from nustar_ros.geometry.poses import advanced, compose, relative
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack

ROBOT = load_robot("small_diff").overridden(radius=0.22)
ORIGIN = (0.0, 0.0, 0.0)


class Misled:
    """A robot with an all-round laser in the world `grid`. The stack gets the map `believed`.

    Attributes:
        frame: Where the localiser thinks that the map's origin is.
        base: `free`; `held`, when the wheels stand; or `hung`, when they turn in the air.
        every: If set, the localiser reports only after this much motion [m or rad], as AMCL does.
        repeats: Whether it sends that pose again and again meanwhile.
        offers: What the stack has offered, each with the true pose at that time.
    """

    def __init__(
        self, grid, start, *, believed=None, robot=ROBOT, seed=0, relocalize=False, laser=True, **options
    ):
        self.world = Simulator(grid, robot, start, seed, laser=laser)
        self.stack = Stack(robot, believed or grid, **options)
        self.frame, self.base, self.every, self.repeats = ORIGIN, "free", 0.0, False
        self.relocalize, self.offers, self.statuses, self.track, self.commands = relocalize, [], [], [], []
        self._reported, self._odometry, self._wheels = None, ORIGIN, ORIGIN

    @property
    def status(self):
        return self.stack.executor.status

    @property
    def tracker(self):
        return self.stack.perception.tracker

    @property
    def was_lost(self):
        return any("lost" in status for status in self.statuses)

    def believe(self, pose):
        """From now on, the localiser takes the robot's true place for `pose`."""
        self.frame, self._reported = compose(pose, relative(self.world.pose, ORIGIN)), None

    def shift(self, x, y, yaw=0.0):
        """Add this to the localiser's error."""
        believed = compose(self.frame, self.world.pose)
        self.believe((believed[0] + x, believed[1] + y, believed[2] + yaw))

    def carry(self, pose):
        """Put the robot down elsewhere. Neither the odometry nor the localiser notices."""
        believed = compose(self.frame, self.world.pose)
        self.world.place(pose)
        self.believe(believed)

    def start(self, goal):
        self.stack.executor.start([goal])
        return self

    def drive(self, seconds=60, until=lambda: False, each_step=lambda: None):
        """Returns the status when the time is up, the mission has ended, or `until` says so."""
        for _ in range(round(seconds / PERIOD)):
            each_step()
            self._step()
            if until() or self.status.startswith(("succeeded", "failed")):
                break
        return self.status

    def drive_until_lost(self, seconds=20, each_step=lambda: None):
        return self.drive(seconds, lambda: "lost" in self.status, each_step)

    def _step(self):
        world = self.world
        readings = world.step(PERIOD)
        rolled, self._wheels = relative(self._wheels, readings.odometry), readings.odometry
        if self.base == "hung" and self.commands:
            rolled = advanced(ORIGIN, *(PERIOD * rate for rate in self.commands[-1]))
            self.frame = compose(
                compose(compose(self.frame, world.pose), rolled), relative(world.pose, ORIGIN)
            )
        self._odometry = compose(self._odometry, rolled)
        readings = readings._replace(fixes=self._fixes(readings.fixes), odometry=self._odometry)
        if command := self.stack.step(readings, world.time):
            self.commands.append((command.speed, command.turn_rate))
            world.command(*(self.commands[-1] if self.base == "free" else (0.0, 0.0)))
        if self.relocalize and (offer := self.stack.perception.surroundings.locator.rivals.take_offer()):
            self.offers.append((offer, world.pose))
            self.believe(offer)
        self.track.append(world.pose)
        self.statuses += [self.status] * (self.statuses[-1:] != [self.status])

    def _fixes(self, fixes):
        fixes = [(stamp, compose(self.frame, pose)) for stamp, pose in fixes]
        if not (self.every and fixes):
            return fixes
        if self._reported:
            x, y, yaw = relative(self._reported[0], self._odometry)
            if max(math.hypot(x, y), abs(yaw)) < self.every:
                return [(fixes[-1][0], self._reported[1])] * self.repeats
        self._reported = self._odometry, fixes[-1][1]
        return fixes[-1:]
