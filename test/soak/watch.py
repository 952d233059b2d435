"""The checks on commands and on memory. They go by what the harness sent, and ask the product nothing."""

import math
import statistics
from collections import deque
from pathlib import Path

from nustar_ros.geometry.poses import relative

# What docs/driving.md promises [s, m, rad], and a little for the steps in which the robot and the checks move.
_POSE_SILENCE, _POSE_AGE, _LASER_SILENCE, _ROUTE_SILENCE = 0.5, 1.45, 0.55, 0.3
_ODOMETRY_SILENCE, _BRIDGE, _BLIND_DISTANCE, _BLIND_TURN = 0.45, 1.5, 0.6, 0.7
_MOST_GROWTH = 3.0
_OWN_PAGES = ("RssAnon:", "RssShmem:", "VmSwap:")


class Violation(Exception):
    """The product did what it must never do."""


class Watch:
    """Knows, at each step, whether there is a reason for the robot to be still. Times are true ones [s].

    Attributes:
        wanted: When there last was a mission, with an executor to run it.
        held: For how many steps in all there was such a reason during a mission.
        slid: How many commands were to move sideways.
    """

    def __init__(self, limits, slack):
        """`slack` [s] is how long a message may take to reach a node."""
        self._limits, self._slack = limits, slack
        self.wanted, self.held, self.slid = -math.inf, 0, 0
        self._reason, self._since = "", math.inf
        self._wheels, self._jumped = deque(maxlen=600), -math.inf
        self._taken = self._heard = self._odometry = self._scanned = -math.inf
        self._wheels_then, self._frozen, self._moving = (0.0, 0.0, 0.0), -math.inf, 0.0
        self.expects_laser = False

    def clock_jumped_back(self, time):
        self._jumped = time

    def note(self, time, sensed, wheels):
        """Take what the nodes are sent in this step, and the untouched odometry."""
        step = relative(self._wheels[-1][1], wheels) if self._wheels else (0, 0, 0)
        self._moving += (math.hypot(*step) > 0.001) * (time - self._wheels[-1][0] if self._wheels else 0)
        self._wheels.append((time, wheels))
        for fix in sensed.fixes:
            if fix.taken is None or fix.ahead:
                continue
            if fix.taken > self._taken:
                self._taken, self._heard, self._moving = fix.taken, time, 0.0
                self._wheels_then = next(pose for then, pose in self._wheels if then >= fix.taken - 1e-6)
            elif fix.stamp != fix.first_stamp:
                self._frozen = time
        if sensed.odometry and math.isfinite(1e10 * sum(sensed.odometry)):
            self._odometry = time
        if sensed.scan and not sensed.blind:
            self._scanned, self.expects_laser = time, True
        self._reason = self._objection(time, wheels)
        self._since = min(self._since, time) if self._reason else math.inf
        self.held += bool(self._reason) and self.wanted == time

    def judge(self, time, *command):
        """Check a command that was made at `time`."""
        tops = self._limits.speed, self._limits.turn_rate, self._limits.sideways_speed
        if not all(abs(part) <= top + 1e-9 for part, top in zip(command, tops, strict=True)):
            raise Violation(f"the command {command} is NaN or over the limits")
        if any(command) and time >= self._since + self._slack:
            words = "motion ({:.2f} m/s, {:.2f} rad/s, {:.2f} m/s sideways)".format(*command)
            raise Violation(f"{words} although {self._reason}")
        self.slid += bool(command[2])

    def _objection(self, time, wheels):
        if time - self.wanted > _ROUTE_SILENCE:
            return "there is no mission"
        if self.expects_laser and time - self._scanned > _LASER_SILENCE:
            return "the laser is silent or blind"
        if self._heard < self._jumped:
            # A frozen pose with a new stamp looks like news to a tracker that has just forgotten everything.
            return "" if self._frozen >= self._jumped else "no pose has come since the clock jumped back"
        # Only motion shows that a pose is frozen, so it is allowed the same distance as odometry alone.
        if time - self._odometry > _ODOMETRY_SILENCE and time - self._frozen > _POSE_SILENCE:
            stale = time - self._heard > _POSE_SILENCE or time - self._taken > _POSE_AGE
            return "there is neither a recent pose nor odometry" if stale else ""
        x, y, yaw = relative(self._wheels_then, wheels)
        far = math.hypot(x, y) > _BLIND_DISTANCE or abs(yaw) > _BLIND_TURN
        return "it has gone too far since its last pose" if far and self._moving > _BRIDGE else ""


def own_memory(pid):
    """A process's memory [MB], without the pages of files, which the kernel drops and reads again as it likes."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith(_OWN_PAGES)) * 1024 / 1e6


def flat_memory(samples):
    """Each process's (early, late) memory [MB]: the medians of the first and last third of its samples."""
    found = {}
    for name in samples[0] if samples else ():
        sizes, third = [sample[name] for sample in samples], max(len(samples) // 3, 1)
        early, late = found[name] = statistics.median(sizes[:third]), statistics.median(sizes[-third:])
        if late > early + _MOST_GROWTH:
            raise Violation(f"the memory of the {name} grew from {early:.1f} to {late:.1f} MB")
    return found
