"""The executor's stand-in for Nav2's lifecycle manager, whose services Nav2's panel in RViz needs."""

from collections.abc import Callable
from typing import Any

from std_srvs.srv import Trigger

from nustar_ros.execution.executor import Executor
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.nav2.actions import HAS_NAV2, nav2_services

_NAME = "lifecycle_manager_navigation"


def stand_in_for_manager(node: NustarNode, missions: Executor, step: Callable[[], None]) -> None:
    """Scripts shut Nav2 down as they end. That only ends the mission here, so the next script finds the stack ready."""

    def is_active(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = not missions.paused
        return response

    def manage(request: Any, response: Any) -> Any:
        if request.command in (request.STARTUP, request.RESUME, request.PAUSE):
            missions.paused = request.command == request.PAUSE
        else:
            missions.cancel()
        step()
        response.success = True
        return response

    node.create_service(Trigger, f"{_NAME}/is_active", is_active)
    if HAS_NAV2:
        node.create_service(nav2_services.ManageLifecycleNodes, f"{_NAME}/manage_nodes", manage)
