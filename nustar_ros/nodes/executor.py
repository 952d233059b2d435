"""The executor node: takes missions, and tells how they stand. Its program runs the controller's node too."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import String
from std_srvs.srv import SetBool, Trigger
from visualization_msgs.msg import MarkerArray

from nustar_ros.errors import Cause, InputError, NustarError
from nustar_ros.execution.events import Event, RecoveryBegan, StatusChanged
from nustar_ros.execution.mission import Mission
from nustar_ros.execution.patience import ExecutorSettings
from nustar_ros.maps.places import Place, Places, load_places
from nustar_ros.nodes.adapters.base import OK, WARN, Health, NustarNode, run
from nustar_ros.nodes.adapters.messages import header, pose_message
from nustar_ros.nodes.adapters.sensing import TRACKING_SETTINGS
from nustar_ros.nodes.adapters.settings import Setting, filled, settings_for
from nustar_ros.nodes.adapters.shared_settings import SharedSettings
from nustar_ros.nodes.adapters.site_links import NewsOutput
from nustar_ros.nodes.adapters.subscriptions import LATCHED, Listener
from nustar_ros.nodes.adapters.wire import course_message
from nustar_ros.nodes.controller import KEEP_LEFT, ControllerNode
from nustar_ros.nodes.docking import DockLink
from nustar_ros.nodes.nav2.actions import HAS_NAV2, cause_of_refusal
from nustar_ros.nodes.nav2.behaviours import Behaviours
from nustar_ros.nodes.nav2.docking import DockActions
from nustar_ros.nodes.nav2.lifecycle import Lifecycle
from nustar_ros.nodes.nav2.manager import stand_in_for_manager
from nustar_ros.nodes.nav2.navigation import WAYPOINT_SETTINGS, Navigation
from nustar_ros.nodes.rviz.markers import place_markers, target_marker
from nustar_ros.nodes.shadow import Shadow
from nustar_ros.nodes.traffic.fleet import FleetLink
from nustar_ros.robot.profile import Robot
from nustar_ros.site.watch import SiteWatch

SETTINGS = (
    *TRACKING_SETTINGS,
    *settings_for(
        ExecutorSettings,
        goal_tolerance="How near [m] to the goal the robot has to come to rest.",
        yaw_tolerance="How near [rad] to the goal's heading.",
        progress_timeout="How long [s] the robot may get no nearer, or wait for a shut door to open.",
        wait_timeout="How long [s] a mission waits for people, for its fleet, for a pose or for the planner.",
        recoveries="Let a robot that stays blocked back off, look round and make room.",
    ),
    KEEP_LEFT,
    *WAYPOINT_SETTINGS,
    Setting("places", "", "The file of named places and docks, for nustar/go_to.", live=True),
    Setting("navigator", True, "Serve goal_pose and the navigation actions. False leaves them to Nav2's."),
    Setting("fleet", "", "Robots that give the same name, in any namespaces, plan together and make way."),
)

MAX_LEGS = 100_000
_TIME_TO_SEND = 0.5  # s


class ExecutorNode(NustarNode):
    def __init__(self) -> None:
        self._places_file = ""
        super().__init__("executor", SETTINGS, guest=ControllerNode)
        assert isinstance(self.guest, ControllerNode)
        self._controller, self._navigator = self.guest, self.guest.navigator
        self._missions = self._navigator.executor
        self._place_markers = self.create_publisher(MarkerArray, "nustar/places", LATCHED)
        self._site = DockLink(self, self._controller)
        self._site.on_change = self._show_places
        self.reconfigure()
        self._read_places(self.settings)
        self.on_set.append(self._read_places)
        SharedSettings(self._controller, self, program="controller")
        self._status = self.create_publisher(String, "nustar/status", LATCHED)
        self._route = self.create_publisher(Path, "nustar/route", 1)
        self._target = self.create_publisher(PoseStamped, "nustar/target", 10)
        self._markers = self.create_publisher(MarkerArray, "nustar/markers", 1)
        self._marked: tuple[float, float] | None = None
        self._controller.frames.follow()
        self._serve()
        if self.settings["shadow"]:
            Shadow(self._controller, lambda goal: self._begin([goal]))
        elif self.settings["fleet"]:
            FleetLink(self, self._controller)
        if not self.settings["shadow"]:
            watch = SiteWatch(self._missions, self._navigator.perception)
            self._controller.after_step.append(NewsOutput(self._controller, watch).step)
        self._navigator.listeners.append(self._hear)
        self._controller.after_step.append(self._follow_up)
        self._controller.on_clock_jump.append(lambda: self._end(Cause.CLOCK, "the clock jumped back"))
        self._status.publish(String(data=self._missions.status))

    def now(self) -> float:
        """Both nodes go by one clock."""
        return self._controller.now()

    def check(self, settings: Mapping[str, Any], robot: Robot) -> None:
        if settings["places"] and settings["places"] != self._places_file:
            load_places(settings["places"])

    def reconfigure(self) -> None:
        self._missions.settings = filled(ExecutorSettings, self.settings)

    def health(self) -> Health:
        missions = self._missions
        level = WARN if missions.status.startswith(("waiting", "failed")) else OK
        pose = self._navigator.perception.tracker.problem(self.now()) or "good"
        return Health(
            level, missions.status, {"pose": pose, "remaining_m": round(missions.distance_remaining, 2)}
        )

    def is_idle(self) -> bool:
        return self._controller.is_idle()

    def stop(self) -> None:
        if self._missions.running:
            self._end(Cause.SHUTDOWN, "the executor was shut down")
            # An action's result takes a few more callbacks to go out.
            deadline = time.monotonic() + _TIME_TO_SEND
            while self.executor and self._servers and time.monotonic() < deadline:
                self.executor.spin_once(timeout_sec=0.01)
            time.sleep(_TIME_TO_SEND)
        if self._controller.journal:
            self._controller.journal.close()

    def _serve(self) -> None:
        self.create_service(Trigger, "nustar/cancel", self._serve_cancel)
        self.create_service(SetBool, "nustar/pause", self._serve_pause)
        Lifecycle(self, "~")
        self._servers: list[Navigation | Behaviours | DockActions] = []
        if HAS_NAV2:
            self._servers.append(Behaviours(self, self._controller))
            self._servers.append(DockActions(self, self._controller, self._site))
        else:
            self.get_logger().info("nav2_msgs is not installed, so there are no actions; use goal_pose")
        if not self.settings["navigator"]:
            return
        # A stored goal may have ended long ago, so only new ones are heard.
        Listener(self, "goal_pose", [PoseStamped], lambda goal: self._begin([goal]), reliable=True)
        Listener(self, "nustar/go_to", [String], lambda name: self._go_to(name.data), reliable=True)
        stand_in_for_manager(self, self._missions, self._controller.step_now)
        if self.get_name() != "bt_navigator":
            Lifecycle(self, "bt_navigator")
        if HAS_NAV2:
            self._servers.append(Navigation(self, self._navigator, self._begin, self._cancel))

    def _begin(
        self, poses: Sequence[PoseStamped], first: int = 0, loops: int = 0, wait: float = 0.0, **options: bool
    ) -> Mission:
        def start() -> Mission:
            if len(poses) * (loops + 1) > MAX_LEGS:
                raise InputError(f"a mission may have {MAX_LEGS:,} legs at most")
            goals = [Place("", self._controller.frames.goal_of(pose), wait=wait) for pose in poses]
            if goals and first >= len(goals):
                raise InputError(f"goal_index is {first}, but there are only {len(goals)} poses")
            return self._missions.start(goals[first:] + goals * loops, **options)

        return self._started_or_refused(start)

    def _go_to(self, name: str) -> Mission:
        def start() -> Mission:
            place = self._site.places.find(name)
            return self._missions.start([place if isinstance(place, Place) else self._site.on_map(place)])

        return self._started_or_refused(start)

    def _started_or_refused(self, start: Callable[[], Mission]) -> Mission:
        try:
            mission = start()
        except NustarError as error:
            mission = self._missions.refuse(cause_of_refusal(error), str(error))
        self._controller.step_now()
        return mission

    def _cancel(self) -> bool:
        running = self._missions.cancel()
        self._controller.step_now()
        return running

    def _end(self, code: Cause, reason: str) -> None:
        self._missions.fail(code, reason)
        self._controller.step_now()

    def _serve_cancel(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = True, "canceled" if self._cancel() else "no mission was running"
        return response

    def _serve_pause(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._missions.paused = request.data
        self._controller.step_now()
        response.success, response.message = True, "paused" if request.data else "not paused"
        return response

    def _read_places(self, changed: Mapping[str, Any]) -> None:
        """Setting the parameter reads the file again, even under the same name."""
        if "places" in changed:
            try:
                self._site.set_places(load_places(changed["places"]) if changed["places"] else Places())
            except InputError as error:
                self.complain("places", f"the places stay as they were: {error}")
            self._places_file = changed["places"]

    def _show_places(self) -> None:
        self._place_markers.publish(
            place_markers(self._site.places, header(self.settings["global_frame"], 0))
        )

    def _hear(self, event: Event) -> None:
        match event:
            case StatusChanged(status=status):
                self._status.publish(String(data=status))
                self.get_logger().info(status)
            case RecoveryBegan(name=name):
                self.get_logger().info(f"the way stays blocked: {name}")

    def _follow_up(self, now: float) -> None:
        frame, (course, target, *_), leg = (
            self.settings["global_frame"],
            self._navigator.guidance,
            self._missions.leg,
        )
        if self._route.get_subscription_count():
            self._route.publish(course_message(course, frame, now))
        if target and self._target.get_subscription_count():
            self._target.publish(pose_message((*target, course.yaw[0] if course else 0.0), frame, now))
        if target != self._marked and self._markers.get_subscription_count():
            self._marked, lattice = target, leg.checked.strip.lattice if leg and leg.checked else None
            self._markers.publish(target_marker(target, lattice, header(frame, 0)))
        for server in self._servers:
            server.update(now)


def main() -> int:
    return run(ExecutorNode)


if __name__ == "__main__":
    sys.exit(main())
