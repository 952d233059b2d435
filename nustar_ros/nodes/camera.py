"""Turns an outside camera's view of a marker into the robot's pose, and optionally into map→odom."""

import math
import sys
from typing import Any

from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import PoseStamped

from nustar_ros.errors import InputError
from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.nodes.adapters.base import OK, WARN, Health, NustarNode, run
from nustar_ros.nodes.adapters.frames import TFMessage, require_tf, transform_message
from nustar_ros.nodes.adapters.inputs import listen_to_odometry
from nustar_ros.nodes.adapters.messages import (
    POSE_KINDS,
    has_heading,
    matrix_of,
    pose_in,
    pose_message,
    seconds,
)
from nustar_ros.nodes.adapters.settings import Setting
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.sensing.pose.camera import CameraClock, Mounting
from nustar_ros.sensing.pose.tracking import PoseTracker

MOUNTING_SETTINGS = (
    Setting("camera_pose", [0.0] * 6, "The camera's frame on the map: x, y, z [m], roll, pitch, yaw [rad]."),
    Setting("marker_pose", [0.0] * 6, "The marker from the middle of the axle, in the same form."),
)
SETTINGS = (
    *MOUNTING_SETTINGS,
    Setting("marker_frame", "", "Read the marker from TF under this name, and not from `camera/pose`."),
    Setting("latency", 0.1, "The camera's least delay [s], for when its stamps are zero or skewed.", 0, 5),
    Setting("max_stamp_age", 2.0, "If the first stamp is older [s], the camera's clock is skewed.", 0, 30),
    Setting("broadcast_tf", False, "Broadcast the transform from global_frame to odom_frame."),
    Setting("odom_frame", "odom", "The frame of the odometry."),
)

_MAX_TILT = math.radians(45)
_SILENCE = 2.0


class Camera(NustarNode):
    """Reads `camera/pose` and writes `pose`."""

    def __init__(self) -> None:
        super().__init__("camera", SETTINGS)
        settings = self.settings
        if settings["broadcast_tf"] or settings["marker_frame"]:
            require_tf("broadcast_tf or marker_frame")
        self._mounting = Mounting(settings["camera_pose"], settings["marker_pose"])
        self._camera_clock = CameraClock(settings["latency"], settings["max_stamp_age"])
        self._tracker = PoseTracker()
        self._last: tuple[float, Pose] | None = None
        self.on_clock_jump.append(self._camera_clock.reset)
        self._poses = self.create_publisher(PoseStamped, "pose", 10)
        if settings["marker_frame"]:
            self._input = Listener(self, "/tf", [TFMessage], self._take_transforms, depth=100)
        else:
            self._input = Listener(self, "camera/pose", POSE_KINDS, self._take_message, depth=5)
        if settings["broadcast_tf"]:
            self._transforms = self.create_publisher(TFMessage, "/tf", 100)
            listen_to_odometry(self, self._take_odometry)

    def health(self) -> Health:
        if self._last is None or self.now() - self._last[0] > _SILENCE:
            return Health(WARN, f"no recent sighting of the marker on {self._input.topic}")
        x, y, yaw = self._last[1]
        values = {"pose": f"{x:.2f} {y:.2f} {yaw:.2f}", "stamp_shift": self._camera_clock.shift}
        return Health(OK, "tracking", values)

    def _take_message(self, message: Any) -> None:
        self._take(seconds(message.header.stamp), pose_in(message))

    def _take_transforms(self, message: Any) -> None:
        for each in message.transforms:
            if each.child_frame_id.lstrip("/") == self.settings["marker_frame"].lstrip("/"):
                pose, shift = PoseMessage(orientation=each.transform.rotation), each.transform.translation
                pose.position.x, pose.position.y, pose.position.z = shift.x, shift.y, shift.z
                self._take(seconds(each.header.stamp), pose)

    def _take(self, stamp: float, marker: PoseMessage) -> None:
        sighting, now = matrix_of(marker), self.now()
        if not has_heading(marker):
            raise InputError("the marker's quaternion is all zeros, so the robot's heading is unknown")
        if (tilt := self._mounting.tilt(sighting)) > _MAX_TILT:
            raise InputError(
                f"the robot is {math.degrees(tilt):.0f}° from upright: it has fallen, or the roll and pitch "
                "of camera_pose or marker_pose are wrong"
            )
        # With use_sim_time, it is 0 until the clock is heard, and every stamp would seem to be skewed.
        time = self._camera_clock.exposure_time(stamp, now) if now > 0 else None
        if time is None or time <= 0:
            return
        if stamp == 0:
            self.warn_once("the camera's stamps are zero: using the time of arrival, less `latency`")
        elif self._camera_clock.shift is not None:
            self.warn_once("the camera's clock differs from this one: shifting its stamps, by `latency`")
        pose = self._mounting.robot_pose(sighting)
        self._last = time, pose
        self._poses.publish(pose_message(pose, self.settings["global_frame"], time))
        if self.settings["broadcast_tf"]:
            self._tracker.add_fix(time, pose, now)

    def _take_odometry(self, stamp: float, odometry: Pose) -> None:
        """The broadcast ends when the camera's poses do, so that nobody drives on a dead transform."""
        self._tracker.add_odometry(stamp, odometry, self.now())
        pose = self._tracker.pose_at(stamp, self.now())
        if pose is not None:
            origin = compose(pose, relative(odometry, (0.0, 0.0, 0.0)))
            frames = self.settings["global_frame"], self.settings["odom_frame"]
            self._transforms.publish(transform_message(origin, *frames, stamp))


def main() -> int:
    return run(Camera)


if __name__ == "__main__":
    sys.exit(main())
