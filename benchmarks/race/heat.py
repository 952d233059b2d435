"""One stack, kept up while it drives the cases of a heat."""

import math
import time
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from composition_interfaces.srv import LoadNode
from nav2_msgs.action import DockRobot, NavigateToPose
from nav2_msgs.srv import ClearEntireCostmap
from rclpy.action import ActionClient
from rclpy.client import Client

from benchmarks.race.arena import Arena, open_arena
from benchmarks.race.cases import Case
from benchmarks.race.judging import AFTERMATH, AT_A_DOCK, Run, rules_of
from benchmarks.race.nav2_settings import COSTMAPS
from benchmarks.race.processes import Processes
from benchmarks.race.programs import LOADER, Programs
from benchmarks.race.results import Result
from benchmarks.race.scenes import Scene, Sources, scene_of
from nustar_ros.errors import NustarError
from nustar_ros.nodes.adapters.messages import pose_message

# How long [s] a stack gets to notice where it is, and then to look round after it has forgotten the last case.
_NOTICING, _LOOKING = 0.5, 1.1
_STILL, _STILL_TURN = 0.005, 0.01  # m/s, rad/s
_LATE_CYCLE = b"Control loop missed its desired rate"


def drive_heat(
    name: str, programs: Programs, cases: Sequence[Case], sources: Sources, logs: Path
) -> Generator[Result, None, None]:
    """The results, up to the first run that does not arrive. No run inherits the state that a failure leaves."""
    scenes, stem = [scene_of(case, sources) for case in cases], f"{cases[0].name}-{name}"
    with (
        open_arena(scenes[0], cases[0].base, logs / f"{stem}-amcl.log") as arena,
        Processes(logs / f"{stem}.log") as stack,
    ):
        for command in programs.commands:
            stack.start(command)
        operator = _Operator(arena, stack, docks=scenes[0].dock is not None)
        for case, scene in zip(cases, scenes, strict=True):
            arena.put_down(case, scene)
            if case is cases[0]:
                operator.bring_up(programs)
            operator.prepare()
            yield (result := operator.drive(name, case, scene))
            if not result.arrived:
                return


class _Operator:
    """Does to every stack what Nav2's commander would: waits for it, clears its costmaps and sends a goal."""

    def __init__(self, arena: Arena, stack: Processes, docks: bool) -> None:
        self._arena, self._stack = arena, stack
        action = (DockRobot, "dock_robot") if docks else (NavigateToPose, "navigate_to_pose")
        self._navigator: ActionClient = ActionClient(arena.node, *action)
        self._costmaps: list[Client] = [
            arena.node.create_client(ClearEntireCostmap, f"{name}/clear_entirely_{name}") for name in COSTMAPS
        ]

    def bring_up(self, programs: Programs) -> None:
        robot, loader = self._arena.robot, self._arena.node.create_client(LoadNode, LOADER)
        for component in programs.components:
            robot.require(loader.service_is_ready, "the container")
            robot.require((future := loader.call_async(component)).done, f"{component.node_name} to load")
            if not future.result().success:
                raise NustarError(f"{component.node_name} did not load: {future.result().error_message}")
        self._arena.await_active(programs.last, self._stack)
        robot.require(self._navigator.server_is_ready, "the action")

    def prepare(self) -> None:
        robot = self._arena.robot
        robot.pause(_NOTICING)
        for client in self._costmaps:
            robot.call(client, ClearEntireCostmap.Request())
        robot.pause(_LOOKING)
        self._stack.require_alive()

    def drive(self, name: str, case: Case, scene: Scene) -> Result:
        arena, robot, simulator = self._arena, self._arena.robot, self._arena.robot.simulator
        rules = rules_of(case.kind)
        run = Run(scene.dock.pose, AT_A_DOCK) if scene.dock else Run(case.goal, rules)
        errors, began, before = [], simulator.time, self._counters()
        goal = _Goal(self._navigator, case)
        robot.lag = 0.0

        def judge() -> str:
            arena.move_people(simulator.time - began)
            if answer := goal.answer or ("" if self._stack.alive() else "a process has ended"):
                run.hear_answer(simulator.time - began, answer == "succeeded")
            # A dock is found by its detector, so AMCL's errors are no excuse for missing it.
            believed = simulator.pose if scene.dock else arena.believed_pose
            moving = (
                math.hypot(simulator.speed, simulator.sideways) > _STILL
                or abs(simulator.turn_rate) > _STILL_TURN
            )
            run.observe(
                simulator.time - began, simulator.pose, believed, simulator.gap, simulator.collided, moving
            )
            errors.append(math.dist(arena.believed_pose[:2], simulator.pose[:2]))
            return run.outcome

        robot.require(lambda: judge() or run.answered, "the stack's answer", 2 * rules.time_limit)
        (processor, localiser, own, late), memory = self._counters() - before, self._stack.memory()
        robot.require(judge, "the end of the run", 10 * AFTERMATH)
        if not arena.localiser.alive():
            raise NustarError(f"AMCL has ended, which is no fault of the stack; see {arena.localiser.log}")
        return Result(
            stack=name,
            case=case.name,
            kind=case.kind,
            base=case.base,
            outcome=run.outcome,
            time=run.time,
            least_gap=run.least_gap,
            miss=run.miss,
            yaw_miss=run.yaw_miss,
            end=list(simulator.pose),
            answer=goal.answer or "no answer",
            processor=processor,
            memory=memory,
            localiser_processor=localiser,
            simulator_processor=own,
            localiser_error=max(errors),
            late_cycles=int(late),
            simulator_lag=robot.lag,
        )

    def _counters(self) -> np.ndarray:
        """The processor time [s] of the stack, of AMCL and of this process, and the late cycles so far."""
        times = self._stack.processor_time(), self._arena.localiser.processor_time(), time.process_time()
        return np.array([*times, self._stack.log.read_bytes().count(_LATE_CYCLE)])


class _Goal:
    """A goal under way. `answer` is empty until it has ended, and then `succeeded` or what went wrong."""

    def __init__(self, navigator: ActionClient, case: Case) -> None:
        self.answer = ""
        pose = pose_message(case.goal, "map", time.time())
        docks = case.kind == "docking"
        request = (
            DockRobot.Goal(use_dock_id=False, dock_pose=pose) if docks else NavigateToPose.Goal(pose=pose)
        )
        navigator.send_goal_async(request).add_done_callback(self._take_handle)

    def _take_handle(self, future: Any) -> None:
        if future.result().accepted:
            future.result().get_result_async().add_done_callback(self._take_result)
        else:
            self.answer = "rejected"

    def _take_result(self, future: Any) -> None:
        status, result = future.result().status, future.result().result
        failure = f"failed with code {result.error_code} {result.error_msg}".strip()
        self.answer = "succeeded" if status == GoalStatus.STATUS_SUCCEEDED else failure
