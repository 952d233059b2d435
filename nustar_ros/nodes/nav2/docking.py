"""The executor's stand-in for Nav2's docking server."""

import functools
from collections.abc import Callable
from typing import Any

from nustar_ros.errors import Cause, InputError, NustarError
from nustar_ros.execution.behaviours.docking import Phase, Undocking
from nustar_ros.execution.mission import Mission, MissionState
from nustar_ros.geometry.transforms import TransformError
from nustar_ros.maps.places import Dock
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.messages import planar, set_time
from nustar_ros.nodes.controller import ControllerNode
from nustar_ros.nodes.docking import DockLink
from nustar_ros.nodes.nav2.actions import Call, nav2_actions, nav2_services, serve
from nustar_ros.nodes.nav2.errands import Errand, Errands, first_code

# The names of each cause's code. An action takes the first that it has.
_CODES: dict[Cause | None, tuple[str, ...]] = {
    Cause.NO_DOCK: ("DOCK_NOT_IN_DB",),
    Cause.BAD_DOCK: ("DOCK_NOT_VALID",),
    Cause.DOCK_UNSEEN: ("FAILED_TO_DETECT_DOCK",),
    Cause.NOT_CHARGING: ("FAILED_TO_CHARGE",),
    Cause.TRANSFORM: ("UNKNOWN",),
    Cause.SHUTDOWN: ("UNKNOWN",),
    Cause.TIMEOUT: ("TIMEOUT",),
}


class DockActions:
    """Each goal becomes a mission, in place of the one that runs."""

    def __init__(self, node: NustarNode, controller: ControllerNode, link: DockLink) -> None:
        self._node, self._link = node, link
        self._executor, self._errands = controller.navigator.executor, Errands(controller, _finish)
        serve(node, nav2_actions.DockRobot, "dock_robot", functools.partial(self._start, self._dock))
        serve(node, nav2_actions.UndockRobot, "undock_robot", functools.partial(self._start, self._undock))
        node.create_service(nav2_services.ReloadDockDatabase, "docking_server/reload_database", self._reload)

    def update(self, now: float) -> None:
        """Answer the goals whose missions have ended, and report on the one that runs."""
        for errand in self._errands.running(now):
            if not (visit := errand.mission.visit):
                continue
            allowed = errand.call.request.max_staging_time
            if visit.phase is Phase.STAGING and 0 < allowed < now - errand.started:
                self._executor.fail(Cause.NO_PROGRESS, f"it has not staged within the {allowed:g} s allowed")
                self._errands.running(now)
            elif errand.is_due(now, visit.phase):
                feedback = errand.call.kind.Feedback(num_retries=visit.retries)
                feedback.state = getattr(feedback, visit.phase)
                set_time(feedback.docking_time, now - errand.started)
                errand.call.report(feedback)

    def _start(self, begin: Callable[[Any], Mission], call: Call) -> None:
        executor = self._executor
        try:
            mission = begin(call.request)
        except NustarError as error:
            cause = Cause.TRANSFORM if isinstance(error, TransformError) else Cause.BAD_DOCK
            mission = executor.refuse(cause, str(error))
        call.result.success = False  # It is true by default, also for a goal that is canceled.
        self._errands.add(call, mission)

    def _dock(self, request: Any) -> Mission:
        if request.use_dock_id:
            try:
                dock = self._link.named(request.dock_id)
            except InputError as error:
                return self._executor.refuse(Cause.NO_DOCK, str(error))
        else:
            pose = request.dock_pose
            dock = Dock("", planar(pose.pose), self._checked(request.dock_type), pose.header.frame_id)
        mission = self._executor.start([self._link.on_map(dock)])
        assert mission.visit
        mission.visit.stages = request.navigate_to_staging_pose
        return mission

    def _undock(self, request: Any) -> Mission:
        docks = self._executor.docks
        return self._executor.perform(
            Undocking(docks, self._checked(request.dock_type), request.max_undocking_time)
        )

    def _checked(self, type: str) -> str:
        known = {*self._executor.docks.types.named}
        if type and known and type not in known | {dock.type for dock in self._link.places.docks}:
            raise InputError(f"there is no type of dock {type!r}, only {', '.join(sorted(known))}")
        return type

    def _reload(self, request: Any, response: Any) -> Any:
        try:
            self._link.read_database(request.filepath)
            response.success = True
        except InputError as error:
            self._node.complain("docks", f"the docks stay as they were: {error}")
        return response


def _finish(errand: Errand, _: float) -> None:
    call, mission = errand.call, errand.mission
    result, visit, code = call.result, mission.visit, 0
    if mission.state is MissionState.FAILED:
        staging = ["FAILED_TO_STAGE"] if visit and visit.phase is Phase.STAGING else []
        names = (*_CODES.get(mission.code, ()), *staging, "FAILED_TO_CONTROL")
        code = first_code(result, names)
    if visit:
        result.num_retries = visit.retries
    result.success = mission.state is MissionState.SUCCEEDED
    call.finish(result.success, code, mission.reason)
