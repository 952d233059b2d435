"""What was learned of the robot, as it arrives on `nustar/model`."""

import dataclasses
from collections.abc import Callable

from std_msgs.msg import String

from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.profile_files import robot_from_yaml
from nustar_ros.robot.provenance import fingerprint


class ModelInput:
    """Keeps the latest model, and calls `changed` for each. One that was learned for another profile is not used."""

    def __init__(self, node: NustarNode, changed: Callable[[], None]) -> None:
        self._node, self._changed, self._model = node, changed, Robot()
        Listener(node, "nustar/model", [String], self._take, reliable=True, stored=True)

    @property
    def robot(self) -> Robot:
        """The node's robot, with the learned errors and dynamics. The size and the limits stay the operator's."""
        robot, model = self._node.robot, self._model
        if not self._fits():
            return robot
        errors, dynamics = model.errors or robot.errors, model.dynamics or robot.dynamics
        return dataclasses.replace(robot, errors=errors, dynamics=dynamics)

    def _fits(self) -> bool:
        """The identifier always names the profile. A model that names none is from the user's own program."""
        return self._model.learned_for in (None, fingerprint(self._node.given_robot))

    def _take(self, message: String) -> None:
        before, self._model = self.robot, robot_from_yaml(message.data)
        if not self._fits():
            self._node.complain(
                "model",
                f"the model on nustar/model is not used: it was learned for another profile ({self._model.name}). "
                "Give the identifier the same robot, robot_radius, footprint and nav2_params as this node",
            )
        elif self.robot.dynamics != before.dynamics:
            self._node.get_logger().info("going by the dynamics on nustar/model")
        self._changed()
