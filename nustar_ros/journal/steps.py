"""What the navigator believed and decided in one step, in terms that outlast its code."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.footprint import outside_by
from nustar_ros.geometry.poses import Pose
from nustar_ros.navigator import Navigator
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.views import as_complex

_CLOSE = 0.05  # m from the body, within which the gap to what stands is measured


class Decision(NamedTuple):
    """The command, if one was sent; the mission's status; and why the controller held back, if it did."""

    command: tuple[float, ...] | None
    status: str
    hold: str


class Step(NamedTuple):
    """Lengths are rounded to millimetres.

    Attributes:
        pose: While it is in doubt, the localiser's, or else the last that was known.
        speed: Over the ground [m/s], as measured.
        movers: The x, y [m] and velocity [m/s] of each thing that moves.
        mover_gap, still_gap: From the body [m] to the nearest of those, and to what stands if that is very near.
    """

    time: float
    pose: Pose | None
    speed: float
    lost: bool
    movers: list[tuple[float, ...]]
    mover_gap: float | None
    still_gap: float | None
    decision: Decision


def decision_of(navigator: Navigator) -> Decision:
    """Of its last step."""
    command, hold = navigator.command, navigator.controller.hold
    return Decision(
        command and tuple(map(float, command)), navigator.executor.status, hold.reason if hold else ""
    )


def step_of(navigator: Navigator, now: float, before: Step | None) -> Step:
    """This changes nothing in the navigator."""
    view, robot = navigator.view, navigator.controller.robot
    tracker, surroundings = navigator.perception.tracker, navigator.perception.surroundings
    state = view.state if view.now == now else None
    pose = state.pose if state else tracker.localised(now, now) or (before.pose if before else None)
    movers, mover_gap, still_gap = [], None, None
    if state and navigator.controller.active:
        movers = [each for each in surroundings.moving(state.pose, now) if each.velocity]
        mover_gap = (
            _gap(robot, state.pose, np.concatenate([each.points for each in movers])) if movers else None
        )
        near = surroundings.memory.near(state.pose, robot.require_radius() + _CLOSE)
        still_gap = _gap(robot, state.pose, as_complex(near)) if len(near) else None
    middles = [(each.points.mean(), each.velocity) for each in movers]
    return Step(
        now,
        pose and (round(pose[0], 3), round(pose[1], 3), round(pose[2], 3)),
        round(state.ground_speed if state else abs(tracker.reckoning.speed), 3),
        bool(tracker.lost),
        [tuple(round(float(each), 3) for each in (at.real, at.imag, v.real, v.imag)) for at, v in middles],
        mover_gap,
        still_gap,
        decision_of(navigator),
    )


def _gap(robot: Robot, pose: Pose, points: NDArray[np.complex128]) -> float:
    offsets = points - complex(*pose[:2])
    distances = np.abs(offsets)
    gap = distances.min() - robot.require_radius()
    if robot.footprint and gap < 1.0:
        gap = outside_by(robot.footprint, offsets * cmath.rect(1, -pose[2])).min()
    return round(max(float(gap), 0.0), 3) if math.isfinite(gap) else 0.0
