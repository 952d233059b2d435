"""Missions for the balancing robot in Gazebo, judged by Gazebo's own true pose and contact sensor."""

import contextlib
import math
import os
import random
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import rclpy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Empty, String

from nustar_ros.errors import NustarError
from nustar_ros.geometry.transforms import Transform
from nustar_ros.maps.loading import load_map
from nustar_ros.nodes.adapters.messages import matrix_of, pose_message, seconds
from nustar_ros.nodes.adapters.subscriptions import LATCHED
from nustar_ros.nodes.bringup.gazebo_system import WORLD_RATE, System
from nustar_ros.robot.nav2.docking import DockingSetup
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulation.dock import chargers_in
from nustar_ros.simulation.gazebo.world import write_world
from nustar_ros.simulation.segway.balance import FALLEN_PITCH
from nustar_ros.simulation.segway.rmp import pitch_of
from nustar_ros.simulation.segway.rmp_driver import driver_parameters

SIMULATION = ("gazebo_bridge", "gazebo_base", "camera", "laser_filter")
STACK = ("map_publisher", "planner", "executor", "identifier")
# The others never ask for the time, and following /clock is a good part of what a node costs.
TIMED = ("camera", "planner", "executor", "identifier")
# How long [s of real time] the world may stand still. A first start has shaders to compile.
_STALL = 180.0


class TrueState(NamedTuple):
    """The axle's true pose [m, rad] at a simulated time [s]."""

    time: float
    x: float
    y: float
    yaw: float
    pitch: float


class LegResult(NamedTuple):
    """How a mission ended, how long it took [s], and how far [m] from its goal the robot then truly was."""

    outcome: str
    time: float
    miss: float


class Trial:
    """The operator and the judge of a running `system`.

    Attributes:
        track: Every true state so far.
        contacts: For how many physics steps the robot's hull has touched something.
    """

    def __init__(self, system: System, context: Context) -> None:
        self.system = system
        self.track: list[TrueState] = []
        self.contacts = 0
        self.statuses: list[str] = []
        self.node = rclpy.create_node("trial", namespace=system.namespace, context=context)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._advanced = time.monotonic()
        self._goals = self.node.create_publisher(PoseStamped, "goal_pose", 1)
        self.node.create_subscription(Odometry, "gazebo/state", self._take_state, 100)
        self.node.create_subscription(Empty, "gazebo/contact", self._take_contact, 10)
        self.node.create_subscription(String, "nustar/status", self._take_status, LATCHED)

    @property
    def time(self) -> float:
        """The simulated time [s]."""
        return self.track[-1].time if self.track else 0.0

    @property
    def mishap(self) -> str:
        """`fell`, `touched something`, or nothing."""
        if self.track and abs(self.track[-1].pitch) > FALLEN_PITCH:
            return "fell"
        return "touched something" if self.contacts else ""

    def wait(self, condition: Callable[[], object], limit: float) -> bool:
        """Whether `condition` comes true within `limit` seconds of simulated time."""
        end = self.time + limit
        while not condition():
            if self.time > end:
                return False
            self._executor.spin_once(timeout_sec=0.2)
            self.system.require_alive()
            if time.monotonic() > self._advanced + _STALL:
                raise NustarError(f"the simulation stands still:\n{self.system.last_words('gazebo')}")
        return True

    def await_start(self, nodes: Sequence[str]) -> None:
        """Wait for the world, the nodes and the laser, which a busy machine may start half a minute apart.

        A parked robot's world keeps to real time, so a mission that began sooner could run out of patience.
        """
        scans: list[bytes] = []
        laser = self.node.create_subscription(
            LaserScan, "scan", scans.append, qos_profile_sensor_data, raw=True
        )

        def missing() -> list[str]:
            parts = {
                "the world": self.track and self.node.count_publishers("gazebo/contact"),
                "the laser": scans or "laser_filter" not in nodes,
                **{name: name in self.node.get_node_names() for name in nodes},
            }
            return [name for name, started in parts.items() if not started]

        if not self.wait(lambda: not missing(), _STALL):
            raise NustarError(f"these have not started: {', '.join(missing())}")
        self.node.destroy_subscription(laser)

    def send(self, goal: Sequence[float]) -> None:
        """Start a mission to (x, y) or (x, y, yaw), as soon as the executor listens."""
        if not self.wait(lambda: self.statuses and self._goals.get_subscription_count(), _STALL):
            raise NustarError(f"the executor does not answer:\n{self.system.last_words('executor')}")
        message = pose_message(goal, "map", 0.0)
        if len(goal) == 2:
            message.pose.orientation.w = 0.0
        self._goals.publish(message)

    def drive(self, goal: Sequence[float], limit: float) -> LegResult:
        """Send the robot to `goal`, with `limit` seconds of simulated time to get there."""
        self.send(goal)
        start, known = self.time, len(self.statuses)

        def outcome() -> str:
            news = self.statuses[-1] if len(self.statuses) > known else ""
            return self.mishap or (news if news.startswith(("succeeded", "failed", "canceled")) else "")

        self.wait(outcome, limit)
        miss = math.dist(self.track[-1][1:3], goal[:2])
        return LegResult(outcome() or f"timed out while {self.statuses[-1]}", self.time - start, miss)

    def _take_status(self, message: String) -> None:
        self.statuses.append(message.data)

    def _take_state(self, message: Odometry) -> None:
        axle, self._advanced = matrix_of(message.pose.pose), time.monotonic()
        self.track.append(TrueState(seconds(message.header.stamp), *Transform(axle).planar, pitch_of(axle)))

    def _take_contact(self, _: Empty) -> None:
        self.contacts += 1


@contextlib.contextmanager
def running_trial(
    map_file: Path,
    start: tuple[float, float, float],
    speed: float,
    folder: Path,
    *,
    boxes: Sequence[tuple[float, float]] = (),
    nodes: Sequence[str] = SIMULATION + STACK,
    parameters: Mapping[str, Any] | None = None,
    domain: int | None = None,
) -> Iterator[Trial]:
    """Gazebo and `nodes`, each with `parameters`. The world and every log go to `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    given = dict(parameters or {})
    chargers = chargers_in(given.get("places", ""), DockingSetup(), given.get("dock_error", (0.0, 0.0, 0.0)))
    write_world(load_map(map_file), folder / "world.sdf", start[:2], start[2], boxes, WORLD_RATE, chargers)
    for stale in ("poses.csv", "robot.yaml"):
        (folder / stale).unlink(missing_ok=True)
    shared = {
        **driver_parameters(load_robot("rmp200").overridden(speed=speed).require_limits()),
        "max_speed": speed,
        "yaml_filename": str(map_file),
        "log_file": str(folder / "poses.csv"),
        "profile_file": str(folder / "robot.yaml"),
        "site_file": "",
        "real_time_factor": WORLD_RATE,
        **given,
    }
    with System(folder, random.randrange(1, 30) if domain is None else domain) as system:
        system.start_gazebo(folder / "world.sdf")
        for name in nodes:
            system.start_node(name, {**shared, "use_sim_time": name in TIMED})
        with ros_context(system) as context:
            trial = Trial(system, context)
            trial.await_start(nodes)
            yield trial


@contextlib.contextmanager
def ros_context(system: System) -> Iterator[Context]:
    """This process's way into the system's domain, on loopback."""
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_STATIC_PEERS="")
    context = Context()
    rclpy.init(
        args=[], context=context, domain_id=system.domain, signal_handler_options=SignalHandlerOptions.NO
    )
    try:
        yield context
    finally:
        context.shutdown()
