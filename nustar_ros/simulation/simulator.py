"""The embedded simulator: one seeded robot on a map."""

import math
import random
from collections.abc import Iterable
from typing import cast

from nustar_ros.geometry.poses import Pose, advanced, compose, relative, wrapped
from nustar_ros.maps.grid import Grid
from nustar_ros.robot.profile import Robot, Simulation
from nustar_ros.sensing.readings import Readings
from nustar_ros.sensing.scan import Scan
from nustar_ros.simulation.dock import GENTLE, Charger, DockCamera, battery_current
from nustar_ros.simulation.drivetrain import Drivetrain
from nustar_ros.simulation.judge import Judge, World
from nustar_ros.simulation.obstacles import Box, Disc
from nustar_ros.simulation.rangers import DepthCamera, Laser, Ranger, mounted
from nustar_ros.simulation.sensors import Localiser, Odometer

_MAX_STEP = 0.05
# Beside a wall, the judge looks again after this much motion [m], so that no thin wall is stepped over.
_FINEST_LOOK = 0.002
# A body that is put down overlapping a wall may sink this much deeper [m] while it works its way out.
_GIVE = 0.02
_LEG = 0.012  # m, the radius of a chair's leg


class Simulator:
    """A robot that moves as its profile's `simulation` section says, or as a generic one if it has none.

    Where `regions` is above 0 the floor is slippery, and slips are `region_slip` times as large.

    Attributes:
        pose: The true pose.
        distance: How far [m] it has really gone.
        collided: Whether it has ever touched anything. That stops it, but it may back away.
        docking_speed: The highest speed [m/s] at which it has met a dock. Doing so gently is no collision.
    """

    def __init__(
        self,
        grid: Grid,
        robot: Robot,
        start: Pose,
        seed: int = 0,
        *,
        laser: bool = False,
        regions: Grid | None = None,
        allow_unknown: bool = False,
        time: float = 0.0,
    ) -> None:
        self.time, self.distance, self.collided = time, 0.0, False
        self._truth = truth = robot.simulation or Simulation()
        self._regions = regions
        self._world = World(grid, allow_unknown, truth.wall_roughness)
        self._judge = Judge(self._world, robot)
        # Each part has its own stream, so that switching the laser on does not change how the wheels slip.
        moves_sideways = bool(robot.limits and robot.limits.sideways_speed)
        self._body = Drivetrain(truth, random.Random(f"body {seed}"), moves_sideways)
        self._localiser = Localiser(truth, random.Random(f"localiser {seed}"))
        self._odometer = Odometer(truth, random.Random(f"odometer {seed}"))
        self._laser = (
            Ranger(_all_round(truth), random.Random(f"laser {seed}").getrandbits(64)) if laser else None
        )
        self._seed, self.docking_speed = seed, 0.0
        self._docks: dict[Charger, tuple[Box, DockCamera]] = {}
        self._others: dict[str, Ranger] = {}
        self._robot, self._free_motion = robot, 0.0
        self.place(start)

    @property
    def speed(self) -> float:
        """The wheels' forward speed [m/s]."""
        return self._body.speed

    @property
    def turn_rate(self) -> float:
        """The wheels' rate of turn [rad/s]."""
        return self._body.turn_rate

    @property
    def sideways(self) -> float:
        """The wheels' speed to the left [m/s]."""
        return self._body.sideways

    @property
    def charging(self) -> bool:
        """Whether it is on the contacts of a dock that works."""
        return any(each.charges(self.pose) for each in self._docks)

    @property
    def gap(self) -> float:
        """The true distance [m] from the body to anything solid. Above 0.1 m, it may be understated."""
        return self._judge.gap(self.pose)

    @property
    def body(self) -> Disc | Box:
        """The robot as another one's simulator has it: its circle, or the box round its footprint."""
        if not self._robot.footprint:
            return Disc(*self.pose[:2], self._robot.require_radius())
        x, y = zip(*self._robot.footprint, strict=True)
        *centre, yaw = compose(self.pose, ((min(x) + max(x)) / 2, (min(y) + max(y)) / 2, 0.0))
        return Box(centre[0], centre[1], max(x) - min(x), max(y) - min(y), yaw)

    def place(self, pose: Pose) -> None:
        """Put the robot down somewhere else, at rest. Its odometry does not notice."""
        self.pose: Pose = (float(pose[0]), float(pose[1]), float(pose[2]))
        self._body.halt()
        self._settle()
        for ranger in filter(None, (self._laser, *self._others.values())):
            ranger.forget()

    def set_map(self, grid: Grid) -> None:
        """Change the walls."""
        self._world.grid = grid
        self._settle()

    def set_size(self, robot: Robot) -> None:
        """Take the radius or the footprint of this profile, as when the robot lifts a load."""
        self._robot, self._judge = robot, Judge(self._world, robot)
        self._settle()

    def add_sensor(self, sensor: Laser | DepthCamera) -> None:
        """Fit a sensor, in place of any of that name. It reports in `Readings.others`."""
        seed = random.Random(f"sensor {sensor.name} {self._seed}").getrandbits(64)
        self._others[sensor.name] = Ranger(sensor, seed)

    def remove_sensor(self, name: str) -> None:
        """Let that sensor fall silent."""
        del self._others[name]

    def add_obstacle(self, x: float, y: float, radius: float, height: float = math.inf) -> Disc:
        """Put down a round obstacle that is on no map."""
        self._put_down(disc := Disc(x, y, radius, height))
        return disc

    def add_box(
        self,
        x: float,
        y: float,
        length: float,
        width: float,
        yaw: float = 0.0,
        *,
        height: float = math.inf,
        glass: bool = False,
    ) -> Box:
        """Put down a box that is on no map. Its centre is at (x, y), and its `length` lies along `yaw`."""
        self._put_down(box := Box(x, y, length, width, yaw, height, glass))
        return box

    def add_furniture(self, x: float, y: float, length: float, width: float, yaw: float = 0.0) -> list[Disc]:
        """Put down a chair or a table that is on no map. Only its four legs can be seen or touched."""
        corners = [
            compose((x, y, yaw), (a * length / 2, b * width / 2, 0.0)) for a in (-1, 1) for b in (-1, 1)
        ]
        return [self.add_obstacle(*corner[:2], _LEG) for corner in corners]

    def add_dock(self, charger: Charger) -> None:
        """Put down a dock that is on no map. From now on, the readings have its detections and a battery's current."""
        source = random.Random(f"dock {len(self._docks)} {self._seed}")
        self._docks[charger] = charger.housing(self._robot), DockCamera(charger, source)
        self._put_down(self._docks[charger][0])
        self._settle()

    def remove_obstacle(self, obstacle: Disc | Box) -> None:
        """Take away what `add_obstacle` or `add_box` returned."""
        self._world.remove(obstacle)

    def clear_obstacles(self) -> None:
        """Take all those obstacles away."""
        self._world.clear()

    def set_movers(self, movers: Iterable[Disc | Box]) -> None:
        """Put people and other robots where they are now, in place of those of the last call."""
        self._world.set_movers(list(movers))
        room = self._judge.gap_to_obstacles(self.pose) - self._least_gap
        self._free_motion = min(self._free_motion, max(room, 0.0))

    def command(self, speed: float, turn_rate: float, sideways: float = 0.0) -> None:
        """Send a command [m/s, rad/s, m/s]. It lapses after half a second. Ordinary wheels ignore `sideways`."""
        self._body.command(speed, turn_rate, sideways, self.time)

    def step(self, dt: float) -> Readings:
        """Let `dt` [s] pass."""
        fixes = []
        parts = math.ceil(dt / _MAX_STEP - 1e-6)
        for _ in range(parts):
            self._move(dt / parts)
            fixes += self._localiser.read(
                self.time, self.pose, math.hypot(self.speed, self.sideways), self.distance
            )
        scan = self._laser.read(self.time, self.pose, self._world) if self._laser else None
        others = [
            seen for each in self._others.values() if (seen := each.read(self.time, self.pose, self._world))
        ]
        docks = [seen for _, camera in self._docks.values() for seen in camera.read(self.time, self.pose)]
        current = battery_current(self._docks, self.pose) if self._docks else None
        odometry = self._odometer.pose if self._truth.odometry else None
        return Readings(fixes, odometry, cast(Scan | None, scan), others, docks, current)

    def _put_down(self, obstacle: Disc | Box) -> None:
        self._world.add(obstacle)
        self._free_motion = 0.0

    def _settle(self) -> None:
        gap = self._judge.gap(self.pose)
        # However it starts, its centre never gets into a wall.
        self._least_gap = 0.0 if gap > 0 else max(gap - _GIVE, self._judge.buried)
        self._free_motion = 0.0

    def _move(self, dt: float) -> None:
        body = self._body
        forward, turn, left = body.step(self.time, dt, self._slipperiness())
        self.time += dt
        length = math.hypot(forward, left)
        motion = length + abs(turn) * self._judge.lever
        if motion >= self._free_motion and self._touches(forward, turn, left, motion):
            self._free_motion, after = 0.0, advanced(self.pose, forward, turn, left)
            at_dock = self._docks_gently(after, motion / dt)
            self.collided |= not at_dock
            # The judge lets a body sink in a little, from where it has to be able to leave a dock.
            if not at_dock or self._judge.gap(after) <= self._judge.gap(self.pose):
                body.halt()
                return
        self._free_motion -= motion
        x, y, yaw = advanced(self.pose, forward, turn, left)
        self.pose = x, y, wrapped(yaw)
        self.distance += length
        self._odometer.roll(body.speed * dt, body.turn_rate * dt, body.sideways * dt)

    def _touches(self, forward: float, turn: float, left: float, motion: float) -> bool:
        """Judge the step wherever the body may have used up the gap that was last measured."""
        while self._free_motion <= motion:
            share = max(self._free_motion, _FINEST_LOOK) / motion if motion > _FINEST_LOOK else 1.0
            share = min(share, 1.0)
            gap = self._judge.gap(advanced(self.pose, share * forward, share * turn, share * left))
            if gap <= self._least_gap:
                return True
            if gap > _GIVE:
                self._least_gap = 0.0
            self._free_motion = share * motion + max(gap - self._least_gap, _FINEST_LOOK)
        return False

    def _docks_gently(self, pose: Pose, speed: float) -> bool:
        """Whether the body, which would touch something at `pose`, is deepest in a dock, and slow [m/s]."""
        gap = self._judge.gap(pose)
        if not any(self._judge.gap_to_box(pose, box) <= gap for box, _ in self._docks.values()):
            return False
        self.docking_speed = max(self.docking_speed, speed)
        return speed <= GENTLE

    def _slipperiness(self) -> float:
        if self._regions is None:
            return 1.0
        x, y, _ = relative(self._regions.origin, self.pose)
        row, column = math.floor(y / self._regions.resolution), math.floor(x / self._regions.resolution)
        rows, columns = self._regions.data.shape
        marked = 0 <= row < rows and 0 <= column < columns and self._regions.data[row, column] > 0
        return self._truth.region_slip if marked else 1.0


def _all_round(truth: Simulation) -> Laser:
    """The profile's laser. It lies on the floor, so that nothing is too low for it."""
    return Laser(
        mount=mounted(),
        beams=truth.laser_beams,
        range_max=truth.laser_range,
        rate=truth.laser_rate,
        noise=truth.laser_noise,
        dropouts=truth.laser_dropouts,
        sweep=truth.laser_sweep,
        delay=truth.laser_delay,
    )
