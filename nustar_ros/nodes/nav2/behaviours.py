"""The executor's stand-in for Nav2's behaviour and controller servers."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from std_msgs.msg import Empty

from nustar_ros.control.command import Command
from nustar_ros.errors import Cause, InputError, NustarError
from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.execution.behaviours.given_path import GivenPath
from nustar_ros.execution.behaviours.moves import Spin, Straight
from nustar_ros.execution.behaviours.teleop import Teleop
from nustar_ros.execution.mission import MissionState
from nustar_ros.geometry.poses import placed
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.messages import planar, pose_message, seconds, set_time
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.nodes.controller import ControllerNode
from nustar_ros.nodes.nav2.actions import (
    Call,
    cause_of_refusal,
    cleared,
    nav2_actions,
    nav2_services,
    note_tracking,
    serve,
)
from nustar_ros.nodes.nav2.errands import Errand, Errands, first_code

# The names of each cause's code. An action takes the first that it has, or else UNKNOWN.
_CODES: dict[Cause | None, tuple[str, ...]] = {
    Cause.BAD_GOAL: ("INVALID_INPUT", "INVALID_PATH"),
    Cause.NO_PROGRESS: ("COLLISION_AHEAD", "FAILED_TO_MAKE_PROGRESS"),
    Cause.TIMEOUT: ("TIMEOUT",),
    Cause.TRANSFORM: ("TF_ERROR",),
    Cause.NO_POSE: ("TF_ERROR",),
}


class Behaviours:
    """Each goal but a wait becomes a mission, in place of the one that runs."""

    def __init__(self, node: NustarNode, controller: ControllerNode) -> None:
        self._node, self._frames = node, controller.frames
        self._executor, self._perception = controller.navigator.executor, controller.navigator.perception
        self._errands = Errands(controller, _finish)
        self._waits: list[tuple[Call, float]] = []
        for kind, name, make in (
            (nav2_actions.Spin, "spin", _spin),
            (nav2_actions.BackUp, "backup", _back_up),
            (nav2_actions.DriveOnHeading, "drive_on_heading", _drive_on_heading),
            (nav2_actions.FollowPath, "follow_path", self._follow_path),
            (nav2_actions.AssistedTeleop, "assisted_teleop", self._teleop),
        ):
            serve(node, kind, name, functools.partial(self._start, make))
        serve(node, nav2_actions.Wait, "wait", lambda call: self._waits.append((call, node.now())))
        node.on_tick.append(self._count_down)
        Listener(node, "cmd_vel_teleop", [Twist, TwistStamped], self._take_wish)
        Listener(node, "preempt_teleop", [Empty], self._release, reliable=True)
        name = "local_costmap/clear_entirely_local_costmap"
        node.create_service(nav2_services.ClearEntireCostmap, name, self._clear)

    def update(self, now: float) -> None:
        """Answer the goals whose missions have ended, and report on the one that runs."""
        for errand in self._errands.running(now):
            if (behaviour := errand.mission.behaviour) and errand.is_due(now):
                errand.call.report(self._feedback(errand.call.kind.Feedback(), behaviour, now))

    def _clear(self, _: Any, response: Any) -> Any:
        """The memory of obstacles stands for the local costmap."""
        self._perception.surroundings.forget()
        return cleared(response)

    def _start(self, make: Callable[[Any], Behaviour], call: Call) -> None:
        executor = self._executor
        if getattr(call.request, "disable_collision_checks", False):
            self._node.warn_once("disable_collision_checks is ignored: the controller always keeps its rule")
        try:
            mission = executor.perform(make(call.request))
        except NustarError as error:
            mission = executor.refuse(cause_of_refusal(error), str(error))
        self._errands.add(call, mission)

    def _follow_path(self, request: Any) -> Behaviour:
        path, settings = request.path, self._executor.settings
        poses = np.array([planar(each.pose) for each in path.poses])
        frame = path.header.frame_id or "".join(each.header.frame_id for each in path.poses[:1])
        if len(poses) and not self._node.is_map_frame(frame):
            origin = self._frames.goal_of(pose_message((0.0, 0.0, 0.0), frame, 0))
            poses[:, :2] = placed((origin[0], origin[1], origin[2]), poses[:, :2])
            poses[0 if poses[:-1, 2].any() else -1 :, 2] += origin[2]
        return GivenPath(
            poses, settings.goal_tolerance, settings.yaw_tolerance, self._perception.mask("one_way")
        )

    def _teleop(self, request: Any) -> Behaviour:
        return Teleop(self._node.now, seconds(request.time_allowance))

    def _operated(self) -> Teleop | None:
        behaviour = self._executor.mission and self._executor.mission.behaviour
        return behaviour if self._executor.running and isinstance(behaviour, Teleop) else None

    def _take_wish(self, message: Twist | TwistStamped) -> None:
        twist = message if isinstance(message, Twist) else message.twist
        if teleop := self._operated():
            teleop.ask(Command(twist.linear.x, twist.angular.z, twist.linear.y))

    def _release(self, _: Empty) -> None:
        if teleop := self._operated():
            teleop.release()

    def _feedback(self, feedback: Any, behaviour: Behaviour, now: float) -> Any:
        if isinstance(behaviour, Spin):
            feedback.angular_distance_traveled = float(behaviour.moved[2])
        elif isinstance(behaviour, Teleop):
            set_time(feedback.current_teleop_duration, behaviour.elapsed)
        elif isinstance(behaviour, Straight):
            feedback.distance_traveled = math.hypot(*behaviour.moved[:2])
        elif isinstance(behaviour, GivenPath) and behaviour.progress:
            state = self._perception.tracker.estimate(now)
            # The newest release nests these.
            tracking = getattr(feedback, "tracking_feedback", feedback)
            tracking.distance_to_goal = float(behaviour.progress.remaining)
            tracking.speed = float(state.ground_speed) if state else 0.0
            if tracking is not feedback and state:
                tracking.remaining_path_length = tracking.distance_to_goal
                tracking.robot_pose = pose_message(state.pose, self._node.settings["global_frame"], now)
                tracking.header, tracking.current_path_index = tracking.robot_pose.header, behaviour.index
                note_tracking(tracking, behaviour.progress, state.pose)
        return feedback

    def _count_down(self) -> None:
        now = self._node.now()
        for call, started in self._waits:
            if (left := seconds(call.request.time) - abs(now - started)) <= 0:
                set_time(call.result.total_elapsed_time, now - started)
                call.finish(True)
            elif not call.is_over():
                feedback = call.kind.Feedback()
                set_time(feedback.time_left, left)
                call.report(feedback)
        self._waits = [wait for wait in self._waits if not wait[0].is_over()]


def _spin(request: Any) -> Behaviour:
    return Spin(request.target_yaw, seconds(request.time_allowance))


def _back_up(request: Any) -> Behaviour:
    """As in Nav2, the signs do not matter."""
    return Straight(-abs(_ahead(request.target)), request.speed, seconds(request.time_allowance))


def _drive_on_heading(request: Any) -> Behaviour:
    if request.target.x * request.speed < 0:
        raise InputError("the distance and the speed must have the same sign")
    return Straight(_ahead(request.target), request.speed, seconds(request.time_allowance))


def _ahead(target: Any) -> float:
    if target.y or target.z:
        raise InputError("the target must be straight ahead or behind, with a y and a z of 0")
    return float(target.x)


def _finish(errand: Errand, now: float) -> None:
    mission, result = errand.mission, errand.call.result
    if hasattr(result, "total_elapsed_time"):
        set_time(result.total_elapsed_time, now - errand.started)
    code = 0
    if mission.state is MissionState.FAILED:
        names = (*_CODES.get(mission.code, ()), "UNKNOWN")
        code = first_code(result, names)
    errand.call.finish(mission.state is MissionState.SUCCEEDED, code, mission.reason)
