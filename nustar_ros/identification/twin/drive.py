"""A log as steps in the robot's own frame, with the commands and the odometry that went with them."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from nustar_ros.control.command import PERIOD
from nustar_ros.identification import motion
from nustar_ros.identification.timeline import Timeline, runs_of, timeline_of
from nustar_ros.logs.log import COMMAND, ODOMETRY, SIDEWAYS, Flags, Floats, Indices, Log

FORWARD, LEFT, TURN = range(3)
AXES = {"speed": FORWARD, "turn": TURN, "sideways": LEFT}  # By their names in `Dynamics`

SHORTEST_STEP = 0.045  # s; poses that are closer together add time but no knowledge
_LONGEST_STEP = 3.0  # s
_MOST_POSES = 8000
# A pause is cut to this long [s], which is enough for the model to settle.
_PAUSE = 10.0
# A pose that is repeated for longer than this [s] is a robot that stands, not one fix logged many times.
_REPEATED = 1.0
# A command changed at its row if the logger sent it, but more often somewhere since the row before.
_EARLY = 0.4


@dataclass(frozen=True, eq=False)
class Drive:
    """The step to each pose from the one before.

    Attributes:
        t: [s], from 0, with long pauses cut.
        joined: Whether the step is known. If not, a new stretch starts at the pose.
        steps: (3, n): forward [m], left [m] and turn [rad].
        odometry: The same by the odometry, if the log has it.
        commands: (3, m): what was asked for on the same three axes, each from its `switches` [s].
        known: Whether each of those is known. If not, it is taken for zero.
        rows: The row of the log that each of those is from.
        commanded: Whether the command was known during the step.
    """

    t: Floats
    joined: Flags
    steps: Floats
    odometry: Floats | None
    commands: Floats
    switches: Floats
    known: Flags
    rows: Indices
    commanded: Flags

    @property
    def slides(self) -> bool:
        """Whether the robot was ever told to move sideways."""
        return bool(self.commands[LEFT].any())

    def by_period(self, values: Floats) -> Floats:
        """The mean in each of the controller's periods of values that hold from one switch to the next."""
        switches = np.append(self.switches, self.t[-1] + 1)
        sums = np.append(0, np.cumsum(values * np.diff(switches)))
        edges = PERIOD * np.arange(self.t[-1] / PERIOD + 2)
        return np.asarray(np.diff(np.interp(edges, switches, sums)) / PERIOD)

    def integral(self, values: Floats) -> Floats:
        """Their sum over time, at the start of each period."""
        return np.append(0, np.cumsum(self.by_period(values))) * PERIOD

    def steps_of(self, travel: Floats) -> Floats:
        """The steps of a motion that is given at the start of each period."""
        return np.diff(np.interp(self.t / PERIOD, np.arange(len(travel)), travel), prepend=0)


def drive_of(log: Log, most_poses: int = _MOST_POSES) -> Drive | None:
    """None if the log has neither commands nor odometry to hold its poses against."""
    if not log.has("yaw") or not (log.has(*COMMAND) or log.has(*ODOMETRY)):
        return None
    # The clock has to count the rows that have only a command too.
    numbers = {**log.numbers, "row": np.arange(len(log), dtype=np.float64)}
    line = timeline_of(dataclasses.replace(log, numbers=numbers, mission=0 * log.mission), needed=("t",))
    rows = _poses(line)[-most_poses:]
    if len(rows) < 3:
        return None
    line = line.between(rows[0], rows[-1] + 1)
    rows, log = rows - rows[0], line.log
    elapsed = np.minimum(np.diff(line.t, prepend=line.t[0]), _PAUSE)
    t = np.cumsum(elapsed)
    steps = _steps(*(log[name][rows] for name in ("x", "y", "yaw")))
    joined = (np.diff(t[rows], prepend=-np.inf) <= _LONGEST_STEP) & ~_jumps(t[rows], steps)
    odometry = _steps(*(log[name][rows] for name in ODOMETRY))
    counted = np.isfinite(odometry).all(axis=0) & ~_jumps(t[rows], np.nan_to_num(odometry))
    has_odometry = counted[joined].sum() > 0.8 * joined.sum()
    if has_odometry:
        joined &= counted
    commands, known = _commands(log, elapsed, rows, steps * joined)
    # After a pause the robot is taken to have had its next command for a while.
    switches = t - np.where(elapsed > _LONGEST_STEP, elapsed - PERIOD, _EARLY * np.minimum(elapsed, 0.2))
    commanded = np.diff(np.cumsum(~known)[rows], prepend=0) == 0
    odometry_steps = np.where(joined, odometry, 0) if has_odometry else None
    sources = log["row"].astype(np.intp)
    return Drive(
        t[rows],
        joined,
        steps * joined,
        odometry_steps,
        commands,
        switches,
        known,
        sources,
        commanded & joined,
    )


def _poses(line: Timeline) -> Indices:
    """The rows whose poses count."""
    pose = np.array([line.log[name] for name in ("x", "y", "yaw")])
    rows = np.flatnonzero(np.isfinite(pose).all(axis=0))
    t = line.t[rows]
    first, last = runs_of((np.diff(pose[:, rows], prepend=np.inf) != 0).any(axis=0))
    since = t - np.repeat(t[first], last - first + 1)
    rows = rows[(since == 0) | (since > _REPEATED)]
    return rows[np.diff(np.floor(line.t[rows] / SHORTEST_STEP), prepend=-1) > 0]


def _steps(x: Floats, y: Floats, yaw: Floats) -> Floats:
    turn = np.angle(np.exp(1j * np.diff(yaw, prepend=yaw[0])))
    points = x + 1j * y
    moved = np.diff(points, prepend=points[0]) * np.exp(-1j * (yaw - turn / 2))
    # The chord of an arc is shorter than the arc.
    return np.array([moved.real / np.sinc(turn / (2 * np.pi)), moved.imag, turn])


def _jumps(t: Floats, steps: Floats) -> Flags:
    path = np.cumsum(steps[FORWARD] + 1j * steps[LEFT])
    return np.append(True, motion.too_long(t, path, motion.jitter(path)))


def _commands(log: Log, elapsed: Floats, rows: Indices, steps: Floats) -> tuple[Floats, Flags]:
    """The commands, and where they are known. If most of the driving had none, the base keeps its last."""
    speeds, turn_rates = (log[name] for name in COMMAND)
    commands = np.array([speeds, np.nan_to_num(log[SIDEWAYS]), turn_rates])
    known = np.isfinite(commands).all(axis=0)
    if abs(steps[FORWARD] @ known[rows]) < abs(steps[FORWARD] @ ~known[rows]):
        latest = np.maximum.accumulate(np.where(known | (elapsed >= _PAUSE), np.arange(len(known)), 0))
        commands, known = commands[:, latest], known[latest]
    return np.where(known, commands, 0.0), known
