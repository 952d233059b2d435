"""Where the robot was sent at any time, between the rows of a log too."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from nustar_ros.identification.motion import STANDING_SPEED
from nustar_ros.identification.timeline import LONGEST_GAP, Timeline, runs_of
from nustar_ros.logs.log import Flags, Floats, Indices, Points
from nustar_ros.logs.target_cells import SAME_PLACE, lattice_step


@dataclass(frozen=True, eq=False)
class Targets:
    """The target of each row, in the lattice's frame.

    Attributes:
        points: 0 where there is none.
        given: Whether the row has a target.
        known: Whether the target is known from this row until the next.
        parked: Whether the target has stopped moving on, so that the robot is meant to stand.
        changes: Whether the target differs from that of the row before.
        switches: When [s] the target of this row gives way to that of the next, as nearly as can be told.
        stepping: Whether targets go in steps, as from cell to cell, rather than moving continuously.
        step: The side [m] of the lattice that they lie on, or None.
    """

    t: Floats
    points: Points
    given: Flags
    known: Flags
    parked: Flags
    changes: Flags
    switches: Floats
    stepping: bool
    step: float | None

    def at(self, times: Floats) -> tuple[Points, Flags, Indices]:
        """The target at each time [s], whether it is known, and the nearest row."""
        before = np.maximum(np.searchsorted(self.t, times + SAME_PLACE) - 1, 0)
        after = np.minimum(before + 1, len(self.t) - 1)
        since = times - self.t[before]
        known = (self.known[before] & (since > 0)) | (self.given[before] & (np.abs(since) <= SAME_PLACE))
        nearest = np.where(times > self.switches[before] + SAME_PLACE, after, before)
        if self.stepping:
            return self.points[nearest], known, nearest
        start, share = self.points[before], since / np.maximum(self.t[after] - self.t[before], SAME_PLACE)
        return start + share * (self.points[after] - start), known, nearest


def targets_of(line: Timeline, points: Points, cell: float) -> Targets:
    given = np.isfinite(points) & line.log.driving
    points = np.where(given, points, 0)
    paired = given & np.append(given[1:] & (np.diff(line.t) < LONGEST_GAP), False)
    moves = np.append(np.diff(points), 0)
    same = np.abs(moves) < SAME_PLACE
    changes = np.roll(~(paired & same), 1)
    first, last = runs_of(changes)
    dwell = line.t[last] - line.t[first]
    step = lattice_step(moves[paired & line.joined & ~same])
    held = np.mean(dwell[given[first]] > 0) > 0.5 if given.any() else False
    stepping = bool(held or (step is not None and step > 0.9 * cell))
    usual = ndimage.median_filter(dwell, 7, mode="mirror")
    slowest = max(cell, step or 0) / STANDING_SPEED
    parked = np.repeat(dwell > np.minimum(np.maximum(3 * usual, 1), slowest), last - first + 1)
    known = paired & (line.joined | same)
    step = step if stepping else None
    switches = _switch_times(line.t, np.where(known, moves, 0), step)
    return Targets(line.t, points, given, known, parked, changes, switches, stepping, step)


def _switch_times(t: Floats, moves: Points, step: float | None) -> Floats:
    """Halfway between two rows, unless the target crosses the lattice at a steady pace, which says more.

    With only two or three rows to a cell, a guess of halfway would cost a perfect robot 0.01 of its γ.
    """
    durations = np.diff(t, append=t[-1] + 1)
    halfway, shares = t + durations / 2, np.full(len(t), 0.5)
    for move in (moves.real, moves.imag):
        rows = np.flatnonzero(np.abs(move) > (step or np.inf) / 2)
        steady = ndimage.convolve1d(halfway[rows], np.full(5, 0.2), mode="nearest")
        share = (steady - t[rows]) / durations[rows]
        fits = np.abs(share - 0.5) < 0.7
        shares[rows[fits]] = np.clip(share[fits], 0.05, 0.95)
    return t + shares * durations


def lattice_yaw(points: Points, cell: float) -> float:
    """The yaw [rad] of the lattice on which the targets step by `cell` [m]; 0 if they do no such thing."""
    moves = np.diff(points[np.isfinite(points)])
    moves = moves[np.abs(moves) > SAME_PLACE]
    along_sides = moves[np.abs(np.abs(moves) - cell) < 0.02 * cell]
    if len(along_sides) < 3:
        return 0.0
    yaw = float(np.angle(np.sum(along_sides**4))) / 4
    return yaw if abs(yaw) > 0.01 and lattice_step(moves * np.exp(-1j * yaw)) else 0.0
