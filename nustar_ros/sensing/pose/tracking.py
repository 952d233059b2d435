"""Whether the robot may drive on its pose, which comes from fixes that are noisy, late and sometimes wrong."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from nustar_ros.checks import check_fields, ranged
from nustar_ros.geometry.poses import Pose, relative, wrapped
from nustar_ros.sensing.pose.fixes import FROZEN_MOVING, MAX_LEAD, FixScreen, FreezeWatch, is_sane
from nustar_ros.sensing.pose.fusion import Fix, Fusion
from nustar_ros.sensing.pose.reckoning import Reckoning
from nustar_ros.sensing.pose.standstill import Standstill
from nustar_ros.sensing.samples import Samples

CLOCK_JITTER = 0.02
NO_CORRECTION = (0.0, 0.0, 0.0)
# AMCL reports only after some motion, however long that takes, so its silence means nothing within these.
_SILENT_MOTION = 0.5, 0.5  # m, rad
_SILENT_MOTION_IF_ALIGNED = 1.0, 1.0  # m, rad, for such a source while the view holds the pose to the map
_SILENT_MOTION_IF_DENSE = 0.15, 0.5  # m, rad, for a source that has shown that it reports more often
_SELDOM = 0.15  # m + rad between most fixes of such a source
_GAPS_KEPT = 9
_ASTRAY = 0.25  # m
# Motors may have been switched on during a rest this long [s]. A brief stop is no reason to try again blind.
_REST = 5.0
_TOO_LATE = "the poses come too late; check the clocks and use_sim_time"
_SLIPPING = "the robot is stuck: its wheels turn, but what it sees stays the same"


@dataclass(frozen=True)
class TrackingSettings:
    """When a pose is no ground for driving.

    Attributes:
        pose_timeout: The longest silence [s] of the localiser.
        odometry_bridge: How much longer [s] the robot may drive on odometry alone.
        max_delay: The greatest age [s] of a fix when it arrives, unless the robot is parked.
        jump_distance: A fix this far [m] from the estimate is an outlier, or the localiser has jumped.
        stop_when_lost: Whether a view that refutes the pose stops the robot.
    """

    pose_timeout: float = ranged(0.05, 10, 0.4)
    odometry_bridge: float = ranged(0, 30, 1.0)
    max_delay: float = ranged(0.05, 3, 1.0)
    jump_distance: float = ranged(0.05, 100, 0.5)
    stop_when_lost: bool = True

    def __post_init__(self) -> None:
        check_fields(self)


class Estimate(NamedTuple):
    """The robot's pose, its forward speed [m/s], its rate of turn [rad/s] and its speed to the left [m/s]."""

    x: float
    y: float
    yaw: float
    speed: float
    turn_rate: float = 0.0
    sideways: float = 0.0

    @property
    def ground_speed(self) -> float:
        """How fast [m/s] the robot's centre moves, in whichever direction."""
        return math.hypot(self.speed, self.sideways)

    @property
    def pose(self) -> Pose:
        return self.x, self.y, self.yaw


class PoseTracker:
    """Decides whether the robot may drive on what is known of its pose. Asking it changes nothing.

    Attributes:
        correction: What the sensors show has to be added to the localiser's x [m], y [m] and yaw [rad].
        aligned: Whether what the sensors see holds the pose to the map's walls.
        lost: Why what they see refutes the pose, if it does.
        standstill: What they show of a robot that does not move.
    """

    def __init__(self, settings: TrackingSettings | None = None) -> None:
        self.settings = settings or TrackingSettings()
        self._screen = FixScreen()
        # The motion [m + rad] between the latest fixes. Until more is known, the source may be AMCL.
        self._gaps = deque([math.inf] * _GAPS_KEPT, maxlen=_GAPS_KEPT)
        self.reset()

    @property
    def is_held(self) -> bool:
        """Whether something keeps the base from following its commands, as the view has shown."""
        return self.standstill.held and any(self.reckoning.ignored)

    @property
    def is_astray(self) -> bool:
        """Whether the view has shown the localiser to be further out than its noise explains."""
        return math.hypot(*self.correction[:2]) > _ASTRAY

    def reset(self) -> None:
        """Start again, as after a jump of the clock."""
        self._screen.reset()
        self.reckoning = Reckoning()
        self.correction: Pose = NO_CORRECTION
        self.aligned, self.lost, self.standstill = False, "", Standstill()
        self._fusion, self._freeze = Fusion(self.reckoning), FreezeWatch(self.reckoning)
        # The fix that first had the newest pose, and the same once its repeats have proved to be frozen.
        self._original: Fix | None = None
        self._last_true: Fix | None = None
        self._now = self._heard = -math.inf
        self._refusal, self._late = "", False

    def add_odometry(self, stamp: float, pose: Pose, now: float) -> None:
        """Take the odometry's pose, in its own frame."""
        self._tick(now)
        stamp = stamp or now
        if is_sane(pose) and -MAX_LEAD <= now - stamp <= self.settings.max_delay:
            self.reckoning.add_odometry(stamp, pose, now)

    def add_command(
        self, speed: float, turn_rate: float, lag: float, now: float, sideways: float = 0.0
    ) -> None:
        """Take the command from `now` on, which the robot's speed follows with a `lag` [s]."""
        self._tick(now)
        self.reckoning.advance(now, now)
        self.reckoning.add_command(speed, turn_rate, lag, sideways)

    def add_fix(self, stamp: float, pose: Pose, now: float) -> bool:
        """Take a pose on the map, measured at `stamp` (0 for now). Returns whether it was news."""
        self._tick(now)
        stamp, reckoning = stamp or now, self.reckoning
        reckoning.advance(now, now)
        self._refusal = self._screen.objection(stamp, pose, now) or self._objection(stamp, pose, now)
        if self._refusal:
            self._freeze.note_refusal(pose)
            return False
        self._late = now - stamp > self.settings.max_delay
        stamp = min(stamp, now)
        standing = reckoning.pose_at(stamp), reckoning.moving_time, reckoning.motion, reckoning.odometry_pose
        fix, self._last_true = Fix(stamp, now, pose, *standing), None
        if self._original is None or pose != self._original.pose:
            self._gaps.extend([fix.motion - self._original.motion] if self._original else [])
            self._original = fix
        self._fusion.add(fix, self.settings.jump_distance)
        return True

    def add_view(self, view: Samples, reckoned: Pose, now: float) -> None:
        """Take what the sensors saw at a pose of the dead reckoning. It may show why nothing reports any motion."""
        odometry = reckoned if self.reckoning.has_odometry(now) else None
        self.standstill.add(view, odometry, self.reckoning.ignored, bool(self.lost) or self.is_astray, now)
        if self.standstill.held:
            self.reckoning.trust_odometry_afresh()
            self._freeze.allow_setting_off(forgive=True)

    def expect_motion_afresh(self, now: float) -> None:
        """Expect the robot to set off. After a rest, forgive the pose and the odometry for standing still."""
        rested = now - self.reckoning.last_moved >= _REST
        if rested:
            self.reckoning.trust_odometry_afresh()
            self.standstill = Standstill()
        self._freeze.allow_setting_off(forgive=rested)

    def problem(self, now: float) -> str:
        """Why the robot must not drive on what is known, if it must not."""
        return self.lost or (_SLIPPING if self.standstill.slipping else self._localiser_problem(now))

    def estimate(self, now: float) -> Estimate | None:
        """The robot's state now, or None if there is a `problem`."""
        pose, reckoning = self.pose_at(now, now), self.reckoning
        return pose and Estimate(*pose, reckoning.speed, reckoning.turn_rate, reckoning.sideways)

    def pose_at(self, stamp: float, now: float) -> Pose | None:
        """Where the robot was at `stamp` (0 for now), in the last few seconds, or None if that is in doubt."""
        pose = None if self.lost or self.standstill.slipping else self.localised(stamp, now)
        x, y, yaw = self.correction
        return pose and (pose[0] + x, pose[1] + y, wrapped(pose[2] + yaw))

    def localised(self, stamp: float, now: float) -> Pose | None:
        """The same by the localiser and the odometry alone, whatever the sensors see."""
        fix = self._fusion.best(now)
        if fix is None or self._localiser_problem(now):
            return None
        return fix.carried_to(self.reckoning.pose_at(stamp or now))

    def _localiser_problem(self, now: float) -> str:
        fix = self._fusion.best(now)
        if fix is None or now < self._now - CLOCK_JITTER:
            return self._refusal or "no pose has come yet"
        if self._fusion.has_jumped(now):
            return "the pose has jumped"
        return self._doubt(fix, now) or (self._doubt(self._last_true, now) if self._last_true else "")

    def _tick(self, now: float) -> None:
        if now < self._now - CLOCK_JITTER:
            self.reset()
        self._now = now

    def _objection(self, stamp: float, pose: Pose, now: float) -> str:
        restarted = now - self._heard > self.settings.pose_timeout and not self.reckoning.has_odometry(now)
        self._heard = now
        if restarted:
            self.expect_motion_afresh(now)
        if self._freeze.is_frozen(pose, restarted):
            self._last_true = self._original
            self._fusion.drop_jump()
            return "the pose stays the same although the robot should be moving"
        if now - stamp > self.settings.max_delay:
            step = relative(self.reckoning.pose_at(stamp), self.reckoning.pose_at(now))
            return _TOO_LATE if math.hypot(*step) > FROZEN_MOVING else ""
        return ""

    def _doubt(self, fix: Fix, now: float) -> str:
        silent = now - fix.heard > self.settings.pose_timeout
        if not self.reckoning.has_odometry(now):
            if self._late:
                return _TOO_LATE
            stale = silent
        elif self._bridged(fix, now):
            stale = False
        else:
            stale = self._is_far(fix.reckoned, self.reckoning.pose_at(now))
            # Over a gap in the odometry the trail is a guess, and may fall well short.
            stale |= silent and self._is_far(fix.odometry, self.reckoning.odometry_pose)
        return (self._refusal or "the poses have stopped") if stale else ""

    def _is_far(self, start: Pose | None, end: Pose | None) -> bool:
        """Whether the localiser would have reported on the way between two poses, if both are known."""
        if start is None or end is None:
            return False
        x, y, yaw = relative(start, end)
        graced = self.aligned and sorted(self._gaps)[_GAPS_KEPT // 2] > _SELDOM
        sparse = _SILENT_MOTION_IF_ALIGNED if graced else _SILENT_MOTION
        distance, turn = _SILENT_MOTION_IF_DENSE if self._fusion.dense else sparse
        return math.hypot(x, y) > distance or abs(yaw) > turn

    def _bridged(self, fix: Fix, now: float) -> bool:
        """Whether odometry has carried the fix all the way, and only for a short while."""
        longest = self.settings.pose_timeout + self.settings.odometry_bridge
        return (
            self.reckoning.unbroken_since <= fix.heard
            and self.reckoning.moving_time_at(now) - fix.moving_time <= longest
        )
