"""Questions to the planner, from `make_plan` and Nav2's behaviour trees. None of them touches a mission."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from nav_msgs.srv import GetPlan
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from nustar_ros.checks import in_range
from nustar_ros.errors import Canceled, Cause, InputError, NustarError, RouteError
from nustar_ros.geometry.poses import Pose, Waypoint
from nustar_ros.geometry.transforms import TransformError
from nustar_ros.maps.inflation import INSCRIBED
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.briefings import Briefings
from nustar_ros.nodes.adapters.frames import Frames
from nustar_ros.nodes.adapters.messages import header, path_message, set_time
from nustar_ros.nodes.adapters.worker import Stop, Worker
from nustar_ros.nodes.nav2.actions import (
    HAS_NAV2,
    Call,
    cleared,
    error_code,
    nav2_actions,
    nav2_services,
    poses_in,
    serve,
)
from nustar_ros.nodes.nav2.lifecycle import Lifecycle
from nustar_ros.planning.replanner import Replanner
from nustar_ros.planning.situation import Situation
from nustar_ros.planning.solution_cache import Solution, joined
from nustar_ros.routes.route import distances_along

# How long [s] a query waits for a map, a pose or a sensor's reading that may be just on its way.
_PATIENCE = 2.0
# ComputePathThroughPoses has ComputePathToPose's codes plus this, and one of its own.
_THROUGH_OFFSET, _NO_VIAPOINTS = 100, 309


class Queries:
    """Serves `make_plan`, and with nav2_msgs all that Nav2 expects of its planner server."""

    def __init__(
        self,
        node: NustarNode,
        frames: Frames,
        worker: Worker,
        replanner: Replanner,
        briefings: Briefings,
        show: Callable[[Waypoint, list[Solution] | NustarError], None],
    ) -> None:
        self._node, self._frames, self._worker = node, frames, worker
        self._replanner, self._solutions, self._show = replanner, replanner.solutions, show
        self._briefings = briefings
        self._sleepers: list[Future] = []
        node.on_tick.append(self._wake_sleepers)
        waiting = ReentrantCallbackGroup()
        node.create_service(GetPlan, "make_plan", self._make_plan, callback_group=waiting)
        self._lifecycle = Lifecycle(node, "planner_server")
        self._lifecycle.accept_manager()
        if not HAS_NAV2:
            node.get_logger().info("nav2_msgs is not installed, so there are no actions; use make_plan")
            return
        serve(node, nav2_actions.ComputePathToPose, "compute_path_to_pose", self._take_call)
        serve(node, nav2_actions.ComputePathThroughPoses, "compute_path_through_poses", self._take_call)
        node.create_service(nav2_services.IsPathValid, "is_path_valid", self._check, callback_group=waiting)
        name = "global_costmap/clear_entirely_global_costmap"
        node.create_service(nav2_services.ClearEntireCostmap, name, self._clear)

    async def _make_plan(self, request: GetPlan.Request, response: GetPlan.Response) -> GetPlan.Response:
        start = None if request.start == PoseStamped() else request.start
        try:
            response.plan = await self._path([request.goal], start, request.tolerance, lambda: False)
        except NustarError as error:
            self._node.complain("make_plan", f"make_plan: {error}")
            response.plan.header = header(self._node.settings["global_frame"], self._node.now())
        return response

    def _take_call(self, call: Call) -> None:
        if self._node.executor:
            self._node.executor.create_task(self._answer, call, time.monotonic())

    async def _answer(self, call: Call, began: float) -> None:
        request, through = call.request, call.kind is nav2_actions.ComputePathThroughPoses
        goals = poses_in(request.goals) if through else [*getattr(request, "viapoints", []), request.goal]
        start = request.start if request.use_start else None
        try:
            if self._lifecycle.state != "active":
                raise InputError(f"the planner is {self._lifecycle.state}")
            call.result.path = await self._path(goals, start, self._node.settings["tolerance"], call.is_over)
        except NustarError as error:
            code = error_code(_cause_of(error)) + through * _THROUGH_OFFSET
            if not call.is_over():
                self._node.complain("compute_path", f"no path: {error}")
            call.finish(False, code if goals else _NO_VIAPOINTS, str(error))
        else:
            set_time(call.result.planning_time, time.monotonic() - began)
            call.finish(True)

    async def _path(
        self, goals: Sequence[PoseStamped], start: PoseStamped | None, tolerance: float, unwanted: Stop
    ) -> Path:
        if not goals:
            raise InputError("no goals were given")
        tolerance = in_range(tolerance, "tolerance", 0, 100)
        await self._until(lambda: self._knows([*goals, start]) and self._briefings.has_looked())
        situation, frame = self._replanner.situation, self._node.settings["global_frame"]
        if situation is None:
            raise RouteError(Cause.TIMEOUT, "the planner has no map")
        ends = [self._frames.goal_of(goal) for goal in goals]
        begin = self._frames.goal_of(start) if start else self._pose()
        if begin is None:
            raise RouteError(Cause.NO_POSE, self._briefings.pose_problem())
        now = self._node.now()

        def solve(stop: Stop) -> tuple[list[Solution], Path]:
            legs = self._solutions.solve_through(
                situation, ends, begin, tolerance, lambda: stop() or unwanted()
            )
            return legs, path_message(joined(legs), frame, now)

        try:
            legs, path = await self._outcome(solve)
        except RouteError as error:
            self._show(ends[-1], error)
            raise
        self._show(ends[-1], legs)
        return path

    async def _until(self, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline and not ready():
            self._sleepers.append(Future(executor=self._node.executor))
            await self._sleepers[-1]

    def _pose(self) -> Pose | None:
        return self._briefings.pose()

    def _knows(self, poses: Sequence[PoseStamped | None]) -> bool:
        """Whether all these poses can be placed on a map. The last is the start; None is the robot."""
        try:
            placed = [self._frames.goal_of(pose) if pose else self._pose() for pose in poses]
        except TransformError:
            return False
        *goals, start = placed
        if start:
            self._replanner.make_room(start, list(filter(None, goals)))
        return all(placed) and self._replanner.situation is not None

    def _wake_sleepers(self) -> None:
        while self._sleepers:
            self._sleepers.pop().set_result(None)
            if self._node.executor:
                self._node.executor.wake()

    async def _outcome(self, work: Callable[[Stop], Any]) -> Any:
        future: Any = Future(executor=self._node.executor)
        self._worker.submit(work, future.set_result, self._node.settings["planning_timeout"])
        await future
        if isinstance(result := future.result(), NustarError):
            raise result
        return result

    async def _check(self, request: Any, response: Any) -> Any:
        """Like Nav2, it ignores the part of the path that is behind the robot."""
        await self._until(self._briefings.has_looked)
        situation, pose, path = self._replanner.situation, self._pose(), request.path
        points = np.array([(each.pose.position.x, each.pose.position.y) for each in path.poses])
        if situation is None or not len(points) or not self._node.is_map_frame(path.header.frame_id):
            return response
        first = int(np.hypot(*(points - pose[:2]).T).argmin()) if pose else 0
        if (ahead := getattr(request, "max_lookahead_distance", 0.0)) > 0:
            points = points[
                : first + int(np.searchsorted(distances_along(points[first:]), ahead, side="right"))
            ]
        try:
            situation = self._as_asked(situation, request)
            blocked = await self._outcome(lambda _: self._solutions.blocked(situation, points[first:]))
        except NustarError as error:
            self._node.complain("is_path_valid", f"is_path_valid: {error}")
            return response
        blocked = blocked[:1] if getattr(request, "stop_at_first_collision", False) else blocked
        response.is_valid, response.invalid_pose_indices = not blocked, [first + index for index in blocked]
        if hasattr(response, "success"):
            response.success = True
        return response

    def _as_asked(self, situation: Situation, request: Any) -> Situation:
        """With the options that is_path_valid has on Lyrical."""
        if getattr(request, "layer_name", "") or getattr(request, "max_cost", INSCRIBED) < INSCRIBED:
            self._node.warn_once(
                "is_path_valid ignores layer_name and max_cost: it tells whether the robot fits"
            )
        if footprint := getattr(request, "footprint", ""):
            situation = replace(situation, robot=situation.robot.overridden(footprint=footprint))
        if getattr(request, "consider_unknown_as_obstacle", False):
            options = replace(situation.ground.options, allow_unknown=False)
            situation = replace(situation, ground=replace(situation.ground, options=options))
        return situation

    def _clear(self, _: Any, response: Any) -> Any:
        self._briefings.look_afresh()
        return cleared(response)


def _cause_of(error: NustarError) -> Cause | None:
    if isinstance(error, RouteError):
        return error.problem.cause
    return {TransformError: Cause.TRANSFORM, Canceled: Cause.TIMEOUT}.get(type(error))
