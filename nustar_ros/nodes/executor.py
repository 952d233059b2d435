"""The executor node: owns missions, asks the planner for their fields, and sends the controller its route."""

import array
import math
import sys
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import Float64MultiArray, String, UInt8MultiArray
from std_srvs.srv import SetBool, Trigger
from visualization_msgs.msg import MarkerArray

from nustar_ros.control.command import PERIOD
from nustar_ros.errors import Cause, InputError, NustarError, Problem
from nustar_ros.execution.executor import Executor, ExecutorSettings, Guidance
from nustar_ros.execution.mission import Mission
from nustar_ros.fields.field import Field
from nustar_ros.geometry.transforms import TransformError
from nustar_ros.nodes.adapters.base import OK, WARN, Health, NustarNode, run
from nustar_ros.nodes.adapters.frames import Frames
from nustar_ros.nodes.adapters.messages import header, pose_message
from nustar_ros.nodes.adapters.sensing import TRACKING_SETTINGS, feed
from nustar_ros.nodes.adapters.settings import Setting, filled, settings_for
from nustar_ros.nodes.adapters.subscriptions import LATCHED, Listener
from nustar_ros.nodes.adapters.top_speed import follow_top_speed
from nustar_ros.nodes.adapters.wire import course_message, read_answer, read_hold, request_message
from nustar_ros.nodes.adapters.worker import Worker
from nustar_ros.nodes.nav2.actions import HAS_NAV2
from nustar_ros.nodes.nav2.behaviours import Behaviours
from nustar_ros.nodes.nav2.lifecycle import Lifecycle
from nustar_ros.nodes.nav2.navigator import Navigator
from nustar_ros.nodes.rviz.markers import target_marker
from nustar_ros.nodes.traffic.fleet import FLEET, FleetLink
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.pose.tracking import TrackingSettings

SETTINGS = (
    *TRACKING_SETTINGS,
    *settings_for(
        ExecutorSettings,
        goal_tolerance="How near [m] to the goal the robot has to come to rest.",
        yaw_tolerance="How near [rad] to the goal's heading.",
        progress_timeout="How long [s] the robot may get no nearer, or wait for a blocked way to open.",
        wait_timeout="How long [s] a mission waits for a pose, for the planner or for its fleet.",
        keep_left="Make room in a corridor on the left, and not on the right.",
        recoveries="Let a robot that stays blocked back off and look round.",
    ),
    Setting("navigator", True, "Serve goal_pose and the navigation actions. False leaves them to Nav2's."),
    FLEET,
)

MAX_LEGS = 100_000
_TIME_TO_SEND = 0.5


class ExecutorNode(NustarNode):
    """Steps the mission at 20 Hz while there is one."""

    def __init__(self) -> None:
        super().__init__("executor", SETTINGS)
        self._missions = Executor(self.robot)
        self.reconfigure()
        self._goal = self.create_publisher(String, "nustar/goal", LATCHED)
        self._status = self.create_publisher(String, "nustar/status", LATCHED)
        self._route = self.create_publisher(Path, "nustar/route", 1)
        self._whole_route = self.create_publisher(Float64MultiArray, "nustar/whole_route", LATCHED)
        self._target = self.create_publisher(PoseStamped, "nustar/target", 10)
        self._markers = self.create_publisher(MarkerArray, "nustar/markers", 1)
        self._timer = self.create_timer(PERIOD, self._step, autostart=False)
        self._worker = Worker(self)
        self._told: dict[str, object] = {}
        self._frames = Frames(self)
        self._frames.follow()
        feed(self, self._frames, self._missions.tracker)
        self._serve()
        self._fleet = FleetLink(self) if self.settings["fleet"] else None
        self._missions.turns = self._fleet.turns if self._fleet else None
        follow_top_speed(self)
        self.on_clock_jump.append(lambda: self._end(Cause.CLOCK, "the clock jumped back"))
        self._step()

    def check(self, settings: Mapping[str, Any], robot: Robot) -> None:
        robot.require_limits()

    def reconfigure(self) -> None:
        self._missions.robot = self.robot
        self._missions.settings = filled(ExecutorSettings, self.settings)
        self._missions.tracker.settings = filled(TrackingSettings, self.settings)

    def health(self) -> Health:
        missions = self._missions
        level = WARN if missions.status.startswith(("waiting", "failed")) else OK
        pose = missions.tracker.problem(self.now()) or "good"
        return Health(
            level, missions.status, {"pose": pose, "remaining_m": round(missions.distance_remaining, 2)}
        )

    def is_idle(self) -> bool:
        return not self._missions.running

    def stop(self) -> None:
        self._worker.close()
        self._missions.pause()
        if self._missions.running:
            self._end(Cause.SHUTDOWN, "the executor was shut down")
            # An action's result takes a few more callbacks to go out.
            deadline = time.monotonic() + _TIME_TO_SEND
            while self.executor and self._servers and time.monotonic() < deadline:
                self.executor.spin_once(timeout_sec=0.01)
            time.sleep(_TIME_TO_SEND)

    def _serve(self) -> None:
        Listener(self, "nustar/field", [UInt8MultiArray], self._take_answer, reliable=True, stored=True)
        Listener(self, "nustar/hold", [String], self._take_hold, reliable=True, stream=True)
        self.create_service(Trigger, "nustar/cancel", self._serve_cancel)
        self.create_service(SetBool, "nustar/pause", self._serve_pause)
        Lifecycle(self, "~")
        self._servers: list[Navigator | Behaviours] = []
        if HAS_NAV2:
            self._servers.append(Behaviours(self, self._frames, self._missions, self._step))
        else:
            self.get_logger().info("nav2_msgs is not installed, so there are no actions; use goal_pose")
        if not self.settings["navigator"]:
            return
        # A stored goal may have ended long ago, so only new ones are heard.
        Listener(self, "goal_pose", [PoseStamped], lambda goal: self._begin([goal]), reliable=True)
        if self.get_name() != "bt_navigator":
            Lifecycle(self, "bt_navigator")
        if HAS_NAV2:
            self._servers.append(Navigator(self, self._missions, self._begin, self._cancel))

    def _begin(
        self, poses: Sequence[PoseStamped], first: int = 0, loops: int = 0, **options: bool
    ) -> Mission:
        """A goal that is refused still ends the one before: whoever sent it no longer wants that."""
        if not self._missions.running:
            self._missions.step(self.now())
        try:
            if len(poses) * (loops + 1) > MAX_LEGS:
                raise InputError(f"a mission may have {MAX_LEGS:,} legs at most")
            goals = [self._frames.goal_of(pose) for pose in poses]
            if goals and first >= len(goals):
                raise InputError(f"goal_index is {first}, but there are only {len(goals)} poses")
            mission = self._missions.start(goals[first:] + goals * loops, **options)
        except NustarError as error:
            mission = self._missions.start([(0.0, 0.0)])
            code = Cause.TRANSFORM if isinstance(error, TransformError) else Cause.BAD_GOAL
            self._missions.fail(code, f"the goal is refused: {error}")
        self._step()
        return mission

    def _cancel(self) -> bool:
        running = self._missions.cancel()
        self._step()
        return running

    def _end(self, code: Cause, reason: str) -> None:
        self._missions.fail(code, reason)
        self._step()

    def _serve_cancel(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = True, "canceled" if self._cancel() else "no mission was running"
        return response

    def _serve_pause(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        (self._missions.pause if request.data else self._missions.resume)()
        self._step()
        response.success, response.message = True, "paused" if request.data else "not paused"
        return response

    def _take_answer(self, message: UInt8MultiArray) -> None:
        answer, request = read_answer(message), self._missions.request

        def use(field: Field | Problem | NustarError) -> None:
            if isinstance(field, NustarError):
                field = Problem(Cause.BAD_FIELD, str(field))
            self._missions.accept_field(answer.id, field)
            self._step()

        if request and answer.id == request.id:
            # A refusal goes through the queue too, so that it can't overtake a field that is being decoded.
            self._worker.submit(lambda _: answer.opened(), use)

    def _take_hold(self, message: String) -> None:
        hold, self._missions.tracker.correction = read_hold(message)
        self._missions.hear_hold(hold, self.now())

    def _step(self) -> None:
        now, missions = self.now(), self._missions
        self._guide(missions.step(now), now)
        if self._fleet:
            self._fleet.speak()
        if self._is_news("request", missions.request):
            self._goal.publish(request_message(missions.request, missions.tracker.pose_at(now, now)))
        status = missions.status
        if self._is_news("status", (missions.mission, status)):
            self._status.publish(String(data=status))
            self.get_logger().info(status)
        for server in self._servers:
            server.update(now)
        if not missions.running:
            self._timer.cancel()
        elif self._timer.is_canceled():
            self._timer.reset()

    def _guide(self, guidance: Guidance, now: float) -> None:
        frame, field, target = self.settings["global_frame"], self._missions.field, guidance.target
        self._route.publish(course_message(guidance.course, frame, now))
        if (route := self._missions.route) and self._is_news("route", route):
            poses = np.column_stack([route.points, route.yaw])
            if field:
                poses[-1, : len(field.goal)] = field.goal
            self._whole_route.publish(Float64MultiArray(data=array.array("d", poses.tobytes())))
        if target is not None:
            yaw = guidance.course.yaw[0] if guidance.course else 0.0
            self._target.publish(pose_message((*target, yaw), frame, now))
        if self._markers.get_subscription_count() and self._is_news("target", target):
            self._markers.publish(target_marker(target, field.lattice if field else None, header(frame, 0)))

    def _is_news(self, subject: str, value: object) -> bool:
        news = self._told.get(subject, math.nan) != value
        self._told[subject] = value
        return news


def main() -> int:
    return run(ExecutorNode)


if __name__ == "__main__":
    sys.exit(main())
