"""The balancing robot, moved by Gazebo's physics and judged by its contact sensor.

The laser is the embedded simulator's, from Gazebo's true pose, and stays level. Rendering one in software would
take the processor time that the stacks need to keep up with the clock.
"""

import contextlib
import time
import xml.etree.ElementTree as xml
from collections.abc import Iterator
from pathlib import Path

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import Empty

from benchmarks.race.robots import LASER
from nustar_ros.errors import NustarError
from nustar_ros.geometry.poses import Pose
from nustar_ros.geometry.transforms import Transform
from nustar_ros.maps.grid import Grid
from nustar_ros.nodes.adapters.messages import matrix_of
from nustar_ros.nodes.bringup.gazebo_system import WORLD_RATE, System
from nustar_ros.robot.profile import Robot, Simulation
from nustar_ros.sensing.pose.camera import Mounting
from nustar_ros.sensing.readings import Readings
from nustar_ros.simulation.gazebo.world import write_world
from nustar_ros.simulation.judge import Judge, World
from nustar_ros.simulation.rangers import Ranger
from nustar_ros.simulation.segway.rmp import Rmp
from nustar_ros.simulation.segway.rmp_driver import DriverSettings, RmpDriver, driver_parameters

# Gazebo is asked again after this long [s] without an answer, so many times.
_SILENCE, _TRIES = 1.0, 60


class BalancingRobot:
    """It stands in for a `Simulator`. Each command to the wheels lets Gazebo's world go on by one period."""

    sideways = 0.0

    def __init__(self, node: Node, robot: Robot, walls: Grid, seed: int) -> None:
        self.time, self.collided = 0.0, False
        self._world, self._laser = World(walls, roughness=Simulation.wall_roughness), Ranger(LASER, seed)
        self._judge = Judge(self._world, robot)
        driver = RmpDriver(DriverSettings(**driver_parameters(robot.require_limits())))
        self._rmp = Rmp(driver, robot.simulation or Simulation(), Mounting([0] * 6, [0] * 6), seed)
        self._states: list[Odometry] = []
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._wheels = node.create_publisher(Twist, "gazebo/wheels", 1)
        node.create_subscription(Odometry, "gazebo/state", self._states.append, 1)
        node.create_subscription(Empty, "gazebo/contact", self._take_contact, 1)
        self.pose: Pose = Transform(matrix_of(self._await_state().pose.pose)).planar

    @property
    def speed(self) -> float:
        return float(self._rmp.balancer.speed)

    @property
    def turn_rate(self) -> float:
        return float(self._rmp.balancer.turn_rate)

    @property
    def gap(self) -> float:
        """Of the upright footprint [m]."""
        return max(self._judge.gap(self.pose), 0.0)

    def command(self, speed: float, turn_rate: float, _sideways: float = 0.0) -> None:
        self._rmp.driver.command(speed, turn_rate, self.time)

    def step(self, dt: float) -> Readings:
        """A fall counts as a collision."""
        axle = matrix_of(self._await_state().pose.pose)
        self._states.clear()
        self.time, self.pose = self.time + dt, Transform(axle).planar
        odometry = self._rmp.observe(self.time, axle).odometry
        self.collided |= self._rmp.balancer.fallen
        self._turn_wheels()
        scan = self._laser.read(self.time, self.pose, self._world)
        return Readings([], odometry, None, [scan] if scan else [])

    def _turn_wheels(self) -> None:
        wheels = Twist()
        wheels.linear.x, wheels.angular.z = self.speed, self.turn_rate
        self._wheels.publish(wheels)

    def _await_state(self) -> Odometry:
        for _ in range(_TRIES):
            end = time.monotonic() + _SILENCE
            while not self._states and time.monotonic() < end:
                self._executor.spin_once(timeout_sec=_SILENCE)
            if self._states:
                return self._states[-1]
            self._turn_wheels()
        raise NustarError("Gazebo does not answer")

    def _take_contact(self, _: Empty) -> None:
        self.collided = True


@contextlib.contextmanager
def in_gazebo(
    robot: Robot, walls: Grid, start: Pose, seed: int, context: Context, folder: Path
) -> Iterator[BalancingRobot]:
    """The world and Gazebo's log go to `folder`."""
    folder.mkdir(exist_ok=True)
    write_world(walls, world := folder / "world.sdf", start[:2], start[2], real_time_factor=WORLD_RATE)
    _remove_rendering(world)
    with System(folder, context.get_domain_id()) as system:
        system.start_gazebo(world)
        system.start_node("gazebo_bridge", {"lockstep": True})
        node = rclpy.create_node("firmware", namespace=system.namespace, context=context)
        try:
            yield BalancingRobot(node, robot, walls, seed)
        finally:
            node.destroy_node()


def _remove_rendering(world: Path) -> None:
    document = xml.parse(world)
    for rendered in ("sensor[@type='gpu_lidar']", "plugin[@name='gz::sim::systems::Sensors']"):
        for parent in document.findall(f".//{rendered}/.."):
            for element in parent.findall(rendered):
                parent.remove(element)
    document.write(world)
