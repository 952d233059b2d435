"""The goals of actions that became missions, until they are answered."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from nustar_ros.execution.mission import Mission
from nustar_ros.nodes.controller import ControllerNode
from nustar_ros.nodes.nav2.actions import Call

_FEEDBACK_PERIOD = 0.1  # s


@dataclass
class Errand:
    call: Call
    mission: Mission
    started: float
    reported: tuple[float, object] = -math.inf, None

    def is_due(self, now: float, state: object = None) -> bool:
        """Whether to send feedback now, as is done at once for another `state`."""
        if due := abs(now - self.reported[0]) >= _FEEDBACK_PERIOD or state != self.reported[1]:
            self.reported = now, state
        return due


class Errands:
    """`finish` answers one whose mission has ended, and is given the time [s]."""

    def __init__(self, controller: ControllerNode, finish: Callable[[Errand, float], None]) -> None:
        self._controller, self._finish, self._open = controller, finish, list[Errand]()

    def add(self, call: Call, mission: Mission) -> None:
        controller = self._controller

        def cancel() -> None:
            if not mission.ended:
                controller.navigator.executor.cancel()
                controller.step_now()

        call.on_cancel = cancel
        self._open.append(Errand(call, mission, controller.now()))
        controller.step_now()

    def running(self, now: float) -> list[Errand]:
        """The others are answered."""
        for errand in self._open:
            if errand.mission.ended:
                self._finish(errand, now)
        self._open = [errand for errand in self._open if not errand.mission.ended]
        return self._open


def first_code(result: Any, names: Iterable[str]) -> int:
    """The first of these codes that the action has in this release."""
    return int(next(getattr(result, name) for name in names if hasattr(result, name)))
