"""What a robot's sensors deliver in one step."""

from collections.abc import Sequence
from typing import NamedTuple

from nustar_ros.geometry.poses import Pose
from nustar_ros.sensing.cloud import Cloud
from nustar_ros.sensing.marks import Marking
from nustar_ros.sensing.scan import Scan

Reading = Scan | Cloud | Marking


class Readings(NamedTuple):
    """Each fix comes with its stamp. The odometry is up to date. `others` are from further sensors."""

    fixes: Sequence[tuple[float, Pose]]
    odometry: Pose | None
    scan: Scan | None
    others: Sequence[Reading] = ()
