"""What a robot's sensors deliver in one step."""

from collections.abc import Sequence
from typing import NamedTuple

from nustar_ros.geometry.poses import Pose
from nustar_ros.sensing.cloud import Cloud
from nustar_ros.sensing.dock import Detection
from nustar_ros.sensing.marks import Marking
from nustar_ros.sensing.scan import Scan

Reading = Scan | Cloud | Marking


class Readings(NamedTuple):
    """Each fix comes with its stamp. The odometry is up to date. `others` are from further sensors.

    `docks` are from a dock's detector, and `current` [A] is the battery's.
    """

    fixes: Sequence[tuple[float, Pose]]
    odometry: Pose | None
    scan: Scan | None
    others: Sequence[Reading] = ()
    docks: Sequence[Detection] = ()
    current: float | None = None
