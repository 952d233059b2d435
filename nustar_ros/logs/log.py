"""A log in memory: measured poses, and what the robot was told at the time."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Points = NDArray[np.complex128]

# A stamp further back than this [s] is a new start of the clock, not a pose that a later one overtook.
CLOCK_RESET = 2.0
# After a jump of its pose, or after something else has driven it, a robot needs this long [s] to regain its route.
RECOVERY = 5.0

LOG_VERSION = 2
# A log needs the pose, and the targets or the commands.
POSE = ("t", "x", "y", "yaw")
TARGET = ("target_x", "target_y")
COMMAND = ("cmd_speed", "cmd_turn_rate")
ROUTE = ("route_x", "route_y", "route_yaw", "speed", "cell", "lattice_yaw")
ODOMETRY = ("odom_x", "odom_y", "odom_yaw")
SIDEWAYS = "cmd_sideways"  # A command without it has none.
NUMBERS = (*POSE, *TARGET, *ROUTE, "pose_std", *COMMAND, *ODOMETRY, SIDEWAYS)
LABELS = ("status", "mission", "run", "controller")
_STATES = ("idle", "planning", "driving", "waiting", "succeeded", "failed", "canceled", "overridden", "")


class LogRow(NamedTuple):
    """One measured pose, in metres, radians and seconds. NaN stands for a number that is not known.

    Attributes:
        t: The pose's stamp.
        target_x, target_y: The centre of the target cell at that stamp.
        route_x, route_y: The point of the commanded route abreast of the robot.
        route_yaw: The direction of travel there.
        speed: The speed that the route asks for.
        pose_std: The standard deviation of x and of y that the localiser reports.
        true_x, true_y: Where a simulated robot really was. Identification never sees them.
        cmd_speed, cmd_turn_rate: The command in force. A row may have these and no pose.
        odom_x, odom_y, odom_yaw: The odometry's pose at that stamp, in its own frame.
        cmd_sideways: The command's speed to the left.
    """

    t: float
    x: float
    y: float
    yaw: float
    target_x: float = math.nan
    target_y: float = math.nan
    route_x: float = math.nan
    route_y: float = math.nan
    route_yaw: float = math.nan
    speed: float = math.nan
    cell: float = math.nan
    lattice_yaw: float = math.nan
    pose_std: float = math.nan
    status: str = "driving"
    mission: int | str = ""
    controller: str = ""
    run: int = 0
    true_x: float = math.nan
    true_y: float = math.nan
    cmd_speed: float = math.nan
    cmd_turn_rate: float = math.nan
    odom_x: float = math.nan
    odom_y: float = math.nan
    odom_yaw: float = math.nan
    cmd_sideways: float = math.nan


@dataclass(frozen=True, eq=False)
class Log:
    """The columns of a log, all of one length.

    Attributes:
        numbers: Each of `NUMBERS` that the log has.
        driving: False where the status says that the robot was doing something else.
        mission, run: A number for each distinct label.
        controller: The name of the controller that drove, if known.
        name: What to call the log in a message.
        notes: What the reader chose or skipped, for the report.
    """

    numbers: Mapping[str, Floats]
    driving: Flags
    mission: Indices
    run: Indices
    controller: str = ""
    name: str = "the log"
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.driving)

    def __getitem__(self, column: str) -> Floats:
        """A column of numbers, all NaN if the log lacks it."""
        return self.numbers[column] if column in self.numbers else np.broadcast_to(np.nan, len(self))

    def has(self, *columns: str) -> bool:
        return all(name in self.numbers and np.isfinite(self.numbers[name]).any() for name in columns)

    def take(self, rows: Indices | Flags) -> "Log":
        numbers = {name: values[rows] for name, values in self.numbers.items()}
        labels = self.driving[rows], self.mission[rows], self.run[rows]
        return Log(numbers, *labels, self.controller, self.name, self.notes)

    @classmethod
    def from_rows(cls, rows: Iterable[LogRow], name: str = "the log") -> "Log":
        return cls.from_columns(dict(zip(LogRow._fields, zip(*rows, strict=True), strict=False)), name)

    @classmethod
    def from_columns(
        cls, columns: Mapping[str, Any], name: str = "the log", notes: Iterable[str] = ()
    ) -> "Log":
        """A log from sequences named like the fields of `LogRow`. Any others are ignored."""
        count = len(columns.get("t", ()))
        numbers = {key: _credible(columns[key], key) for key in NUMBERS if key in columns}
        (status, statuses), (mission, _), (run, _), (_, controllers) = (
            _numbered(columns.get(key), count) for key in LABELS
        )
        driving = np.array([is_driving(text) for text in statuses], dtype=bool)[status]
        return cls(numbers, driving, mission, run, ", ".join(filter(None, controllers)), name, tuple(notes))


def is_driving(status: str) -> bool:
    """Whether the executor's status means that the robot is on its way. No status at all means that it is."""
    return state_of(status) in ("driving", "")


def is_known(status: str) -> bool:
    """Whether the status is one that the executor gives, or none at all."""
    return state_of(status) in _STATES


def state_of(status: str) -> str:
    """A status without its reason."""
    return status.partition(":")[0].strip().lower()


def _credible(column: Any, name: str) -> Floats:
    """NaN in place of a number that no robot gives, and whose square might overflow."""
    values = np.asarray(column, dtype=np.float64)
    return np.where(np.abs(values) < (1e12 if name == "t" else 1e9), values, np.nan)


def _numbered(labels: Iterable[object] | None, count: int) -> tuple[Indices, list[str]]:
    """A number for each label, and the distinct labels in the order of those numbers."""
    if labels is None:
        return np.zeros(count, dtype=np.intp), [""]
    known: dict[object, int] = {}
    numbers = np.fromiter((known.setdefault(label, len(known)) for label in labels), np.intp, count)
    return numbers, [str(label).strip() for label in known]
