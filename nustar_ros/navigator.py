"""The navigator: one picture of the world, one mission and one controller. Nodes, simulators and bags feed it alike."""

from collections.abc import Callable

from nustar_ros.control.command import Command
from nustar_ros.control.controller import Controller
from nustar_ros.control.guidance import HOLD
from nustar_ros.execution.events import Event
from nustar_ros.execution.executor import Executor
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.exchange import PlannerLink
from nustar_ros.sensing.perception import Perception, WorldView
from nustar_ros.sensing.readings import Reading, Readings


class Navigator:
    """Give its `perception` the maps and what is sensed, and its `executor` the missions. Step it every `PERIOD` [s].

    Attributes:
        view, guidance, command: What the last step believed, where it was to drive, and what it sent.
        listeners: Each is called with every event, at the end of the step that it happened in.
    """

    def __init__(self, robot: Robot, planner: PlannerLink) -> None:
        self.planner, self.perception = planner, Perception(robot)
        self.executor = Executor(robot, self.perception)
        self.controller = Controller(robot, self.perception)
        self.view, self.guidance = WorldView(0.0, None, None, None), HOLD
        self.command: Command | None = None
        self.listeners: list[Callable[[Event], None]] = []

    def step(self, now: float) -> Command | None:
        """The command to send now, or None to send nothing."""
        self.view = view = self.perception.at(now)
        self.planner.ask(self.executor.wants(view))
        self.executor.take(self.planner.poll())
        self.guidance = self.executor.step(view, self.controller.hold)
        self.command = self.controller.step(self.guidance, view)
        self._announce()
        return self.command

    def add_reading(self, reading: Reading, now: float) -> bool:
        """Take what a sensor sees. Returns whether that shows danger, in which case step at once."""
        self.perception.add_reading(reading, now)
        return self.controller.active and self.controller.is_endangered(self.perception.at(now))

    def feed(self, readings: Readings, now: float) -> None:
        """Take all that the sensors have delivered since the last step."""
        if readings.odometry:
            self.perception.tracker.add_odometry(now, readings.odometry, now)
        for stamp, pose in readings.fixes:
            self.perception.tracker.add_fix(stamp, pose, now)
        for reading in filter(None, (readings.scan, *readings.others)):
            self.perception.add_reading(reading, now)
        self.executor.docks.senses.detections.extend(readings.docks)
        if readings.current is not None:
            self.executor.docks.senses.add_current(readings.current, now)

    def set_robot(self, robot: Robot) -> None:
        """Take the size, the limits, the errors and the response to go by from now on."""
        if robot != self.controller.robot:
            self.executor.robot = self.controller.robot = self.perception.surroundings.robot = robot

    def _announce(self) -> None:
        events, self.executor.events = self.executor.events, []
        for event in events:
            for listener in self.listeners:
                listener(event)
