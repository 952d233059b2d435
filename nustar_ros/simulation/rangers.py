"""Simulated lasers and depth cameras, with the faults of real ones."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose
from nustar_ros.robot.profile import Simulation
from nustar_ros.sensing.cloud import Cloud
from nustar_ros.sensing.pose.camera import offset_matrix
from nustar_ros.sensing.scan import HEIGHTS, Scan
from nustar_ros.simulation.judge import World
from nustar_ros.simulation.obstacles import Box, Disc
from nustar_ros.simulation.rays import Rays
from nustar_ros.simulation.sensors import Metronome

_PATCH = math.radians(4)  # What drops out together.


def mounted(
    x: float = 0.0, y: float = 0.0, z: float = 0.0, *, yaw: float = 0.0, pitch: float = 0.0, roll: float = 0.0
) -> NDArray[np.float64]:
    """The 4×4 mount of a sensor [m, rad]. A positive `pitch` looks down."""
    return offset_matrix((x, y, z, roll, pitch, yaw))


@dataclass(frozen=True, eq=False)
class Laser:
    """A planar laser that looks along the x axis of its `mount`. Units are SI.

    Attributes:
        no_echo: What its driver gives for no echo: inf, 0.0 or NaN.
        false_echoes: The share of beams that report an echo at random, short of the true one.
        posts: Parts of the robot that are in view, in the robot's frame.
        dropouts, sweep, delay: As a profile's `laser_dropouts`, `laser_sweep` and `laser_delay`.
    """

    name: str = "scan"
    mount: NDArray[np.float64] = field(default_factory=lambda: mounted(z=0.2))
    field_of_view: float = math.tau
    beams: int = 360
    range_min: float = 0.05
    range_max: float = 8.0
    rate: float = 10.0
    noise: float = 0.01
    no_echo: float = math.inf
    false_echoes: float = 0.0
    posts: tuple[Disc, ...] = ()
    dropouts: float = Simulation.laser_dropouts
    sweep: float = Simulation.laser_sweep
    delay: float = Simulation.laser_delay

    @property
    def increment(self) -> float:
        """The angle [rad] between beams. All round, the last beam does not repeat the first."""
        return self.field_of_view / (self.beams if self.field_of_view >= math.tau else self.beams - 1)

    @property
    def time_increment(self) -> float:
        """The time [s] from one beam to the next, which is negative if it spins clockwise."""
        return self.sweep / self.rate * self.increment / math.tau

    def ages(self) -> NDArray[np.float64]:
        """How long [s] before the stamp each beam is taken."""
        times = self.time_increment * np.arange(self.beams)
        return self.delay + times.max() - times

    def rays(self) -> Rays:
        angles = -self.field_of_view / 2 + self.increment * np.arange(self.beams)
        return Rays(self.mount, np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), self.posts)

    def report(self, now: float, ranges: NDArray[np.float64], source: np.random.Generator) -> Scan:
        """What the driver makes of the measured `ranges`."""
        if self.dropouts:
            ranges[self._lost(ranges, source)] = math.inf
        if self.false_echoes:
            false = source.random(self.beams) < self.false_echoes
            nearer = source.uniform(self.range_min, np.clip(ranges, self.range_min, self.range_max))
            ranges = np.where(false, nearer, ranges)
        too_near = ranges < self.range_min
        ranges[ranges >= self.range_max] = self.no_echo
        ranges[too_near] = -math.inf if self.no_echo == math.inf else self.no_echo
        angles, limits = (-self.field_of_view / 2, self.increment), (self.range_min, self.range_max)
        # As RPLIDAR's driver does, it claims the same order of beams whichever way it spins.
        return Scan(now, *angles, ranges, *limits, self.mount, self.name, HEIGHTS, abs(self.time_increment))

    def _lost(self, ranges: NDArray[np.float64], source: np.random.Generator) -> NDArray[np.bool_]:
        """Single beams at any range, and whole patches the more often the further off they are."""
        size = math.ceil(_PATCH / self.increment)
        patches = source.random(self.beams // size + 2).repeat(size)[source.integers(size) :][: self.beams]
        far = np.minimum(ranges / self.range_max, 1)
        return (source.random(self.beams) < self.dropouts) | (patches < self.dropouts * far)


@dataclass(frozen=True, eq=False)
class DepthCamera:
    """A pinhole camera with square pixels that looks along the x axis of its `mount`, with z up."""

    name: str = "cloud"
    mount: NDArray[np.float64] = field(default_factory=lambda: mounted(z=0.5))
    field_of_view: float = math.radians(87)
    columns: int = 80
    rows: int = 60
    range_min: float = 0.2
    range_max: float = 5.0
    rate: float = 10.0
    noise: float = 0.005

    def ages(self) -> NDArray[np.float64]:
        """A picture is taken in an instant, and stamped truly."""
        return np.zeros(1)

    def rays(self) -> Rays:
        return Rays(self.mount, self._directions())

    def report(self, now: float, ranges: NDArray[np.float64], source: np.random.Generator) -> Cloud:
        """The measured `ranges` as points, row by row from the top left."""
        ranges[(ranges < self.range_min) | (ranges >= self.range_max)] = math.nan
        return Cloud(now, (ranges[:, None] * self._directions()).astype(np.float32), self.mount, self.name)

    def _directions(self) -> NDArray[np.float64]:
        row, column = np.divmod(np.arange(self.rows * self.columns), self.columns)
        focal_length = np.full(len(row), self.columns / 2 / math.tan(self.field_of_view / 2))
        through = np.column_stack([focal_length, (self.columns - 1) / 2 - column, (self.rows - 1) / 2 - row])
        return through / np.linalg.norm(through, axis=1, keepdims=True)


class Ranger:
    """A laser or a camera at work."""

    def __init__(self, sensor: Laser | DepthCamera, seed: int) -> None:
        self._sensor, self._rays = sensor, sensor.rays()
        self._source = np.random.default_rng(seed)
        self._metronome, self._ages = Metronome(sensor.rate), sensor.ages()
        # Times [s], with the robot's pose then, and what moves as it was until then.
        self._past: deque[tuple[float, Pose, list[Disc | Box]]] = deque()

    def forget(self) -> None:
        """The robot has been put somewhere else."""
        self._past.clear()

    def read(self, now: float, pose: Pose, world: World) -> Scan | Cloud | None:
        """A sweep or a picture, if one is due. Call it at every step, since a sweep looks back."""
        past, times = self._past, now - self._ages
        past.append((now, pose, world.movers))
        while len(past) > 1 and past[1][0] <= min(times[0], times[-1]):
            past.popleft()
        if not self._metronome.due(now):
            return None
        then, x, y, yaw = np.array([(time, *place) for time, place, _ in past]).T
        poses = np.column_stack([np.interp(times, then, each) for each in (x, y, np.unwrap(yaw))])
        movers = next(movers for time, _, movers in past if time > times.mean() + 1e-6 or time == now)
        ranges = self._rays.cast(poses, world.with_movers(movers), self._sensor.range_max)
        ranges += self._source.normal(0, self._sensor.noise, len(ranges))
        return self._sensor.report(now, ranges, self._source)
