"""Rooms, robots and a bench for the tests of driving."""

import dataclasses
import math

import numpy as np

from nustar_ros.control.guidance import Guidance
from nustar_ros.control.local_route import STOP, LocalRoute, RoutePosition
from nustar_ros.maps.grid import Grid
from nustar_ros.planning.links import GivenFields
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.profile import Simulation
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.routes.exchange import Briefing, RouteRequest
from nustar_ros.simulation.segway import balance
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack

FLAWLESS = Simulation(
    command_delay=0,
    response_time=0,
    turn_response_time=0,
    slip=0,
    side_slip=0,
    turn_slip=0,
    pose_rate=20,
    pose_delay=0,
    pose_noise=0,
    yaw_noise=0,
    pose_bias=0,
    dropouts_per_minute=0,
    odometry_drift=0,
    laser_noise=0,
    laser_dropouts=0,
    laser_sweep=0,
    laser_delay=0,
    wall_roughness=0,
)
SEGWAY = load_robot("rmp200").overridden(radius=0.3)
SMALL = load_robot("small_diff")
IDEAL = dataclasses.replace(SEGWAY, simulation=FLAWLESS)


def behaving(robot, **truth):
    return dataclasses.replace(robot, simulation=dataclasses.replace(robot.simulation, **truth))


def limited(robot, **limits):
    return dataclasses.replace(robot, limits=dataclasses.replace(robot.limits, **limits))


def rectangle(length, width):
    return [(x * length / 2, y * width / 2) for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))]


def room(width, height, walls=(), resolution=0.05, origin=(0.0, 0.0, 0.0)):
    """A walled room. Each of `walls` is (left, bottom, right, top) in metres from the origin."""
    data = np.full((round(height / resolution), round(width / resolution)), 100, dtype=np.int8)
    data[1:-1, 1:-1] = 0
    for wall in walls:
        left, bottom, right, top = (round(value / resolution) for value in wall)
        data[bottom:top, left:right] = 100
    return Grid(data, resolution, origin)


def course_of(start, *arcs, speed=10.0):
    """A course from a pose, along arcs of (length, curvature)."""
    turns = np.concatenate([np.full(round(length / 0.05), curvature * 0.05) for length, curvature in arcs])
    yaw = start[2] + np.append(0, np.cumsum(turns))
    steps = math.copysign(0.05, speed) * np.exp(1j * (yaw[1:] + yaw[:-1]) / 2)
    points = complex(*start[:2]) + np.append(0, np.cumsum(steps))
    return LocalRoute(points.real.tolist(), points.imag.tolist(), yaw.tolist(), [speed] * len(turns) + [0])


def checked(grid, robot, start, goal, **options):
    """The route that a planner would send."""
    link = GivenFields([Planner(grid, robot=robot, **options).plan(goal, start).field], robot)
    link.ask(Briefing(RouteRequest(1, goal), start, start))
    return link.poll().outcome


class Pendulum:
    """In place of the simulator's body: an inverted pendulum under the balancer that the Gazebo robot has.

    Unlike a lag, it has to speed up in order to brake.
    """

    def __init__(self):
        self.balancer, self.wanted = balance.Balancer(), (0.0, 0.0)
        self.pitch = self.momentum = self.rolled = self.speed = self.turn_rate = self.sideways = 0.0

    def command(self, speed, turn_rate, sideways, now):
        self.wanted = speed, turn_rate

    def halt(self):
        pass

    def step(self, now, dt, slipperiness):
        self.balancer.update(dt, self.pitch, self.rolled, *self.wanted)
        self.speed, self.turn_rate, self.rolled = self.balancer.speed, self.balancer.turn_rate, 0.0
        for _ in range(10):
            rate = (self.momentum - balance._COUPLING * self.speed) / balance._INERTIA
            self.momentum += dt / 10 * balance._MOMENT * 9.8 * math.sin(self.pitch)
            self.pitch += dt / 10 * rate
            self.rolled += (self.speed + 0.24 * rate) * dt / 10
        return self.rolled, self.turn_rate * dt, 0.0


class Bench:
    """The stack on a simulated robot, with one fixed course in place of its executor."""

    def __init__(self, robot, course, grid=None, start=None, seed=0, laser=False):
        start = start or (course.x[0], course.y[0], course.yaw[0])
        self.simulator = Simulator(grid or room(30, 30, resolution=0.1), robot, start, seed, laser=laser)
        self.stack = Stack(robot)
        self.controller, self.perception = self.stack.controller, self.stack.perception
        self.take(course)
        self.commands, self.errors, self.poses = [], [], []

    def take(self, course):
        self.course, self.position = course, RoutePosition(course)

    def run(self, seconds, *, fixes=True, odometry=True, scans=True, courses=True):
        """Returns the commands. `fixes` may be a function that tampers with each stamp and pose."""
        first = len(self.commands)
        for _ in range(round(seconds / 0.05)):
            readings = self.simulator.step(0.05)
            now = self.simulator.time
            heard = [fixes(*fix) if callable(fixes) else fix for fix in readings.fixes if fixes]
            readings = readings._replace(fixes=heard, odometry=readings.odometry if odometry else None)
            readings = readings if scans else readings._replace(scan=None, others=())
            self.position.slide_to(*self.simulator.pose[:2])
            course = STOP
            if courses:
                *columns, slides = vars(self.course).values()
                course = LocalRoute(
                    *(values[max(self.position.index - 6, 0) :] for values in columns), slides
                )
            self.stack.navigator.feed(readings, now)
            if command := self.controller.step(Guidance(course), self.perception.at(now)):
                self.simulator.command(*command)
            self.commands.append(command)
            self.errors.append(self.position.away)
            self.poses.append(self.simulator.pose)
        return self.commands[first:]
