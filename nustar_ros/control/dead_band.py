"""Getting small commands through a base that ignores them, whether or not its profile says so."""

import math

from nustar_ros.robot.profile import Response
from nustar_ros.robot.response import reaction_time

_SPARE = (
    1.2  # A dead band that was measured may be a little too narrow, so commands are raised this much more.
)
_RISING_TIME = 2.0  # s, in which the least command rises from nothing to its most
_SINKING_TIME = 20.0  # s, in which it sinks back while the base answers


class DeadBand:
    """The least command worth sending on one axis. It rises for as long as a command moves nothing.

    It stops rising at half the `limit`, or at `widest`, so a base that is held goes on gently once it is released.
    """

    def __init__(self, response: Response, limit: float, widest: float = math.inf) -> None:
        self.least = self._known = min(_SPARE * response.dead_band, limit)
        self._most, self._ignored = min(limit / 2, widest), 0.0
        self._answer_time = 0.5 + 2 * reaction_time(response)

    def note(self, command: float, motion: float, dt: float) -> None:
        """Take the command that has been in force for `dt` [s], and the motion that is measured."""
        ignored = abs(motion) < abs(command) / 5 and abs(command) < self._most
        self._ignored = self._ignored + dt if ignored else 0.0
        if self._ignored > self._answer_time:
            self.least = min(max(self.least, abs(command)) + self._most * dt / _RISING_TIME, self._most)
        elif not ignored:
            self.least -= self._most * dt / _SINKING_TIME
        self.least = max(self.least, self._known)
