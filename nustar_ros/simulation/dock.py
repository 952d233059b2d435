"""A charging dock, and the detector on the robot that sees it."""

import math
import random
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from nustar_ros.geometry.poses import Pose, compose, relative, wrapped
from nustar_ros.maps.places import load_places
from nustar_ros.robot.docks import Offsets
from nustar_ros.robot.nav2.docking import DockingSetup
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.dock import Detection
from nustar_ros.simulation.obstacles import Box
from nustar_ros.simulation.rangers import mounted
from nustar_ros.simulation.sensors import Metronome

GENTLE = 0.1  # m/s. To meet a dock any faster is a collision.

_CHARGING = 2.0  # A
_DRAINING = -1.0  # A
_MARK = 0.3  # m beyond the pose, about where a detector has to look
_ASKEW = 0.15  # rad, from which the contacts do not meet


@dataclass(frozen=True)
class Detector:
    """It reports in the robot's frame: the pose that the robot has when docked, or the mark that `offsets` undo.

    Attributes:
        noise, yaw_noise: The standard deviations [m] along each axis, and [rad].
        rate, delay: [Hz], [s]
        nearest, furthest: It sees a dock between these distances [m] from that pose,
        field_of_view: [rad] and within this, about the end of the robot that docks.
        looks_ahead: Whether it is in front even if the robot backs in.
    """

    noise: float = 0.005
    yaw_noise: float = 0.01
    rate: float = 15.0
    delay: float = 0.05
    nearest: float = 0.0
    furthest: float = 2.0
    field_of_view: float = 2.4
    looks_ahead: bool = False
    offsets: Offsets | None = None


@dataclass(frozen=True)
class Charger:
    """Its `pose` is the docked robot's place, and points into it.

    Attributes:
        width, depth: Of its housing [m].
        travel: How far [m] its contacts can be pushed in, before the robot meets the housing.
        reach: They charge a robot that is up to this far [m] short of the pose, or beside it.
        works: Whether it has power.
    """

    pose: Pose
    backwards: bool = False
    detector: Detector | None = Detector()
    width: float = 0.3
    depth: float = 0.1
    travel: float = 0.01
    reach: float = 0.02
    works: bool = True

    def housing(self, robot: Robot) -> Box:
        ahead = [-x if self.backwards else x for x, _ in robot.footprint or ()]
        face = max(ahead, default=robot.require_radius()) + self.travel
        x, y, yaw = compose(self.pose, (face + self.depth / 2, 0.0, 0.0))
        return Box(x, y, self.depth, self.width, yaw)

    def error(self, pose: Pose) -> Pose:
        """How far a robot at `pose` is beyond the dock's pose [m], to the left of it [m], and turned [rad]."""
        x, y, yaw = relative(self.pose, pose)
        return x, y, wrapped(yaw + math.pi * self.backwards)

    def charges(self, pose: Pose) -> bool:
        x, y, yaw = self.error(pose)
        return (
            self.works
            and -self.reach < x < self.travel + self.reach
            and abs(y) < self.reach
            and abs(yaw) < _ASKEW
        )


def chargers_in(places: str, setup: DockingSetup, error: Pose = (0.0, 0.0, 0.0)) -> list[Charger]:
    """One for each dock in Nav2's file and in a file of `places`, as its settings expect it, but `error` off."""
    filed = [dock for file in filter(None, (setup.database, places)) for dock in load_places(file).docks]
    chargers = []
    for dock in {dock.name: dock for dock in (*setup.docks, *filed)}.values():
        kind = setup.types[dock.type]
        detector = Detector(looks_ahead=kind.turns_round, offsets=kind.offsets)
        chargers.append(
            Charger(compose(dock.pose, error), kind.backwards, None if kind.detector is False else detector)
        )
    return chargers


def battery_current(chargers: Iterable[Charger], pose: Pose) -> float:
    """[A], of a robot at `pose`."""
    return _CHARGING if any(each.charges(pose) for each in chargers) else _DRAINING


class DockCamera:
    """The detections of one charger."""

    def __init__(self, charger: Charger, source: random.Random) -> None:
        self._charger, self._gauss = charger, source.gauss
        self._metronome = Metronome(charger.detector.rate if charger.detector else 1.0)
        self._under_way: deque[Detection] = deque()

    def read(self, now: float, pose: Pose) -> list[Detection]:
        """Those that arrive by `now` [s]."""
        charger, detector, gauss = self._charger, self._charger.detector, self._gauss
        if detector is None:
            return []
        if self._metronome.due(now) and self._sees(detector, pose):
            mark = detector.offsets or Offsets(0, 0, 0, 0, math.pi * charger.backwards)
            x, y, yaw = relative(pose, compose(charger.pose, (-mark.x, -mark.y, 0.0)))
            seen = mounted(
                gauss(x, detector.noise), gauss(y, detector.noise), yaw=gauss(yaw, detector.yaw_noise)
            )
            self._under_way.append(
                Detection(now, seen @ mounted(yaw=mark.yaw, pitch=mark.pitch, roll=mark.roll).T)
            )
        arrived = []
        while self._under_way and self._under_way[0].stamp + detector.delay <= now + 1e-6:
            arrived.append(self._under_way.popleft())
        return arrived

    def _sees(self, detector: Detector, pose: Pose) -> bool:
        x, y, yaw = self._charger.error(pose)
        bearing = wrapped(
            math.atan2(-y, _MARK - x) - yaw + math.pi * (detector.looks_ahead and self._charger.backwards)
        )
        in_range = detector.nearest <= math.hypot(x, y) <= detector.furthest
        return in_range and x < _MARK and abs(bearing) < detector.field_of_view / 2
