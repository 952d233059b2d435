"""The stack in one process, with what the soak does to it: kills, bad messages and a full disk."""

import contextlib
import dataclasses
import os

# The first way out of a tight spot loads this, and its 3 MB would look like a leak.
import scipy.sparse.csgraph  # noqa: F401

from nustar_ros.errors import InputError
from nustar_ros.identification.online import OnlineIdentifier
from nustar_ros.logs.writing import LogWriter
from nustar_ros.maps.grid import Grid
from nustar_ros.routes.encoding import decoded_outcome
from nustar_ros.routes.exchange import Answer
from nustar_ros.sensing.readings import Readings
from nustar_ros.stack import Stack
from support.disk import file_limit


class EmbeddedStack:
    slack = 0.0

    def __init__(self, robot, folder):
        self.robot, self.log = robot, folder / "log.csv"
        self._grid, self._file_limit, self._driving = Grid([[0]], 0.05), None, True
        self._stack = Stack(robot, self._grid, log=True)
        self.restart("identifier")

    @property
    def status(self):
        return self._stack.executor.status

    @property
    def running(self):
        return self._stack.executor.running

    def pids(self):
        return {"whole stack": os.getpid()}

    def check_health(self):
        """Here a crash is an exception, and has been seen already."""

    def kill(self, name):
        if name == "identifier":
            self._writer.close()
            self._stack.pairing = None
        elif name == "planner":
            self._stack.local.replanner = None
        else:
            self._driving = False

    def restart(self, name):
        stack, fresh = self._stack, Stack(self.robot, self._grid, log=True)
        if name == "identifier":
            stack.pairing = fresh.pairing
            self._online, self._writer = OnlineIdentifier(self.robot), LogWriter(self.log)
        elif name == "planner":
            stack.replanner = stack.local.replanner = fresh.replanner
        else:
            fresh.pairing, fresh.replanner, fresh.local.replanner = (
                stack.pairing,
                stack.replanner,
                stack.local.replanner,
            )
            fresh.executor.docks.known = stack.executor.docks.known
            self._stack, self._driving = fresh, True

    def set_docks(self, docks):
        self._stack.executor.docks.known = docks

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

    def send_route(self, data):
        if request := self._stack.executor.request:
            self._stack.executor.take(Answer(request.id, decoded_outcome(data)))

    def limit_files(self, spare):
        self._file_limit = None if spare is None else self.log.stat().st_size + spare

    def step(self, time, now, sensed):
        if not self._driving:
            return []
        stack = self._stack
        fixes = [fix[:2] for fix in sensed.fixes]
        command = stack.step(
            Readings(fixes, sensed.odometry, sensed.scan, (), sensed.docks, sensed.current), now
        )
        for row in stack.rows:
            model = self._online.model
            self._online.add(row)
            if self._online.model is not model:
                stack.set_robot(
                    dataclasses.replace(self.robot, errors=self._online.model.errors or self.robot.errors)
                )
            with file_limit(self._file_limit), contextlib.suppress(InputError):
                self._writer.write(row)
        return [(time, *command)] if command else []
