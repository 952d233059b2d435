"""The whole stack in one process, for all that runs without ROS."""

import logging
import os
from pathlib import Path

import numpy as np

from nustar_ros.control.command import PERIOD, Command
from nustar_ros.errors import InputError
from nustar_ros.execution.fleet.member import Member
from nustar_ros.journal.local import LocalJournal
from nustar_ros.logs.log import LogRow
from nustar_ros.logs.pairing import OWN_CONTROLLER, Pairing
from nustar_ros.maps.costs import CostLayer
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import MapRules
from nustar_ros.navigator import Navigator
from nustar_ros.planning.links import LocalPlanner
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.planning.replanner import Replanner
from nustar_ros.planning.situation import Situation
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.exchange import PlannerLink
from nustar_ros.sensing.perception import PerceptionSettings
from nustar_ros.sensing.readings import Readings
from nustar_ros.site.keeper import SiteKeeper
from nustar_ros.site.waste import weighed
from nustar_ros.site.watch import SiteWatch


class Stack:
    """A navigator with its planner and its log. Step it every `PERIOD` [s], as the executor's node does.

    It waits for no sensor's first reading, since a simulated robot need not have any.

    Attributes:
        local: The planner, unless another `planner` was given.
        site: The memory of the site, after `remember_site`.
        pairing: Builds the log's rows from poses and commands. With `log`, each step leaves the new ones in `rows`.
    """

    def __init__(
        self,
        robot: Robot,
        grid: Grid | None = None,
        *,
        options: PlannerOptions | None = None,
        log: bool = False,
        planner: PlannerLink | None = None,
    ) -> None:
        options = options or PlannerOptions()
        detect_walls = options.occupied_from == PlannerOptions.occupied_from
        self.replanner = Replanner(robot)
        self.replanner.set_options(options, detect_walls)
        self.local = LocalPlanner(self.replanner, PERIOD)
        self.navigator = navigator = Navigator(robot, planner or self.local)
        self.executor, self.controller = navigator.executor, navigator.controller
        self.perception = navigator.perception
        self.perception.settings = PerceptionSettings(require_scan=False, hidden_people=options.hidden_people)
        self.perception.set_rules(
            MapRules(options.allow_unknown, 0 if detect_walls else options.occupied_from)
        )
        self.pairing = Pairing(OWN_CONTROLLER) if log else None
        self.rows: list[LogRow] = []
        self.steps = 0
        self.site: SiteKeeper | None = None
        self.journal: LocalJournal | None = None
        self._watch = SiteWatch(self.executor, self.perception)
        if grid:
            self.set_grid("grid", grid)

    @classmethod
    def of(cls, situation: Situation) -> "Stack":
        """With a planner's robot, map, masks, layers and options."""
        stack = cls(situation.robot, options=situation.ground.options)
        for name, grid in vars(situation.ground).items():
            if isinstance(grid, Grid):
                stack.set_grid(name, grid)
        for number, layer in enumerate(situation.ground.layers):
            stack.set_layer(f"given {number}", layer)
        return stack

    def set_grid(self, name: str, grid: Grid) -> None:
        """Take the map, whose name is `grid`, or the mask `keepout`, `regions`, `speed_zones` or `one_way`."""
        self.replanner.set_grid(name, grid)
        self.perception.set_grid(name, grid)

    def set_layer(self, name: str, layer: CostLayer | None) -> None:
        """Take a layer of cost in place of the one of that name. None takes that one away."""
        self.replanner.set_layer(name, layer)

    def set_robot(self, robot: Robot) -> None:
        """Take another profile, such as the one with what the identifier has learned."""
        self.replanner.set_robot(robot)
        self.navigator.set_robot(robot)

    def join_fleet(self, fleet: str, name: str) -> Member:
        """The caller carries the notices of what this returns to the other robots, and theirs to its `peers`."""
        self.executor.fleet = Member(fleet, name, self.perception)
        return self.executor.fleet

    def remember_site(self, file: str | os.PathLike[str] | None = None) -> SiteKeeper:
        """Learn the site as the identifier does, and keep that in a file. `close` the result to save the last of it."""
        if self.site:
            self.site.close()
        self.site = SiteKeeper(Path(file).expanduser() if file else None, logging.getLogger(__name__).warning)
        return self.site

    def keep_journal(self, folder: str | os.PathLike[str]) -> LocalJournal:
        """Keep the identifier's journal there from now on. `close` the result to write the last of it."""
        if self.journal:
            raise InputError("a stack keeps only one journal")
        self.journal = LocalJournal(self.navigator, folder)
        return self.journal

    def step(self, readings: Readings, now: float) -> Command | None:
        """Returns the command to send, if any."""
        self.steps += 1
        self.navigator.feed(readings, now)
        if self.site:
            self._learn_site(self.site, now)
        command = self.navigator.step(now)
        if self.journal:
            self.journal.note(now)
        self.rows = self._logged(self.pairing, readings, command, now) if self.pairing else []
        return command

    def _learn_site(self, site: SiteKeeper, now: float) -> None:
        terrain, robot = self.perception.surroundings.terrain, self.executor.robot
        if terrain is None:
            return
        if terrain is not site.terrain:
            site.set_map(terrain)
        if news := self._watch.step(now):
            site.take(weighed(each, terrain, robot) for each in news)
        if site.step(robot, now):
            self._watch.closures = site.advice.closures
            self.set_layer("site", site.advice.layer)

    def _logged(
        self, pairing: Pairing, readings: Readings, command: Command | None, now: float
    ) -> list[LogRow]:
        if command:
            pairing.add_command(now, *command)
        if readings.odometry:
            pairing.add_odometry(now, readings.odometry)
        (course, target, *_), leg = self.navigator.guidance, self.executor.leg
        pairing.add_status(now, self.executor.status)
        if target and leg and leg.checked:
            pairing.cell, pairing.lattice_yaw = leg.checked.strip.lattice.cell, leg.checked.strip.lattice.yaw
            pairing.add_target(now, *target)
            pairing.add_route(now, np.column_stack([course.x, course.y]), sum(course.speed[:1]))
        return [row for stamp, pose in readings.fixes for row in pairing.add_pose(stamp, *pose)]
