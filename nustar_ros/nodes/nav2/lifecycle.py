"""Just enough of a managed node for Nav2's lifecycle manager and its commander."""

import uuid
from typing import Any

from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState

from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.messages import header

try:
    from bond.msg import Status as BondStatus
except ImportError:
    BondStatus = None

_STATES = {
    "unconfigured": State.PRIMARY_STATE_UNCONFIGURED,
    "inactive": State.PRIMARY_STATE_INACTIVE,
    "active": State.PRIMARY_STATE_ACTIVE,
    "finalized": State.PRIMARY_STATE_FINALIZED,
}
_TRANSITIONS = {
    Transition.TRANSITION_CONFIGURE: "inactive",
    Transition.TRANSITION_ACTIVATE: "active",
    Transition.TRANSITION_DEACTIVATE: "inactive",
    Transition.TRANSITION_CLEANUP: "unconfigured",
    Transition.TRANSITION_UNCONFIGURED_SHUTDOWN: "finalized",
    Transition.TRANSITION_INACTIVE_SHUTDOWN: "finalized",
    Transition.TRANSITION_ACTIVE_SHUTDOWN: "finalized",
}


class Lifecycle:
    """Answers `NAME/get_state`. It is active from the start, so that no manager is needed."""

    def __init__(self, node: NustarNode, name: str) -> None:
        self.state = "active"
        self._node, self._name = node, name
        self._bond: Any = None
        self._instance = ""
        node.create_service(GetState, f"{name}/get_state", self._get_state)

    def accept_manager(self) -> None:
        """Follow a manager's transitions too, and keep the bond that it expects of an active server."""
        self._node.create_service(ChangeState, f"{self._name}/change_state", self._change_state)
        if BondStatus is not None:
            self._bond = self._node.create_publisher(BondStatus, "bond", 10)
            self._node.on_tick.append(self._beat)

    def _get_state(self, _: GetState.Request, response: GetState.Response) -> GetState.Response:
        response.current_state = State(id=_STATES[self.state], label=self.state)
        return response

    def _change_state(self, request: ChangeState.Request, response: ChangeState.Response) -> Any:
        response.success = request.transition.id in _TRANSITIONS
        if response.success:
            self.state = _TRANSITIONS[request.transition.id]
            self._instance = str(uuid.uuid4()) if self.state == "active" else ""
        return response

    def _beat(self) -> None:
        if self._instance:
            status = BondStatus(id=self._name, instance_id=self._instance, active=True)
            status.header, status.heartbeat_timeout = header("", self._node.now()), 4.0
            status.heartbeat_period = 0.25
            self._bond.publish(status)
