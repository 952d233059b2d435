"""A node's loop: an executor that costs little for each message, and a collector that pauses for little."""

import contextlib
import gc
import sys
import time
from collections.abc import Sequence
from typing import Any

from rclpy.event_handler import EventHandler
from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.guard_condition import GuardCondition
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.subscription import Subscription
from rclpy.timer import Timer

from nustar_ros.nodes.adapters import heap

# How long [s] one topic's backlog may keep the others and the timers waiting, and one that was batched.
_LONGEST_TURN, _LONGEST_BACKLOG = 0.002, 0.05
# How often [s] the middleware's warnings of a mismatched quality of service are looked for.
_EVENTS_PERIOD = 2.0


class PacedNode(Node):
    """What a node tells its executor.

    Attributes:
        shortest_round: Messages that come faster than this [s] are taken together, and of a clock only the latest.
        streams: The subscriptions whose messages may wait while the node is idle.
        batching: Whether they do. It then takes them only before a timer, and wakes for anything else.
        hears_streams: False while another node reads the pose and the sensors for it. /clock then waits too.
    """

    shortest_round = 0.004

    def __init__(self, name: str, keeps_name: bool = False) -> None:
        """A program's second node `keeps_name`, or a launch file's name for the program would go to both."""
        super().__init__(name, cli_args=["--ros-args", "-r", f"__node:={name}"] if keeps_name else None)
        self.streams: set[Any] = set()
        self.batching, self.hears_streams = False, True


class LeanExecutor(SingleThreadedExecutor):
    """Calls its nodes' subscriptions, timers and guards directly. Their callbacks must be plain functions.

    rclpy's executor builds a task and two wait sets for each message, which takes about a millisecond, and so
    falls behind a fast /clock or /tf. It is still left the services, actions and tasks. Its EventsExecutor is no
    cheaper under such a load, and has no guard conditions, by which a worker's thread reports.
    """

    def __init__(self, nodes: Sequence[PacedNode]) -> None:
        """The first node has the streams, and sets the pace."""
        super().__init__()
        for node in nodes:
            self.add_node(node)
        self._node, self._all = nodes[0], nodes
        self._sizes: tuple[int, ...] = ()
        self._wait_set: Any = None
        self._unfinished: list[Any] = []
        self._has_new_task = False
        self._next_round = self._next_events = 0.0

    def can_execute(self, entity: Any) -> bool:
        return not isinstance(entity, Subscription | Timer | GuardCondition) and super().can_execute(entity)

    def create_task(self, *given: Any, **named: Any) -> Any:
        self._unfinished.append(task := super().create_task(*given, **named))
        self._has_new_task = True
        return task

    def spin_once(self, timeout_sec: float | None = None) -> None:
        """Wait until there is work, and do all of it."""
        if (early := self._next_round - time.monotonic()) > 0:
            time.sleep(early)
        node = self._node
        subscriptions, timers, guards = map(self._entities, ("subscriptions", "timers", "guards"))
        waiting = [each for each in subscriptions if each in node.streams] if node.batching else []
        if not node.hears_streams:
            waiting = [each for each in subscriptions if each.topic == "/clock"]
        awake = [each for each in subscriptions if each not in waiting]
        heard, triggered, others = self._wait(awake, timers, guards, timeout_sec)
        now = time.monotonic()
        self._next_round = now + node.shortest_round * (not others and not waiting)
        node.batching = node.batching and not (heard or others)
        for subscription in waiting:
            _take_messages(subscription, _LONGEST_BACKLOG)
        for subscription in heard:
            _take_messages(subscription, _LONGEST_TURN)
        for timer in timers:
            _call_if_due(timer)
        for guard in triggered:
            guard.callback()
        # A task that waits for a future is only looked at in rclpy's own round. A timer that ends one calls `wake`.
        if others or (self._unfinished and triggered) or now > self._next_events:
            self._next_events = now + _EVENTS_PERIOD
            self._leave_to_rclpy()
        # That round may have used up the wake-up of a task that it made, such as the one that sends a result.
        while self._has_new_task:
            self._leave_to_rclpy()

    def _entities(self, kind: str) -> list[Any]:
        return [each for node in self._all for each in getattr(node, kind)]

    def _wait(
        self, subscriptions: list[Any], timers: list[Any], guards: list[Any], timeout: float | None
    ) -> tuple[list[Any], list[Any], bool]:
        """The subscriptions and the guards that are ready, and whether anything is that rclpy looks after."""
        node: Any = self._node
        own: Any = self._guard
        services, clients, waitables = (
            [each for each in entities if not self._unfinished or self.can_execute(each)]
            for entities in map(self._entities, ("services", "clients", "waitables"))
        )
        waitables = [each for each in waitables if not isinstance(each, EventHandler)]
        sizes = tuple(map(len, (subscriptions, guards, timers, clients, services, waitables)))
        if sizes != self._sizes:
            self._sizes, self._wait_set = sizes, _wait_set_for(node, sizes, waitables)
        wait_set = self._wait_set
        wait_set.clear_entities()
        for add, entities in (
            (wait_set.add_subscription, subscriptions),
            (wait_set.add_guard_condition, [own, *guards]),
            (wait_set.add_timer, timers),
            (wait_set.add_client, clients),
            (wait_set.add_service, services),
        ):
            for each in entities:
                add(each.handle)
        for each in waitables:
            each.add_to_wait_set(wait_set)
        wait_set.wait(-1 if timeout is None else round(timeout * 1e9))
        heard, triggered = (wait_set.get_ready_entities(kind) for kind in ("subscription", "guard_condition"))
        others = (own and own.handle.pointer in triggered) or any(
            map(wait_set.get_ready_entities, ("service", "client"))
        )
        return (
            [each for each in subscriptions if each.handle.pointer in heard],
            [each for each in guards if each.handle.pointer in triggered] if triggered else [],
            bool(others or any(each.is_ready(wait_set) for each in waitables)),
        )

    def _leave_to_rclpy(self) -> None:
        self._has_new_task = False
        with contextlib.suppress(TimeoutException):
            while True:
                task, _, _ = self.wait_for_ready_callbacks(timeout_sec=0)
                task()
                if error := task.exception():
                    raise error
                if not task.done() and task not in self._unfinished:
                    self._unfinished.append(task)
        self._unfinished = [task for task in self._unfinished if not (task.done() or task.cancelled())]


def _wait_set_for(node: Node, sizes: tuple[int, ...], waitables: list[Any]) -> Any:
    names = ("subscriptions", "guard_conditions", "timers", "clients", "services", "events")
    more = [sum(getattr(each.get_num_entities(), f"num_{name}") for each in waitables) for name in names]
    own = (sizes[0], sizes[1] + 1, *sizes[2:5], 0)
    kind: Any = rclpy_implementation.WaitSet
    return kind(*map(sum, zip(own, more, strict=True)), node.context.handle)


def _take_messages(subscription: Any, longest: float) -> None:
    until = time.monotonic() + longest
    while True:
        try:
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        except InvalidHandle:  # An earlier callback has destroyed it.
            return
        if taken is None:
            return
        subscription.callback(taken[0])
        if time.monotonic() > until:
            return


def _call_if_due(timer: Any) -> None:
    try:
        with timer.handle:
            if not timer.handle.is_timer_ready():
                return
            timer.handle.call_timer()
    except InvalidHandle:
        return
    timer.callback()


class Freezer:
    """Keeps what imports have made out of the garbage collector's sight. Going through it takes a tenth of a second."""

    def __init__(self) -> None:
        self._modules = 0

    def __call__(self) -> None:
        if len(sys.modules) != self._modules:
            self._modules = len(sys.modules)
            gc.freeze()
            heap.give_back()
