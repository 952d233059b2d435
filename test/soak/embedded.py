"""The stack in one process, with what the soak does to it: kills, bad messages and a full disk."""

import contextlib
import os

# The first way out of a tight spot loads this, and its 3 MB would look like a leak.
import scipy.sparse.csgraph  # noqa: F401

from nustar_ros.errors import InputError
from nustar_ros.fields.exchange import Answer
from nustar_ros.identification.online import OnlineIdentifier
from nustar_ros.logs.writing import LogWriter
from nustar_ros.maps.grid import Grid
from nustar_ros.sensing.readings import Readings
from nustar_ros.stack import Stack
from support.disk import file_limit

_PARTS = {"planner": "replanner", "executor": "executor", "controller": "controller", "identifier": "pairing"}


class EmbeddedStack:
    slack = 0.0

    def __init__(self, robot, folder):
        self.robot, self.log = robot, folder / "log.csv"
        self._grid, self._file_limit = Grid([[0]], 0.05), None
        self._stack = Stack(robot, self._grid, log=True)
        self.restart("identifier")

    @property
    def status(self):
        return self._stack.executor.status

    @property
    def running(self):
        return self._stack.executor.request is not None

    def pids(self):
        return {"whole stack": os.getpid()}

    def check_health(self):
        """Here a crash is an exception, and has been seen already."""

    def kill(self, name):
        if name == "identifier":
            self._writer.close()
        setattr(self._stack, _PARTS[name], None)

    def restart(self, name):
        setattr(self._stack, _PARTS[name], getattr(Stack(self.robot, self._grid, log=True), _PARTS[name]))
        if name == "identifier":
            self._online, self._writer = OnlineIdentifier(self.robot), LogWriter(self.log)

    def set_map(self, grid):
        self._grid = grid
        self._stack.set_grid("grid", grid)

    def send_map_parts(self, data, width, height, resolution, origin):
        with contextlib.suppress(InputError):
            rows = data.reshape(height, width) if data.size == height * width else data
            self.set_map(Grid(rows, resolution, origin))

    def send_goal(self, goal):
        self._stack.executor.start([goal])

    def flood(self, goals):
        for goal in goals:
            with contextlib.suppress(InputError):
                self.send_goal(goal)

    def send_field(self, data):
        if (executor := self._stack.executor) and executor.request:
            executor.accept_field(executor.request.id, Answer(executor.request.id, data).opened())

    def limit_files(self, spare):
        self._file_limit = None if spare is None else self.log.stat().st_size + spare

    def step(self, time, now, sensed):
        stack = self._stack
        command = stack.step(Readings([fix[:2] for fix in sensed.fixes], sensed.odometry, sensed.scan), now)
        for row in stack.rows:
            model = self._online.model
            self._online.add(row)
            if stack.replanner and self._online.model is not model:
                stack.replanner.set_errors(self._online.model.errors)
            with file_limit(self._file_limit), contextlib.suppress(InputError):
                self._writer.write(row)
        return [(time, command.speed, command.turn_rate)] if command else []
