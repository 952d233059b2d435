"""A simulated robot with its whole stack, among obstacles and people."""

import dataclasses
import math
import os
from collections.abc import Sequence
from typing import Any

from nustar_ros.checks import in_range
from nustar_ros.control.command import PERIOD, Command
from nustar_ros.errors import InputError
from nustar_ros.execution.mission import Mission
from nustar_ros.geometry.footprint import parse_footprint
from nustar_ros.geometry.poses import Pose, Waypoint, checked_pose
from nustar_ros.journal.local import LocalJournal
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.places import Places
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.profile import Robot
from nustar_ros.simulation.dock import Charger
from nustar_ros.simulation.people import People
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack

MOST_PEOPLE = 100

# The name of a place, or (x, y), or (x, y, yaw).
Where = str | Sequence[float]


class SimulatedRobot:
    """It runs the code of the real nodes, far faster than the clock. A `seed` fixes the whole run.

    Args:
        grid: The map, which is also the world until `world` is changed.
        robot: A profile, its file, or the name of a shipped one.
        places: What names mean.
        chargers: The true docks. Unless given, one with a detector stands at each dock of `places`.
        people: So many stroll about.
        laser: Whether it has the profile's laser.
        stack: For experiments, one to drive with in place of that which `planning` describes.
        planning: Further keywords of `Planner`.

    Attributes:
        world: The truth, which takes obstacles and sensors.
    """

    def __init__(
        self,
        grid: Grid,
        robot: Robot | str | os.PathLike[str],
        start: Where,
        *,
        places: Places | None = None,
        chargers: Sequence[Charger] | None = None,
        people: int = 0,
        laser: bool = True,
        seed: int = 0,
        stack: Stack | None = None,
        **planning: Any,
    ) -> None:
        if places is not None and not isinstance(places, Places):
            raise InputError(f"places must be what load_places returns, not a {type(places).__name__}")
        situation = Planner(grid, robot=robot, **planning).situation
        ground, self.places = situation.ground, places or Places()
        x, y, yaw = (*self._pose_of(start, "start"), 0.0)[:3]
        self.world = Simulator(
            grid,
            situation.robot,
            (x, y, yaw),
            seed,
            laser=laser,
            regions=ground.regions,
            allow_unknown=ground.options.allow_unknown,
        )
        for charger in [Charger(dock.pose) for dock in self.places.docks] if chargers is None else chargers:
            self.world.add_dock(charger)
        count = round(in_range(people, "people", 0, MOST_PEOPLE))
        self.people = People(grid, count, self.world.body, seed) if count else None
        self.stack, self._bare = stack or Stack.of(situation), situation.robot
        self.stack.executor.docks.known = self.places.docks

    @property
    def time(self) -> float:
        """Since it was made [s]."""
        return self.world.time

    @property
    def pose(self) -> Pose:
        """The true one."""
        return self.world.pose

    @property
    def charging(self) -> bool:
        """Whether it truly is on a charger's contacts."""
        return self.world.charging

    @property
    def status(self) -> str:
        """As on the topic `nustar/status`."""
        return self.stack.executor.status

    def send(self, *goals: Where, through: bool = False) -> Mission:
        """Begin a mission, in place of any that runs. With `through`, it stops only at the last goal."""
        found = [self.places.find(goal) if isinstance(goal, str) else None for goal in goals]
        places = [each or self._pose_of(goal, "goal") for each, goal in zip(found, goals, strict=True)]
        return self.stack.executor.start(places, through=through)

    def step(self) -> Command | None:
        """Let 0.05 s pass. Returns the command that the stack sent, if any."""
        return step(self.stack, self.world, self.people)

    def wait(self, seconds: float) -> None:
        """Step for so long [s], whether or not a mission runs."""
        for _ in range(round(in_range(seconds, "seconds", 0, math.inf) / PERIOD)):
            self.step()

    def go_to(self, *goals: Where, through: bool = False, timeout: float = 3600.0) -> Mission:
        """Send it, and step until the mission has ended. After `timeout` [s], that is canceled."""
        deadline = self.time + in_range(timeout, "timeout", 0, math.inf)
        mission = self.send(*goals, through=through)
        while not mission.ended and self.time < deadline:
            self.step()
        self.cancel()
        return mission

    def keep_journal(self, folder: str | os.PathLike[str]) -> LocalJournal:
        """Keep the identifier's journal there from now on. Close the result, or use it in a `with` block."""
        return self.stack.keep_journal(folder)

    def cancel(self) -> None:
        """End the mission, if one runs."""
        self.stack.executor.cancel()

    def set_footprint(self, footprint: Sequence[Sequence[float]] | str | None) -> None:
        """Take this outline [m] from now on, in the stack and in the world. None is the profile's own size."""
        size = (
            self._bare if footprint is None else self._bare.overridden(footprint=parse_footprint(footprint))
        )
        robot = dataclasses.replace(self.stack.controller.robot, radius=size.radius, footprint=size.footprint)
        self.stack.set_robot(robot)
        self.world.set_size(robot)

    def _pose_of(self, where: Where, role: str) -> Waypoint:
        return self.places.find(where).pose if isinstance(where, str) else checked_pose(where, role)


def step(stack: Stack, simulator: Simulator, people: People | None = None) -> Command | None:
    """Let one period pass, and send the simulated robot the stack's command."""
    if people:
        simulator.set_movers(people.step(PERIOD, [simulator.body]))
    readings = simulator.step(PERIOD)
    if command := stack.step(readings, simulator.time):
        simulator.command(*command)
    return command
