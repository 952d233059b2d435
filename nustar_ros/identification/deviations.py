"""From a log to the deviation of each pose, once the delay and whatever is not driving are taken out."""

from dataclasses import dataclass

import numpy as np

from nustar_ros.identification import delay, motion
from nustar_ros.identification.motion import STANDING_SPEED, Jump
from nustar_ros.identification.reference import RouteErrors, errors_from_targets
from nustar_ros.identification.targets import Targets, lattice_yaw, targets_of
from nustar_ros.identification.timeline import Timeline, timeline_of
from nustar_ros.logs.log import Flags, Floats, Indices, Log, Points
from nustar_ros.models.contour import deviation_from_cell

INTERVAL = 5.0  # s
# A robot this far [m] from its target is not following it, or else the log has a fault.
LOST = 5.0

_FEWEST_POSES = 3
_SHORTEST_INTERVAL = 1.0  # s


@dataclass(frozen=True, eq=False)
class Deviations:
    """The poses that count, in order.

    Attributes:
        log: Their rows.
        t: Their times [s] on a clock that never goes back.
        interval: The number of each one's interval, from 0.
        weight: The seconds that each stands for. Those of one interval are equal, and sum to its length.
        raw, corrected: The distance [m] to the target cell, before and after the delay. `raw` may be NaN.
        route: The signed errors from the commanded route. `along` is NaN if the route has no timing.
        delays: For each interval [s].
        jumps: Of the localiser. The poses that they spoil are left out.
        step: The side [m] of the lattice that the targets step on, if they do.
    """

    log: Log
    t: Floats
    interval: Indices
    weight: Floats
    raw: Floats
    corrected: Floats
    route: RouteErrors
    delays: Floats
    jumps: list[Jump]
    step: float | None


def measure_deviations(log: Log, cell: float, origin: float | None = None) -> Deviations | None:
    """The deviations from target cells of side `cell` [m], or None if the robot never drove to a target.

    Intervals are counted from the start of each mission, or else from the stamp `origin` [s].
    """
    line = timeline_of(log)
    if len(line.t) < _FEWEST_POSES:
        return None
    points, targets = _on_lattice(line, cell)
    noise = motion.jitter(points)
    speed = motion.smoothed_speed(line.t, points)
    jumps, spoiled = _jumps(line, points, targets, noise)
    moving = line.log.driving & ~spoiled & ~motion.standing(line.t, speed, noise)
    moving &= ~(np.abs(line.log["speed"]) < STANDING_SPEED)
    slots = np.floor((line.elapsed if origin is None else line.log["t"] - origin) / INTERVAL)
    slots = np.cumsum((np.diff(slots, prepend=-1) != 0) | (np.diff(line.stretch, prepend=-1) != 0))
    # The commanded speed tells a stop from a slow corner better than the target's pace does.
    parked = targets.parked & ~np.isfinite(line.log["speed"])

    def poses_of(rows: Indices) -> delay.Poses:
        return delay.Poses(line.t[rows], points[rows], np.unique(slots[rows], return_inverse=True)[1])

    def comparable(rows: Indices, shifts: Floats) -> Flags:
        _, known, nearest = targets.at(line.t[rows] - shifts)
        return _in_full_intervals(line, slots, rows, known & ~parked[nearest])

    rows = np.flatnonzero(moving)
    if len(rows):
        # After a gap, the poses that answer to unseen targets would pull their interval to a wrong delay.
        poses = poses_of(rows)
        rows = rows[comparable(rows, delay.neighbourhood_delays(poses, targets)[poses.interval])]
    if not len(rows):
        return None
    poses = poses_of(rows)
    centred = delay.centred_delays(poses, targets)
    least = delay.least_deviation_delays(poses, targets, cell, centred)[poses.interval]
    centred = centred[poses.interval]
    kept = comparable(rows, least)
    if not kept.any():
        return None
    rows, least, centred = rows[kept], least[kept], centred[kept]
    poses, used = poses_of(rows), line.log.take(rows)
    if used.has("route_x"):
        route = _errors_from_route(used, poses, speed[rows])
    else:
        route = errors_from_targets(targets, poses.t - centred, poses.points, noise)
        route.known[~comparable(rows, centred)] = False
    counts = np.bincount(poses.interval)
    weight = (np.bincount(poses.interval, _durations(line)[rows]) / counts)[poses.interval]
    raw, corrected = (_deviations(poses, targets, shifts, cell) for shifts in (0.0, least))
    delays = centred[np.cumsum(counts) - 1]
    return Deviations(
        used, poses.t, poses.interval, weight, raw, corrected, route, delays, jumps, targets.step
    )


def _on_lattice(line: Timeline, cell: float) -> tuple[Points, Targets]:
    """The poses and the targets, turned so that the cells' sides lie along the axes."""
    log = line.log
    sent_to = log["target_x"] + 1j * log["target_y"]
    if log.has("lattice_yaw"):
        yaws = np.zeros(line.stretch[-1] + 1)
        given = np.isfinite(log["lattice_yaw"])
        yaws[line.stretch[given]] = log["lattice_yaw"][given]
        turn = np.exp(-1j * yaws)[line.stretch]
    else:
        turn = np.exp(-1j * np.array([lattice_yaw(sent_to, cell)]))
    return (log["x"] + 1j * log["y"]) * turn, targets_of(line, sent_to * turn, cell)


def _jumps(line: Timeline, points: Points, targets: Targets, noise: float) -> tuple[list[Jump], Flags]:
    jumps, spoiled = motion.find_jumps(line, points, noise, 0.0)
    if targets.step and len(jumps) > max(10, np.sum(targets.changes & targets.given) / 2):
        # The pose moves a cell at a time, as that of a grid simulator does.
        return motion.find_jumps(line, points, noise, 2 * targets.step + 6 * noise)
    return jumps, spoiled


def _durations(line: Timeline) -> Floats:
    return np.where(line.joined, np.diff(line.t, append=line.t[-1]), 0)


def _in_full_intervals(line: Timeline, slots: Indices, rows: Indices, wanted: Flags) -> Flags:
    """`wanted`, less the intervals with so little left that a shift could explain anything."""
    counts = np.bincount(slots[rows], wanted)
    seconds = np.bincount(slots[rows], wanted * _durations(line)[rows])
    return np.asarray(
        wanted & ((counts >= _FEWEST_POSES) & (seconds >= _SHORTEST_INTERVAL - 1e-6))[slots[rows]]
    )


def _deviations(poses: delay.Poses, targets: Targets, shifts: Floats | float, cell: float) -> Floats:
    sent_to, known, _ = targets.at(poses.t - shifts)
    offsets = poses.points - sent_to
    return np.where(known, deviation_from_cell(offsets.real, offsets.imag, cell), np.nan)


def _errors_from_route(log: Log, poses: delay.Poses, measured_speed: Floats) -> RouteErrors:
    """The errors where the log has the route's point abreast of each pose."""
    points = log["x"] + 1j * log["y"]
    unturn = np.exp(-1j * np.nan_to_num(log["route_yaw"]))
    across = ((points - log["route_x"] - 1j * log["route_y"]) * unturn).imag
    known = np.isfinite(across + log["route_yaw"])
    commanded = np.isfinite(log["speed"])
    speed = np.where(commanded, np.abs(log["speed"]), measured_speed)
    errors = 1j * np.where(known, across, 0)
    steps = np.diff(poses.t, prepend=-np.inf)
    counted = known & np.roll(known, 1) & (steps < INTERVAL)
    gained = (np.diff(points, prepend=0) * unturn).real - speed * np.minimum(steps, INTERVAL)
    errors.real = np.where(commanded, _surge(poses, np.cumsum(gained * counted), speed), np.nan)
    return RouteErrors(errors, measured_speed, known, np.nan_to_num(log["route_yaw"]))


def _surge(poses: delay.Poses, lead: Floats, speed: Floats) -> Floats:
    """What is left of the robot's `lead` [m] on its commanded speed, after each interval's lateness.

    Being late makes the lead proportional to the speed, and being slow makes it fall steadily.
    """

    def mean(values: Floats) -> Floats:
        return np.asarray((np.bincount(poses.interval, values) / np.bincount(poses.interval))[poses.interval])

    def without(values: Floats, shape: Floats) -> Floats:
        return values - shape * mean(values * shape) / (mean(shape**2) + 1e-6)

    lead, time, speed = (values - mean(values) for values in (lead, poses.t, speed))
    return without(without(lead, time), without(speed, time))
