"""The nodes as processes, with a fake base in the test's own process that also drives their clock."""

from support.ros import LATCHED, RELIABLE

# isort: split
import array
import math
import threading
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from nav_msgs.srv import GetPlan
from rcl_interfaces.srv import ListParameters
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String
from std_srvs.srv import Trigger

from nustar_ros.maps.grid import Grid
from nustar_ros.nodes.adapters.messages import grid_message, header, pose_message, seconds, set_pose, set_time

PROGRAMS = ("planner", "executor")
NODES = ("planner", "executor", "controller")
ENDED = ("idle", "succeeded", "failed", "canceled")
RADIUS, SPEED = 0.2, 0.8
ROBOT = {"robot": "small_diff", "robot_radius": RADIUS, "max_speed": SPEED}
# Time-outs that a busy machine could run into, in tests that are about something else.
PATIENT = {"progress_timeout": 600, "wait_timeout": 600, "clock_timeout": 600}
STEP = 0.05
BEAMS = np.linspace(-math.pi, math.pi, 180, endpoint=False)


def room(width=6.0, height=4.0, boxes=(), origin=(0.0, 0.0), resolution=0.05):
    """A walled room, with boxes given as (left, bottom, right, top) on the map."""
    data = np.full((round(height / resolution), round(width / resolution)), 100, dtype=np.int8)
    data[1:-1, 1:-1] = 0
    for box in boxes:
        left, bottom, right, top = np.rint((np.array(box) - np.tile(origin, 2)) / resolution).astype(int)
        data[bottom:top, left:right] = 100
    return Grid(data, resolution, (*origin, 0.0))


class Base:
    """An ideal unicycle. Like the Segway's driver it repeats its last command, but for ever.

    Attributes:
        localiser: Called at each step with the time and the pose. None means no poses.
        grid, discs: What the laser sees: the walls of a map, and things that are on none, as (x, y, radius).
        commands: (stamp, speed, turn rate) of each one that came.
    """

    def __init__(self, ros, prefix="", kind=TwistStamped):
        self.pose, self.track, self.commands, self.discs = (1.0, 1.0, 0.0), [], [], []
        self.localiser, self.odometry, self.laser, self.stuck = self.send_pose, False, False, False
        self.laser_frame, self.laser_yaw, self.laser_range = "base_link", 0.0, 8.0
        self.odometer, self.time, self.grid = (0.0, 0.0, 0.0), 0.0, room()
        self.poses = ros.publisher(f"{prefix}pose", PoseStamped)
        self._odometry = ros.publisher(f"{prefix}odom", Odometry)
        self._scans = ros.publisher(f"{prefix}scan", LaserScan)
        self._kind, self._steps = kind, 0
        self.subscription = ros.node.create_subscription(
            kind, f"{prefix}cmd_vel", self.take_command, RELIABLE
        )

    @property
    def command(self):
        return (self.commands[-1:] or [(0.0, 0.0, 0.0)])[0][1:]

    def take_command(self, message):
        stamped = isinstance(message, TwistStamped)
        twist = message.twist if stamped else message
        self.commands.append(
            (seconds(message.header.stamp) if stamped else self.time, twist.linear.x, twist.angular.z)
        )

    def send_pose(self, now, pose):
        self.poses.publish(pose_message(pose, "map", now))

    def step(self, now):
        speed, turn_rate = (0.0, 0.0) if self.stuck else self.command
        self.pose, self.odometer = (_moved(pose, speed, turn_rate) for pose in (self.pose, self.odometer))
        self.time, self._steps = now, self._steps + 1
        self.track.append(self.pose)
        if self._steps % 2:
            return
        if self.odometry:
            message = Odometry(header=header("odom", now))
            set_pose(message.pose.pose, *self.odometer)
            self._odometry.publish(message)
        if localiser := self.localiser:
            localiser(now, self.pose)
        if self.laser:
            self._scans.publish(self._scan(now))

    def _scan(self, now):
        rays, steps = np.exp(1j * (BEAMS + self.pose[2] + self.laser_yaw)), np.arange(0.01, 8, 0.02)
        points = complex(*self.pose[:2]) + rays[:, None] * steps
        columns, rows = self.grid.to_pixels(np.stack([points.real, points.imag], axis=-1)).astype(int).T
        height, width = self.grid.data.shape
        walls = self.grid.data[rows.clip(0, height - 1), columns.clip(0, width - 1)] == 100
        ranges = np.where(walls.any(axis=0), steps[walls.argmax(axis=0)], np.inf)
        for x, y, radius in self.discs:
            centre = complex(x - self.pose[0], y - self.pose[1]) / rays
            hit = (centre.real > 0) & (np.abs(centre.imag) < radius)
            ranges[hit] = np.minimum(
                ranges[hit], centre.real[hit] - np.sqrt(radius**2 - centre.imag[hit] ** 2)
            )
        return LaserScan(
            header=header(self.laser_frame, now),
            angle_min=-math.pi,
            angle_increment=math.tau / len(BEAMS),
            range_min=0.05,
            range_max=self.laser_range,
            ranges=array.array("f", ranges),
        )


def _moved(pose, speed, turn_rate):
    yaw = pose[2] + turn_rate * STEP / 2
    x, y = pose[0] + speed * STEP * math.cos(yaw), pose[1] + speed * STEP * math.sin(yaw)
    return x, y, pose[2] + turn_rate * STEP


class SimClock:
    """Publishes /clock and steps the bases, at up to three times real time.

    It waits for the controller of a base that moves, so a busy machine slows the world down with the nodes.
    """

    def __init__(self, ros):
        self.time, self.bases, self.running = 1000.0, [], True
        self.lock = threading.Lock()
        self._publisher = ros.publisher("/clock", Clock)
        self._closing = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        ros.on_exit.append(self._close)

    def _close(self):
        self._closing = True
        self._thread.join()

    def _run(self):
        while not self._closing:
            moving = [base for base in self.bases if any(base.command)]
            time.sleep(STEP / (3 if moving else 1.5))
            deadline = time.monotonic() + 0.3
            while time.monotonic() < deadline and any(self._behind(base) for base in moving):
                time.sleep(0.002)
            with self.lock:
                self.time += STEP * self.running
                message = Clock()
                set_time(message.clock, self.time)
                self._publisher.publish(message)
                for base in self.bases if self.running else []:
                    base.step(self.time)

    def _behind(self, base):
        return any(
            any(command) and 1.5 * STEP < self.time - stamp < 1.0 for stamp, *command in base.commands[-1:]
        )


class Stack:
    """Planner, executor and controller for one robot, which needs no sensor. A parameter of None is left unset."""

    def __init__(self, ros, clock, namespace="", base=None, remap=None, grid=True, **parameters):
        self.ros, self.clock = ros, clock
        self.prefix = prefix = f"/{namespace}/" if namespace else "/"
        self.base = base or Base(ros, prefix)
        clock.bases.append(self.base)
        self.statuses = ros.record(f"{prefix}nustar/status", String, LATCHED)
        self.reports = ros.record("/diagnostics", DiagnosticArray)
        self.goals = ros.publisher(f"{prefix}goal_pose", PoseStamped)
        if grid:
            self._map = ros.publisher(f"{prefix}map", OccupancyGrid, LATCHED)
            self.set_map(room())
        options = {
            **ROBOT,
            **PATIENT,
            "require_scan": False,
            "use_sim_time": True,
            "namespace": namespace,
            "remap": remap,
            **parameters,
        }
        options = {name: value for name, value in options.items() if value is not None}
        self.nodes = {name: ros.start(name, **options) for name in PROGRAMS}

    @property
    def status(self):
        return self.statuses[-1].data if self.statuses else ""

    def health(self, node):
        """The node's next report on /diagnostics, as its values and its message."""
        seen = len(self.reports)

        def fresh():
            return [
                each.status[0] for each in self.reports[seen:] if each.status[0].name == self.prefix + node
            ]

        status = self.ros.wait_for(fresh, f"the {node}'s diagnostics")[-1]
        return {"message": status.message, **{pair.key: pair.value for pair in status.values}}

    def wait_until_ready(self):
        self.ros.wait_for(lambda: self.health("planner").get("pose") == "good", "the planner's map and pose")
        self.ros.wait_for(lambda: self.status and self.goals.get_subscription_count(), "the executor")
        self.ros.wait_for(
            lambda: self.health("controller")["message"].startswith("at rest"), "the controller"
        )
        return self

    def reset(self):
        """Undo what a test may have done, but for the laser, which the controller insists on once heard."""
        base = self.base
        self.clock.running, base.localiser, base.stuck, base.discs = True, base.send_pose, False, []
        base.odometry, base.laser_range = False, 8.0
        if dead := [node for node in self.nodes.values() if not node.should_run]:
            for node in dead:
                node.start()
            self.wait_until_ready()
        self.cancel()
        self.ros.wait_for(
            lambda: self.status.startswith(ENDED) and not any(base.command), "the robot to stop"
        )
        self.set_map(room())
        self.place(1.0, 1.0, 0.0)
        base.commands.clear()

    def set_map(self, grid):
        self.base.grid = grid
        self._map.publish(grid_message(grid, "map", self.clock.time))

    def plan(self, start, goal):
        """The points of make_plan's path, as (n, 2)."""
        request = GetPlan.Request(start=pose_message(start, "map", 0), goal=pose_message(goal, "map", 0))
        poses = self.ros.call(f"{self.prefix}make_plan", GetPlan, request).plan.poses
        return np.array([(each.pose.position.x, each.pose.position.y) for each in poses]).reshape(-1, 2)

    def distance_to(self, box):
        """How near the robot's centre has come to a box (left, bottom, right, top)."""
        track = np.array(self.base.track)[:, :2]
        return np.hypot(*(track - np.clip(track, box[:2], box[2:])).T).min()

    def place(self, *pose):
        """Carry the robot somewhere, and let the nodes get over the jump."""
        with self.clock.lock:
            self.base.pose = pose
        self.sleep(0.4)
        self.catch_up(*NODES)
        self.base.track.clear()

    def catch_up(self, *nodes):
        """Return once these nodes have taken what was sent to them: a node takes topics before services."""
        for node in nodes:
            self.ros.call(f"{self.prefix}{node}/list_parameters", ListParameters)

    def cancel(self):
        return self.ros.call(f"{self.prefix}nustar/cancel", Trigger)

    def send(self, *goal, frame="map"):
        self._sent = len(self.statuses)
        self.goals.publish(pose_message(goal, frame, 0))

    def wait_for_status(self, *words):
        """The first status since the last goal that starts with one of the words."""

        def found():
            return [each.data for each in self.statuses[self._sent :] if each.data.startswith(words)]

        return self.ros.wait_for(found, f"a status of {words}")[0]

    def outcome(self):
        return self.wait_for_status("succeeded", "failed", "canceled")

    def set_off(self, *goal):
        """Send a goal, and return once the robot is under way."""
        self.send(*goal)
        self.wait_until_driving()

    def wait_until_driving(self):
        self.ros.wait_for(lambda: self.base.command[0] > 0.15, "the robot to drive")

    def arrives_at(self, *goal):
        assert self.outcome() == "succeeded"
        assert math.dist(self.base.pose[:2], goal[:2]) < 0.25

    def wait_until_stopped(self):
        """Wait until the velocity has been zero for a while. Returns the stamp of the last other command."""

        def last_motion():
            moving = [stamp for stamp, *command in self.base.commands if any(command)]
            return moving[-1] if moving else -math.inf

        self.ros.wait_for(lambda: not any(self.base.command) and abs(self.clock.time - last_motion()) > 0.6)
        return last_motion()

    def sleep(self, duration):
        end = self.clock.time + duration
        self.ros.wait_for(lambda: self.clock.time >= end, "the clock")

    def stays_silent(self):
        """After its zeros, the controller sends nothing for a while, and never anything but zeros."""
        self.wait_until_stopped()
        commands, before = self.base.commands, len(self.base.commands)
        self.ros.wait_for(
            lambda: not commands or self.clock.time > commands[-1][0] + 0.6, "silence on cmd_vel"
        )
        assert not any(any(command[1:]) for command in commands[before:])

    def freeze_while(self, change):
        """Make a change while the clock waits for all that is in flight to arrive. Returns the time."""
        with self.clock.lock:
            change()
            time.sleep(0.1)
            self.catch_up("controller", "controller")
            return self.clock.time


class Amcl:
    """A localiser that reports only every 0.25 m or 0.2 rad, as AMCL does."""

    def __init__(self, report):
        self._report, self._last, self.reports = report, (math.inf, math.inf, 0.0), 0

    def __call__(self, now, pose):
        if math.dist(pose[:2], self._last[:2]) > 0.25 or abs(pose[2] - self._last[2]) > 0.2:
            self._last, self.reports = pose, self.reports + 1
            self._report(now, pose)
