"""The whole stack in one process, wired as the nodes are, for all that runs without ROS."""

import numpy as np

from nustar_ros.control.command import PERIOD, Command
from nustar_ros.control.controller import Controller
from nustar_ros.control.local_route import STOP
from nustar_ros.errors import NustarError
from nustar_ros.execution.executor import Executor, Guidance
from nustar_ros.fields.exchange import Answer
from nustar_ros.logs.log import LogRow
from nustar_ros.logs.pairing import OWN_CONTROLLER, Pairing
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import MapRules
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.planning.replanner import Replanner, Solved, Task
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.readings import Readings


class Stack:
    """Step it every `PERIOD` [s], as the nodes step themselves. A part that is None is a node that is down.

    Without a `grid` there is no planner, and the caller hands the executor its fields.

    Attributes:
        pairing: The identifier's ears. With `log`, each step leaves the new rows of the log in `rows`.
        guidance: The executor's latest.
    """

    def __init__(
        self,
        robot: Robot,
        grid: Grid | None = None,
        *,
        options: PlannerOptions | None = None,
        log: bool = False,
    ) -> None:
        self.replanner: Replanner | None = None
        self.executor: Executor | None = Executor(robot)
        self.controller: Controller | None = Controller(robot)
        self.pairing = Pairing(OWN_CONTROLLER) if log else None
        self.guidance = Guidance(STOP, None)
        self.rows: list[LogRow] = []
        self.steps = 0
        self._grids: dict[str, Grid] = {}
        self._rules = MapRules()
        if grid:
            self.replanner, options = Replanner(robot), options or PlannerOptions()
            detect_walls = options.occupied_from == PlannerOptions.occupied_from
            self.replanner.configure(robot, options, detect_walls)
            self._rules = MapRules(options.allow_unknown, 0 if detect_walls else options.occupied_from)
            self.set_grid("grid", grid)

    def set_grid(self, name: str, grid: Grid) -> None:
        """Take the map, whose name is `grid`, or the mask `keepout`, `regions`, `speed_zones` or `one_way`."""
        if self.replanner:
            self.replanner.set_grid(name, grid)
        self._grids[name] = grid
        if self.controller and "grid" in self._grids:
            self.controller.surroundings.set_terrain(
                self._rules.terrain(self._grids["grid"], self._grids.get("keepout"))
            )

    def step(self, readings: Readings, now: float) -> Command | None:
        """Hand every part the readings, and let each act in turn. Returns the command to send, if any."""
        self.steps += 1
        self._sense(readings, now)
        executor, controller = self.executor, self.controller
        if executor:
            if self.replanner and (answer := self._answer(self.replanner, executor, now)):
                executor.accept_field(answer.id, answer.opened())
            self.guidance = executor.step(now)
            if controller:
                controller.follow(self.guidance.course, now)
        command = controller.step(now) if controller else None
        if executor and controller:
            executor.hear_hold(controller.hold, now)
        self.rows = self._logged(self.pairing, readings, command, now) if self.pairing else []
        return command

    def _sense(self, readings: Readings, now: float) -> None:
        for tracker in [part.tracker for part in (self.replanner, self.executor, self.controller) if part]:
            if readings.odometry:
                tracker.add_odometry(now, readings.odometry, now)
            for stamp, pose in readings.fixes:
                tracker.add_fix(stamp, pose, now)
        for reading in filter(None, (readings.scan, *readings.others)):
            if self.replanner:
                self.replanner.add_reading(reading, now)
            if self.controller:
                self.controller.surroundings.add(reading, now)
        if self.executor and self.controller:
            self.executor.tracker.correction = self.controller.tracker.correction

    def _answer(self, replanner: Replanner, executor: Executor, now: float) -> Answer | None:
        steady = self.steps * PERIOD
        if executor.request != replanner.request:
            replanner.ask(executor.request, executor.tracker.pose_at(now, now))
        task = replanner.due(now, steady)
        if not isinstance(task, Task):
            return task
        try:
            result: Solved | NustarError = task.run()
        except NustarError as error:
            result = error
        return replanner.finish(task, result, steady)

    def _logged(
        self, pairing: Pairing, readings: Readings, command: Command | None, now: float
    ) -> list[LogRow]:
        if command:
            pairing.add_command(now, command.speed, command.turn_rate)
        if readings.odometry:
            pairing.add_odometry(now, readings.odometry)
        if self.executor:
            course, target = self.guidance
            pairing.add_status(now, self.executor.status)
            if target and (field := self.executor.field):
                pairing.cell, pairing.lattice_yaw = field.lattice.cell, field.lattice.yaw
                pairing.add_target(now, *target)
                pairing.add_route(now, np.column_stack([course.x, course.y]), sum(course.speed[:1]))
        return [row for stamp, pose in readings.fixes for row in pairing.add_pose(stamp, *pose)]
