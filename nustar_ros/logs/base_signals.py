"""What passes to and from the robot's base, commands and odometry, as it stood at a pose's stamp."""

import math
from collections import deque

from nustar_ros.geometry.poses import Pose, wrapped
from nustar_ros.logs.log import LogRow

# Some bases drop a command after half a second and some keep it, so an older one [s] is not known to be in
# force. Nor is an old zero: somebody may be driving the robot through another topic.
_COMMAND_LIFE = 0.5
_ZERO_LIFE = 3.0
_LONGEST_ODOMETRY_GAP = 0.3  # s
_MOST_ODOMETRY = 2000
# A smoother may come between this stack and the base, so a command near the range of its latest counts as its own.
_SAME_COMMAND = 0.02  # m/s or rad/s
_OWN_SPAN = 1.0  # s
_UNKNOWN = (math.nan, math.nan, math.nan)


class BaseSignals:
    """The commands on `cmd_vel`, whoever sent them, and the odometry.

    Attributes:
        knows_own: Whether this stack reports its own commands, so that any other is somebody else's.
        overridden_at: When [s] the last of those came.
    """

    def __init__(self) -> None:
        self.knows_own, self.overridden_at = False, -math.inf
        self._own: deque[tuple[float, float, float, float]] = deque()
        self._own_at = -math.inf
        self._command, self._commanded = _UNKNOWN, -math.inf
        self._odometry: deque[tuple[float, Pose]] = deque(maxlen=_MOST_ODOMETRY)

    def add_own_command(self, stamp: float, speed: float, turn_rate: float, sideways: float = 0.0) -> None:
        self._own.append((stamp, speed, turn_rate, sideways))
        while abs(stamp - self._own[0][0]) > _OWN_SPAN:
            self._own.popleft()

    def add_command(self, stamp: float, speed: float, turn_rate: float, sideways: float = 0.0) -> bool:
        """Returns whether it differs from the command that was in force."""
        before = self._in_force(stamp)
        if self.knows_own and not self._is_own(stamp, (speed, turn_rate, sideways)):
            self.overridden_at = stamp
        else:
            self._own_at = stamp
        self._command, self._commanded = (speed, turn_rate, sideways), stamp
        return self._in_force(stamp) != before

    def add_odometry(self, stamp: float, pose: Pose) -> None:
        if self._odometry and stamp < self._odometry[-1][0]:
            self._odometry.clear()
        self._odometry.append((stamp, pose))

    def filled(self, row: LogRow) -> LogRow:
        """The row with its command and its odometry. Stamps must not fall."""
        x, y, yaw = self._odometry_at(row.t)
        return self.with_command(row)._replace(odom_x=x, odom_y=y, odom_yaw=yaw)

    def with_command(self, row: LogRow) -> LogRow:
        speed, turn_rate, sideways = self._in_force(row.t)
        return row._replace(cmd_speed=speed, cmd_turn_rate=turn_rate, cmd_sideways=sideways)

    def _is_own(self, stamp: float, command: tuple[float, float, float]) -> bool:
        recent = [sent[1:] for sent in self._own if abs(stamp - sent[0]) <= _OWN_SPAN]
        return bool(recent) and all(
            min(sent) - _SAME_COMMAND <= value <= max(sent) + _SAME_COMMAND
            for value, sent in zip(command, zip(*recent, strict=True), strict=True)
        )

    def _in_force(self, stamp: float) -> tuple[float, float, float]:
        """Where two senders take turns, a row's one command says little of what the base got."""
        if max(abs(stamp - self._own_at), abs(stamp - self.overridden_at)) < _COMMAND_LIFE:
            return _UNKNOWN
        life = _COMMAND_LIFE if any(self._command) else _ZERO_LIFE
        return self._command if abs(stamp - self._commanded) <= life else _UNKNOWN

    def _odometry_at(self, stamp: float) -> Pose:
        trail = self._odometry
        while len(trail) > 1 and trail[1][0] <= stamp:
            trail.popleft()
        if trail and trail[0][0] == stamp:
            return trail[0][1]
        if len(trail) < 2 or not trail[0][0] < stamp < trail[1][0] <= trail[0][0] + _LONGEST_ODOMETRY_GAP:
            return math.nan, math.nan, math.nan
        (before, (x, y, yaw)), (after, later) = trail[0], trail[1]
        share = (stamp - before) / (after - before)
        return x + share * (later[0] - x), y + share * (later[1] - y), yaw + share * wrapped(later[2] - yaw)
