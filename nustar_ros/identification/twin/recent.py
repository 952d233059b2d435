"""The last few minutes of driving, to which the twin is fitted again now and then."""

import math
from collections import deque
from operator import attrgetter

import numpy as np

from nustar_ros.identification.twin.drive import SHORTEST_STEP
from nustar_ros.logs.log import LABELS, NUMBERS, Log, LogRow

_MOST_ROWS = 4000
_FIRST_FIT = 20.0  # s of driving
_LONGEST_WAIT = 120.0  # s of driving between two fits
# A robot may still be rolling this long [s] after its last command.
_COASTING = 4.0
_numbers_of, _labels_of = attrgetter(*NUMBERS), attrgetter(*LABELS)


class RecentDriving:
    """Keeps the rows of any driving, by a joystick too, and none of a parked robot."""

    def __init__(self) -> None:
        # A ring of numbers takes a fifth of the memory that the rows themselves would.
        self._numbers, self._next = np.full((_MOST_ROWS, len(NUMBERS)), math.nan), 0
        self._labels: deque[tuple[object, ...]] = deque(maxlen=_MOST_ROWS)
        self._last: LogRow | None = None
        self._moved, self._driven, self._due = -math.inf, 0.0, _FIRST_FIT

    @property
    def is_full(self) -> bool:
        return len(self._labels) == _MOST_ROWS

    def is_driving(self, row: LogRow) -> bool:
        """Whether the robot is being driven at this row, or has just been."""
        if abs(row.cmd_speed) + abs(row.cmd_turn_rate) > 0 or abs(row.cmd_sideways) > 0:
            self._moved = row.t
        return row.status != "idle" or 0 <= row.t - self._moved <= _COASTING

    def add(self, row: LogRow) -> None:
        if not self.is_driving(row) or not (math.isfinite(row.cmd_speed) or math.isfinite(row.odom_x)):
            return
        last, labels = self._last, _labels_of(row)
        elapsed = row.t - last.t if last else math.inf
        if last and 0 <= elapsed < SHORTEST_STEP and math.isfinite(row.x + last.x):
            return
        self._numbers[self._next], self._next = _numbers_of(row), (self._next + 1) % _MOST_ROWS
        self._labels.append(self._labels[-1] if last and labels == self._labels[-1] else labels)
        self._last, self._driven = row, self._driven + min(abs(elapsed), 0.5)

    def due(self) -> Log | None:
        """The rows, if there has been enough driving since they were last given."""
        if self._driven < self._due:
            return None
        self._due = self._driven + min(self._driven / 2, _LONGEST_WAIT)
        numbers = self._numbers[np.arange(self._next - len(self._labels), self._next)]
        columns = (*numbers.T, *zip(*self._labels, strict=True))
        return Log.from_columns(dict(zip((*NUMBERS, *LABELS), columns, strict=True)))
