"""Beside another stack: takes up its goals, and tells what the controller makes of its driving."""

import math
from collections.abc import Callable

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import String

from nustar_ros.control.shadowing import SAME_GOAL, Verdict
from nustar_ros.nodes.adapters.base import SHADOW_SPACE
from nustar_ros.nodes.adapters.cdr import read_path
from nustar_ros.nodes.adapters.messages import on_floor, pose_message
from nustar_ros.nodes.adapters.subscriptions import LATCHED, Listener
from nustar_ros.nodes.controller import ControllerNode


class Shadow:
    """A goal that goes to the other stack's action can't be overheard, but the end of its `plan` tells it."""

    def __init__(self, node: ControllerNode, begin: Callable[[PoseStamped], object]) -> None:
        self._node, self._begin = node, begin
        self._publisher = node.create_publisher(String, f"{SHADOW_SPACE}/verdict", LATCHED)
        self._told: Verdict | None = None
        Listener(node, "plan", [Path], self._take_plan, reliable=True, raw=True)
        node.after_step.append(self._tell)

    def _take_plan(self, data: bytes) -> None:
        """Its end is a new goal unless the stack is on its way there, or the robot is there."""
        path, navigator = read_path(data), self._node.navigator
        if not len(path.placements):
            return
        goal = pose_message(on_floor(tuple(path.placements[-1].tolist())), path.frame, 0)
        request = navigator.executor.request
        known = request.goal if request else navigator.perception.tracker.pose_at(0, self._node.now())
        if known is None or math.dist(known[:2], self._node.frames.goal_of(goal)[:2]) > SAME_GOAL:
            self._begin(goal)

    def _tell(self, _: float) -> None:
        verdict = self._node.navigator.controller.verdict
        if verdict != self._told:
            self._told = verdict
            self._publisher.publish(String(data=str(verdict)))
            if verdict.action:
                self._node.get_logger().info(f"it would have been {verdict}", throttle_duration_sec=1.0)
