"""Two questions about each fix of the localiser: is it sane and in time, and has the localiser frozen?"""

import math
from collections import deque

from nustar_ros.geometry.poses import Pose
from nustar_ros.sensing.pose.reckoning import Reckoning

# AMCL stamps up to a second into the future. More than this [s] means that the clocks disagree.
MAX_LEAD = 1.5
# How much motion [m + rad] a pose may stay exactly the same for: under way, and when setting off.
FROZEN_MOVING, _FROZEN_PARKED = 0.02, 0.3
_UNDER_WAY = 0.05
# After so many other fixes, a pose that was refused may be the truth again, as when the robot is put back.
_FIXES_KEPT = 12


def is_sane(pose: Pose) -> bool:
    return abs(pose[0]) + abs(pose[1]) + abs(pose[2]) < 1e9


class FixScreen:
    """Lets through only fixes that are finite, not from the future, and newer than the last."""

    def __init__(self) -> None:
        self._stamp = -math.inf
        self._newest: tuple[float, Pose] | None = None

    def reset(self) -> None:
        """Forget all but the newest fix, which a stuck localiser may go on sending after the clock has jumped."""
        self._stamp = -math.inf

    def objection(self, stamp: float, pose: Pose, now: float) -> str:
        """Take a fix. Returns why it is of no use, if it is not."""
        if not is_sane(pose) or not math.isfinite(stamp):
            return "the pose is not a finite number"
        if stamp > now + MAX_LEAD:
            return "the pose is stamped in the future; check the clocks and use_sim_time"
        if stamp <= self._stamp or (stamp, pose) == self._newest:
            return "the same old pose keeps coming"
        self._stamp, self._newest = stamp, (stamp, pose)
        return ""


class FreezeWatch:
    """A tracker that has lost sight of the robot may go on sending its last pose, with new stamps.

    A pose that has been refused, as frozen or as out of order, does not become news because a few came between.
    """

    def __init__(self, reckoning: Reckoning) -> None:
        self._reckoning = reckoning
        self._reported: Pose | None = None
        # The reckoning's `motion` when the pose last changed, and that by which it has to change again.
        self._changed_at = self._due_at = math.inf
        # The latest poses, and the `motion` from which each counts as frozen: never, unless it was refused.
        self._recent: deque[tuple[Pose, float]] = deque(maxlen=_FIXES_KEPT)

    def allow_setting_off(self, forgive: bool) -> None:
        """Give the pose the longer allowance of a parked robot. With `forgive`, that starts now."""
        if forgive:
            self._changed_at = self._reckoning.motion
            self._recent.clear()
        self._due_at = self._changed_at + _FROZEN_PARKED

    def note_refusal(self, pose: Pose) -> None:
        """Take a pose that was refused. Once the robot has moved, it counts as frozen if it comes again."""
        due = self._due_at if pose == self._reported else self._next_due(False)
        self._recent.append((pose, min(due, self._due_of(pose))))

    def is_frozen(self, pose: Pose, restarted: bool) -> bool:
        """Take a fix, which may be the first since the localiser `restarted`."""
        motion = self._reckoning.motion
        if pose == self._reported:
            return motion > self._due_at
        if motion > self._due_of(pose):
            return True
        self._recent.append((pose, math.inf))
        self._reported, self._changed_at, self._due_at = pose, motion, self._next_due(restarted)
        return False

    def _due_of(self, pose: Pose) -> float:
        return min((due for each, due in self._recent if each == pose), default=math.inf)

    def _next_due(self, restarted: bool) -> float:
        reckoning = self._reckoning
        under_way = reckoning.ground_speed + abs(reckoning.turn_rate) > _UNDER_WAY and not restarted
        return reckoning.motion + (FROZEN_MOVING if under_way else _FROZEN_PARKED)
