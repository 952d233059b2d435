"""Action servers for a node with one thread, where a goal is answered from a later callback."""

from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from nustar_ros.errors import Cause, NustarError
from nustar_ros.execution.route_progress import RouteProgress
from nustar_ros.geometry.poses import Pose, relative, wrapped
from nustar_ros.geometry.transforms import TransformError
from nustar_ros.nodes.adapters.base import NustarNode

try:
    from nav2_msgs import action as nav2_actions
    from nav2_msgs import msg as nav2_messages
    from nav2_msgs import srv as nav2_services
except ImportError:
    nav2_actions = nav2_messages = nav2_services = None

HAS_NAV2 = nav2_actions is not None

# ComputePathToPose's codes, FollowPath's for no progress, and FollowWaypoints' for its task.
_CODES: dict[Cause | None, int] = {
    Cause.TRANSFORM: 202,
    Cause.NO_POSE: 202,
    Cause.START_OUTSIDE: 203,
    Cause.GOAL_OUTSIDE: 204,
    Cause.START_BLOCKED: 205,
    Cause.GOAL_BLOCKED: 206,
    Cause.TIMEOUT: 207,
    Cause.NO_FIELD: 207,
    Cause.NO_PATH: 208,
    Cause.TOO_RISKY: 208,
    Cause.NO_PROGRESS: 105,
    Cause.NO_INPUT: 601,
}
_UNKNOWN = 200


def error_code(cause: Cause | None) -> int:
    """Nav2's code for one of this package's reasons for failure."""
    return _CODES.get(cause, _UNKNOWN)


def cause_of_refusal(error: NustarError) -> Cause:
    """Of a goal that could not be begun."""
    return Cause.TRANSFORM if isinstance(error, TransformError) else Cause.BAD_GOAL


def cleared(response: Any) -> Any:
    """The response of ClearEntireCostmap, which has a `success` only in the newest release."""
    if hasattr(response, "success"):
        response.success = True
    return response


def note_tracking(feedback: Any, progress: RouteProgress | None, pose: Pose) -> None:
    """Fill in the errors that Lyrical's feedback has. They are positive left of the route, and facing right of it."""
    if progress and hasattr(feedback, "position_tracking_error"):
        course = progress.position.course
        _, left, turned = relative(progress.position.pose_ahead(0.0), pose)
        feedback.position_tracking_error = float(-left if course.speed[0] < 0 else left)
        feedback.heading_tracking_error = float(-wrapped(turned))


def poses_in(goals: Any) -> list[Any]:
    """The PoseStamped of a request, which holds an array on Jazzy and nav_msgs/Goals from Kilted on."""
    poses = list(getattr(goals, "goals", goals))
    for pose in poses:
        if hasattr(goals, "header") and not pose.header.frame_id:
            pose.header.frame_id = goals.header.frame_id
    return poses


class Call:
    """One accepted goal.

    Attributes:
        on_cancel: Called when the client cancels, just before the goal ends as canceled.
    """

    def __init__(self, node: NustarNode, kind: Any, handle: Any) -> None:
        self.kind, self.request, self.result = kind, handle.request, kind.Result()
        self.on_cancel: Callable[[], None] = lambda: None
        self._handle, self._executor = handle, node.executor
        self._succeeded: Any = Future(executor=node.executor)

    def is_over(self) -> bool:
        """Whether it has been answered or canceled. Any thread may ask."""
        return bool(self._succeeded.done())

    def report(self, feedback: Any) -> None:
        """Send feedback."""
        self._handle.publish_feedback(feedback)

    def finish(self, succeeded: bool, code: int = 0, reason: str = "") -> None:
        """Send `result`. Only the first call counts."""
        if not self._succeeded.done():
            self.result.error_code = code
            if hasattr(self.result, "error_msg"):  # Early Jazzy releases have none.
                self.result.error_msg = reason
            self._succeeded.set_result(succeeded)
            # A future does not wake the task that waits for it.
            if self._executor:
                self._executor.wake()

    async def outcome(self, handle: Any) -> Any:
        await self._succeeded
        if self._succeeded.result():
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return self.result


def serve(node: NustarNode, kind: Any, name: str, on_goal: Callable[[Call], None]) -> None:
    """Accept every goal at once. A refusal can't carry a reason, so a bad goal is aborted with one."""
    calls: dict[bytes, Call] = {}

    def accept(handle: Any) -> None:
        call = calls[bytes(handle.goal_id.uuid)] = Call(node, kind, handle)
        handle.execute()
        on_goal(call)

    async def execute(handle: Any) -> Any:
        result = await calls[bytes(handle.goal_id.uuid)].outcome(handle)
        del calls[bytes(handle.goal_id.uuid)]
        return result

    def cancel(handle: Any) -> CancelResponse:
        call = calls[bytes(handle.goal_id.uuid)]
        call.on_cancel()
        call.finish(False)
        return CancelResponse.ACCEPT

    ActionServer(
        node,
        kind,
        node.offered(name),
        execute,
        handle_accepted_callback=accept,
        cancel_callback=cancel,
        callback_group=ReentrantCallbackGroup(),
        result_timeout=60,
    )
