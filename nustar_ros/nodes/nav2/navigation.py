"""The executor's Nav2 actions: NavigateToPose, NavigateThroughPoses and FollowWaypoints."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from std_msgs.msg import Empty

from nustar_ros.errors import Cause
from nustar_ros.execution.events import Event, RecoveryBegan
from nustar_ros.execution.mission import Mission, MissionState
from nustar_ros.navigator import Navigator
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.messages import pose_message, set_time
from nustar_ros.nodes.adapters.settings import Setting
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.nodes.nav2.actions import (
    Call,
    error_code,
    nav2_actions,
    nav2_messages,
    note_tracking,
    poses_in,
    serve,
)
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.sensing.pose.tracking import Estimate

WAYPOINT_SETTINGS = (
    Setting("stop_on_failure", False, "End follow_waypoints at the first waypoint that fails.", live=True),
    Setting("waypoint_wait", 0.0, "How long [s] follow_waypoints stays at each pose.", 0, 86_400, live=True),
    Setting(
        "waypoint_input", "", "A topic of Empty that ends that stay. Without one in time, the waypoint fails."
    ),
)

_FEEDBACK_PERIOD = 0.1

# Starts a mission from PoseStamped messages. One that can't be started comes back failed.
Begin = Callable[..., Mission]


@dataclass
class _Errand:
    """An action's goal and the mission that it became. `first` is the index of the pose that it starts at."""

    call: Call
    mission: Mission
    poses: Sequence[Any]
    first: int
    started: float
    reported: float = -math.inf
    recoveries: int = 0

    def pose_index(self, leg: int) -> int:
        return (self.first + leg) % len(self.poses)


class Navigation:
    """Turns goals into missions, and missions into feedback and results."""

    def __init__(
        self, node: NustarNode, navigator: Navigator, begin: Begin, cancel: Callable[[], object]
    ) -> None:
        self._node, self._begin, self._cancel = node, begin, cancel
        self._executor, self._tracker = navigator.executor, navigator.perception.tracker
        self._errands: list[_Errand] = []
        navigator.listeners.append(self._count_recovery)
        if topic := node.settings["waypoint_input"]:
            Listener(node, topic, [Empty], lambda _: self._executor.take_input(), reliable=True)
        serve(node, nav2_actions.NavigateToPose, "navigate_to_pose", self._to_pose)
        serve(node, nav2_actions.NavigateThroughPoses, "navigate_through_poses", self._through_poses)
        serve(node, nav2_actions.FollowWaypoints, "follow_waypoints", self._waypoints)

    def update(self, now: float) -> None:
        """Answer the goals whose missions have ended, and report on the one that runs."""
        for errand in self._errands:
            if errand.mission.ended:
                _finish(errand)
            elif abs(now - errand.reported) >= _FEEDBACK_PERIOD and (state := self._tracker.estimate(now)):
                errand.reported = now
                errand.call.report(self._feedback(errand, state, now))
        self._errands = [errand for errand in self._errands if not errand.mission.ended]

    def _count_recovery(self, event: Event) -> None:
        for errand in self._errands:
            errand.recoveries += isinstance(event, RecoveryBegan)

    def _to_pose(self, call: Call) -> None:
        self._start(call, [call.request.pose])

    def _through_poses(self, call: Call) -> None:
        self._start(call, poses_in(call.request.poses), through=True)

    def _waypoints(self, call: Call) -> None:
        request, settings = call.request, self._node.settings
        self._start(
            call,
            request.poses,
            request.goal_index,
            loops=request.number_of_loops,
            wait=settings["waypoint_wait"],
            skip_failed=not settings["stop_on_failure"],
            awaits_input=bool(settings["waypoint_input"]),
        )

    def _start(self, call: Call, poses: Sequence[Any], first: int = 0, **options: Any) -> None:
        if getattr(call.request, "behavior_tree", ""):
            self._node.warn_once("the goal's behavior_tree is ignored: this navigator runs none")
        mission = self._begin(poses, first=first, **options)

        def cancel() -> None:
            if not mission.ended:
                self._cancel()

        call.on_cancel = cancel
        self._errands.append(_Errand(call, mission, poses, first, self._node.now()))
        self.update(self._node.now())

    def _feedback(self, errand: _Errand, state: Estimate, now: float) -> Any:
        feedback, mission = errand.call.kind.Feedback(), errand.mission
        if errand.call.kind is nav2_actions.FollowWaypoints:
            feedback.current_waypoint = errand.pose_index(mission.index)
            return feedback
        places = [goal[:2] for goal in mission.goals[mission.index :]]
        feedback.current_pose = pose_message(state.pose, self._node.settings["global_frame"], now)
        # Legs that have no route yet count as straight lines. Scripts take a distance of 0 for an arrival.
        direct = math.dist(state.pose[:2], places[0])
        later = sum(itertools.starmap(math.dist, itertools.pairwise(places)))
        feedback.distance_remaining = float((self._executor.distance_remaining or direct) + later)
        set_time(feedback.navigation_time, now - errand.started)
        limits, leg = kinematics_of(self._executor.robot), self._executor.leg
        left = leg.progress.time_left(state) if leg and leg.progress else direct / limits.speed
        # Open-RMF takes a time of 0 for an arrival.
        set_time(feedback.estimated_time_remaining, max(left + later / limits.speed, _FEEDBACK_PERIOD))
        feedback.number_of_recoveries = min(errand.recoveries, 2**15 - 1)
        note_tracking(feedback, leg.progress if leg else None, state.pose)
        if errand.call.kind is nav2_actions.NavigateThroughPoses:
            feedback.number_of_poses_remaining = min(len(places), 2**15 - 1)
        if hasattr(feedback, "waypoint_statuses"):
            feedback.waypoint_statuses = _statuses(errand)
        return feedback


def _finish(errand: _Errand) -> None:
    mission, result = errand.mission, errand.call.result
    if hasattr(result, "missed_waypoints"):
        result.missed_waypoints = [_missed(errand, *miss) for miss in mission.missed]
    if hasattr(result, "waypoint_statuses"):
        result.waypoint_statuses = _statuses(errand)
    code = error_code(mission.code) if mission.state is MissionState.FAILED else 0
    errand.call.finish(mission.state is MissionState.SUCCEEDED, code, mission.reason)


def _missed(errand: _Errand, leg: int, code: Cause, reason: str) -> Any:
    index = errand.pose_index(leg)
    if not hasattr(nav2_messages, "WaypointStatus"):
        return nav2_messages.MissedWaypoint(
            index=index, goal=errand.poses[index], error_code=error_code(code)
        )
    status = _status(errand, index, nav2_messages.WaypointStatus.FAILED)
    status.error_code, status.error_msg = error_code(code), reason
    return status


def _statuses(errand: _Errand) -> list[Any]:
    kind, mission = nav2_messages.WaypointStatus, errand.mission
    passed = mission.index + (mission.state is MissionState.SUCCEEDED)
    indices = range(len(errand.poses))
    statuses = [
        _status(errand, index, kind.COMPLETED if index < passed else kind.PENDING) for index in indices
    ]
    for miss in mission.missed:
        statuses[miss[0]] = _missed(errand, *miss)
    return statuses


def _status(errand: _Errand, index: int, status: int) -> Any:
    pose = errand.poses[index]
    return nav2_messages.WaypointStatus(waypoint_status=status, waypoint_index=index, waypoint_pose=pose)
