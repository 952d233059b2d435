"""Between standard ROS messages and plain values."""

import array
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, PoseStamped, PoseWithCovarianceStamped, Quaternion
from geometry_msgs.msg import Pose as PoseMessage
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from numpy.typing import ArrayLike, NDArray
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from std_msgs.msg import Header

from nustar_ros.errors import InputError
from nustar_ros.geometry.poses import Pose
from nustar_ros.geometry.transforms import pose_matrix
from nustar_ros.maps.grid import Grid, grid_in
from nustar_ros.nodes.adapters.cdr import Placement
from nustar_ros.sensing.scan import Scan

POSE_KINDS = (PoseStamped, PoseWithCovarianceStamped, Odometry)

# Beyond any map, and far below where squares overflow.
_FURTHEST = 1e9


def seconds(stamp: Time) -> float:
    """A time or a duration [s]."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def set_time(stamp: Time, time: float) -> None:
    """Fill in a time or a duration from seconds."""
    stamp.sec, stamp.nanosec = divmod(round(min(max(time, 0.0), 2**31 - 1) * 1e9), 10**9)


def header(frame: str, time: float) -> Header:
    """A header for `frame` at `time` [s]."""
    message = Header(frame_id=frame)
    set_time(message.stamp, time)
    return message


def pose_in(message: PoseStamped | PoseWithCovarianceStamped | Odometry) -> PoseMessage:
    """The pose in a message of any of `POSE_KINDS`."""
    return message.pose if isinstance(message, PoseStamped) else message.pose.pose


def has_heading(pose: PoseMessage) -> bool:
    """False for a quaternion of all zeros, which leaves the heading open."""
    rotation = pose.orientation
    return math.hypot(rotation.x, rotation.y, rotation.z, rotation.w) > 1e-6


def matrix_of(pose: PoseMessage) -> NDArray[np.float64]:
    """A pose as a 4×4 matrix, or an InputError if it is not finite."""
    placement = _checked(_placement(pose))
    return pose_matrix(placement[:3], placement[3:] if has_heading(pose) else (0, 0, 0, 1))


def planar(pose: PoseMessage) -> Pose:
    """x [m], y [m] and yaw [rad], or an InputError if they are not finite."""
    return on_floor(_placement(pose))


def on_floor(placement: Placement) -> Pose:
    """The same of a position and a quaternion. One that is all zeros has a yaw of 0."""
    east, north, _, x, y, z, w = _checked(placement)
    return east, north, math.atan2(2 * (x * y + z * w), w * w + x * x - y * y - z * z)


def _placement(pose: PoseMessage) -> Placement:
    place, turn = pose.position, pose.orientation
    return place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w


def _checked(placement: Placement) -> Placement:
    if not all(abs(value) < _FURTHEST for value in placement):
        raise InputError("the pose holds NaN, infinity or a value beyond 1e9")
    return placement


def set_pose(pose: PoseMessage, x: float, y: float, yaw: float = 0.0) -> None:
    """Fill in a pose on the floor."""
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def pose_message(pose: Sequence[float], frame: str, time: float) -> PoseStamped:
    """(x, y) or (x, y, yaw) as a message."""
    message = PoseStamped()
    message.header.frame_id = frame
    set_time(message.header.stamp, time)
    set_pose(message.pose, *pose)
    return message


def path_message(poses: ArrayLike, frame: str, time: float) -> Path:
    """Rows of x, y and yaw as a message to send. Its poses can be counted and gone through, but not changed."""
    path = Path(header=header(frame, time))
    path._poses = _Poses(np.array(poses, dtype=np.float64).reshape(-1, 3), path.header)
    return path


@dataclass(frozen=True, eq=False)
class _Poses:
    """Makes a path's poses only as they are sent.

    An action server keeps each result for a minute, and the garbage collector would go through all their poses.
    """

    rows: NDArray[np.float64]
    head: Header

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[PoseStamped]:
        # A message's constructor makes and checks all its parts, which takes twenty times as long as to fill its slots.
        new, head, (x, y, yaw) = object.__new__, self.head, self.rows.T
        for row in np.column_stack([x, y, np.sin(yaw / 2), np.cos(yaw / 2)]).tolist():
            whole, pose, place, turn = new(PoseStamped), new(PoseMessage), new(Point), new(Quaternion)
            place._x, place._y, turn._z, turn._w = row
            place._z = turn._x = turn._y = 0.0
            whole._header, whole._pose, pose._position, pose._orientation = head, pose, place, turn
            whole._check_fields = pose._check_fields = place._check_fields = turn._check_fields = False
            yield whole


def grid_of(message: OccupancyGrid) -> Grid:
    """The map in a message, or an InputError if it contradicts itself."""
    return grid_in(message, planar(message.info.origin))


def grid_message(grid: Grid, frame: str, time: float) -> OccupancyGrid:
    """A map as a message."""
    message = OccupancyGrid(header=header(frame, time))
    message.info.map_load_time = message.header.stamp
    message.info.resolution = grid.resolution
    message.info.height, message.info.width = grid.data.shape
    set_pose(message.info.origin, *grid.origin)
    message.data = array.array("b", grid.data.tobytes())
    return message


def cloud_message(points: NDArray[np.void], head: Header) -> PointCloud2:
    """A structured array of little-endian floats, such as x, y and z, as a message."""
    kinds = {4: PointField.FLOAT32, 8: PointField.FLOAT64}
    fields = [
        PointField(name=name, offset=layout[1], datatype=kinds[layout[0].itemsize], count=1)
        for name, layout in (points.dtype.fields or {}).items()
    ]
    message = PointCloud2(header=head, height=1, width=len(points), fields=fields, is_dense=True)
    message.point_step, message.row_step = points.itemsize, points.nbytes
    message.data = array.array("B", points.tobytes())
    return message


def scan_message(scan: Scan, frame: str, now: float) -> LaserScan:
    """A sweep as a message."""
    return LaserScan(
        header=header(frame, now),
        angle_min=float(scan.angle_min),
        angle_max=float(scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)),
        angle_increment=float(scan.angle_increment),
        time_increment=float(scan.time_increment),
        range_min=float(scan.range_min),
        range_max=float(scan.range_max),
        ranges=array.array("f", scan.ranges.astype(np.float32).tobytes()),
    )
