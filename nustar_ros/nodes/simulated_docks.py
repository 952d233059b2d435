"""The docks of a simulator's node: which there are, and what the robot's detector and battery say of them."""

from collections.abc import Iterable

from geometry_msgs.msg import PoseStamped
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import BatteryState

from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.messages import header
from nustar_ros.nodes.adapters.settings import Setting
from nustar_ros.sensing.dock import Detection
from nustar_ros.simulation.dock import Charger, chargers_in

DOCK_SETTINGS = (
    Setting(
        "places", "", "A file of places. A charger stands at each of its docks, and at those of nav2_params."
    ),
    Setting("dock_error", [0.0, 0.0, 0.0], "x [m], y [m] and yaw [rad] of each charger, from its entry."),
)

_BATTERY_PERIOD = 0.2  # s


def chargers_of(node: NustarNode) -> list[Charger]:
    return chargers_in(node.settings["places"], node.nav2.docking, tuple(node.settings["dock_error"]))


class DockReports:
    """Publishes `detected_dock_pose` and `battery_state`."""

    def __init__(self, node: NustarNode) -> None:
        self._frame, self._told = node.settings["robot_base_frame"], 0.0
        self._detections = node.create_publisher(PoseStamped, "detected_dock_pose", 10)
        self._battery = node.create_publisher(BatteryState, "battery_state", 1)

    def publish(
        self, detections: Iterable[Detection], current: float, now: float, offset: float = 0.0
    ) -> None:
        """`offset` [s] turns the detections' stamps into the node's time."""
        for stamp, matrix in detections:
            message = PoseStamped(header=header(self._frame, stamp + offset))
            place, turn = message.pose.position, message.pose.orientation
            place.x, place.y, place.z = matrix[:3, 3].tolist()
            turn.x, turn.y, turn.z, turn.w = Rotation.from_matrix(matrix[:3, :3]).as_quat().tolist()
            self._detections.publish(message)
        if abs(now - self._told) >= _BATTERY_PERIOD:
            self._told = now
            self._battery.publish(
                BatteryState(header=header(self._frame, now), current=current, present=True)
            )
