"""One picture of a depth camera or a 3D laser."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import InputError
from nustar_ros.sensing.scan import HEIGHTS

# By the numbers of sensor_msgs/PointField.
_FIELD_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), start=1))


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points (n, 3) [m] in the sensor's frame, as in a sensor_msgs/PointCloud2. NaN stands for no echo.

    Attributes:
        mount: The 4×4 matrix from the sensor's frame into the robot's, whose origin is on the floor.
        sensor: Tells it from the robot's other sensors.
        heights: Between which [m] a point is an obstacle.
        marks_within: A further point [m] is not kept as one.
    """

    stamp: float
    points: NDArray[np.float32]
    mount: NDArray[np.float64] = field(default_factory=lambda: np.eye(4))
    sensor: str = "cloud"
    heights: tuple[float, float] = HEIGHTS
    marks_within: float = math.inf

    @property
    def usable(self) -> bool:
        """Whether it says anything. An empty cloud says that nothing is there, and one of NaN nothing."""
        blind = len(self.points) > 0 and not np.isfinite(self.points[:, 0]).any()
        return bool(np.isfinite(self.stamp + self.mount.sum())) and not blind


def points_of(cloud: Any) -> NDArray[np.float32]:
    """x, y and z (n, 3) of a PointCloud2 with any layout, or an InputError if it contradicts itself."""
    if not cloud.width * cloud.height:
        return np.empty((0, 3), np.float32)
    fields, axes = {field.name: field for field in cloud.fields}, []
    for name in "xyz":
        if name not in fields or fields[name].datatype not in _FIELD_TYPES:
            raise InputError(f"the point cloud has no number {name}")
        kind = np.dtype("<>"[cloud.is_bigendian] + _FIELD_TYPES[fields[name].datatype])
        strides = max(cloud.row_step, cloud.width * cloud.point_step), cloud.point_step
        try:
            if fields[name].offset + kind.itemsize > cloud.point_step:
                raise ValueError
            axes.append(
                np.ndarray((cloud.height, cloud.width), kind, cloud.data, fields[name].offset, strides)
            )
        except (ValueError, TypeError):
            raise InputError(
                f"the point cloud's data is too short for its {cloud.width} by {cloud.height} points"
            ) from None
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array(axes, dtype=np.float32).reshape(3, -1).T
