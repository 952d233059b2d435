"""A site's docks: which goal is one, which one the robot is in, and what it has to do about that."""

import dataclasses
import math
from collections.abc import Iterable, Sequence

from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.execution.behaviours.docking import IN_DOCK, Docking, Undocking, Visit
from nustar_ros.geometry.poses import Pose, Waypoint, relative, wrapped
from nustar_ros.maps.places import Dock
from nustar_ros.robot.docks import Berth, DockTypes, turned_round
from nustar_ros.robot.kinematics import is_standing
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.dock import DockSenses
from nustar_ros.sensing.perception import WorldView
from nustar_ros.sensing.pose.tracking import Estimate, PoseTracker

_SAME_PLACE = 0.1  # m, within which a goal is a dock's pose
_BESIDE = 0.25  # m off a dock's axis, within which the robot is in it
_ALIGNED = 0.5  # rad, within which either points along that axis
_LANE = 0.3  # m off the axis for each metre before the dock, from where the robot can drive straight in


class Docks:
    """A goal at a dock's pose is reached by docking, and a robot in a dock leaves it before any other.

    Attributes:
        known: Those on the map.
        senses: Takes the detections and the battery's current.
        inside: The dock that the robot was in at the last step, wholly or in part. It may have been put there.
    """

    def __init__(self, tracker: PoseTracker) -> None:
        self.known: Sequence[Dock] = ()
        self.types, self.senses = DockTypes(), DockSenses(tracker)
        self.inside: Berth | None = None
        self._asked: Sequence[Dock] = ()
        self._latest: tuple[Berth, Docking] | None = None

    def expect(self, goals: Iterable[object]) -> None:
        """The docks among a mission's goals need not be known."""
        self._asked = [goal for goal in goals if isinstance(goal, Dock)]
        # What it docked at may be a pallet, and gone by now.
        self._latest = self._latest if self.inside else None

    def note(self, view: WorldView) -> None:
        self.senses.now = view.now
        if view.state:
            self.inside = self._holding(view.state.pose)

    def visit_for(self, goal: Waypoint) -> Visit | None:
        """None unless the goal is a dock's pose, or the pose that the robot has in it."""
        for dock in (*self._asked, *sorted(self.known, key=lambda each: math.dist(each.pose[:2], goal[:2]))):
            berth = Berth(dock, self.types[dock.type])
            yaws = dock.pose[2], berth.facing(dock.pose)[2]
            aligned = len(goal) == 2 or any(abs(wrapped(goal[2] - yaw)) < _ALIGNED for yaw in yaws)
            if aligned and math.dist(dock.pose[:2], goal[:2]) <= _SAME_PLACE:
                return Visit(berth)
        return None

    def before_route(self, visit: Visit | None, state: Estimate, robot: Robot) -> Behaviour | None:
        """What the robot does instead of setting off for a goal, which may be the dock of a `visit`."""
        inside = self.inside
        refused = not robot.require_limits().reverse
        if visit and (refused or (inside and _is_same(inside.dock, visit.berth.dock))):
            return self.docking(visit)
        if inside and not refused:
            return Undocking(self, followed=True)
        if visit and (not visit.stages or _is_staged(visit.berth, state)):
            return self.docking(visit)
        return None

    def docking(self, visit: Visit) -> Docking:
        self._latest = visit.berth, Docking(visit, self.senses)
        return self._latest[1]

    def to_leave(self, pose: Pose, type: str) -> Berth | None:
        """A robot at `pose` that is `inside` none may be in an unknown dock, if it charges, or if none is known."""
        kind = self.types[type]
        unknown = Berth(Dock("", turned_round(pose) if kind.backwards else pose), kind)
        possible = self.senses.is_charging(kind) or not (self.known or self._latest)
        return self.inside or (unknown if possible else None)

    def _holding(self, pose: Pose) -> Berth | None:
        berths = [
            Berth(dock, self.types[dock.type])
            for dock in self.known
            if math.dist(dock.pose[:2], pose[:2]) < 2 * IN_DOCK
        ]
        if self._latest and (contact := self._latest[1].contact):
            latest = self._latest[0]
            berths.insert(0, Berth(dataclasses.replace(latest.dock, pose=contact.pose), latest.kind))
        for berth in berths:
            x, y, yaw = relative(berth.dock.pose, berth.facing(pose))
            if (
                -min(IN_DOCK, -berth.kind.staging_x / 2) < x < IN_DOCK
                and abs(y) < _BESIDE
                and abs(yaw) < _ALIGNED
            ):
                return berth
        return None


def _is_same(dock: Dock, other: Dock) -> bool:
    return dock.name == other.name and (bool(dock.name) or math.dist(dock.pose[:2], other.pose[:2]) < IN_DOCK)


def _is_staged(berth: Berth, state: Estimate) -> bool:
    x, y, _ = relative(berth.dock.pose, state.pose)
    off = relative(berth.staging, state.pose)
    near = math.hypot(*off) < berth.kind.staging_tolerance and abs(y) < -_LANE * x
    return near and is_standing(state.ground_speed, state.turn_rate)
