"""Where the robot did not do as the log's commands say: a joystick overrode them, or a stop button held it."""

import dataclasses

import numpy as np

from nustar_ros.control.command import PERIOD
from nustar_ros.identification.timeline import within
from nustar_ros.identification.twin._kernel import travel
from nustar_ros.identification.twin.drive import AXES, FORWARD, LEFT, TURN, Drive, drive_of
from nustar_ros.logs.log import RECOVERY, Flags, Floats, Log
from nustar_ros.robot.profile import Dynamics, Response

_WINDOW = 3.0  # s, over which the motion is held against the commands
# The commands of this long [s] bear on that motion. So it may take as long to notice that something else drives.
NOTICE = 5.0
_GAIN_DOUBT = 1.35  # factor
_TIME_FACTORS = (0.3, 1.0, 2.0)
# What is allowed beyond that, on each axis: a fixed part [m, rad], and the motion of so long [s].
_SLACK = {FORWARD: (0.05, 0.5), LEFT: (0.08, 0.5), TURN: (0.08, 0.1)}
_NOISE_SPREADS = 6.0
# Odometry does not see the wheels slip. Without it, a slippery floor may account for this much [m or rad] a metre.
_MOST_SLIP = 0.2
# Wheels that are at their top speed may give only this share of a turn.
_LEAST_TURN_SHARE = 0.4


def without_overrides(log: Log, dynamics: Dynamics) -> Log:
    """The log without the rows in which no base like `dynamics` can have been following its commands."""
    drive = drive_of(log, most_poses=len(log))
    if drive is None or not (found := _disobeyed(drive, dynamics)).any():
        return log
    near = within(drive.switches, drive.t[found] - NOTICE, drive.t[found] + RECOVERY)
    return log.take(~np.isin(np.arange(len(log)), drive.rows[near]))


def _disobeyed(drive: Drive, dynamics: Dynamics) -> Flags:
    """For each pose, whether the last seconds' motion is beyond what the commands could have caused."""
    steps = drive.steps if drive.odometry is None else drive.odometry
    ahead, aside = (_lately(drive, steps[axis], _WINDOW) for axis in (FORWARD, LEFT))
    speeds, distance = drive.commands[FORWARD], np.hypot(ahead, aside * bool(dynamics.sideways))
    slip = _MOST_SLIP * distance if drive.odometry is None else 0.0
    saturated = np.abs(speeds) * dynamics.speed.gain > (dynamics.speed.saturation or np.inf)
    found = np.zeros(len(drive.t), dtype=bool)
    for axis, response in zip(AXES.values(), dynamics.axes.values(), strict=False):
        commands, share = (
            drive.commands[axis],
            np.where(saturated & (axis != FORWARD), _LEAST_TURN_SHARE, 1.0),
        )
        least, most = (_lately(drive, each, _WINDOW) for each in _bounds(drive, commands, response, share))
        moved, (fixed, time) = _lately(drive, steps[axis], _WINDOW), _SLACK[axis]
        pace = _lately(drive, np.abs(drive.steps_of(drive.integral(commands))), NOTICE) / _WINDOW
        noise = 0.6 * float(np.median(np.abs(np.diff(steps[axis]))))
        found |= np.maximum(least - moved, moved - most) > fixed + time * pace + _NOISE_SPREADS * noise + slip
    return found & (_lately(drive, ~drive.commanded, NOTICE) == 0)


def _bounds(drive: Drive, commands: Floats, response: Response, share: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each step may be, for a base that is quicker or slower, weaker or stronger."""
    most = response.saturation or np.inf
    wanted = np.clip(response.gain * commands, -most, most)
    weak = wanted * share / _GAIN_DOUBT * (np.abs(commands) >= _GAIN_DOUBT * response.dead_band)
    timings = [
        dataclasses.replace(
            Response(min(factor * response.delay_s, 5), min(factor * response.lag_s, 10)),
            acceleration=min(response.acceleration / factor, Response.acceleration),
            overshoot=response.overshoot,
        )
        for factor in _TIME_FACTORS
    ]
    steps = [
        drive.steps_of(travel(timing, means))
        for means in (drive.by_period(weak), drive.by_period(wanted * _GAIN_DOUBT))
        for timing in timings
    ]
    return np.min(steps, axis=0), np.max(steps, axis=0)


def _lately(drive: Drive, values: Floats | Flags, seconds: float) -> Floats:
    """The sum over the steps that end in the last so many seconds."""
    sums = np.append(0, np.cumsum(values))
    return np.asarray(sums[1:] - sums[np.searchsorted(drive.t, drive.t - seconds + PERIOD / 2)])
