"""A log's rows put in order on one clock, with the places where the record is broken."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from nustar_ros.logs.log import CLOCK_RESET, Flags, Floats, Indices, Log

# Stretches lie this far apart [s] on the common clock, so that no delay reaches from one to the next.
_PAUSE = 100.0
_SHORTEST_GAP = 0.3  # s
LONGEST_GAP = 10.0  # s, over which anything is taken to carry on


@dataclass(frozen=True, eq=False)
class Timeline:
    """The rows that have a pose, or whatever else was asked for.

    Attributes:
        t: Strictly increasing [s], to 10 µs, and small even if the stamps count from 1970.
        stretch: Counts up with each new run, mission, lattice or start of the clock.
        elapsed: The time [s] since the stretch began.
        joined: Whether the next row follows with no gap.
    """

    log: Log
    t: Floats
    stretch: Indices
    elapsed: Floats
    joined: Flags

    def between(self, first: int, end: int) -> "Timeline":
        rows = np.arange(first, end)
        return Timeline(
            self.log.take(rows), self.t[rows], self.stretch[rows], self.elapsed[rows], self.joined[rows]
        )


def timeline_of(log: Log, needed: tuple[str, ...] = ("t", "x", "y")) -> Timeline:
    log = _in_order(log.take(np.isfinite(np.sum([log[name] for name in needed], axis=0))))
    starts = _changes(log.run) | _changes(log.mission) | (np.diff(log["t"], prepend=np.inf) < 0)
    starts |= _changes(_carried_on(log["cell"])) | _changes(_carried_on(log["lattice_yaw"]))
    stretch = np.cumsum(starts) - 1
    elapsed = np.round(log["t"] - log["t"][starts][stretch], 5)
    # Summing whole ticks keeps the times exact, and capping the gaps keeps one wild stamp from swamping them.
    ticks = np.round(1e5 * np.where(starts, _PAUSE, np.minimum(np.diff(elapsed, prepend=0), _PAUSE)))
    t = np.cumsum(ticks) / 1e5
    steps = np.diff(t, append=np.inf)
    usual = ndimage.median_filter(np.minimum(steps, _PAUSE), 15, mode="mirror")
    joined = (steps <= np.maximum(3 * usual, _SHORTEST_GAP) + 1e-6) & (steps < LONGEST_GAP)
    return Timeline(log, t, stretch, elapsed, joined)


def runs_of(starts: Flags) -> tuple[Indices, Indices]:
    """The first and the last index of each run, given where runs start."""
    first = np.flatnonzero(starts)
    return first, np.append(first[1:], len(starts))[: len(first)] - 1


def sum_by(groups: Indices, values: Floats | Flags, count: int = 0) -> Floats:
    """The sum of the values in each group, for at least `count` groups."""
    return np.bincount(groups, values, count).astype(np.float64)


def within(t: Floats, starts: Floats, ends: Floats) -> Flags:
    """Which of the increasing times `t` lie in any of the closed spans."""
    opened = np.bincount(np.searchsorted(t, starts), minlength=len(t) + 1)
    closed = np.bincount(np.searchsorted(t, ends, side="right"), minlength=len(t) + 1)
    return np.cumsum(opened - closed)[:-1] > 0


def _in_order(log: Log) -> Log:
    """Sorted by time within each run and each start of the clock, with one row for each stamp."""
    log = log.take(np.argsort(log.run, kind="stable")) if log.run.any() else log
    resets = np.diff(log["t"], prepend=-np.inf) < -CLOCK_RESET
    # A clock does not restart every few rows: such a table was sorted by another column, or backwards.
    if resets.sum() > len(log) / 20:
        resets[:] = False
    clock: Indices = np.cumsum(resets | _changes(log.run), dtype=np.intp)
    order = np.lexsort((log["t"], clock))
    repeated = (np.diff(log["t"][order], prepend=-np.inf) < 2e-5) & ~_changes(clock[order])
    return log.take(order[~repeated])


def _changes(values: Floats | Indices) -> Flags:
    return np.diff(values, prepend=np.inf) != 0


def _carried_on(values: Floats) -> Floats:
    """Each unknown value replaced by the last known one, or by 0 before there is any."""
    latest = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))
    return np.nan_to_num(values[latest])
