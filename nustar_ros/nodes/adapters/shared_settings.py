"""A parameter that several nodes have has one value: what is set on one of them holds for all."""

from typing import Any

from rclpy.parameter import Parameter
from std_msgs.msg import String

from nustar_ros.errors import InputError
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.settings import one_value_each
from nustar_ros.nodes.adapters.subscriptions import LATCHED, Listener
from nustar_ros.nodes.adapters.wire import as_message, read_values

_TOPIC = "nustar/settings"
# Where they were given different values, the earlier program's holds.
_PROGRAMS = ("controller", "planner", "identifier")
# The identifier's is that of its own statistics.
_OWN = ("cell",)


class SharedSettings:
    """Joins the nodes of one program with the other programs. Each tells what it was given, and all that was set.

    A program that starts late, or again, thus comes to the same values as the others.
    """

    def __init__(self, *nodes: NustarNode, program: str) -> None:
        self._nodes, self._program, self._adopting = nodes, program, False
        given = {name: node.settings[name] for node in nodes for name in node.settings if node.is_given(name)}
        self._givens = {program: {name: value for name, value in given.items() if name not in _OWN}}
        # For each parameter, how many changes came before its latest, and the value.
        self._changes: dict[str, tuple[int, Any]] = {}
        self._publisher = nodes[0].create_publisher(String, _TOPIC, LATCHED)
        Listener(nodes[0], _TOPIC, [String], self._hear, reliable=True, stored=True, depth=2 * len(_PROGRAMS))
        for node in nodes:
            node.on_set.append(self._note)
        self._tell()

    def _note(self, values: dict[str, Any]) -> None:
        if not self._adopting:
            count = 1 + max((count for count, _ in self._changes.values()), default=0)
            self._changes |= {name: (count, value) for name, value in values.items() if name not in _OWN}
            self._adopt()
            self._tell()

    def _hear(self, message: String) -> None:
        match read_values(message.data):
            case {"program": str(program), "given": dict(given), "changes": dict(changes)}:
                if program == self._program:
                    return
            case _:
                raise InputError("this is not a program's settings")
        self._givens[program], before = given, dict(self._changes)
        for name, change in changes.items():
            match change:
                case [int(count), value] if count > self._changes.get(name, (0,))[0]:
                    self._changes[name] = count, value
        self._adopt()
        if self._changes != before:
            self._tell()

    def _adopt(self) -> None:
        givens = [self._givens[program] for program in _PROGRAMS if program in self._givens]
        started_with = one_value_each(givens, self._nodes[0].warn_once)
        changed = {name: value for name, (_, value) in self._changes.items()}
        for node in self._nodes:
            if self._set(node, {name: value for name, value in started_with.items() if name not in changed}):
                node.given_robot = node.robot
                node.reconfigure()
            self._set(node, changed)

    def _set(self, node: NustarNode, values: dict[str, Any]) -> bool:
        """Returns whether that changed the node's robot."""
        news = {name: value for name, value in values.items() if node.settings.get(name, value) != value}
        for name in [name for name in news if not node.declared[name].live]:
            node.warn_once(
                f"another node was given {name}: {news.pop(name)}; give it to all of them, under /**"
            )
        robot, self._adopting = node.robot, True
        try:
            parameters = [Parameter(name, value=value) for name, value in news.items()]
            if parameters and not (result := node.set_parameters_atomically(parameters)).successful:
                node.complain("settings", f"what was set on another node does not hold here: {result.reason}")
        finally:
            self._adopting = False
        return node.robot != robot

    def _tell(self) -> None:
        given = self._givens[self._program]
        self._publisher.publish(as_message(program=self._program, given=given, changes=self._changes))
