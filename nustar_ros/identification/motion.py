"""What the poses say by themselves: how noisy they are, when the robot stands, and where the localiser jumps.

Positions are complex numbers, x + iy, here and in the other steps of identification.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from nustar_ros.identification.timeline import Timeline, runs_of, within
from nustar_ros.logs.log import RECOVERY, Flags, Floats, Points

STANDING_SPEED = 0.03  # m/s

_SMALLEST_JUMP = 0.25  # m
_LONGEST_EXCURSION = 20.0  # s, within which the localiser may take a jump back
_UNHEEDED = 0.25  # s, within which the robot has not yet acted on one


@dataclass(frozen=True)
class Jump:
    """A jump of the localiser, by `size` [m], at the pose stamped `t` [s], which is (`x`, `y`) [m]."""

    t: float
    x: float
    y: float
    size: float


def jitter(positions: Points) -> float:
    """A rough, robust standard deviation [m] of the white noise on each axis."""
    if len(positions) < 3:
        return 0.0
    # A second difference has six times the variance, and the median of its length is 1.177 deviations.
    return float(np.median(np.abs(np.diff(positions, 2)))) / (1.177 * np.sqrt(6))


def smoothed_speed(t: Floats, positions: Points) -> Floats:
    """The speed [m/s] between the mean positions of the second before and the second after each pose."""
    here = np.arange(len(t))
    first = np.minimum(np.searchsorted(t, t - 1 - 1e-6), np.maximum(here - 1, 0))
    last = np.maximum(np.searchsorted(t, t + 1 + 1e-6) - 1, np.minimum(here + 1, len(t) - 1))

    def advance(values: Floats | Points) -> Floats:
        sums = np.append(0, np.cumsum(values - values[0]))
        after = (sums[last + 1] - sums[here]) / (last + 1 - here)
        return np.asarray(np.abs(after - (sums[here + 1] - sums[first]) / (here + 1 - first)))

    return advance(positions) / np.maximum(advance(t), 1e-9)


def recent_top(t: Floats, speed: Floats, span: float) -> Floats:
    """The highest speed in the last `span` seconds, to within a quarter of a second."""
    slot = np.cumsum(4 * np.minimum(np.diff(t, prepend=t[:1]), 2 * span)).astype(np.intp)
    top = np.zeros(slot.max(initial=0) + 1)
    np.maximum.at(top, slot, speed)
    half = round(2 * span)
    return np.asarray(ndimage.maximum_filter1d(top, 2 * half + 1, mode="constant", origin=half)[slot])


def standing(t: Floats, speed: Floats, noise: float) -> Flags:
    """Where the robot stands for a second or more. Turning back is over sooner, and is driving."""
    speed_noise = noise * np.sqrt(2 * min(float(np.median(np.diff(t))), 1))
    slow = speed < min(STANDING_SPEED + 2.5 * speed_noise, 0.1)
    first, last = runs_of(np.diff(slow, prepend=~slow[0]))
    stops = slow[first] & (t[last] - t[first] >= 1)
    # The smoothing hides the beginning and the end of each stop.
    return within(t, t[first[stops]] - 0.7, t[last[stops]] + 0.7)


def too_long(t: Floats, positions: Points, noise: float) -> Flags:
    """Which of the steps between the poses no motion or noise explains."""
    lengths, durations = np.abs(np.diff(positions)), np.diff(t)
    speed = ndimage.median_filter(lengths / durations, 9, mode="mirror")
    return np.asarray(lengths > max(_SMALLEST_JUMP, 6 * noise) + 1.5 * speed * durations)


def find_jumps(line: Timeline, positions: Points, noise: float, ignored: float) -> tuple[list[Jump], Flags]:
    """The steps that no motion or noise explains, and the poses that they spoil.

    Steps no longer than `ignored` [m] are never jumps.
    """
    steps = np.diff(positions)
    lengths = np.abs(steps)
    found = np.flatnonzero(too_long(line.t, positions, noise) & (lengths > ignored) & line.joined[:-1])
    times = line.t[found + 1]
    starts, ends, jumps = [], [], []
    index = 0
    while index < len(found):
        row, start = found[index] + 1, times[index]
        t, x, y = (float(line.log[name][row]) for name in "txy")
        jumps.append(Jump(t, x, y, float(lengths[row - 1])))
        returns = (
            index + 1 < len(found)
            and times[index + 1] - start <= _LONGEST_EXCURSION
            and abs(steps[row - 1] + steps[found[index + 1]]) < 0.7 * lengths[row - 1]
        )
        starts.append(start)
        if returns and times[index + 1] - start < _UNHEEDED:
            ends.append(line.t[found[index + 1]])
        else:
            # The robot has steered by the wrong pose, and has to find back after the last jump.
            ends.append(times[index + int(returns)] + RECOVERY)
        index += 2 if returns else 1
    return jumps, within(line.t, np.array(starts), np.array(ends))
