"""The identifier: it learns how the robot responds and strays, under this stack, Nav2 or a joystick."""

import dataclasses
import math
import os
import re
import sys
import time
from pathlib import Path as FilePath
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import Float64, String, UInt8MultiArray

from nustar_ros.errors import InputError, NustarError
from nustar_ros.geometry.poses import Pose
from nustar_ros.identification.online import OnlineIdentifier
from nustar_ros.identification.store import Store
from nustar_ros.identification.twin.fitting import Twin, fit_twin
from nustar_ros.logs.bag_poses import reported_std, setting_off_speed, stamp_of
from nustar_ros.logs.log import LogRow
from nustar_ros.logs.pairing import Pairing
from nustar_ros.logs.plans import PLAN_AGE
from nustar_ros.maps.cells import USUAL_CELL
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import MapRules
from nustar_ros.models.contour import slip_from_errors
from nustar_ros.nodes.adapters import heap
from nustar_ros.nodes.adapters.base import OK, WARN, Health, NustarNode, run
from nustar_ros.nodes.adapters.cdr import read_odometry, read_path
from nustar_ros.nodes.adapters.frames import Frames
from nustar_ros.nodes.adapters.inputs import POSE_SETTINGS, MapInput, PoseInput
from nustar_ros.nodes.adapters.messages import POSE_KINDS, on_floor, planar, pose_in
from nustar_ros.nodes.adapters.settings import Setting
from nustar_ros.nodes.adapters.shared_settings import SharedSettings
from nustar_ros.nodes.adapters.subscriptions import LATCHED, Listener
from nustar_ros.nodes.adapters.wire import read_answer
from nustar_ros.nodes.adapters.worker import Job, Worker
from nustar_ros.nodes.journal import JOURNAL_FOLDER, JOURNAL_SIZE, JournalWriter, journal_folder
from nustar_ros.nodes.site import SITE_SETTINGS, SiteLink
from nustar_ros.robot.profile_files import robot_to_yaml
from nustar_ros.routes.exchange import CheckedRoute

SETTINGS = (
    *POSE_SETTINGS,
    Setting("log_file", "auto", "The CSV log to append to; auto is under ~/.ros/nustar, and '' is none."),
    Setting("profile_file", "auto", "Where what is learned is kept between starts; auto or '' as log_file."),
    *SITE_SETTINGS,
    JOURNAL_FOLDER,
    JOURNAL_SIZE,
    Setting("bias", None, "The localiser's own error [m, one σ], in place of what the log shows.", 0, 100),
    Setting("cell", None, "The side [m] of the cells for γ, until a field says otherwise.", 0.005, 100),
    Setting("plan_age", PLAN_AGE, "Beside Nav2, compare each pose with a plan this much older [s].", 0, 30),
    Setting("ignore_map_yaw", False, "Take the yaw of the regions' origin as 0, as AMCL does."),
)

# Unlike a controller, this node wants every message, however late, so its queues are long.
_DEPTH = 200
_SAVE_PERIOD = 20.0  # s
_SILENCE = 2.0  # s without a pose, after which those that wait are logged
# Nav2's controller server says here whether it is following a path.
_FOLLOWER = "follow_path/_action/status"
_UNDER_WAY = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING)
# A follower that says nothing shows itself by having its plan renewed at least this often [s].
_REPLANNING = 5.0


class IdentifierNode(NustarNode):
    def __init__(self) -> None:
        super().__init__("identifier", SETTINGS)
        self._frames = Frames(self)
        self._pairing = Pairing(
            f"the follower of {self.resolve_topic_name('plan')}", self.settings["plan_age"]
        )
        self._pairing.cell = self.settings["cell"] or math.nan
        self._worker = Worker(self)
        self._saved_at = -math.inf
        self._fit: Job | None = None
        self._std, self._last_stamp, self._heard_at = math.nan, math.nan, -math.inf
        self._plan, self._planned_at, self._following = np.empty((0, 2)), -math.inf, False

        self._gamma = self.create_publisher(Float64, "nustar/gamma", LATCHED)
        self._model = self.create_publisher(String, "nustar/model", LATCHED)
        self._begin(None)
        self._site = SiteLink(self, self._file("site_file", ".site.json"))
        folder = journal_folder(self, self._file)
        self._journal = folder and JournalWriter(self, folder, lambda: self._site.keeper.terrain)
        self._listen()
        SharedSettings(self, program="identifier")
        self.on_tick += [self._flush_in_silence, self._save_now_and_then, self._look_for_own_commands]

    def reconfigure(self) -> None:
        """Another profile is another robot, so the learning begins again."""
        if self.given_robot == self._given:
            self._online.robot = dataclasses.replace(self._online.robot, limits=self.robot.limits)
            return
        self._take_rows(self._pairing.flush())
        self._save()
        self._store.close()
        if self._fit:
            self._fit.withdraw()
        try:
            self._begin(self._online.regions)
        except InputError as error:
            self._begin(self._online.regions, with_files=False)
            self._store.refusals.append(str(error))

    def health(self) -> Health:
        online = self._online
        if self._store.refusals:
            return Health(WARN, "; ".join(self._store.refusals))
        if online.gamma is None or online.gamma_interval is None:
            if online.twin:
                return Health(OK, "learning the response; gamma takes a route to follow")
            heard = math.isfinite(self._heard_at)
            return Health(OK, "waiting for the robot to drive") if heard else Health(WARN, "no pose yet")
        values = {
            "gamma": f"{online.gamma:.4f}",
            "gamma_interval": "{:.4f} to {:.4f}".format(*online.gamma_interval),
            "cell_m": online.cell,
            "delay_s": f"{online.delay:.2f}",
            "outliers": len(online.outliers),
        }
        return Health(OK, f"gamma is {online.gamma:.3f}", values)

    def stop(self) -> None:
        if self._journal:
            self._journal.close()
        self._take_rows(self._pairing.flush())
        self._save()
        self._worker.close()
        self._site.close()

    def _begin(self, regions: Grid | None, with_files: bool = True) -> None:
        """Learn for the given profile, from where earlier starts left off."""
        self._given = self._published = given = self.given_robot
        files = self._file("profile_file", ".yaml"), self._file("log_file", ".csv")
        any_log = self.settings["log_file"] != "auto"
        self._store = Store(given, *files, any_log) if with_files else Store(given, None, None)
        for note in self._store.notes:
            self.get_logger().info(note)
        for refusal in self._store.refusals:
            self.warn_once(refusal)
        self._online = OnlineIdentifier(
            given, self._store.remembered, bias=self.settings["bias"], regions=regions
        )
        self._publish_model()
        self._publish_remembered_gamma()

    def _listen(self) -> None:
        if self.settings["pose_source"] == "tf":
            PoseInput(self, self._frames, self._take_pose)
        Listener(self, "pose", POSE_KINDS, self._take_pose_message, reliable=True, stored=True, depth=_DEPTH)
        Listener(self, "cmd_vel", [Twist, TwistStamped], self._take_command, depth=_DEPTH)
        self._own_commands = Listener(self, "nustar/command", [Twist], self._take_own_command, depth=_DEPTH)
        Listener(self, "odom", [Odometry], self._take_odometry, depth=_DEPTH, raw=True)
        MapInput(self, "nustar/regions", self._take_regions)
        # In shadow another stack drives. That shows how the robot responds, but not how it strays under ours.
        if not self.settings["shadow"]:
            self._listen_for_routes()

    def _listen_for_routes(self) -> None:
        Listener(self, "nustar/target", [PoseStamped], self._take_target, reliable=True, depth=_DEPTH)
        Listener(self, "nustar/route", [Path], self._take_route, reliable=True, depth=20, raw=True)
        Listener(self, "nustar/status", [String], self._take_status, reliable=True, stored=True, depth=20)
        Listener(self, "nustar/field", [UInt8MultiArray], self._take_field, reliable=True, stored=True)
        Listener(self, "plan", [Path], self._take_plan, reliable=True, depth=20, raw=True)
        Listener(
            self, _FOLLOWER, [GoalStatusArray], self._take_follower, reliable=True, stored=True, depth=20
        )

    def _take_pose_message(self, message: Any) -> None:
        """With TF as the source, the topic still gives the localiser's covariance."""
        frame, stamp = message.header.frame_id, stamp_of(message) or self.now()
        if not isinstance(message, PoseStamped):
            self._std = reported_std(message.pose.covariance) if self.is_map_frame(frame) else math.nan
        if self.settings["pose_source"] == "topic":
            self._take_pose(stamp, self._frames.on_map(pose_in(message), frame, stamp))

    def _take_pose(self, stamp: float, pose: Pose) -> None:
        if stamp != self._last_stamp:
            self._last_stamp, self._heard_at = stamp, time.monotonic()
            self._take_rows(self._pairing.add_pose(stamp, *pose, self._std))

    def _take_command(self, message: Twist | TwistStamped) -> None:
        twist = message if isinstance(message, Twist) else message.twist
        self._pairing.add_command(self.now(), twist.linear.x, twist.angular.z, twist.linear.y)

    def _take_own_command(self, twist: Twist) -> None:
        self._pairing.add_own_command(self.now(), twist.linear.x, twist.angular.z, twist.linear.y)

    def _look_for_own_commands(self) -> None:
        self._pairing.base.knows_own = bool(self.count_publishers(self._own_commands.topic))

    def _take_odometry(self, data: bytes) -> None:
        stamp, placement = read_odometry(data)
        self._pairing.add_odometry(stamp or self.now(), on_floor(placement))

    def _take_target(self, message: PoseStamped) -> None:
        self._pairing.add_target(stamp_of(message), *planar(message.pose)[:2])

    def _take_route(self, data: bytes) -> None:
        path = read_path(data)
        points = path.placements[:, :2]
        self._pairing.add_route(path.stamp or None, points, setting_off_speed(points, path.times))

    def _take_status(self, message: String) -> None:
        self._pairing.add_status(None, message.data)

    def _take_field(self, message: UInt8MultiArray) -> None:
        if isinstance(checked := read_answer(message).outcome, CheckedRoute):
            lattice = checked.strip.lattice
            self._pairing.cell, self._pairing.lattice_yaw = lattice.cell, lattice.yaw

    def _take_plan(self, data: bytes) -> None:
        path, expected = read_path(data), self.settings["global_frame"]
        if not self.is_map_frame(path.frame):
            raise InputError(f"the plan is in the frame {path.frame!r}, but global_frame is {expected!r}")
        stamp = path.stamp or self.now()
        renewed = 0 < stamp - self._planned_at <= _REPLANNING
        self._plan, self._planned_at = path.placements[:, :2], stamp
        if self.count_publishers(self.resolve_topic_name(_FOLLOWER)):
            if self._following:
                self._pairing.add_plan(path.stamp or None, self._plan)
        elif renewed and not self._is_own_planner():
            self._pairing.add_plan(path.stamp or None, self._plan, _REPLANNING)

    def _is_own_planner(self) -> bool:
        """Whether `plan` is from this package's planner, which shows every answer there, driven or not."""
        plans, fields = (
            {(each.node_namespace, each.node_name) for each in self.get_publishers_info_by_topic(topic)}
            for topic in ("plan", "nustar/field")
        )
        return plans <= fields

    def _take_follower(self, message: GoalStatusArray) -> None:
        """Nav2 plans first and follows then, so the plan in hand counts from now, or no longer."""
        following = any(goal.status in _UNDER_WAY for goal in message.status_list)
        if following != self._following:
            self._following = following
            self._pairing.add_plan(None, self._plan if following else [])

    def _take_regions(self, mask: Grid) -> None:
        self._online.regions = MapRules(ignore_map_yaw=self.settings["ignore_map_yaw"]).placed(mask)

    def _take_rows(self, rows: list[LogRow]) -> None:
        for row in rows:
            self._write(row)
            if self._online.add(row):
                self._gamma.publish(Float64(data=self._online.gamma))
        # A fit takes seconds, and commands have no stamps, so they must not wait for it.
        if log := self._online.recent.due():
            bias, robot = self._online.bias, self._online.robot
            self._fit = self._worker.submit(lambda _: fit_twin(log, bias, robot), self._take_twin)
        self._publish_model()

    def _take_twin(self, twin: Twin | NustarError | None) -> None:
        heap.give_back()
        if isinstance(twin, Twin):
            self._online.take_twin(twin)
            self._publish_model()

    def _write(self, row: LogRow) -> None:
        """A parked robot adds nothing to the log, and a full disk does not stop the learning."""
        try:
            if self._online.recent.is_driving(row):
                self._store.write(row)
        except InputError as error:
            self.complain("log", str(error))

    def _publish_model(self) -> None:
        model = self._online.model
        if (model.errors, model.dynamics) != (self._published.errors, self._published.dynamics):
            self._published = model
            self._model.publish(String(data=robot_to_yaml(self._store.stamped(model))))
            self._save()

    def _publish_remembered_gamma(self) -> None:
        """Until there is new driving, γ is what the saved errors give at the speed that was driven most."""
        errors = self._online.robot.errors
        if errors and errors != self._given.errors:
            band = max(errors.bands, key=lambda band: band.samples)
            slip = slip_from_errors(band, self.settings["cell"] or USUAL_CELL)
            self._gamma.publish(Float64(data=float(slip[1, 1])))

    def _flush_in_silence(self) -> None:
        if time.monotonic() - self._heard_at > _SILENCE:
            self._take_rows(self._pairing.flush())

    def _save_now_and_then(self) -> None:
        if time.monotonic() - self._saved_at > _SAVE_PERIOD:
            self._save()

    def _save(self) -> None:
        self._saved_at = time.monotonic()
        try:
            self._store.save(self._online.robot)
        except InputError as error:
            self.complain("profile", str(error))

    def _file(self, setting: str, suffix: str) -> FilePath | None:
        name = self.settings[setting]
        if not name:
            return None
        if name == "auto":
            # What a simulated robot has taught must not be used on the real one of the same name.
            simulated = "-simulated" if self.get_parameter("use_sim_time").value else ""
            home = os.environ.get("ROS_HOME") or "~/.ros"
            stem = re.sub(r"[^\w-]", "_", self.given_robot.name)[:100] + simulated
            name = os.path.join(home, "nustar", self.get_namespace().strip("/"), stem + suffix)
        path = FilePath(os.path.expanduser(name))
        # The user's own profile is never written or moved.
        if os.path.realpath(path) == os.path.realpath(os.path.expanduser(self.settings["robot"])):
            return path.with_suffix(f".learned{suffix}")
        return path


def main() -> int:
    heap.keep_little()
    return run(IdentifierNode)


if __name__ == "__main__":
    sys.exit(main())
